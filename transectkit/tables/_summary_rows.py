"""Rows of totals and averages, which are not observations."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from transectkit._types import BoolArray, FloatArray, IntArray
from transectkit.parsing._numbers import is_number
from transectkit.tables._headers import header_of
from transectkit.tables._labels import Labels
from transectkit.tables._missing import CODES

_TOTAL = (
    "totals?|subtotals?|sub totals?|sum|summe|gesamt|zwischensumme|totale|totaal|somme|sous total|suma|summa|soma"
    "|yhteensa|totalt|合計|итого"
)
_AVERAGE = "means?|averages?|avg|mittelwert|durchschnitt|moyenne|promedio|gemiddelde"
# These are also names of sites and classes (N, SE, All), so the row's numbers must bear them out.
_OTHER = "median|min|max|minimum|maximum|n|count|s ?d|s ?e|st ?d ?(?:dev|err|error)?|stdev|all|overall|media"
_PLAIN_LABEL = re.compile(
    rf"(?:(?:grand|overall|site|transect|stratum|year|annual) )?(?:{_TOTAL}|{_AVERAGE})(?: general| all| overall)?"
)
_POSSIBLE_LABEL = re.compile(rf"(?:.+ )?(?:{_TOTAL}|{_AVERAGE})(?: .+)?|{_OTHER}|standard (?:deviation|error)")
_HINT = re.compile(
    rf"tot|su[mb]|som|mean|av[eg]|ges|mitt|durch|moy|prom|gem|yht|[^\x00-\x7f]|^\W*(?:{_OTHER}|standard.*)\W*$", re.I
)
_MOST_SUSPECTS = 5000
_STATISTICS: tuple[Callable[[FloatArray], Any], ...] = (
    *(np.sum, np.mean, np.median, np.min, np.max, len, np.std),
    lambda values: np.std(values, ddof=1),
    lambda values: np.std(values, ddof=1) / np.sqrt(len(values)),
)


@dataclass(frozen=True)
class Evidence:
    """What a table offers to judge by: columns of ids, other columns of text, and columns of measurements."""

    ids: Sequence[Labels]
    texts: Sequence[Labels]
    numbers: Callable[[], Mapping[str, FloatArray]]
    rows: int


def is_total(label: str) -> bool:
    return bool(re.fullmatch(rf"(?:grand )?(?:{_TOTAL})", _words(label)))


def _words(label: str) -> str:
    header = header_of(label)
    return " ".join(header.words)


def summary_rows(evidence: Evidence) -> BoolArray:
    """Rows that an id calls a total or an average, and rows whose numbers show that they are one."""
    found, named, unlabelled = np.zeros((3, evidence.rows), bool)
    for labels in evidence.ids:
        plain, possible = _labelled(labels)
        found |= plain | _totals_of_others(labels, possible, evidence.ids)
        named |= possible
    for labels in evidence.texts:
        named |= _labelled(labels)[1]
    for labels in (*evidence.ids, *evidence.texts):
        unlabelled |= _odd_blanks(labels.blank)
    columns = {
        name: np.where(np.isin(values, CODES) & (values < 0), np.nan, values)
        for name, values in evidence.numbers().items()
    }
    for values in columns.values():
        unlabelled |= _odd_blanks(np.isnan(values))
    if not columns or evidence.rows < 3:
        return found
    suspects = found | named | unlabelled
    suspects[-1] = True
    ledger = _Sums(np.column_stack(list(columns.values())), found)
    starts = [_run_starts(labels) for labels in evidence.ids]
    lacks_id = np.any([_odd_blanks(labels.blank) for labels in evidence.ids] or [np.zeros(evidence.rows, bool)], axis=0)
    # An unlabelled total may be followed by an average, so the last few rows are all looked at.
    suspects[-3:] = True
    for row in np.flatnonzero(suspects)[-_MOST_SUSPECTS:]:
        marked = bool(named[row] or lacks_id[row])
        if not found[row]:
            found[row] = ledger.sums_up(row, [int(start[row - 1]) for start in starts if row], marked, bool(named[row]))
    return found


def _labelled(labels: Labels) -> tuple[BoolArray, BoolArray]:
    """Rows whose label plainly says total or average, and rows whose label may."""
    plain, possible = np.zeros((2, len(labels.names)), bool)
    for code, name in enumerate(labels.names):
        if len(name) < 60 and _HINT.search(name):
            plain[code] = bool(_PLAIN_LABEL.fullmatch(_words(name)))
            possible[code] = bool(_POSSIBLE_LABEL.fullmatch(_words(name)))
    # Two rows on end with one label are a group of that name.
    alone = np.append(True, np.diff(labels.codes) != 0) & np.append(np.diff(labels.codes) != 0, True)
    return plain[labels.codes], possible[labels.codes] & alone


def _totals_of_others(labels: Labels, possible: BoolArray, ids: Sequence[Labels]) -> BoolArray:
    """A pivot table's 'North Total', where North is an id of the table."""
    rows = np.flatnonzero(possible)
    found = np.zeros(len(possible), bool)
    known = {_words(name) for other in ids if len(rows) and len(other.names) < 10_000 for name in other.names}
    for row in rows:
        rest = re.sub(rf"\b(?:{_TOTAL}|{_AVERAGE}|for|of)\b", "", _words(labels.names[labels.codes[row]])).strip()
        found[row] = bool(rest) and rest != _words(labels.names[labels.codes[row]]) and rest in known
    return found


