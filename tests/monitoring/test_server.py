import socket
from http.client import HTTPConnection

import pytest
from prometheus_client.parser import text_string_to_metric_families

from logquake.config.monitoring import Monitoring
from logquake.errors import BadInput
from logquake.monitoring.metrics import Metrics
from logquake.monitoring.server import serve
from logquake.paging.outbox import Delivery
from tests.paging.listener import free_port


def get(port, path):
    connection = HTTPConnection("127.0.0.1", port, timeout=10)
    connection.request("GET", path)
    with connection.getresponse() as response:
        return response.status, response.read().decode()


def scrape(port, job):
    samples = [
        sample for family in text_string_to_metric_families(get(port, "/metrics")[1]) for sample in family.samples
    ]
    return {sample.name.removeprefix("logquake_"): sample.value for sample in samples if job in sample.labels.values()}


def test_metrics_follow_a_job_from_taking_its_lease_to_losing_it():
    port, clock = free_port(), [100_000]
    metrics = Metrics(lambda: clock[0])
    with serve(Monitoring(port=port), metrics, bool, bool):
        metrics.lease("idle", False)
        metrics.lease("network", True)
        metrics.position("network", 40_000)
        for _ in range(2):
            metrics.window("network", messages=500, late=7, skipped=2, took_ms={"read": 250})
        metrics.state("network", size=4096, open_alerts=3)
        metrics.delivery("network", Delivery(sent=4, failed=5, pending=6, dropped=7))
        metrics.error("network")
        expected = {
            "lease_held": 1,
            "lag_seconds": 60,
            "windows_total": 2,
            "messages_total": 1000,
            "late_messages_total": 14,
            "skipped_messages_total": 4,
            "errors_total": 1,
            "phase_seconds_sum": 0.5,
            "state_bytes": 4096,
            "open_alerts": 3,
            "outbox_pending": 6,
            "notifications_sent_total": 4,
            "notification_failures_total": 5,
            "notifications_dropped_total": 7,
        }
        assert expected.items() <= scrape(port, "network").items()
        assert scrape(port, "idle")["errors_total"] == 0

        clock[0] += 30_000
        assert scrape(port, "network")["lag_seconds"] == 90

        metrics.lease("network", False)
        after = scrape(port, "network")
        assert after["lease_held"] == 0 and not {"lag_seconds", "outbox_pending", "open_alerts"} & set(after)


def test_health_routes_ask_each_time_and_stop_with_the_block(capfd):
    port, state = free_port(), {"ready": False}
    with (
        serve(Monitoring(port=port), Metrics(), lambda: True, lambda: state["ready"]),
        socket.create_connection(("127.0.0.1", port)),  # a client that sends nothing must block no probe
    ):
        assert [get(port, path)[0] for path in ("/healthz", "/readyz", "/")] == [200, 503, 404]
        state["ready"] = True
        assert get(port, "/readyz?verbose") == (200, "ok\n")
    with pytest.raises(ConnectionRefusedError):
        get(port, "/healthz")
    assert capfd.readouterr().err == ""


def test_by_default_nothing_listens_and_then_only_on_loopback(monkeypatch):
    bound = []
    monkeypatch.setattr(socket.socket, "bind", lambda self, address: bound.append(address))
    monkeypatch.setattr(socket.socket, "listen", lambda self, backlog: None)
    for settings in (Monitoring(), Monitoring(port=9464)):
        with serve(settings, Metrics(), bool, bool):
            pass
    assert bound == [("127.0.0.1", 9464)]


def test_a_port_in_use_names_the_setting():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(BadInput, match=r"in use.*monitoring\.port"):
        serve(Monitoring(port=taken.getsockname()[1]), Metrics(), bool, bool).__enter__()
