"""A sparse tensor of counts: TriMine's X."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict

import numpy as np
import polars as pl
from numpy.typing import NDArray

from logquake_detectors.arrays import Bools, Floats, Indices, Ints

_MANY = 100_000
"""Polars sorts so many keys up to three times as fast as NumPy."""


class SavedCells(TypedDict):
    index: Indices
    count: Ints
    quantum: int


@dataclass(frozen=True)
class Cells:
    """The non-zero cells. Mode 0 is the tick, mode 1 the object, and any further ones are actors."""

    index: Indices
    """By mode, then by cell."""
    count: Ints
    quantum: int = 1
    """After thinning, how many records the lightest cells stand for. Heavier cells kept their counts."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "index", np.ascontiguousarray(self.index))

    @classmethod
    def of(cls, columns: Sequence[NDArray[np.integer]], count: Ints, quantum: int = 1) -> "Cells":
        """Sorts the rows and sums equal ones."""
        if not len(count):
            return cls(np.zeros((len(columns), 0), np.int32), np.zeros(0, np.int64), quantum)
        shape = [int(column.max()) + 1 for column in columns]
        size, row_bits = math.prod(shape), len(count).bit_length()
        if size.bit_length() + row_bits > 63:
            order = np.lexsort(tuple(columns)[::-1])
            index = np.array([column[order] for column in columns], np.int32)
            firsts = np.flatnonzero(np.r_[True, (index[:, 1:] != index[:, :-1]).any(axis=0)])
            return cls(index[:, firsts], np.add.reduceat(count[order], firsts), quantum)
        key = columns[0].astype(np.int64)
        for column, length in zip(columns[1:], shape[1:], strict=True):
            key *= length
            key += column
        if size <= 4 * len(count):
            sums = np.bincount(key, count, size)
            key = np.flatnonzero(sums)
            return cls(np.array(np.unravel_index(key, shape), np.int32), sums[key].astype(np.int64), quantum)
        # Sorting the row numbers along inside the keys is several times faster than an argsort.
        key <<= row_bits
        key |= np.arange(len(key))
        key = pl.Series(key).sort().to_numpy(writable=True) if len(key) > _MANY else np.sort(key)
        order = key & ((1 << row_bits) - 1)
        key >>= row_bits
        firsts = np.flatnonzero(np.r_[True, key[1:] != key[:-1]])
        rows = order[firsts]
        index = np.array([column[rows] for column in columns], np.int32)
        return cls(index, np.add.reduceat(count[order], firsts), quantum)

    @classmethod
    def join(cls, parts: Sequence["Cells"]) -> "Cells":
        index = np.concatenate([part.index for part in parts], axis=1)
        return cls.of(list(index), np.concatenate([part.count for part in parts]), max(p.quantum for p in parts))

    def __len__(self) -> int:
        return len(self.count)

    @property
    def total(self) -> int:
        return int(self.count.sum())

    def take(self, cells: slice | Ints | Bools) -> "Cells":
        if isinstance(cells, np.ndarray) and cells.dtype == np.bool_:
            cells = np.flatnonzero(cells)
        return Cells(
            self.index[:, cells] if isinstance(cells, slice) else self.index.take(cells, 1),
            self.count[cells],
            self.quantum,
        )

    def onto(self, *modes: int) -> "Cells":
        """Summed over the other modes."""
        return Cells.of([self.index[mode] for mode in modes], self.count, self.quantum)

    def sums(self, mode: int, length: int) -> Floats:
        return np.bincount(self.index[mode], self.count, length).astype(np.float64)

    def thinned(self, most: int) -> "Cells":
        """About `most` cells at most, with every sum right on average (threshold sampling).

        A cell lighter than the threshold is raised to it or dropped. The seed comes from the cells, so that a second
        thinning draws afresh.
        """
        if len(self) <= most:
            return self
        threshold = self.total / most
        for _ in range(12):
            heavy = self.count[self.count >= threshold]
            lower = (self.total - int(heavy.sum())) / max(1, most - len(heavy))
            if lower > 0.98 * threshold:
                break
            threshold = lower
        quantum = max(2, math.ceil(threshold))
        random = np.random.default_rng([len(self), self.total])
        kept = self.take(random.random(len(self), np.float32) * quantum < self.count)
        return Cells(kept.index, np.maximum(kept.count, quantum), max(quantum, self.quantum))

    def records(self, most: int) -> "Cells":
        """A sample of about `most` independent records at most; its counts are not scaled back up."""
        share = min(1 / self.quantum, most / max(1, self.total))
        if share >= 1:
            return self
        random = np.random.default_rng([len(self), self.total, most])
        count = (self.count * share + random.random(len(self))).astype(np.int64)
        return Cells(self.index, count).take(count > 0)

    def save(self) -> SavedCells:
        return self._saved.copy()

    @cached_property
    def _saved(self) -> SavedCells:
        """Weeks of cells are saved after every step, so they are marked as unchanging."""
        index, count = self.index.view(), self.count.view()
        index.flags.writeable = count.flags.writeable = False
        return {"index": index, "count": count, "quantum": self.quantum}

    @classmethod
    def load(cls, state: SavedCells) -> "Cells":
        return cls(**state)
