"""Latitudes and longitudes in degrees, degrees and minutes, or degrees, minutes and seconds."""

import re

import numpy as np

from transectkit._types import FloatArray
from transectkit.parsing._fields import UnreadableError, spellings

_NUMBER = r"9+(?:[.,]9*)?"
_ANGLE = re.compile(
    rf"""'?(?P<before>[NSEW])?\s*(?P<sign>[-+\u2212\u2013])?\s*(?P<degrees>{_NUMBER})
    (?:(?:\s*(?:deg|[d°º˚:*\ufffd-])\s*|\s+)
        (?:(?P<minutes>{_NUMBER})
            (?:(?:\s*['\u2032\u2019m:-]\s*|\s+)(?:(?P<seconds>{_NUMBER})\s*(?:["\u2033\u201d]|'')?)?)?
        )?
    )?\s*(?P<after>[NSEW])?
    (?<!-)  # A closing dash may be a minus sign, so it must not pass for a separator.
    """,
    re.VERBOSE | re.IGNORECASE,
)


def parse_angles(texts: list[str], hemispheres: str) -> FloatArray:
    """Signed degrees. `hemispheres` is 'NS' or 'EW'.

    >>> parse_angles(["47d30.0' N", "S 10 15 00", "-3,5"], "NS").tolist()
    [47.5, -10.25, -3.5]
    """
    name = "latitude" if hemispheres == "NS" else "longitude"
    problem = f"is not a {name}. Write it like 47.3774 or 47d22.6455' {hemispheres[0]}."
    angles = np.empty(len(texts))
    for spelling in spellings(texts, [_ANGLE], problem):
        side = (spelling.text("before") + spelling.text("after")).upper()
        negative = spelling.text("sign") not in ("", "+")
        fields = [spelling.text(field) for field in ("degrees", "minutes", "seconds") if spelling.text(field)]
        if (
            side not in ("", *hemispheres)
            or (negative and side == hemispheres[0])
            or not all(map(str.isdigit, fields[:-1]))
        ):
            raise UnreadableError(spelling.rows[0], problem)
        minutes, seconds = spelling.number("minutes"), spelling.number("seconds")
        if (wrong := (minutes > 60) | (seconds > 60)).any():
            raise UnreadableError(spelling.rows[wrong.argmax()], problem)
        sign = -1 if negative or side == hemispheres[1] else 1
        angles[spelling.rows] = sign * (spelling.number("degrees") + minutes / 60 + seconds / 3600)
    return angles
