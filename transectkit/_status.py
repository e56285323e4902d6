"""What became of each unit in the field, from a data sheet's `status` column."""

from typing import Any

import numpy as np
import pandas as pd

from transectkit._columns import optional_text, plain_name, refuse_value, require_column
from transectkit.errors import listed

_STATUS_WORDS = {
    "sampled": ("sampled", "done", "ok", "yes", "visited", "surveyed", "complete", "completed", "measured", "used"),
    "not reached": (
        "notreached",
        "missed",
        "inaccessible",
        "noaccess",
        "notsampled",
        "denied",
        "unsafe",
        "no",
        "skipped",
    ),
    "not target": ("nottarget", "nontarget", "outofframe", "outside", "ineligible"),
    "unused": ("unused", "notneeded", "notused", "spare"),
}
_STATUS = {word: status for status, words in _STATUS_WORDS.items() for word in words} | {"": ""}


def statuses(table: pd.DataFrame) -> Any:
    """One of the four statuses for each row, or '' where none is given."""
    codes, given = pd.factorize(optional_text(table, ["status"]))
    words = [plain_name(word) for word in given]
    if unknown := [code for code, word in enumerate(words) if word not in _STATUS]:
        problem = f"is not a status. Use one of: {listed(_STATUS_WORDS)}; or leave it blank."
        raise refuse_value(table, require_column(table, "status", ""), int(np.argmax(codes == unknown[0])), problem)
    return np.array([_STATUS[word] for word in words], dtype=object)[codes]
