"""Each node's expected count and noise: one pass down the tree to forecast, and one pass up to learn."""

import math
from typing import Any, NamedTuple

import numpy as np

from logquake_detectors.arrays import Floats, Ints
from logquake_detectors.compiled import kernel
from logquake_detectors.hierarchy.packing import record_type

MODEL = record_type("""
    age row mean fast parent_mean follows follows_weight swing drift_actual drift_base
    clump_sum clump_weight spread_sum spread_weight usual_gap usual_wait
    scale former former_for recent_actual recent_expected run_actual run_expected run_start
""")
"""What is known of a node. Counts are divided by `scale` before they are learned, so a lasting change of level keeps
the seasons, and `former` is the scale before that change. The variance of a count with mean m is
`clump * m + spread * m**2`: messages come in clumps, and the rate itself wanders."""

FORECAST = record_type("base shaped expected clump spread doubt variance")
"""`base` is the seasonal mean before scale and drift; `shaped` what the parent's season alone would give. `doubt` adds
to `spread` where the season is little known."""

LEARN, SPIKING, DROPPING, PAUSED, ROUTINE = range(5)
"""How a node's count is treated. Only LEARN changes levels and noise; ROUTINE, a drop that recurs, changes profiles."""

WARM = 8
"""Units before a node is judged by its own history."""

_CLUMP, _CLUMP_WEIGHT, _LEAST_CLUMP = 1.5, 5.0, 0.3
_SPREAD, _SPREAD_WEIGHT, _LEAST_SPREAD = 0.15**2, 2.0, 0.02**2
CAUTION = 2.0
"""A rate strays far more often than its variance suggests, so counts are judged by a wider spread than was learned."""
_MOST_DOUBT = 0.5**2
_SIGNIFICANT = 2.0
"""A finer season is believed only as far as its squared difference exceeds this many times its own noise."""
_CLIP = 4.0
_VISITS = (14.0, 12.0, 6.0)
"""How many visits each kind of cell averages over."""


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
    model: Any, out: Any, parent: Ints, table: Any, cells: Ints, exposure: float, horizons: Horizons, expected: Floats
) -> None:
    # Siblings lend each other their clumpiness, and a newcomer their volume.
    family = np.zeros((len(model), 3))
    for node in range(len(model)):
        at = model[node]
        if parent[node] >= 0 and at.age >= WARM:
            trust = 1 / (at.clump_weight + _CLUMP_WEIGHT)
            family[parent[node], 0] += at.clump_sum * trust
            family[parent[node], 1] += at.clump_weight * trust
            family[parent[node], 2] += 1
    for node in range(len(model)):
        at, to, up = model[node], out[node], parent[node]
        usual = _CLUMP if up < 0 else (family[up, 0] + 0.5 * _CLUMP) / (family[up, 1] + 0.5)
        clump = max((at.clump_sum + _CLUMP_WEIGHT * usual) / (at.clump_weight + _CLUMP_WEIGHT), _LEAST_CLUMP)
        spread = max((at.spread_sum + _SPREAD_WEIGHT * _SPREAD) / (at.spread_weight + _SPREAD_WEIGHT), _LEAST_SPREAD)

        base = to.shaped = at.mean
        doubt = 0.0
        if up >= 0 and at.parent_mean > 0:
            to.shaped = at.mean * out[up].base / at.parent_mean
            following = min(max((at.follows + 1) / (at.follows_weight + 1), 0.0), 1.0)
            base += following * (to.shaped - at.mean)
            doubt = following * out[up].doubt

        row, known, unsure = int(at.row), 0, 0.0
        while row >= 0 and known < 3 and table[cells[known], row, 0] >= horizons.cell:
            units, mean, variance = (
                table[cells[known], row, 0],
                table[cells[known], row, 1],
                table[cells[known], row, 2],
            )
            middle, visits = (base + mean) / 2, units / horizons.cell
            noise = clump * middle / max(at.scale, 1e-9) + spread * middle * middle
            chance = (_CLIP * clump / at.scale) ** 2 / units if at.scale > 0 else 0.0  # one large clump
            move = mean - base
            move *= max(0.0, 1 - _SIGNIFICANT * noise / (units * move * move + 1e-300))
            base += move
            if visits < 2:  # seen once, it may have been an accident
                unsure += max(0.0, move * move - chance)
            else:
                unsure = (unsure + (visits - 1) * max(0.0, variance - _SIGNIFICANT * noise - chance)) / visits
            known += 1

        drift = 1.0
        if known == 0 and at.age < 2 * horizons.day and (row >= 0 or up < 0):
            move = at.fast - base
            noise = clump * (base + at.fast) / 2
            base += move * max(0.0, 1 - _SIGNIFICANT * noise / (horizons.fast * move * move + 1e-300))
        else:
            steady = 20 * clump / max(at.scale, 1e-9)
            drift = (at.drift_actual + steady) / (at.drift_base + steady)
        if row >= 0:
            # The more a node swings by day, the less one can say of a day of the week that has not been seen.
            swing = min(at.swing / (at.mean * at.mean + 1e-300), _MOST_DOUBT)
            doubt = (max(swing, 0.2**2), swing, swing / 4, 0.0)[known]
            doubt += unsure / (base * base + 1 / max(at.scale, 1.0) ** 2)
        if at.former > 0:
            doubt += _MOST_DOUBT * (at.former_for / (2 * horizons.week)) ** 8

        mean = base * drift * at.scale * exposure
        if at.age < WARM:
            mean, doubt = np.nan, _MOST_DOUBT
            if up >= 0 and not math.isnan(expected[up]):
                mean = max(at.mean * exposure, expected[up] / max(family[up, 2], 1.0))
        to.base, to.expected, to.clump, to.spread, to.doubt = base, mean, clump, spread, doubt
        to.variance = clump * mean + (CAUTION * spread + doubt) * mean * mean
        expected[node] = mean


