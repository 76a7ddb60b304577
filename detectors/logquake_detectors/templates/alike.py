"""Finds the strings of a column that have one skeleton, 64 bytes at a time. Importing this starts Numba.

Skeletons are told apart by 64 bits of a hash whose key is drawn in each process. Among 100,000 distinct ones, two are
confused about once in four billion calls.
"""

import secrets
from typing import Any

import numpy as np
import polars as pl
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from logquake_detectors.arrays import Indices, Ints
from logquake_detectors.compiled import lean_kernel
from logquake_detectors.distinct import distinct_digests
from logquake_detectors.strings.memory import byte_at, folded_product
from logquake_detectors.strings.views import Views, text_of, views_of

_BLOCK = 64
_KEY = secrets.randbits(63), secrets.randbits(63)


def distinct_skeletons(texts: pl.Series) -> tuple[Ints, Indices]:
    """The first row with each skeleton, and each row's index among those. `texts` has rows, and none is null."""
    return distinct_digests(skeleton_digests(texts))


def skeleton_digests(texts: pl.Series) -> Ints:
    digests = np.empty(len(texts), np.int64)
    with views_of(texts) as views:
        _digest(views, *_KEY, np.zeros(_BLOCK, np.uint8), digests)
    return digests


@lean_kernel
def _digest(views: Views, seed: int, key: int, spare: NDArray[np.uint8], digests: Ints) -> None:
    """Blocks overlap by two bytes, so that each byte is once seen with both its neighbours."""
    for row in range(len(digests)):
        text, length, limit = text_of(views, row)
        digest = folded_product(seed ^ length, key)
        for at in range(0, max(length - 1, 1), _BLOCK - 2):
            address, left = text + at, min(length - at, _BLOCK)
            if address + _BLOCK > limit:
                for place in range(left):
                    spare[place] = byte_at(address + place)
                address = int(np.int64(spare.ctypes.data))
            words = _skeleton_at(address, left)
            for word in range(0, _BLOCK // 8, 2):
                digest = folded_product(words[word] ^ key, words[word + 1] ^ digest)
        digests[row] = digest


@intrinsic  # type: ignore[untyped-decorator]
def _skeleton_at(_: Any, address: Any, length: Any) -> Any:
    """The words of a block: the skeleton of its first `length` bytes, then zeros. A digit at either end is hidden."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte, lane = ir.IntType(8), ir.IntType(32)
        block, lanes, flags = (ir.VectorType(kind, _BLOCK) for kind in (byte, lane, ir.IntType(1)))

        def within(values: Any, lowest: str, highest: str) -> Any:
            offsets = builder.sub(values, block([ord(lowest)] * _BLOCK))
            return builder.icmp_unsigned("<=", offsets, block([ord(highest) - ord(lowest)] * _BLOCK))

        def beside(found: Any, step: int) -> Any:
            places = [at + step if 0 <= at + step < _BLOCK else _BLOCK for at in range(_BLOCK)]
            return builder.shuffle_vector(found, flags([0] * _BLOCK), lanes(places))

        zeros = block([0] * _BLOCK)
        length = builder.insert_element(zeros, builder.trunc(arguments[1], byte), lane(0))
        length = builder.shuffle_vector(length, zeros, lanes([0] * _BLOCK))
        data = builder.load(builder.inttoptr(arguments[0], block.as_pointer()), align=1, typ=block)
        data = builder.select(builder.icmp_unsigned("<", block(list(range(_BLOCK))), length), data, zeros)
        digits, letters = within(data, "0", "9"), within(builder.or_(data, block([32] * _BLOCK)), "a", "z")
        shown = builder.and_(beside(letters, -1), beside(builder.not_(digits), 1))
        data = builder.select(builder.and_(digits, builder.not_(shown)), block([ord("0")] * _BLOCK), data)
        words = builder.bitcast(data, ir.VectorType(ir.IntType(64), _BLOCK // 8))
        each = [builder.extract_element(words, lane(at)) for at in range(_BLOCK // 8)]
        return context.make_tuple(builder, signature.return_type, each)

    return types.UniTuple(types.int64, _BLOCK // 8)(types.int64, types.int64), emit
