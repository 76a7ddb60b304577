"""Which nodes are off: in this unit, over a run of units, or by being silent for too long."""

import math
from typing import Any, NamedTuple

import numpy as np

from logquake_detectors.arrays import Floats, Ints
from logquake_detectors.compiled import kernel
from logquake_detectors.hierarchy.model import (
    CAUTION,
    LEARN,
    LEAST_SPREAD,
    PAUSED,
    SPREAD,
    SPREAD_WEIGHT,
    WARM,
    Horizons,
)
from logquake_detectors.hierarchy.tails import limit, surprise

IN_UNIT, IN_RUN, SILENT = 1, 2, 3
"""Why a node is flagged. A flag is positive for a spike and negative for a drop."""

_GAP_MARGIN = 3.0
"""A silence must be this many times the longest that the node usually keeps."""
_FEWEST_NODES = 100
"""A small tree is judged as one of this size, since the model is not to be trusted at milder odds."""
_PARENT_MARGIN, _DROP_MARGIN = 1.9, 1.2
_RUN_LEAN = 0.75
"""In standard deviations."""
_RUN_MARGIN = 1.5
"""Runs are picked for leaning one way, and their units are not independent, so they need more evidence."""


class Rule(NamedTuple):
    """How large a change must be to matter."""

    difference: float
    ratio: float
    for_drop: float = math.inf
    """The most surprise that a drop needs at any node."""


def needed_surprise(below: Ints, units_between: float) -> tuple[Floats, float]:
    """By node, from how many nodes lie below each, and the number of units wanted between two alerts by chance.

    The more nodes are watched, the less likely a count must be. A parent needs more again: its children swing
    together now and then, as with the weather, which its everyday noise does not show. Such swings mostly pile
    messages up, so a drop needs less; that limit is the second result.
    """
    alone = math.log(max(units_between, 1) * max(len(below), _FEWEST_NODES))
    return alone * np.minimum(1 + 0.2 * np.log1p(below), _PARENT_MARGIN), alone * _DROP_MARGIN


@kernel
def evidence(actual: float, expected: float, variance: float, needed: float, rule: Rule) -> float:
    """The surprise as a signed multiple of what an alert needs; 0 when the change is too small to matter."""
    if abs(actual - expected) < rule.difference or expected / rule.ratio < actual < expected * rule.ratio:
        return 0.0
    return surprise(actual, expected, variance) / (needed if actual > expected else min(needed, rule.for_drop))


def band(expected: float, variance: float, needed: float, rule: Rule) -> tuple[float, float]:
    """The counts between which a unit is not flagged."""
    lower = min(expected - rule.difference, expected / rule.ratio)
    upper = max(expected + rule.difference, expected * rule.ratio)
    return limit(expected, variance, min(needed, rule.for_drop), lower), limit(expected, variance, needed, upper)


@kernel
def unusual_silence(usual_gap: float, usual_wait: float, missed: float, lasted: float, length: float) -> bool:
    """Whether a silence is long for its node, both in missed messages and by the clock."""
    return missed > _GAP_MARGIN * usual_gap and lasted >= max(_GAP_MARGIN * usual_wait, length / 3)


