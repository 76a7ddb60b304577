"""Simulated logs with known events, and how close a result comes to them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from logquake_detectors.arrays import Floats
from logquake_detectors.counts import Counts
from logquake_detectors.events.episodes import Mix
from logquake_detectors.events.occurrences import Mining
from logquake_detectors.settings import DAY, HOUR, MINUTE, SECOND

START = 20_500 * DAY
Span = tuple[int, int, int]
"""An occurrence: its signature, start and end."""


@dataclass(frozen=True)
class Stream:
    rows: Counts
    end: int
    kinds: int
    signatures: list[Mix]
    occurrences: list[Span]


def zipf(kinds: int) -> Floats:
    weights = np.arange(1.0, kinds + 1) ** -1.1
    shares: Floats = weights / weights.sum()
    return shares


def simulate(
    seed: int,
    *,
    hours: int = 72,
    rate: float = 1.0,
    kinds: int = 200,
    events: int = 6,
    repeats: int = 3,
    hosts: int = 1,
) -> Stream:
    """Traffic of `rate` messages a second with a daily swing, plus events of five minutes to two hours.

    Each event has six types of its own, two that it shares with another, and two from the traffic.
    """
    rng = np.random.default_rng(seed)
    signatures, occurrences, planted = [], [], []
    for event in range(events):
        shared = kinds + 8 * ((event + 1) % events) + np.arange(2)
        types = np.unique(np.r_[kinds + 8 * event + np.arange(8), shared, rng.choice(kinds, 2, replace=False)])
        signatures.append(Mix(types.astype(np.int32), rng.dirichlet(np.full(len(types), 2.0))))
        turn = (hours - 1) * HOUR // repeats
        for repeat in range(repeats):
            length = min(int(5 * MINUTE * 24 ** rng.random()), turn // 4)
            start = START + HOUR + repeat * turn + int(rng.integers(turn - length - 15 * MINUTE))
            size = rng.poisson(length / SECOND * 0.3 * 16 ** rng.random())
            times = rng.integers(start, start + length, size) // SECOND * SECOND
            planted.append(
                Counts.of(times, rng.choice(types, size, p=signatures[-1].counts), np.full(size, event % hosts))
            )
            occurrences.append((event, start, start + length))
    extra = Counts.join(planted)

    # Built an hour at a time, so that a hundred million rows need no second copy.
    swing = 1 + 0.5 * np.sin(2 * np.pi * np.arange(hours * 3600) / 86_400)
    per_second = rng.poisson(rate * swing).reshape(hours, 3600)
    size = int(per_second.sum()) + len(extra)
    rows = Counts(np.empty(size, np.int64), np.empty(size, np.int32), np.empty(size, np.int32), np.ones(size, np.int64))
    cumulative, used = np.cumsum(zipf(kinds))[:-1], 0
    for hour, sizes in enumerate(per_second):
        begin = START + hour * HOUR
        times = np.repeat(begin + np.arange(3600) * SECOND, sizes)
        traffic = Counts.of(
            times, cumulative.searchsorted(rng.random(len(times))), rng.integers(hosts, size=len(times))
        )
        part = Counts.join([traffic, extra.between(begin, begin + HOUR)])
        for name in ("time", "type", "entity"):
            getattr(rows, name)[used : used + len(part)] = getattr(part, name)
        used += len(part)
    return Stream(rows, START + hours * HOUR, kinds + 8 * events, signatures, occurrences)


def spans(mining: Mining) -> list[Span]:
    return [(o.signature, o.start, o.end) for o in mining.occurrences]


def accuracy(
    truth: Sequence[Mix], true_spans: Sequence[Span], signatures: Sequence[Mix], found: Sequence[Span]
) -> tuple[float, float]:
    """The mean total variation distance to the paired signature (1 if there is none), and the F1 of occurrences.

    An occurrence is found if one of the paired signature overlaps it by half of their union.
    """
    if not signatures:
        return 1.0, 0.0
    overlaps = np.array([[true.overlap(signature) for signature in signatures] for true in truth])
    pairs = dict(zip(*linear_sum_assignment(overlaps, maximize=True), strict=True))
    distance = 1 - sum(overlaps[pair] for pair in pairs.items()) / len(truth)
    hits = sum(any(other[0] == pairs.get(span[0]) and coincide(span, other) for other in found) for span in true_spans)
    return float(distance), 2 * hits / (len(true_spans) + len(found))


def coincide(one: Span, other: Span) -> bool:
    return 2 * (min(one[2], other[2]) - max(one[1], other[1])) >= max(one[2], other[2]) - min(one[1], other[1])
