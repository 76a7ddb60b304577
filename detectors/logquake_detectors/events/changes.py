"""Calibrated change points: a Poisson likelihood ratio over all types, searched on intervals of every dyadic length."""

from bisect import bisect_right, insort

import numpy as np

from logquake_detectors.arrays import Floats, Indices, Ints
from logquake_detectors.compiled import kernel


def change_points(bins: Ints, types: Indices, counts: Floats) -> list[int]:
    """The bins at which the rate of any type changes. Entries are sorted by bin.

    For clumped messages, divide the counts by their dispersion first.
    """
    if not len(bins) or bins[0] == bins[-1]:
        return []
    origin, length = int(bins[0]), int(bins[-1] - bins[0]) + 1
    offsets = np.searchsorted(bins, np.arange(origin, origin + length + 1))
    columns = np.unique(types, return_inverse=True)[1]
    kinds = int(columns.max()) + 1
    weights = np.array(counts, np.float64)
    risk = np.log(length) + 7

    def splits(starts: Ints, ends: Ints) -> list[tuple[int, int, int]]:
        """The significant splits with their intervals, strongest first."""
        where, gain, present = np.zeros(len(starts), np.int64), np.zeros(len(starts)), np.zeros(len(starts))
        best_splits(offsets, columns, weights, kinds, starts, ends, where, gain, present)
        # The tail of a chi-square; a sparse type adds up to log 2 by chance, not 1/2.
        margin = gain - (0.7 * present + np.sqrt(present * risk) + risk)
        order = np.argsort(-margin, kind="stable")[: np.count_nonzero(margin > 0)]
        return list(zip(where[order].tolist(), starts[order].tolist(), ends[order].tolist(), strict=True))

    edges = [0, length]
    found = splits(*_seeded_intervals(length))
    while found:
        for point, start, end in found:
            if edges[bisect_right(edges, start)] >= end:
                insort(edges, point)
        found = splits(np.array(edges[:-1]), np.array(edges[1:]))
    # A point found among other changes is placed again between its neighbours, or dropped.
    kept = [0]
    for following in edges[2:]:
        kept += [point for point, _, _ in splits(np.array(kept[-1:]), np.array([following]))]
    return [origin + point for point in kept[1:]]


def _seeded_intervals(length: int) -> tuple[Ints, Ints]:
    sizes = [2**power for power in range(1, (length - 1).bit_length() + 1)]
    starts = [np.arange(0, length - size // 2, size // 2) for size in sizes]
    ends = [np.minimum(start + size, length) for start, size in zip(starts, sizes, strict=True)]
    return np.concatenate(starts), np.concatenate(ends)


@kernel
def best_splits(
    offsets: Ints,
    types: Ints,
    counts: Floats,
    kinds: int,
    starts: Ints,
    ends: Ints,
    where: Ints,
    gain: Floats,
    present: Floats,
) -> None:
    """For each interval of bins: the best split, its log likelihood ratio, and the number of types in it."""
    total, left, term = np.zeros(kinds), np.zeros(kinds), np.zeros(kinds)
    for interval in range(len(starts)):
        start, end = starts[interval], ends[interval]
        everything = 0.0
        for cell in range(offsets[start], offsets[end]):
            present[interval] += total[types[cell]] == 0
            total[types[cell]] += counts[cell]
            everything += counts[cell]
        if everything == 0:
            continue
        so_far = terms = 0.0
        for split in range(start + 1, end):
            for cell in range(offsets[split - 1], offsets[split]):
                kind = types[cell]
                left[kind] += counts[cell]
                so_far += counts[cell]
                share = left[kind] / total[kind]
                new = 0.0
                if 0 < share < 1 - 1e-12:
                    new = total[kind] * (share * np.log(share) + (1 - share) * np.log(1 - share))
                terms += new - term[kind]
                term[kind] = new
            part = (split - start) / (end - start)
            ratio = terms - so_far * np.log(part) - (everything - so_far) * np.log(1 - part)
            if ratio > gain[interval]:
                gain[interval], where[interval] = ratio, split
        for cell in range(offsets[start], offsets[end]):
            total[types[cell]] = left[types[cell]] = term[types[cell]] = 0.0
