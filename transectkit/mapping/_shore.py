"""A known value along the sites' outline, such as a lake's depth of 0 at its shore."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from transectkit._types import FloatArray
from transectkit.errors import InputError, note
from transectkit.geometry._ground import reproject
from transectkit.geometry._sites import Site
from transectkit.mapping._observations import Plane

_MOST_POINTS = 1200
_POINTS_ACROSS = 25
_FADE = 0.25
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


@dataclass(frozen=True)
class Bank:
    """How values leave the shore: `at_shore` + `height` x (1 - exp(-distance / `scale`)), on the kriged scale."""

    shore: Shore
    at_shore: float
    height: float
    scale: float

    @classmethod
    def fitted(cls, shore: Shore, at_shore: float, xy: FloatArray, values: FloatArray) -> "Bank":
        """By least squares."""
        distance, rise = shore.distance(xy), values - at_shore
        if not distance.any():
            raise InputError("--boundary-value needs points inside the sites, but all lie on or outside the outline.")
        if astray := int(np.count_nonzero((distance == 0) & (rise != 0))):
            note(f"{astray:,} points lie on or outside the outline, but do not have the --boundary-value. Check them.")
        # A bank much narrower than the nearest points' distance cannot be seen in them.
        least = max(float(np.quantile(distance, 0.05)) / 2, distance.max() / 200)
        scales = np.geomspace(least, 10 * distance.max(), 40)
        shapes = -np.expm1(-distance / scales[:, None])
        heights = shapes @ rise / (shapes**2).sum(axis=1)
        best = int(np.argmin(((rise - heights[:, None] * shapes) ** 2).sum(axis=1)))
        return cls(shore, at_shore, float(heights[best]), float(scales[best]))

    def shape(self, distance: FloatArray) -> FloatArray:
        return -np.expm1(-distance / self.scale)

    def blended(self, rows: FloatArray, xy: FloatArray, spacing: float) -> FloatArray:
        """Rows of prediction, variance and Lagrange term, faded into the bank at the water's edge.

        Kriging comes near the shore's value only at its points, `spacing` apart. This meets it all along.
        """
        distance = self.shore.distance(xy)
        kept = np.minimum(distance / (_FADE * spacing), 1)
        on_bank = self.at_shore + self.height * self.shape(distance)
        return np.vstack([on_bank + kept * (rows[0] - on_bank), kept**2 * rows[1:]])

    def strip_error(self, xy: FloatArray, rise: FloatArray, area: FloatArray) -> float:
        """The SE that an area's mean gains from the strip between the shore and the nearest points, which none saw.

        `rise` is each point's difference from the shore's value, and `area` holds evenly spread places.
        """
        distance = self.shore.distance(xy)
        wet = np.flatnonzero(distance > 0)
        nearest = wet[np.argsort(distance[wet])[:_NEAREST]]
        share = np.mean(self.shore.distance(area) < distance[nearest].mean())
        return float(_BANK_SD * share * np.abs(rise[nearest]).mean())
