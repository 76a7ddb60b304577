"""How files are read."""

from typing import Annotated, Literal

import polars as pl
from pydantic import AfterValidator, Field

from logquake_detectors.settings import Settings


def _pattern(pattern: str) -> str:
    try:
        groups = pl.Series([""]).str.extract_groups(pattern).struct.fields
    except pl.exceptions.PolarsError as error:
        reason = next((line for line in str(error).splitlines() if line.startswith("error: ")), "error: too large")
        raise ValueError(f"not a regular expression ({reason.removeprefix('error: ')})") from None
    if all(group.isdigit() for group in groups):
        raise ValueError(r"names no group; write it like ^(?P<time>\S+) (?P<host>\S+) (?P<message>.*)")
    return pattern


def _encoding(name: str) -> str:
    try:
        b"\xff\n".decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding; use a name such as cp1252, cp1251 or shift_jis") from None
    return name


class InputSettings(Settings):
    """How files are read."""

    year: int | None = Field(None, ge=1970, le=2099)
    """The year of the earliest line, where timestamps have none. Otherwise it follows from the file's date."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as `01/02/03`, where the dates themselves do not show it."""
    pattern: Annotated[str, AfterValidator(_pattern)] | None = None
    """A regular expression for a line; its named groups (`time`, `message`, `level`, `host`, ...) are the fields."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """The encoding of files that have no byte-order mark, such as `cp1250`. Otherwise UTF-8, or a stated guess."""
