"""Ways that a site model can change."""

import re
from dataclasses import replace

import numpy as np

from transectkit.errors import InputError
from transectkit.simulation._site_models import SiteModel

# The stretch of shore that changes, as shares of the axis.
PATTERNS = {
    "whole": (0.0, 1.0),
    "first_half": (0.0, 0.5),
    "middle_half": (0.25, 0.75),
    "last_half": (0.5, 1.0),
    "first_quarter": (0.0, 0.25),
    "middle_quarter": (0.375, 0.625),
    "last_quarter": (0.75, 1.0),
}


def stretch_of(pattern: str) -> tuple[float, float]:
    """A named pattern, or two shares such as '0.2-0.4'."""
    if pattern in PATTERNS:
        return PATTERNS[pattern]
    match = re.fullmatch(r"(\d*\.?\d+)-(\d*\.?\d+)", pattern)
    if not match or not 0 <= float(match[1]) < float(match[2]) <= 1:
        raise InputError(
            f"Unknown pattern '{pattern}'. Choose from {', '.join(PATTERNS)}, all, or a stretch such as 0.2-0.4."
        )
    return float(match[1]), float(match[2])


def changed(
    model: SiteModel, pattern: str, change: float, cv: float, rng: np.random.Generator
) -> tuple[SiteModel, bool]:
    """The model after a site-wide relative change that is confined to a stretch, and whether it could be reached.

    Each station's own change varies about the mean with this CV. Where even total loss in the stretch falls
    short, the result is that total loss.
    """
    start, end = stretch_of(pattern)
    position = (np.arange(len(model.fraction)) + 0.5) / len(model.fraction)
    effect = (
        np.sign(change)
        * np.maximum(1 + cv * rng.standard_normal(len(position)), 0.01)
        * ((position >= start) & (position < end))
    )

    def at(intensity: float) -> SiteModel:
        return replace(model, fraction=np.clip(model.fraction * (1 + intensity * effect), 0, 1))

    def reaches(intensity: float) -> bool:
        return abs(at(intensity).area_m2 - model.area_m2) >= abs(change) * model.area_m2

    low, high = 0.0, 100.0
    if not reaches(high):
        return at(high), False
    for _ in range(40):
        low, high = (low, (low + high) / 2) if reaches((low + high) / 2) else ((low + high) / 2, high)
    return at(high), True


def with_waves(model: SiteModel, amplitude: float, period: float) -> SiteModel:
    """A sine wave added to the fraction. `period` is a share of the axis."""
    position = (np.arange(len(model.fraction)) + 0.5) / len(model.fraction)
    return replace(model, fraction=np.clip(model.fraction + amplitude * np.sin(2 * np.pi * position / period), 0, 1))
