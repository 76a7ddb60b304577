"""Counts that also say how things went: the level, status and duration of the messages in each row."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from logquake_detectors.arrays import Bools, Indices, Ints, State
from logquake_detectors.counts import Counts

DEBUG, INFO, WARNING, ERROR, FATAL = range(5)
LEVELS = ("debug", "info", "warning", "error", "fatal")
UNSTATED = -1
"""In `level`, `status` and `duration`: the messages did not say."""

BINS_PER_DOUBLING = 2
DURATION_BINS = 76
"""Bin b holds the durations from 2 ** (b / 2) microseconds; the last also holds all that are over two days."""


@dataclass(frozen=True)
class Outcomes:
    """Rows sorted by time. Summed over level, status and duration, they are the `Counts` of the same messages."""

    time: Ints
    type: Indices
    entity: Indices
    count: Ints
    level: NDArray[np.int8]
    status: NDArray[np.int16]
    """An HTTP status; a gRPC status is counted as its HTTP equivalent."""
    duration: NDArray[np.int8]
    """A bin of `duration_bins`."""

    @classmethod
    def unstated(cls, counts: Counts) -> "Outcomes":
        small, wide = np.full(len(counts), UNSTATED, np.int8), np.full(len(counts), UNSTATED, np.int16)
        return cls(counts.time, counts.type, counts.entity, counts.count, small, wide, small)

    @classmethod
    def join(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        if len(parts) <= 1:
            return parts[0] if parts else cls.unstated(Counts.of())
        rows = cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))
        return rows if np.all(rows.time[:-1] <= rows.time[1:]) else rows.take(np.argsort(rows.time, kind="stable"))

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: slice | Ints | Bools) -> "Outcomes":
        columns = (getattr(self, column.name) for column in fields(self))
        numbered = isinstance(rows, np.ndarray) and rows.dtype != np.bool_
        return Outcomes(*(values.take(rows) if numbered else values[rows] for values in columns))

    def put(self, row: int, other: "Outcomes") -> None:
        """Write `other` over the rows from `row` on."""
        for column in fields(self):
            getattr(self, column.name)[row : row + len(other)] = getattr(other, column.name)

    def between(self, start: int, end: int) -> "Outcomes":
        """A view of the rows in [start, end)."""
        return self.take(slice(*np.searchsorted(self.time, (start, end))))

    def counts(self) -> Counts:
        """The same messages, with neighbouring rows that differ only in their outcome made one."""
        differs = self.time[1:] != self.time[:-1]
        for values in (self.type, self.entity):
            differs |= values[1:] != values[:-1]
        if differs.all():
            return Counts(self.time, self.type, self.entity, self.count)
        first = np.flatnonzero(np.r_[True, differs])
        return Counts(self.time[first], self.type[first], self.entity[first], np.add.reduceat(self.count, first))

    def save(self) -> State:
        return {column.name: getattr(self, column.name) for column in fields(self)}

    @classmethod
    def load(cls, state: State) -> "Outcomes":
        return cls(**state)


def duration_bins(nanoseconds: Ints) -> NDArray[np.int8]:
    """The bin of each duration; `UNSTATED` for a negative one."""
    bins = np.floor(BINS_PER_DOUBLING * np.log2(np.maximum(nanoseconds, 1_000) / 1_000))
    return np.where(nanoseconds < 0, UNSTATED, np.minimum(bins, DURATION_BINS - 1)).astype(np.int8)


def bin_milliseconds(bin: float) -> float:
    """The duration in the middle of a bin."""
    return float(2 ** ((bin + 0.5) / BINS_PER_DOUBLING) / 1_000)
