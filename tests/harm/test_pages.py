"""What must page, once, and what its page must say."""

from dataclasses import replace

import numpy as np
import pytest

from logquake_detectors.outcomes import ERROR, FATAL, INFO, UNSTATED, WARNING
from logquake_detectors.settings import DAY, HOUR, MINUTE, SECOND
from tests.harm.system import LAYOUT, System, at, origins

FAULT = at(3, 14)


@pytest.fixture
def system():
    return System(at(4)).hum()


@pytest.mark.parametrize(
    ("text", "level"),
    [
        ("EXT4-fs (dm-2): Remounting filesystem read-only", UNSTATED),
        ("signal on power supply <*> is faulty", INFO),
        ("cannot start", FATAL),
        ("request failed: java.lang.NullPointerException", ERROR),
    ],
)
def test_one_grave_line_pages_at_once_whatever_its_level(system, text, level):
    (page,) = system.log(FAULT + SECOND, "shop", text, level=level).pages()
    assert page.page_time == FAULT + 10 * SECOND
    assert page.title == f"ams-1/shop: {text} (1 line, never before)"
    assert page.node.parts == ("ams", "ams-1", "shop") and not page.open


def test_a_fatal_line_in_mild_words_pages_whenever_it_returns_days_later():
    system = System(at(16)).hum(gap=MINUTE)
    times = np.array([at(day, 3 * day % 11) for day in range(2, 16, 2)])
    assert len(system.log(times, "shop", "the ledger writer has left", level=FATAL).pages()) == 7


def test_a_rare_error_that_pauses_for_minutes_is_one_fault():
    system, start = System(at(9)).hum(gap=MINUTE), at(8)
    for later in (start, start + 18 * MINUTE):
        system.log(system.every(10 * SECOND, later, later + 2 * MINUTE), "dhcp", "no address available")
    assert len(system.pages()) == 1


def test_a_line_that_is_rare_at_night_is_missed_by_day():
    system, start = System(at(10)).hum(gap=30 * SECOND), at(9, 12)
    times = system.random(MINUTE)
    kept = (times % DAY > 6 * HOUR) | (system.rng.random(len(times)) < 0.02)
    (page,) = system.log(times[kept], "shop", "parcel sent").erase(start, start + HOUR, "parcel sent").pages()
    assert '"parcel sent" has stopped' in page.title and page.start >= start - 10 * MINUTE


def test_a_trickle_of_errors_after_one_fault_does_not_swallow_the_next(system):
    system.log(system.every(SECOND, FAULT, FAULT + 3 * MINUTE), "shop", "cannot save order <*>", level=ERROR)
    system.log(system.every(3 * MINUTE, FAULT, FAULT + 20 * MINUTE), "shop", "duplicate entry <*>", level=ERROR)
    assert len(system.log(FAULT + 12 * MINUTE + SECOND, "shop", "Out of memory").pages()) == 2


def test_ten_minutes_of_history_are_enough():
    system = System(at(minute=20)).hum(gap=SECOND)
    system.log(system.every(2 * SECOND, at(minute=12), at(minute=14)), "shop", "cannot save order <*>", level=ERROR)
    (page,) = system.pages()
    assert page.page_time <= at(minute=13, second=10)


def test_a_rare_error_pages_each_time_that_it_returns_and_says_so():
    system = System(at(9)).hum(gap=MINUTE)
    for day in range(2, 9):
        start = at(day, 3 * day - 6)
        system.log(system.every(MINUTE, start, start + 15 * MINUTE), "shop", "cannot save order <*>", level=ERROR)
    pages = system.pages()
    assert [page.seen for page in pages] == list(range(7))
    assert len({page.score for page in pages}) == 1


@pytest.mark.parametrize("hours", [0.5, 20])
def test_a_known_errors_share_rises_suddenly_or_over_a_day(hours):
    system, start = System(at(5)).hum(), at(3, 2)
    system.log(system.random(8 * MINUTE), "shop", "delivery failed", level=ERROR)
    times = system.random(20 * SECOND, start, start + round(hours * HOUR))
    rising = system.rng.random(len(times)) < ((times - start) / (hours * HOUR) if hours > 1 else 1)
    (page,) = system.log(times[rising], "shop", "delivery failed", level=ERROR).pages()
    assert "delivery failed" in page.title and start < page.page_time < start + hours * HOUR / 2


def proxy(system, slow=1, failing=0.0):
    for backend in ("cart", "search"):
        system.log(system.random(MINUTE), backend, "request served")
        times = system.random(10 * SECOND)
        hit = (backend == "cart") & (times >= FAULT) & (times < FAULT + 30 * MINUTE)
        status = np.where(system.rng.random(len(times)) < np.where(hit, failing, 0.002), 503, 200)
        ms = np.where(hit, 40 * slow, 40)
        system.log(times, "nginx", "GET <*>", "ams-lb", status=status, ms=ms, upstream=f"shop-{backend}-8080")
    return system


