"""Reports for what lies above the single site. Each function builds one page."""

from typing import Any

import numpy as np
import pandas as pd

from transectkit._style import BLUE, GREY, SERIES, SKY, VERMILION
from transectkit._text import area_label, area_scale, area_text, rounded
from transectkit.estimation._region_trend import TWO_QUESTIONS
from transectkit.estimation._trend import CAUTIONS
from transectkit.report._page import Page
from transectkit.report._tables import (
    IMPACT_COLUMNS,
    REGION_CHANGE_COLUMNS,
    REGION_COLUMNS,
    REGION_TREND_COLUMNS,
    for_reading,
    without_lone_stratum,
)

_MOST_PANELS = 24


def _panels(page: Page, caption: str, count: int) -> Any:
    columns = min(count, 3)
    return page.figure(
        caption, -(-min(count, _MOST_PANELS) // columns), columns, height=2.8, width=10 if columns > 1 else 6.5
    )


def _unit_of(value: str) -> tuple[float, str]:
    """What to divide a column's values by, and what to call them."""
    return (area_scale(), f"{value[:-3]} ({area_label()})") if value.endswith("_m2") else (1, value)


def rotation_page(rotation: Any) -> Page:
    page, schedule = Page("Rotation"), rotation.schedule
    page.text(
        f"{schedule['site'].nunique():,} sites over {schedule['occasion'].nunique()} years, with "
        f"{rotation.fraction:.0%} of each sampled stratum replaced each year.",
        lead=True,
    )
    page.table(rotation.strata)
    order = schedule.groupby(["stratum", "site"])["occasion"].agg(["min", "max"]).sort_values(["stratum", "min", "max"])
    row = pd.Index(order.index.get_level_values("site")).get_indexer(schedule["site"])
    with page.figure("Each row is a site, and each mark a visit.", height=5, width=8) as (panel,):
        for colour, (name, rows) in zip(SERIES * 50, schedule.groupby("stratum").indices.items(), strict=False):
            years = schedule["occasion"].to_numpy()[rows]
            panel.hlines(
                row[rows], years - 0.45, years + 0.45, color=colour, lw=min(6, 250 / len(order)), label=f" {name}"
            )
        panel.set(xlabel="Year", yticks=[], ylim=(len(order), -1))
        panel.locator_params(axis="x", integer=True)
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1))
    if rotation.layers:
        from transectkit.report._web_map import layers_map

        page.map(layers_map(rotation.layers, title="Chosen sites"))
    return page


def region_page(region: Any) -> Page:
    page, totals, level = Page("Regional totals"), region.totals, f"{100 * region.confidence:g}%"
    several_years = len(region.changes) > 0
    for last in totals[totals["stratum"] == "total"].dropna(subset="area_m2").tail(1).itertuples():
        when = f"in {last.occasion} " if last.occasion else ""
        lead = f"The region's total {when}is {_with_limits(last.area_m2, last.ci_low_m2, last.ci_high_m2, level)}"
        if several_years:
            pooled = _with_limits(last.pooled_m2, last.pooled_ci_low_m2, last.pooled_ci_high_m2, level)
            lead += f" from that survey alone, and {pooled} with all the years pooled"
        page.text(f"{lead}.", lead=True)
    totals = without_lone_stratum(totals)
    strata = list(totals.groupby("stratum", sort=False))[::-1]
    with _panels(page, f"Totals with {level} intervals.", len(strata)) as panels:
        for panel, (name, rows) in zip(panels, strata, strict=False):
            at = np.arange(len(rows))
            if several_years:
                _draw_totals(panel, at - 0.12, rows[["area_m2", "ci_low_m2", "ci_high_m2"]], GREY, "each year alone")
            columns = ["pooled_m2", "pooled_ci_low_m2", "pooled_ci_high_m2"]
            _draw_totals(panel, at + 0.12 * several_years, rows[columns], BLUE, "pooled")
            panel.set(title=name[:40], ylabel=f"Area ({area_label()})", xlim=(-0.5, len(rows) - 0.5), ylim=(0, None))
            panel.set_xticks(at, rows["occasion"], rotation=90 * (len(rows) > 6))
        if several_years:
            panels[0].legend()
    # The page has room for the intervals, but not for their SEs too.
    page.table(for_reading(totals, [name for name in REGION_COLUMNS if not name.endswith("se_m2")]))
    if several_years:
        page.heading("Change")
        page.table(for_reading(without_lone_stratum(region.changes), REGION_CHANGE_COLUMNS))
    if len(region.trend):
        page.heading("Trend")
        page.text(f"The slope is the yearly change in the pooled total. {TWO_QUESTIONS}")
        page.table(for_reading(without_lone_stratum(region.trend), REGION_TREND_COLUMNS))
    page.heading("Methods")
    change = {"ratio": "the ratio of the matched sites' sums", "slope": "the slope through the origin on matched sites"}
    page.text(
        "Following Skalski (2003), census strata were summed, linear strata expanded by their length of shore, and "
        "ratio strata by their area. Variances hold both the sampling of sites and the error within them. Pooled "
        "totals draw on every year's sites by generalised least squares, so those of past years move when a year is "
        "added. Adjusted totals are Skalski's, from the next year's matched sites. Relative change is "
        f"{change[region.change_method]}. Intervals are Student's t, with Satterthwaite's degrees of freedom."
    )
    return page


