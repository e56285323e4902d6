"""How positions, areas and users' text are spelled in outputs."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from transectkit.errors import InputError

# Square metres in each unit that areas can be shown in. Files always hold square metres.
AREA_UNITS = {"ha": 1e4, "m2": 1.0, "km2": 1e6, "acres": 4046.8564224, "ft2": 0.09290304}
AREA_UNIT: ContextVar[str] = ContextVar("area_unit", default="ha")
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]")


def printable(text: object) -> str:
    """Text without the control characters that XML forbids and terminals obey."""
    return _CONTROL_CHARACTERS.sub("\ufffd", str(text))


def degrees_minutes(degrees: float, hemispheres: str) -> str:
    """A latitude (`hemispheres` 'NS') or longitude ('EW') as chart plotters show it.

    >>> degrees_minutes(-122.9999999, "EW")
    '123 00.0000 W'
    """
    whole, ticks = divmod(round(abs(degrees) * 600_000), 600_000)
    return f"{whole} {ticks / 10_000:07.4f} {hemispheres[int(degrees < 0)]}"


def rounded(value: float, digits: int = 3) -> str:
    """A number for reading: at least `digits` significant figures, and no exponent if it can be helped.

    >>> rounded(12345.6), rounded(0.012345), rounded(float("nan"))
    ('12,346', '0.0123', '')
    """
    if value != value:
        return ""
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) or value == 0 else f"{value:#.{digits}g}".rstrip(".")


@contextmanager
def areas_in(unit: str) -> Iterator[None]:
    if unit not in AREA_UNITS:
        raise InputError(f"The area unit must be one of {', '.join(AREA_UNITS)}; not '{unit}'.")
    token = AREA_UNIT.set(unit)
    try:
        yield
    finally:
        AREA_UNIT.reset(token)


def area_scale() -> float:
    return AREA_UNITS[AREA_UNIT.get()]


def area_label() -> str:
    return AREA_UNIT.get().replace("2", "²")


def area_text(square_metres: float) -> str:
    if AREA_UNIT.get() == "ha" and abs(square_metres) < 1000:
        return f"{rounded(square_metres)} m²"
    return f"{rounded(square_metres / area_scale())} {area_label()}"


def length_text(metres: float) -> str:
    return f"{rounded(metres)} m" if metres < 1000 else f"{rounded(metres / 1000)} km"
