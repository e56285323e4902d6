"""The sheets of a workbook, as rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from transectkit.errors import InputError, listed
from transectkit.io._text_files import check_unzipped_size

# Each row that holds anything, by its number from 0, and its cells by their column.
Sheet: TypeAlias = dict[int, dict[int, Any]]
# What stands in a cell whose formula has no stored result.
UNCOMPUTED = "#UNCOMPUTED"
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_EMPTY_CELL = re.compile(rb'<((?:\w+:)?c) (?=[^>]*\br=")[^>]*?(?:/>|></\1>)')
_EMPTY_ROW = re.compile(rb'<((?:\w+:)?row) (?=[^>]*\br=")[^>]*?(?:/>|></\1>)')
_FORMULA_CELL = re.compile(
    rb"<(?P<space>(?:\w+:)?)c (?P<attributes>[^>]*)>\s*<(?P=space)f\b(?:[^>]*/>|[^>]*>[^<]*</(?P=space)f>)\s*"
    rb"(?:<(?P=space)v\s*/>|<(?P=space)v>(?P<value>[^<]*)</(?P=space)v>)?\s*</(?P=space)c>"
)
_UNCOMPUTED_ODS = re.compile(rb"<table:table-cell (?![^>]*office:value-type)[^>]*table:formula=[^>]*/>")


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (_ZIP, _OLD_EXCEL)


def read_sheets(path: Path, wanted: Sequence[str] = ()) -> tuple[dict[str, Sheet], list[str]]:
    """The sheets named, or else all that are visible; and the names of every sheet."""
    names, visible, load = _open(path)
    by_name = {name.casefold().strip(): name for name in names}
    for name in wanted:
        if name.casefold().strip() not in by_name:
            raise InputError(f"{path} has no sheet '{name}'. Its sheets are: {listed(names, most=20)}.")
    chosen = [by_name[name.casefold().strip()] for name in wanted] or visible
    return _guarded(path, lambda: {name: load(name) for name in chosen}), names


def sheet_names(path: Path) -> list[str]:
    return (
        _open(path)[0] if path.is_file() and is_workbook(path) and path.suffix.lower() not in (".zip", ".kmz") else []
    )


def _guarded(path: Path, action: Callable[[], Any]) -> Any:
    from python_calamine import CalamineError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return action()
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError, CalamineError):
        raise InputError(
            f"{path} is not a workbook that can be read; it may have a password. Save it again as .xlsx or CSV."
        ) from None


def _open(path: Path) -> tuple[list[str], list[str], Callable[[str], Sheet]]:
    """The names of all sheets and of the visible ones, and a function that loads one."""
    data = path.read_bytes()

    def opened() -> Any:
        if not data.startswith(_ZIP):
            return _open_other(data)
        check_unzipped_size(path)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "content.xml" in archive.namelist() and _UNCOMPUTED_ODS.search(archive.read("content.xml")):
                raise InputError(
                    f"{path} has formulas with no stored value. Open it in LibreOffice or Excel, and save it."
                )
            if "content.xml" in archive.namelist() or "xl/workbook.bin" in archive.namelist():
                return _open_other(data)
            return _open_xlsx(_tidied(archive))

    return _guarded(path, opened)


def _open_other(data: bytes) -> tuple[list[str], list[str], Callable[[str], Sheet]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def load(name: str) -> Sheet:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        cells = ({column: _whole(cell) for column, cell in enumerate(row) if cell != ""} for row in rows)
        return {number: row for number, row in enumerate(cells) if row}

    visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
    return book.sheet_names, visible, load


def _whole(cell: Any) -> Any:
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell


def _open_xlsx(file: io.BytesIO) -> tuple[list[str], list[str], Callable[[str], Sheet]]:
    import openpyxl

    book = openpyxl.load_workbook(file, read_only=True, data_only=True)

    def load(name: str) -> Sheet:
        book[name].reset_dimensions()
        rows = (
            {column: _as_shown(cell) for column, cell in enumerate(row) if cell.value is not None}
            for row in book[name].iter_rows()
        )
        return {number: row for number, row in enumerate(rows) if row}

    sheets = book.worksheets
    return [sheet.title for sheet in sheets], [sheet.title for sheet in sheets if sheet.sheet_state == "visible"], load


def _as_shown(cell: Any) -> Any:
    """A cell that shows 50% holds 0.5. A sign in quotes is only a suffix."""
    if cell.data_type == "n" and "%" in (form := cell.number_format or "") and "%" in re.sub(r'"[^"]*"|\\.', "", form):
        return f"{100 * cell.value:.13g}%"
    return cell.value


def _tidied(archive: zipfile.ZipFile) -> io.BytesIO:
    """The workbook without its empty cells, one of which, if coloured, can stretch a sheet to a billion."""
    tidy = io.BytesIO()
    recalculates = any(
        b'fullCalcOnLoad="1"' in archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")
    )
    with zipfile.ZipFile(tidy, "w") as copy:
        for name in archive.namelist():
            if "/media/" not in name:
                content = archive.read(name)
                if "worksheets/" in name and name.endswith(".xml"):
                    content = _mark_uncomputed(_EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", content)), recalculates)
                copy.writestr(name, content)
    return tidy


def _mark_uncomputed(sheet: bytes, recalculates: bool) -> bytes:
    # Some programs store 0 for every formula, and leave the sums to whoever opens the file.
    placeholders = recalculates and all(cell["value"] == b"0" for cell in _FORMULA_CELL.finditer(sheet))

    def marked(cell: re.Match[bytes]) -> bytes:
        if (cell["value"] or b't="str"' in cell["attributes"]) and not placeholders:
            return cell[0]
        attributes = re.sub(rb'\bt="\w+"', b"", cell["attributes"])
        return b'<%sc %s t="str"><%sv>%s</%sv></%sc>' % (
            cell["space"],
            attributes,
            cell["space"],
            UNCOMPUTED.encode(),
            cell["space"],
            cell["space"],
        )

    return _FORMULA_CELL.sub(marked, sheet)
