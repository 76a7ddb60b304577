"""Units of time, and where each falls in the local day and week."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from logquake_detectors.settings import DAY, HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
# Python's calendar ends in the years 1 and 9999.
_EARLIEST, _LATEST = -719_000 * DAY, 2_932_000 * DAY


@dataclass(frozen=True, slots=True)
class Unit:
    index: int
    start: int
    end: int
    local: int
    """The start as the local clock shows it, in milliseconds since 1970."""


class Clock:
    """Units of up to an hour are cut in UTC. Longer ones are cut by the local clock, so that a change of the clock
    does not move a peak into the next unit; the unit that holds the change is longer or shorter."""

    def __init__(self, length: int, timezone: str) -> None:
        self.length = length
        self._zone = ZoneInfo(timezone)

    def local(self, moment: int) -> int:
        when = _EPOCH + min(max(moment, _EARLIEST), _LATEST) * _MILLISECOND
        return moment + (when.astimezone(self._zone).utcoffset() or timedelta()) // _MILLISECOND

    def unit(self, index: int) -> Unit:
        start = self._edge(index)
        local = index * self.length if self.length > HOUR else self.local(start)
        return Unit(index, start, self._edge(index + 1), local)

    def at(self, moment: int) -> Unit:
        index = (self.local(moment) if self.length > HOUR else moment) // self.length
        while self._edge(index) > moment:
            index -= 1
        while self._edge(index + 1) <= moment:
            index += 1
        return self.unit(index)

    def units(self, duration: int, least: int = 1, most: int = 1 << 40) -> int:
        """How many units make up a duration, kept within bounds."""
        return max(least, min(most, duration // self.length))

    def _edge(self, index: int) -> int:
        wall = index * self.length
        if self.length <= HOUR:
            return wall
        when = (_EPOCH + min(max(wall, _EARLIEST), _LATEST) * _MILLISECOND).replace(tzinfo=self._zone)
        return wall - (when.utcoffset() or timedelta()) // _MILLISECOND