@kernel
def flag(
    nodes: Ints,
    model: Any,
    light: Any,
    seen: Any,
    traffic: Any,
    actual: Floats,
    expected: Floats,
    variances: Floats,
    needed: Floats,
    start: int,
    end: int,
    now: int,
    rule: Rule,
    horizons: Horizons,
    flags: Ints,
    strength: Floats,
) -> int:
    """Fill `flags` and `strength`, and return how many nodes are flagged. Before the unit's end, only what the rest
    of it cannot undo is flagged: a count already too high for the whole unit, and silence."""
    flagged = 0
    for node in nodes:
        at, was, sent = model[node], seen[node], traffic[node]
        mean, count = expected[node], actual[node]
        if math.isnan(mean):
            continue
        if light[node].share > 0:
            strength[node] = evidence(count, mean, variances[node], needed[node], rule)
            flags[node] = IN_UNIT if strength[node] >= 1 else 0
            flagged += flags[node]
            continue
        may_drop = at.established > 0
        spread = CAUTION * was.spread + was.doubt
        why, level = IN_UNIT, evidence(count, mean, was.variance, needed[node], rule)
        if level < 0 and (now < end or not may_drop):
            level = 0.0
        if abs(level) < 1 and now >= end and at.run_lead > 0 and may_drop:
            total, usual = at.run_actual + count, at.run_expected + mean
            if (count - mean) * (total - usual) > 0 and (count - mean) ** 2 > was.clump * mean:
                # What takes days to show at a sparse node is a drift, to be learned.
                part = min(1.0, horizons.drift * (end - start) / (end - at.run_start))
                total, usual, doubt = part * total, part * usual, part * (at.run_doubt + math.sqrt(was.doubt) * mean)
                wander = (at.wander_sum + SPREAD_WEIGHT * SPREAD) / (at.wander_weight + SPREAD_WEIGHT)
                variance = max(was.clump, 1.0) * usual + CAUTION * max(wander, LEAST_SPREAD) * usual * usual
                variance += doubt * doubt
                why, level = IN_RUN, evidence(total, usual, variance, needed[node], rule) / _RUN_MARGIN
        if abs(level) >= 1 and at.former > 0 and (count > 0 or at.former < at.scale):
            before = was.base * at.former
            beyond = evidence(count, before, was.clump * before + spread * before * before, needed[node], rule)
            if level * (before - mean) > 0 and beyond * math.copysign(1, level) < 1:
                level = 0.0  # on the way back to the level it had before a lasting change
        if abs(level) < 1 and may_drop:
            missed, lasted = sent.missed + mean * (now - max(sent.last, start)) / (end - start), now - sent.last
            if sent.gap > missed:
                missed, lasted = sent.gap, sent.gap_end - sent.gap_start
            if missed > rule.difference and unusual_silence(at.usual_gap, at.usual_wait, missed, lasted, end - start):
                # A node that takes days to miss enough messages is too sparse to be watched alone.
                missed *= min(1.0, horizons.drift * (end - start) / lasted)
                variance = max(was.clump, 1.0) * missed + (min(CAUTION * was.spread, 0.5) + was.doubt) * missed * missed
                why, level = SILENT, surprise(0.0, missed, variance) / (min(needed[node], rule.for_drop) * _RUN_MARGIN)
        if abs(level) >= 1:
            flags[node], strength[node] = why if level > 0 else -why, abs(level)
            flagged += 1
    return flagged


@kernel
def carry(
    nodes: Ints,
    model: Any,
    seen: Any,
    traffic: Any,
    start: int,
    end: int,
    horizons: Horizons,
    flags: Ints,
    treatment: Ints,
) -> None:
    """Keep what `flag` needs of a closed unit: the run, the usual silence, and a return to a former level."""
    for node in nodes:
        at, was, sent = model[node], seen[node], traffic[node]
        mean, count = was.expected, sent.count
        if treatment[node] == LEARN:
            at.usual_gap = max(at.usual_gap * (1 - 1 / (2 * horizons.week)), sent.gap)
            if count > 0:
                wait = min(sent.gap_end - sent.gap_start, end - start)
                at.usual_wait += (wait - at.usual_wait) / min(at.age + 1, horizons.drift)
        elif treatment[node] != PAUSED:
            at.usual_gap = max(at.usual_gap, min(sent.gap, 1.5 * at.usual_gap))

        if was.idle > 0 and mean > 0:  # take back what the close of the unit will add to the silence
            sent.missed -= mean * (end - max(sent.last, start)) / (end - start)

        error, so_far = count - mean, at.run_actual - at.run_expected
        if flags[node] == 0 and treatment[node] == LEARN and at.age >= WARM:
            # A cumulative sum: the run lasts while its units lean far enough on average.
            deviation = _RUN_LEAN * math.sqrt(was.variance)
            at.run_lead += (error if so_far > 0 else -error) - deviation if at.run_lead > 0 else 0.0
            if at.run_lead <= 0:
                at.run_lead, at.run_start = abs(error) - deviation, start
                at.run_actual = at.run_expected = at.run_doubt = 0.0
            at.run_lead = min(at.run_lead, 4 * deviation)  # so that it ends soon after the change does
            at.run_actual += count
            at.run_expected += mean
            at.run_doubt += math.sqrt(was.doubt) * mean
        else:
            at.run_lead = 0.0
        # A node that came lately may be as quick to go, as pods are.
        if count > 0 and at.age + 1 >= max(WARM, min(horizons.day, 0.8 * model[0].age)):
            at.established = 1.0

        if at.former > 0 and treatment[node] != PAUSED:
            at.former_for -= at.scale > 0
            before = math.sqrt(was.base * at.former)
            from_now, from_before = abs(math.sqrt(count) - math.sqrt(mean)), abs(math.sqrt(count) - before)
            if (at.scale == 0 and count > 0) or (error * error > 4 * was.variance and 2 * from_before < from_now):
                at.scale, at.former = at.former, 0.0
                treatment[node] = PAUSED
            elif at.former_for <= 0:
                at.former = 0.0
