import json
import re

import pytest

from logquake.report.page import write_report
from logquake.report.series import Grid
from logquake_detectors.settings import DAY, MINUTE, SECOND
from tests.report.results import UNIT, count, everything, summary


def data_of(path, bodies, about):
    write_report(path, bodies, about)
    return json.loads(re.search(r'type="application/json">(.*?)</script>', path.read_text())[1])


def numbers(row):
    return [float(cell) if cell else None for cell in row["row"].split(",")]


@pytest.mark.parametrize("unit", [SECOND, 15 * MINUTE, DAY, 7 * DAY])
@pytest.mark.parametrize("span", [1, DAY, 23 * DAY, 9_000 * DAY])
def test_the_grid_covers_any_span_in_few_columns_of_whole_units(unit, span):
    grid = Grid.over(12_345_678, 12_345_678 + span, unit)
    assert grid.start <= 12_345_678 and grid.start + grid.columns * grid.step >= 12_345_678 + span
    assert grid.step % unit == 0 and grid.columns <= 2_202


def test_no_message_is_lost_when_units_are_summed(tmp_path):
    counts = [count(unit, unit % 7, [], expected=3) for unit in range(100 * 96)]
    data = data_of(tmp_path / "r.html", {"counts": counts}, summary(days=100))
    assert data["grid"]["step"] > UNIT
    assert sum(numbers(data["total"]["actual"])) == sum(unit % 7 for unit in range(100 * 96))
    assert "upper" not in data["total"]


def test_what_is_not_known_is_a_gap_and_not_zero(tmp_path):
    counts = [count(0, 5, []), count(2, 10, [], expected=4.25), count(2, 10, ["fra"]), count(2, 10, template="t")]
    data = data_of(tmp_path / "r.html", {"counts": counts}, summary())
    root, below = data["places"]
    assert numbers(root["actual"])[:3] == [5, 0, 10]
    assert numbers(root["expected"])[:3:2] == [None, 4.2]
    assert numbers(below["actual"])[:3] == [None, None, 10]
    assert numbers(data["templates"][0]["actual"])[:3] == [0, 0, 10]


def test_the_page_stays_small_and_says_what_it_left_out(tmp_path):
    # `<` is the character that grows most in the page.
    data = data_of(tmp_path / "r.html", everything("<" * 500, size=700), summary(days=20))
    assert (tmp_path / "r.html").stat().st_size < 5_000_000
    assert data["totals"]["incidents"] == 700
    assert f"the {len(data['incidents'])} worst incidents, of 700" in " ".join(data["omitted"])
    assert data["incidents"][0]["score"] == 99


def test_the_same_results_give_the_same_file(tmp_path):
    for name in ("a", "b"):
        write_report(tmp_path / name, everything("x", size=3), summary())
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
