"""The two tables of a regional estimate, checked."""

import numpy as np
import pandas as pd

from transectkit._columns import (
    SITE_NAMES,
    find_column,
    number_values,
    optional_numbers,
    optional_text,
    refuse_value,
    require_column,
    required_numbers,
    source_of,
    text_values,
)
from transectkit.errors import InputError, listed, note, note_each
from transectkit.estimation._stratum_totals import Stratum

TOTAL = "total"


def read_strata(table: pd.DataFrame) -> dict[str, Stratum]:
    source = source_of(table, "The strata table")
    name_column, method_column = (require_column(table, name, source) for name in ("stratum", "method"))
    counts = required_numbers(table, find_column(table, ["sites", "N", "Ni"]) or "sites", least=0)
    whole = optional_numbers(table, ["length_m", "total_m", "total_length_m", "L_T"])
    framed = optional_numbers(table, ["frame_m", "frame_length_m", "L_N"])
    areas = optional_numbers(table, ["area_m2", "total_m2", "total_area_m2", "site_m2", "A2"])
    strata: dict[str, Stratum] = {}
    for row, (name, method) in enumerate(
        zip(text_values(table[name_column]), text_values(table[method_column]), strict=True)
    ):
        method = method.lower()
        if name in (*strata, "", TOTAL) or counts[row] % 1:
            raise refuse_value(
                table, name_column, row, f"needs a name of its own (not '{TOTAL}') and a whole number of sites."
            )
        if method not in ("census", "linear", "ratio"):
            raise refuse_value(table, method_column, row, "is not census, linear or ratio.")
        if method == "ratio" and not areas[row] > 0:
            raise refuse_value(table, method_column, row, "needs the area of all the stratum's sites, in `area_m2`.")
        if not counts[row]:
            note(f"Stratum '{name}' has no sites, and is left out of the total.")
            continue
        lengths = method == "linear" and not np.isnan([whole[row], framed[row]]).all()
        if lengths and not (whole[row] > 0 and framed[row] > 0):
            raise refuse_value(
                table, method_column, row, "needs both `length_m` (L_T) and `frame_m` (L_N), or neither."
            )
        if method == "linear" and not lengths:
            note(f"Stratum '{name}' gives no `length_m` and `frame_m`, so its sites are taken to cover all of it.")
        strata[name] = Stratum(name, method, int(counts[row]), whole[row] / framed[row] if lengths else 1.0, areas[row])
    return strata


def read_site_estimates(
    table: pd.DataFrame, strata: dict[str, Stratum], site_strata: pd.DataFrame | None
) -> pd.DataFrame:
    """Rows of site, occasion, stratum, area, variance and size."""
    source = source_of(table, "The estimates")
    site_column = find_column(table, SITE_NAMES) or require_column(table, "site", source)
    area, se = (number_values(table, require_column(table, name, source)) for name in ("area_m2", "se_m2"))
    if (negative := (area < 0) | (se < 0)).any():
        raise refuse_value(table, site_column, int(negative.argmax()), "has a negative area or SE. Correct it.")
    columns = {"site": text_values(table[site_column]), "occasion": optional_text(table, ["occasion", "year"])}
    rows = pd.DataFrame(columns | {"area": area, "variance": se**2, "size": optional_numbers(table, ["site_m2"])})
    if site_strata is not None:
        sites, names = (
            text_values(site_strata[require_column(site_strata, n, "The sites' strata")]) for n in ("site", "stratum")
        )
        rows["stratum"] = rows["site"].map(dict(zip(sites, names, strict=True))).fillna("")
    elif find_column(table, ["stratum"]) or len(strata) != 1:
        rows["stratum"] = text_values(table[require_column(table, "stratum", source)])
    else:
        rows["stratum"] = next(iter(strata))
    by_area = rows["stratum"].isin([name for name in strata if strata[name].method == "ratio"])
    unknown = ~rows["stratum"].isin(strata)
    given = "".join(f", but in '{name}'" for name in rows["stratum"][unknown][:1] if name)
    problems = {
        f"is in none of the strata ({listed(strata)}){given}. Give it one of them.": unknown,
        "appears twice on one occasion. Estimate with one --variance.": rows.duplicated(["site", "occasion"]),
        "is in a ratio stratum, and needs its own area in `site_m2`.": by_area & ~(rows["size"] > 0),
    }
    for problem, found in problems.items():
        if found.any():
            raise refuse_value(table, site_column, int(found.to_numpy().argmax()), problem)
    labels = (rows["site"] + " " + rows["occasion"]).str.strip()
    note_each("These have no area, and are left out", labels[rows["area"].isna()])
    note_each(
        "These have no SE, and take their stratum's mean variance",
        labels[rows["variance"].isna() & rows["area"].notna()],
    )
    rows = rows[rows["area"].notna()]
    if rows.empty:
        raise InputError(f"{source} has no site with an area.")
    return rows.assign(
        variance=rows["variance"].fillna(rows.groupby("stratum")["variance"].transform("mean")).fillna(0)
    )
