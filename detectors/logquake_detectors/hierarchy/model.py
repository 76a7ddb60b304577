"""What is known of each node, and the forecast that follows from it: one pass down the tree."""

import math
from typing import Any, NamedTuple

import numpy as np

from logquake_detectors.arrays import Floats, Ints
from logquake_detectors.compiled import kernel
from logquake_detectors.hierarchy.packing import record_type
from logquake_detectors.hierarchy.tails import LEAST_MEAN

MODEL = record_type("""
    age established row
    mean fast parent_mean follows follows_weight swing drift_actual drift_base
    clump_sum clump_weight spread_sum spread_weight
    block_units block_error block_expected wander_sum wander_weight
    usual_gap usual_wait run_actual run_expected run_doubt run_lead run_start
    scale former former_for recent_actual recent_expected
""")
"""By line: who the node is; its levels; its noise in a unit; its noise over a block of units; its silences and its
current run; and its lasting changes.

The variance of a count with mean m is `clump * m + spread * m**2`: messages come in clumps, and the rate itself moves.
`wander` takes the place of `spread` for a sum of many units. Counts are divided by `scale` before they are learned, so
a lasting change of level keeps the seasons; `former` is the scale before that change."""

FORECAST = record_type(
    "base shaped known idle expected clump spread doubt variance family_clumps family_weight family_size"
)
"""`base` is the seasonal mean before scale and drift, `shaped` what the parent's season alone would give, and `known`
how many of the unit's three cells have been seen. `doubt` adds to `spread` where the season is little known.
`idle` says that nothing is surely due: the node has never sent at this time, or the doubt is great."""

LEARN, SPIKING, DROPPING, PAUSED, ROUTINE = range(5)
"""How a node's count is treated. Only LEARN changes levels and noise; ROUTINE, a scheduled change, is for profiles."""

WARM = 8
"""Units before a node is judged by its own history."""
CAUTION = 2.0
"""A rate strays far more often than its variance suggests, so counts are judged by a wider spread than was learned."""
SPREAD, SPREAD_WEIGHT, LEAST_SPREAD = 0.15**2, 2.0, 0.02**2
"""What is assumed before anything is known, how many units that is worth, and the least that is ever believed."""

_CLUMP, _CLUMP_WEIGHT, _LEAST_CLUMP = 1.5, 5.0, 0.3
_REGULAR_AFTER = 300.0
"""It takes this many units to believe that a node is more regular than chance, as a timetable is."""
_FIRST_DAY_DOUBT, _MOST_DOUBT = 0.2**2, 0.5**2
_SIGNIFICANT = 2.0
"""A finer season is believed only as far as its squared difference exceeds this many times its own noise."""
_EDGE = 4.0
"""A cell this many times its neighbour marks something that starts or stops, and may do so a little early or late."""


class Horizons(NamedTuple):
    """Spans of memory, in units."""

    fast: float
    drift: float
    day: float
    week: float
    noise: float
    cell: float