def test_5xx_are_laid_at_the_backend_that_gives_them(system):
    (page,) = proxy(system, failing=0.4).pages()
    assert origins([page]) == ["cart"] and "5xx for" in page.title and "usually 0.2 %" in page.title
    assert abs(page.end - FAULT - 30 * MINUTE) < 3 * MINUTE and not page.open


def test_slow_requests_at_unchanged_volume(system):
    (page,) = proxy(system, slow=10).pages()
    assert page.title.startswith("cart is slow; ") and page.page_time <= FAULT + 5 * MINUTE


def test_a_line_stops_on_one_host_while_its_service_goes_on(system):
    (page,) = system.erase(FAULT, FAULT + HOUR, "order <*> placed", "fra").pages()
    assert page.title.startswith('fra-1/shop: "order <*> placed" has stopped for ')


def test_a_step_no_longer_follows(system):
    asked = system.random(2 * MINUTE)
    lost = (asked >= FAULT) & (asked < FAULT + 2 * HOUR) & (system.rng.random(len(asked)) < 0.5)
    system.log(asked, "dhcpd", "DHCPDISCOVER from <*>").log(asked[~lost], "dhcpd", "DHCPOFFER on <*>")
    (page,) = system.pages()
    assert '"DHCPOFFER on <*>" no longer follows "DHCPDISCOVER from <*>"' in page.title


@pytest.mark.parametrize("missing", [("job started", "job done"), ("job done",)])
def test_a_nightly_job_does_not_start_or_finish(missing):
    system = System(at(10)).hum(gap=2 * MINUTE)
    system.log(system.every(DAY, at(0, 2)), "backup", "job started").log(
        system.every(DAY, at(0, 3)), "backup", "job done"
    )
    for text in missing:
        system.erase(at(8), at(9), text)
    (page,) = system.pages()
    assert page.title.startswith(f'ams-1/backup: "{missing[0]}" did not come at 0') and not page.open
    assert page.page_time - page.start <= 11 * MINUTE


@pytest.mark.parametrize(("prefix", "origin"), [("fra-2", "fra-2"), ("fra", "fra"), ("", "every source")])
def test_a_silence_is_told_at_its_highest_place(prefix, origin):
    system = System(at(4)).hum(hosts=("ams-1", "ams-2", "fra-1", "fra-2"))
    (page,) = system.erase(FAULT, FAULT + HOUR, host=prefix).pages()
    assert origins([page]) == [origin] and "is silent" in page.title
    assert page.page_time <= FAULT + 10 * MINUTE and abs(page.end - FAULT - HOUR) < MINUTE and not page.open


def test_a_machine_that_does_not_come_back_from_its_reboot(system):
    system.erase(FAULT, FAULT + 2 * HOUR, host="fra").log(FAULT, "systemd", "System is rebooting.", "fra-1")
    (page,) = system.pages()
    assert origins([page]) == ["fra-1"] or origins([page]) == ["fra"]
    assert page.page_time > FAULT + 20 * MINUTE and page.change.title == "fra-1/systemd was rebooted"


def test_a_crash_loop_without_an_error_line(system):
    (page,) = system.log(system.every(40 * SECOND, FAULT, FAULT + HOUR), "shop", "Listening on port <*>").pages()
    assert page.title.startswith("ams-1/shop is in a crash loop: it started 90 times")


def test_a_flapping_link_is_one_incident_on_both_its_ends(system):
    for host in ("ams-1", "fra-1"):
        system.log(system.random(HOUR), "ios", "Configured from console", host)
        system.log(system.every(90 * SECOND, FAULT, FAULT + HOUR), "ios", "Interface <*>, changed state to down", host)
    (page,) = system.pages()
    assert set(origins([page])) < {"ams-1/ios", "fra-1/ios"} and len(page.suspects) == 2


def test_a_cascade_is_one_incident_that_names_its_quietest_member(system):
    system.hum("orders").log(system.random(10 * MINUTE), "postgres", "checkpoint complete", "ams-db")
    system.log(FAULT, "postgres", "server process was terminated by signal <*>: Segmentation fault", "ams-db")
    for caller in ("shop", "orders"):
        times = system.random(SECOND, FAULT + 5 * SECOND, FAULT + 20 * MINUTE)
        system.log(times, caller, "connect to postgres failed: connection refused", level=ERROR)
    (page,) = system.pages()
    assert page.title.startswith("ams-db/postgres: server process was terminated")
    assert "is named by" in page.suspects[0].reason and len(page.suspects) == 3


def test_a_bad_deploy_pages_and_names_the_deploy(system):
    system.log(FAULT, "shop", "Shutting down").log(FAULT + 5 * SECOND, "shop", "Listening on port <*>")
    times = system.every(20 * SECOND, FAULT + MINUTE, FAULT + HOUR)
    (page,) = system.log(times, "shop", "cannot save order <*>", level=ERROR).pages()
    assert page.change.title == "ams-1/shop was restarted" and page.page_time <= FAULT + 5 * MINUTE


def test_only_the_first_finding_of_an_error_is_a_new_template(system):
    for start in (at(2, 9), FAULT):
        system.log(system.every(MINUTE, start, start + 10 * MINUTE), "shop", "cannot save order <*>", level=ERROR)
    assert [page.type for page in system.pages()] == ["new_template", "error"]