@kernel
def learn(
    model: Any,
    seen: Any,
    parent: Ints,
    table: Any,
    cells: Ints,
    exposure: float,
    horizons: Horizons,
    actual: Floats,
    treatment: Ints,
    least_clip: float,
) -> None:
    # What is left out at a node is also left out of its ancestors, which go on learning from the rest.
    left_out = np.zeros(len(model))
    for node in range(len(model) - 1, -1, -1):
        at, was, up, how = model[node], seen[node], parent[node], treatment[node]
        judged = not math.isnan(was.expected)
        if how != LEARN:
            left_out[node] = actual[node] - (was.expected if judged and at.age >= WARM else 0.0)
        if up >= 0:
            left_out[up] += left_out[node]
        if how == PAUSED or at.scale == 0:
            continue
        if judged:
            at.recent_actual += (actual[node] - at.recent_actual) / horizons.drift
            at.recent_expected += (was.expected - at.recent_expected) / horizons.drift

        count = actual[node] if how != LEARN else max(actual[node] - left_out[node], 0.0)
        mean = was.expected if at.age >= WARM else at.mean * exposure
        if how == LEARN and at.age >= WARM:
            reach = max(_CLIP * math.sqrt(was.variance), least_clip)
            count = min(max(count, mean - reach), mean + reach)
        value = count / (at.scale * exposure)

        for kind in range(3 if at.row >= 0 and how != SPIKING else 0):
            cell, row = cells[kind], int(at.row)
            # A quiet time that is met for the first time may well be the night or the weekend.
            if how != DROPPING or table[cell, row, 0] < horizons.cell:
                units = min(table[cell, row, 0] + 1, _VISITS[kind] * horizons.cell)
                error = value - table[cell, row, 1]
                table[cell, row, 0] = units
                table[cell, row, 1] += error / units
                if units > 1:
                    table[cell, row, 2] += (error * error * (units - 1) / units - table[cell, row, 2]) / (units - 1)
        if how != LEARN:
            continue

        if at.age > 0 and mean + count > 0:
            mean = max(mean, 0.02)
            from_clumps, from_spread = was.clump * mean, was.spread * mean * mean
            noise = from_clumps + from_spread
            # A count says little about the noise when it is small, or when its forecast was in doubt.
            doubt = was.doubt * mean * mean if at.age >= WARM else 0.0
            weight = 1 / ((noise + doubt) * (1 + 1.5 * was.clump * was.clump / noise))
            square = (count - mean) ** 2 / noise
            keep = 1 - 1 / min(horizons.noise, 10 + at.age / 2)
            at.clump_sum = keep * at.clump_sum + weight * from_clumps * was.clump * square
            at.clump_weight = keep * at.clump_weight + weight * from_clumps
            at.spread_sum = keep * at.spread_sum + weight * from_spread * was.spread * square
            at.spread_weight = keep * at.spread_weight + weight * from_spread
        if at.age >= WARM:
            keep = 1 - 1 / horizons.drift
            at.drift_actual = keep * at.drift_actual + value
            at.drift_base = keep * at.drift_base + was.base
            keep, lead = 1 - 1 / horizons.week, was.shaped - at.mean
            weight = 1 / (was.clump * at.mean + was.spread * at.mean * at.mean + 1e-9)
            at.follows = keep * at.follows + weight * lead * (value - at.mean)
            at.follows_weight = keep * at.follows_weight + weight * lead * lead
            at.swing += ((was.base - at.mean) ** 2 - at.swing) / min(at.age - WARM + 1, horizons.week)
        at.age += 1
        at.mean += (value - at.mean) / min(at.age, horizons.week)
        at.fast += (value - at.fast) / min(at.age, horizons.fast)
        if up >= 0:
            above = seen[up].base if model[up].age >= WARM else actual[up] / exposure
            at.parent_mean += (above - at.parent_mean) / min(at.age, horizons.week)
