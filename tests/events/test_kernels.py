"""Each compiled kernel against its definition."""

from collections import Counter
from typing import get_args

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import jensenshannon

from logquake_detectors.events import lda
from logquake_detectors.events.cells import Cells
from logquake_detectors.events.changes import best_split, change_points, contrasts
from logquake_detectors.events.distances import scan
from logquake_detectors.events.mixture import choose_weights
from logquake_detectors.events.settings import Distance
from logquake_detectors.events.surges import surprise


def by_definition(left, right, distance):
    p, q = left / left.sum(), right / right.sum()
    if distance == "unbiased_l2":
        within = sum((side * (side - 1)).sum() / max(1, side.sum() * (side.sum() - 1)) for side in (left, right))
        return within - 2 * p @ q
    return {
        "l1": np.abs(p - q).sum(),
        "l2": np.linalg.norm(p - q),
        "hellinger": np.linalg.norm(np.sqrt(p) - np.sqrt(q)) / np.sqrt(2),
        "jensen_shannon": np.nan_to_num(jensenshannon(p, q)),
    }[distance]


@pytest.mark.parametrize("distance", get_args(Distance))
@pytest.mark.parametrize("heaviest", [1, 9])
def test_scan(distance, heaviest):
    rng = np.random.default_rng(0)
    for _ in range(25):
        size, kinds = rng.integers(2, 60), rng.integers(1, 12)
        types, counts = rng.integers(kinds, size=size).astype(np.int32), rng.integers(1, heaviest + 1, size)
        sides = [[np.bincount(types[s], counts[s], kinds) for s in (slice(i), slice(i, None))] for i in range(1, size)]
        assert scan(types, counts, distance) == pytest.approx([by_definition(*s, distance) for s in sides], abs=1e-7)


def test_cells():
    rng = np.random.default_rng(0)
    for _ in range(50):
        size = rng.integers(0, 80)
        times, types = np.sort(rng.integers(-50, 150, size)), rng.integers(5, size=size).astype(np.int32)
        counts, sums = rng.integers(0, 4, size), Counter()
        for time, kind, count in zip(times, types, counts, strict=True):
            sums[time // 10, kind] += count
        cells = Cells.of(times, types, counts, 10)
        found = sorted(zip(cells.bin, cells.type, cells.count, cells.before, strict=True))
        assert found == sorted((b, k, count, sums[b - 1, k]) for (b, k), count in sums.items() if count)


def test_best_split():
    def fit(part):
        sums = part.sum(axis=0)
        return stats.poisson.logpmf(part, sums / len(part)).sum()

    rng = np.random.default_rng(0)
    table = rng.poisson(rng.random((30, 4)) * 3)
    bins, types = np.nonzero(table)
    entries = np.searchsorted(bins, np.arange(31)), types.copy(), table[bins, types].astype(float), 4
    for a, b, first, last in [(0, 30, 1, 29), (5, 19, 9, 12), (11, 14, 12, 13)]:
        ratios = [fit(table[a:s]) + fit(table[s:b]) - fit(table[a:b]) for s in range(first, last + 1)]
        assert best_split(*entries, a, b, first, last)[:2] == (first + np.argmax(ratios), pytest.approx(max(ratios)))


def test_contrasts():
    rng = np.random.default_rng(0)
    table, expected = rng.poisson(rng.random((40, 4)) * 4), {}
    for width in (1, 2, 4, 8, 16, 32):
        for middle in range(3 + width, 40, width):
            parts = table[middle - width : middle], table[middle : middle + width]
            sums = np.array([part.sum(axis=0) for part in parts])
            sums = sums[:, sums.any(axis=0)]
            even = np.outer([len(part) / sum(map(len, parts)) for part in parts], sums.sum(axis=0))
            if (square := ((sums - even) ** 2 / even).sum()) > sums.shape[1] + 1e-9:
                expected[width, middle] = square
    bins, types = np.nonzero(table)
    found = contrasts(
        np.searchsorted(bins, np.arange(41)), types.copy(), table[table > 0].astype(float), 4, 3, 40, 1, 1e-18
    )
    assert {(width, middle): -square for width, square, middle in found} == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_change_points_are_found_and_none_is_invented(seed):
    rng, rates = np.random.default_rng(seed), np.tile(np.geomspace(20, 0.001, 100), (2000, 1))

    def points():
        table = rng.poisson(rates)
        bins, types = np.nonzero(table)
        return change_points(bins, types, table[bins, types].astype(float))

    assert points() == []
    rates[700:705, 90:] += 5
    rates[1500:, 0] *= 4
    assert points() == [700, 705, 1500]


def test_surprise_is_close_to_the_exact_tail_and_never_overstates_it():
    for count, mean, dispersion in [(5, 0.01, 1.5), (40, 0.2, 9), (300, 100, 2), (12, 3, 1.001), (2, 0.001, 4)]:
        exact = -stats.nbinom.logsf(count - 1, mean / (dispersion - 1), 1 / dispersion)
        assert exact - 1 < surprise(np.array([count]), np.array([mean]), np.array([dispersion]))[0] <= exact + 1e-9


def test_weights_are_the_maximum_likelihood_of_the_topics_that_are_there():
    topics = np.array([[0.5, 0.3, 0.2, 0, 0, 0], [0, 0, 0.4, 0.6, 0, 0], [0, 0, 0, 0.2, 0.4, 0.4]])
    usual = np.full(6, 0.5)
    counts = usual + np.array([1000, 300, 0]) @ topics
    weights = choose_weights(counts, usual, 2 * usual, np.ones(6), topics, [10.0] * 3)
    assert weights == pytest.approx([1000, 300, 0], rel=0.01)


def test_gibbs_sweep():
    rng = np.random.default_rng(0)
    episodes, types, assigned = rng.integers(3, size=60), rng.integers(5, size=60), rng.integers(4, size=60)
    draws, expected = rng.random(60), assigned.copy()
    for i in range(60):
        others = np.arange(60) != i
        mine, alike, sizes = (
            np.bincount(expected[others & which], minlength=4)
            for which in (episodes == episodes[i], types == types[i], True)
        )
        odds = np.cumsum((mine + lda.EPISODE_PRIOR) * (alike + lda.TOPIC_PRIOR) / (sizes + 5 * lda.TOPIC_PRIOR))
        expected[i] = np.searchsorted(odds, draws[i] * odds[-1])
    by_episode, by_type = np.zeros((3, 4)), np.zeros((5, 4))
    np.add.at(by_episode, (episodes, assigned), 1)
    np.add.at(by_type, (types, assigned), 1)
    lda.sweep(episodes, types, assigned, by_episode, by_type, draws)
    assert assigned.tolist() == expected.tolist()
