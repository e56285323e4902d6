"""The key of a table in which one place may have several rows on one occasion."""

from collections.abc import Sequence

import numpy as np

from transectkit.tables._ids import key_codes, loose_codes, unify_key
from transectkit.tables._keys import check_replicates, check_unique
from transectkit.tables._labels import combined
from transectkit.tables._occasions import Occasions, occasions_of
from transectkit.tables._reading import Reading


def replicated_occasions(
    reading: Reading, place: Sequence[str], also: Sequence[str] = (), *, each_date: bool
) -> Occasions:
    """Each row's occasion, once the key rule is met. `place` are the roles of what is visited; `also` part its rows."""
    if reading.has("time"):
        # A column of times numbers the visits, unless it is the time of day.
        if any(":" in name for name in reading.labels("time").names):
            if not reading.has("date") and any(len(name) > 12 for name in reading.labels("time").names):
                reading.bound["date"] = reading.bound["time"]
        elif not reading.hints.columns.get("occasion"):
            reading.bound["occasion"] = reading.bound["time"]
        reading.release("time")
    places = loose_codes(reading, *place)
    occasions = occasions_of(reading, places, loose_codes(reading, *reading.form.key), each_date=each_date)
    unify_key(reading, occasions.codes)
    if (occasions.labels == "").all():
        return occasions
    key = combined(occasions.codes, key_codes(reading, *reading.form.key, *also))
    if any(reading.has(role) and reading.labels(role).codes.max() + 1 < len(reading) for role in reading.form.row_ids):
        check_unique(reading, key, "sample")
    else:
        groups = [role for role in reading.form.key if role not in reading.form.row_ids]
        check_replicates(reading, np.asarray(combined(occasions.codes, key_codes(reading, *groups, *also))), place[-1])
    return occasions