def _with_limits(area: float, low: float, high: float, level: str) -> str:
    return f"{area_text(area)} ({level} interval {area_text(low)} to {area_text(high)})"


def _draw_totals(panel: Any, at: Any, totals: pd.DataFrame, colour: str, label: str) -> None:
    area, low, high = totals.to_numpy(float).T / area_scale()
    panel.vlines(at, low, high, color=colour)
    panel.plot(at, area, "o", color=colour, ms=4, label=label)


def trend_page(trends: pd.DataFrame, series: pd.DataFrame, value: str) -> Page:
    page, name = Page("Trend"), trends.columns[0]
    scale, unit = _unit_of(value)
    tested = trends.dropna(subset="slope").iloc[:: -1 if name == "stratum" else 1]
    first = tested.iloc[0]
    sides = "two-sided" if first["alternative"] == "two-sided" else f"one-sided for {first['alternative']}"
    page.text(
        f"For {first[name]}, {unit} changes by {rounded(first['slope'] / scale)} a year (p = "
        f"{rounded(first['p_value'], 2) or 'none'}, {sides}).",
        lead=True,
    )
    for kind, (caution, _) in CAUTIONS.items():
        if (series["panel"] == kind).any():
            page.text(caution, lead=True)
    with _panels(page, "Yearly values, and the fitted line.", len(tested)) as panels:
        for panel, (_, trend) in zip(panels, tested.iterrows(), strict=False):
            own = series[series["group"] == trend[name]].dropna().sort_values("year")
            panel.plot(own["year"], own["value"] / scale, "o", color=BLUE)
            panel.plot(
                own["year"],
                (trend["start"] + trend["slope"] * (own["year"] - own["year"].min())) / scale,
                color=VERMILION,
            )
            panel.set(title=trend[name][:40], ylabel=unit)
            panel.locator_params(axis="x", integer=True, nbins=5)
    page.table(for_reading(trends, value=value))
    page.text(
        "The slope is by least squares on the yearly values, with a t test on n - 2 degrees of freedom (Skalski 2003)."
    )
    return page


