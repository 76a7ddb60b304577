"""Numbers the distinct values of a long array in one pass, in the order in which they first come."""

import numpy as np

from logquake_detectors.arrays import Indices, Ints
from logquake_detectors.compiled import lean_kernel

_ODD = 0x2545F4914F6CDD1D


def distinct_keys(keys: Ints) -> tuple[Ints, Indices]:
    """The distinct keys, and each key's place among them."""
    mixed = keys * _ODD  # each of these steps can be undone, so no two keys are confused
    mixed ^= (mixed >> 32) & 0xFFFFFFFF
    firsts, places = distinct_digests(mixed * _ODD)
    return keys[firsts], places


def distinct_digests(digests: Ints) -> tuple[Ints, Indices]:
    """The first row with each digest, and each row's place among those. The distinct ones move to the front."""
    firsts, places = np.empty(len(digests), np.int64), np.empty(len(digests), np.int32)
    table = np.zeros(2 << len(digests).bit_length(), np.int32)
    return firsts[: _number(digests, table, firsts, places)], places


@lean_kernel
def _number(digests: Ints, table: Indices, firsts: Ints, indices: Indices) -> int:
    """`table` is addressed openly, and holds an index plus one."""
    found = 0
    for row in range(len(digests)):
        digest = digests[row]
        slot = (digest >> 24) & (len(table) - 1)
        while table[slot] and digests[table[slot] - 1] != digest:
            slot = (slot + 1) & (len(table) - 1)
        if not table[slot]:
            firsts[found], digests[found], table[slot] = row, digest, found + 1
            found += 1
        indices[row] = table[slot] - 1
    return found
