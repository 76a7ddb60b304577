"""What every group of settings shares: frozen, strict about keys, and durations such as `15m`."""

import re
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, WithJsonSchema

SECOND = 1_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY

_UNITS = {"w": WEEK, "d": DAY, "h": HOUR, "m": MINUTE, "s": SECOND, "ms": 1}
_PART = r"(\d{1,12})(ms|[wdhms])"


def parse_duration(value: object) -> int:
    """Milliseconds in `90s`, `15m` or `1h30m`. A bare number other than 0 is refused: its unit would be a guess."""
    text = str(value).strip()
    if text == "0":
        return 0
    if not re.fullmatch(f"(?:{_PART})+", text):
        raise ValueError(f"{text!r} is not a duration; write a number and a unit, such as 30s, 15m, 2h or 7d")
    return sum(int(number) * _UNITS[unit] for number, unit in re.findall(_PART, text))


def format_duration(milliseconds: int) -> str:
    """The inverse of `parse_duration`, in the largest unit up to days that divides the value."""
    unit = next(unit for unit in ("d", "h", "m", "s", "ms") if milliseconds % _UNITS[unit] == 0)
    return f"{milliseconds // _UNITS[unit]}{unit}" if milliseconds else "0s"


Duration = Annotated[
    int,
    BeforeValidator(parse_duration),
    PlainSerializer(format_duration, return_type=str),
    WithJsonSchema({"type": "string", "format": "duration"}),
]
"""Written as text (`"15m"`), held as milliseconds."""


class Settings(BaseModel):
    """A group of settings. The docstring under a field is its entry in the manual."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, defer_build=True)
