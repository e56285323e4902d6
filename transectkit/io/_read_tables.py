"""Reading a table, however it was saved."""

import csv
import io
import os
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from transectkit._columns import plain_name
from transectkit.errors import InputError, listed, note, note_each
from transectkit.io._text_files import check_file, check_unzipped_size, decode
from transectkit.io._write_tables import FORMULA_STARTS
from transectkit.parsing._numbers import decimal_marks, is_number

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_SAMPLE_ROWS = 200
_ID_NAME = re.compile(
    r"site.*|tran(sect|num).*|trk|track.*|line|occasion|year|strat(um|a)|unit|.*id|name|date.*|time.*"
)


def read_table(
    path: str | os.PathLike[str], *, sheet: str | None = None, text_columns: Iterable[str | None] = ()
) -> pd.DataFrame:
    """Read a CSV file or an Excel sheet. Rows are indexed by their number in the file.

    The encoding, separator, decimal mark and header row are worked out. Ids stay text: columns with the
    usual names for one, columns with leading zeros, and `text_columns`.
    """
    path = Path(path)
    check_file(path)
    with path.open("rb") as file:
        signature = file.read(4)
    if signature == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as .xlsx or CSV.")
    data = _sheet_as_csv(path, sheet) if signature == b"PK\x03\x04" else _utf8(path)
    table = _parse(data, path, {plain_name(name) for name in text_columns if name})
    for name in table:
        if plain_name(name) in ("occasion", "year"):
            table[name] = _ungrouped_years(table[name])
    table.attrs |= {"source": str(path), "indexed_by_line": True}
    return table


def _ungrouped_years(column: pd.Series) -> pd.Series:
    """A spreadsheet that groups thousands saves 2019 as 2,019 or 2.019."""
    spelled = [re.fullmatch(r"([12])[.,'\s](\d{3})", str(value)) for value in column.dropna().unique()]
    if not spelled or not all(spelled):
        return column
    return column.replace({match[0]: match[1] + match[2] for match in spelled if match})


def _utf8(path: Path) -> bytes:
    data = path.read_bytes()
    if path.suffix.lower() == ".gz":
        raise InputError(f"{path} is compressed. Unpack it first.")
    if not data.isascii() or b"\0" in data[:200]:
        data = decode(data, path).encode()
    if b"\0" in data.rstrip(b"\0"):
        raise InputError(f"{path} is not a text table. Save it as CSV or .xlsx.")
    return data.rstrip(b"\0\x1a")


def _sheet_as_csv(path: Path, wanted: str | None) -> bytes:
    import openpyxl

    try:
        check_unzipped_size(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                if wanted is None and sheet.sheet_state != "visible":
                    continue
                if wanted is None or sheet.title.casefold() == wanted.casefold():
                    sheets[sheet.title] = list(sheet.iter_rows(values_only=True))
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError):
        raise InputError(f"{path} is not a workbook that can be read. Save it again as .xlsx or CSV.") from None
    if wanted is not None and not sheets:
        raise InputError(f"{path} has no sheet '{wanted}'. Its sheets are: {listed(book.sheetnames, most=20)}.")
    # A cover page or a sheet of notes has no run of rows with two or more cells.
    tables = [name for name, rows in sheets.items() if sum(len(row) - row.count(None) > 1 for row in rows) > 1]
    if len(tables) > 1:
        raise InputError(f"{path} has several tables: {listed(tables, most=20)}. Choose one with --sheet.")
    rows = sheets[tables[0]] if tables else next(iter(sheets.values()), [])
    width = max(map(len, rows), default=0)
    text = io.StringIO()
    csv.writer(text).writerows([*row, *[None] * (width - len(row))] for row in rows)
    return text.getvalue().encode()


