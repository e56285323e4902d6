"""The Tampa profiles as site models."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

YEARS, STATIONS = (1988, 1990, 1992, 1994, 1996), 500


def profiles(data):
    """A transect table with a row every 2 m, for each site and year."""
    wide = pd.read_csv(data / "tampa/profiles.csv.gz").rename(columns={"x_m": "station_m", "L_m": "length_m"})
    table = wide.melt(["site", "station_m", "length_m"], var_name="occasion", value_name="cover_m")
    table = table.assign(occasion=table["occasion"].str[4:].astype(int), axis_m=1000, design="sys")
    areas = pd.read_csv(data / "tampa/true_area.csv").groupby("site")["site_area_m2"].first()
    return table.assign(site_m2=table["site"].map(areas), cover_m=table[["cover_m", "length_m"]].min(axis=1))


def turned_profiles(data, turns):
    """For each turn, in degrees from square to the shore: lengths by site and station, and covers by year too."""
    sites, lines = (
        gpd.read_file(data / f"tampa/{name}.gpkg").set_index("site").geometry.sort_index()
        for name in ("sites", "median_lines")
    )
    maps = [shapely.get_parts(gpd.read_file(data / f"tampa/beds_{year}.gpkg").geometry) for year in YEARS]
    widths = {turn: [] for turn in turns}
    for name, site in sites.items():
        beds = [shapely.union_all(parts[shapely.intersects(parts, site)]).intersection(site) for parts in maps]
        shapes = [_edges(shape) for shape in (site, *beds)]
        east, north = np.diff(shapely.get_coordinates(lines[name])[[0, -1]], axis=0)[0]
        for turn in turns:
            angle = np.arctan2(north, east) + np.radians(turn)
            turned = [(edges - shapes[0][0, 0]) * np.exp(-1j * angle) for edges in shapes]
            stations = np.linspace(turned[0].real.min(), turned[0].real.max(), 2 * STATIONS + 1)[1::2]
            own = np.array([_widths(edges, stations) for edges in turned])
            # Stations with no ground are closed up, so that every survey has its full number of transects.
            ground = np.flatnonzero(own[0] > 0.01)
            widths[turn].append(own[:, ground[np.arange(STATIONS) * len(ground) // STATIONS]])
    return {turn: (np.array(own)[:, 0], np.array(own)[:, 1:]) for turn, own in widths.items()}


def _edges(shape):
    """Each edge's two ends as complex numbers, with the inside on its left."""
    parts = shapely.get_parts(shape)
    polygons = [shapely.geometry.polygon.orient(part) for part in parts if part.area > 0]
    xy, ring = shapely.get_coordinates(shapely.get_rings(np.array(polygons, object)), return_index=True)
    points = xy @ (1, 1j)
    return np.column_stack([points[:-1], points[1:]])[ring[:-1] == ring[1:]]


def _widths(edges, stations):
    """The length inside a polygon at each station: the heights of its upper edges, less those of its lower."""
    first, last = np.sort(np.searchsorted(stations, edges.real), axis=1).T
    edge = np.repeat(np.arange(len(edges)), last - first)
    station = first[edge] + np.arange(len(edge)) - np.searchsorted(edge, edge)
    start, step = edges[edge, 0], edges[edge, 1] - edges[edge, 0]
    height = start.imag + step.imag * (stations[station] - start.real) / step.real
    return np.bincount(station, -np.sign(step.real) * height, len(stations)).round(6)
