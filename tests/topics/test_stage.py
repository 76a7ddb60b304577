"""The stage: its documents, its schedule, its state and its answers."""

import copy
import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from logquake.config.schema import Analysis
from logquake.errors import BadInput
from logquake.model.records import Layout
from logquake.model.window import Hold, Window
from logquake.times import iso
from logquake_detectors.counts import Counts
from logquake_detectors.settings import HOUR, MINUTE
from logquake_detectors.topics import day as day_module
from logquake_detectors.topics import names
from logquake_detectors.topics.history import Column, History
from logquake_detectors.topics.settings import ForecastSettings
from tests.topics.planted import MONDAY, DocumentedForecasts, day, office, stage, traffic, window


def fitted(table, holds=(), **settings):
    subject = stage(**settings)
    assert not list(subject.learn(window(table, holds=holds)))
    return subject


def of_kind(documents, kind):
    return [document.own[kind.removesuffix("s")] for document in documents if document.kind == kind]


def expected(bodies):
    return np.array([body["logquake"]["forecast"]["expected"] for body in bodies])


def arrays(state):
    if isinstance(state, np.ndarray):
        return [state]
    values = state.values() if isinstance(state, dict) else state if isinstance(state, list) else ()
    return [array for value in values for array in arrays(value)]


def text(state):
    return json.dumps(state, default=np.ndarray.tolist, allow_nan=False)


@pytest.fixture(scope="module")
def fortnight():
    return fitted(traffic(14))


def test_a_refit_writes_the_total_and_each_margin_for_each_future_unit(fortnight):
    documents = fortnight.refit(final=True)()
    json.dumps([document.body for document in documents], allow_nan=False)
    assert len({document.id for document in documents}) == len(documents)
    assert {document.own["fitted_at"] for document in documents} == {iso(day(14))}
    times = Counter(document.body["@timestamp"] for document in documents if document.kind == "forecasts")
    assert times == {iso(day(14) + hour * HOUR): 1 + 6 + 12 for hour in range(24)}
    total, template = of_kind(documents, "forecasts")[0:25:24]
    assert total["margin"] == "total" and not {"object", "actor"} & total.keys()
    assert (template["object"], template["object_text"], template["rank"]) == ("t0", "message 0 of <*>", 1)
    assert 0 < total["backtest"]["rmse"] < total["backtest"]["baseline_rmse"]


def test_topics_name_who_behaves_alike_and_hold_the_plots(fortnight):
    documents = fortnight.refit(final=True)()
    web, database = of_kind(documents, "topics")
    assert {actor["name"] for actor in web["actors"]} == {f"h{host}" for host in range(8)}
    assert [entry["name"] for entry in database["objects"]] == ["t4", "t5"]
    assert documents[1].body["message"].startswith("message 4 of <*> and others on h")
    assert sum(point["count"] for point in database["activity"]) == pytest.approx(traffic(14)[:, 4:].sum(), rel=0.01)
    assert np.mean([point["count"] for point in database["forecast"]]) == pytest.approx(28, rel=0.05)
    corners = {point["name"]: int(np.argmax(point["weights"])) for point in web["points"]}
    assert len(corners) == 18 and (corners["t0"], corners["h0"], corners["t5"], corners["h11"]) == (0, 0, 1, 1)
    assert len(web["perplexity"]) == 168
    assert web["outliers"] == database["outliers"] == []


def outliers(table):
    topics = of_kind(fitted(table).refit(final=True)(), "topics")
    return {(outlier["aspect"], outlier["name"]): outlier for topic in topics for outlier in topic["outliers"]}


@pytest.mark.parametrize("rate", [0.3, 40])
def test_a_host_unlike_its_peers_is_an_outlier_whether_light_or_heavy(rate):
    table = traffic(7)
    table[:, :, 5] = 0
    table[:, [3, 5], 5] = np.random.default_rng(1).poisson(rate, (168, 2))
    found = outliers(table)
    assert [name for aspect, name in found if aspect != "object"] == ["h5"]
    assert found["actor", "h5"]["message"].startswith("host.name h5 fits no topic")


def test_a_template_and_a_tick_that_fit_no_topic_are_outliers():
    table = np.pad(traffic(7), ((0, 0), (0, 1), (0, 0)))
    table[:, 6, [0, 9]] = 1
    assert list(outliers(table)) == [("object", "t6")]
    table = traffic(7)
    table[100, 3, :8] += 150
    assert list(outliers(table)) == [("tick", iso(MONDAY + 100 * HOUR))]


def test_the_number_of_documents_is_capped():
    margins = Counter(f["margin"] for f in of_kind(fitted(traffic(3), margins=5).refit()(), "forecasts"))
    assert margins == {"total": 24, "object": 72, "actor": 48}
    wide = np.random.default_rng(0).poisson(0.3, (72, 40, 40))
    assert 4_900 < len(of_kind(fitted(wide, unit="15m").refit()(), "forecasts")) <= 5_000


