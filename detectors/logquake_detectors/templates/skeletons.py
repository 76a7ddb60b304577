"""A line's *skeleton* is the line with its digits turned to 0, but for a lone digit after a letter, as in `eth1`.

It costs a few vector operations, and most logs have fifty lines or more to a skeleton. Lines with one skeleton have
one shape, unless `shows_hidden_digit` says otherwise.
"""

import re

import numpy as np

_PIECE = 1 << 18  # small enough for all passes over it to stay in the processor's cache
_HIDDEN_DIGIT = re.compile(rb"[0-9](?<![A-Za-z][0-9])")


def skeleton(lines: bytes) -> bytes:
    """Of lines that each end in a line break."""
    data = np.frombuffer(lines, np.uint8)
    out = np.empty_like(data)
    start = 0
    while start < len(data):
        end = lines.find(b"\n", start + _PIECE) + 1 or len(data)
        piece = data[start:end]
        values = piece - ord("0")
        hidden = values < 10
        letters = (piece[:-2] | 32) - ord("a") < 26
        hidden[1:-1] &= hidden[2:] >= letters
        values *= hidden.view(np.uint8)
        np.subtract(piece, values, out=out[start:end])
        start = end
    return out.tobytes()


def shows_hidden_digit(shape: bytes) -> bool:
    """Whether a shape keeps a digit that its skeleton does not, as in `slot_1a`."""
    return _HIDDEN_DIGIT.search(shape) is not None
