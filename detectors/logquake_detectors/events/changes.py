"""Calibrated change points: a Poisson likelihood ratio over all types, searched at every dyadic scale.

A cheap contrast of neighbouring blocks proposes intervals in time linear in the entries; the exact ratio decides.
"""

from bisect import bisect_right, insort
from itertools import pairwise
from math import log

import numpy as np

from logquake_detectors.arrays import Floats, Indices, Ints
from logquake_detectors.compiled import kernel


def change_points(bins: Ints, types: Indices | Ints, counts: Floats) -> list[int]:
    """The bins at which the rate of any type changes. There is one entry for a bin and type, sorted by bin.

    For clumped messages, divide the counts by their dispersion first.
    """
    if not len(bins) or bins[0] == bins[-1]:
        return []
    origin, length = int(bins[0]), int(bins[-1] - bins[0]) + 1
    numbers = np.cumsum(np.bincount(types) > 0) - 1
    table = np.searchsorted(bins, np.arange(origin, origin + length + 1)), numbers[types], np.array(counts, np.float64)
    kinds, risk = int(numbers[-1]) + 1, log(length) + 5

    def split(start: int, end: int, first: int, last: int) -> int | None:
        point, ratio, freedom, single = best_split(*table, kinds, start, end, max(first, start + 1), min(last, end - 1))
        # Many types change a little (Wilson and Hilferty's chi-square quantile), or one changes a lot.
        spread = 2 / (9 * max(1.0, freedom))
        many = ratio > max(1.0, freedom) / 2 * (1 - spread + (2 * (risk - 2) * spread) ** 0.5) ** 3
        return point if many or single > risk + log(1 + freedom) else None

    leeway: dict[int, int] = {}
    waiting = [(0, length)]
    while waiting:
        low, high = waiting.pop()
        edges = [low, high]
        # A second look is for weak changes that a strong one close by had hidden, and those need wide blocks.
        finest = 1 if high - low == length else max(1, (high - low) // 32)
        # The narrowest intervals come first, since they are the least likely to hold two changes.
        for width, _, middle in sorted(contrasts(*table, kinds, low, high, finest, risk / 5)):
            if edges[bisect_right(edges, max(low, middle - width))] >= min(high, middle + width):
                at = bisect_right(edges, middle)
                start, end = max(edges[at - 1], middle - 3 * width), min(edges[at], middle + 3 * width)
                if (point := split(start, end, middle - width, middle + width)) is not None:
                    insort(edges, point)
                    leeway[point] = 2 * width
        if len(edges) > 2:
            waiting += [(start, end) for start, end in pairwise(edges) if end - start > 1]
    # A point found among other changes is placed again between its neighbours, or dropped.
    kept = [0]
    for point, following in pairwise([*sorted(leeway), length]):
        if (placed := split(kept[-1], following, point - leeway[point], point + leeway[point])) is not None:
            kept.append(placed)
    return [origin + point for point in kept[1:]]


@kernel
def contrasts(
    offsets: Ints, types: Ints, counts: Floats, kinds: int, start: int, end: int, width: int, risk: float
) -> list[tuple[int, float, int]]:
    """Neighbouring blocks that differ, from `width` bins up: their width, minus their chi-square, their border."""
    found = []
    size = offsets[end] - offsets[start]
    bounds, kind, count = np.empty(end - start + 1, np.int64), np.empty(size, np.int64), np.empty(size)
    blocks = _merge(offsets[start:], types, counts, kinds, end - start, width, bounds, kind, count)
    held = np.zeros(kinds)
    while blocks > 1:
        for block in range(blocks - 1):
            left = right = shared = 0.0
            for cell in range(bounds[block], bounds[block + 1]):
                held[kind[cell]] = count[cell]
                left += count[cell]
            freedom = bounds[block + 1] - bounds[block]
            for cell in range(bounds[block + 1], bounds[block + 2]):
                other = held[kind[cell]]
                right += count[cell]
                shared += other * count[cell] / (other + count[cell])
                freedom += other == 0
            for cell in range(bounds[block], bounds[block + 1]):
                held[kind[cell]] = 0.0
            # The last block may be short.
            ratio = min(1.0, (end - start) / width - block - 1)
            square = left * ratio + right / ratio - shared * (1 + ratio) ** 2 / ratio
            if square > freedom + 2 * (freedom * risk) ** 0.5 + 2 * risk:
                found.append((width, -square, start + (block + 1) * width))
        blocks, width = _merge(bounds, kind, count, kinds, blocks, 2, bounds, kind, count), 2 * width
    return found


@kernel
def _merge(
    offsets: Ints,
    types: Ints,
    counts: Floats,
    kinds: int,
    blocks: int,
    factor: int,
    bounds: Ints,
    kind: Ints,
    count: Floats,
) -> int:
    """Sums `factor` blocks at a time into the last three arrays, which may be the first three. Returns how many."""
    place, used, merged = np.full(kinds, -1), 0, 0
    for block in range(0, blocks, factor):
        first, last, opened = offsets[block], offsets[min(block + factor, blocks)], used
        for cell in range(first, last):
            this, amount = types[cell], counts[cell]
            if place[this] >= opened:
                count[place[this]] += amount
            else:
                place[this], kind[used], count[used] = used, this, amount
                used += 1
        bounds[merged] = opened
        merged += 1
    bounds[merged] = used
    return merged


@kernel
def best_split(
    offsets: Ints, types: Ints, counts: Floats, kinds: int, start: int, end: int, first: int, last: int
) -> tuple[int, float, float, float]:
    """The best split of bins [start, end) from `first` to `last`.

    Also its log likelihood ratio, the degrees of freedom, and the largest ratio that a single type has there.
    """
    left, total, term = np.zeros(kinds), np.zeros(kinds), np.zeros(kinds)
    for cell in range(offsets[start], offsets[first]):
        left[types[cell]] += counts[cell]
    for cell in range(offsets[first], offsets[end]):
        total[types[cell]] += counts[cell]
    everything = so_far = terms = freedom = 0.0
    for kind in range(kinds):
        total[kind] += left[kind]
        term[kind] = _entropy_term(left[kind], total[kind])
        everything, so_far, terms = everything + total[kind], so_far + left[kind], terms + term[kind]
        # By chance a sparse type adds up to log 2 to the ratio, not 1/2.
        freedom += (total[kind] > 0) * (1.4 if total[kind] < 10 else 1.0)
    where, best = first, 0.0
    for split in range(first, last + 1):
        part = (split - start) / (end - start)
        ratio = terms - so_far * np.log(part) - (everything - so_far) * np.log(1 - part)
        if ratio > best:
            where, best = split, ratio
        for cell in range(offsets[split], offsets[split + 1]):
            kind = types[cell]
            left[kind] += counts[cell]
            so_far += counts[cell]
            new = _entropy_term(left[kind], total[kind])
            terms += new - term[kind]
            term[kind] = new
    single, part = 0.0, (where - start) / (end - start)
    for cell in range(offsets[where], offsets[last + 1]):
        left[types[cell]] -= counts[cell]
    for kind in range(kinds):
        even = left[kind] * np.log(part) + (total[kind] - left[kind]) * np.log(1 - part)
        single = max(single, _entropy_term(left[kind], total[kind]) - even)
    return where, best, freedom, single


@kernel
def _entropy_term(left: float, total: float) -> float:
    if left <= 0 or left >= total * (1 - 1e-12):
        return 0.0
    return float(left * np.log(left / total) + (total - left) * np.log(1 - left / total))
