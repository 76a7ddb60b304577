from collections import Counter

import numpy as np
import pytest

from logquake.connector import late
from logquake.connector.late import Ledger
from logquake_detectors.counts import Counts
from logquake_detectors.settings import HOUR, MINUTE, SECOND
from tests.job.saving import saved


@pytest.mark.parametrize("most_keys", [late.MOST_KEYS, 4])
@pytest.mark.parametrize("seed", range(5))
def test_every_message_is_admitted_once_whenever_it_arrives(seed, most_keys, monkeypatch):
    monkeypatch.setattr(late, "MOST_KEYS", most_keys)
    rng, entities = np.random.default_rng(seed), [("a",), ("b",), (None,)]
    time = rng.integers(0, 30 * 60, 2_000) * SECOND
    arrival = time + np.where(rng.random(len(time)) < 0.2, rng.integers(0, 9 * MINUTE, len(time)), 0)
    type, entity = rng.integers(5, size=len(time)), rng.integers(3, size=len(time))
    state, admitted, position = None, Counter(), 0
    while position < 45 * MINUTE:
        ledger, end = Ledger(12 * MINUTE, SECOND, 0, state), position + int(rng.integers(1, 5)) * 30 * SECOND
        first, last = ledger.span(position)
        there = arrival < end
        histogram = Counter((time[there & (time >= first) & (time < last)] // MINUTE * MINUTE).tolist())
        read = there & np.any(
            [(time >= a) & (time < b) for a, b in [*ledger.grown(histogram, position), (position, end)]], 0
        )
        counts = ledger.admit(Counts.of(time[read], type[read], entity[read]), entities, position, end)
        for row in zip(counts.time // MINUTE, counts.type, counts.entity, counts.count, strict=True):
            admitted[row[:3] if most_keys > 4 else row[:1]] += row[3]
        state, position = saved(ledger), end
    rows = zip(time // MINUTE, type, entity, strict=True)
    assert admitted == Counter(row if most_keys > 4 else row[:1] for row in rows)
    assert len(state["minutes"]) <= 13


def test_a_type_that_changes_on_the_second_read_is_not_taken_for_late():
    ledger = Ledger(HOUR, SECOND, 0)
    ledger.admit(Counts.of([0, 1_000], [1, 2]), [()], 0, MINUTE)
    assert ledger.admit(Counts.of([0, 1_000, 2_000], [1, 7, 1]), [()], MINUTE, 2 * MINUTE).total == 1


def test_with_no_reach_nothing_is_kept():
    ledger = Ledger(0, SECOND, 0)
    ledger.admit(Counts.of([0, 70_000]), [()], 0, 2 * MINUTE)
    assert (ledger.span(2 * MINUTE), ledger.save()["minutes"]) == ((2 * MINUTE, 2 * MINUTE), [])
