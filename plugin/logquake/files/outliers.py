"""Lone timestamps far from all others: one line from an unset clock must not stretch a day's log over decades."""

import numpy as np

from logquake.files.stamps import Flags, Numbers
from logquake_detectors.settings import DAY

_BIN = 30 * DAY
_GAP = 13
_RARE = 0.01


class Era:
    """The months that the input has been seen to cover."""

    def __init__(self) -> None:
        self._bins: set[int] = set()

    def strays(self, times: Numbers) -> Flags:
        """Which times lie over a year from the rest, and are either very few or in 1970."""
        bins = times // _BIN
        counts = np.bincount(bins)
        present = np.flatnonzero(counts)
        known = np.array(sorted(self._bins.union(present.tolist())), np.int64)
        groups = np.split(known, np.flatnonzero(np.diff(known) > _GAP) + 1)
        sizes = [int(counts[group[group < len(counts)]].sum()) for group in groups]
        stray = np.zeros(len(counts), np.bool_)
        for group, size in zip(groups, sizes, strict=True):
            if len(groups) > 1 and self._bins.isdisjoint(group.tolist()):
                rare = size <= max(1, _RARE * len(times)) and max(sizes) >= 5 * size
                if rare or group[-1] < _GAP:
                    stray[group[group < len(counts)]] = True
        self._bins.update(present[~stray[present]].tolist())
        return stray[bins]
