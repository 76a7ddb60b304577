"""Windows, restarts and late messages."""

import threading
import time

from logquake.connector.scheduler import every
from logquake.connector.stored import job_status
from logquake.times import from_iso, iso
from logquake_detectors.settings import HOUR
from tests.connector.rig import FAULT, START, at, fault, lines
from tests.support.indices import cluster_at, open_contexts


def spans(rig):
    return sorted(
        (run["logquake"]["run"]["start"], run["logquake"]["run"]["end"]) for run in rig.bodies("runs").values()
    )


def test_a_fault_opens_grows_and_is_resolved_under_one_id(rig, any_url):
    total = rig.load(lines(START, at(1, 2)) + fault(at(1, 0, 10)))
    rig.run(at(1))
    assert rig.alerts() == []
    rig.run(at(1, 0, 20))
    (opened,) = rig.alerts("new_event")
    assert opened["logquake"]["status"] == "open"
    assert opened["logquake"]["node"]["parts"] == ["fra", "fra-1"]
    rig.run(at(1, 2))
    (closed,) = rig.alerts("new_event")
    assert (closed["event"]["id"], closed["logquake"]["status"]) == (opened["event"]["id"], "resolved")
    assert abs(from_iso(closed["event"]["start"]) - at(1, 0, 10)) < 60_000
    assert abs(from_iso(closed["event"]["end"]) - at(1, 0, 30)) < 60_000
    assert len({alert["logquake"]["incident"]["id"] for alert in rig.alerts()}) == 1
    assert rig.counted() == total
    assert open_contexts(rig.url, rig.index) == 0


def test_a_message_on_a_boundary_is_counted_once(rig, any_url):
    edges = [{"@timestamp": iso(at(hours=1) + offset), "message": "on the edge"} for offset in (-1, 0, 1)]
    total = rig.load(lines(START, at(hours=1, minutes=2)) + edges)
    for minutes in (60, 61, 61, 62):
        rig.run(at(minutes=minutes))
    assert rig.counted() == total
    assert rig.counted("late") == 0


def test_late_messages_are_counted_once_and_reported(rig, any_url):
    total = rig.load(lines(START, at(hours=10, minutes=10)))
    rig.run(at(hours=10))
    rig.run(at(hours=10, minutes=5))
    total += rig.load(lines(at(hours=10, minutes=4), at(hours=10, minutes=5), 500, ("ams-1",), FAULT[:1], "error"))
    for minutes in (6, 7, 10):
        rig.run(at(hours=10, minutes=minutes))
    assert (rig.counted(), rig.counted("late")) == (total, 500)
    templates = {t["logquake"]["template"]["text"]: t["logquake"]["template"] for t in rig.bodies("templates").values()}
    assert templates["disk sector <*> is unreadable"]["count"] == 500
    counts = [body["logquake"] for body in rig.bodies("counts").values()]
    assert sum(count["count"] for count in counts if "template" in count) == total
    assert any(alert["logquake"]["node"]["parts"] == ["ams", "ams-1"] for alert in rig.alerts())


def test_late_messages_resolve_the_drop_that_they_refute(rig):
    rig.load(lines(START, at(2), 2) + lines(at(2), at(2, 1), 2, ("ams-1", "ams-2")))
    rig.run(at(2))
    rig.run(at(2, 0, 45))
    (drop,) = rig.alerts("drop")
    assert (drop["logquake"]["status"], drop["logquake"]["node"]["parts"]) == ("open", ["fra"])
    rig.load(lines(at(2), at(2, 1), 2, ("fra-1", "fra-2")))
    rig.run(at(2, 0, 46))
    (drop,) = rig.alerts("drop")
    assert (drop["logquake"]["status"], drop["logquake"]["refuted"]) == ("resolved", True)


def test_after_a_day_down_history_is_filled_in_order_and_only_what_goes_on_is_news(rig):
    total = rig.load(lines(START, at(2, 1)) + fault(at(1, 5)) + fault(at(2, 0, 45), 15, "ams-2"))
    rig.run(at(1))
    status = job_status(cluster_at(rig.url), rig.prefix, rig.config().jobs[0], at(2, 1))
    assert (status["phase"], status["lag_ms"]) == ("behind", at(2, 1) - at(1))
    rig.run(at(2, 1))
    runs = spans(rig)
    assert [start for start, _ in runs[1:]] == [end for _, end in runs[:-1]]
    assert rig.counted() == total
    news = {(alert["logquake"]["node"]["parts"][-1], alert["logquake"]["backfill"]) for alert in rig.alerts()}
    assert news == {("fra-1", True), ("ams-2", False)}


def test_with_no_message_yet_the_job_waits_and_then_learns_from_all(rig, caplog):
    rig.load(
        [],
        mappings={
            "properties": {name: {"type": "keyword"} for name in ("site", "host.name")}
            | {"@timestamp": {"type": "date"}, "message": {"type": "text"}}
        },
    )
    rig.run(at(1))
    assert rig.head().position is None
    assert "set an earlier `start`" in caplog.text
    total = rig.load(lines(START, at(hours=3)))
    rig.run(at(hours=3))
    assert rig.counted() == total


def test_a_run_that_outlasts_its_interval_is_followed_by_another_and_never_overlapped():
    running, overlaps, third = threading.Lock(), [], threading.Semaphore(0)

    def slow():
        if not running.acquire(blocking=False):
            overlaps.append(True)
            return
        time.sleep(0.1)
        running.release()
        third.release()

    with every([(slow, 0.02)]):
        assert all(third.acquire(timeout=30) for _ in range(3))
    assert not overlaps


def test_a_refit_replaces_the_last_one_whole(rig):
    rig.load(lines(START, at(3, 7), 0.2))
    rig.job = {"only": ["forecasts"], "unit": "1h"}

    def hours_ahead():
        return sorted({(from_iso(body["@timestamp"]) - at(3)) // HOUR for body in rig.bodies("forecasts").values()})

    rig.run(at(3))
    assert hours_ahead() == list(range(24))
    rig.run(at(3, 7))
    assert hours_ahead() == list(range(6, 30))
    rig.job["forecasts"] = {"horizon": "2h"}
    rig.run(at(3, 7))
    assert hours_ahead() == [6, 7]
