"""The choice of output formats."""

from collections.abc import Iterable, Sequence

from transectkit.errors import InputError

Formats = str | Iterable[str] | None


def choose_formats(formats: Formats, available: Sequence[str]) -> set[str]:
    """The formats named, in a list or with commas. None, or 'all', means every one."""
    names = formats.split(",") if isinstance(formats, str) else formats
    chosen = {"all"} if names is None else {name.strip().lower() for name in names} - {""}
    if chosen == {"all"}:
        return set(available)
    if not chosen or not chosen <= set(available):
        unknown = min(chosen - set(available), default="")
        raise InputError(f"Unknown format '{unknown}'. Choose from {', '.join(available)}.")
    return chosen
