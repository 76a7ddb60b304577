"""Files, folders and standard input as one source of messages."""

import gzip
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import orjson
import polars as pl

from logquake.config.schema import Analysis
from logquake.job import fields
from logquake.job.messages import HOST, SERVICE, Layout, column, schema


@dataclass
class Skip:
    reason: str
    count: int
    path: str
    line: int


@dataclass
class Tally:
    lines: int = 0
    read: int = 0
    joined: int = 0
    skipped: int = 0
    skips: list[Skip] = field(default_factory=list)


def _table(path: str, analysis: Analysis) -> pl.DataFrame:
    data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    data = gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data
    if ".csv" in path:
        return pl.read_csv(data, infer_schema=False)
    if data[:1] == b"{":
        records = [orjson.loads(line) for line in data.splitlines()]
        names = {*fields.TIME, *fields.MESSAGE, *fields.HOST, *fields.SERVICE, *fields.PLACES, *analysis.entity_fields}
        names |= {name for name in (analysis.fields.time, analysis.fields.message, analysis.fields.type) if name}
        names = {name for name in names if any(fields.value_at(record, name) for record in records[:100])}
        return pl.DataFrame({name: [fields.value_at(record, name) for record in records] for name in names})
    lines = pl.Series(data.decode(errors="replace").splitlines())
    head = r"^(?P<time>\d{4}-\S+[T ]\d\d:\S+) (?:(?P<host>\S+) (?P<service>[^\s\[:]+)\S*: )?(?P<message>.*)"
    return lines.str.extract_groups(head).struct.unnest().drop_nulls("time").rename({"host": HOST, "service": SERVICE})


class FileSource:
    def __init__(self, paths: Sequence[str], analysis: Analysis, timed: bool) -> None:
        table = pl.concat([_table(path, analysis) for path in paths], how="diagonal")

        def first(names: Sequence[str]) -> str | None:
            return next((name for name in names if name in table.columns), None)

        named = analysis.fields
        text = named.type or named.message or first(fields.MESSAGE)
        host = named.host or first(fields.HOST)
        places = [name for name in fields.PLACES if name in table.columns]
        found = tuple(dict.fromkeys(filter(None, [*analysis.entity_fields, *places, host, first(fields.SERVICE)])))
        self.layout = Layout("type" if named.type else "message" if text else "count", found, host)
        time = pl.lit(0)
        if timed:
            stamp = pl.col(named.time or first(fields.TIME) or "time").str.replace(",", ".").str.replace(" ", "T")
            stamp = stamp.str.replace("Z$", "+00:00").str.replace(r"(T[\d:.]+)$", "${1}+00:00")
            time = stamp.str.to_datetime("%Y-%m-%dT%H:%M:%S%.f%:z").dt.epoch("ms")
        self._table = table.with_columns(
            time=time,
            text=pl.col(text).fill_null("") if text else None,
            count=pl.col(named.count) if named.count else pl.lit(1),
            level=pl.col(level) if (level := first(fields.LEVEL)) else None,
            **{column(name): pl.col(name) for name in found},
        )
        self.assumptions: list[str] = []
        self.size: int | None = None
        self.done = 0
        self.tally = Tally(lines=len(table), read=len(table))

    def batches(self) -> Iterator[pl.DataFrame]:
        shape = schema(self.layout)
        yield from self._table.select(shape.names()).cast(shape).iter_slices(200_000)


def open_files(paths: Sequence[str], analysis: Analysis, *, timed: bool = True) -> FileSource:
    return FileSource(paths, analysis, timed)
