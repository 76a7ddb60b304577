"""The bulk pass: blank what is plainly a value, and find the distinct lines that remain.

Millions of lines have a few hundred shapes. Everything after this pass sees only a shape, never the line, so lines
of one shape cannot be treated differently.
"""

import string
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from logquake_detectors.arrays import Indices, Ints
from logquake_detectors.compiled import kernel

Bytes = NDArray[np.uint8]

LONGEST_SHAPE = 2_048
"""Bytes of a shape; the rest of the line is ignored."""

_BLANK = 1  # the byte that stands for a value; control characters in a line count as spaces
_LETTER, _DIGIT, _HEX, _SLASH, _JOINER, _AT, _SPACE, _ENDS_URL = (1 << bit for bit in range(8))
_ALPHANUMERIC = _LETTER | _DIGIT
_IN_WORD = _ALPHANUMERIC | _SLASH | _JOINER | _AT
_DOT, _COLON, _COMMA, _MINUS, _QUESTION, _BRACKET, _ESCAPE, _GAP = b".:,-?[\x1b "


def _byte_classes() -> Bytes:
    classes = np.zeros(256, np.uint8)
    for flag, members in (
        (_LETTER, string.ascii_letters),
        (_DIGIT, string.digits),
        (_HEX, string.hexdigits),
        (_SLASH, "/\\"),
        (_JOINER, "_.-+%$~"),
        (_AT, "@"),
        (_SPACE | _ENDS_URL, "".join(map(chr, range(33))) + "\x7f"),
        (_ENDS_URL, "\"'<>)]}"),
    ):
        classes[list(members.encode())] |= flag
    return classes


_CLASSES = _byte_classes()


def distinct_shapes(lines: pl.Series) -> tuple[list[bytes], Indices]:
    """The shapes of `lines` in order of appearance, and each line's index among them."""
    ends = np.cumsum(lines.str.len_bytes().to_numpy(), dtype=np.int64)
    data = np.frombuffer(lines.str.join("").cast(pl.Binary).item(), np.uint8)
    shapes, edges, indices = _scan(data, ends, _CLASSES)
    packed, bounds = shapes.tobytes(), edges.tolist()
    return [packed[start:end] for start, end in pairwise(bounds)], indices


@kernel
def _scan(data: Bytes, ends: Ints, classes: Bytes) -> tuple[Bytes, Ints, Indices]:
    rows = len(ends)
    shapes = np.empty(len(data) + 1, np.uint8)  # a shape is never longer than its line
    edges = np.zeros(rows + 1, np.int64)
    indices = np.empty(rows, np.int32)
    size = 16
    while size < 2 * rows:
        size *= 2
    table = np.zeros(size, np.int32)  # open addressing; holds a shape's index plus one
    weights = np.cumprod(np.full(LONGEST_SHAPE, 0x9E3779B1)) & 0xFFFFFF
    found = 0
    for row in range(rows):
        start = edges[found]
        end = _write_shape(data, ends[row - 1] if row else 0, ends[row], classes, shapes, start)
        shape = shapes[start:end]
        digest = 0
        for at in range(len(shape)):
            digest += weights[at] * shape[at]  # no step waits for the last, so this is vectorised
        slot = ((digest * 0x2545F4914F6CDD1D) >> 32) & (size - 1)
        while table[slot]:
            known = shapes[edges[table[slot] - 1] : edges[table[slot]]]
            if len(known) == len(shape):
                difference = 0
                for at in range(len(shape)):
                    difference |= known[at] ^ shape[at]
                if not difference:
                    break
            slot = (slot + 1) & (size - 1)
        if not table[slot]:
            found += 1
            table[slot] = found
            edges[found] = end
        indices[row] = table[slot] - 1
    return shapes[: edges[found]], edges[: found + 1], indices


