"""What every command does around its work: refusals, notes, run.json and printing."""

import json
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from transectkit._progress import SHOW_PROGRESS
from transectkit._text import areas_in, printable
from transectkit.errors import TransectkitError, TransectkitWarning
from transectkit.tables._account import keeping_accounts

if TYPE_CHECKING:
    import pandas as pd

_MOST_PRINTED_ROWS = 200


@dataclass(frozen=True)
class Outcome:
    """What a command hands back: the result to save, and a table of it to print."""

    result: Any
    table: "pd.DataFrame"
    # The columns for the terminal, where areas are in --area-unit. JSON gets the whole table as it is.
    shown: Sequence[str] | None = None
    closing: str = ""
    # Further tables for JSON, by name.
    extra: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
    # The column that the table's estimates are of, which gives their unit.
    value: str = ""


def runs(work: Callable[..., Outcome]) -> Callable[..., None]:
    """Turn a function of a command's own options into the whole command."""

    @wraps(work)
    def command(
        output: Path | None,
        formats: str | None,
        overwrite: bool,
        as_json: bool,
        quiet: bool,
        area_unit: str,
        **options: Any,
    ) -> None:
        from transectkit.io._publish import RunRecord, check_target
        from transectkit.outputs._save import save_recorded

        context = click.get_current_context()
        context.with_resource(areas_in(area_unit))
        notes: list[str] = []
        token = SHOW_PROGRESS.set(sys.stderr.isatty())
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", TransectkitWarning)
                warnings.showwarning = lambda message, *_, **__: notes.append(str(message))
                if output is not None:
                    check_target(output, overwrite)
                with keeping_accounts() as ledger:
                    outcome = work(**options)
                seed = getattr(outcome.result, "seed", None)
                record = RunRecord(
                    context.command_path.removeprefix(context.find_root().command_path).strip(),
                    options | {"formats": formats, "area_unit": area_unit},
                    seed,
                    list(_paths(options.values())),
                    lambda: list(dict.fromkeys(notes)),
                    ledger.lines(),
                )
                files = (
                    []
                    if output is None
                    else save_recorded(outcome.result, output, formats, record, overwrite=overwrite)
                )
        except TransectkitError as error:
            _refuse(str(error))
        except OSError as error:
            _refuse(f"{error.filename or 'A file'} cannot be read: {error.strerror or error}.")
        except MemoryError:
            _refuse("This machine has too little memory for the job. Split the input, or ask for less.")
        finally:
            SHOW_PROGRESS.reset(token)
        for line in [] if quiet else record.account:
            _say(line, err=True)
        covered = ledger.covered()
        for message in record.notes():
            if message not in covered:
                _say(f"Note: {message}", err=True)
        if as_json:
            tables = {"results": outcome.table, **outcome.extra}
            rows = {name: json.loads(t.to_json(orient="records", double_precision=15)) for name, t in tables.items()}
            summary = {
                "seed": seed,
                "output": output and str(output),
                **rows,
                "account": record.account,
                "notes": record.notes(),
            }
            click.echo(json.dumps(summary, indent=2))
            return
        _print_table(outcome)
        seeded = "" if seed is None else f" Seed {seed}."
        if outcome.closing:
            _say(outcome.closing)
        if files:
            _say(f"Wrote {len(files)} files to {output}.{seeded}")

    return command


def _paths(values: Iterable[Any]) -> Iterable[Path]:
    for value in values:
        if isinstance(value, tuple):
            yield from _paths(value)
        elif isinstance(value, Path):
            yield value


def _say(text: str, *, err: bool = False) -> None:
    # A Windows console, or a redirected one, may not have every letter of a site's name.
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "utf-8"
    click.echo(printable(text).encode(encoding, "replace").decode(encoding), err=err)


def _refuse(message: str) -> None:
    _say(f"Error: {' '.join(message.splitlines())}", err=True)
    raise SystemExit(2)


def _print_table(outcome: Outcome) -> None:
    from transectkit.report._tables import for_reading, plain_text

    head = outcome.table.head(_MOST_PRINTED_ROWS)
    _say(plain_text(for_reading(head, outcome.shown, outcome.value)))
    if len(outcome.table) > len(head):
        _say(f"... and {len(outcome.table) - len(head):,} more rows.")
