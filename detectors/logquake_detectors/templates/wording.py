"""A template's text. A slot shows what its messages have in common, so `eth0` stays until `eth1` is seen."""

import re
from functools import lru_cache

from logquake_detectors.templates.openings import Spans
from logquake_detectors.templates.patterns import Pattern
from logquake_detectors.templates.words import BLANK, CONSTANT, VALUE

Wording = list[str]
"""Constant text and slots in turn; the slots are at the odd positions."""

_LONGEST_SLOT = 80
_ENCLOSURES = ("()", "[]", "{}", "''", '""')
_RUN = re.compile(f"{BLANK}(?:(?: |:{{0,2}}){BLANK})*")
_ATOMS = re.compile(rf"([\w./{BLANK}-]+)")


def wording_of(pattern: Pattern, spans: Spans = ()) -> Wording:
    """The wording of one message, where `spans` are known to vary."""
    shown, kinds = list(pattern.shown), list(pattern.kinds)
    for start, end in reversed(spans):
        opened = (
            _blanked(text) if CONSTANT.match(kind) else text
            for text, kind in zip(shown[start:end], kinds[start:end], strict=True)
        )
        shown[start:end] = [_RUN.sub(BLANK, "".join(opened))]
        kinds[start:end] = [VALUE]
    parts = [""]
    for text, kind in zip(shown, kinds, strict=True):
        if kind == VALUE:
            slot = text.lstrip(" ")
            parts[-1] += text[: len(text) - len(slot)]
            parts += [slot if len(slot) <= _LONGEST_SLOT else BLANK, ""]
        else:
            parts[-1] += text
    return parts


def widened(known: Wording, other: Wording) -> Wording:
    """`known`, with slots that cover `other` too. Neither order nor repetition changes the result."""
    return [_common(ours, other[at]) if at % 2 and ours != other[at] else ours for at, ours in enumerate(known)]


def inherited(new: Wording, old: Wording) -> Wording:
    """`new`, without the details in its slots that the messages behind `old` did not have."""
    text = "".join(old)
    return [BLANK if at % 2 and part not in text else part for at, part in enumerate(new)]


def readable(wording: Wording) -> str:
    return _readable("".join(wording))


@lru_cache(4096)
def _readable(text: str) -> str:
    return _RUN.sub("<*>", text).strip() or "(empty message)"


def _blanked(token: str) -> str:
    return " " + BLANK if token[0] == " " else BLANK


def _common(one: str, other: str) -> str:
    ours, theirs = _ATOMS.split(one), _ATOMS.split(other)
    if ours[::2] != theirs[::2]:
        enclosed = len(one) > 1 and len(other) > 1 and one[0] + one[-1] == other[0] + other[-1] in _ENCLOSURES
        return one[0] + BLANK + one[-1] if enclosed else BLANK
    return "".join(a if a == b else BLANK for a, b in zip(ours, theirs, strict=True))
