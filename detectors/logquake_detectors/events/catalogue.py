"""The topics that a running job knows, and the signature to which each belongs."""

from collections.abc import Collection, Sequence

import numpy as np

from logquake_detectors.arrays import State
from logquake_detectors.events.episodes import Mix
from logquake_detectors.events.occurrences import Mining, Occurrence, is_fragment
from logquake_detectors.events.surges import REACH
from logquake_detectors.events.topics import Topics

_KEPT_TOPICS = 400
_KEPT_PHASES = 24


class Catalogue:
    """A signature's number is never reused, and a known signature is never merged into another."""

    def __init__(self, grain: int, state: State | None = None) -> None:
        self._grain = grain
        self.topics = Topics()
        self.owner: dict[int, int] = {}
        """Each topic's signature."""
        self.born: dict[int, int] = {}
        self.last: dict[int, int] = {}
        """When each signature was first and last seen."""
        self._on_trial: dict[int, int] = {}
        """Topics taken for a phase of their signature on the strength of one meeting, and when that ended."""
        self._next = 0
        if state:
            self._restore(state)

    def start(self, mining: Mining) -> None:
        for signature, mix, cover in mining.topics:
            self.owner[self.topics.next] = signature
            self.topics.put(self.topics.next, mix, cover)
        self._next = len(mining.signatures)

    def saw(self, occurrence: Occurrence) -> None:
        self.born.setdefault(occurrence.signature, occurrence.start)
        self.last[occurrence.signature] = max(self.last.get(occurrence.signature, occurrence.end), occurrence.end)

    def is_settled(self, active: Collection[int]) -> bool:
        """Whether `assign` would have nothing to do about these topics."""
        return len(self.topics.mixes) == len(self.owner) and self._on_trial.keys().isdisjoint(active)

    def assign(self, seen: Sequence[Occurrence], newborn: Collection[int], least: int) -> None:
        """Gives each new topic a signature: that of the fault of which it is a piece or a phase, or a new one.

        `seen` are the recent occurrences of single topics, in order. Only a `newborn` signature, which is
        occurring for the first time, can gain a phase.
        """
        newborn = set(newborn)
        for new in (occurrence for occurrence in seen if round(occurrence.mix.total) >= least):
            topic = new.signature
            if topic in self._on_trial:
                if new.start > self._on_trial[topic] + REACH * self._grain:
                    self._judge(new, seen)
                else:
                    self._on_trial[topic] = max(self._on_trial[topic], new.end)
            if topic in self.owner:
                continue
            wholes = self._wholes(self.topics.mixes[topic])
            leaders = [
                o.signature for o in seen if self.owner.get(o.signature) in newborn and _is_phase(new, o, self._grain)
            ]
            if wholes or leaders:
                self.owner[topic] = self.owner[(wholes or leaders)[0]]
                if not wholes:
                    self._on_trial[topic] = new.end
            else:
                newborn.add(self._found(new))
        for topic in self.topics.mixes.keys() - self.owner.keys():
            self.topics.remove(topic)
        busy = {occurrence.signature for occurrence in seen}
        for signature in sorted({self.owner[topic] for topic in busy if topic in self.owner}):
            self._drop([topic for topic in self._phases(signature)[:-_KEPT_PHASES] if topic not in busy])

    def trim(self, spared: Collection[int]) -> None:
        """Forgets the signatures that were seen longest ago, once there are too many topics."""
        if len(self.owner) > _KEPT_TOPICS:
            for signature in sorted(self.last.keys() - set(spared), key=lambda s: (self.last[s], s)):
                if len(self.owner) > _KEPT_TOPICS:
                    del self.last[signature], self.born[signature]
                    self._drop(self._phases(signature))

    def _judge(self, again: Occurrence, seen: Sequence[Occurrence]) -> None:
        """A phase that comes back without the rest of its fault had met that fault by chance."""
        topic = again.signature
        del self._on_trial[topic]
        rest = set(self._phases(self.owner[topic])) - {topic}
        near = (o for o in seen if o.start - 2 * self._grain <= again.end and again.start <= o.end + 2 * self._grain)
        if rest and not any(occurrence.signature in rest for occurrence in near):
            self._found(again)

    def _found(self, first: Occurrence) -> int:
        signature, self._next = self._next, self._next + 1
        self.owner[first.signature] = signature
        self.born[signature] = self.last[signature] = first.start
        return signature

    def _wholes(self, piece: Mix) -> list[int]:
        """The known topics of which this is a fair piece, as when a window's edge cuts a long dump."""
        mixes = self.topics.mixes
        return [
            topic
            for topic in sorted(self.owner if len(piece.types) >= 3 else ())
            if mixes[topic].at(piece.types).sum() >= 0.25 * mixes[topic].total
            and is_fragment(piece, Mix.sum([mixes[phase] for phase in self._phases(self.owner[topic])]))
        ]

    def _phases(self, signature: int) -> list[int]:
        return sorted(topic for topic, owner in self.owner.items() if owner == signature)

    def _drop(self, topics: Sequence[int]) -> None:
        for topic in topics:
            self.topics.remove(topic)
            del self.owner[topic]
            self._on_trial.pop(topic, None)

    def save(self) -> State:
        order, topics = sorted(self.owner), self.topics
        return {
            "next_signature": self._next,
            "next_topic": topics.next,
            "topics": [[t, self.owner[t], len(topics.mixes[t].types), topics.covers[t]] for t in order],
            "types": np.concatenate([np.empty(0, np.int32), *(topics.mixes[topic].types for topic in order)]),
            "counts": np.concatenate([np.empty(0), *(topics.mixes[topic].counts for topic in order)]),
            "signatures": [[signature, self.born[signature], last] for signature, last in self.last.items()],
            "on_trial": [list(item) for item in self._on_trial.items()],
        }

    def _restore(self, state: State) -> None:
        at = 0
        for topic, signature, size, cover in state["topics"]:
            self.owner[topic] = signature
            self.topics.put(topic, Mix(state["types"][at : at + size], state["counts"][at : at + size]), cover)
            at += size
        self.topics.next, self._next = state["next_topic"], state["next_signature"]
        for signature, born, last in state["signatures"]:
            self.born[signature], self.last[signature] = born, last
        self._on_trial = dict(state["on_trial"])


def _is_phase(new: Occurrence, old: Occurrence, grain: int) -> bool:
    """Whether `new` began with `old`, or took over when `old` fell silent."""
    old_gap, new_gap = ((o.end - o.start) / o.mix.total for o in (old, new))
    stopped = new.end - old.end > 5 * old_gap
    together = abs(new.start - old.start) <= max(grain, 4 * new_gap)
    return together or (stopped and -grain / 2 <= new.start - old.end <= 2 * grain)
