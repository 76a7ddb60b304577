"""What the decoder makes of one message, whichever source it came from."""

import json
import random
import re

import polars as pl
import pytest

from logquake.lines import decoder, json_fields, requests
from logquake.lines.decoder import decode
from logquake_detectors.outcomes import LEVELS
from tests.lines.examples import EXAMPLES


def decoded(texts, **fields):
    found = decode(pl.DataFrame({"text": texts, **fields}, dict.fromkeys(["text", *fields], pl.String)))
    rows = [{name: value for name, value in row.items() if value is not None} for row in found.iter_rows(named=True)]
    for row in rows:
        if "level" in row:
            row["level"] = LEVELS[row["level"]]
        if "duration" in row:
            row["ms"] = row.pop("duration") / 1e6
    return rows


@pytest.fixture(scope="module")
def together():
    return dict(zip(EXAMPLES, decoded(list(EXAMPLES)), strict=True))


@pytest.mark.parametrize("line", EXAMPLES, ids=lambda line: line[:50])
def test_example(together, line):
    assert together[line] == {"text": line} | EXAMPLES[line]


def damaged(rng, count):
    lines = []
    for line in rng.choices(list(EXAMPLES), k=count):
        at = rng.randrange(len(line))
        piece = rng.choice([*'"\\[]{}=: \n\t%é', "9" * 30, "1e999", "", " at ", line[:at]])
        lines.append(rng.choice([line[:at] + piece + line[at + rng.randrange(3) :], line[at:], line[:at], line]))
    return lines


def test_a_record_depends_on_its_own_line_alone(monkeypatch):
    lines = damaged(random.Random(0), 3_000)
    whole = decoded(lines)
    monkeypatch.setattr(json_fields, "FEW", 1)
    assert decoded(lines[:1_000]) + decoded(lines[:999:-1])[::-1] == whole


def test_one_line_of_each_skeleton_tells_which_are_plain(monkeypatch):
    rng = random.Random(3)
    forms = [*damaged(rng, 600), " padded\u3000", "a#012b", "\x1b[1mbold", "x" * 20_000]
    lines = [re.sub("[0-9]", lambda _: rng.choice("012"), line) for line in 5 * forms] + [*forms, None]
    levels = {"level": rng.choices(["warn", None], k=len(lines))}
    whole = decoded(lines, **levels)
    monkeypatch.setattr(decoder, "are_many", lambda rows: True)
    assert decoded(lines, **levels) == whole


def test_the_quick_tests_turn_away_no_line_that_a_step_would_read(monkeypatch):
    lines = damaged(random.Random(1), 3_000)
    quick = decoded(lines)
    monkeypatch.setattr(decoder, "_MAY_HAVE_LAYER", "")
    monkeypatch.setattr(decoder, "_MAY_HAVE_DETAIL", "")
    assert [(line, a, b) for line, a, b in zip(lines, quick, decoded(lines), strict=True) if a != b] == []


def test_a_line_that_is_said_not_to_heed_its_digits_is_read_alike_with_any():
    def bare(lines):
        return [(re.sub("[0-9]", "0", row["text"]), row.get("error")) for row in decoded(lines)]

    rng = random.Random(2)
    lines = pl.Series([*EXAMPLES, *damaged(rng, 3_000)])
    others = pl.Series([re.sub("(#012)|[0-9]", lambda m: m[1] or rng.choice("0123456789"), line) for line in lines])
    blind = ~decoder.may_heed_digits(others)
    assert blind.sum() > 500 and bare(lines.filter(blind)) == bare(others.filter(blind))


def test_every_access_layout_has_an_example():
    lines = pl.Series(list(EXAMPLES))
    assert [layout.sign for layout in requests._ACCESS if not lines.str.contains(layout.sign).any()] == []


def test_fields_win_over_the_message_but_for_a_syslog_priority():
    line = json.dumps({"level": "warn", "msg": "slow", "status": 200, "duration_ms": 5, "err": "inner"})
    stated = {"level": ["ERROR", None], "status": ["503", None], "error": ["outer", None], "priority": [None, "6"]}
    assert decoded([line, line], **stated, **{"duration.ns": ["2000000", None]}) == [
        {"text": "slow", "level": "error", "error": "outer", "status": 503, "ms": 2},
        {"text": "slow", "level": "warning", "error": "inner", "status": 200, "ms": 5},
    ]


def test_what_solr_and_mongodb_say_in_their_own_ways():
    query, damage, refused = decoded(
        [
            "path=/select hits=2 QTime=24",
            '{"s":"E","msg":"WiredTiger error message","attr":{"error":0,"message":"read checksum error"}}',
            '{"msg":"payment finished","outcome":"issuer_unavailable"}',
        ]
    )
    assert query["ms"] == 24
    assert (damage["error"], refused["error"]) == ("read checksum error", "outcome issuer_unavailable")


def test_a_bad_outcome_in_a_field_is_an_error():
    lines = [
        '{"msg":"match finished","outcome":"no_driver"}',
        'msg="licence" result=denied',
        'msg="sent" status=FAILED',
    ]
    assert [row["error"] for row in decoded(lines)] == ["outcome no_driver", "outcome denied", "outcome FAILED"]
    good = ['{"msg":"match finished","outcome":"matched"}', 'msg="licence" result=none', 'msg="sent" status=200']
    assert not any("error" in row for row in decoded(good))
