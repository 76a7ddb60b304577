"""What a forecast should and should not expect, through the public function."""

import doctest
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from logquake.times import from_iso
from logquake_detectors.settings import DAY, HOUR
from logquake_detectors.topics import api
from logquake_detectors.topics.api import forecast_counts
from logquake_detectors.topics.settings import ForecastSettings, Method
from tests.topics.planted import MONDAY, office, plant, traffic


def total(counts, horizon="7d", **settings):
    times = MONDAY + np.arange(len(counts)) * HOUR
    return forecast_counts(times, counts=counts, settings=ForecastSettings(horizon=horizon, **settings)).of()


def of_table(table, horizon="7d", **settings):
    hour, template, host = np.nonzero(table)
    settings = ForecastSettings(horizon=horizon, **settings)
    return forecast_counts(MONDAY + hour * HOUR, template, host, counts=table[table > 0], settings=settings)


def noisy(rate, seed=0):
    return np.random.default_rng(seed).poisson(rate)


def rmse(a, b):
    return np.sqrt(np.mean((a - b) ** 2))


def test_the_documented_example_runs():
    result = doctest.testmod(api)
    assert result.attempted and not result.failed


def test_topics_beat_the_same_slot_mean_on_sparse_actors():
    cells = plant(4, ticks=336, records=40_000).cells
    table = np.zeros((60, 336))
    np.add.at(table, (cells.index[2], cells.index[0]), cells.count)
    past = cells.take(cells.index[0] < 168)
    times = MONDAY + past.index[0].astype(np.int64) * 2 * HOUR
    settings = ForecastSettings(horizon="14d")
    forecast = forecast_counts(times, *past.index[1:], counts=past.count, unit="2h", settings=settings)
    actors = np.unique(past.index[2])
    expected = np.array([forecast.of(actor=actor).expected for actor in actors])
    same_slot = np.tile(table[actors, :168].reshape(-1, 2, 84).mean(axis=1), 2)
    assert rmse(expected, table[actors, 168:]) < 0.9 * rmse(same_slot, table[actors, 168:])


def test_a_timetable_is_repeated_with_a_narrow_band():
    week = noisy(np.full(168, 6))
    band = total(np.tile(week, 2), "14d")
    assert abs(band.expected - np.tile(week, 2)).max() < 0.2
    assert (band.upper - band.lower).max() <= 1
    assert band.method in ("same_slot", "last_season")


@pytest.mark.parametrize(("rate", "shape"), [(3, None), (500, None), (200, 3)])
def test_bands_hold_about_95_times_in_100(rate, shape):
    held = []
    for seed in range(8):
        clumps = np.random.default_rng(seed + 50).gamma(shape, 1 / shape, 21 * 24) if shape else 1
        counts = noisy(rate * office(21) * clumps, seed) + 1
        band, future = total(counts[:336]), counts[336:]
        assert (band.lower >= 0).all() and (band.lower <= band.expected).all() and (band.expected <= band.upper).all()
        held.append(((band.lower <= future) & (future <= band.upper)).mean())
    assert 0.93 <= np.mean(held) <= 0.99


@pytest.mark.parametrize("days", [3, 7, 14, 28])
@pytest.mark.parametrize("factor", [0, 30])
@pytest.mark.parametrize("ago", [14, 38])
def test_a_burst_or_an_outage_is_not_expected_again(days, factor, ago):
    rate = 300 * office(days + 7)
    counts = noisy(rate[: days * 24])
    calm = total(counts, "7d" if days > 3 else "1d")
    counts[-ago : 6 - ago] *= factor
    band = total(counts, "7d" if days > 3 else "1d")
    assert abs(band.expected / calm.expected - 1).max() < 0.25
    assert (band.upper < 2 * calm.upper).all()


def test_a_burst_on_one_host_is_not_expected_of_it_or_of_its_peers():
    table = traffic(14)
    table[300:304, 2, 3] += 5_000
    forecast = of_table(table)
    for actor in (3, 4):
        assert abs(forecast.of(actor=actor).expected - 22 * office(7)).max() < 8
    assert forecast.of(2, 3).expected.max() < 9


