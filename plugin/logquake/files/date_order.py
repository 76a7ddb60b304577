"""Which of day, month and year comes first in a date such as 01/02/03."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from logquake.files.stamps import ABSENT, Numbers, Order, days_since_epoch, parts_of
from logquake.times import to_datetime
from logquake_detectors.settings import DAY

SPOKEN = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Guess:
    order: Order
    rivals: tuple[Order, ...]
    """Other orders that also give real dates."""
    fits: bool
    """Every date is real in this order."""


def guess_order(stamps: pl.Series, written: int) -> Guess:
    """The order that gives real dates; of several, the one whose dates lie together and just before `written`."""
    example = stamps[0]
    orders: list[Order] = ["mdy", "dmy", "ymd"] if "/" in example else ["dmy", "mdy", "ymd"]
    if parts_of(stamps.head(1)).year[0] == ABSENT:
        orders = ["mdy", "dmy"]
    readings: dict[Order, Numbers] = {}
    for order in orders:
        parts = parts_of(stamps, order)
        valid = parts.valid
        year = np.where(parts.year == ABSENT, to_datetime(written).year, parts.year)[valid]
        days = days_since_epoch(year, parts.month[valid], parts.day[valid])
        if not any(np.array_equal(days, other) for other in readings.values()):
            readings[order] = days
    most = max(map(len, readings.values()))
    if not most:
        return Guess(orders[0], (), fits=False)
    readings = {order: days for order, days in readings.items() if len(days) == most}
    tightest = min(np.ptp(days) for days in readings.values())

    def doubt(order: Order) -> tuple[bool, bool, bool, int]:
        age = written // DAY - int(readings[order].max())
        return bool(np.ptp(readings[order]) > 3 * tightest), age < -1, age > 7, abs(age) // 730

    best = min(readings, key=doubt)
    return Guess(best, tuple(order for order in readings if order != best), fits=most == len(stamps))
