"""The fast parts against slow, obvious ones; and the public function."""

import doctest

import numpy as np
import pytest
from scipy.special import betainc, betaincc

from logquake.times import from_iso
from logquake_detectors.hierarchy import api
from logquake_detectors.hierarchy.clock import Clock
from logquake_detectors.hierarchy.flags import Rule, band, evidence
from logquake_detectors.hierarchy.tails import surprise
from logquake_detectors.hierarchy.traffic import TRAFFIC, tally
from logquake_detectors.hierarchy.tree import Tree
from logquake_detectors.settings import DAY, HOUR, MINUTE


def test_surprise_is_the_negative_binomial_tail():
    rng, compared = np.random.default_rng(0), 0
    for _ in range(4000):
        mean = 10 ** rng.uniform(-1, 5)
        variance = mean * rng.uniform(1.01, 6) + (mean * rng.uniform(0, 0.6)) ** 2
        count = float(max(0, round(mean + rng.uniform(-8, 25) * variance**0.5)))
        size, chance = mean * mean / (variance - mean), mean / variance
        tail = betaincc(size, count, chance) if count > mean else betainc(size, count + 1, chance)
        if 1e-200 < tail < 1e-4:
            compared += 1
            assert surprise(count, mean, variance) == pytest.approx(np.sign(mean - count) * np.log(tail), abs=0.7)
    assert compared > 2000


@pytest.mark.parametrize("count", [0.0, 1.0, 50.0, 1e15])
@pytest.mark.parametrize(("mean", "variance"), [(0.0, 0.0), (1e-9, 1e9), (50.0, 15.0), (50.0, 50.0), (1e15, 1e27)])
def test_surprise_is_always_finite(count, mean, variance):
    assert np.isfinite(surprise(count, mean, variance))


@pytest.mark.parametrize("mean", [0.1, 5.0, 80.0, 1e5])
def test_the_band_is_where_nothing_is_flagged(mean):
    rule, variance = Rule(8.0, 1.3, 12.0), 1.5 * mean + 0.01 * mean**2
    lower, upper = band(mean, variance, 15.0, rule)
    assert evidence(upper * 0.98, mean, variance, 15.0, rule) < 1 <= evidence(upper * 1.02, mean, variance, 15.0, rule)
    assert evidence(lower * 1.02, mean, variance, 15.0, rule) > -1
    assert lower == 0 or evidence(lower * 0.98, mean, variance, 15.0, rule) <= -1


def test_tally_gives_each_node_its_sum_and_longest_silence():
    rng, tree = np.random.default_rng(0), Tree(["h"], 100)
    nodes = np.array(tree.admit(("h", *map(str, rng.integers(3, size=rng.integers(4)))) for _ in range(20)))
    time, entity, count = (
        np.sort(rng.integers(1, 1000, 200)),
        rng.integers(20, size=200, dtype=np.int32),
        rng.integers(4, size=200),
    )
    traffic = np.zeros(len(tree), TRAFFIC)
    tally(traffic, tree.parent, np.full(len(tree), 2.0), 0, nodes, time, entity, count)
    for node in range(len(tree)):
        own = tree.below([node])[nodes[entity]] & (count > 0)
        assert traffic["count"][node] == count[own].sum()
        assert traffic["gap"][node] == 2 * np.diff(time[own], prepend=0).max()
        assert tree.descendants()[node] == tree.below([node]).sum() - 1


@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin", "America/Santiago", "Asia/Kathmandu", "Australia/Lord_Howe"])
@pytest.mark.parametrize("length", [15 * MINUTE, 90 * MINUTE, 2 * HOUR, DAY])
def test_every_moment_is_in_one_unit(zone, length):
    clock = Clock(length, zone)
    for day in ("2026-03-28", "2026-04-04", "2026-09-05", "2026-10-03", "2026-10-24"):
        for moment in range(from_iso(day), from_iso(day) + 2 * DAY, 50 * MINUTE):
            unit = clock.at(moment)
            assert unit.start <= moment < unit.end == clock.unit(unit.index + 1).start


def test_days_begin_at_local_midnight():
    unit = Clock(DAY, "Europe/Berlin").at(from_iso("2026-03-29T12:00"))
    assert (unit.start, unit.end - unit.start) == (from_iso("2026-03-29", "Europe/Berlin"), 23 * HOUR)


def test_the_example_runs():
    assert doctest.testmod(api) == (0, 6)


def test_datetimes_in_any_order_and_a_daily_series():
    days = np.arange("2026-01-01", "2026-03-01", dtype="datetime64[D]")
    counts = np.where(days == np.datetime64("2026-02-20"), 100, 1000)
    [found] = api.find_anomalies(days[::-1], [()] * len(days), counts[::-1], unit="1d")
    assert (found.kind, found.start, found.end, found.actual) == (
        "drop",
        from_iso("2026-02-20"),
        from_iso("2026-02-21"),
        100,
    )
    assert api.find_anomalies([], []) == []


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"unit": "7m"}, "divide a day"),
        ({"timezone": "Mars/Olympus"}, "not a time zone"),
        ({"paths": ["a", "b"]}, "sequence of names"),
        ({"paths": [("a",)]}, "same length"),
        ({"counts": [1, -1]}, "at least 0"),
        ({"times": [0, float("nan")]}, "none missing"),
        ({"times": ["noon", "night"]}, "milliseconds"),
    ],
)
def test_bad_arguments_are_named(change, words):
    with pytest.raises(ValueError, match=words):
        api.find_anomalies(**{"times": [0, 1], "paths": [("a",), ("b",)]} | change)
