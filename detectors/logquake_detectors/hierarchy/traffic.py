"""What each node has sent in the unit under way, and how long it has been silent."""

from typing import Any

from logquake_detectors.arrays import Floats, Indices, Ints
from logquake_detectors.compiled import kernel
from logquake_detectors.hierarchy.packing import record_type

TRAFFIC = record_type("count last missed gap gap_start gap_end volume")
"""`count` includes the nodes below; `last` is the time of the newest message. Silence is measured in the messages that
were expected during it, so that a quiet night weighs little: `missed` from `last` to the start of the unit, and `gap`
for the worst silence that ended in the unit. `volume` is the count of a unit, averaged over about a week."""


@kernel
def tally(
    traffic: Any, parent: Ints, rate: Floats, start: int, node_of: Ints, time: Ints, entity: Indices, count: Ints
) -> None:
    """Add rows to their nodes and all ancestors. `rate` is in expected messages per millisecond."""
    for row in range(len(time)):
        moment, node = time[row], node_of[entity[row]]
        if count[row] <= 0:
            continue
        while node >= 0:
            at = traffic[node]
            if moment >= start:
                at.count += count[row]
            if moment > at.last:
                gap = at.missed + rate[node] * (moment - max(at.last, start))
                if gap > at.gap and moment >= start:
                    at.gap, at.gap_start, at.gap_end = gap, at.last, moment
                at.last, at.missed = moment, 0.0
            elif at.gap_start < moment < at.gap_end:  # a late row shows that there was no such silence
                at.gap = 0.0
            node = parent[node]


@kernel
def turn(traffic: Any, rate: Floats, start: int, end: int, smoothing: float) -> None:
    """Close the unit [start, end) and begin the next."""
    for node in range(len(traffic)):
        at = traffic[node]
        at.missed += rate[node] * (end - max(at.last, start))
        at.volume += smoothing * (at.count - at.volume)
        at.count = at.gap = at.gap_start = at.gap_end = 0.0
