"""Logs of plain text, one message to a line but for those that run on."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from logquake.files.discovery import MOST_LAYOUTS, further_layouts
from logquake.files.layouts import HEAD, PARTIAL, LineLayout, parse_lines
from logquake.files.reader import MESSAGE, picked, sample_of, spread
from logquake.files.repeats import Repeats, Verdict
from logquake.files.stream import RAW, Stream, filled
from logquake.files.tally import JOINED, LINE, REPEATS, Tally
from logquake.files.traces import FOLLOWS, ContainerLines, frames, joined, may_be_traced
from logquake.lines import limits
from logquake.lines.columns import Sample, Wanted, at_most
from logquake.lines.decoder import may_heed_digits
from logquake.model.records import HOST, SERVICE
from logquake_detectors.templates.headlines import headlines
from logquake_detectors.templates.shapes import distinct_shapes
from logquake_detectors.templates.skeletons import shows_hidden_digit


class TextLog:
    """With no layouts, every line is a message. Unless they were `given`, more are learned as lines call for them."""

    naming: Literal["layout"] = "layout"

    def __init__(self, stream: Stream, layouts: list[LineLayout], given: bool = False) -> None:
        self._stream, self._layouts, self._given = stream, list(layouts), given
        self.format = " and ".join(dict.fromkeys(layout.name for layout in layouts)) or "text without timestamps"
        self._container = ContainerLines()

    def sample(self, lines: Sequence[str]) -> Sample:
        fields = self._fields(pl.Series(lines, dtype=pl.String))
        found = sample_of(fields.filter(pl.col(FOLLOWS).is_null()))
        return {name: values for name, values in found.items() if values or self._given or name == MESSAGE}

    def records(self, wanted: Wanted, tally: Tally, look: int | None = None) -> Iterator[pl.DataFrame]:
        return self._records(self._stream.chunks(look, blocks=2), wanted, tally)

    def counted_records(self, wanted: Wanted, tally: Tally) -> Iterator[pl.DataFrame]:
        """As `records`, but one with REPEATS stands for that many lines, which differ only in their digits."""
        if self._given:  # a user's pattern may tell one digit from another
            yield from self.records(wanted, tally)
            return
        repeats = Repeats(self._verdicts, run_on=bool(self._layouts))
        for records in chain(self._records(repeats.chunks(self._stream.pieces()), wanted, tally), [None]):
            if records is not None:
                yield records
            for lines in repeats.counted():
                fields = self._fields(lines[RAW]).with_columns(lines[LINE], lines[REPEATS])
                yield picked(fields, wanted, LINE, REPEATS).with_columns(pl.lit(0, pl.Int64).alias(JOINED))

    def _verdicts(self, lines: pl.Series) -> NDArray[np.int8]:
        if lines.is_empty():
            return np.empty(0, np.int8)
        texts, bound = lines, ~lines.str.contains(r"\S")
        if self._layouts:
            fields = parse_lines(self._layouts, at_most(lines, limits.LINE_CHARACTERS))
            texts = fields[MESSAGE].fill_null("")
            bound |= fields[HEAD].is_null() | may_be_traced(texts) | (PARTIAL in fields.columns)
        shapes, indices = distinct_shapes(headlines(texts, ()))
        alone = may_heed_digits(texts).to_numpy() | np.array([shows_hidden_digit(shape) for shape in shapes])[indices]
        return np.select([bound, alone], [Verdict.BOUND, Verdict.ALONE], Verdict.ALIKE).astype(np.int8)

    def _records(self, lines: Iterable[pl.DataFrame], wanted: Wanted, tally: Tally) -> Iterator[pl.DataFrame]:
        self._container = ContainerLines()
        text = next((name for name, sources in wanted.items() if MESSAGE in sources), None)
        chunks = (chunk for chunk in map(filled, lines) if len(chunk))
        parsed = (self._fields(chunk[RAW]).with_columns(chunk[LINE]) for chunk in chunks)
        return joined((picked(fields, wanted, LINE, FOLLOWS) for fields in parsed), text, self._stream.name, tally)

    def _fields(self, lines: pl.Series) -> pl.DataFrame:
        lines = at_most(lines, limits.LINE_CHARACTERS)
        if not self._layouts:
            return lines.to_frame(MESSAGE).with_columns(pl.lit(None, pl.String).alias(FOLLOWS))
        fields = parse_lines(self._layouts, lines)
        if fields[HEAD].has_nulls() and self._learn(lines.filter(fields[HEAD].is_null())):
            fields = parse_lines(self._layouts, lines)
        follows: pl.Expr | None = (
            pl.when(pl.col(HEAD).is_null()).then("\n" + lines) if fields[HEAD].has_nulls() else None
        )
        if PARTIAL in fields.columns:
            return fields.with_columns(
                pl.coalesce(follows, self._container.follows(fields[MESSAGE], fields[PARTIAL])).alias(FOLLOWS)
            )
        if not self._given and (frame := frames(fields[MESSAGE])).any():
            for sender in {HOST, SERVICE}.intersection(fields.columns):
                frame &= fields[sender].eq_missing(fields[sender].shift(1))
            follows = pl.coalesce(follows, pl.when(frame).then("\n" + fields[MESSAGE]))
        return fields.with_columns((pl.lit(None, pl.String) if follows is None else follows).alias(FOLLOWS))

    def _learn(self, unfit: pl.Series) -> bool:
        if self._given or len(self._layouts) >= MOST_LAYOUTS:
            return False
        likely = unfit.filter(unfit.str.contains(r"^[^ \t].{0,80}[0-9]:[0-9]{2}:[0-9]"))
        new = [layout for layout in further_layouts(spread(likely, 200)) if layout not in self._layouts]
        self._layouts += new
        return bool(new)
