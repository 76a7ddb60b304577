"""Several connectors at once."""

import contextlib
import signal
import subprocess
import sys
import threading
import time

import pytest

from logquake.cluster.failures import LeaseLost
from logquake.cluster.state import peek
from logquake.connector.follower import Follower
from logquake.connector.scheduler import Connector
from logquake.monitoring.metrics import Metrics
from logquake.times import iso
from tests.connector.rig import START, at, differences, fault, impatient, lines
from tests.support.indices import call, cluster_at, load


def eventually(holds):
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline, "it never came to pass"
        time.sleep(0.05)


def owner(rig, job="net"):
    pointer = peek(cluster_at(rig.url), rig.prefix, job)
    return pointer and pointer.owner


@contextlib.contextmanager
def replica(config, now):
    with impatient(config) as cluster:
        connector = Connector(cluster, config, config.jobs, now, Metrics())
        thread = threading.Thread(target=connector.run)
        thread.start()
        try:
            yield connector
        finally:
            cluster.stopping.set()
            thread.join()


@pytest.mark.parametrize("paused_at", ["_search", "_bulk"])
def test_a_replica_that_wakes_after_losing_its_lease_changes_nothing(rig, proxy, paused_at):
    total = rig.load(lines(START, at(1, 2)) + fault(at(1, 0, 10)))
    rig.top["lease"] = "1s"
    rig.run(at(1))
    config, after_takeover = rig.config(proxy.url), {}

    def pause_past_the_lease(_):
        rig.run(at(1, 2))
        after_takeover.update(rig.results())

    with impatient(config) as cluster:
        sleeper = Follower(cluster, config, config.jobs[0], "sleeper", lambda: at(1, 0, 20), Metrics())
        assert sleeper.acquire()
        proxy.add(paused_at, before=pause_past_the_lease)
        with pytest.raises(LeaseLost):
            sleeper.advance()
    assert differences(rig.results(), after_takeover) == []
    assert [alert["logquake"]["status"] for alert in rig.alerts("new_event")] == ["resolved"]
    assert (rig.head().position, rig.counted()) == (at(1, 2), total)


def test_jobs_spread_over_replicas_and_move_when_one_goes(rig):
    total = rig.load(lines(START, at(hours=3)))
    names, now = ["a", "b", "c", "d"], [at(hours=2)]
    rig.top = {"lease": "2s", "jobs": [rig.settings()["jobs"][0] | {"name": name} for name in names]}

    def shares():
        owners = [owner(rig, name) for name in names]
        return sorted(map(owners.count, set(owners))) if all(owners) else None

    with replica(rig.config(), lambda: now[0]) as staying:
        eventually(lambda: shares() == [4])
        with replica(rig.config(), lambda: now[0]):
            eventually(lambda: shares() == [2, 2])
        now[0] = at(hours=3)
        eventually(lambda: all(rig.head(name).position == at(hours=3) for name in names))
        assert shares() == [4]
        assert staying.ready and staying.alive
    assert rig.counted() == len(names) * total


def test_a_daemon_outlives_a_missing_index_and_writes_forecasts_beside_its_steps(rig):
    rig.top["lease"], rig.job = "2s", {"every": "1s", "only": ["anomalies", "forecasts"], "unit": "1h"}
    with replica(rig.config(), lambda: at(4)):
        eventually(lambda: rig.index in (rig.head().error or ""))
        # Documents become visible together, when the alias appears.
        total = load(rig.url, f"{rig.prefix}-staged", lines(START, at(4), 0.2))
        call(rig.url, "PUT", f"/{rig.prefix}-staged/_alias/{rig.index}")
        eventually(lambda: rig.head().refit)
    assert rig.counted() == total
    assert rig.bodies("forecasts") and rig.bodies("topics")


def test_sigterm_ends_cleanly_and_a_killed_replica_is_replaced(rig, tmp_path):
    total = rig.load(lines(START, at(hours=3)))
    rig.top["lease"] = "2s"

    def start(until):
        command = [sys.executable, "-m", "logquake", "run", "-c", rig.file(tmp_path), "--until", iso(until)]
        return subprocess.Popen(command, stderr=subprocess.PIPE, text=True)

    with start(at(hours=2)) as first, contextlib.ExitStack() as cleanup:
        cleanup.callback(first.kill)
        eventually(lambda: rig.head().position == at(hours=2))
        first.kill()
    assert owner(rig)
    with start(at(hours=3)) as second, contextlib.ExitStack() as cleanup:
        cleanup.callback(second.kill)
        eventually(lambda: rig.head().position == at(hours=3))
        second.send_signal(signal.SIGTERM)
        errors = second.communicate(timeout=60)[1]
    assert (second.returncode, owner(rig), rig.counted()) == (0, None, total)
    assert "Stopped cleanly" in errors and "Traceback" not in errors