def test_a_job_of_alarm_types_pages_for_a_new_error_only_after_its_warm_up(system, monkeypatch):
    monkeypatch.setattr("tests.harm.system.LAYOUT", replace(LAYOUT, kind="type"))
    for start, alarm in ((at(0, 1), "A1"), (at(2), "A2"), (FAULT, "A2")):
        system.log(start, "shop", alarm, level=ERROR)
    assert [(page.type, page.start) for page in system.pages()] == [("new_template", at(2))]


def test_a_cache_that_is_reloaded_all_day_is_no_change_and_excuses_nothing(system):
    system.log(system.every(10 * MINUTE), "mail", "template cache reloaded")
    system.log(system.random(MINUTE), "mail", "receipt sent").erase(FAULT, FAULT + 3 * HOUR, "receipt sent")
    (page,) = system.pages()
    assert '"receipt sent" has stopped' in page.title and page.change is None


def test_grave_errors_of_pods_on_one_node_are_one_incident(system):
    for number, service in enumerate(("search", "billing")):
        system.log(system.random(MINUTE), service, "query served", "ams-2", pod=f"{service}-1")
        text = ("read-only file system", "aborting journal")[number]
        system.log(FAULT + number * 20 * SECOND, service, text, "ams-2", ERROR, pod=f"{service}-1")
    assert len(system.pages()) == 1


def test_timeouts_that_follow_a_full_database_are_its_incident(system):
    system.log(system.every(5 * SECOND, FAULT, FAULT + HOUR), "db", "too many clients already", "fra-2", FATAL)
    system.log(system.every(20 * SECOND, FAULT + 3 * MINUTE, FAULT + HOUR), "shop", "call timed out", level=ERROR)
    (page,) = system.pages()
    assert page.suspects[0].name == "fra-2/db"


def test_a_machine_comes_before_a_namespace_that_ran_only_on_it(system):
    system.hum("agent", ["ams-2"], SECOND).hum("db", ["ams-2"], SECOND).erase(FAULT, FAULT + HOUR, host="ams-2")
    window = system.window()
    spaces = [("data" if service == "db" else "rest", service) for _, service, _, _ in system.senders]
    system.window = lambda: replace(window, paths={**window.paths, "workload": spaces})
    (page,) = system.pages()
    assert page.suspects[0].name == "ams-2" and "data" in [suspect.name for suspect in page.suspects]


def test_a_job_that_is_missed_for_days_does_not_swallow_another_of_its_host():
    system = System(at(12)).hum(gap=MINUTE)
    system.log(system.every(DAY, at(0, 2), at(9)), "backup", "backup done")
    system.log(system.every(DAY, at(0, 20), at(9)), "billing", "invoices sent")
    assert len(system.pages()) == 2


def test_a_line_that_was_reworded_hours_ago_is_missed(system):
    times, reworded = system.random(40 * SECOND), FAULT - 3 * HOUR
    system.log(times[times < reworded], "shop", "processed batch")
    system.log(times[(times >= reworded) & (times < FAULT)], "shop", "OK: processed batch")
    (page,) = system.pages()
    assert '"OK: processed batch" has stopped' in page.title


def test_a_node_that_has_run_pods_for_only_hours_is_missed(system):
    times = system.random(10 * SECOND)
    system.log(times, "search", "query served", "ams-2", pod="search-1")
    system.log(times[(times > FAULT - 6 * HOUR) & (times < FAULT)], "search", "query served", "ams-3", pod="search-2")
    (page,) = system.pages()
    assert page.title.startswith("ams-3 is silent")


def test_a_sparse_rise_outlasts_a_pause_of_its_service(system):
    times = system.random(3 * MINUTE)
    times = times[(times < FAULT + 5 * HOUR) | (times > FAULT + 5 * HOUR + 45 * MINUTE)]
    failed = system.rng.random(len(times)) < np.where((times > FAULT) & (times < FAULT + 11 * HOUR), 0.6, 0.01)
    system.log(times, "mail", "POST /send", status=np.where(failed, 503, 200))
    assert len(system.pages()) == 1


@pytest.mark.parametrize(
    ("text", "level"),
    [("Login incorrect for <*>", INFO), ("scan result=NO_MATCH", INFO), ("parcel sent to manual sort", WARNING)],
)
def test_refusals_page_in_place_of_the_usual_lines_and_not_on_top_of_them(text, level):
    def pages(in_place):
        system = System(at(6)).hum()
        times = system.random(20 * SECOND)
        usual, extra = (system.rng.random(len(times)) < share for share in (0.02, 0.5))
        extra &= (at(4, 10) <= times) & (times < at(4, 16))
        system.log(times[~usual & ~(extra & in_place)], "gate", "accepted <*>")
        return system.log(times[usual | extra], "gate", text, level=level).pages()

    assert pages(in_place=False) == []
    [page] = pages(in_place=True)
    assert origins([page]) == ["ams-1/gate"] and text in page.title and page.page_time < at(4, 12)
