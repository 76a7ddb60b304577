import json
import random
from collections import Counter

import numpy as np
import polars as pl
import pytest

from logquake.cli.files import analyze_into
from logquake.cluster import codec
from logquake.config.schema import Analysis
from logquake.errors import BadInput
from logquake.ingest import reduction as module
from logquake.ingest.catalog import Catalog
from logquake.ingest.entities import OTHER, Entities
from logquake.ingest.reduction import Reduction
from logquake.lines import columns
from logquake.model import samples
from logquake.model.records import Layout, schema
from logquake_detectors.outcomes import ERROR, Outcomes, duration_bins
from logquake_detectors.settings import MINUTE
from tests.support.stages import stored

TYPED, RAW = Layout("type", ("site", "time"), "time"), Layout("message")


def batch(layout, rows):
    """Rows of time, text, count, level, and the layout's fields."""
    return pl.DataFrame([(*row[:4], None, None, None, *row[4:]) for row in rows], schema(layout), orient="row")


@pytest.mark.parametrize("seed", range(4))
def test_counts_equal_a_naive_tally_across_batches_merges_and_restarts(seed, monkeypatch):
    monkeypatch.setattr(module, "_MERGE_FROM", 300)
    monkeypatch.setattr(module, "_BLOCK", 150)
    rng, analysis = np.random.default_rng(seed), Analysis()
    catalog, naive = Catalog(analysis, TYPED), Counter()
    reduction = Reduction(analysis, TYPED, catalog)
    for _ in range(8):
        rows = [
            (int(rng.integers(-5_000, 5_000)), f"t{rng.integers(3)}", int(rng.integers(1, 4)), None, site, host)
            for site, host in rng.choice(np.array(["a", "b", None]), (rng.integers(200), 2)).tolist()
        ]
        reduction.add(batch(TYPED, rows))
        for time, text, count, _, *entity in rows:
            naive[time // 1_000 * 1_000, text, tuple(entity)] += count
        if rng.random() < 0.3:
            catalog = Catalog(analysis, TYPED, stored(catalog.save()))
            reduction = Reduction(analysis, TYPED, catalog, stored(reduction.save()))
    counts, entities, found = reduction.counts(), reduction.entities.rows(), Counter()
    for time, type, entity, count in zip(counts.time, counts.type, counts.entity, counts.count, strict=True):
        found[time, catalog[type].text, entities[entity]] += count
    assert found == naive
    assert np.all(np.diff(counts.time) >= 0)


def test_past_the_cap_the_widest_field_is_lumped_and_the_others_stay():
    entities = Entities(("site", "time"), most=50)
    numbers = entities.number(batch(TYPED, [(0, "", 1, None, f"s{n % 2}", f"client{n}") for n in range(500)]))
    assert len(entities) == 52 and entities.overflowed
    assert entities.rows()[numbers[-1]] == ("s1", OTHER)


def test_redaction_comes_before_templates_and_samples_and_samples_can_be_off():
    rows = [(0, "mail for ann@example.com bounced", 1, ERROR)]
    for enabled in (True, False):
        analysis = Analysis.model_validate({"samples": {"enabled": enabled, "redact": [r"\S+@\S+"]}})
        catalog = Catalog(analysis, RAW)
        reduction = Reduction(analysis, RAW, catalog)
        reduction.add(batch(RAW, rows))
        assert reduction.samples().line(0, 0, 0) == ("mail for <redacted> bounced" if enabled else None)
        stored = b"".join(
            piece for thing in (catalog, reduction) for piece in codec.encode(thing.save()).pieces.values()
        )
        assert b"ann@" not in stored and "ann@" not in catalog[0].text
        assert catalog[0].severity == 3
    with pytest.raises(BadInput, match=r"samples\.redact"):
        Catalog(Analysis.model_validate({"samples": {"redact": ["("]}}), RAW).redacted_records(batch(RAW, rows))


def test_thinning_samples_spares_the_rare_templates(monkeypatch):
    monkeypatch.setattr(samples, "_MOST", 100)
    lines = [(0, n * MINUTE, f"common {n}") for n in range(1_000)] + [(1, n * MINUTE, f"rare {n}") for n in (7, 8)]
    types, times, texts = zip(*lines, strict=True)
    kept = samples.Samples.of(np.array(types, np.int32), np.array(times), pl.Series(texts))
    assert len(kept.save()["text"]) <= 100
    assert kept.line(1, 8 * MINUTE, 9 * MINUTE) == "rare 8"
    assert kept.line(1, 9 * MINUTE, 99 * MINUTE) is None
    assert kept.line(0, 900 * MINUTE, 999 * MINUTE).startswith("common 9")


@pytest.mark.parametrize("seed", range(2))
def test_outcomes_equal_a_naive_tally_and_add_no_rows_to_the_counts(seed):
    rng, analysis = random.Random(seed), Analysis()
    choices = ([0, 1_500], ["up", "down"], [1, 2], [None, 1, 3], [None], [None, 200, 503], [None, 0, 10**6, 10**9])
    rows = [tuple(map(rng.choice, choices)) for _ in range(600)]
    catalog = Catalog(analysis, RAW)
    reduction = Reduction(analysis, RAW, catalog)
    reduction.add(pl.DataFrame(rows, schema(RAW), orient="row"))
    naive, found = Counter(), Counter()
    for time, text, count, level, _, status, took in rows:
        bin = -1 if took is None else duration_bins(np.array([took]))[0]
        naive[time // 1_000 * 1_000, text, level or -1, status or -1, bin] += count
    for time, type, _, count, *outcome in zip(*reduction.outcomes().save().values(), strict=True):
        found[time, catalog[type].text, *outcome] += count
    assert found == naive and len(reduction) == len(naive)
    assert len(reduction.counts()) == 4 and reduction.counts().total == naive.total()


def test_the_error_is_part_of_the_kind_and_of_the_sample():
    errors = ["connection refused", "disk is full", "connection refused", None]
    rows = [(0, "request error", 1, ERROR, error, None, None) for error in errors]
    catalog = Catalog(Analysis(), RAW)
    reduction = Reduction(Analysis(), RAW, catalog)
    reduction.add(pl.DataFrame(rows, schema(RAW), orient="row"))
    shown = {"request error", "request error: connection refused", "request error: disk is full"}
    assert {template.text for template in catalog} == {reduction.samples().line(n, 0, 0) for n in range(3)} == shown


def test_a_redacted_value_of_a_hierarchy_shows_nowhere(tmp_path):
    def line(second, tenant, text):
        return json.dumps({"time": 1_772_445_600 + second, "tenant": tenant, "message": text, "err": f"for {tenant}"})

    lines = [line(n * 7, ("acme", "ann@example.com")[n % 2], "job ran") for n in range(2_000)]
    lines += [line(12_000 + n // 9, "ann@example.com", "disk failed") for n in range(900)]
    (tmp_path / "a.log").write_text("\n".join(lines))
    settings = {"hierarchies": {"by": ["tenant"]}, "samples": {"redact": [r"\S+@\S+"]}, "only": ["anomalies"]}
    analyze_into([str(tmp_path / "a.log")], Analysis.model_validate(settings), tmp_path / "out")
    written = {path.name: path.read_text() for path in (tmp_path / "out").iterdir()}
    assert "<redacted>" in written["counts.ndjson"] and not [name for name, text in written.items() if "ann@" in text]


def test_rows_too_wide_for_one_key_are_summed_too():
    columns = ([2**50, 0, 2**50], [9_999, 1, 9_999], [5, 5, 5], [1, 2, 3], [1, 4, 1], [599, -1, 599], [70, -1, 70])
    rows = Outcomes(*map(np.array, columns))
    summed = module._summed(rows)
    assert (summed.time.tolist(), summed.count.tolist()) == ([0, 2**50], [2, 4])


def test_a_long_log_in_the_order_of_time_fills_blocks_and_loses_no_row(monkeypatch):
    monkeypatch.setattr(module, "_BLOCK", 100)
    reduction = Reduction(Analysis(), TYPED, Catalog(Analysis(), TYPED))
    seconds = [*range(250), *range(40), *range(250, 300)]
    for at in range(0, len(seconds), 7):
        reduction.add(batch(TYPED, [(1_000 * second, "t", second + 1, None, "a", "b") for second in seconds[at:][:7]]))
    rows = reduction.outcomes()
    assert list(zip(rows.time // 1_000, rows.count, strict=True)) == [(it, it + 1) for it in sorted(seconds)]


def test_many_rows_are_numbered_as_few_are(monkeypatch):
    values = np.array(["a", "b", "", None, "a name too long to lie in its view"])
    rows = batch(
        TYPED, [(0, "", 1, None, *pair) for pair in np.random.default_rng(0).choice(values, (300, 2)).tolist()]
    )
    few, many = Entities(TYPED.fields), Entities(TYPED.fields)
    numbers = few.number(rows).tolist()
    monkeypatch.setattr(columns, "are_many", lambda rows: True)
    assert many.number(rows).tolist() == numbers and many.rows() == few.rows() and len(few) == 25
