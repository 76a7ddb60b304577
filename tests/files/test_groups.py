"""Headers found by their skeletons equal those that Polars finds line by line."""

import random
import re

import numpy as np
import polars as pl
import pytest

from logquake.files import groups as module
from logquake.files.discovery import find_layouts
from logquake.files.groups import groups
from logquake.files.layouts import KNOWN
from logquake_detectors.strings.views import cut

FORMS = [
    "2026-03-02T10:00:00Z web-17 app[912]: request 4 done",
    "2026-03-02T10:00:00.123+02:00 db sshd(pam)[7]: Accepted key",
    "2026-03-02T10:00:00Z zürich-gateway-number-12 café: naïve 中文 9",
    "2026-03-02T10:00:00Z web-17",
    "2026-03-02T10:00:00Z a b:",
    "    at Main.run(Main.java:12)",
    "I0302 10:00:00.123456    4711 controller.go:88] synced",
    '10.1.2.3 - - [02/Mar/2026:10:00:00 +0000] "GET /a/7 HTTP/1.1" 200 5',
    "7:M 02 Mar 2026 10:00:00.123 * Ready",
    "2026-03-02T10:00:00.000000001Z stdout P part",
    "",
]


def varied(rng, forms, count):
    return pl.Series([re.sub("[0-9]", lambda _: rng.choice("012"), form) for form in rng.choices(forms, k=count)])


def both(monkeypatch, lines, pattern):
    for many in (False, True):
        monkeypatch.setattr(module, "are_many", lambda rows, many=many: many)
        yield groups(lines, pattern, rest=True)


def test_every_layout_gives_the_same_groups_chunk_after_chunk(monkeypatch):
    rng = random.Random(0)
    syslog = find_layouts(varied(rng, FORMS[:1], 50).to_list(), timed=True)[0]
    for layout in (syslog, *KNOWN):
        for known in (3, 7, len(FORMS)):
            naive, quick = both(monkeypatch, varied(rng, FORMS[:known], 400), layout.pattern)
            assert quick.equals(naive), layout.name
    assert module._spans_of(syslog.pattern).groups(varied(rng, FORMS, 400), rest=False) is not None


@pytest.mark.parametrize(
    ("pattern", "forms"),
    [
        ("(?P<a>[0-9]+) (?P<b>[0-9]+) ", ["1 1 stands twice in some lines"]),
        ("[0-9](?P<b>[0-9]{2}) ", ["111 overlaps itself"]),
        ("(?P<a>[01]+) ", ["11 tells digits apart"]),
        ("(?P<a>x)?(?P<b>y*) (?P<c>y) ", ["x y 1", "y y 22"]),
    ],
)
def test_a_place_that_one_line_cannot_tell_is_not_guessed(monkeypatch, pattern, forms):
    for seed in range(12):
        module._spans_of.cache_clear()
        naive, quick = both(monkeypatch, varied(random.Random(seed), forms, 60), pattern)
        assert quick.equals(naive)


def test_cut_equals_slicing_and_leaves_the_whole_alone():
    rng = random.Random(0)
    texts = ["".join(rng.choices("abcdef", k=rng.randrange(40))) for _ in range(3_000)]
    spans = [sorted(rng.choices(range(len(text) + 1), k=2)) if rng.random() < 0.9 else [-1, -1] for text in texts]
    whole = pl.concat([pl.Series(["x", *texts[:9]]), pl.Series(texts[9:])])[1:]
    parts = cut(whole, np.arange(len(texts), dtype=np.int32), *np.array(spans, np.int32).T.copy())
    assert whole.to_list() == texts
    del whole
    naive = pl.Series([None if start < 0 else text[start:end] for text, (start, end) in zip(texts, spans, strict=True)])
    assert parts.to_list() == naive.to_list()
    assert parts.equals(naive) and parts.hash().equals(naive.hash())  # these compare the views themselves
    with pytest.raises(ValueError, match="beyond"):
        cut(pl.Series(["ab", "cd"]), np.zeros(2, np.int32), np.zeros(1, np.int32), np.full(1, 3, np.int32))
