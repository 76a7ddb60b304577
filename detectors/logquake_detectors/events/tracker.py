"""Events window by window: the batch steps, run on the last hour with the topics that are already known."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from logquake_detectors.arrays import State
from logquake_detectors.counts import Counts
from logquake_detectors.events.cells import Cells
from logquake_detectors.events.episodes import Episode, Mix, find_episodes
from logquake_detectors.events.memory import GRAIN, Memory
from logquake_detectors.events.mining import Pauses
from logquake_detectors.events.occurrences import Mining, Occurrence, find_runs, is_fragment, measure, patience
from logquake_detectors.events.settings import EventSettings
from logquake_detectors.events.topics import Topics, Weights

_KEPT_TOPICS = 400
_KEPT_PHASES = 24


@dataclass(frozen=True)
class Sighting:
    """An occurrence as far as it is known. Its signature and start never change, and so name it."""

    occurrence: Occurrence
    open: bool

    @property
    def key(self) -> tuple[int, int]:
        return self.occurrence.signature, self.occurrence.start


class Tracker:
    """A signature's number is never reused."""

    def __init__(self, settings: EventSettings, state: State | None = None) -> None:
        if state and state["version"] != 1:
            raise ValueError(f"the saved events have version {state['version']}; this release reads version 1")
        self._least = settings.min_messages
        self.memory = Memory(state["memory"] if state else None)
        self._topics = Topics()
        self._owner: dict[int, int] = {}
        self._born: dict[int, int] = {}
        self._last: dict[int, int] = {}
        self._next: int = state["next_signature"] if state else 0
        self.recent: dict[tuple[int, int], Sighting] = {}
        """The occurrences that are open, or that a late message could still extend."""
        if state:
            self._restore(state)

    @property
    def signatures(self) -> Collection[int]:
        return self._last.keys()

    def start(self, mining: Mining, rows: Counts, end: int, pauses: Pauses) -> list[Sighting]:
        """Takes over from a batch run of the rows before `end`, and returns all its occurrences."""
        self.memory.start(rows, end, pauses)
        for signature, mix, cover in mining.topics:
            self._owner[self._topics.next] = signature
            self._topics.put(self._topics.next, mix, cover)
        self._next = len(mining.signatures)
        sightings = [Sighting(occurrence, _is_open(occurrence, end)) for occurrence in mining.occurrences]
        for sighting in sightings:
            self._note(sighting)
        self._expire(end)
        return sightings

    def step(self, rows: Counts, start: int, end: int, pauses: Pauses) -> list[Sighting]:
        """Takes the rows of [start, end), and late ones. Returns the occurrences that are new or changed."""
        held = np.zeros(len(rows), np.int32) if pauses.rows is None else pauses.rows.astype(np.int32)
        rows = Counts(rows.time, rows.type, held, rows.count)
        changed: dict[tuple[int, int], Sighting] = {}
        since, now = self.memory.reach(start), start
        while since < end:
            now = min(end, (now // self.memory.block + 1) * self.memory.block)
            fresh = rows.between(since, now)
            self.memory.add(fresh, pauses)
            for occurrence in self._look(fresh, now):
                if (grown := self._reconcile(occurrence, fresh, now)) is not None:
                    sighting = Sighting(grown, _is_open(grown, now))
                    changed[sighting.key] = sighting
                    self._note(sighting)
            changed |= self._expire(now)
            self.memory.learn(now, disturbed=any(sighting.open for sighting in self.recent.values()))
            self.memory.forget(now, min([max(start, since), *fresh.time[:1].tolist()]))
            since = now
        return sorted(changed.values(), key=lambda sighting: sighting.key[::-1])

    def trim(self, spared: Collection[int]) -> None:
        """Forgets the signatures that were seen longest ago, once there are too many."""
        if len(self._owner) <= _KEPT_TOPICS:
            return
        active = {signature for signature, _ in self.recent}
        for signature in sorted(self._last.keys() - active - set(spared), key=lambda s: (self._last[s], s)):
            if len(self._owner) > _KEPT_TOPICS:
                del self._last[signature], self._born[signature]
                for topic in [topic for topic, owner in self._owner.items() if owner == signature]:
                    self._drop(topic)

    def _look(self, fresh: Counts, now: int) -> list[Occurrence]:
        """The occurrences in the tail to which the fresh rows add. Older evidence has had its turn."""
        tail, baseline, topics = self.memory.tail, self.memory.baseline, self._topics
        if baseline is None or not len(fresh):
            return []
        cells = Cells.of(tail.time, tail.type, tail.count, GRAIN)
        first = int(tail.time[0]) // GRAIN
        episodes = find_episodes(cells, baseline, GRAIN, first, -(-now // GRAIN))
        touched = [i for i, e in enumerate(episodes) if e.surging.at(fresh.between(e.start, e.end).type).any()]
        if not touched:
            return []
        weights = topics.discover(episodes, self._least, touched)
        for topic in sorted({topic for index in touched for topic in weights[index]}):
            if sum(chosen.get(topic, 0) for chosen in weights) > topics.mixes[topic].total:
                topics.estimate(topic, episodes, weights)
        weights = [topics.explain(episode) for episode in episodes]
        self._adopt(episodes, weights, now)
        weights = [{topic: w for topic, w in chosen.items() if topic in self._owner} for chosen in weights]
        runs = [run for run in find_runs(episodes, weights, self._owner) if set(run.episodes) & set(touched)]
        found = (measure(run, episodes, weights, topics, self._owner, tail) for run in runs)
        return [o for o in found if o and o.shares.at(fresh.between(o.start, o.end + 1).type).any()]

    def _adopt(self, episodes: Sequence[Episode], weights: Sequence[Weights], now: int) -> None:
        """Gives each new topic a signature: that of the fault of which it is a phase or a piece, or a new one."""
        topics = self._topics
        if len(topics.mixes) == len(self._owner):
            return
        alone = {topic: topic for topic in topics.mixes}
        measured = (
            measure(r, episodes, weights, topics, alone, self.memory.tail) for r in find_runs(episodes, weights, alone)
        )
        seen = sorted((o for o in measured if o), key=lambda o: (o.start, o.signature))
        for new in seen:
            topic = new.signature
            if topic in self._owner or round(new.mix.total) < self._least:
                continue
            mix = topics.mixes[topic]
            kin = [t for t in sorted(self._owner) if len(mix.types) >= 3 and is_fragment(mix, topics.mixes[t])]
            # Only a fault that is being seen for the first time can gain a phase.
            kin += [o.signature for o in seen if self._is_newborn(o, now) and _is_phase(new, o)]
            self._owner[topic] = self._owner[kin[0]] if kin else self._next
            if not kin:
                self._born[self._next] = self._last[self._next] = new.start
                self._next += 1
        for topic in topics.mixes.keys() - self._owner.keys():
            topics.remove(topic)
        busy = {topic for chosen in weights for topic in chosen}
        for signature in sorted({self._owner[topic] for topic in busy if topic in self._owner}):
            own = sorted(topic for topic, owner in self._owner.items() if owner == signature)
            for topic in [topic for topic in own[:-_KEPT_PHASES] if topic not in busy]:
                self._drop(topic)

    def _is_newborn(self, occurrence: Occurrence, now: int) -> bool:
        signature = self._owner.get(occurrence.signature)
        if signature is None:
            return False
        born = self._born[signature]
        return born >= self.memory.reach(now) or (signature, born) in self.recent

    def _reconcile(self, found: Occurrence, fresh: Counts, now: int) -> Occurrence | None:
        """The occurrence that `found` continues, brought up to date; else `found` itself if it is large enough."""
        known = [s.occurrence for s in self.recent.values() if s.occurrence.signature == found.signature]
        near = [o for o in known if found.start - _patience(o) < o.end and o.start < found.end + _patience(o)]
        if not near:
            return found if round(found.mix.total) >= self._least else None
        old = max(near, key=lambda occurrence: occurrence.start)
        if len(near) == 1 and self.memory.reach(now) <= old.start and abs(found.start - old.start) <= GRAIN:
            return replace(found, start=old.start, end=max(old.end, found.end))
        parts = (
            fresh.between(max(old.start, found.start), old.end + 1),
            self.memory.tail.between(old.end + 1, found.end + 1),
        )
        added = [Mix.of(rows.type, rows.count * found.shares.at(rows.type)) for rows in parts]
        return replace(found, start=old.start, end=max(old.end, found.end), mix=Mix.sum([old.mix, *added]))

    def _note(self, sighting: Sighting) -> None:
        signature, start = sighting.key
        self.recent[sighting.key] = sighting
        self._born.setdefault(signature, start)
        self._last[signature] = max(self._last.get(signature, start), sighting.occurrence.end)

    def _expire(self, now: int) -> dict[tuple[int, int], Sighting]:
        ended = {
            k: replace(s, open=False) for k, s in self.recent.items() if s.open and not _is_open(s.occurrence, now)
        }
        reach = self.memory.reach(now)
        self.recent = {k: s for k, s in (self.recent | ended).items() if s.occurrence.end >= reach}
        return ended

    def _drop(self, topic: int) -> None:
        self._topics.remove(topic)
        del self._owner[topic]

    def save(self) -> State:
        order = sorted(self._owner)
        mixes = [self._topics.mixes[topic] for topic in order]
        return {
            "version": 1,
            "memory": self.memory.save(),
            "next_signature": self._next,
            "next_topic": self._topics.next,
            "topics": [[t, self._owner[t], len(self._topics.mixes[t].types), self._topics.covers[t]] for t in order],
            "types": np.concatenate([np.empty(0, np.int32), *(mix.types for mix in mixes)]),
            "counts": np.concatenate([np.empty(0), *(mix.counts for mix in mixes)]),
            "signatures": [[signature, self._born[signature], last] for signature, last in self._last.items()],
            "recent": [{"occurrence": s.occurrence.save(), "open": s.open} for s in self.recent.values()],
        }

    def _restore(self, state: State) -> None:
        at = 0
        for topic, signature, size, cover in state["topics"]:
            self._owner[topic] = signature
            self._topics.put(topic, Mix(state["types"][at : at + size], state["counts"][at : at + size]), cover)
            at += size
        self._topics.next = state["next_topic"]
        for signature, born, last in state["signatures"]:
            self._born[signature], self._last[signature] = born, last
        for saved in state["recent"]:
            sighting = Sighting(Occurrence.load(saved["occurrence"]), saved["open"])
            self.recent[sighting.key] = sighting


def _patience(occurrence: Occurrence) -> int:
    # A run is cut at whole grains of silence, so its messages may be up to a grain further apart.
    return patience(occurrence.end - occurrence.start, occurrence.mix.total, GRAIN) + GRAIN


def _is_open(occurrence: Occurrence, now: int) -> bool:
    return now - occurrence.end < _patience(occurrence)


def _is_phase(new: Occurrence, old: Occurrence) -> bool:
    """Whether `new` began with `old`, or took over when `old` fell silent."""
    gap = (old.end - old.start) / old.mix.total
    stopped = new.end - old.end > 5 * gap
    return abs(new.start - old.start) <= GRAIN or (stopped and -GRAIN / 2 <= new.start - old.end <= 2 * GRAIN)