def impact_page(results: pd.DataFrame, visits: pd.DataFrame, value: str) -> Page:
    page, first = Page("Impact"), results.dropna(subset="p_value").iloc[0]
    scale, unit = _unit_of(value)
    page.text(
        f"The {first['design']} effect on {unit} is {rounded(first['estimate'] / scale)} "
        f"(SE {rounded(first['se'] / scale)}, p = {rounded(first['p_value'], 2)}). "
        f"The error term takes {first['error_term']}.",
        lead=True,
    )
    in_order = visits.sort_values(["after", "rank"], kind="stable")
    times = list(dict.fromkeys(zip(in_order["after"], in_order["time"], strict=True)))
    with page.figure("A line for each site. The grey line marks the impact.", height=3.6, width=8) as (panel,):
        for impact, colour in ((False, BLUE), (True, VERMILION)):
            for number, (_, own) in enumerate(visits[visits["impact"] == impact].groupby("site")):
                at = np.array([times.index(key) for key in zip(own["after"], own["time"], strict=True)])
                label = "_" * number + ("impact" if impact else "control")
                panel.plot(
                    np.sort(at),
                    own["value"].to_numpy()[at.argsort()] / scale,
                    "o-",
                    color=colour,
                    ms=3,
                    lw=1,
                    label=label,
                )
        panel.axvline(sum(not after for after, _ in times) - 0.5, color=GREY)
        step = 1 + len(times) // 14
        panel.set(
            xticks=range(0, len(times), step),
            xticklabels=[time for _, time in times[::step]],
            xlabel="Time",
            ylabel=unit,
        )
        panel.legend()
    page.table(for_reading(results, IMPACT_COLUMNS, value))
    page.text(
        "Mixed models were fitted by REML, with Satterthwaite's degrees of freedom. impact.csv has Kenward and "
        "Roger's too."
    )
    return page


def distance_page(fit: Any) -> Page:
    page, main, best = Page("Distance sampling"), fit.estimates.iloc[-1], fit.models.iloc[0]
    when = f" in {main['occasion']}" if "occasion" in main else ""
    page.text(
        f"The {main['statistic'].replace('_', ' ')}{when} is {rounded(main['estimate'])} ({100 * fit.confidence:g}% "
        f"interval {rounded(main['ci_low'])} "
        f"to {rounded(main['ci_high'])}), from {main['n']} detections and a {best['model']} detection function.",
        lead=True,
    )
    page.table(fit.estimates.drop(columns=["model", "n"]))
    steps, count = np.linspace(0, fit.truncation, 400), len(fit.distances)
    with page.figure("Detections with the fitted curves, and the fit of the best.", 1, 2, height=3.5) as (
        histogram,
        quantiles,
    ):
        bins = int(np.clip(np.sqrt(count), 5, 20))
        histogram.hist(
            fit.distances, bins, (0, fit.truncation), weights=np.full(count, bins * best["detected"] / count), color=SKY
        )
        for rank, name in enumerate(fit.models["model"]):
            curve = fit.detection(steps, rank) * best["detected"] / fit.models["detected"][rank]
            histogram.plot(steps, curve, color=(VERMILION, GREY)[rank], label=name)
        histogram.set(xlabel="Distance (m)", ylabel="Chance of detection")
        histogram.legend()
        cumulative = np.cumsum(fit.detection(steps))
        quantiles.plot(
            (np.arange(count) + 0.5) / count,
            np.interp(np.sort(fit.distances), steps, cumulative / cumulative[-1]),
            ".",
            ms=3,
        )
        quantiles.axline((0, 0), slope=1, color=GREY, lw=0.8)
        quantiles.set(xlabel="Observed share", ylabel="Fitted share")
    page.table(fit.models)
    page.text(
        "Detection functions were fitted by maximum likelihood, ranked by AIC, and checked by the Cramér-von Mises "
        "test. The variance joins that of detection, and of choosing its model, with that of the encounter rate "
        "among transects. Intervals are lognormal."
    )
    return page


def plan_page(title: str, answer: str, table: pd.DataFrame, curves: pd.DataFrame) -> Page:
    """`curves` is drawn against its index, a line a column; or as bars, if the index is of names."""
    page = Page(title)
    page.text(answer, lead=True)
    page.table(for_reading(table))
    with page.figure(f"{curves.columns.name} by {str(curves.index.name).lower()}.", height=3.5, width=7) as (panel,):
        for number, name in enumerate(curves):
            if pd.api.types.is_numeric_dtype(curves.index):
                panel.plot(curves.index, curves[name], label=name)
            else:
                width = 0.8 / curves.shape[1]
                panel.bar(np.arange(len(curves)) - 0.4 + (number + 0.5) * width, curves[name], width, label=name)
                panel.set_xticks(range(len(curves)), curves.index)
        panel.set(xlabel=curves.index.name, ylabel=curves.columns.name, ylim=(0, None))
        panel.legend()
    return page
