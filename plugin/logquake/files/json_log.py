"""Logs in JSON: NDJSON, journald, Docker, and dumps of search hits."""

from collections.abc import Iterator, Sequence
from typing import Literal

import polars as pl

from logquake.files import limits
from logquake.files.json_documents import record_lines
from logquake.files.json_fields import BROKEN, JsonFields
from logquake.files.layouts import severity_names
from logquake.files.payload import Payload
from logquake.files.reader import LEVEL, MESSAGE, Sample, Wanted, uncoloured
from logquake.files.stream import RAW, Stream, filled
from logquake.files.tally import JOINED, LINE, Tally
from logquake.files.traces import FOLLOWS, joined

PADDING = " \t,\x1e"
"""What may stand around a record on its line."""


class JsonLog:
    naming: Literal["record"] = "record"

    def __init__(self, stream: Stream, documents: bool) -> None:
        self._stream, self._documents = stream, documents
        self._fields = JsonFields()
        self._payload: Payload | None = None
        self._journal = False
        self.format = "JSON" if documents else "NDJSON"

    def sample(self, lines: Sequence[str]) -> Sample:
        found = self._fields.learn(lines)
        if {"log", "stream", "time"} <= found.keys():
            self.format = self.format.replace("NDJSON", "Docker container log")
            self._payload = Payload(
                uncoloured(pl.Series(found["log"], dtype=pl.String)).str.strip_chars_end().to_list()
            )
            found.setdefault(LEVEL, [])
        elif "__REALTIME_TIMESTAMP" in found:
            self.format, self._journal = self.format.replace("NDJSON", "journald JSON"), True
        return found

    def records(self, wanted: Wanted, tally: Tally, look: int | None = None) -> Iterator[pl.DataFrame]:
        chunks = self._objects(wanted, tally, look)
        text = next((name for name, sources in wanted.items() if "log" in sources), None)
        if not (self._payload and text):
            return (chunk.with_columns(pl.lit(0, pl.Int64).alias(JOINED)) for chunk in chunks)
        self._payload.restart()
        unwrapped = (_unwrapped(chunk, text, self._payload) for chunk in chunks)
        return joined(unwrapped, text, self._stream.name, tally)

    def _objects(self, wanted: Wanted, tally: Tally, look: int | None) -> Iterator[pl.DataFrame]:
        for chunk in map(filled, record_lines(self._stream, look) if self._documents else self._stream.chunks(look)):
            if not len(chunk):
                continue
            found = self._fields.take(chunk[RAW].str.strip_chars(PADDING), wanted).with_columns(chunk[LINE])
            if found[BROKEN].any():
                cut = chunk[RAW].str.len_bytes() > limits.LINE_BYTES - 4
                too_long = f"a line of JSON over {limits.LINE_BYTES >> 20} MB"
                tally.skip_records(too_long, self._stream.name, found.filter(found[BROKEN] & cut))
                tally.skip_records("not a JSON object", self._stream.name, found.filter(found[BROKEN] & ~cut))
                found = found.filter(~found[BROKEN])
            if LEVEL in wanted and self._journal:
                found = found.with_columns(severity_names(found[LEVEL]))
            yield found.drop(BROKEN)


def _unwrapped(chunk: pl.DataFrame, text: str, payload: Payload) -> pl.DataFrame:
    # Docker splits a line every 16 kB, and only the last part ends in a line break.
    partial = ~chunk[text].str.ends_with("\n") & (chunk[text].str.len_bytes() >= 16_000)
    inner = payload.unwrap(uncoloured(chunk[text]).str.strip_chars_end("\r\n"), partial)
    chunk = chunk.with_columns(inner[MESSAGE].alias(text), inner[FOLLOWS])
    return chunk.with_columns(pl.col(LEVEL).fill_null(inner[LEVEL])) if LEVEL in chunk.columns else chunk
