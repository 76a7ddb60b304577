"""What has happened before: a change that keeps a schedule, or comes all the time, is not news."""

from dataclasses import astuple, dataclass
from typing import Literal

from logquake_detectors.arrays import State
from logquake_detectors.hierarchy.clock import Clock
from logquake_detectors.hierarchy.findings import DROP, SPIKE, Finding
from logquake_detectors.hierarchy.packing import pack, unpack
from logquake_detectors.hierarchy.tree import Key
from logquake_detectors.settings import DAY, MINUTE, WEEK

_SCHEDULES = {SPIKE: ((DAY, 2, 7), (WEEK, 2, 3)), DROP: ((DAY, 3, 7), (WEEK, 5, 5))}
"""A period, and on how many of how many past periods the change must have come. An outage that repeats is still an
outage, so drops need more."""
_ON_TIME = 30 * MINUTE
_MEMORY = 26 * WEEK
_HABIT_HERE = {SPIKE: ((4, 2 * WEEK), (6, _MEMORY)), DROP: ((5, 2 * WEEK), (12, _MEMORY))}
"""This many changes of about the same size, within this time, are a node's habit."""
_HABIT_AROUND = (12, WEEK)
"""The same for all the nodes of a level together."""
_MOST = 1_000


@dataclass(slots=True)
class _Episode:
    key: Key
    sign: int
    start: int
    local: int
    end: int
    size: float
    scheduled: bool = False


class Precedents:
    """The episodes of the last months, whether they raised an alert or not."""

    def __init__(self, clock: Clock, state: State | None = None) -> None:
        self._clock = clock
        self._episodes = [_Episode(tuple(key), *rest) for key, *rest in unpack(state["episodes"])] if state else []
        self._packed = state["episodes"] if state else None

    def excuse(self, finding: Finding) -> Literal["schedule", "habit"] | None:
        """Why this finding should raise no alert, if there is a reason."""
        now, _ = self._continued(finding)
        earlier = [past for past in self._episodes if past.sign == now.sign and past.end <= now.start]
        beyond_doubt = self._on_time(now, earlier)
        # Among many episodes, a few fall at the same hour by chance.
        if beyond_doubt <= 0 and self._habitual(now, earlier):
            return "habit"
        return "schedule" if beyond_doubt >= 0 else None

    def familiar(self, finding: Finding) -> int:
        """How many earlier episodes at this node were about as large."""
        return len(self._like(self._continued(finding)[0]))

    def record(self, finding: Finding, scheduled: bool) -> None:
        """An episode that kept a schedule is no precedent for one at another time."""
        episode, replaced = self._continued(finding)
        episode.scheduled = scheduled
        if replaced is not None:
            del self._episodes[replaced]
        self._episodes.append(episode)
        while len(self._episodes) > _MOST or self._episodes[0].end + _MEMORY < episode.end:
            del self._episodes[0]
        self._packed = None

    def save(self) -> State:
        if self._packed is None:
            self._packed = pack([astuple(episode) for episode in self._episodes])
        return {"episodes": self._packed}

    def _on_time(self, now: _Episode, earlier: list[_Episode]) -> int:
        """How many more past periods held a like episode at this time than a schedule needs; negative for too few."""
        similar = [past for past in earlier if 3 * past.size >= now.size and _related(past.key, now.key)]
        # A job may keep the local time or UTC.
        lags = [lag for past in similar for lag in (now.local - past.local, now.start - past.start)]
        slack, spare = max(_ON_TIME, self._clock.length), -1
        for period, needed, tried in _SCHEDULES[now.sign]:
            if 4 * slack < period:
                met = {round(lag / period) for lag in lags if abs(lag - period * round(lag / period)) <= slack}
                spare = max(spare, len(met & set(range(1, tried + 1))) - needed)
        return spare

    def _habitual(self, now: _Episode, earlier: list[_Episode]) -> bool:
        def often(episodes: list[_Episode], needed: int, within: int) -> bool:
            return len({past.start for past in episodes if past.end + within > now.start}) >= needed

        here = self._like(now)
        around = [p for p in earlier if 1.5 * p.size >= now.size and not p.scheduled and _same_level(p.key, now.key)]
        return any(often(here, *habit) for habit in _HABIT_HERE[now.sign]) or often(around, *_HABIT_AROUND)

    def _like(self, now: _Episode) -> list[_Episode]:
        here = (past for past in self._episodes if past.key == now.key and past.sign == now.sign)
        return [past for past in here if past.end <= now.start and 2 * past.size >= now.size and not past.scheduled]

    def _continued(self, finding: Finding) -> tuple[_Episode, int | None]:
        """The episode with this finding in it, and the place of the one that it continues."""
        for place in range(len(self._episodes) - 1, -1, -1):
            past = self._episodes[place]
            if past.end + 2 * self._clock.length < finding.start:
                break
            if past.key == finding.key and past.sign == finding.sign and past.end + self._clock.length >= finding.start:
                size = past.size + abs(finding.latest[0] - finding.latest[1])
                return _Episode(past.key, past.sign, past.start, past.local, finding.end, size), place
        local, size = self._clock.local(finding.start), abs(finding.actual - finding.expected)
        return _Episode(finding.key, finding.sign, finding.start, local, finding.end, size), None


def _related(one: Key, other: Key) -> bool:
    """The same node, or a parent and its child: the same job can be placed at either. A root is its own case."""
    shorter = min(len(one), len(other))
    return one == other or (shorter > 1 and abs(len(one) - len(other)) == 1 and one[:shorter] == other[:shorter])


def _same_level(one: Key, other: Key) -> bool:
    return one[0] == other[0] and len(one) == len(other)