def test_too_little_history_is_said_and_not_forecast():
    empty = stage()
    empty.learn(Window(MONDAY, MONDAY, Counts.of(), []))
    assert empty.due() is None and empty.refit()() == [] and "there is none" in empty.status()["note"]
    short = fitted(traffic(5), horizon="14d")
    assert short.status()["note"] == (
        "No forecast yet: looking 14d ahead needs 10.5 days of history, and there is only 5 days."
    )
    assert {document.kind for document in short.refit(final=True)()} == {"topics"}
    with pytest.raises(BadInput, match=r"needs 10\.5 days"):
        short.query(None, [], False)


def test_one_line_with_a_wrong_date_does_not_make_a_history():
    part, subject = window(traffic(1)), stage()
    subject.learn(replace(part, start=0, counts=Counts.join([Counts.of([0]), part.counts])))
    assert subject.status()["note"].endswith("there is only 24 h since a long gap.")


def test_a_scheduled_refit_repeats_itself_and_the_next_overwrites_it():
    table, subject = traffic(5), stage()
    subject.learn(window(table, end=day(4) + HOUR))
    assert subject.due() == day(4)
    pending = subject.refit()
    first = subject.refit()()
    table[4 * 24 + 2, 5, 0] = 900
    subject.step(window(table, day(4) + HOUR, day(4) + 5 * HOUR))
    assert pending() == subject.refit()() == first
    subject.step(window(table, day(4) + 5 * HOUR, day(4) + 7 * HOUR))
    assert subject.due() == day(4) + 6 * HOUR
    kept = {document.id for document in first} & {document.id for document in subject.refit()()}
    assert len(kept) == 2 + 19 * 18


def test_steps_restarts_and_late_rows_give_what_learning_at_once_gives():
    table = traffic(4)
    late, unbroken, restarted = window(table, day(1), day(1) + HOUR).counts, stage(), stage()
    prompt = table.copy()
    prompt[24] = 0
    for start in range(MONDAY, day(4), 40 * MINUTE):
        part = window(prompt, start, start + 40 * MINUTE)
        part = replace(part, counts=Counts.join([late, part.counts])) if start == day(3) else part
        unbroken.step(part)
        restarted.step(part)
        restarted = stage(copy.deepcopy(restarted.save()))
    assert text(restarted.save()) == text(unbroken.save())
    assert restarted.refit()() == fitted(table).refit()()


def test_settings_can_change_on_a_saved_state(fortnight):
    longer = stage(fortnight.save(), horizon="3d", topics=3, margins=0)
    assert Counter(document.kind for document in longer.refit()()) == {"topics": 3, "forecasts": 72}
    table, short = traffic(12), stage(history="3d")
    short.learn(window(table))
    raised = stage(short.save(), history="6w")
    assert raised.status()["history_ms"] == day(4) - MONDAY  # the dropped days are not taken for silence


def test_a_step_leaves_stored_days_alone_and_old_days_go():
    table, subject = traffic(30), stage(history="7d")
    subject.learn(window(table, end=day(10)))
    before = subject.save()["history"]
    subject.step(window(table, day(10), day(10) + MINUTE))
    assert text(subject.save()["history"]["days"]) == text(before["days"])
    subject.step(window(table, day(10) + MINUTE))
    assert sum(a.nbytes for a in arrays(subject.save())) < 1.3 * sum(a.nbytes for a in arrays(before))


def test_held_times_are_not_learned():
    table = traffic(4)
    for first in (34, 82):  # a minority of the history, but too often to pass for an incident
        table[first : first + 3] *= 3
    holds = [Hold(MONDAY + first * HOUR, MONDAY + (first + 3) * HOUR) for first in (34, 82)]
    usual = 176 * office(1) + 28
    assert abs(expected(fitted(table, holds).query()) / usual - 1).max() < 0.2
    assert abs(expected(fitted(table).query()) / usual - 1).max() > 0.3


def test_a_hold_on_one_place_leaves_the_others_habits_and_a_lasting_one_is_ignored():
    table = traffic(4)
    table[2::24, 4, 8] += 400
    nightly = [Hold(day(n) + 2 * HOUR, day(n) + 3 * HOUR, "hosts", ("h0",)) for n in range(4)]
    assert expected(fitted(table, nightly).query(None, ["h8"]))[2] > 350
    assert fitted(table, [Hold(MONDAY, day(5))]).query() == fitted(table).query()


def test_a_last_unit_read_in_part_does_not_drag_the_forecast_down():
    table, subject = traffic(4)[:85], stage()
    table[-1] //= 6
    subject.learn(window(table, end=MONDAY + 84 * HOUR + 10 * MINUTE))
    total = of_kind(subject.refit(final=True)(), "forecasts")[:24]
    assert total[23]["expected"] == pytest.approx(176 * 1.7 + 28, rel=0.1)


