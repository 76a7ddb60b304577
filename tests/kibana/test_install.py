import ssl
from base64 import b64encode

import pytest
import trustme
from pydantic import ValidationError

from logquake.config.kibana import KibanaSettings
from logquake.errors import BadInput, LogquakeError
from logquake.kibana import client
from logquake.kibana.install import install
from tests.kibana.receiver import Receiver
from tests.kibana.setting import configured

SECRET = "s3cret-value"


@pytest.fixture
def kibana(monkeypatch):
    monkeypatch.setattr(client, "RETRY", client.RETRY.new(backoff_factor=0))
    with Receiver() as receiver:
        yield receiver


def test_everything_goes_into_the_space_under_the_base_path(kibana):
    done = install(configured("ops", url=f"{kibana.url}/base", space="night"))
    assert all(path.startswith("/base/s/night/api/") for _, path, _ in kibana.requests)
    assert sum(saved["type"] == "dashboard" for saved in kibana.objects.values()) == 5
    assert [rule["params"]["index"] for rule in kibana.rules.values()] == [["ops-alerts"]] * 3 + [["ops-runs"]]
    assert "4 created, 0 updated" in done[1]
    assert done[2].rpartition("/")[2] in kibana.objects


def test_a_second_setup_updates_rules_and_keeps_what_people_added(kibana):
    install(configured(url=kibana.url))
    rule = next(iter(kibana.rules.values()))
    action = {"id": "log", "group": "query matched", "params": {"message": "look"}}
    rule |= {"actions": [action | {"connector_type_id": ".server-log"}], "enabled": False, "tags": ["mine"]}
    done = install(configured(url=kibana.url, job={"unit": "1h"}))
    rule = next(iter(kibana.rules.values()))
    assert "0 created, 4 updated" in done[1]
    assert (rule["actions"], rule["enabled"], rule["tags"]) == ([action], False, ["mine"])
    assert rule["params"]["timeWindowSize"] == 120


@pytest.mark.parametrize(
    ("own", "cluster", "header"),
    [
        ({}, {}, None),
        ({}, {"api_key": "abc="}, "ApiKey abc="),
        ({"api_key": "id:key"}, {"username": "u", "password": "p"}, f"ApiKey {b64encode(b'id:key').decode()}"),
        ({"username": "zoë", "password": 123}, {"api_key": "a"}, f"Basic {b64encode('zoë:123'.encode()).decode()}"),
    ],
)
def test_credentials_default_to_those_of_the_cluster(kibana, own, cluster, header):
    install(configured(url=kibana.url, elasticsearch=cluster, **own))
    assert {headers["Authorization"] for _, _, headers in kibana.requests} == {header}


MISSING = {"type": "missing_references", "references": [{"type": "index-pattern", "id": "gone"}]}


@pytest.mark.parametrize(
    ("part", "reply", "told"),
    [
        ("_import", (200, {"success": False, "errors": [{"type": "links", "id": "x", "error": MISSING}]}), "x .*gone"),
        ("_import", (200, {"success": True, "successCount": 1}), "did not confirm"),
        ("_import", (200, "<html>Sign in</html>"), "not Kibana's answer"),
        ("_import", (302, ""), "final address"),
        ("_import", (401, {"message": f"bad key {SECRET}\x1b[2J"}), "kibana.api_key"),
        ("_import", (403, {"message": "Forbidden"}), "Saved Objects Management"),
        ("_import", (422, {"message": "belongs to a more recent version"}), "more recent version.*8.14"),
        ("_import", (503, "Kibana server is not ready yet"), "when Kibana is ready"),
        ("rule", (400, {"message": "the plugin is missing encryption key"}), "encryptedSavedObjects"),
    ],
)
def test_a_failure_names_its_remedy_and_no_secret(kibana, part, reply, told):
    kibana.scripted[part] = [reply] * 9
    with pytest.raises(LogquakeError, match=told) as raised:
        install(configured(url=kibana.url, api_key=SECRET))
    assert SECRET not in str(raised.value)
    assert str(raised.value).isprintable()
    assert not any("login" in path for _, path, _ in kibana.requests)


def test_a_kibana_that_is_starting_is_waited_for(kibana):
    kibana.scripted["_import"] = [(503, "Kibana server is not ready yet")] * 2
    assert "5 dashboards" in install(configured(url=kibana.url))[0]


def test_a_missing_space_is_named_before_anything_is_imported(kibana):
    with pytest.raises(BadInput, match="no space 'day'"):
        install(configured(url=kibana.url, space="day"))
    assert not kibana.objects


def test_a_kibana_that_is_down_is_named(kibana):
    with Receiver() as gone:
        pass
    with pytest.raises(LogquakeError, match=r"refused.*kibana\.url"):
        install(configured(url=gone.url))


def test_a_private_authority_must_be_named(tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(pem := str(tmp_path / "ca.pem"))
    with Receiver(context) as kibana:
        with pytest.raises(BadInput, match=r"kibana\.ca_certs"):
            install(configured(url=kibana.url))
        with pytest.raises(BadInput, match="readable PEM"):
            install(configured(url=kibana.url, ca_certs=str(tmp_path / "none.pem")))
        assert install(configured(url=kibana.url, ca_certs=pem))
        assert install(configured(url=kibana.url, elasticsearch={"ca_certs": pem}))


@pytest.mark.parametrize(
    "given",
    [
        {"url": "kibana:5601"},
        {"url": f"https://ann:{SECRET}@kibana.example.com"},
        {"url": "https://kibana.example.com/s/night"},
        {"url": "https://kibana.example.com/app/home"},
        {"space": "Night shift"},
        {"username": "ann"},
        {"api_key": SECRET, "username": "ann", "password": SECRET},
    ],
)
def test_bad_settings_are_refused_without_their_secrets(given):
    with pytest.raises(ValidationError) as raised:
        KibanaSettings(**{"url": "https://kibana.example.com"} | given)
    assert SECRET not in str(raised.value)
