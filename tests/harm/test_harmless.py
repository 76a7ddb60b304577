"""What must be recorded, and wake nobody."""

import numpy as np
import pytest

from logquake_detectors.outcomes import DEBUG, ERROR, FATAL, WARNING
from logquake_detectors.settings import DAY, HOUR, MINUTE, SECOND
from tests.harm.system import MONDAY, System, at

THEN = at(3, 14)


@pytest.fixture
def system():
    return System(at(5)).hum()


def quiet(system, **settings):
    """Why each incident is quiet."""
    incidents = system.incidents(**settings)
    assert [incident.title for incident in incidents if incident.page_time] == []
    return {incident.quiet.by for incident in incidents}


@pytest.mark.parametrize("seed", range(4))
def test_ordinary_life_with_days_and_nights_and_clumps_of_known_errors(seed):
    system = System(at(10), seed)
    for number in range(6):
        times, host = system.random(30 * SECOND), f"ams-{number}"
        times = times[system.rng.random(len(times)) < 0.55 - 0.45 * np.cos(2 * np.pi * times / DAY)]
        kind = system.rng.choice(3, len(times), p=(0.7, 0.28, 0.02))
        system.log(times[kind == 0], f"app{number % 3}", "request served", host, ms=50)
        system.log(times[kind == 1], f"app{number % 3}", "cache refreshed", host)
        clumps = np.repeat(times[kind == 2], system.rng.geometric(0.5, np.count_nonzero(kind == 2)))
        system.log(
            clumps + system.rng.integers(20 * SECOND, size=len(clumps)),
            f"app{number % 3}",
            "lookup failed",
            host,
            ERROR,
        )
    assert quiet(system) == {"score"}


def test_a_deploy_with_errors_on_its_way_and_a_reworded_line(system):
    for turn, host in enumerate(("ams-1", "fra-1")):
        moment = THEN + turn * MINUTE
        system.erase(moment, system.end, "order <*> placed", host)
        system.log(moment, "shop", "Received SIGTERM, shutting down", host)
        system.log(moment + SECOND, "shop", "pool closed while in use", host, FATAL)
        system.log(moment + 9 * SECOND, "shop", "Listening on port <*>", host)
        system.log(system.random(20 * SECOND, moment + 10 * SECOND), "shop", "checkout <*> complete", host)
    assert quiet(system) <= {"change", "usual"}
    assert "shop was restarted on 2 hosts" in [incident.title for incident in system.incidents()]


def test_a_line_is_reworded_without_a_word_of_a_deploy(system):
    system.erase(THEN, system.end, "order <*> placed", "fra")
    assert quiet(system.log(system.random(20 * SECOND, THEN), "shop", "checkout <*> complete", "fra-1")) == {"usual"}


def test_a_reworded_error_is_as_common_as_it_was(system):
    system.log(
        system.random(3 * MINUTE, MONDAY, THEN), "shop", "error (unexpected code REFUSED) resolving <*>", level=ERROR
    )
    system.log(system.random(3 * MINUTE, THEN), "shop", "REFUSED unexpected code resolving <*>", level=ERROR)
    assert all(incident.start < THEN for incident in system.incidents())


def test_pods_come_and_go(system):
    for day in range(5):
        start, end = at(day, 9), at(day, 21)
        system.log(system.random(10 * SECOND), "cart", "item added", pod="cart-a") if not day else None
        system.log(system.random(10 * SECOND, start, end), "cart", "item added", pod=f"cart-{day}")
    assert quiet(system) == {"change"}


@pytest.mark.parametrize(
    ("goodbye", "back"), [("System is powering down.", DAY * 9), ("System is rebooting.", 12 * MINUTE)]
)
def test_a_machine_goes_in_good_order(system, goodbye, back):
    system.erase(THEN, THEN + back, host="fra").log(THEN, "systemd-logind", goodbye, "fra-1")
    assert quiet(system) == {"change"}
    assert any(entry.type == "silent" for incident in system.incidents() for entry in incident.entries)


