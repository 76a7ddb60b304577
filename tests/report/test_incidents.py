from logquake.report.incidents import group
from logquake_detectors.settings import MINUTE
from tests.report.results import START, finding


def test_the_worst_come_first_and_the_quiet_ones_last():
    alerts = [
        finding("mild", "spike", 55),
        finding("muted", "spike", 99, suppressed={"by": "label", "reason": ""}),
        finding("planned", "drop", 98, suppressed={"by": "maintenance", "reason": ""}),
        finding("late", "drop", 97, refuted=True),
        finding("bad", "drop", 80),
    ]
    events = [finding("nightly", None, 20, scheduled=True), finding("lone", None, 30)]
    assert [(it.id, it.quiet) for it in group(alerts, events)] == [
        ("bad", None),
        ("mild", None),
        ("muted", "muted"),
        ("planned", "during maintenance"),
        ("late", "disproved by late messages"),
        ("lone", "raised no alert"),
        ("nightly", "recurs on schedule"),
    ]


def test_an_event_tells_the_incident_unless_it_is_a_side_show():
    spike = finding("s", "spike", 90, place=(), incident="i", text="Spike overall", status="open")
    (told,) = group([spike, finding("e", "new_event", 80, incident="i", text="Disk fails")], [])
    assert (told.headline, told.place, told.score, told.status) == ("Disk fails", "fra", 90, "open")
    (told,) = group([spike, finding("e", "new_event", 40, incident="i", text="Disk fails")], [])
    assert (told.headline, told.place) == ("Spike overall", "everywhere")


def test_a_muted_alert_does_not_speak_for_one_that_stands():
    muted = finding("m", "event", 95, incident="i", suppressed={"by": "mute", "reason": ""})
    (told,) = group([muted, finding("d", "drop", 60, incident="i", text="Silent")], [])
    assert (told.headline, told.score, told.quiet) == ("Silent", 60, None)


def test_an_event_sharpens_only_the_edges_within_a_spikes_units():
    def span(event):
        (told,) = group(
            [finding("s", "spike", 60, (0, 60), incident="i")], [finding("e", None, 60, event, incident="i")]
        )
        return (told.start - START) // MINUTE, (told.end - START) // MINUTE

    assert span((9, 50)) == (9, 50)
    assert span((20, 30)) == (0, 60)
    assert span((-5, 70)) == (-5, 70)


def test_a_headline_is_one_safe_line():
    (told,) = group([finding("a", "spike", 60, text="red\x1b[31m\nline " + "x" * 900)], [])
    assert told.headline.isprintable()
    assert len(told.headline) <= 300
