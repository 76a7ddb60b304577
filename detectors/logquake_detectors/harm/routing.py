"""Which sources and lines each row belongs to. Records are made as they are first needed, up to a bound."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from logquake_detectors.arrays import Bools, Indices, Ints
from logquake_detectors.distinct import distinct_keys
from logquake_detectors.harm import records, wording
from logquake_detectors.harm.names import KIND_BITS, KIND_MASK, LEVELS, Key, Kind, Name, Sender
from logquake_detectors.harm.records import HOST, JOB, MEMBER, NODE, NONE, SERVICE, UPSTREAM
from logquake_detectors.harm.series import MOST_SOURCES, Series, present
from logquake_detectors.harm.sweep import Rows
from logquake_detectors.outcomes import DEBUG, DURATION_BINS, INFO, UNSTATED, WARNING, Outcomes

MOST_LINES = 150_000
_MOST_MEMBER_LINES = 50_000
"""Beyond so many lines, a member's ordinary ones are followed only for its service as a whole."""
_MOST_HISTOGRAMS = 10_000


class Router:
    def __init__(self, series: Series) -> None:
        """It remembers rows of `series`, and must be made anew when that has forgotten some."""
        self._series = series
        self._known: dict[Sender, tuple[int, ...]] = {}
        self._roaming: set[int] = set()

    def route(self, rows: Outcomes, senders: Sequence[Sender], texts: Callable[[int], str]) -> Rows:
        """Find or make the records of each row. New ones are admitted in the order in which they first come."""
        kinds = (rows.type.astype(np.int64) * LEVELS + (rows.level - UNSTATED)) * 2 + (rows.status > 0)
        keys, route = distinct_keys(rows.entity.astype(np.int64) << KIND_BITS | kinds)
        entities, entity = distinct_keys(keys >> KIND_BITS)
        found = [self._sources_of(senders[number]) for number in entities.tolist()]
        self._add_sources()
        sources = np.full((len(found), max(map(len, found), default=3) - 1), NONE, np.int32)
        for place, (_, *own) in enumerate(found):
            sources[place, : len(own)] = own
        members = np.array([member for member, *_ in found], np.int64)[entity]

        kinds, kind = distinct_keys(keys & KIND_MASK)
        read = [Kind.of(number).wording(texts) for number in kinds.tolist()]
        columns = (np.array([getattr(words, name) for words in read], np.int8)[kind] for name in _FROM_WORDING)
        failure, mark, level, client, refusal = columns
        failure = np.where(mark == wording.START, INFO, failure * level).astype(np.int8)
        lines = np.full((len(keys), 2), NONE, np.int32)
        lines[:, 0] = self._lines_of(sources[entity, 1].astype(np.int64), kinds[kind], level != DEBUG, None)
        wanted = (lines[:, 0] != NONE) & (members != NONE)
        lines[:, 1] = self._lines_of(members, kinds[kind], wanted, (failure > 0) | (mark > 0))
        self._describe(lines, failure | refusal * WARNING, mark, refusal > 0, (failure | mark | client) == 0)
        self._add_histograms(lines[np.unique(route[rows.duration >= 0]), 0])
        # Copies, since the kernels would be compiled again for arrays that are read-only or not contiguous.
        return Rows(
            rows.time.copy(), rows.count.copy(), rows.status.copy(), rows.duration.copy(), route, lines, entity, sources
        )

    def _sources_of(self, sender: Sender) -> tuple[int, ...]:
        """Its member or `NONE`; then the job, its service, and the other sources that it is a part of."""
        if (known := self._known.get(sender)) is not None:
            return known
        service, host, instance, upstream, keys, roaming = sender
        job, whole = self._series.source(Name(JOB)), self._series.source(Name(SERVICE, service))
        if whole == NONE:
            service, whole = None, self._series.source(Name(SERVICE), insist=True)
        own = next((key for key in keys[:1] if len(key) > 1 and key[-1] != service and not (host or instance)), ())
        member = self._series.source(Name(MEMBER, service, host, instance, own)) if host or instance or own else NONE
        if member != NONE and (roaming or instance):
            self._roaming.add(member)
        placed = whole if member == NONE else member
        known_keys = self._series.keys[placed]
        self._series.place(placed, tuple(map(_common, known_keys, keys)) if known_keys else keys)
        names = [Name(HOST, host=host)] if host and service else []
        names += [Name(UPSTREAM, service, label=upstream)] if upstream else []
        for key in keys:
            above = next((at for at, part in enumerate(key) if at and part in (service, host, instance)), len(key))
            names += [Name(NODE, label=key[d - 1], key=key[:d]) for d in range(2, above + 1) if key[:d] != own]
        others = [row for row in (member, *map(self._series.source, names)) if row != NONE]
        if len(self._known) > 4 * MOST_SOURCES:
            self._known.clear()
        self._known[sender] = found = (member, job, whole, *others)
        return found

    def _add_sources(self) -> None:
        names = self._series.names[len(self._series["sources"]) :]
        rows = self._series.grow("sources", len(names))
        sources = self._series["sources"]
        sources["role"][rows] = [name.role for name in names]
        sources["roaming"][list(self._roaming)] = True
        self._roaming.clear()
        served = [name.role in (SERVICE, MEMBER, UPSTREAM) for name in names]
        rows = rows[served] if names else rows
        sources["service"][rows] = [
            self._series.source(Name(SERVICE, self._series.names[row].service)) for row in rows.tolist()
        ]
        sources["gauges"][rows] = self._add_gauges(records.STATUS, rows, np.full(len(rows), NONE))
        parts = rows[sources["role"][rows] != SERVICE]
        self._join_peers(sources["gauges"][parts], sources["gauges"][sources["service"][parts]])

    def _lines_of(self, sources: Ints, kinds: Ints, wanted: Bools, favoured: Bools | None) -> Indices:
        """The line of each source and kind. If some are `favoured`, the others are the first to be left out."""
        keys, place = distinct_keys((sources << KIND_BITS | kinds)[wanted])
        known = self._series["lines"]["key"].copy()  # a column of records is slow to search
        order = np.argsort(known)
        at = np.minimum(np.searchsorted(known[order], keys), len(known) - 1)
        rows = np.where(known[order[at]] == keys, order[at], NONE) if len(known) else np.full(len(keys), NONE)
        new = rows == NONE
        room = np.full(len(keys), MOST_LINES)
        if favoured is not None:
            room[:] = _MOST_MEMBER_LINES
            room[place[favoured[wanted]]] = 2 * _MOST_MEMBER_LINES
        admitted = new & (len(known) + np.cumsum(new) <= room)
        self._series.full |= favoured is None and bool((new & ~admitted).any())
        rows[admitted] = self._series.grow("lines", int(admitted.sum()))
        self._series["lines"]["key"][rows[admitted]] = keys[admitted]
        self._series["lines"]["source"][rows[admitted]] = keys[admitted] >> KIND_BITS
        found = np.full(len(sources), NONE, np.int32)
        found[wanted] = rows[place]
        return found

    def _describe(
        self, routes: Indices, failure: NDArray[np.int8], mark: NDArray[np.int8], refusal: Bools, regular: Bools
    ) -> None:
        """Note what each line's words say now, since a template's text may change, and give failures their gauges."""
        lines = self._series["lines"]
        for side in (0, 1):
            there = routes[:, side] != NONE
            rows = routes[there, side]
            lines["failure"][rows], lines["refusal"][rows] = failure[there], refusal[there]
            lines["regular"][rows] = regular[there]
            # A mark is told once: for the member, if there is one.
            lines["mark"][rows], lines["tells"][rows] = mark[there], side or routes[there, 1] == NONE
            lines["peers"][rows] = routes[there, 0] if side else NONE
            rows = np.unique(rows[(failure[there] > 0) & (lines["gauges"][rows] == NONE)])
            lines["gauges"][rows] = self._add_gauges(records.COUNT, lines["source"][rows], rows)
            if side:
                self._join_peers(lines["gauges"][rows], lines["gauges"][lines["peers"][rows]])

    def _add_gauges(self, signal: int, sources: Indices, lines: Indices) -> Indices:
        """Two for each, with this signal and the next. Returns the first of each two."""
        rows = self._series.grow("gauges", 2 * len(sources))
        gauges = self._series["gauges"]
        gauges["source"][rows], gauges["line"][rows] = np.repeat(sources, 2), np.repeat(lines, 2)
        gauges["signal"][rows] = np.tile([signal, signal + 1], len(sources))
        return rows[::2]

    def _join_peers(self, own: Indices, peers: Indices) -> None:
        for second in (0, 1):
            self._series["gauges"]["peers"][own + second] = peers + second

    def _add_histograms(self, rows: Indices) -> None:
        rows = np.unique(present(rows))
        rows = rows[self._series["lines"]["histogram"][rows] == NONE][: _MOST_HISTOGRAMS - len(self._series.bins)]
        if len(rows):
            self._series["lines"]["histogram"][rows] = self._series.grow("histograms", len(rows))
            self._series.bins = np.vstack([self._series.bins, np.zeros((len(rows), DURATION_BINS))])


_FROM_WORDING = ("failure", "mark", "level", "client", "refusal")


def _common(one: Key, other: Key) -> Key:
    return one[: next((at for at, part in enumerate(one) if other[at : at + 1] != (part,)), len(one))]
