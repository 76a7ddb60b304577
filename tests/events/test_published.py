import numpy as np
import pytest

from logquake_detectors.counts import Counts
from logquake_detectors.events.lda import choose_topics
from logquake_detectors.events.mining import mine
from logquake_detectors.events.published import split
from logquake_detectors.events.settings import EventSettings, PublishedSettings
from tests.events.scenes import Driver, burst, traffic


def phases(*mixes, size=1500):
    rng = np.random.default_rng(0)
    return Counts.of(np.arange(size * len(mixes)) * 1000, np.concatenate([rng.choice(mix, size) for mix in mixes]))


def test_the_recursion_equals_a_direct_reading_of_the_algorithms():
    rng = np.random.default_rng(1)
    rows = Counts.of(np.cumsum(rng.integers(1, 900, 150)), np.r_[rng.integers(3, size=70), rng.integers(2, 6, 80)])

    def direct(low, high):
        def metric(at):
            p, q = (np.bincount(rows.type[a:b], minlength=6) / (b - a) for a, b in ((low, at), (at, high)))
            gaps = (rows.time[at - 1] - rows.time[low]) / (at - low) - (rows.time[high - 1] - rows.time[at - 1]) / (
                high - at
            )
            return np.abs(p - q).sum() + abs(gaps) / 1000

        best = max(range(low + 16, high - 15), key=metric, default=None)
        return [*direct(low, best), best, *direct(best, high)] if best and metric(best) > 0.4 else []

    assert len(direct(0, 150)) >= 2
    assert split(rows, PublishedSettings(alpha=0.1, delta=0.4)) == [0, *direct(0, 150), 150]


def test_a_change_of_pace_alone_counts_in_the_given_unit():
    rows = Counts.of(np.cumsum(np.repeat([1000, 3000], 200)))
    assert split(rows, PublishedSettings(alpha=0.1, gap_unit="1s")) == [0, 200, 400]
    assert split(rows, PublishedSettings(alpha=0.1, gap_unit="1m")) == [0, 400]
    assert split(rows, PublishedSettings(alpha=0.1, gap_unit="0")) == [0, 400]


@pytest.mark.parametrize("inference", ["gibbs", "variational"])
def test_contiguous_episodes_join_into_one_occurrence(inference):
    rows = phases([0, 1], [0, 1, 2, 3], [2, 3], [4, 5], [4, 5], [4, 5], [0, 1])
    published = PublishedSettings(alpha=0.05, delta=0.3, events=3, inference=inference)
    found = mine(rows, EventSettings(method="published", published=published))
    assert [sorted(s.types[s.counts > 0.1 * s.total]) for s in found.signatures] in ([[0, 1], [2, 3], [4, 5]],)
    spans = [(o.signature, round(o.start / 1.5e6), round(o.end / 1.5e6)) for o in found.occurrences]
    assert spans == [(0, 0, 2), (1, 1, 3), (2, 3, 6), (0, 6, 7)]


def test_cross_validation_finds_about_the_number_of_topics():
    rng = np.random.default_rng(0)
    topics = np.kron(np.eye(3), np.full(5, 0.2))
    table = np.array([rng.multinomial(60, rng.dirichlet(np.full(3, 0.2)) @ topics) for _ in range(40)])
    assert 3 <= choose_topics(table, "gibbs") <= 6


def test_signatures_learned_as_published_are_recognised_online():
    fault = [30, 31, 32]
    settings = {"method": "published", "published": {"events": 2, "delta": 0.6}}
    log = Driver(traffic(12), burst(4, fault, size=2000), burst(10, fault), events=settings).learn(8).run(12)
    first, second = log.own("events", "signature")
    assert first["id"] == second["id"]
