"""A self-contained HTML report, built block by block."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from transectkit._style import SERIES
from transectkit._version import __version__
from transectkit.report._tables import cells
from transectkit.tables._account import REPORTED_ACCOUNT

_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("transectkit.report"), autoescape=True, trim_blocks=True)
_MOST_ROWS = 1000
_DOTS_PER_INCH = 120
_LOOK: Any = {
    "axes.prop_cycle": cycler(color=SERIES),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "legend.frameon": False,
    # A site's name may hold a dollar sign.
    "text.parse_math": False,
}


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._blocks: list[tuple[str, Any]] = []

    def heading(self, text: str) -> None:
        self._blocks.append(("heading", text))

    def text(self, text: str, *, lead: bool = False) -> None:
        self._blocks.append(("lead" if lead else "text", text))

    def table(self, table: pd.DataFrame) -> None:
        # A long note would stretch its row, so each goes under the table, by number.
        notes = [text for text in table["note"].head(_MOST_ROWS).dropna().unique() if text] if "note" in table else []
        if notes:
            table = table.assign(note=table["note"].map({text: f"({k})" for k, text in enumerate(notes, 1)}))
        numeric = [pd.api.types.is_numeric_dtype(table[name]) for name in table.columns]
        rows = cells(table.head(_MOST_ROWS)).to_numpy().tolist()
        self._blocks.append(("table", {"names": list(table.columns), "numeric": numeric, "rows": rows}))
        self._blocks += [("note", f"({k}) {text}") for k, text in enumerate(notes, 1)]
        if len(table) > _MOST_ROWS:
            self.text(f"These are the first {_MOST_ROWS:,} of {len(table):,} rows. The CSV file has them all.")

    def map(self, web_map: Any) -> None:
        self._blocks.append(("map", web_map.get_root().render()))

    @contextmanager
    def figure(
        self, caption: str, rows: int = 1, columns: int = 1, *, height: float = 3.0, width: float = 10.0, **shared: Any
    ) -> Iterator[list[Any]]:
        """Yields the panels to draw on, row by row. Panels left empty are hidden."""
        with matplotlib.rc_context(_LOOK), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            figure = Figure(figsize=(width, height * rows), layout="constrained")
            panels = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
            yield panels
            for panel in panels:
                panel.set_visible(panel.has_data())
            picture = io.BytesIO()
            figure.savefig(picture, dpi=_DOTS_PER_INCH, metadata={"Software": None})
        png = base64.b64encode(picture.getvalue()).decode()
        self._blocks.append(("figure", {"caption": caption, "png": png, "width": round(width * 96)}))

    def write(self, path: Path) -> None:
        text = _TEMPLATES.get_template("report.html").render(
            title=self._title, blocks=self._blocks, account=REPORTED_ACCOUNT.get(), version=__version__
        )
        path.write_text(text, encoding="utf-8")
