"""Rows summed by time bin and type: the sparse table on which all later steps work."""

from dataclasses import dataclass

import numpy as np

from logquake_detectors.arrays import Bools, Floats, Indices, Ints
from logquake_detectors.compiled import kernel


@dataclass(frozen=True)
class Cells:
    """One entry for each bin and type with messages, in the order of bins."""

    bin: Ints
    type: Indices
    count: Floats
    before: Floats
    """The same type's count in the bin before."""

    @classmethod
    def of(cls, times: Ints, types: Indices, counts: Ints, width: int) -> "Cells":
        """Bin `b` covers the times from `b * width`. Times must be sorted."""
        size = len(times)
        # Pages that are never written take no memory, so room for every row costs nothing.
        out = np.empty(size, np.int64), np.empty(size, np.int32), np.empty(size), np.empty(size)
        used = _gather(_plain(times), _plain(types), _plain(counts), width, int(types.max(initial=0)) + 1, *out)
        return cls(out[0][:used], out[1][:used], out[2][:used], out[3][:used])

    def __len__(self) -> int:
        return len(self.bin)

    def coarser(self, factor: int, counts: Floats | None = None) -> "Cells":
        """The sums of `counts`, or else of the cells' own, over `factor` bins at a time."""
        return Cells.of(self.bin, self.type, (self.count if counts is None else counts).astype(np.int64), factor)

    def take(self, which: slice | Bools | Ints) -> "Cells":
        return Cells(self.bin[which], self.type[which], self.count[which], self.before[which])

    def between(self, first: int, end: int) -> "Cells":
        return self.take(slice(*np.searchsorted(self.bin, (first, end))))


def _plain(array: np.ndarray) -> np.ndarray:
    """A contiguous read-only view, so that the kernel is compiled for one kind of array only."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


@kernel
def _gather(
    times: Ints,
    types: Indices,
    counts: Ints,
    width: int,
    kinds: int,
    bins_out: Ints,
    types_out: Indices,
    counts_out: Floats,
    before_out: Floats,
) -> int:
    newest = np.full(kinds, -1, np.int64)
    used = opened = previous = 0
    current = edge = 0
    for row in range(len(times)):
        if row == 0 or times[row] >= edge:
            following = times[row] // width
            previous = opened if following == current + 1 else used
            opened, current, edge = used, following, (following + 1) * width
        if counts[row] <= 0:
            continue
        cell = newest[types[row]]
        if cell >= opened:
            counts_out[cell] += counts[row]
        else:
            bins_out[used], types_out[used], counts_out[used] = current, types[row], counts[row]
            before_out[used] = counts_out[cell] if cell >= previous else 0.0
            newest[types[row]] = used
            used += 1
    return used
