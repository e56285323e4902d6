"""Which site each track belongs to."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from transectkit.errors import note_each
from transectkit.geometry._sites import Site
from transectkit.survey._track_points import TrackPoints

_POINTS_TESTED = 100


def assign_sites(gathered: TrackPoints, sites: Sequence[Site]) -> pd.Series:
    """Each run's site id: the one that it names, else the one that holds most of it, else ''."""
    known = {site.id.casefold(): site.id for site in sites} | {site.id: site.id for site in sites}
    named = gathered.runs["site"]
    assigned = named.map(lambda name: known.get(name, known.get(name.casefold(), ""))).astype(object)
    lost = assigned.index[assigned == ""]
    if not len(lost):
        return assigned
    points = gathered.points[gathered.points["run"].isin(lost)]
    stride = 1 + points.groupby("run")["run"].transform("size") // _POINTS_TESTED
    points = points[points.groupby("run").cumcount() % stride == 0]
    lonlat, run = points[["lon", "lat"]].to_numpy(), points["run"].to_numpy()
    most = np.zeros(len(assigned))
    for site in sites:
        # A degree of latitude is never under 110 km, which rules most points out cheaply.
        near = np.flatnonzero(np.abs(lonlat[:, 1] - site.ground.lat) * 110_000 < 2 * np.abs(site.polygon.bounds).max())
        inside = shapely.contains_xy(site.polygon, *site.ground.from_lonlat(lonlat[near]).T)
        held = np.bincount(run[near], inside, len(assigned))
        assigned[held > most] = site.id
        most = np.maximum(most, held)
    renamed = named[lost][(named[lost] != "") & (assigned[lost] != "")]
    note_each("These site names are not among the sites, so their tracks were placed by position", renamed.unique())
    return assigned
