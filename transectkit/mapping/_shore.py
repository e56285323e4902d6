"""A known value along the sites' outline, such as a lake's depth of 0 at its shore."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from transectkit._types import FloatArray
from transectkit.geometry._ground import reproject
from transectkit.geometry._sites import Site
from transectkit.mapping._observations import Plane

_MOST_POINTS = 1200
_POINTS_ACROSS = 25
_NEAREST = 3
# A straight bank averages half its rise. This SD lets it average a fifth, or four fifths.
_BANK_SD = 0.15


class Shore:
    """The outline of all the sites together, islands included. An edge that two sites share is no shore.

    Positions come and go in the CRS of the points.
    """

    def __init__(self, sites: Sequence[Site], plane: Plane, value: float) -> None:
        self.value, self._plane = value, plane
        # Reprojection moves a shared edge a little, so the sites are joined first.
        joined = shapely.union_all([site.outline for site in sites])
        self._outline = reproject(np.array([joined]), sites[0].crs, plane.crs)[0]
        self._water = shapely.transform(self._outline, plane.of)
        shapely.prepare(self._water)
        corners, ring = shapely.get_coordinates(_rings(self._water), return_index=True)
        segments = np.stack([corners[:-1], corners[1:]], axis=1)[ring[:-1] == ring[1:]]
        self._segments = shapely.STRtree(shapely.linestrings(segments))

    def points(self, site: Site | None) -> tuple[FloatArray, float]:
        """Evenly spaced points on the shore, or on one site's part of it, and the metres between them."""
        own = self._outline if site is None else reproject(np.array([site.outline]), site.crs, self._plane.crs)[0]
        water = shapely.transform(own, self._plane.of)
        spacing = max(np.sqrt(water.area) / _POINTS_ACROSS, water.length / _MOST_POINTS)
        counts = np.ceil(shapely.length(_rings(water)) / spacing).astype(int)
        along = np.concatenate([np.arange(count) / count for count in counts])
        xy = shapely.get_coordinates(shapely.line_interpolate_point(_rings(own).repeat(counts), along, normalized=True))
        return xy[self.distance(xy) < spacing / 10], float(spacing)

    def distance(self, xy: FloatArray) -> FloatArray:
        """Metres from the shore, and 0 on land."""
        places, metres = self._plane.of(xy), np.zeros(len(xy))
        wet = shapely.contains_xy(self._water, *places.T)
        metres[wet] = self._segments.query_nearest(
            shapely.points(places[wet]), return_distance=True, all_matches=False
        )[1]
        return metres


def _rings(polygons: Any) -> Any:
    return shapely.get_rings(shapely.get_parts(polygons))


def bank(distance: FloatArray, scale: float) -> FloatArray:
    """The shape of the bank: 0 at the shore, and levelling off at 1 over some `scale` metres."""
    return -np.expm1(-distance / scale)


def strip_error(distance: FloatArray, rise: FloatArray, area_distance: FloatArray) -> float:
    """The SE that an area's mean gains from the strip between the shore and the nearest points, whose shape is unseen.

    `distance` and `rise` are the points'. `area_distance` is that of evenly spread places in the area.
    """
    wet = np.flatnonzero(distance > 0)
    nearest = wet[np.argsort(distance[wet])[:_NEAREST]]
    share = np.mean(area_distance < distance[nearest].mean())
    return float(_BANK_SD * share * np.abs(rise[nearest]).mean())


def fit_bank(distance: FloatArray, rise: FloatArray) -> tuple[float, float]:
    """The scale and height of the bank that best fit the values' rise from the shore, by least squares."""
    # A bank much narrower than the nearest points' distance cannot be seen in them.
    least = max(float(np.quantile(distance, 0.05)) / 2, distance.max() / 200)
    scales = np.geomspace(least, 10 * distance.max(), 40)
    shapes = np.array([bank(distance, scale) for scale in scales])
    heights = shapes @ rise / (shapes**2).sum(axis=1)
    best = int(np.argmin(((rise - heights[:, None] * shapes) ** 2).sum(axis=1)))
    return float(scales[best]), float(heights[best])
