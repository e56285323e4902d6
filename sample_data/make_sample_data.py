"""Make the synthetic sample data: python sample_data/make_sample_data.py [FOLDER].

The three sites are invented, and set in the shallows of Padilla Bay, Washington. They are not for navigation.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

CRS = "EPSG:32610"


def band(origin, heading, length, bend, left, right):
    """A site either side of a median line that turns through `bend` degrees, with wavy edges."""
    share = np.linspace(0, 1, 41)
    angle = np.radians(90 - heading + bend * (share - 0.5) + 5 * np.sin(9 * share))
    line = origin + np.cumsum(np.column_stack([np.cos(angle), np.sin(angle)]), axis=0) * length / 40
    normal = np.column_stack([-np.sin(angle), np.cos(angle)])
    deep = line + normal * (left * (1 + 0.14 * np.sin(7 * share + 1) + 0.05 * np.sin(19 * share)))[:, None]
    shallow = line - normal * (right * (1 + 0.2 * np.sin(5 * share) + 0.06 * np.cos(23 * share)))[:, None]
    return shapely.Polygon(np.vstack([shallow, deep[::-1]]).round(1)), shapely.LineString(line.round(1))


def make_sites():
    dense, dense_line = band((535300, 5374300), 350, 1000, 0, 230, 210)
    gradient, gradient_line = band((536000, 5372600), 340, 1000, -15, 150, 170)
    patchy, patchy_line = band((534650, 5372550), 320, 1100, -110, 120, 130)
    reef = shapely.affinity.scale(patchy_line.interpolate(620).buffer(42, quad_segs=5), 1, 1.5)
    patchy = patchy.difference(shapely.set_precision(reef, 0.1))
    ids = {"site": ["dense", "gradient", "patchy"], "source": "synthetic"}
    return (
        gpd.GeoDataFrame(ids | {"effort": [8, 12, 14]}, geometry=[dense, gradient, patchy], crs=CRS),
        gpd.GeoDataFrame(ids, geometry=[dense_line, gradient_line, patchy_line], crs=CRS),
    )


def write(layer, path):
    # A fixed date keeps the files the same from run to run.
    layer.to_file(path, encoding="UTF-8", layer_options={"DBF_DATE_LAST_UPDATE": "2026-01-01"})


def main(folder):
    sites, lines = make_sites()
    write(sites, folder / "sites.shp")
    write(lines, folder / "median_lines.shp")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
