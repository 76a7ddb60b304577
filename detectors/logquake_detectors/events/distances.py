"""The distance between the mixes of types to the left and to the right of every split of a stream.

Entry `s` of each result is for the split after row `s`; there is one entry fewer than there are rows.
"""

import numpy as np

from logquake_detectors.arrays import Floats, Indices, Ints
from logquake_detectors.compiled import kernel
from logquake_detectors.events.settings import Distance

_MOST_WORK = 20_000_000


def scan(types: Indices, counts: Ints, distance: Distance) -> Floats:
    """Every count must be positive. All but Jensen-Shannon take time in proportion to rows plus types."""
    left = np.cumsum(counts)
    totals = np.bincount(types, counts).astype(np.int64)
    if distance == "l1":
        return _l1(types, left, totals)
    if distance == "jensen_shannon":
        return _jensen_shannon(types, counts, totals)
    after = _running_counts(types, counts, len(totals)).astype(np.float64)
    before, total = after - counts, totals[types].astype(np.float64)
    low, high = left[:-1].astype(np.float64), (left[-1] - left[:-1]).astype(np.float64)
    if distance == "hellinger":
        shared = np.cumsum(np.sqrt(after * (total - after)) - np.sqrt(before * (total - before)))[:-1]
        hellinger: Floats = np.sqrt(np.maximum(0, 1 - shared / np.sqrt(low * high)))
        return hellinger
    lefts = np.cumsum(after**2 - before**2)[:-1]
    rights = np.cumsum(((total - before) ** 2 - (total - after) ** 2)[::-1])[::-1][1:]
    across = np.cumsum(after * (total - after) - before * (total - before))[:-1] / (low * high)
    if distance == "l2":
        l2: Floats = np.sqrt(np.maximum(0, lefts / low**2 + rights / high**2 - 2 * across))
        return l2
    # The unbiased estimate of the squared distance leaves out the pairing of each message with itself.
    within = (lefts - low) / np.maximum(1, low * (low - 1)) + (rights - high) / np.maximum(1, high * (high - 1))
    unbiased: Floats = within - 2 * across
    return unbiased


@kernel
def _l1(types: Indices, left: Ints, totals: Ints) -> Floats:
    """With c of a type's C messages among the first l of n, the distance is n / (l (n - l)) * sum |c - l C / n|.

    The signed terms sum to zero, so twice the positive ones suffice. A term is positive from a message of its
    type until l reaches c n / C, and linear in l; its slope and intercept go into two difference arrays.
    """
    rows, messages = len(types), left[-1]
    changes = np.zeros((rows + 1, 2), np.int64)
    seen, until = np.zeros(len(totals), np.int64), np.zeros(len(totals), np.int64)
    result = np.empty(rows - 1)
    intercept = slope = 0
    for row in range(rows - 1):
        kind, total = types[row], totals[types[row]]
        intercept -= changes[row, 0]
        slope -= changes[row, 1]
        if until[kind] > row:
            # The type's term is still running: withdraw it before it is replaced.
            changes[until[kind], 0] -= seen[kind]
            changes[until[kind], 1] -= total
            intercept -= seen[kind]
            slope -= total
        seen[kind] += left[row] - (left[row - 1] if row else 0)
        limit = int(np.ceil(seen[kind] / total * messages))
        until[kind] = limit - 1 if messages == rows else np.searchsorted(left, limit)
        if until[kind] > row:
            changes[until[kind], 0] += seen[kind]
            changes[until[kind], 1] += total
            intercept += seen[kind]
            slope += total
        size = float(left[row])
        result[row] = 2 * (float(intercept) * messages - size * slope) / (size * (messages - size))
    return result


@kernel
def _running_counts(types: Indices, counts: Ints, kinds: int) -> Ints:
    seen, result = np.zeros(kinds, np.int64), np.empty(len(types), np.int64)
    for row in range(len(types)):
        seen[types[row]] += counts[row]
        result[row] = seen[types[row]]
    return result


def _jensen_shannon(types: Indices, counts: Ints, totals: Ints) -> Floats:
    """This one has no running form. On a large stream it is taken at evenly spaced splits, and is 0 at the others."""
    present = np.flatnonzero(totals)
    columns = np.searchsorted(present, types)
    stride = max(1, len(types) * len(present) // _MOST_WORK)
    result = np.zeros(len(types) - 1)
    _divergences(columns, counts, totals[present], stride, result)
    return np.sqrt(np.maximum(0, result))


@kernel
def _divergences(types: Ints, counts: Ints, totals: Ints, stride: int, result: Floats) -> None:
    seen, messages, size = np.zeros(len(totals), np.int64), totals.sum(), 0
    for row in range(len(types) - 1):
        seen[types[row]] += counts[row]
        size += counts[row]
        for kind in range(len(totals) if row % stride == 0 else 0):
            p, q = seen[kind] / size, (totals[kind] - seen[kind]) / (messages - size)
            for side in (p, q):
                if side > 0:
                    result[row] += side * np.log(2 * side / (p + q)) / 2
