"""Timestamps are read right, or what was assumed is said."""

import random
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from logquake.config.schema import Analysis
from logquake.errors import BadInput
from logquake.files.clock import Clock
from logquake.files.stamps import days_since_epoch
from logquake.files.zones import WallClock
from logquake.times import to_moment
from tests.files.reading import read, write


def table(stamps):
    return ["time;message", *(f"{stamp};m" for stamp in stamps)]


def syslog(days):
    return [f"{day} 10:00:00 web1 app[1]: m" for day in days]


SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S.%f%z",
    "%Y-%m-%d %H:%M:%S,%f %z",
    "%Y/%-m/%-d %-H:%M:%S",
    "%Y-%m-%d-%H.%M.%S.%f",
    "%Y%m%dT%H%M%S%z",
    "%Y%m%d%H%M%S",
    "%d/%b/%Y:%H:%M:%S %z",
    "%a, %d %b %Y %H:%M:%S %z",
    "%a %b %e %H:%M:%S %Y",
    "%b %-d, %Y @ %H:%M:%S.%f",
    "%A, %B %-d, %Y %-I:%M:%S %p",
    "%d.%m.%Y %H:%M:%S",
    "%Y年%m月%d日 %H:%M:%S",
]


@pytest.mark.parametrize("seed", range(3))
def test_any_mix_of_spellings_agrees_with_datetime(seed):
    rng, stamps, expected = random.Random(seed), [], []
    for _ in range(400):
        spelling = rng.choice(SPELLINGS)
        zone = timezone(timedelta(minutes=15 * rng.randint(-48, 56))) if "%z" in spelling else UTC
        when = datetime.fromtimestamp(rng.randrange(10**6, 4 * 10**9), zone)
        when = when.replace(microsecond=rng.randrange(10**6) if "%f" in spelling else 0)
        stamps.append(when.strftime(spelling))
        expected.append(to_moment(when))
    clock = Clock(pl.Series(stamps), Analysis(input={"date_order": "dmy"}), "log", 0)
    assert clock.read(pl.Series(stamps)).tolist() == expected


def test_day_count_agrees_with_numpy():
    days = np.arange(-800, 85_000)
    dates = pl.Series(days.astype("datetime64[D]")).dt
    parts = (part.to_numpy().astype(np.int64) for part in (dates.year(), dates.month(), dates.day()))
    assert np.array_equal(days_since_epoch(*parts), days)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Sao_Paulo", "Australia/Lord_Howe", "Asia/Kolkata"])
