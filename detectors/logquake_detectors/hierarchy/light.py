"""Light leaves, too sparse for seasons or drops of their own. They are a share of their parent, and are learned once a
day from a few sums, so that a unit's cost follows the nodes that matter."""

import math
from typing import Any

import numpy as np

from logquake_detectors.arrays import Bools, Ints
from logquake_detectors.compiled import kernel
from logquake_detectors.hierarchy.packing import Records, record_type

LIGHT = record_type("share clump units count above square")
"""`share` is of the parent's seasonal mean, and 0 for a node that is not light. The last four are sums since the model
was last brought up to date: units, messages, the parent's seasonal mean, and squared errors."""

_LIGHTEST_SILENCE = 45
"""A node that sends fewer messages than this in half a day could not, in a large tree, be told to be silent."""


def lighten(light: Records, model: Records, forecast: Records, leaves: Bools, half_day: float, warm: int) -> None:
    """Choose the light nodes. All must be up to date."""
    sparse = np.maximum(model["mean"], model["recent_actual"]) < min(_LIGHTEST_SILENCE / half_day, 1.0)
    plain = (model["row"] < 0) & (model["age"] >= warm) & (model["scale"] == 1) & (model["former"] == 0)
    chosen = leaves & sparse & plain & (model["parent_mean"] > 0)
    light["share"][chosen] = model["mean"][chosen] / model["parent_mean"][chosen]
    light["clump"][chosen] = forecast["clump"][chosen]


@kernel
def restore(light: Any, model: Any, nodes: Ints, week: float, noise: float) -> None:
    """Bring the model of these nodes up to date with their sums, and treat them in full again."""
    for node in nodes:
        sums, at = light[node], model[node]
        if sums.units > 0:
            at.age += sums.units
            weight = min(sums.units / min(at.age, week), 1.0)
            at.mean += weight * (sums.count / sums.units - at.mean)
            at.parent_mean += weight * (sums.above / sums.units - at.parent_mean)
            at.fast = at.recent_actual = at.recent_expected = at.mean
            at.drift_actual = at.drift_base = at.run_lead = 0.0
            keep = math.exp(-sums.units / noise)
            at.clump_sum = keep * at.clump_sum + sums.square / (1.5 * sums.clump)
            at.clump_weight = keep * at.clump_weight + sums.share * sums.above / (1.5 * sums.clump)
        sums.share = sums.units = sums.count = sums.above = sums.square = 0.0
