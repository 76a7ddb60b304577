import random
import re

import polars as pl
import pytest

from logquake_detectors.templates import shapes as module
from logquake_detectors.templates.alike import distinct_skeletons
from logquake_detectors.templates.shapes import LONGEST_SHAPE, distinct_shapes
from logquake_detectors.templates.skeletons import skeleton
from tests.templates.generated import generated_log

PART = r"[\w+%$~@/\\-]"
DOT = r"\.(?=[\w+%$~@/\\.-])"
WORD = re.compile(rf"(?=[A-Za-z0-9/\\])(?:[\w+%$~@-]|{DOT}(?!\.))*(?:[/\\](?:{PART}|{DOT})*)?", re.ASCII)
URL_REST = re.compile(r"""[^\x00-\x20\x7f"'<>)\]}]*(?<![.:,])""")


def naive_word(word, before, after):
    numbers = re.findall("[0-9]+", word)
    if word[0].isdigit() or "@" in word or len(re.findall(r"[/\\]", word)) > 1 or re.match(r"[/\\].", word):
        return "\x01"
    if re.fullmatch("[0-9a-fA-F]+", word):
        beside_colon = re.match(":[0-9a-fA-F]", after) or re.search(r"[0-9a-fA-F]:\Z", before)
        if numbers or len(word) > 6 or (len(word) == 2 and beside_colon):
            return "\x01"
    if len(numbers) > 1:
        stem = re.match("[A-Za-z]*[^A-Za-z0-9]", word)
        return (stem[0] if stem and stem[0][:-1].strip("abcdefABCDEF") else "") + "\x01"
    return re.sub("[0-9]{2,}|(?<![A-Za-z])[0-9]$", "\x01", word)


def naive_shape(line):
    shape, at = "", 0
    while at < len(line):
        if skipped := re.match(r"\x1b\[[^A-Za-z\x00-\x20\x7f]*.?|-(?=[0-9])", line[at:], re.DOTALL):
            at += skipped.end()
        elif line[at] <= " " or line[at] == "\x7f":
            shape += " " if shape[-1:] not in ("", " ") else ""
            at += 1
        elif word := WORD.match(line, at):
            after = line[word.end() :]
            scheme = r":[/\\]" if len(word[0]) == 1 else r":[/\\]{2}"
            if re.match(scheme, after) or (re.search(r"[/\\]", word[0]) and re.match(r"\?[A-Za-z0-9]", after)):
                shape, at = shape + "\x01", URL_REST.match(line, word.end()).end()
            else:
                shape, at = shape + naive_word(word[0], line[:at], after), word.end()
        else:
            shape, at = shape + line[at], at + 1
    return shape.encode()


@pytest.fixture(autouse=True, params=["compiled", "plain Python", "first one, then the other"])
def engine(request, monkeypatch):
    few = module._Few()
    few.credit = {"compiled": 0, "plain Python": 10**12}.get(request.param, 60_000)
    monkeypatch.setattr(module, "_FEW", few)
    monkeypatch.setattr(module, "numba_has_started", lambda: False)


def shapes_of(lines):
    shapes, indices = distinct_shapes(pl.Series(lines))
    assert len(set(shapes)) == len(shapes)
    assert list(dict.fromkeys(indices.tolist())) == list(range(len(shapes)))
    return [shapes[index] for index in indices]


@pytest.mark.parametrize("seed", range(3))
def test_kernel_equals_naive_on_noise(seed):
    rng = random.Random(seed)
    pieces = [*'abfxyzAZ0179  ..::--//\\_@?=,")é中\t\x00\x01', "://", "\x1b[", "ffff", "..."]
    lines = ["".join(rng.choices(pieces, k=rng.randrange(14))) for _ in range(5_000)]
    assert shapes_of(lines) == [naive_shape(line) for line in lines]


def test_lines_that_differ_only_in_their_digits_keep_the_digits_that_a_shape_shows():
    rng = random.Random(0)
    forms = ["".join(rng.choices("ax##_.- :", k=rng.randrange(1, 20))) for _ in range(300)]
    lines = [re.sub("#", lambda _: rng.choice("012"), form) for form in rng.choices(forms, k=20_000)]
    assert shapes_of(lines) == [naive_shape(line) for line in lines]


def test_skeletons_equal_naive_ones():
    rng = random.Random(0)
    forms = ["".join(rng.choices("az@[`{AZ/:é°### ", k=rng.randrange(rng.choice((30, 200))))) for _ in range(1_000)]
    lines = [re.sub("#", lambda _: rng.choice("09"), form) for form in rng.choices(forms, k=10_000)]
    naive = [re.sub("(?<![A-Za-z])[0-9]|[0-9](?=[0-9])", "0", line) for line in lines[3:]]
    assert skeleton("".join(f"{line}\n" for line in lines[3:]).encode()).decode().splitlines() == naive

    firsts, indices = distinct_skeletons(pl.concat([pl.Series(lines[:50]), pl.Series(lines[50:])]).rechunk()[3:])
    assert [naive[first] for first in firsts] == list(dict.fromkeys(naive))
    assert [naive[first] for first in firsts[indices]] == naive
    assert distinct_skeletons(pl.Series(["", "7", "8"]))[1].tolist() == [0, 1, 1]


def test_a_digit_is_shown_or_hidden_alike_at_every_place_of_a_line():
    for before in range(135):
        for after in ("", ".", "." * 70):
            lines = ["-" * before + word + after for word in ("a1", "a2", "-1", "-2", "a12", "a21")]
            assert distinct_skeletons(pl.Series(lines))[1].tolist() == [0, 1, 2, 2, 3, 3]


def test_kernel_equals_naive_on_logs():
    lines, _ = generated_log(0, 1_000)
    assert shapes_of(lines) == [naive_shape(line) for line in lines]


@pytest.mark.parametrize("line", ["word " * 5_000, "x" * 9_000, "é" * 9_000])
def test_a_long_shape_is_cut(line):
    assert shapes_of([line, "next"]) == [line.encode()[:LONGEST_SHAPE], b"next"]
