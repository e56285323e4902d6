"""A transect's cover across the shore, in a form that fits in one cell of a table."""

import re
from dataclasses import dataclass

import numpy as np

from transectkit._types import FloatArray

_WRITTEN = re.compile(r"from (-?[\d.]+) by ([\d.]+): ((?:\d+|\?)(?: (?:\d+|\?))*)")


@dataclass(frozen=True)
class Profile:
    """Metres of cover in each `step` of offset from `start`, with NaN where the ground was not seen.

    >>> str(Profile(-4.0, 4.0, np.array([1.0, np.nan])))
    'from -4 by 4: 25 ?'
    """

    start: float
    step: float
    cover: FloatArray

    def __str__(self) -> str:
        percents = ("?" if np.isnan(metres) else f"{abs(100 * metres / self.step):.0f}" for metres in self.cover)
        return f"from {self.start + 0:.12g} by {self.step:.12g}: {' '.join(percents)}"

    @classmethod
    def parse(cls, text: str) -> "Profile | None":
        if not (found := _WRITTEN.fullmatch(text)):
            return None
        percents = np.array(found[3].replace("?", "nan").split(), float)
        return cls(float(found[1]), float(found[2]), percents * float(found[2]) / 100)

    def regridded(self, start: float, step: float, count: int) -> FloatArray:
        """In steps that are as long or longer. Beyond its ends the site has stopped, and so has the cover."""
        middles = self.start + self.step * (np.arange(len(self.cover)) + 0.5)
        return np.bincount(((middles - start) // step).astype(int), self.cover, count).astype(float)


def cover_in_common(profiles: list[Profile]) -> FloatArray:
    """Each one's metres of cover on the ground that all of them saw."""
    step = max(profile.step for profile in profiles)
    start = step * (min(profile.start for profile in profiles) // step)
    end = max(profile.start + profile.step * len(profile.cover) for profile in profiles)
    cover = np.array([profile.regridded(start, step, int(np.ceil((end - start) / step))) for profile in profiles])
    return cover[:, ~np.isnan(cover).any(axis=0)].sum(axis=1)