def test_floods_of_debug_lines_crawlers_and_password_guessing(system):
    flood = system.random(SECOND // 2, THEN, THEN + HOUR)
    system.log(flood, "shop", "policy: failOnError, timed out call is retried", level=DEBUG)
    system.log(system.random(MINUTE), "nginx", "GET <*>", status=200).log(flood, "nginx", "GET <*>", status=404)
    system.log(flood, "sshd", "error: maximum authentication attempts exceeded for <*> from <*>", level=ERROR)
    assert quiet(system) == set()


def test_the_long_tail_of_single_errors_and_brief_clumps(system):
    for number, word in enumerate(("coupon", "avatar", "invoice", "banner", "locale", "export")):
        start = at(2, 7 * number)
        system.log(start + np.arange(1 + 2 * number) * 4 * SECOND, "shop", f"could not load {word}", level=ERROR)
    assert quiet(system) == {"score"} and len(system.incidents()) == 6


@pytest.mark.parametrize("text", ["<*>: segfault at <*>", "Memory cgroup out of memory: Killed process <*>"])
def test_crashes_of_users_programs_on_one_machine_after_another_become_a_habit(text):
    system = System(at(12)).hum()
    for number in range(16):
        system.log(at(2, 13 * number), "kernel", text, f"ams-{number % 8}")
    assert len(system.pages()) == 4


def test_a_new_warning_that_stays(system):
    assert (
        quiet(system.log(system.random(8 * MINUTE, THEN), "shop", "failed to load optional theme", level=WARNING))
        == set()
    )


def test_errors_of_a_nightly_job_become_routine_on_their_third_night():
    system = System(at(7)).hum(gap=MINUTE)
    for day in range(2, 7):
        system.log(system.every(30 * SECOND, at(day, 2), at(day, 2, 8)), "shop", "cannot lock table <*>", level=ERROR)
    assert [incident.quiet and incident.quiet.by for incident in system.incidents()] == [None, None, *["schedule"] * 3]


@pytest.mark.parametrize(("holidays", "pages"), [((), 1), ("DE", 0)])
def test_a_job_of_working_days_rests_at_weekends_and_on_holidays(holidays, pages):
    system, good_friday = System(at(35)).hum(gap=10 * MINUTE), 32
    days = [day for day in range(35) if day % 7 < 5 and day != good_friday]
    assert (
        len(system.log(np.array([at(day, 6) for day in days]), "report", "report sent").pages(holidays=holidays))
        == pages
    )


def test_a_clump_of_an_error_that_has_been_harmless_before(system):
    system.log([at(1, 3), at(2, 5)], "shop", "lookup failed", level=ERROR)
    system.log(system.every(8 * SECOND, THEN, THEN + 3 * MINUTE), "shop", "lookup failed", level=ERROR)
    assert quiet(system) == {"score"}
    system.log(system.every(8 * SECOND, THEN + 3 * MINUTE, THEN + 6 * MINUTE), "shop", "lookup failed", level=ERROR)
    assert len(system.pages()) == 1


def test_a_node_that_the_autoscaler_removes(system):
    system.hum("agent", ["ams-7"]).erase(THEN, system.end, host="ams-7")
    assert len(system.pages()) == 1
    system.log(THEN - 20 * SECOND, "autoscaler", "Scale-down: removing node ams-7")
    assert quiet(system) == {"change"}
    assert "ams-7 was removed by ams-1/autoscaler" in [incident.title for incident in system.incidents()]


def test_in_a_fleet_that_always_restarts_a_change_is_told_when_it_explains_something(system):
    for number, moment in enumerate(system.every(HOUR)):
        system.log(moment, "agent", "shutting down", f"fra-{10 + number % 40}")
    system.hum("agent", ["ams-7"]).erase(THEN, system.end, host="ams-7")
    assert len(system.pages()) == 1
    system.log(THEN - 20 * SECOND, "agent", "shutting down", "ams-7")
    assert quiet(system) == {"change"}
    assert [it.start for it in system.incidents() if it.type == "change" and it.start > at(1)] == [THEN - 20 * SECOND]


@pytest.mark.parametrize(("rush", "pages"), [(True, 0), (False, 1)])
def test_a_rush_of_requests_brings_more_of_a_common_error(rush, pages):
    system = System(at(10))
    busy = THEN + 5 * DAY, THEN + 5 * DAY + 3 * HOUR
    system.log(system.random(30 * SECOND), "pay", "card accepted")
    system.log(system.random(30 * MINUTE), "pay", "card declined", level=ERROR)
    system.log(system.random(90 * SECOND, *busy), "pay", "card declined", level=ERROR)
    if rush:
        system.log(system.random(1_500, *busy), "pay", "card accepted")
    assert len(system.pages()) == pages


@pytest.mark.parametrize(("first_day", "late_pages"), [(0, 0), (16, 3)])
def test_alarming_words_that_have_come_from_the_start_become_a_habit(first_day, late_pages):
    system = System(at(24)).hum(gap=2 * MINUTE)
    times = np.array([at(day, 1 + 3 * day % 11) for day in range(first_day, 24, 2)])
    pages = system.log(times, "shop", "label checksum mismatch", level=WARNING).pages()
    assert sum(page.start > at(18) for page in pages) == late_pages
