import doctest

import numpy as np
import pytest

from benchmarks.events_streams import START, accuracy, simulate, spans
from logquake_detectors.counts import Counts
from logquake_detectors.events import api
from logquake_detectors.events.api import find_events
from logquake_detectors.events.mining import mine
from logquake_detectors.events.settings import EventSettings
from logquake_detectors.settings import DAY, HOUR, MINUTE, SECOND
from tests.events.scenes import at, burst, traffic


def mined(*parts):
    return mine(Counts.join(parts), EventSettings())


def supports(found):
    return [signature.types.tolist() for signature in found.signatures]


@pytest.mark.parametrize("seed", range(3))
def test_overlapping_events_that_share_messages_come_back(seed):
    stream = simulate(seed, events=8)
    found = mined(stream.rows)
    distance, f1 = accuracy(stream.signatures, stream.occurrences, found.signatures, spans(found))
    assert len(found.signatures) == 8
    assert distance < 0.04
    assert f1 >= 0.95


@pytest.mark.parametrize(("size", "seconds", "stretch"), [(1, 1, 1), (5, 2, 1), (50, 30, 1), (10, 300, 1), (5, 2, 10)])
def test_noise_has_no_events_however_it_clumps(size, seconds, stretch):
    rng, rows = np.random.default_rng(0), simulate(0, rate=1 / size / stretch**2, events=0).rows
    sizes = rng.geometric(1 / size, len(rows))
    times = np.repeat(START + (rows.time - START) * stretch, sizes) + rng.integers(seconds * SECOND, size=sizes.sum())
    assert mined(Counts.of(times, np.repeat(rows.type, sizes))).occurrences == []


def test_office_hours_and_a_surge_of_everything_are_not_events():
    office = [burst(24 * day + 9, [30, 31], minutes=540, size=5000) for day in range(6)]
    extra = traffic(1, rate=3, seed=1)
    assert mined(traffic(144), *office, Counts.of(extra.time + 50 * HOUR, extra.type)).occurrences == []


def test_a_surge_of_an_everyday_message_is_an_event_with_sharp_edges():
    (found,) = mined(traffic(24), burst(10.004, [0], minutes=5)).occurrences
    assert abs(found.start - at(10.004)) < 10 * SECOND
    assert abs(found.end - at(10.004) - 5 * MINUTE) < 10 * SECOND
    assert found.mix.total == pytest.approx(600, abs=30)


def test_a_fault_in_phases_is_one_signature():
    phases = [burst(hour + i / 12, [30 + 2 * i, 31 + 2 * i], minutes=5) for hour in (5, 15) for i in range(3)]
    found = mined(traffic(24), *phases)
    assert supports(found) == [list(range(30, 36))]
    assert [round((o.end - o.start) / MINUTE) for o in found.occurrences] == [15, 15]


@pytest.mark.parametrize("second", [0, 35, 45, 55])
def test_a_dump_of_single_lines_is_one_signature_wherever_the_minute_falls(second):
    dumps = [burst(hour, range(30, 60), minutes=0.5, size=30) for hour in (5, 9 + second / 3600, 15)]
    found = mined(traffic(24), *dumps)
    assert supports(found) == [list(range(30, 60))]
    assert len(found.occurrences) == 3


def test_in_a_silent_log_each_burst_ends_with_its_messages():
    found = mined(*(burst(hour, [3, 4]) for hour in (0, 4, 30, 31)))
    assert supports(found) == [[3, 4]]
    assert [(o.start, o.end) for o in found.occurrences] == [(at(h), at(h) + 599 * SECOND) for h in (0, 4, 30, 31)]


def test_a_fault_that_fills_most_of_a_ten_minute_log():
    (found,) = mined(traffic(1 / 6, rate=5), burst(1 / 15, [30, 31], minutes=6)).occurrences
    assert found.start == at(1 / 15)


def test_a_stray_timestamp_does_not_make_the_log_one_event():
    assert supports(mined(Counts.of([0]), traffic(12), burst(5, [30, 31]))) == [[30, 31]]


def test_an_event_across_two_baseline_periods_is_one_occurrence():
    (found,) = mined(traffic(12 * 24, rate=0.02), burst(6 * 24 - 1, [30, 31], minutes=120)).occurrences
    assert found.end - found.start > 119 * MINUTE


def test_weighted_rows_equal_repeated_ones_in_any_order():
    rows = Counts.join([traffic(12), burst(5, [30, 31, 31], size=3000)])
    pairs, counts = np.unique(np.c_[rows.time, rows.type], axis=0, return_counts=True)
    whole = find_events(rows.time, rows.type)
    assert len(whole.occurrences) == 1
    assert find_events(pairs[::-1, 0].astype("datetime64[ms]"), pairs[::-1, 1], counts[::-1]) == whole


@pytest.mark.parametrize("method", ["calibrated", "published"])
@pytest.mark.parametrize(
    ("times", "types", "counts"),
    [
        ([], [], None),
        ([5], ["a"], None),
        ([5, DAY], ["a", "b"], [0, 0]),
        (range(0, DAY, MINUTE), ["a"] * 1440, None),
        (range(-DAY, 0, MINUTE), ["a"] * 1440, [10**12] * 1440),
        ([7] * 40, ["a", "b"] * 20, None),
    ],
)
def test_degenerate_input_is_trivial(times, types, counts, method):
    assert find_events(times, types, counts, settings=EventSettings(method=method)).occurrences == ()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (([1, 2], ["a"]), "same length"),
        (([1, np.nan], [1, 2]), "none missing"),
        ((["noon"], [1]), "milliseconds"),
        (([1], [1], [-1]), "not negative"),
        (([1], [1], [0.5]), "whole"),
    ],
)
def test_bad_input_is_named(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        find_events(*arguments)


def test_the_example_runs():
    result = doctest.testmod(api)
    assert (result.failed, result.attempted) == (0, 4)
