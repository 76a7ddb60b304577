"""The bulk pass: blank what is plainly a value, and find the distinct lines that remain.

Millions of lines have a few hundred shapes. Everything after this pass sees only a shape, never the line, so lines
of one shape cannot be treated differently.
"""

import re
import string
from collections.abc import Callable
from itertools import pairwise
from typing import cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from logquake_detectors.arrays import Indices, Ints
from logquake_detectors.compiled import Kernel, lean_kernel, numba_has_started
from logquake_detectors.templates.pool import Pool, enter
from logquake_detectors.templates.skeletons import shows_hidden_digit, skeleton

Bytes = NDArray[np.uint8]

LONGEST_SHAPE = 2_048
"""Bytes of a shape; the rest of the line is ignored."""

# What plain Python costs, in units of one byte of a line whose words are known: about 30 ns.
_PER_LINE, _PER_BYTE, _START_UP = 10, 20, 20_000_000
_MOST_LINES = 100_000
"""More at once are a sign of much work to come."""
_UNEVEN = re.compile(rb"[^!-~\x80-\xff ]| \Z")
"""Elsewhere, a line's shape is those of its words with a space between them."""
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


def distinct_shapes(
    lines: pl.Series, prepare: Callable[[pl.Series], pl.Series] = pl.Series.clone
) -> tuple[list[bytes], Indices]:
    """The shapes of `lines` in order of appearance, and each line's index among them.

    Each is first given to `prepare`, which must keep lines of one skeleton alike: it may see only one of them.
    """
    if _FEW.suffices(len(lines)) and (found := _FEW.distinct_shapes(*_joined(prepare(lines)))):
        return found
    from logquake_detectors.templates.alike import distinct_skeletons

    firsts, alike = distinct_skeletons(lines)
    shapes, indices = _shapes(prepare(lines.gather(firsts)))
    if unsure := [at for at, shape in enumerate(shapes) if shows_hidden_digit(shape)]:
        apart = np.isin(indices, unsure)[alike]
        own = apart.copy()
        own[firsts] = True
        places = np.cumsum(own) - 1
        alike = np.where(apart, places, places[firsts][alike])
        shapes, indices = _shapes(prepare(lines.filter(own)))
    return shapes, indices.take(alike)


class _Few:
    """Runs the kernel's source as plain Python, once for each word, until that has cost as much as starting Numba."""

    def __init__(self) -> None:
        self.credit = _START_UP
        self._words: dict[bytes, bytes] = {}
        self._shapes: dict[bytes, bytes] = {}
        """By skeleton."""

    def suffices(self, lines: int) -> bool:
        return lines <= _MOST_LINES and _PER_LINE * lines < self.credit and not numba_has_started()

    def distinct_shapes(self, data: bytes, edges: Ints) -> tuple[list[bytes], Indices] | None:
        """None if the credit runs out."""
        bare, known, indices = skeleton(data), self._shapes, []
        numbers: dict[bytes, int] = {}
        self.credit -= _PER_LINE * len(edges)
        for start, end in pairwise(edges.tolist()):
            if (shape := known.get(key := bare[start:end])) is None:
                if self.credit < 0:
                    self._words, self._shapes = {}, {}
                    return None
                if shows_hidden_digit(shape := self._shape(key[:-1])):
                    shape = self._shape(data[start : end - 1])
                else:
                    known[key] = shape
            indices.append(numbers.setdefault(shape, len(numbers)))
        return list(numbers), np.array(indices, np.int32)

    def _shape(self, line: bytes) -> bytes:
        self.credit -= len(line)
        if len(line) > LONGEST_SHAPE or _UNEVEN.search(line):
            return self._written(line)
        words = self._words
        return b" ".join([words.get(word) or self._written(word) for word in line.split()])

    def _written(self, text: bytes) -> bytes:
        self.credit -= _PER_BYTE * min(len(text), 4 * LONGEST_SHAPE)
        out = bytearray(len(text))
        end = cast(Kernel, _write_shape).source(text, 0, len(text), _CLASSES.tobytes(), out, 0)
        shape = self._words[text] = bytes(out[:end])
        return shape


_FEW = _Few()


def _joined(lines: pl.Series) -> tuple[bytes, Ints]:
    """Each line with a line break after it, and where each starts."""
    edges = np.r_[0, np.cumsum(lines.str.len_bytes().to_numpy() + 1, dtype=np.int64)]
    return pl.concat([lines, pl.Series([""])]).str.join("\n").cast(pl.Binary).item(), edges


def _shapes(lines: pl.Series) -> tuple[list[bytes], Indices]:
    data, edges = _joined(lines)
    pool, indices = Pool.with_room(len(lines), len(data)), np.empty(len(lines), np.int32)  # no shape outgrows its line
    out = pool.words.view(np.uint8)
    found = _write_shapes(np.frombuffer(data, np.uint8), edges, _CLASSES, out, *pool, indices)
    packed, spans = out.data, zip((8 * pool.starts[:found]).tolist(), pool.lengths[:found].tolist(), strict=True)
    return [bytes(packed[start : start + length]) for start, length in spans], indices


@lean_kernel
def _write_shapes(
    data: Bytes,
    edges: Ints,
    classes: Bytes,
    out: Bytes,
    words: Ints,
    starts: Ints,
    lengths: Ints,
    table: Indices,
    indices: Indices,
) -> int:
    """`out` is `words` as bytes."""
    found = 0
    for row in range(len(indices)):
        end = _write_shape(data, edges[row], edges[row + 1] - 1, classes, out, 8 * starts[found])
        words[end >> 3] &= (1 << 8 * (end & 7)) - 1
        indices[row] = enter(words, starts, lengths, table, found, end - 8 * starts[found])
        found += indices[row] == found
    return found


@lean_kernel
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
        # A colon ties it to further hexadecimal digits, as in a hardware address.
        octet = (following == _COLON and second & _HEX != 0) or (
            first > line + 1 and data[first - 1] == _COLON and classes[data[first - 2]] & _HEX != 0
        )
        if locator or (slashes and following == _QUESTION and second & _ALPHANUMERIC):
            while at < end and not classes[data[at]] & _ENDS_URL:
                at += 1
            while data[at - 1] == _DOT or data[at - 1] == _COLON or data[at - 1] == _COMMA:
                at -= 1
            put = word
        elif kind & _DIGIT or seen & _AT or slashes > 1 or (kind & _SLASH and length > 1):
            put = word  # a number, an address or a path
        elif common & _HEX and (numbers or length > 6 or (length == 2 and octet)):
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
