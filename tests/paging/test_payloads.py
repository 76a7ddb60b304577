"""What each receiver is sent, against the limits and required fields that its API publishes."""

import json
import re

import pytest

from logquake.times import iso
from tests.paging.findings import T0, alert, minute, templates
from tests.paging.pager import Pager, link, receiver

MARKUP = "<!channel> <@U123> <https://bad.example|click> *x* ``` & \x1b[2J\u202e\ud800"
AWKWARD = {
    "message": MARKUP + "m" * 40_000,
    "node": (MARKUP,),
    "hosts": [{"name": MARKUP, "count": 1}],
    "samples": [MARKUP + "s" * 40_000, " ", "second"],
}


def told(listener, type, link=link, found=AWKWARD, **settings):
    pager = Pager(receiver(listener.url, type, **settings), link=link)
    pager.window(alert(**found))
    pager.window(alert(**found, end=minute(12), status="resolved"), now=minute(20))
    assert all(request.headers["Content-Type"] == "application/json" for request in listener.requests)
    sent = json.dumps(listener.accepted, ensure_ascii=False).encode().decode()
    assert len(sent) < 8000 and "u001b" not in sent and "\u202e" not in sent
    return listener.accepted


def test_webhook(listener):
    found = {"hosts": [{"name": "web-1", "count": 3}], "templates": templates(cron=3)}
    opened, resolved = told(listener, "webhook", found=found)
    assert re.fullmatch("[0-9a-f]{20}", opened.pop("id"))
    assert opened == {
        "version": 1,
        "key": "logquake/network/i1",
        "status": "open",
        "job": "network",
        "incident": "i1",
        "title": "Trouble a1",
        "type": "event",
        "score": 80,
        "severity": "error",
        "start": iso(T0),
        "end": iso(minute(1)),
        "node": {"hierarchy": "location", "path": "/eu/fra"},
        "hosts": ["web-1"],
        "samples": ["cron [pid <*>] failed?"],
        "url": link("i1", T0, minute(1)),
    }
    assert set(resolved) == {"id", *opened}


def test_slack_gets_log_text_only_where_it_is_not_parsed(listener):
    opened, resolved = told(listener, "slack", link=lambda *_: "https://kibana.example/?a=b c|d>&e=(f:'g')")
    for message in (opened, resolved):
        assert "&lt;!channel&gt;" in message["text"] and not set("<>") & set(message["text"])
        assert message["mrkdwn"] is message["unfurl_links"] is False
        rich, context = message["blocks"]
        leaves = [leaf for element in rich["elements"] for leaf in element["elements"]]
        assert rich["type"] == "rich_text" and all(leaf["type"] == "text" and leaf["text"] for leaf in leaves)
        footer = "<https://kibana.example/?a=b%20c%7Cd%3E&amp;e=(f:'g')|Open in Kibana> · Incident i1"
        assert context["elements"] == [{"type": "mrkdwn", "text": footer, "verbatim": True}]
    assert opened["text"].startswith("Error: ") and resolved["text"].startswith("Resolved: ")
    assert "from 2026-03-02 10:00 UTC for 12 min" in json.dumps(resolved)


def test_pagerduty(listener):
    listener.status = 202
    trigger, resolve = told(listener, "pagerduty", routing_key="k" * 32)
    assert resolve == {"routing_key": "k" * 32, "dedup_key": trigger["dedup_key"], "event_action": "resolve"}
    assert trigger["event_action"] == "trigger" and len(trigger["dedup_key"]) <= 255
    assert trigger["links"] == [{"href": link("i1", T0, minute(1)), "text": "Open in Kibana"}]
    payload = trigger["payload"]
    assert 0 < len(payload["summary"]) <= 1024 and payload["source"]
    assert (payload["severity"], payload["timestamp"]) == ("error", iso(T0))


@pytest.mark.parametrize("type", ["slack", "pagerduty", "alertmanager"])
def test_without_kibana_there_is_no_empty_link(listener, type):
    key = {"routing_key": "k"} if type == "pagerduty" else {}
    sent = json.dumps(told(listener, type, link=lambda *_: None, found={"node": ()}, **key))
    assert "Trouble a1" in sent and not re.search('Kibana|null|None|""', sent)


@pytest.mark.parametrize(("score", "severity"), [(49, "info"), (50, "warning"), (75, "error"), (90, "critical")])
def test_severity_follows_the_score(listener, score, severity):
    assert told(listener, "webhook", found={"score": score}, min_score=0)[0]["severity"] == severity
