"""One statistic for all that rises: a cumulative sum of hits beyond an allowance, which must beat its own record.

This is Page's CUSUM. An episode lasts while the sum is above zero. One that ends without becoming a finding is learned,
into the usual rate and the record; one that became a finding is not, so that no fault makes the next one count less.
"""

import math
from typing import Any

from logquake_detectors.compiled import lean_kernel
from logquake_detectors.harm.records import COUNT, SLOW, Records
from logquake_detectors.settings import DAY, HOUR, MINUTE

FLOOR = 10.0
"""The least sum that is a finding."""
ORDINARY_FROM, _RARE_EVERY = 5, 4 * DAY
"""A failure is rare until it has had so many episodes, and while it comes less often than this."""
_RECORD_MARGIN, _DOUBT = 1.5, 6.0
"""A record must be beaten by this factor, and by more while it rests on few episodes."""
RISE, _RISE_IN_TIME = 3.0, 5.0
"""The allowance is this many times the usual share. A rate in time also swings with the hour of the day."""
_LEAST_SHARE = 0.02
_LEAST_SLOW_SHARE = 0.25
LEAST_PACE = 10 * MINUTE
"""Failures that are further apart than this never add up."""
_BEFORE_FIRST = HOUR
_HALF_LIFE = 28 * DAY
_AT_ONCE = FLOOR / 4
"""No moment adds more than this, however many hits it holds: harmless errors come in clumps."""
_KNOWN_MEMBER = 100.0
"""The trials after which a member's own rate says something."""


@lean_kernel
def is_rare(count: Any, age: int) -> bool:
    """For a service's gauge of the signal `COUNT`, in a job of this age."""
    return bool(count.episodes < ORDINARY_FROM or count.episodes * _RARE_EVERY < min(age, 4 * _HALF_LIFE))


@lean_kernel
def usual(gauge: Any, peers: Any) -> float:
    """Hits per trial. What is usual for a member's peers is usual for it; a service is its own `peers`."""
    if gauge.peers < 0:
        return float((gauge.usual_hits + 1) / (gauge.usual_trials + 1))
    own = gauge.usual_hits / max(gauge.usual_trials, _KNOWN_MEMBER)
    if gauge.signal == COUNT:
        return float(max(own, peers.peer_usual, 1 / (gauge.usual_trials + 1)))
    return float(max(own, (peers.usual_hits + 1) / (peers.usual_trials + 1)))


@lean_kernel
def allowance(gauge: Any, peers: Any, tick: int) -> float:
    rate = usual(gauge, peers)
    if gauge.signal == COUNT:
        return max(_RISE_IN_TIME * rate, tick / LEAST_PACE)
    if gauge.signal == SLOW:
        return max(RISE * rate, _LEAST_SLOW_SHARE)
    return max(min(RISE * rate, (1 + rate) / 2), rate + _LEAST_SHARE)


@lean_kernel
def needed(gauge: Any, peers: Any) -> float:
    """The sum from which an episode is a finding."""
    record = gauge.record if gauge.peers < 0 else max(gauge.record, peers.peer_record)
    return float(max(FLOOR, (_RECORD_MARGIN + _DOUBT / math.sqrt(peers.episodes + 1)) * record))


@lean_kernel
def discard(gauge: Any) -> None:
    """End the episode, and leave its time out of what is usual."""
    gauge.learned_to, gauge.level, gauge.ticks, gauge.held, gauge.tainted = gauge.clock, 0, 0, 0, 0


@lean_kernel
def taint(gauges: Records, start: int, end: int) -> None:
    """Keep the episodes that began in this time from being learned."""
    for gauge in gauges:
        if start <= gauge.start <= end and gauge.ticks:
            gauge.tainted = 1


@lean_kernel
def learn(gauge: Any, peers: Any) -> None:
    """Take the episode as ordinary, and end it."""
    if gauge.tainted:
        discard(gauge)
        return
    gauge.usual_hits += gauge.counted
    gauge.record = max(gauge.record, gauge.peak)
    gauge.episodes += 1
    if gauge.peers >= 0:
        peers.peer_record = max(peers.peer_record, gauge.peak)
        trials = gauge.usual_trials + gauge.clock - gauge.learned_to
        peers.peer_usual = max(peers.peer_usual, gauge.usual_hits / max(trials, _KNOWN_MEMBER))
    gauge.level, gauge.ticks, gauge.held = 0, 0, 0


@lean_kernel
def observe(
    gauge: Any, peers: Any, clock: Any, total: float, trials: float, lines: int, first: int, latest: int, young: bool
) -> bool:
    """Take a tick's hits, `lines` of them in `trials`, which bring all trials to `total`. Says if the sum is a finding.

    While its source is `young`, all that comes is ordinary.
    """
    hits = 1.0 if gauge.signal == COUNT else float(lines)
    allowed = allowance(gauge, peers, clock.tick)
    if gauge.ticks and not gauge.held:
        gauge.level -= allowed * max(0.0, total - trials - gauge.clock)
        if gauge.level <= gauge.tainted * gauge.peak / 2 or young:
            learn(gauge, peers)
    if not gauge.ticks:
        if not gauge.start and gauge.line >= 0:
            # A line's usual rate is that since it first came, as after a release.
            gauge.learned_to = max(0.0, total - trials - (_BEFORE_FIRST / clock.tick if gauge.signal == COUNT else 0))
        _begin(gauge, total - trials, first)
        gauge.tainted |= first <= clock.tainted_until
        allowed = allowance(gauge, peers, clock.tick)
    gauge.credit = min(_AT_ONCE, gauge.credit + FLOOR * max(0, latest - gauge.last) / clock.confirm)
    gain = min(hits - allowed * trials, gauge.credit)
    gauge.credit -= max(gain, 0.0)
    gauge.level += gain
    gauge.peak = max(gauge.peak, gauge.level)
    gauge.clock, gauge.last = total, max(gauge.last, latest)
    gauge.counted += hits
    gauge.lines += lines
    gauge.ticks += 1
    return not young and not gauge.held and gauge.level >= needed(gauge, peers)


@lean_kernel
def _begin(gauge: Any, total: float, first: int) -> None:
    kept = 0.5 ** (max(0, first - gauge.start) / _HALF_LIFE)
    gauge.usual_hits *= kept
    gauge.usual_trials = kept * gauge.usual_trials + max(0.0, total - gauge.learned_to)
    gauge.record *= kept
    gauge.peer_record *= kept
    gauge.peer_usual *= kept
    gauge.learned_to = gauge.opened_at = total
    gauge.start, gauge.last, gauge.credit = first, first, _AT_ONCE
    gauge.level = gauge.peak = gauge.counted = gauge.lines = gauge.slow_bins = gauge.usual_bins = 0
