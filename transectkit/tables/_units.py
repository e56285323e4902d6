"""Units of measure, as people write them in headers and cells."""

import re
import unicodedata
from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    """`size` is in metres for a length, square metres for an area, grams for a mass, and wholes for a share."""

    name: str
    dimension: str
    size: float


METRE = Unit("m", "length", 1.0)
SQUARE_METRE = Unit("m2", "area", 1.0)
PERCENT = Unit("%", "share", 0.01)

_LENGTHS = {
    METRE: "metre metres meter meters",
    Unit("km", "length", 1000.0): "kilometre kilometres kilometer kilometers",
    Unit("cm", "length", 0.01): "centimetre centimetres centimeter centimeters",
    Unit("mm", "length", 0.001): "millimetres millimeters",
    Unit("ft", "length", 0.3048): "foot feet",
    Unit("inch", "length", 0.0254): "inches in",
    Unit("yd", "length", 0.9144): "yds yard yards",
    Unit("mi", "length", 1609.344): "mile miles",
    Unit("nmi", "length", 1852.0): "nm nauticalmiles",
    Unit("fathom", "length", 1.8288): "fathoms fm",
}
_OTHERS = {
    Unit("ha", "area", 1e4): "hectare hectares",
    Unit("acres", "area", 4046.8564224): "acre ac",
    PERCENT: "percent percentage pct perc",
    Unit("g", "mass", 1.0): "gram grams gdw gww",
    Unit("kg", "mass", 1000.0): "kilograms",
    Unit("mg", "mass", 0.001): "milligrams",
    Unit("lb", "mass", 453.59237): "lbs pounds",
    Unit("oz", "mass", 28.349523125): "ounces",
}


def _by_spelling() -> dict[str, Unit]:
    units = {}
    for unit, others in (_LENGTHS | _OTHERS).items():
        for spelling in (unit.name, *others.split()):
            units[spelling] = unit
            if unit.dimension == "length":
                squared = Unit(f"{unit.name}2", "area", unit.size**2)
                for form in ("{}2", "sq{}", "square{}", "{}sq"):
                    units[form.format(spelling)] = squared
    return units


UNITS = _by_spelling()


def unit_named(text: str) -> Unit | None:
    """The unit that a text stands for, if any.

    >>> unit_named("(sq. ft)").name, unit_named("m²").name, unit_named("kelp")
    ('ft2', 'm2', None)
    """
    return UNITS.get(re.sub(r"[\s.^_()\[\]]", "", unicodedata.normalize("NFKC", text).casefold()))


def split_unit(cell: str) -> tuple[str, Unit | None]:
    """A cell's number, and the unit written after it.

    >>> number, unit = split_unit("12.5 ft")
    >>> number, unit.name
    ('12.5', 'ft')
    """
    found = re.fullmatch(r"(.*?\d)\s*([A-Za-z%][A-Za-z .^]*[2²]?)", cell)
    unit = unit_named(found[2]) if found else None
    return (found[1], unit) if found and unit else (cell, None)
