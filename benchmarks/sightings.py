"""Simulated line-transect surveys of known density."""

import numpy as np
import pandas as pd

DENSITY = 8e-4


def sightings(model, rng, transects=20):
    """Density varies from line to line. Each line also gets a blank row, so that empty ones count."""
    lengths = rng.uniform(300, 700, transects)
    line = np.repeat(np.arange(transects), rng.poisson(DENSITY * 80 * lengths * rng.gamma(10, 0.1, transects)))
    distance = rng.uniform(0, 40, len(line))
    chance = np.exp(-((distance / 10) ** 2) / 2) if model == "half-normal" else -np.expm1(-((distance / 12) ** -5))
    seen = rng.random(len(line)) < chance
    line = np.append(line[seen], np.arange(transects))
    return pd.DataFrame(
        {"transect": line, "length_m": lengths[line], "distance_m": np.append(distance[seen], [np.nan] * transects)}
    )
