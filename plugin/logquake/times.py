"""Moments are milliseconds since the epoch inside the program, and ISO 8601 in UTC outside it."""

import re
import time
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from logquake_detectors.settings import DAY, HOUR, MINUTE, SECOND, parse_duration

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


def wall_clock() -> int:
    return time.time_ns() // 1_000_000


def to_datetime(moment: int) -> datetime:
    return _EPOCH + int(moment) * _MILLISECOND


def to_moment(when: datetime) -> int:
    return (when - _EPOCH) // _MILLISECOND


@lru_cache(4096)
def iso(moment: int) -> str:
    return to_datetime(moment).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def from_iso(text: str, zone: str = "UTC") -> int:
    when = datetime.fromisoformat(text)
    return to_moment(when if when.tzinfo else when.replace(tzinfo=ZoneInfo(zone)))


def parse_moment(text: str, now: int, zone: str = "UTC") -> int:
    """`now`, `now-28d`, a date, or a date and time; one without an offset is in `zone`."""
    try:
        if relative := re.fullmatch(r"now(?:([+-])(.+))?", text.strip()):
            sign, duration = relative.groups()
            return now + (0 if sign is None else parse_duration(duration) * int(f"{sign}1"))
        return from_iso(text.strip(), zone)
    except ValueError:
        raise ValueError(f"{text!r} is not a time; write 2026-03-02, 2026-03-02T10:00:00Z or now-7d") from None


def spoken(duration: int) -> str:
    """A duration as a person would round it: `40 s`, `12 min`, `3.5 h`, `2 days`."""
    if duration < 90 * SECOND:
        return f"{max(1, round(duration / SECOND))} s"
    if duration < 90 * MINUTE:
        return f"{round(duration / MINUTE)} min"
    if duration < 2 * DAY:
        return f"{round(duration / HOUR, 1):g} h"
    return f"{round(duration / DAY, 1):g} days"
