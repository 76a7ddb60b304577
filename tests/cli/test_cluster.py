import json
import logging
from pathlib import Path

import pytest

from logquake.times import iso
from tests.connector.rig import START, Rig, at, fault, lines


@pytest.fixture(autouse=True)
def _logging_restored():
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    yield
    root.handlers[:], root.level = handlers, level


def test_from_init_to_a_report_as_a_new_user_would(logquake, any_url, prefix):
    rig = Rig(any_url, prefix)
    total = rig.load(lines(START, at(4), 0.3) + fault(at(3, 20)) + fault(at(3, 23.5), 30))
    assert logquake("init", "--url", any_url, "--index", rig.index, "--out", "lq.yml").code == 0
    settings = [
        f"output.prefix={prefix}",
        f"jobs.0.start={iso(START)}",
        f"elasticsearch.url={any_url}",
        "jobs.0.delay=0",
    ]
    config = ["-c", "lq.yml", *(word for setting in settings for word in ("--set", setting))]

    assert logquake("setup", *config).code == 0
    assert logquake("check", *config).code == 0
    assert "not started" in logquake("status", *config).out
    assert "Run `logquake run` first" in logquake("forecast", *config).err
    dry = logquake("backfill", *config, "--from", iso(START), "--to", iso(at(3, 22)), "--dry-run")
    assert "fra-1" in dry.out and "nothing was written" in dry.out
    assert logquake("run", *config, "--once", "--until", iso(at(3, 22))).code == 0

    (event,) = rig.bodies("events").values()
    signature = event["logquake"]["signature"]["id"]
    assert "muted for ever" in logquake("label", *config, signature[:6], "--name", "Bad disk", "--mute", "forever").out
    assert logquake("label", *config, "zzz").code == 2
    assert logquake("run", *config, "--once", "--until", iso(at(4))).code == 0
    (again,) = rig.alerts("event")
    assert (again["logquake"]["signature"]["name"], again["logquake"]["suppressed"]["by"]) == ("Bad disk", "label")

    status = json.loads(logquake("status", *config, "--json").out)
    assert status["position"] == iso(at(4)) and again["event"]["id"] in {
        a["event"]["id"] for a in status["open_alerts"]
    }
    forecasts = [
        json.loads(line) for line in logquake("forecast", *config, "--actor", "ams-1", "--json").out.splitlines()
    ]
    assert sum(f["logquake"]["forecast"]["expected"] for f in forecasts) == pytest.approx(0.3 * 24 * 60, rel=0.2)
    assert logquake("forecast", *config, "--sample").out.count("\n") > 1_000

    assert logquake("report", *config, "--from", iso(START), "--to", iso(at(4)), "--out", "out").code == 0
    assert json.loads(Path("out/summary.json").read_text())["messages"] == total
    assert "Bad disk" in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("job", "said"),
    [
        ({"index": "lqtest-absent-*"}, "lqtest-absent-*"),
        ({"fields": {"message": "mesage"}}, "message"),
        ({"query": {"trem": {}}}, "query"),
    ],
)
def test_a_wrong_index_field_or_query_is_named(logquake, elasticsearch_url, prefix, tmp_path, job, said):
    rig = Rig(elasticsearch_url, prefix, job)
    rig.load(lines(START, at(minutes=5)))
    done = logquake("run", "-c", rig.file(tmp_path), "--once")
    assert done.code == 2 and said in done.err.splitlines()[-1]
    checked = logquake("check", "-c", rig.file(tmp_path))
    assert said in checked.out