def _odd_blanks(blank: BoolArray) -> BoolArray:
    """Blanks in a column that is otherwise filled in."""
    return blank if 3 * blank.sum() <= len(blank) + 2 else np.zeros(len(blank), bool)


def _run_starts(labels: Labels) -> IntArray:
    opens = np.append(True, np.diff(labels.codes) != 0) & ~labels.blank
    return np.maximum.accumulate(np.where(opens, np.arange(len(opens)), 0))


class _Sums:
    """Tests of whether a row is a statistic of the rows above it. `found` is filled in as they are made."""

    _MOST_ROWS = 20_000

    def __init__(self, numbers: FloatArray, found: BoolArray) -> None:
        self._numbers, self._found = numbers, found

    def sums_up(self, row: int, group_starts: list[int], marked: bool, named: bool) -> bool:
        """`marked` rows have a telling label or lack their id; others need stronger evidence."""
        if row > self._MOST_ROWS and not marked:
            return False
        earlier = np.flatnonzero(self._found[max(row - self._MOST_ROWS, 0) : row]) + max(row - self._MOST_ROWS, 0)
        follows = bool(len(earlier) and earlier[-1] == row - 1)
        end = row
        while end and self._found[end - 1]:
            end -= 1
        since = int(earlier[earlier < end].max(initial=-1)) + 1
        blocks = [(start, end) for start in dict.fromkeys([since, 0, *group_starts]) if end - start <= self._MOST_ROWS]
        if row == 0:
            blocks = [(1, len(self._numbers))] if marked else []
        statistics = _STATISTICS if named or (marked and follows) else _STATISTICS[:2]
        for start, stop in blocks:
            block = self._numbers[start:stop][~self._found[start:stop]]
            for statistic in statistics:
                matches = _matching_columns(self._numbers[row], block, statistic)
                if matches and (marked or _beyond_chance(matches, statistic, follows)):
                    return True
        return False


def _matching_columns(
    row: FloatArray, block: FloatArray, statistic: Callable[[FloatArray], Any]
) -> list[tuple[float, FloatArray]]:
    """The row's numbers that are this statistic of their column; or none, if one that varies is not."""
    matches = []
    for value, column in zip(row, block.T, strict=True):
        values = column[~np.isnan(column)]
        if np.isnan(value) or len(values) < 2 or (value == values).all():
            continue
        exact = float(statistic(values))
        decimals = len(f"{value:.10g}".partition(".")[2])
        # A whole number is a rounded average only among larger ones.
        slack = 0.51 * 10.0**-decimals if decimals or (abs(value) >= 20 and statistic is np.mean) else 0.0
        if abs(value - exact) > slack + 1e-9 * abs(exact):
            return []
        matches.append((float(value), values))
    return matches


def _beyond_chance(matches: list[tuple[float, FloatArray]], statistic: Any, follows: bool) -> bool:
    """An ordinary last row can equal the sum or mean of a few small counts."""
    strengths = []
    for value, values in matches:
        if statistic is np.sum:
            strengths.append(
                np.count_nonzero(values) >= 4 and value >= 2 * values.max() and (value >= 20 or value % 1 > 0)
            )
        else:
            finer = all(
                len(f"{value:.10g}".partition(".")[2]) > len(f"{v:.10g}".partition(".")[2]) for v in values[:200]
            )
            strengths.append(len(values) >= 4 and (finer or follows))
    return any(strengths)


def closing_rows(table: pd.DataFrame) -> dict[int, str]:
    """A file's closing total and footnotes, by position, with their labels."""
    # In a region's tables, each occasion's total is a result like any other.
    heads = [header_of(name).plain for name in table.columns[:2]]
    by_occasion = heads in (["stratum", "occasion"], ["stratum", "before"])
    closing = {}
    for row in range(len(table) - 1, 0, -1):
        label = str(table.iloc[row].dropna().iloc[0]).strip()
        footnote = table.iloc[row].count() == 1 and table.shape[1] > 2 and not is_number(label)
        if not footnote and (not is_total(label) or (by_occasion and table.iloc[row, :2].notna().all())):
            break
        closing[row] = label
    return closing
