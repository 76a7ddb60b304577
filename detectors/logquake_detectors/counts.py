"""The one currency of the detectors: how many messages of a type an entity sent at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from logquake_detectors.arrays import Bools, Indices, Ints, State


@dataclass(frozen=True)
class Counts:
    """Rows sorted by time, in milliseconds since the epoch. A row may repeat another's time, type and entity."""

    time: Ints
    type: Indices
    entity: Indices
    count: Ints

    @classmethod
    def of(
        cls,
        time: ArrayLike = (),
        type: ArrayLike | None = None,
        entity: ArrayLike | None = None,
        count: ArrayLike | None = None,
    ) -> "Counts":
        """Rows in any order. A missing type or entity is 0 and a missing count is 1."""
        times = np.asarray(time, np.int64)
        rows = cls(
            times,
            np.zeros(len(times), np.int32) if type is None else np.asarray(type, np.int32),
            np.zeros(len(times), np.int32) if entity is None else np.asarray(entity, np.int32),
            np.ones(len(times), np.int64) if count is None else np.asarray(count, np.int64),
        )
        if not len(times) == len(rows.type) == len(rows.entity) == len(rows.count):
            raise ValueError("times, types, entities and counts must have the same length")
        return rows if np.all(times[:-1] <= times[1:]) else rows.take(np.argsort(times, kind="stable"))

    @classmethod
    def join(cls, parts: Sequence["Counts"]) -> "Counts":
        if len(parts) <= 1:
            return parts[0] if parts else cls.of()
        return cls.of(*(np.concatenate([getattr(p, name) for p in parts]) for name in cls.__dataclass_fields__))

    def __len__(self) -> int:
        return len(self.time)

    @property
    def total(self) -> int:
        return int(self.count.sum())

    def take(self, rows: slice | Ints | Bools) -> "Counts":
        return Counts(self.time[rows], self.type[rows], self.entity[rows], self.count[rows])

    def between(self, start: int, end: int) -> "Counts":
        """A view of the rows in [start, end)."""
        first, last = np.searchsorted(self.time, (start, end))
        return self.take(slice(first, last))

    def save(self) -> State:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @classmethod
    def load(cls, state: State) -> "Counts":
        return cls(**state)
