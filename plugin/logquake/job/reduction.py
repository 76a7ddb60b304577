"""Reduce batches of messages to counts, so that memory follows distinct rows and no text is kept but samples."""

import numpy as np
import polars as pl

from logquake.config.schema import Analysis
from logquake.job.catalog import Catalog
from logquake.job.entities import Entities
from logquake.job.messages import Layout
from logquake.job.samples import Samples
from logquake_detectors.arrays import State
from logquake_detectors.counts import Counts

_KEY = ("time", "type", "entity")
_MERGE_FROM = 2_000_000
_SAMPLE_PARTS = 16


class Reduction:
    def __init__(self, analysis: Analysis, layout: Layout, catalog: Catalog, state: State | None = None) -> None:
        self._resolution = analysis.resolution
        self._sampled = analysis.samples.enabled and layout.kind == "message"
        self._catalog = catalog
        self.entities = Entities(layout.fields, state["entities"] if state else None)
        self._parts = [Counts.load(part) for part in state["parts"]] if state else []
        self._samples = [Samples.load(state["samples"])] if state and self._sampled else []
        self._merge_at: float = _MERGE_FROM

    def __len__(self) -> int:
        return sum(map(len, self._parts))

    def add(self, batch: pl.DataFrame) -> None:
        if batch.is_empty():
            return
        texts = self._catalog.redacted(batch["text"])
        rows = pl.DataFrame(
            {
                "time": batch["time"] // self._resolution * self._resolution,
                "type": self._catalog.assign(texts, batch["level"]),
                "entity": self.entities.number(batch),
                "count": batch["count"],
            }
        )
        self._parts.append(_summed(rows))
        if self._sampled:
            self._samples.append(Samples.of(rows.with_columns(text=texts).drop_nulls("text")))
            if len(self._samples) > _SAMPLE_PARTS:
                self._samples = [self.samples()]
        if len(self) > self._merge_at:
            self._merge()

    def _merge(self) -> None:
        """Unsorted input repeats rows across batches. Sum them, for as long as that pays."""
        before = len(self)
        self._parts = [_summed(pl.DataFrame(self.counts().save()))]
        self._merge_at = max(_MERGE_FROM, 2 * len(self)) if len(self) < 0.75 * before else np.inf

    def counts(self) -> Counts:
        """All rows, sorted by time. Columns are joined one at a time, so that no second copy of the whole is made."""
        if len(self._parts) != 1:
            parts = [part.save() for part in self._parts or [Counts.of()]]
            self._parts.clear()
            columns = {name: np.concatenate([part.pop(name) for part in parts]) for name in (*_KEY, "count")}
            if np.any(columns["time"][:-1] > columns["time"][1:]):
                order = np.argsort(columns["time"], kind="stable")
                for name in columns:
                    columns[name] = columns[name][order]
            self._parts.append(Counts(**columns))
        return self._parts[0]

    def samples(self) -> Samples:
        return Samples.join(self._samples)

    def save(self) -> State:
        return {
            "version": 1,
            "entities": self.entities.save(),
            "parts": [part.save() for part in self._parts],
            "samples": self.samples().save(),
        }


def _summed(rows: pl.DataFrame) -> Counts:
    """Equal rows summed, in an order that does not depend on the input's."""
    rows = rows.sort(_KEY)
    time, type, entity, count = (rows[name].to_numpy() for name in (*_KEY, "count"))
    first = np.flatnonzero(np.r_[True, (time[1:] != time[:-1]) | (type[1:] != type[:-1]) | (entity[1:] != entity[:-1])])
    return Counts(time[first], type[first], entity[first], np.add.reduceat(count, first))
