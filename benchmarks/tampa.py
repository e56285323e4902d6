"""The Tampa profiles as site models."""

import pandas as pd


def profiles(data):
    """A transect table with a row every 2 m, for each site and year."""
    wide = pd.read_csv(data / "tampa/profiles.csv.gz").rename(columns={"x_m": "station_m", "L_m": "length_m"})
    table = wide.melt(["site", "station_m", "length_m"], var_name="occasion", value_name="cover_m")
    table = table.assign(occasion=table["occasion"].str[4:].astype(int), axis_m=1000, design="sys")
    areas = pd.read_csv(data / "tampa/true_area.csv").groupby("site")["site_area_m2"].first()
    return table.assign(site_m2=table["site"].map(areas), cover_m=table[["cover_m", "length_m"]].min(axis=1))
