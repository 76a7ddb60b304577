"""Years for timestamps that have none, as in BSD syslog.

Days are counted on a calendar where every year has 366, so that 29 February has a place before its year is known.
"""

import calendar
from collections.abc import Sequence

import numpy as np

from logquake.files.stamps import Numbers
from logquake.times import to_datetime

_YEAR = 366
_BEFORE_MONTH = np.array([0, 0, 31, 60, 91, 121, 152, 182, 213, 244, 274, 305, 335])
_LEAP_DAY = 59
# Monthly files, joined newest first, step back by up to two months.
_NEAR = 62
# A file that was last written this soon after its last line has kept its own date; a copy has not.
_FRESH = 7


def day_of_year(month: Numbers, day: Numbers) -> Numbers:
    return np.asarray(_BEFORE_MONTH[month] + day - 1)


class Years:
    """The years of one file, given the days that it passes through, in order, and when it was last written."""

    def __init__(self, days: Numbers, written: int) -> None:
        self._cut = _first_day(days)
        self._previous = int(days[0])
        positions = self._positions(days)
        self._previous = int(days[0])
        self._start, self._end = int(positions.min()), int(positions.max())
        self._leap_turns = set((positions[days == _LEAP_DAY] // _YEAR).tolist())
        when = to_datetime(written)
        # One day of grace, since the log's zone may be ahead of UTC.
        self._written = when.year * _YEAR + int(_BEFORE_MONTH[when.month]) + when.day
        self._base = (self._written - self._end) // _YEAR

    @property
    def first(self) -> int:
        return self._span[0] // _YEAR

    def of(self, days: Numbers) -> Numbers:
        """The year of each of the next lines."""
        return self._base + self._positions(days) // _YEAR

    @property
    def _span(self) -> tuple[int, int]:
        return self._base * _YEAR + self._start, self._base * _YEAR + self._end

    def _positions(self, days: Numbers) -> Numbers:
        if self._cut is not None:
            return np.asarray(days + _YEAR * (days < self._cut))
        positions = self._previous + np.cumsum(_steps(np.r_[self._previous, days]))
        self._previous = int(positions[-1])
        return np.asarray(positions)

    @staticmethod
    def settle(files: Sequence["Years"], first_year: int | None) -> None:
        """Put files whose own dates say nothing next to the others, and start the earliest in `first_year`."""
        fresh = [file for file in files if file._written - file._span[1] <= _FRESH and file._fits(0)]
        placed = fresh or [max(files, key=lambda file: file._end - file._start)]
        start, end = min(file._span[0] for file in placed), max(file._span[1] for file in placed)
        waiting = [file for file in files if file not in placed]
        # Nearest first, so that a long chain of rotated files grows from both its ends.
        for file in sorted(waiting, key=lambda file: file._nearest(start, end)[0]):
            file._base = file._nearest(start, end)[1]
            start, end = min(start, file._span[0]), max(end, file._span[1])
        if first_year is not None:
            shift = first_year - start // _YEAR
        else:
            latest = min(0, (max(file._written for file in files) - end) // _YEAR)
            shift = next((s for s in range(latest, latest - 8, -1) if all(file._fits(s) for file in files)), latest)
        for file in files:
            file._base += shift

    def _fits(self, shift: int) -> bool:
        return all(calendar.isleap(self._base + shift + turn) for turn in self._leap_turns)

    def _nearest(self, start: int, end: int) -> tuple[int, int]:
        """By how many days this file must widen a span at the least, and the base year that does so."""
        bases = range(end // _YEAR + 1, start // _YEAR - 3, -1)
        widths = [max(end, base * _YEAR + self._end) - min(start, base * _YEAR + self._start) for base in bases]
        return min(widths) - (end - start), bases[widths.index(min(widths))]


def _steps(days: Numbers) -> Numbers:
    """From each day to the next, the shorter way round the year."""
    return np.asarray((np.diff(days) + _YEAR // 2) % _YEAR - _YEAR // 2)


def _first_day(days: Numbers) -> int | None:
    """The day on which a log of under a year starts, or None if it moves in small steps that can be followed."""
    steps = _steps(days)
    if (np.abs(steps) <= _NEAR).all():
        return None
    onward = np.cumsum(np.r_[0, np.where(steps < -_NEAR, steps + _YEAR, steps)])
    if onward.max() - onward.min() < _YEAR - _NEAR:
        return int(days[onward.argmin()])
    # In no order at all: it starts after the longest stretch of the year that it does not touch.
    seen = np.unique(days)
    return int(seen[np.diff(np.r_[seen[-1] - _YEAR, seen]).argmax()])
