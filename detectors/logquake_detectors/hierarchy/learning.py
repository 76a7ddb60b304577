"""How a finished unit changes what is known of each node: one pass up the tree."""

import math
from typing import Any

import numpy as np

from logquake_detectors.arrays import Floats, Ints
from logquake_detectors.compiled import kernel
from logquake_detectors.hierarchy.model import (
    DROPPING,
    LEARN,
    PAUSED,
    ROUTINE,
    SPIKING,
    SPREAD,
    SPREAD_WEIGHT,
    WARM,
    Horizons,
)
from logquake_detectors.hierarchy.tails import LEAST_MEAN

_CLIP = 4.0
"""A count is learned as at most this many standard deviations from its forecast."""
_VISITS = (14.0, 12.0, 6.0)
"""How many visits each kind of cell averages over."""
_BLOCK = 12


@kernel
def learn(
    model: Any,
    light: Any,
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
        sums = light[node]
        if sums.share > 0:
            error = actual[node] - sums.share * seen[up].base * exposure
            if how == LEARN:
                sums.units += exposure
                sums.count += actual[node]
                sums.above += seen[up].base * exposure
                sums.square += min(error, least_clip) ** 2
            elif how != ROUTINE:
                left_out[up] += error
            continue
        warm = at.age >= WARM
        if how != LEARN and how != ROUTINE:
            left_out[node] = actual[node] - (was.expected if warm else 0.0)
        if up >= 0:
            left_out[up] += left_out[node]
        if left_out[node] != 0:
            at.run_lead = 0.0
        if how == PAUSED or at.scale == 0:
            continue
        if not math.isnan(was.expected):
            at.recent_actual += (actual[node] - at.recent_actual) * 2 / horizons.drift
            at.recent_expected += (was.expected - at.recent_expected) * 2 / horizons.drift

        count = actual[node] if how == DROPPING else max(actual[node] - left_out[node], 0.0)
        mean = was.expected if warm else at.mean * exposure
        if how == LEARN and warm:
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
                elif how == DROPPING:
                    table[cell, row, 2] = (value - was.base) ** 2
        if how != LEARN:
            continue

        if at.age > 0:
            mean = max(mean, LEAST_MEAN)
            from_clumps, from_spread = was.clump * mean, was.spread * mean * mean
            noise, square = from_clumps + from_spread, (count - mean) ** 2
            # A large error where the forecast was in doubt is put down to that; and small counts say little.
            trust = noise / (noise + min(was.doubt * mean * mean, max(square - 9 * noise, 0.0))) if warm else 1.0
            weight = trust / (noise + 1.5 * was.clump * was.clump)
            keep = 1 - 1 / min(horizons.noise, 10 + at.age / 3)
            if at.age == horizons.day and at.row >= 0 and at.swing > noise:
                keep = 0.1  # the errors of the first day came from not knowing the season
            at.clump_sum = keep * at.clump_sum + weight * from_clumps * was.clump * square / noise
            at.clump_weight = keep * at.clump_weight + weight * from_clumps
            at.spread_sum = keep * at.spread_sum + weight * from_spread * was.spread * square / noise
            at.spread_weight = keep * at.spread_weight + weight * from_spread
            if warm:
                # One towering unit, such as a nightly job's, must not set the level of the day.
                trust *= min(1.0, 4 * at.mean / (was.base + 1e-300))
                at.block_error += trust * (count - mean)
                at.block_expected += trust * mean
                at.block_units += 1
                # A marked run is given some time to prove itself an anomaly before it counts as wandering.
                marked = at.run_lead > 0 and (at.run_actual - at.run_expected) ** 2 > 16 * was.clump * at.run_expected
                if at.block_units >= (4 * _BLOCK if marked else _BLOCK) and at.block_expected > 0:
                    chance = was.clump / at.block_expected
                    weight, keep = 1 / (1 + 20 * chance) ** 2, keep**_BLOCK
                    usual = chance + max(at.wander_sum + SPREAD_WEIGHT * SPREAD, 0.0) / (
                        at.wander_weight + SPREAD_WEIGHT
                    )
                    wandered = min((at.block_error / at.block_expected) ** 2, _CLIP**2 * usual)
                    at.wander_sum = keep * at.wander_sum + weight * (wandered - chance)
                    at.wander_weight = keep * at.wander_weight + weight
                    at.block_error = at.block_expected = at.block_units = 0.0
                # On a kind of day that has not been seen, an error says nothing of the level.
                trust *= (at.row < 0 or was.known >= 2) / (1 + was.doubt * was.doubt)
                keep = 1 - 1 / horizons.drift
                at.drift_actual = keep * at.drift_actual + trust * value
                at.drift_base = keep * at.drift_base + trust * was.base
        if warm:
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
