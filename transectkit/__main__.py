"""`python -m transectkit`, for when the command is not on the PATH."""

from transectkit.cli import main

if __name__ == "__main__":
    main(prog_name="transectkit")
