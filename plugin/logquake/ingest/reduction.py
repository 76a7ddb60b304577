"""Reduce batches of messages to counts, so that memory follows distinct rows and no text is kept but samples."""

from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from logquake.config.schema import Analysis
from logquake.ingest.catalog import Catalog
from logquake.ingest.entities import Entities
from logquake.lines.causes import with_error
from logquake.model.records import DOCUMENTS, Layout
from logquake.model.samples import Samples
from logquake_detectors.arrays import State
from logquake_detectors.counts import Counts
from logquake_detectors.outcomes import UNSTATED, Outcomes, duration_bins

_MERGE_FROM = 2_000_000
_BLOCK = 9_000_000
"""Parts are joined into blocks of this many rows, whose memory goes back to the system when they are freed."""
_SAMPLE_PARTS = 16


class Reduction:
    def __init__(self, analysis: Analysis, layout: Layout, catalog: Catalog, state: State | None = None) -> None:
        self._resolution = analysis.resolution
        self._sampled = analysis.samples.enabled and layout.kind == "message"
        self._catalog = catalog
        self.entities = Entities(layout.fields, state["entities"] if state else None)
        self._parts = [Outcomes.load(part) for part in state["parts"]] if state else []
        self._samples = [Samples.load(state["samples"])] if state and self._sampled else []
        self.repeats: Counter[int] = Counter(dict(state["repeats"]) if state else {})
        """By time: the messages that had no document of their own, because a line said that it was repeated."""
        self._merge_at: float = _MERGE_FROM
        self._block: Outcomes | None = None
        """If the last part has room to grow, the block that it is the start of."""

    def __len__(self) -> int:
        return sum(map(len, self._parts))

    def add(self, batch: pl.DataFrame) -> None:
        if batch.is_empty():
            return
        batch = self._catalog.redacted_records(batch)
        time, count = batch["time"].to_numpy() // self._resolution * self._resolution, batch["count"].to_numpy()
        types = self._catalog.assign_records(batch)
        level, status = (batch[name].fill_null(UNSTATED).to_numpy() for name in ("level", "status"))
        duration = np.full(len(batch), UNSTATED, np.int8)
        timed = batch["duration"].is_not_null().to_numpy()
        duration[timed] = duration_bins(batch["duration"].drop_nulls().to_numpy())
        rows = Outcomes(time, types, self.entities.number(batch), count, level, status, duration)
        self._append(_summed(rows, self._resolution))
        if DOCUMENTS in batch.columns:
            repeats = count - batch[DOCUMENTS].to_numpy()
            for row in np.flatnonzero(repeats):
                self.repeats[int(time[row])] += int(repeats[row])
        if self._sampled:
            self._samples.append(Samples.of(types, time, with_error(batch["text"], batch["error"]), status >= 500))
            if len(self._samples) > _SAMPLE_PARTS:
                self._samples = [self.samples()]
        if len(self) > self._merge_at and any(a.time[-1] > b.time[0] for a, b in pairwise(self._parts)):
            self._merge()
        blocks = sum(len(part) >= _BLOCK for part in self._parts)
        if sum(map(len, self._parts[blocks:])) >= _BLOCK:
            self._parts[blocks:], self._block = [Outcomes.join(self._parts[blocks:])], None

    def _append(self, part: Outcomes) -> None:
        """A long log in the order of time goes straight into a block, which takes memory only as it fills."""
        last, block = self._parts[-1] if self._parts else part, self._block
        size = len(last) + len(part)
        if last is part or not _BLOCK // 50 <= size < _BLOCK or last.time[-1] > part.time[0]:
            self._parts.append(part)
            self._block = None
            return
        if block is None:
            block = self._block = Outcomes(*(np.empty(_BLOCK, values.dtype) for values in part.save().values()))
            block.put(0, last)
        block.put(len(last), part)
        self._parts[-1] = block.take(slice(size))

    def _merge(self) -> None:
        """Unsorted input repeats rows across batches. Sum them, for as long as that pays."""
        before = len(self)
        self._parts = [_summed(self.outcomes(), self._resolution)]
        self._merge_at = max(_MERGE_FROM, 2 * len(self)) if len(self) < 0.75 * before else np.inf

    def outcomes(self) -> Outcomes:
        """All rows, sorted by time. Columns are joined one at a time, so that no second copy of the whole is made."""
        self._block = None
        if not self._parts:
            return Outcomes.join([])
        if len(self._parts) > 1:
            parts = [part.save() for part in self._parts]
            self._parts.clear()
            columns = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
            if np.any(columns["time"][:-1] > columns["time"][1:]):
                order = np.argsort(columns["time"], kind="stable")
                for name in columns:
                    columns[name] = columns[name][order]
            self._parts.append(Outcomes(**columns))
        return self._parts[0]

    def counts(self) -> Counts:
        return self.outcomes().counts()

    def samples(self) -> Samples:
        return Samples.join(self._samples)

    def save(self) -> State:
        return {
            "entities": self.entities.save(),
            "parts": [part.save() for part in self._parts],
            "samples": self.samples().save(),
            "repeats": [list(pair) for pair in sorted(self.repeats.items())],
        }


def _summed(rows: Outcomes, resolution: int = 1) -> Outcomes:
    """Equal rows summed, in an order that does not depend on the input's. `rows` need not be sorted."""
    ticks = rows.time // resolution
    columns: list[NDArray[Any]] = [ticks, rows.type, rows.entity, rows.level, rows.status, rows.duration]
    keys, size, bits = np.zeros(len(rows), np.int64), 1, len(rows).bit_length()
    for values in columns:
        least = int(values.min())
        width = int(values.max()) - least + 1
        if size * width << bits >= 2**63:  # number the keys so far, and these values, without gaps
            keys = np.unique(keys, return_inverse=True)[1]
            values = np.unique(values, return_inverse=True)[1]
            size, least, width = int(keys.max()) + 1, 0, int(values.max()) + 1
        if width > 1:
            keys *= width
            keys += values
            keys -= least
            size *= width
    if size << bits < 2**63:
        # Sorting the row numbers along inside one key is several times faster than sorting by several columns.
        keys <<= bits
        keys |= np.arange(len(rows))
        keys.sort(kind="stable")  # which is quickest where rows come in the order of time
        order = keys & ((1 << bits) - 1)
        keys >>= bits
    else:
        keys = keys[order := np.argsort(keys)]
    first = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])
    return Outcomes(**rows.take(order[first]).save() | {"count": np.add.reduceat(rows.count[order], first)})
