"""The topic model and its kernels, against their definitions and against planted topics."""

from collections import Counter

import numpy as np
import pytest
from scipy.optimize import nnls

from logquake_detectors.topics.blend import on_simplex
from logquake_detectors.topics.cells import Cells
from logquake_detectors.topics.growth import fit_topics
from logquake_detectors.topics.inference import gibbs_sweep, share_sweep
from logquake_detectors.topics.model import PRIOR
from logquake_detectors.topics.regression import extrapolate, terms, time_scales
from logquake_detectors.topics.settings import ForecastSettings
from tests.topics.planted import plant


def equation_1(records, shares, own, at, shape):
    """The odds of each topic for one record, with all counts taken afresh and `own` left out of them."""
    volumes, odds = shares.sum(axis=0) - own, 1.0
    for mode, size in enumerate(shape):
        alike = shares[records[:, mode] == records[at, mode]].sum(axis=0) - own
        odds = odds * (alike + PRIOR) / (alike.sum() + PRIOR * len(own) if mode == 1 else volumes + PRIOR * size)
    return odds / odds.sum()


def stacked(records, shares, shape):
    rows = (records + np.cumsum([0, *shape[:-1]])).astype(np.int32)
    table = np.zeros((sum(shape), shares.shape[1]))
    np.add.at(table, rows, shares[:, None])
    return rows, table, PRIOR * np.delete(np.array(shape, float), 1)


@pytest.mark.parametrize("shape", [(5, 4), (5, 4, 6), (5, 4, 6, 3)])
def test_a_gibbs_sweep_draws_by_equation_1(shape):
    random = np.random.default_rng(len(shape))
    records, draws = random.integers(shape, size=(120, len(shape))), random.random(120)
    assigned = random.integers(3, size=120, dtype=np.int32)
    shares = np.eye(3)[assigned]
    rows, table, prior_sums = stacked(records, shares, shape)
    gibbs_sweep(rows, assigned, table, shares.sum(axis=0), prior_sums, PRIOR, draws)
    for at, draw in enumerate(draws):
        shares[at] = np.eye(3)[np.searchsorted(equation_1(records, shares, shares[at], at, shape).cumsum(), draw)]
    assert assigned.tolist() == shares.argmax(axis=1).tolist()
    assert np.array_equal(table, stacked(records, shares, shape)[1])


def test_a_sweep_on_counts_splits_each_cell_by_its_odds():
    random, shape = np.random.default_rng(0), (5, 4, 6)
    records, weights = random.integers(shape, size=(80, 3)), random.integers(1, 9, 80).astype(float)
    shares, scales = random.dirichlet(np.ones(3), 80).astype(np.float32), random.random(3)
    naive = shares.astype(float)
    rows, table, _ = stacked(records, naive * weights[:, None], shape)
    share_sweep(rows, weights, shares, table, table, scales, PRIOR)
    for at in range(80):
        alike = [weights[records[:, m] == records[at, m]] @ naive[records[:, m] == records[at, m]] for m in range(3)]
        odds = scales * np.prod(np.array(alike) - naive[at] + PRIOR, axis=0)
        naive[at] = odds / odds.sum()
    assert np.allclose(shares, naive, atol=1e-5)
    assert np.allclose(table, stacked(records, naive * weights[:, None], shape)[1], atol=1e-4)


@pytest.mark.parametrize(("topics", "sizes"), [(1, (40, 60)), (3, (40, 60)), (7, (80, 90)), (4, (50, 40, 8))])
def test_planted_topics_and_their_number_are_found(topics, sizes):
    planted = plant(topics, sizes)
    found = fit_topics(planted.cells, planted.shape, ForecastSettings())
    assert len(found) == topics
    assert planted.error(found) < 0.06
    assert found.volumes.tolist() == sorted(found.volumes, reverse=True)
    assert found.volumes.sum() == pytest.approx(planted.cells.total)


@pytest.mark.parametrize("inference", ["gibbs", "counts"])
def test_a_given_number_of_topics_is_fitted_either_way(inference):
    planted = plant(3, records=8_000)
    assert (
        planted.error(fit_topics(planted.cells, planted.shape, ForecastSettings(topics=3, inference=inference))) < 0.08
    )
    assert len(fit_topics(planted.cells, planted.shape, ForecastSettings(topics=6, inference=inference))) == 6


