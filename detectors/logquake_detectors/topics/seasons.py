"""Where each tick falls in the local day and week, and means over ticks that fall alike."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from logquake_detectors.arrays import Bools, Floats, Ints
from logquake_detectors.settings import DAY, HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EPOCH_WEEKDAY = 3
_LATEST = 253_402_000_000_000  # datetime ends with the year 9999


@dataclass(frozen=True)
class Calendar:
    """Covers the past and the future of one fit. With units of several days there is one slot and no season."""

    unit: int
    slot: Ints
    """By tick, its place in the week."""
    weekend: Bools
    """By day of the week."""

    @classmethod
    def of(cls, unit: int, ticks: range, zone: str, total: Floats, known: Bools) -> "Calendar":
        """Days begin at the quietest time, and the weekend is the two days that differ most from the rest.

        So logs stamped in UTC get the days of the people who cause them.
        """
        if unit > DAY:
            return cls(unit, np.zeros(len(ticks), np.int64), np.zeros(1, np.bool_))
        per_day = DAY // unit
        middles = np.arange(ticks.start, ticks.stop) * unit + unit // 2
        quarters, quarter_of = np.unique(middles // (HOUR // 4), return_inverse=True)
        offsets = np.array([_offset(quarter * (HOUR // 4), ZoneInfo(zone)) for quarter in quarters.tolist()])
        local = (middles + offsets[quarter_of]) // unit + _EPOCH_WEEKDAY * per_day
        seen, roots = local[: len(total)][known], np.sqrt(total[known])

        daily = np.bincount(seen % per_day, roots, per_day) / np.maximum(1, np.bincount(seen % per_day, None, per_day))
        quietest = int(_smoothed(daily[None], per_day // 8).argmin())
        shift = quietest if quietest <= per_day // 2 else quietest - per_day
        slot = (local - shift) % (7 * per_day)

        def misfit(first: int) -> float:
            past = slot[: len(total)][known]
            group = past % per_day + per_day * ((past // per_day - first) % 7 < 2)
            means = np.bincount(group, roots) / np.maximum(1, np.bincount(group))
            return float(((roots - means[group]) ** 2).sum()) * (0.7 if first == 5 else 1)

        first = min((5, 4, 6), key=misfit) if len(total) >= 13 * per_day else 5
        return cls(unit, slot, (np.arange(7) - first) % 7 < 2)

    @property
    def per_day(self) -> int:
        return max(1, DAY // self.unit)

    @property
    def per_week(self) -> int:
        return self.per_day * len(self.weekend)

    @cached_property
    def weekday(self) -> Ints:
        return self.slot // self.per_day

    def by_slot(self, values: Floats) -> Floats:
        """Sums of series that start at tick 0, by series, day of the week and time of day."""
        sums = np.zeros((len(values), self.per_week))
        slot = self.slot[: values.shape[1]]
        edges = [0, *(np.flatnonzero(np.diff(slot) != 1) + 1).tolist(), len(slot)]
        for start, stop in pairwise(edges):
            sums[:, slot[start] : slot[start] + stop - start] += values[:, start:stop]
        return sums.reshape(len(values), -1, self.per_day)


class Profiles:
    """Seasonal means of some series, each by series and slot. Where one has no data, a coarser one stands in.

    `exposure` is 0 for a tick to leave out, and otherwise the level of the series at that tick.
    """

    def __init__(self, counts: Floats, exposure: Floats, calendar: Calendar) -> None:
        sums, seen = calendar.by_slot(np.where(exposure > 0, counts, 0)), calendar.by_slot(exposure)
        flat = _ratio(sums.sum(axis=(1, 2), keepdims=True), seen.sum(axis=(1, 2), keepdims=True), 0.0)
        daily = _ratio(sums.sum(axis=1, keepdims=True), seen.sum(axis=1, keepdims=True), flat)
        workweek = np.empty_like(sums)
        for days in (calendar.weekend, ~calendar.weekend):
            workweek[:, days] = _ratio(sums[:, days].sum(axis=1)[:, None], seen[:, days].sum(axis=1)[:, None], daily)
        day_factor = _ratio(sums.sum(axis=2, keepdims=True), (workweek * seen).sum(axis=2, keepdims=True), 1.0)

        def by_slot(profile: Floats) -> Floats:
            return np.broadcast_to(profile, sums.shape).reshape(len(sums), -1)

        self.flat, self.daily, self.workweek = by_slot(flat), by_slot(daily), by_slot(workweek)
        self.weekday = by_slot(workweek * day_factor)
        self.same_slot = by_slot(_ratio(sums, seen, workweek))
        self.smooth = _smoothed(self.workweek, max(1, calendar.per_day // 24))


def _ratio(above: Floats, below: Floats, otherwise: Floats | float) -> Floats:
    return np.where(below > 0, above / np.maximum(below, 1e-300), otherwise)


def _smoothed(profile: Floats, reach: int) -> Floats:
    """A moving mean around the circle, with the two ends of the window at half weight."""
    if not reach:
        return profile
    sums = np.pad(profile, ((0, 0), (reach + 1, reach)), mode="wrap").cumsum(axis=1)
    windows = sums[:, 2 * reach :] - sums[:, : -2 * reach]
    smoothed: Floats = np.maximum(0, windows[:, 1:] + windows[:, :-1]) / (4 * reach)
    return smoothed


def _offset(moment: int, zone: ZoneInfo) -> int:
    offset = (_EPOCH + timedelta(milliseconds=min(max(moment, 0), _LATEST))).astimezone(zone).utcoffset()
    return (offset or timedelta()) // timedelta(milliseconds=1)