def test_a_weekly_job_is_expected_again():
    counts = noisy(100 * office(14))
    counts[[146, 146 + 168]] += 3_000
    band = total(counts)
    assert band.expected[146] > 2_500
    assert np.delete(band.expected, 146).max() < 250


def test_growth_shows_and_noise_is_not_growth():
    rate = 400 * office(35) * np.linspace(1, 2, 35 * 24)
    assert total(noisy(rate[:-168])).expected.sum() == pytest.approx(rate[-168:].sum(), rel=0.04)
    assert total(noisy(400 * office(28))).expected.sum() == pytest.approx(400 * office(7).sum(), rel=0.02)


@pytest.mark.parametrize("factor", [0.2, 4])
def test_a_lasting_change_becomes_the_normal(factor):
    rate = 200 * office(26)
    rate[22 * 24 + 5 :] *= factor
    assert total(noisy(rate[:-24]), "1d").expected.sum() == pytest.approx(rate[-24:].sum(), rel=0.1)


def test_hosts_that_came_and_went():
    table = traffic(18)
    table[: 14 * 24, :, 0] = 0
    table[14 * 24 :, :, 1] = 0
    forecast = of_table(table, "1d")
    assert forecast.of(actor=0).expected.sum() == pytest.approx(22 * 24, rel=0.15)
    assert forecast.of(actor=1).expected.sum() < 2


def test_a_local_peak_stays_put_across_a_clock_change():
    zone = ZoneInfo("Europe/Berlin")
    times = from_iso("2026-03-10") + np.arange(25 * 24) * HOUR
    counts = np.array([500 if datetime.fromtimestamp(t / 1000, zone).hour == 9 else 20 for t in times])
    for days in (18, 22):  # the change comes in the forecast, and then in the history
        settings = ForecastSettings(horizon="3d")
        past = slice(days * 24)
        band = forecast_counts(times[past], counts=counts[past], timezone=zone.key, settings=settings).of()
        assert abs(band.expected - counts[days * 24 :][:72]).max() < 5


def test_a_pair_is_forecast_and_one_that_never_occurs_is_near_zero():
    forecast = of_table(traffic(14))
    assert rmse(forecast.of(0, 1).expected, 12 * office(7)) < 0.8
    assert forecast.of(4, 1).expected.sum() < 1


@pytest.mark.parametrize("method", Method.__args__)
def test_each_method_can_be_chosen(method):
    band = of_table(traffic(10), "1d", method=method).of(actor=0)
    assert method in ("backtest", band.method)
    assert np.corrcoef(band.expected, office(1))[0, 1] > 0.6


@pytest.mark.parametrize("seed", range(30))
def test_odd_small_inputs_give_finite_forecasts(seed):
    random = np.random.default_rng(seed)
    unit, days = [("1h", 2), ("15m", 8), ("12h", 7), ("1d", 14), ("7d", 400), ("6h", 42)][seed % 6]
    rows = int(random.choice([0, 1, 5, 300]))
    times = MONDAY + np.r_[0, days * DAY - 1, random.integers(days * DAY, size=rows)]
    objects, actors = random.integers(random.integers(1, 9), size=(2, len(times)))
    counts = random.choice([1, 10 ** int(random.integers(13))], len(times))
    forecast = forecast_counts(times, objects, actors, counts=counts, unit=unit)
    for band in (forecast.of(), forecast.of(objects[1]), forecast.of(objects[1], actors[1])):
        assert np.isfinite([band.expected, band.lower, band.upper]).all()
        assert (band.lower >= 0).all() and (band.lower <= band.expected).all() and (band.expected <= band.upper).all()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"times": []}, "needs 48 units of 1h as history, and there are 0"),
        ({"times": [0, 5 * HOUR]}, "there are 6"),
        ({"times": [0, 3 * DAY], "unit": "1s"}, "use a longer unit"),
        ({"times": [0, 1], "actors": ["a"]}, "same length"),
        ({"times": [0.0, np.nan]}, "NaN"),
        ({"times": [0], "counts": [-1]}, "negative"),
        ({"times": [0], "unit": "7h"}, "divide a day"),
        ({"times": [0, 3 * DAY], "timezone": "Mars/Olympus"}, "not a time zone"),
    ],
)
def test_bad_arguments_are_explained(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        forecast_counts(**arguments)
