import json

import pytest

from logquake.config.connection import Connection
from logquake.config.loader import validated
from logquake.config.schema import Config
from logquake.demo import through_cluster
from logquake.demo.comparison import compare, unplanted
from logquake.demo.simulation import Simulation
from logquake.errors import BadInput
from logquake.times import iso
from logquake_detectors.settings import DAY, HOUR
from tests.connector.rig import run_once
from tests.demo.fixtures import DEMO_END
from tests.support.indices import cluster_at, load, stored


def assert_found_as_planted(simulation, events, alerts):
    matches = compare(simulation.planted, events, alerts)
    faults = [match for match in matches if match.planted.fault.shows_as != "routine"]
    assert [(m.planted.fault.name, iso(m.planted.start)) for m in faults if not m.found] == []
    assert [alert["message"] for alert in unplanted(simulation.planted, alerts)] == []

    signatures = {}
    for match in faults:
        if match.planted.fault.shows_as == "event":
            signatures.setdefault(match.planted.fault.name, set()).add(match.found["logquake"]["signature"]["id"])
    assert all(len(ids) == 1 for ids in signatures.values()), "a fault that recurs keeps its signature"
    assert len(set.union(*signatures.values())) == len(signatures), "different faults have different ones"

    nights = [match.planted for match in matches if match.planted.fault.shows_as == "routine"]
    assert unplanted(nights[5:], alerts) == alerts, "the nightly backup stops raising alerts"


def test_on_files_what_was_planted_is_found(demo_folder):
    events, alerts = (
        [json.loads(line) for line in (demo_folder / f"{kind}.ndjson").read_text().splitlines()]
        for kind in ("events", "alerts")
    )
    assert_found_as_planted(Simulation(DEMO_END), events, alerts)


def test_the_connector_finds_the_same_window_by_window_with_restarts(elasticsearch_url, prefix):
    simulation, connection = Simulation(DEMO_END), Connection(url=elasticsearch_url)
    settings = through_cluster.settings(connection, prefix, simulation) | {"elasticsearch": {"url": elasticsearch_url}}
    config = validated(Config, settings, "the test")
    through_cluster.load(cluster_at(elasticsearch_url), f"{prefix}-logs", simulation)

    # One week of history; then a restart in the middle of the two overlapping faults, and one in the silence.
    for elapsed in (7 * DAY, 15 * DAY + 12 * HOUR, 18 * DAY + 4 * HOUR, 21 * DAY):
        run_once(config, simulation.start + elapsed)
    kinds = ("events", "signatures", "alerts", "templates", "runs", "topics", "forecasts")
    first = {kind: stored(elasticsearch_url, f"{prefix}-{kind}") for kind in kinds}
    assert all(first.values())
    assert_found_as_planted(simulation, list(first["events"].values()), list(first["alerts"].values()))
    assert {alert["logquake"]["status"] for alert in first["alerts"].values()} == {"resolved"}
    messages = sum(1 for _ in simulation.records())
    assert sum(run["logquake"]["run"]["messages"] for run in first["runs"].values()) == messages
    assert min(forecast["@timestamp"] for forecast in first["forecasts"].values()) == iso(simulation.end)

    run_once(config, simulation.end)
    assert {kind: stored(elasticsearch_url, f"{prefix}-{kind}") for kind in kinds} == first


def test_the_demo_leaves_other_indices_alone(elasticsearch_url, prefix):
    load(elasticsearch_url, f"{prefix}-logs", [{"message": "mine"}])
    with pytest.raises(BadInput, match="another --prefix"):
        through_cluster.through_cluster(
            Connection(url=elasticsearch_url), prefix, Simulation(DEMO_END), lambda *_: None
        )
    assert list(stored(elasticsearch_url, f"{prefix}-logs").values()) == [{"message": "mine"}]
