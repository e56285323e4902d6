"""A column's header as words and a unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from transectkit.tables._units import PERCENT, UNITS, Unit

_LONGEST_UNIT_WORDS = 3


@dataclass(frozen=True)
class Header:
    """`words` leave out the unit. `plain` is the whole header run together, and `unbracketed` that less any aside."""

    words: tuple[str, ...]
    unit: Unit | None
    plain: str
    unbracketed: str

    @property
    def stem(self) -> str:
        return "".join(self.words)

    @property
    def says_percent(self) -> bool:
        return self.unit == PERCENT or bool(re.search("pct|perc(?!h)", self.stem))


def plain_name(name: object) -> str:
    """A name with case, spaces and punctuation ignored."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


@lru_cache(maxsize=4096)
def header_of(name: object) -> Header:
    """Split a header at spaces, punctuation and changes of case.

    >>> header = header_of("SiteArea (sq km)")
    >>> header.words, header.unit.name
    (('site', 'area'), 'km2')
    """
    # R turns a damaged byte-order mark into a prefix such as 'ï..' on the first name.
    text = re.sub(r"^[^\x00-\x7f]{1,3}\.\.|^X\.U\.FEFF\.", "", str(name))
    text = "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    words = re.findall(r"[^\W_]+", text.replace("%", " percent ").replace("#", " no ").casefold())
    plain, unbracketed = "".join(words), plain_name(re.sub(r"[(\[].*", "", text))
    for count in range(min(_LONGEST_UNIT_WORDS, len(words) - 1), 0, -1):
        if unit := UNITS.get("".join(words[-count:])):
            words = words[:-count]
            # A unit may be given twice, as in 'length_m (m)'.
            words = words[:-1] if len(words) > 1 and UNITS.get(words[-1]) == unit else words
            return Header(tuple(words[:-1] if words[-1] == "in" else words), unit, plain, unbracketed)
    return Header(tuple(words), None, plain, unbracketed)