def _filled(row: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _sample(head: str) -> tuple[str, list[list[str]]]:
    """The separator that gives the most rows one width, and the first rows split by it."""
    options = []
    for separator in "\t;|,":
        rows = list(
            islice(
                csv.reader(io.StringIO(head, newline=None), delimiter=separator, skipinitialspace=True), _SAMPLE_ROWS
            )
        )
        widths = Counter(len(row) for row in rows if len(row) > 1)
        options.append((max(widths.values(), default=0), separator, rows))
    most = max(score for score, _, _ in options)
    # Decimal commas can give every row one width too, so the other separators win a near tie.
    _, separator, rows = next((o for o in options if most and o[0] >= 0.8 * most), options[-1])
    return separator, rows


def _header_row(rows: list[list[str]]) -> int | None:
    """The first row that is about as full as the fullest, and made of names."""
    fullest = max(map(_filled, rows), default=0)
    for index, row in enumerate(rows):
        names = sum(bool(cell.strip()) and not is_number(cell) for cell in row)
        if _filled(row) > 0.7 * fullest and 2 * names >= _filled(row) and not re.match(r"#\s|sep=", row[0]):
            return index
    return None


def _parse(data: bytes, path: Path, text_columns: set[str]) -> pd.DataFrame:
    try:
        separator, rows = _sample(data[:1_000_000].decode(errors="ignore"))
        header = _header_row(rows)
        if header is None:
            raise InputError(f"{path} has no header row. Put the columns' names above the data.")
        names = [_unguard(cell.strip()) for cell in rows[header]]
        body = rows[header + 1 :]
        marks = decimal_marks(cell for row in body for cell in row)
        decimal = next(iter(marks)) if len(marks) == 1 else "." if "." in marks else None
        width = max(map(len, rows[header:]))
        as_text = {
            index: object
            for index, name in enumerate(names)
            if plain_name(name) in text_columns
            or _ID_NAME.fullmatch(plain_name(name))
            or any(re.fullmatch(r"0\d+|\d{16,}", row[index].strip()) for row in body if index < len(row))
        }
        table = pd.read_csv(
            io.BytesIO(data if b"\n" in data else data.replace(b"\r", b"\n")),
            sep=separator,
            skiprows=header + 1,
            names=range(width),
            index_col=False,
            dtype=as_text,
            decimal="," if decimal == "," and separator != "," else ".",
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except (pd.errors.ParserError, csv.Error) as error:
        reason = str(error).split("error: ")[-1].strip()
        raise InputError(
            f"{path} is not a regular table ({reason}). Look there for a stray separator or quote."
        ) from None
    table.index += header + 2
    table = _without_furniture(_named(table, names, path), path)
    if table.empty:
        raise InputError(f"{path} has no rows under its header. Check that it is the right file.")
    table.attrs["decimal"] = decimal
    return table


def _named(table: pd.DataFrame, names: list[str], path: Path) -> pd.DataFrame:
    overflow = table.iloc[:, len(names) :].notna().any(axis=1)
    if overflow.any():
        raise InputError(
            f"{path}, row {overflow.idxmax()} has more values than the header has names. "
            "Look there for a stray separator or an unquoted decimal comma."
        )
    table = table[[index for index, name in enumerate(names) if name or table[index].notna().any()]]
    table.columns = pd.Index([names[index] or f"column{index + 1}" for index in table.columns])
    for name in table.columns[table.columns.duplicated()]:
        if not table[name].astype(str).T.duplicated().iloc[1:].all():
            raise InputError(f"{path} has two different columns named '{name}'. Rename one.")
    table = table.loc[:, ~table.columns.duplicated()]
    for name in table.columns[table.dtypes == np.dtype(object)]:
        values = [value for value in table[name].unique() if isinstance(value, str)]
        # A program that held whole-number ids as floats wrote them all as 1.0, 2.0, ...
        if all(re.fullmatch(r"\d+[.,]0", value) for value in values):
            table[name] = table[name].map({value: value[:-2] for value in values})
        elif guarded := {value: _unguard(value) for value in values if value.startswith("'")}:
            table[name] = table[name].replace(guarded)
    return table


def _unguard(text: Any) -> Any:
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(FORMULA_STARTS) else text


def _without_furniture(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Drop blank rows, repeats of the header, and a closing total or footnote."""
    filled = table.notna().to_numpy().sum(axis=1)
    first = table.iloc[:, 0]
    repeats = np.zeros(len(table), bool)
    if not pd.api.types.is_numeric_dtype(first) and table.shape[1] > 1:
        for row in np.flatnonzero(first == table.columns[0]):
            repeats[row] = table.iloc[row, 1] == table.columns[1]
    note_each(f"{path}: the header is repeated, and was passed over, in rows", table.index[repeats])
    kept = (filled > 0) & ~repeats
    # In a region's tables, each occasion's total is a result like any other.
    heads = [str(name).strip().lower() for name in table.columns[:2]]
    by_occasion = heads in (["stratum", "occasion"], ["stratum", "before"])
    for row in np.flatnonzero(kept)[:0:-1]:
        label = str(table.iloc[row].dropna().iloc[0]).strip()
        footnote = filled[row] == 1 and table.shape[1] > 2 and not is_number(label)
        total = re.fullmatch(r"(grand )?(totals?|sum):?", label, re.IGNORECASE)
        if not footnote and (not total or (by_occasion and table.iloc[row, :2].notna().all())):
            break
        kept[row] = False
        if label:
            note(f"{path}, row {table.index[row]} ('{label[:40]}') is a total or a footnote, and was passed over.")
    return table if kept.all() else table[kept]