def test_wall_clock_in_order_gives_back_utc(zone):
    rng = np.random.default_rng(1)
    moments = 1_506_816_000_000 + np.cumsum(rng.integers(1, 400_000, 90_000))
    offsets = [datetime.fromtimestamp(moment / 1000, ZoneInfo(zone)).utcoffset() for moment in moments.tolist()]
    local = moments + np.array([offset // timedelta(milliseconds=1) for offset in offsets])
    wall = WallClock(zone)
    assert np.array_equal(np.concatenate([wall.to_utc(part) for part in np.array_split(local, 50)]), moments)


@pytest.mark.parametrize(
    ("stamp", "time"),
    [
        ("1772445600", "2026-03-02T10:00:00"),
        ("1772445600.123", "2026-03-02T10:00:00.123"),
        ("1772445600123", "2026-03-02T10:00:00.123"),
        ("1772445600123999", "2026-03-02T10:00:00.123"),
        ("1772445600123999999", "2026-03-02T10:00:00.123"),
        ("1.7724456001e9", "2026-03-02T10:00:00.100"),
        ("20260302", "2026-03-02T00:00:00"),
        ("2026-03-02", "2026-03-02T00:00:00"),
        ("46083,4166667", "2026-03-02T10:00:00"),
        ("90", "1970-01-01T00:01:30"),
        ("2026-03-02T10:00:00.123456789Z", "2026-03-02T10:00:00.123"),
        ("2026-03-02 10:00:00+03", "2026-03-02T07:00:00"),
        ("2026-03-02 10:00:00.5 +0100 CET", "2026-03-02T09:00:00.500"),
        ("2026-03-02T10:00+01:00[Europe/Paris]", "2026-03-02T09:00:00"),
        ("Mon Mar  2 10:00:00 PST 2026", "2026-03-02T18:00:00"),
        ("March 2nd 2026, 10:00:00.000", "2026-03-02T10:00:00"),
        ("2. Mär 2026 10:00", "2026-03-02T10:00:00"),
        ("3/13/2026 12:05\u202fAM", "2026-03-13T00:05:00"),
        ("2016-12-31T23:59:60Z", "2016-12-31T23:59:59"),
        ("2026-03-02T24:00:00Z", "2026-03-03T00:00:00"),
    ],
)
def test_spelling(log, stamp, time):
    assert log(table([stamp])).times == [time]


def test_zone_applies_only_where_none_is_named(log):
    result = log(table(["2026-07-01 12:00:00", "2026-07-01 12:00:00Z", "1782907200"]), timezone="Europe/Berlin")
    assert result.times == ["2026-07-01T10:00:00", "2026-07-01T12:00:00", "2026-07-01T12:00:00"]
    assert "Europe/Berlin (--timezone)" in result.said


def test_unclear_zone_and_missing_hour_are_said(log):
    assert "CST stands for several" in log(["2026-03-02 10:00:00 CST up"]).said
    assert "left out: check --timezone" in log(table(["2026-03-29 02:30:00"]), timezone="Europe/Berlin").said


def test_zone_names_change_with_the_season(log):
    result = log(["2026-03-29 01:59:00 CET up", "2026-03-29 03:00:00 CEST down"])
    assert (result.times, result.texts) == (["2026-03-29T00:59:00", "2026-03-29T01:00:00"], ["up", "down"])


@pytest.mark.parametrize(
    ("days", "years"),
    [
        (["Mar  1", "Mar 19"], [2026, 2026]),
        (["Jun  1", "Jun 19"], [2025, 2025]),
        (["Dec 31", "Jan  1", "Dec 31", "Jan  2"], [2025, 2026, 2025, 2026]),
        (["Jan  2", "Dec 31"], [2026, 2025]),
        (["Feb  1", "Jun  1", "Nov  1"], [2025, 2025, 2025]),
        (["Feb  1", "Oct  1", "Jan  1", "Sep  1", "Mar  1", "Nov  1"], [2026, 2025, 2026, 2025, 2026, 2025]),
        ([f"{month}  1" for month in ["Jan", "Mar", "May", "Jul", "Sep", "Nov"] * 2], [2024] * 6 + [2025] * 6),
        (["Feb 28", "Feb 29", "Mar  1"], [2024] * 3),
    ],
)
def test_missing_year_follows_from_the_files_date(log, days, years):
    result = log(syslog(days))
    assert [int(time[:4]) for time in result.times] == years
    assert f"start in {min(years)}" in result.said
    assert "--year" in result.said


def test_new_year_far_into_the_file(log, small_blocks):
    result = log(syslog(["Dec 30"] * 40 + ["Dec 31"] * 40 + ["Jan  1"]), written="2026-12-31T12:00:00Z")
    assert (result.times[0][:10], result.times[-1][:10]) == ("2026-12-30", "2027-01-01")


def test_given_year_is_that_of_the_earliest_of_rotated_files(tmp_path):
    write(tmp_path / "messages", syslog(["Jan  1", "Jan  5"]))
    write(tmp_path / "messages.1", syslog(["Dec 27", "Dec 31"]))
    assert [time[:7] for time in read(tmp_path, input={"year": 2019}).times] == ["2020-01"] * 2 + ["2019-12"] * 2


def test_copies_of_rotated_files_stay_together(tmp_path):
    for number, days in enumerate([["Mar 25", "Mar 30"], ["Mar  5", "Mar 10"], ["Mar 10", "Mar 25"]]):
        write(tmp_path / f"messages.{number}", syslog(days))
    assert {time[:4] for time in read(tmp_path).times} == {"2025"}


def test_leap_day_in_the_wrong_year_names_the_flag(log):
    result = log(syslog(["Feb 28", "Feb 29"]), input={"year": 2025})
    assert result.skips == [("29 February in a year that has none (see --year)", 1, 2)]


def test_times_of_day_alone_end_at_the_files_date(log):
    result = log(["23:59:58.000 [main] INFO up", "00:00:01.000 [main] INFO down"], written="2026-03-20T00:05:00Z")
    assert result.times == ["2026-03-19T23:59:58", "2026-03-20T00:00:01"]
    assert "no date" in result.said


def test_ambiguous_dates_are_said_and_the_flag_decides(log):
    lines = table(["01/02/2024 10:00"])
    assert "are ambiguous" in log(lines).said
    assert "--date-order dmy" in log(lines).said
    told = log(lines, input={"date_order": "dmy"})
    assert (told.times, "are ambiguous" in told.said) == (["2024-02-01T10:00:00"], False)


def test_days_that_follow_each_other_win(log):
    assert log(table(["01/02/2024 10:00", "02/02/2024 10:00", "03/02/2024 10:00"])).times[0] == "2024-02-01T10:00:00"


def test_a_late_thirteenth_settles_the_order_for_all_files(tmp_path, small_blocks):
    write(tmp_path / "a.csv", table(["01/02/2024 10:00"]))
    write(tmp_path / "b.csv", table(["01/02/2024 10:00"] * 99 + ["13/02/2024 10:00"]))
    result = read(tmp_path)
    assert (result.times[:2], "are ambiguous" in result.said) == (["2024-02-01T10:00:00"] * 2, False)


def test_absurd_timestamps_are_skipped_with_their_line(log):
    stamps = [f"2026-03-02T10:00:{i:02}Z" for i in range(20)]
    stamps[2:7] = ["0", "9999-12-31T00:00:00Z", "2026-02-30T10:00:00Z", "2000-01-01T00:00:00Z", "1970-01-01T00:00:05Z"]
    result = log(table(stamps))
    assert {time[:10] for time in result.times} == {"2026-03-02"}
    assert sorted(result.skips) == [
        ("timestamp before 1970 or after 2199", 1, 5),
        ("timestamp missing or unreadable", 1, 6),
        ("timestamp over a year away from the rest", 3, 4),
    ]


def test_two_real_periods_years_apart_are_both_kept(log):
    assert len(log(table(["2020-01-01T00:00:00Z"] * 5 + ["2026-01-01T00:00:00Z"] * 50)).rows) == 55


def test_timestamps_that_a_spreadsheet_rounded_are_refused(log):
    with pytest.raises(BadInput, match="rounded"):
        log(table(["1.77245E+12", "1.77246E+12"]))