def test_perplexity_is_that_of_the_definition_and_rewards_the_right_activity():
    planted = plant(3)
    topics, cells = fit_topics(planted.cells, planted.shape, ForecastSettings()), planted.cells
    activity = topics.activity
    _, objects, actors = cells.index[:, cells.index[0] == 5]
    chance = (topics.members(1)[objects] * topics.members(2)[actors]) @ activity[:, 5] / activity[:, 5].sum()
    perplexity = topics.perplexity(cells, activity)
    assert perplexity[5] == pytest.approx(np.exp(-np.average(np.log(chance), weights=cells.count[cells.index[0] == 5])))
    assert perplexity.mean() < 0.8 * topics.perplexity(cells, np.roll(activity, 6, axis=1)).mean()


def test_sampled_records_follow_the_model():
    planted = plant(3, sizes=(6, 5))
    topics = fit_topics(planted.cells, planted.shape, ForecastSettings(topics=3))
    activity = np.array([[30_000.0, 0], [0, 20_000], [5_000, 5_000]])
    drawn = np.zeros((2, 6, 5))
    np.add.at(drawn, tuple(topics.sample(activity, {}, np.random.default_rng(0))), 1)
    expected = np.einsum("rt,ir,jr->tij", activity, topics.loadings(1), topics.loadings(2))
    assert (abs(drawn - expected) < 5 * np.sqrt(expected) + 2).all()


def test_time_scales_are_sums_over_windows():
    activity = np.random.default_rng(0).random((2, 30))
    naive = [[[row[max(0, t + 1 - n) : t + 1].sum() for t in range(30)] for row in activity] for n in (1, 2, 8)]
    assert np.allclose(time_scales(activity, np.array([1, 2, 8])), naive)


@pytest.mark.parametrize("options", [{}, {"multi_scale": False}, {"seasons": (12, 84)}])
def test_the_regression_is_equation_5_fed_back(options):
    series = 5 + 3 * np.sin(np.arange(140) * np.pi / 6) + np.random.default_rng(1).random(140)
    length, lag = terms(140, **options)
    past = list(series - series.mean())

    def features(t):
        return [sum(past[max(0, t - i + 1 - n) : t - i + 1]) / n for n, i in zip(length, lag, strict=True)]

    x, y = np.array([features(t) for t in range(lag.max(), 140)]), np.array(past[lag.max() :])
    weights = np.linalg.solve(x.T @ x + 0.003 * (y @ y) * np.eye(len(lag)), x.T @ y)
    for t in range(140, 170):
        past.append(np.clip(features(t) @ weights, min(past), max(past)))
    assert np.allclose(extrapolate(series[None], 30, length, lag)[0], np.array(past[140:]) + series.mean())


def test_a_long_regression_forecast_does_not_run_away():
    series = 1.05 ** np.arange(100.0)[None]
    future = extrapolate(series, 2_000, *terms(100))
    assert future.min() >= 0 and future.max() <= series.max() * (1 + 1e-6)


def test_blend_weights_are_the_best_on_the_simplex():
    random = np.random.default_rng(0)
    errors = random.normal(size=(60, 9, 4)) @ random.normal(size=(60, 4, 40)) + random.normal(size=(60, 9, 40)) / 3
    errors += 3 * random.normal(size=(60, 1, 40))
    for error, weights in zip(errors, on_simplex(errors @ errors.transpose(0, 2, 1)), strict=True):
        best = nnls(np.r_[error.T, np.full((1, 9), 1e5)], np.r_[np.zeros(40), 1e5])[0]
        assert np.allclose(weights, best, atol=1e-4)


@pytest.mark.parametrize("shape", [(3, 4, 2), (90, 500, 70), (2**30, 2**30, 2**30)])
def test_equal_rows_are_summed_however_large_the_tensor(shape):
    random = np.random.default_rng(0)
    rows, count = random.integers(shape, size=(100, 3))[random.integers(100, size=400)], random.integers(1, 5, 400)
    naive = Counter(tuple(row) for row in np.repeat(rows, count, axis=0).tolist())
    cells = Cells.of(list(rows.T), count)
    assert list(zip(map(tuple, cells.index.T.tolist()), cells.count.tolist(), strict=True)) == sorted(naive.items())


def test_thinning_keeps_heavy_cells_and_is_unbiased_when_repeated():
    count = np.r_[np.full(50, 10_000), np.random.default_rng(0).integers(1, 6, 100_000)]
    thin = Cells.of([np.arange(len(count))], count).thinned(20_000).thinned(8_000)
    assert 6_000 < len(thin) < 8_400
    assert thin.count[:50].tolist() == count[:50].tolist()
    assert thin.count[50:].sum() == pytest.approx(count[50:].sum(), rel=0.04)