@kernel
def _write_shape(data: Bytes, at: int, end: int, classes: Bytes, out: Bytes, start: int) -> int:
    """Write the shape of `data[at:end]` from `out[start]` on, and return where it ends."""
    line, put = at, start
    while at < end and put - start < LONGEST_SHAPE:
        byte = data[at]
        kind = classes[byte]
        if kind & _SPACE:
            at += 1
            if byte == _ESCAPE and at < end and data[at] == _BRACKET:  # a terminal's colour code
                while at < end and not classes[data[at]] & (_LETTER | _SPACE):
                    at += 1
                at += 1
            elif put > start and out[put - 1] != _GAP:
                out[put] = _GAP
                put += 1
            continue
        if not kind & (_ALPHANUMERIC | _SLASH):
            at += 1
            if not (byte == _MINUS and at < end and classes[data[at]] & _DIGIT):
                out[put] = byte
                put += 1
            continue

        # A word: copy it while taking its measure, then take back what turns out to be a value.
        first, word = at, put
        seen, common, previous, numbers, slashes = 0, 255, 0, 0, 0
        while at < end:
            byte = data[np.uint64(at)]  # unsigned, which spares the test for a negative index in the hottest loop
            current = classes[byte]
            if not current & _LETTER:
                if not current & _IN_WORD:
                    break
                if byte == _DOT:
                    after = classes[data[at + 1]] if at + 1 < end else 0
                    if not after & _IN_WORD or (data[at + 1] == _DOT and not slashes):
                        break
                elif current & _SLASH:
                    slashes += 1
                elif current & _DIGIT and not previous & _DIGIT:
                    numbers += 1
            seen |= current
            common &= current
            previous = current
            out[np.uint64(put)] = byte
            put += 1
            at += 1
        length = at - first
        following = data[at] if at + 1 < end else 0
        second = classes[data[at + 1]] if at + 1 < end else 0
        locator = (
            following == _COLON
            and second & _SLASH
            and (length == 1 or (at + 2 < end and classes[data[at + 2]] & _SLASH))
        )
        if locator or (slashes and following == _QUESTION and second & _ALPHANUMERIC):
            while at < end and not classes[data[at]] & _ENDS_URL:
                at += 1
            while data[at - 1] == _DOT or data[at - 1] == _COLON or data[at - 1] == _COMMA:
                at -= 1
            put = word
        elif kind & _DIGIT or seen & _AT or slashes > 1 or (kind & _SLASH and length > 1):
            put = word  # a number, an address or a path
        elif common & _HEX and (numbers or length > 6 or (length == 2 and _is_octet(data, line, first, end, classes))):
            put = word
        elif numbers == 0:
            continue
        elif numbers == 1:
            # `eth0` and `log4j` are names to show; `node-17` keeps its stem.
            digits = first
            while not classes[data[digits]] & _DIGIT:
                digits += 1
            rest = digits
            while rest < at and classes[data[rest]] & _DIGIT:
                rest += 1
            if rest - digits > 1 or (rest == at and not classes[data[digits - 1]] & _LETTER):
                put = word + digits - first
                out[put] = _BLANK
                put += 1
                for source in range(rest, at):
                    out[put] = data[source]
                    put += 1
            continue
        else:
            stem, common = first, 255
            while classes[data[stem]] & _LETTER:
                common &= classes[data[stem]]
                stem += 1
            put = word if common & _HEX or classes[data[stem]] & _DIGIT else word + stem - first + 1
        out[put] = _BLANK
        put += 1
    return min(put, start + LONGEST_SHAPE)


@kernel
def _is_octet(data: Bytes, line: int, at: int, end: int, classes: Bytes) -> bool:
    """Whether a colon ties the two letters at `at` to further hexadecimal digits, as in a hardware address."""
    if at + 3 < end and data[at + 2] == _COLON and classes[data[at + 3]] & _HEX:
        return True
    return bool(at > line + 1 and data[at - 1] == _COLON and classes[data[at - 2]] & _HEX)
