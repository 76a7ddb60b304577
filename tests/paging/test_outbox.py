import json
import random

import pytest

from logquake.errors import BadInput, LogquakeError
from logquake.paging.channel import LONGEST_QUEUE
from logquake.paging.outbox import MOST_OPEN, Delivery, Outbox
from logquake.times import iso
from logquake_detectors.settings import DAY
from tests.paging.findings import T0, alert, event, minute
from tests.paging.pager import Pager, link, receiver

OPEN, RESOLVED = ("i1", "open"), ("i1", "resolved")
MUTED = {"by": "mute", "reason": "known"}


@pytest.fixture
def pager(listener):
    return Pager(receiver(listener.url))


def test_an_incident_notifies_once_and_resolves_with_its_last_alert(pager, listener):
    assert pager.window(event(), alert("a1", score=60), alert("a2", score=70)) == Delivery(1, 0, 0)
    pager.window(alert("a1", end=minute(5), status="resolved"), alert("a3", score=99))
    pager.restart()
    pager.window(alert("a2", end=minute(6), status="resolved"))
    assert listener.heard == [OPEN]
    pager.window(alert("a3", end=minute(9), status="resolved"))

    opened, resolved = listener.accepted
    assert listener.heard == [OPEN, RESOLVED]
    assert opened["title"] == resolved["title"] == "Trouble a2"
    assert opened["key"] == resolved["key"] and opened["id"] != resolved["id"]
    assert (resolved["start"], resolved["end"]) == (iso(T0), iso(minute(9)))
    assert resolved["url"] == link("i1", T0, minute(9))


def test_each_receiver_has_its_own_minimum_score_and_jobs(listener):
    pager = Pager(
        receiver(f"{listener.url}/low", name="low", min_score=10),
        receiver(f"{listener.url}/high", name="high", min_score=80),
        receiver(f"{listener.url}/top", name="top", min_score=95),
        receiver(f"{listener.url}/other", name="other", min_score=0, jobs="billing"),
    )
    for score in (20, 80, 60):
        pager.window(alert(score=score))
    assert [request.path for request in listener.requests] == ["/low", "/high"]
    pager.window(alert(score=60, status="resolved"))
    assert sorted(request.path for request in listener.requests[2:]) == ["/high", "/low"]


def test_what_opens_and_resolves_in_one_window_still_notifies(pager, listener):
    pager.window(alert(status="resolved"))
    assert listener.heard == [OPEN, RESOLVED]


@pytest.mark.parametrize("flag", [{"backfill": True}, {"refuted": True}, {"suppressed": MUTED}])
def test_these_never_open_a_page_but_resolve_one(pager, listener, flag):
    pager.window(alert("a0", incident="i0", status="resolved", **flag), alert())
    pager.window(alert(status="resolved", **flag))
    assert listener.heard == [OPEN, RESOLVED]


def test_an_alert_pages_when_its_suppression_ends(pager, listener):
    pager.window(alert(suppressed=MUTED))
    assert listener.heard == []
    pager.window(alert(end=minute(90)))
    assert listener.heard == [OPEN]


def test_muting_is_no_recovery_and_a_muted_neighbour_keeps_nothing_open(pager, listener):
    pager.window(alert(), alert("noise", suppressed=MUTED))
    pager.window(alert(suppressed=MUTED))
    assert listener.heard == [OPEN]
    pager.window(alert(suppressed=MUTED, status="resolved"))
    assert listener.heard == [OPEN, RESOLVED]


def test_stragglers_of_a_resolved_incident_are_quiet_but_lasting_trouble_pages(pager, listener):
    pager.window(alert(end=minute(4), status="resolved"))
    pager.restart()
    pager.window(alert(end=minute(4), status="resolved", message="Renamed"))
    pager.window(alert("spike", end=minute(15), type="spike"))
    assert listener.heard == [OPEN, RESOLVED]
    pager.window(alert("spike", end=minute(30), type="spike"))
    pager.window(alert("spike", end=minute(30), type="spike", status="resolved"))
    assert listener.heard == [OPEN, RESOLVED, OPEN, RESOLVED]
    assert len({body["id"] for body in listener.accepted}) == 4


def test_forgotten_incidents_are_resolved(pager, listener):
    pager.window(alert())
    pager.window(alert("a2", incident="i2"), now=T0 + 6 * DAY)
    pager.window(now=T0 + 8 * DAY)
    assert listener.heard == [OPEN, ("i2", "open"), RESOLVED]
    pager.outbox.close_all(T0 + 8 * DAY)
    pager.window(now=T0 + 8 * DAY)
    assert listener.heard[3:] == [("i2", "resolved")]


def test_the_state_is_bounded_and_what_is_open_survives_a_full_outbox(pager, listener):
    wordy = {"message": "m" * 40_000, "samples": ["s" * 40_000] * 9, "hosts": [{"name": "h" * 999, "count": 1}] * 9}
    pager.outbox.add([alert(**wordy)], T0)
    pager.outbox.add([alert(f"a{n}", incident=f"over{n}", status="resolved", **wordy) for n in range(1000)], T0)
    pager.add(*[alert(f"b{n}", incident=f"slight{n}", score=1) for n in range(2 * MOST_OPEN)])

    state = json.loads(pager.stored)
    assert len(pager.stored) < 1_100_000 and len(state["incidents"]) == MOST_OPEN
    waiting = [(entry["notice"]["incident"], entry["notice"]["status"]) for entry in state["receivers"][0]["queue"]]
    assert waiting[0] == OPEN and RESOLVED not in waiting and waiting[-1] == ("over999", "resolved")
    pager.stopping.set()
    delivery = pager.window()
    assert delivery.pending <= LONGEST_QUEUE and delivery.pending + delivery.dropped == 2001


@pytest.mark.parametrize("seed", range(5))
def test_outages_and_restarts_change_nothing_that_is_heard(listener, seed):
    def run(faults):
        plan, pager = random.Random(seed), Pager(receiver(listener.url))
        listener.requests.clear()
        for step in range(40):
            incident, status = f"i{step // 5 + plan.randrange(3)}", plan.choice(["open", "resolved", "resolved"])
            found = alert(incident, end=minute(step * 9), incident=incident, score=plan.randrange(100), status=status)
            listener.status = faults.choice([200, 429, 503]) if faults else 200
            pager.window(found, now=minute(step))
            if faults and faults.random() < 0.3:
                pager.restart()
        listener.status = 200
        assert pager.window(now=minute(50)).pending == 0
        return listener.accepted, pager.stored

    unbroken = run(None)
    assert len(unbroken[0]) >= 4
    assert run(random.Random(seed)) == unbroken


def test_a_removed_receiver_is_reported(pager, listener, caplog):
    pager.add(alert())
    assert Outbox("network", [], link, json.loads(pager.stored)).pending == 0
    assert "webhook is no longer configured: 1 notifications" in caplog.text


def test_what_cannot_be_used_is_refused(listener):
    with pytest.raises(LogquakeError, match="newer"):
        Outbox("network", [], link, {"version": 2})
    with pytest.raises(BadInput, match="its own name"):
        Pager(receiver(listener.url), receiver(listener.url))
