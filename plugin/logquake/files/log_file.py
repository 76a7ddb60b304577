"""One file, from its format to rows of messages."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from logquake.config.schema import Analysis
from logquake.files.clock import FAULTS, Clock
from logquake.files.counts import CountReader
from logquake.files.formats import recognise
from logquake.files.layouts import PRIORITY
from logquake.files.outliers import Era
from logquake.files.reader import LEVEL, MESSAGE, TIME
from logquake.files.roles import Casting
from logquake.files.spellings import PLACE
from logquake.files.stream import Stream
from logquake.files.tally import JOINED, LINE, REPEATS, Tally
from logquake.files.text_log import TextLog
from logquake.lines import limits
from logquake.lines.columns import Wanted, at_most, uncoloured
from logquake.lines.decoder import SENDERS, decode
from logquake.lines.records import records as decoded_records
from logquake.model.records import Layout, column
from logquake.text import one_line

_ALL = 1 << 62
# Each call of the decoder compiles the patterns that its lines need, so it is given several chunks at once.
_POOL_ROWS = 300_000
_POOL_BYTES = 24 << 20
_FEW_ROWS, _THINNED = 12_000, 0.1


class LogFile:
    """Raises BadInput for a file that cannot be read. The first `look` bytes decide how it is."""

    def __init__(self, path: str, analysis: Analysis, timed: bool, look: int) -> None:
        self.stream = Stream(path, analysis.input.encoding)
        self.reader, sample, self._notes = recognise(self.stream, analysis, timed, look)
        self.names = list(sample)
        self.roles = Casting(self.stream.name, self.reader, sample, analysis, self.has_later).roles(timed)
        self.constants: dict[str, str] = {}
        """Fields that the file as a whole gives to its records."""
        self.decoded_senders: set[str] = set()
        """The roles that messages name inside their text."""
        if self.roles.kind == "message" and self.roles.text:
            texts = [text for name in self.roles.text for text in sample.get(name, ())]
            found = decode(pl.DataFrame({"text": texts}, {"text": pl.String}))
            self.decoded_senders = {role for role in SENDERS if 20 * found[role].count() > len(texts)}
        self._counts = CountReader(sample[self.roles.count[0]]) if self.roles.count else None
        self.clock = None
        self.example = ""
        """One timestamp, as the file spells it."""
        if timed:
            parts = {name: sample[sources[0]] for name, sources in self._when().items() if sample[sources[0]]}
            length = min(map(len, parts.values()), default=0) if TIME in parts else 0
            columns = {name: parts.get(name, [])[:length] for name in (TIME, *parts)}
            stamps = _stamps(pl.DataFrame(columns, dict.fromkeys(columns, pl.String)))
            self.example = one_line("".join(stamps.head(1)), 60)
            self.clock = Clock(stamps, analysis, self.stream.name, self.stream.modified)
            if self.clock.wants_survey:
                self.clock.survey(map(_stamps, self.reader.records(self._when(), Tally(), _ALL)))

    @property
    def notes(self) -> list[str]:
        notes = [*self._notes, *(self.clock.notes if self.clock else ()), *(self._counts.notes if self._counts else ())]
        if page := self.stream.decoder.code_page:
            notes.append(f"Some text is not UTF-8: read as {page}. If that is wrong, give --set input.encoding=NAME.")
        elif self.stream.decoder.stray_bytes:
            notes.append("Bytes that are not text show as \ufffd. If there are many, give --set input.encoding=NAME.")
        if self.stream.damage:
            notes.append(f"{self.stream.name} is damaged, and was read only up to that point: {self.stream.damage}.")
        return notes

    def has_later(self, name: str) -> bool:
        """Whether some record has a field that the sample did not show."""
        if self.reader.naming != "record":
            return False
        key = name.removesuffix(".keyword").rpartition(".")[2].encode(errors="replace")
        if not any(key in block for block in self.stream.blocks(_ALL)):
            return False
        return any(found["x"].is_not_null().any() for found in self.reader.records({"x": (name,)}, Tally(), _ALL))

    def records(self, layout: Layout, era: Era, tally: Tally, counted: bool) -> Iterator[pl.DataFrame]:
        """With their times and counts, for `messages` to decode."""
        roles, path = self.roles, self.stream.name
        wanted = {"text": roles.text, "count": roles.count, **roles.details, **self._when()}
        if self.reader.naming == "layout":
            wanted[PRIORITY] = (PRIORITY,)
        for name in layout.fields:
            unseen = (name,) if self.reader.naming == "record" and name not in self.constants else ()
            wanted[column(name)] = roles.entities.get(name, unseen)
        last_line = taken = 0
        pool: list[pl.DataFrame] = []
        wanted = {name: sources for name, sources in wanted.items() if sources}
        reader = self.reader
        if counted and isinstance(reader, TextLog) and roles.text == (MESSAGE,) and not roles.count:
            found = reader.counted_records(wanted, tally)
        else:
            found, counted = reader.records(wanted, tally), False
        for records in found:
            if len(records):
                last_line = max(last_line, records[LINE][-1] + records[JOINED][-1])
                lines = int(records[REPEATS].sum()) if REPEATS in records.columns else None
                records = self._counted(self._timed(records, era, tally), tally)
                tally.read += len(records) if lines is None else lines
                tally.joined += int(records[JOINED].sum())
                pool.append(records)
                taken += len(records)
                # Where few lines remain after counting, larger batches would only take memory.
                most_rows = _FEW_ROWS if counted and taken < _THINNED * last_line + 4 * _FEW_ROWS else _POOL_ROWS
                if sum(map(len, pool)) >= most_rows or sum(map(_text_bytes, pool)) >= _POOL_BYTES:
                    yield pl.concat(pool)
                    pool = []
        if pool:
            yield pl.concat(pool)
        if self.stream.damage:
            tally.skip("the rest of a damaged file", path, last_line + 1)

    def _when(self) -> Wanted:
        when = {TIME: self.roles.time, "date": self.roles.date, "zone": self.roles.zone}
        return {name: sources for name, sources in when.items() if sources}

    def _counted(self, records: pl.DataFrame, tally: Tally) -> pl.DataFrame:
        if REPEATS in records.columns:
            return records.with_columns(count=REPEATS).drop(REPEATS)
        if not self._counts:
            return records.with_columns(count=pl.Series(np.ones(len(records), np.int64)))
        records = records.with_columns(count=self._counts.read(records["count"]))
        return self._without(records, records["count"].is_null(), "count missing, negative or not a number", tally)

    def _timed(self, records: pl.DataFrame, era: Era, tally: Tally) -> pl.DataFrame:
        if not self.clock or not len(records):
            return records.with_columns(time=pl.lit(0, pl.Int64))
        times = self.clock.read(_stamps(records))
        records = records.with_columns(time=times)
        for fault in np.unique(times[times < 0]).tolist():
            records = self._without(records, records[TIME] == fault, FAULTS[fault], tally)
        strays = pl.Series(era.strays(records[TIME].to_numpy()))
        return self._without(records, strays, "timestamp over a year away from the rest", tally)

    def _without(self, records: pl.DataFrame, unfit: pl.Series, reason: str, tally: Tally) -> pl.DataFrame:
        if not unfit.any():
            return records
        tally.skip_records(reason, self.stream.name, records.filter(unfit))
        return records.filter(~unfit)

    def messages(self, records: pl.DataFrame, layout: Layout) -> pl.DataFrame:
        if PRIORITY in records.columns and records[PRIORITY].count():
            own = pl.when(pl.col(PRIORITY).is_null() | (pl.col(LEVEL) != pl.col(PRIORITY))).then(LEVEL)
            records = records.with_columns(own, priority=PRIORITY)
        batch = decoded_records(records, layout)
        fills = {column(name): value for name, value in self.constants.items() if name in layout.fields}
        if self.roles.kind != "count":
            fills["text"] = ""
        if self.roles.kind == "type":
            batch = batch.with_columns(at_most(uncoloured(batch["text"]).str.strip_chars(), limits.MESSAGE_CHARACTERS))
        return batch.with_columns(
            batch[name].fill_null(value) for name, value in fills.items() if batch[name].has_nulls()
        )


def _text_bytes(records: pl.DataFrame) -> int:
    return int(records["text"].str.len_bytes().sum()) if "text" in records.columns else 0


def _stamps(records: pl.DataFrame) -> pl.Series:
    stamps = records["date"] + " " + records[TIME] if "date" in records.columns else records[TIME]
    if "zone" not in records.columns:
        return stamps
    zone = records["zone"].str.extract(rf"^(?:UTC)?([+-][0-9]{{2}}:?[0-9]{{2}}|UTC|{PLACE})$")
    unzoned = stamps.str.contains(r"(?:^|[ T])[0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:[.,][0-9]+)?$") & zone.is_not_null()
    return (stamps + " " + zone).zip_with(unzoned.fill_null(False), stamps)
