"""Event mining against its paper: Table I, sensitivity, and rivals. python -m benchmarks.events_paper [--quick]."""

import argparse
from typing import get_args

import numpy as np

from benchmarks.events import timed
from benchmarks.events_rivals import beta_times, cliques
from benchmarks.events_streams import accuracy, simulate, spans
from logquake_detectors.counts import Counts
from logquake_detectors.events.changes import change_points
from logquake_detectors.events.mining import mine
from logquake_detectors.events.published import change_point, split
from logquake_detectors.events.settings import Distance, EventSettings, PublishedSettings

TABLE_ONE = {"l1": 0.021, "l2": 0.030, "unbiased_l2": 0.025, "jensen_shannon": 0.030, "hellinger": 0.030}
EVENTS = 6


def published(**parameters) -> EventSettings:
    return EventSettings(method="published", published=PublishedSettings(**parameters))


def table_one(trials: int) -> None:
    """25,000 messages of 10 types, whose distribution moves by 0.1 in L1 at the middle."""
    rng, size = np.random.default_rng(0), 25_000
    second = np.repeat([0.09, 0.11], 5)
    halves = ((rng.integers(10, size=size // 2), rng.choice(10, size // 2, p=second)) for _ in range(trials))
    streams = [Counts.of(np.arange(size), np.concatenate(pair)) for pair in halves]
    print(f"Table I: mean error of the change point, as a share of the stream, over {trials} streams")
    for distance in get_args(Distance):
        settings = PublishedSettings(distance=distance, delta=1e-9, gap_unit="0")
        errors = [
            np.mean([abs((change_point(rows, alpha * size, settings) or 0) / size - 0.5) for rows in streams])
            for alpha in (0.1, 0.2, 0.3)
        ]
        print(
            f"  {distance:15} paper {TABLE_ONE[distance]:.3f}; alpha 0.1, 0.2, 0.3: "
            + ", ".join(f"{e:.3f}" for e in errors)
        )
    found = [change_points(rows.time // 50, rows.type, np.ones(size)) for rows in streams]
    error = np.mean([abs(points[0] * 50 / size - 0.5) for points in found if len(points) == 1])
    print(
        f"  calibrated      {error:.3f}, in the {sum(len(p) == 1 for p in found)} where it declares exactly one change"
    )


def sensitivity(seeds: range) -> None:
    streams, noise = [simulate(seed, events=EVENTS) for seed in seeds], simulate(0, events=0).rows
    print("As published, given the number of events: change points in noise; with events; signature TV; occurrence F1")
    for alpha, delta in ((0.001, 0.5), (0.01, 0.1), (0.01, 0.5), (0.1, 0.1), (0.1, 0.5)):
        settings, results = published(alpha=alpha, delta=delta, events=EVENTS + 1), []
        for stream in streams:
            found = mine(stream.rows, settings)
            figures = accuracy(stream.signatures, stream.occurrences, found.signatures, spans(found))
            results.append((len(found.boundaries), *figures))
        points, distance, f1 = np.mean(results, axis=0)
        false = len(split(noise, settings.published)) - 2
        print(f"  alpha {alpha}, delta {delta}: {false}; {points:.0f}; {distance:.3f}; {f1:.2f}")


def rivals(seeds: range) -> None:
    def mined(settings: EventSettings):
        return lambda rows: ((found := mine(rows, settings)).signatures, spans(found))

    methods = {
        "default": mined(EventSettings()),
        "published, Gibbs, number by cross-validation": mined(published()),
        "published, variational, number given": mined(published(inference="variational", events=EVENTS + 1)),
        "B (beta times), number given": lambda rows: beta_times(rows, EVENTS + 1),
        "C (cliques), which gives no times": lambda rows: (cliques(rows), []),
    }
    streams = [simulate(seed, events=EVENTS) for seed in seeds]
    print(f"Three days with {EVENTS} kinds of event: signatures found; signature TV; occurrence F1; CPU seconds")
    for name, method in methods.items():
        method(simulate(0, hours=6, rate=0.02, events=0).rows)
        results = []
        for stream in streams:
            (signatures, found), took = timed(lambda method=method, stream=stream: method(stream.rows))
            results.append((len(signatures), *accuracy(stream.signatures, stream.occurrences, signatures, found), took))
        print("  {}: {:.1f}; {:.3f}; {:.2f}; {:.2f}".format(name, *np.mean(results, axis=0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    table_one(20 if quick else 200)
    sensitivity(range(1 if quick else 2))
    rivals(range(1 if quick else 3))


if __name__ == "__main__":
    main()
