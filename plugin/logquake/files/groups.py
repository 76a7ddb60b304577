"""The groups of a header's pattern. Among many lines, one of each skeleton shows where they lie in all."""

import re
from functools import lru_cache

import numpy as np
import polars as pl

from logquake.lines.columns import are_many
from logquake_detectors.arrays import Indices, Ints
from logquake_detectors.distinct import distinct_digests

WHOLE, REST = "header__", "rest__"

_LINES_A_SKELETON = 4
"""With fewer lines to each new one, it is quicker to match them all."""
_MOST_SKELETONS = 200_000
_ANY_DIGIT = re.compile(r"0-9|\{[0-9,]+\}|\(\?P<\w+>")


def groups(lines: pl.Series, pattern: str, rest: bool) -> pl.DataFrame:
    """The named groups of a match at the start of each line, the WHOLE match, and if asked for the REST of the line."""
    many = are_many(lines) and not lines.has_nulls()
    if many and (spans := _spans_of(pattern)) and (found := spans.groups(lines, rest)) is not None:
        return found
    found = _matched(lines, pattern)
    if not rest:
        return found
    if not many:
        return found.with_columns(lines.str.strip_prefix(found[WHOLE]).alias(REST))
    from logquake_detectors.strings.views import cut

    rows = np.arange(len(lines), dtype=np.int32)
    return found.with_columns(cut(lines, rows, _lengths(found[WHOLE]), _lengths(lines)).alias(REST))


def _matched(lines: pl.Series, pattern: str) -> pl.DataFrame:
    found = lines.str.extract_groups(f"^(?P<{WHOLE}>{pattern})").struct.unnest()
    return found.drop(name for name in found.columns if name.isdigit())


class _Spans:
    """Where a pattern's groups begin and end in the skeletons that have been seen."""

    def __init__(self, pattern: str) -> None:
        self._pattern = pattern
        self._names = [*_matched(pl.Series([""]), pattern).columns, REST]
        self._none = np.empty(0, np.int64), np.empty((len(self._names), 2, 0), np.int32)
        self._known: tuple[Ints, Indices] = self._none
        """Sorted digests; and by group, start or end, and digest, the place. Threads may share it."""

    def groups(self, lines: pl.Series, rest: bool) -> pl.DataFrame | None:
        """None if skeletons are of no help."""
        from logquake_detectors.strings.views import cut
        from logquake_detectors.templates.alike import skeleton_digests

        firsts, alike = distinct_digests(digests := skeleton_digests(lines := lines.rechunk()))
        digests = digests[: len(firsts)]
        known, spans = self._known if len(self._known[0]) < _MOST_SKELETONS else self._none
        at = known.searchsorted(digests)
        new = known.take(at, mode="clip") != digests if len(known) else np.ones(len(digests), bool)
        if new.any():
            if _LINES_A_SKELETON * new.sum() > len(lines) or (more := self._find(lines.gather(firsts[new]))) is None:
                return None
            known = np.r_[known, digests[new]]
            order = np.argsort(known, kind="stable")
            known, spans = self._known = known[order], np.concatenate([spans, more], axis=2).take(order, axis=2)
            at = known.searchsorted(digests)
        wanted = zip(self._names if rest else self._names[:-1], spans.take(at, axis=2), strict=False)
        return pl.DataFrame({name: cut(lines, alike, *span) for name, span in wanted})

    def _find(self, lines: pl.Series) -> Indices | None:
        """Polars gives a group's text and not its place. None if one with a digit stands twice in its header."""
        found, whole = _matched(lines, self._pattern), pl.col(WHOLE)
        starts = {name: _bytes_before(pl.col(name), whole) for name in found.columns}
        twice = (
            whole.cast(pl.Binary).bin.slice(start + 1).bin.contains(pl.col(name).cast(pl.Binary))
            & pl.col(name).str.contains("[0-9]")
            for name, start in starts.items()
        )
        if found.select(pl.any_horizontal(twice).any()).item():
            return None
        begun = zip(found.select(**starts).fill_null(-1), found, strict=True)
        spans = [(start.to_numpy(), start.to_numpy() + _lengths(part).clip(0)) for start, part in begun]
        return np.array([*spans, (_lengths(found[WHOLE]), _lengths(lines))], np.int32)


@lru_cache(8)
def _spans_of(pattern: str) -> _Spans | None:
    """None for a pattern that may tell one digit from another."""
    return None if re.search(r"[0-9]|\\[xuU]", _ANY_DIGIT.sub("", pattern)) else _Spans(pattern)


def _bytes_before(part: pl.Expr, whole: pl.Expr) -> pl.Expr:
    before = whole.str.splitn(part, 2).struct[0].str.len_bytes().cast(pl.Int32)
    return pl.when(part == "").then(0).when(part.is_not_null()).then(before)


def _lengths(texts: pl.Series) -> Indices:
    """In bytes, and -1 for a null."""
    return texts.str.len_bytes().cast(pl.Int32).fill_null(-1).to_numpy(writable=True)
