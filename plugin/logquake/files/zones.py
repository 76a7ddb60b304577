"""From the time on a wall clock to UTC, across the hours that a clock change repeats or leaves out."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from logquake.files.stamps import Numbers
from logquake_detectors.settings import DAY, MINUTE

# Lines are often seconds out of order; a step back of this much within a repeated hour is the clock's.
_SET_BACK = 10 * MINUTE


class WallClock:
    """Follows one file, in the order of its lines."""

    def __init__(self, zone: str) -> None:
        self._zone = ZoneInfo(zone)
        self._latest: dict[int, int] = {}
        self._set_back: set[int] = set()
        self.repeated = False
        """Some time fell in an hour that the clock showed twice."""
        self.missing = False
        """Some time fell in an hour that the clock left out."""

    def to_utc(self, local: Numbers) -> Numbers:
        if self._zone.key == "UTC":
            return local
        days, day_of = np.unique(local // DAY, return_inverse=True)
        before = np.array([self._offset(day * DAY - MINUTE) for day in days.tolist()], np.int64)
        after = np.array([self._offset((day + 1) * DAY, fold=1) for day in days.tolist()], np.int64)
        offsets = before[day_of]
        for changing in np.flatnonzero(before != after):
            rows = np.flatnonzero(day_of == changing)
            offsets[rows] = self._on_day_of_change(int(days[changing]), local[rows])
        return np.asarray(local - offsets)

    def _on_day_of_change(self, day: int, local: Numbers) -> Numbers:
        minutes, minute_of = np.unique(local // MINUTE, return_inverse=True)
        first, second = (
            np.array([self._offset(minute * MINUTE, fold) for minute in minutes.tolist()], np.int64)[minute_of]
            for fold in (0, 1)
        )
        self.missing |= bool((first < second).any())
        twice = np.flatnonzero(first > second)
        if len(twice):
            self.repeated = True
            latest = np.maximum.accumulate(np.maximum(local[twice], self._latest.get(day, local[twice[0]])))
            again = np.logical_or.accumulate(local[twice] < latest - _SET_BACK) | (day in self._set_back)
            first[twice[again]] = second[twice[again]]
            self._latest[day] = int(latest[-1])
            if again[-1]:
                self._set_back.add(day)
        return first

    def _offset(self, local: int, fold: int = 0) -> int:
        wall = (datetime(1970, 1, 1) + timedelta(milliseconds=local)).replace(fold=fold)
        return (self._zone.utcoffset(wall) or timedelta()) // timedelta(milliseconds=1)