def test_a_query_agrees_with_the_documents_and_finds_templates_by_text(fortnight):
    written = [d.body for d in fortnight.refit()() if d.own.get("forecast", {}).get("object") == "t2"]
    assert fortnight.query("t2") == fortnight.query("message 2 of <*>") == fortnight.query("message 2") == written
    pair = fortnight.query("t0", ["h3"])
    assert pair[0]["logquake"]["forecast"]["margin"] == "pair"
    assert expected(pair).sum() == pytest.approx(12 * 24, rel=0.1)


@pytest.mark.parametrize(
    ("object", "actors", "complaint"),
    [
        ("message", [], "6 templates contain"),
        ("massage 2 of <*>", [], "did you mean 'message 2 of"),
        (None, ["nobody"], "no host.name 'nobody'; the busiest are"),
        (None, ["h1", "h2"], "at most one --actor for host.name"),
    ],
)
def test_a_bad_query_is_explained(fortnight, object, actors, complaint):
    with pytest.raises(BadInput, match=complaint):
        fortnight.query(object, actors)


def test_a_sample_is_a_plausible_day(fortnight):
    records = fortnight.query(sample=True)
    assert len(records) == pytest.approx(expected(fortnight.query()).sum(), rel=0.05)
    times = [record["@timestamp"] for record in records]
    assert times == sorted(times) and iso(day(14)) <= times[0] and times[-1] < iso(day(15))
    assert {record["object"] for record in fortnight.query(None, ["h9"], sample=True)} == {"t4", "t5"}
    with pytest.raises(BadInput, match="name an object or an actor"):
        fitted(traffic(3) * 1_000).query(sample=True)


def test_plain_counts_forecast_the_total_alone():
    subject = stage(layout=Layout("count"))
    subject.learn(replace(window(traffic(3)), templates=[], values={}))
    assert {document.own["forecast"]["margin"] for document in subject.refit()()} == {"total"}
    assert subject.query(sample=True)[0].keys() == {"@timestamp"}
    with pytest.raises(BadInput, match="no object"):
        subject.query("t0")


def test_any_fields_can_be_the_object_and_the_actors():
    analysis = Analysis(unit="1h", fields={"object": "role", "actor": ["host.name", "site"]})
    subject, part = DocumentedForecasts(analysis, Layout("count", ("role", "host.name", "site"))), window(traffic(3))
    values = {"role": ["web"] * 8 + ["db"] * 4, "site": ["east", "west", None] * 4}
    subject.learn(replace(part, values={**part.values, **values}))
    forecasts = of_kind(subject.refit()(), "forecasts")
    assert {f.get("object") for f in forecasts} == {None, "web", "db"}
    assert {f["actor"] for f in forecasts if f.get("actor_field") == "site"} == {"east", "west"}
    assert expected(subject.query("db", ["site=east", "h9"])).mean() == pytest.approx(7, rel=0.15)


def test_a_busy_day_is_thinned_and_its_margins_stay_exact(monkeypatch):
    monkeypatch.setattr(day_module, "MOST_CELLS", 150)
    monkeypatch.setattr(day_module, "MOST_MARGIN_CELLS", 24 * 8)
    table, history = traffic(3), History(ForecastSettings(), HOUR, 2)
    for start in range(MONDAY, day(3), 5 * HOUR):
        rows = window(table, start, start + 5 * HOUR).counts
        history.add(rows.time, [Column(rows.type, str), Column(rows.entity, str)], rows.count, start + 5 * HOUR)
    past = history.snapshot(day(3))()
    assert len(past.cells) < 3 * 180
    assert np.array_equal(past.total, table.sum(axis=(1, 2)))
    assert np.array_equal(past.series(1, range(6)), table.sum(axis=2).T[list(map(int, past.names[1]))])
    hosts, true = past.series(2, range(12)), table.sum(axis=1).T[list(map(int, past.names[2]))]
    assert np.allclose(hosts.sum(axis=0), past.total)
    assert np.allclose(hosts.reshape(12, 3, 24).sum(axis=2), true.reshape(12, 3, 24).sum(axis=2))
    assert expected(fitted(table).query("t1", ["h0"])).sum() == pytest.approx(6 * 24, rel=0.5)


def test_names_are_capped_and_those_long_gone_make_room(monkeypatch):
    monkeypatch.setattr(names, "MOST", 3)
    table = names.Names()
    assert table.codes(["a", None, "b", "c", "d"], day=0).tolist() == [1, 0, 2, 3, 0]
    table.codes(["b"], day=5)
    table = names.Names(table.save())
    table.forget(before_day=3)
    assert table.codes(["d", "b", "\ud800"], day=6).tolist() == [1, 2, 3]
    assert names.Names(table.save()).names == [None, "d", "b", "\ud800"]
