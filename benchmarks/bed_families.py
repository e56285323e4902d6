"""Synthetic site models of the kinds that a variance estimator finds hard."""

import numpy as np

STATIONS = 500
X = (np.arange(STATIONS) + 0.5) / STATIONS


def wander(rng, scale, power=1.0):
    """Unit-variance noise that is correlated over `scale`; power 1 is rough and 2 smooth."""
    frequency = 2 * np.pi * np.fft.rfftfreq(4 * STATIONS, 1 / STATIONS)
    spectrum = np.fft.rfft(rng.standard_normal(4 * STATIONS)) / (1 + (scale * frequency) ** 2) ** (power / 2)
    values = np.fft.irfft(spectrum)
    return values[:STATIONS] / values.std()


def rough(rng):
    broad = rng.uniform(0.15, 0.7) + rng.uniform(0.05, 0.25) * wander(rng, 0.2, 2)
    return broad + rng.uniform(0.04, 0.15) * wander(rng, rng.uniform(0.003, 0.04))


def white(rng):
    return rng.uniform(0.15, 0.8) + rng.uniform(0.03, 0.2) * rng.standard_normal(STATIONS)


def stepped(rng):
    edges = np.sort(rng.uniform(0.05, 0.95, rng.integers(1, 5)))
    levels = rng.uniform(0, 0.3, len(edges) + 1) * rng.integers(2) + rng.uniform(0.3, 0.7) * (
        np.arange(len(edges) + 1) % 2
    )
    return levels[np.searchsorted(edges, X)]


def graded(rng):
    if rng.random() < 0.5:
        return rng.uniform(0.6, 1) * np.exp(-X / rng.uniform(0.08, 0.4))
    return rng.uniform(0.6, 1) / (1 + np.exp((X - rng.uniform(0.15, 0.85)) / rng.uniform(0.01, 0.12)))


def sparse(rng):
    patches = zip(*rng.uniform((0, 0.015, 0.15), (1, 0.07, 0.7), (rng.integers(3, 9), 3)).T, strict=True)
    return sum(height * np.sqrt(np.maximum(1 - ((X - centre) / half) ** 2, 0)) for centre, half, height in patches)


def periodic(rng):
    period = rng.choice([0.1, 0.05, 0.2, rng.uniform(0.04, 0.3)])
    wave = rng.uniform(0.05, 0.2) * np.sin(2 * np.pi * (X / period + rng.random()))
    return rng.uniform(0.3, 0.7) + rng.uniform(0, 0.12) * wander(rng, 0.2, 2) + wave


FAMILIES = {family.__name__: family for family in (rough, white, stepped, graded, sparse, periodic)}


def family(name, count, seed):
    """Lengths and fractions, each as sites by stations."""
    rng = np.random.default_rng([seed, list(FAMILIES).index(name)])
    lengths = [400 * np.exp(rng.uniform(0, 0.25) * wander(rng, 0.15, 2)) for _ in range(count)]
    return np.array(lengths), np.clip([FAMILIES[name](rng) for _ in range(count)], 0, 1)


def moved_ends(count, seed):
    """Lengths, and fractions before and after: beds that end abruptly, with each end moved up to 6% of the axis."""
    rng = np.random.default_rng(seed)
    level = np.clip([rng.uniform(0.2, 1.1) + 0.04 * wander(rng, 0.2, 2) for _ in range(count)], 0, 1)
    ends = rng.uniform((-0.5, 0.6), (0.3, 0.9), (count, 2)).T[..., None]
    before, after = ((start < X) & (stop > X) for start, stop in (ends, ends + rng.uniform(-0.06, 0.06, ends.shape)))
    return np.full(level.shape, 400.0), level * before, level * after
