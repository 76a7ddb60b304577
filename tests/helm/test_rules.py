"""The PrometheusRule, evaluated by Prometheus' own tool on made-up series."""

import re
import subprocess

import yaml
from prometheus_client import generate_latest

from logquake.monitoring.metrics import Metrics
from tests.helm.chart import Release
from tests.paging.programs import debian_program

HEALTHY = {
    "build_info": "1x60",
    "lease_held": "1x60",
    "lag_seconds": "120x60",
    "windows_total": "0+1x60",
    "errors_total": "0x20 1x40",
    "outbox_pending": "0x20 1x6 0x34",
    "notification_failures_total": "0x20 1x40",
    "notifications_dropped_total": "0x60",
}
TROUBLES = {
    "LogquakeDown": dict.fromkeys(HEALTHY, "1x10"),
    "LogquakeJobNotRunning": {"lease_held": "0x60"},
    "LogquakeJobBehind": {"lag_seconds": "120+60x60"},
    "LogquakeJobFailing": {"windows_total": "5x60", "errors_total": "0+1x60"},
    "LogquakeNotificationsStuck": {"outbox_pending": "2x60", "notification_failures_total": "0+1x60"},
    "LogquakeNotificationsDropped": {"notifications_dropped_total": "0x20 2x40"},
}


def case(changes, firing):
    labels = 'namespace="ops", service="watch-logquake", job_name="network"'
    series = [{"series": f"logquake_{name}{{{labels}}}", "values": line} for name, line in (HEALTHY | changes).items()]
    series.append({"series": f'logquake_lease_held{{{labels}, pod="standby"}}', "values": "0x10"})
    expected = [{"labels": f'{{alertname="{name}"}}', "value": 1} for name in firing]
    query = 'count by (alertname) (max_over_time(ALERTS{alertstate="firing"}[1h]))'
    return {
        "interval": "1m",
        "input_series": series,
        "promql_expr_test": [{"expr": query, "eval_time": "1h", "exp_samples": expected}],
    }


def test_each_trouble_fires_its_own_alert_and_a_hiccup_none(tmp_path):
    rules = Release("everything").one("PrometheusRule")["spec"]
    assert {rule["alert"] for rule in rules["groups"][0]["rules"]} == set(TROUBLES)
    exported = re.findall(r"# TYPE (\w+)", generate_latest(Metrics().registry).decode())
    assert set(re.findall(r"logquake_\w+", str(rules))) <= set(exported)

    cases = [case({}, []), *(case(changes, [name]) for name, changes in TROUBLES.items())]
    (tmp_path / "rules.yaml").write_text(yaml.safe_dump(rules))
    (tmp_path / "cases.yaml").write_text(yaml.safe_dump({"rule_files": ["rules.yaml"], "tests": cases}))
    command = [debian_program("prometheus", "promtool"), "test", "rules", "cases.yaml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