@kernel
def forecast(
    model: Any,
    light: Any,
    out: Any,
    parent: Ints,
    table: Any,
    cells: Ints,
    exposure: float,
    horizons: Horizons,
    full: Ints,
    light_children: Ints,
    expected: Floats,
    variances: Floats,
) -> None:
    """The mean starts flat or in the parent's shape, and moves to each finer cell as far as that is significant.

    `out` is filled in only for the nodes in `full`, which are those that are not light.
    """
    # Siblings lend each other their clumpiness, and a newcomer their volume.
    for node in full:
        at, to, up = model[node], out[node], parent[node]
        to.family_clumps = to.family_weight = 0.0
        to.family_size = light_children[node]
        if up >= 0 and at.age >= WARM:
            trust = 1 / (at.clump_weight + _CLUMP_WEIGHT)
            out[up].family_clumps += at.clump_sum * trust
            out[up].family_weight += at.clump_weight * trust
            out[up].family_size += 1
    for node in full:
        at, to, up = model[node], out[node], parent[node]
        usual = _CLUMP if up < 0 else (out[up].family_clumps + 0.5 * _CLUMP) / (out[up].family_weight + 0.5)
        clump = (at.clump_sum + _CLUMP_WEIGHT * usual) / (at.clump_weight + _CLUMP_WEIGHT)
        clump = max(clump, 1 - at.clump_weight / _REGULAR_AFTER, _LEAST_CLUMP)
        spread = max((at.spread_sum + SPREAD_WEIGHT * SPREAD) / (at.spread_weight + SPREAD_WEIGHT), LEAST_SPREAD)
        grain = clump / at.scale if at.scale > 0 else clump

        base = to.shaped = at.mean
        doubt = 0.0
        if up >= 0 and at.parent_mean > 0:
            to.shaped = at.mean * out[up].base / at.parent_mean
            following = min(max((at.follows + 1) / (at.follows_weight + 1), 0.0), 1.0)
            base += following * (to.shaped - at.mean)
            doubt = following * min(out[up].doubt, _MOST_DOUBT)

        row, known, unsure = int(at.row), 0, 0.0
        while row >= 0 and known < 3 and table[cells[known], row, 0] >= horizons.cell:
            cell = cells[known]
            units, mean, variance = table[cell, row, 0], table[cell, row, 1], table[cell, row, 2]
            middle, visits = max(base, (base + mean) / 2), units / horizons.cell
            noise = grain * middle + spread * middle * middle
            one_large_clump = 16 * grain * grain / units
            # However far a rate strays, it does not stray to zero.
            move = _believed(mean - base, (noise if mean > base else grain * base + spread * base * mean) / units)
            base += move
            if visits < 2:  # seen once, it may have been an accident
                unsure += max(0.0, variance + move * move / 4 - _SIGNIFICANT * noise - one_large_clump)
            else:
                excess = max(0.0, variance - _SIGNIFICANT * noise - one_large_clump)
                unsure = (unsure / visits + (visits - 1) * excess) / visits
            if move != 0 and visits < 2:
                unsure += max(0.0, noise / units - one_large_clump / 4)
            known += 1
        for cell in cells[3:] if known else cells[:0]:
            if table[cell, row, 0] >= horizons.cell:
                low, high = min(base, table[cell, row, 1]), max(base, table[cell, row, 1])
                if high > _EDGE * low + 50 * grain:
                    unsure += (high - low) ** 2 / 4

        drift = 1.0
        if known == 0 and at.age < 2 * horizons.day and (row >= 0 or up < 0):
            base += _believed(at.fast - base, grain * (base + at.fast) / (2 * horizons.fast))
        else:
            drift = (at.drift_actual + 20 * grain) / (at.drift_base + 20 * grain)
        if row >= 0:
            # The more a node swings by day, the less one can say of a day of the week that has not been seen.
            swing = min(at.swing / (at.mean * at.mean + 1e-300), _MOST_DOUBT)
            doubt = (max(swing, _FIRST_DAY_DOUBT), swing, swing / 16, 0.0)[known]
            if unsure > 0:
                base = max(base, LEAST_MEAN / max(at.scale, 1.0))
                doubt += unsure / (base * base)
        if at.former > 0:  # a new level may have new seasons too
            doubt += _MOST_DOUBT * (at.former_for / (2 * horizons.week)) ** 8
            if at.former < at.scale and at.former_for > horizons.week:  # or none at all, as a flood has
                doubt += ((at.mean - base) / max(base, LEAST_MEAN)) ** 2
        to.idle = 1.0 if doubt > 1 or (known > 0 and table[cells[min(known, 2) - 1], row, 1] == 0) else 0.0

        mean = base * drift * at.scale * exposure
        if at.age < WARM:
            mean, doubt = np.nan, _MOST_DOUBT
            if up >= 0 and not math.isnan(expected[up]):
                mean = max(at.mean * exposure, expected[up] / max(out[up].family_size, 1.0))
        to.base, to.known, to.expected, to.clump, to.spread, to.doubt = base, known, mean, clump, spread, doubt
        to.variance = clump * mean + (CAUTION * spread + doubt) * mean * mean
        expected[node], variances[node] = mean, to.variance
    for node in range(len(light)):
        if light[node].share > 0:
            above = out[parent[node]]
            mean = expected[node] = light[node].share * above.base * exposure
            variances[node] = mean * (light[node].clump + (CAUTION * SPREAD + min(above.doubt, _MOST_DOUBT)) * mean)


@kernel
def _believed(difference: float, variance: float) -> float:
    """The non-negative garrote: nothing of a difference that noise explains, and nearly all of a large one."""
    return difference * max(0.0, 1 - _SIGNIFICANT * variance / (difference * difference + 1e-300))
