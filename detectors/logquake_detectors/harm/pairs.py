"""Lines that come one to one, such as the steps of a request, and a step that falls behind."""

from typing import Any

from logquake_detectors.arrays import Indices
from logquake_detectors.compiled import lean_kernel
from logquake_detectors.harm.records import NONE, Records
from logquake_detectors.settings import MINUTE

_FEWEST = 25
_ALIKE = 0.02
"""Two kinds of line are tried as a pair if their counts differ by less than this share."""
_COUPLED = 0.2
"""The variance of their difference, as a share of what independent lines would show, below which they are a pair."""
_PROVEN = 60
_ALLOWANCE = 0.03
_CLEAN_STEPS, _FEW_STEPS, _CLEAN_TIME = 30, 6, 10 * MINUTE
"""An episode ends after so many steps without a gap; or after a few, and this time."""
_FLOOR = 10.0
_RECORD_MARGIN = 3.0


@lean_kernel
def choose_leaders(head: int, lines: Records, pairs: Records, room: Indices) -> None:
    """Give each of a source's lines the one that came most nearly as often since the last choice.

    Of thousands of kinds, only a few have come often enough to be compared. They are gathered in `room`.
    """
    at, found = head, 0
    while at != NONE:
        if lines[at].regular and lines[at].count - pairs[at].counted >= (1 - _ALIKE) * _FEWEST - 2:
            room[found], found = at, found + 1
        at = lines[at].next
    for at in room[:found]:
        pair, own = pairs[at], lines[at].count - pairs[at].counted
        if own >= _FEWEST and not pair.held:
            leader, nearest = NONE, _ALIKE * own + 1
            for other in room[:found]:
                apart = float(abs(lines[other].count - pairs[other].counted - own))
                apart -= 0.5 * (other == pair.leader)  # a proven one stays unless another is nearer
                if apart <= nearest and other != at:
                    leader, nearest = other, apart
            if leader != pair.leader and (leader != NONE or not _is_coupled(pair)):
                pair.leader, pair.own, pair.led = leader, lines[at].count, lines[leader].count
                pair.level = pair.peak = pair.record = pair.squares = pair.total = 0
    at = head
    while at != NONE:
        pairs[at].counted = lines[at].count
        at = lines[at].next


@lean_kernel
def _is_coupled(pair: Any) -> bool:
    return bool(pair.leader != NONE and pair.total >= _PROVEN and pair.squares <= _COUPLED * pair.total)


@lean_kernel
def falls_behind(pair: Any, own: int, led: int, clock: Any) -> bool:
    """Take the counts of a line and its leader. The sum of what is lacking must beat its record, as in `gauges`."""
    if pair.held:
        return False
    steps, lacking = led - pair.led, (led - pair.led) - (own - pair.own)
    if not steps and not lacking:
        return False
    pair.own, pair.led = own, led
    pair.clean = 0 if lacking > 0 else pair.clean + steps
    if pair.level > 0 and pair.clean >= (_FEW_STEPS if clock.now - pair.last >= _CLEAN_TIME else _CLEAN_STEPS):
        pair.record, pair.level, pair.peak = max(pair.record, pair.peak), 0, 0
    pair.last = clock.now if lacking > 0 else pair.last
    before = pair.level
    if before <= 0:
        pair.start = clock.now - clock.tick
    pair.level = max(0.0, before + lacking - _ALLOWANCE * steps)
    # A step may come a tick after its leader, so only what is still lacking at the next look counts.
    pair.peak = max(pair.peak, min(before, pair.level))
    coupled = _is_coupled(pair)
    if not coupled or pair.level <= 0:
        pair.record, pair.peak = max(pair.record, pair.peak), 0
    if not coupled or (before <= 0 and lacking <= 0):
        # No look counts for more than one step, or a busy service would prove a pair by chance in two looks.
        weight = 2 / max(2 * steps - lacking, 2)
        pair.squares += weight * lacking * lacking
        pair.total += weight * (2 * steps - lacking)
    lasted = clock.now - pair.start >= clock.confirm and lacking > 0
    return bool(coupled and lasted and pair.peak >= max(_FLOOR, _RECORD_MARGIN * pair.record))
