"""Write commands.md and api.md from the code."""

import inspect
import re
import textwrap
from pathlib import Path

import click

import transectkit as tk
from transectkit.cli import main

MADE = "Made from the code by `docs/make_reference.py`."
EVERYWHERE = ("output", "overwrite", "as_json", "quiet", "area_unit")
TOPICS = {
    "io": "Reading",
    "geometry": "Layouts, axes and rasters",
    "layouts": "Laying out",
    "survey": "Measuring",
    "estimation": "Estimating",
    "mapping": "Mapping",
    "simulation": "Simulating",
    "planning": "Planning",
    "report": "Interactive maps",
    "outputs": "Saving",
    "sampling": "Designs on arrays",
    "geostats": "Kriging on arrays",
    "errors": "Errors",
}


def leaves(group=main, prefix=""):
    """Each command that does work, with its full name."""
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from leaves(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


def option_table(command, shared):
    context = click.Context(command)
    records = [
        p.get_help_record(context)
        for p in command.params
        if isinstance(p, click.Option) and (p.name in EVERYWHERE) == shared
    ]
    rows = ["`{}` | {}".format(*(cell.replace("|", r"\|") for cell in record)) for record in records if record]
    return "\n".join(f"| {row} |" for row in ["option | meaning", "--- | ---", *rows])


def commands():
    parts = [
        "# Commands",
        f"{MADE} `--help` adds examples. Every command takes:",
        option_table(main.commands["estimate"], True),
    ]
    for name, command in leaves():
        arguments = command.collect_usage_pieces(click.Context(command))[1:]
        parts += [f"## `{' '.join([name, *arguments])}`", inspect.cleandoc(command.help), option_table(command, False)]
    return "\n\n".join(parts) + "\n"


def entry(name, member):
    """A signature without its annotations, and the docstring."""
    try:
        signature = inspect.signature(member)
        shown = [
            p.replace(annotation=p.empty) for p in signature.parameters.values() if not re.match("_|self$", p.name)
        ]
    except (TypeError, ValueError):
        return f"{name}\n    " + inspect.getdoc(member).replace("\n", "\n    ")
    call = f"{name}{inspect.Signature(shown)}"
    lines = textwrap.wrap(call, 116, subsequent_indent=" " * 8)
    return "\n".join([*lines, textwrap.indent(inspect.getdoc(member), "    ")])


def api():
    parts = ["# Python API", f"{MADE} These are all the public names of `import transectkit as tk`."]
    for package, topic in TOPICS.items():
        parts.append(f"## {topic}")
        for name in tk.__all__:
            if (member := getattr(tk, name)).__module__.split(".")[1] == package:
                own = vars(member).items() if inspect.isclass(member) else ()
                methods = [
                    entry(f".{key}", value)
                    for key, value in own
                    if key[0] != "_" and (inspect.isfunction(value) or isinstance(value, property)) and value.__doc__
                ]
                parts += [f"### `{name}`", "```text\n" + "\n\n".join([entry(name, member), *methods]) + "\n```"]
    return "\n\n".join(parts) + "\n"


PAGES = {"commands.md": commands, "api.md": api}

if __name__ == "__main__":
    for file, make in PAGES.items():
        Path(__file__).with_name(file).write_text(make(), encoding="utf-8")
