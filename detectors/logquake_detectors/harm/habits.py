"""What is learned from a finding. As a rule nothing is, so that no fault makes the next one count less."""

from collections.abc import Callable
from typing import Any

import numpy as np

from logquake_detectors.harm import gauges
from logquake_detectors.harm.gauges import ORDINARY_FROM, is_rare
from logquake_detectors.harm.names import Kind
from logquake_detectors.harm.records import NONE, SLOW
from logquake_detectors.harm.series import Series
from logquake_detectors.harm.signs import Episode, Sign
from logquake_detectors.harm.wording import Wording, are_alike, content_words
from logquake_detectors.outcomes import ERROR, FATAL
from logquake_detectors.settings import DAY, HOUR, MINUTE, WEEK

_HABIT_HALF_LIFE = WEEK
_HABIT_MODEST, _HABIT_WEAK, _HABIT_COMMON, _HABIT_RARE, _HABIT_GRAVE = 1.5, 2.5, 6.5, 8.0, 10.0
"""After about so many findings in a week a failure is a habit: a common one that is `_MODEST` times what a finding
needs, one below the level of an error, any other common one, a rare error, and a grave line that comes alone."""
_HABIT_CRASH = 3.0
"""The same for a process's crash, which must also have been on so many machines."""
_MODEST = 3.0
_SAME_HOUR = 3 * HOUR
_LONG, _RELAPSE, _LONGEST_RELAPSE, _TROUBLE_HALF_LIFE = 20 * MINUTE, 6, DAY / 2, DAY
"""Trouble that lasted long and has come back is not over at its next pause, unless that is several times as long."""
_PAUSE_SHARE = 0.002
"""What was unknown for weeks, and is back after minutes, is the same fault."""
_TOGETHER = MINUTE


def finish(series: Series, episode: Episode, words: Wording | None) -> None:
    gauge, sign = series["gauges"][episode.row], episode.sign
    if not gauge["held"]:
        return
    lasted = sign.end - sign.start
    # What is common, and rises at the same time of day as the last time, is likely to follow the working day.
    since = sign.start - gauge["troubled_at"] + gauge["lasted"]
    daily = (
        sign.episodes >= ORDINARY_FROM
        and DAY / 2 < since < WEEK
        and abs((since + DAY / 2) % DAY - DAY / 2) < _SAME_HOUR
    )
    gauge["lasted"] = lasted
    gauge["habit"] = (
        1
        + _HABIT_COMMON / 2 * daily
        + gauge["habit"] * 0.5 ** (max(0, sign.end - gauge["troubled_at"]) / _HABIT_HALF_LIFE)
    )
    gauge["troubled"], gauge["troubled_at"] = _troubled(gauge, sign.end) + lasted * (lasted > _LONG), sign.end
    if sign.ending == "settled":
        gauge["usual_hits"], gauge["usual_trials"] = gauge["counted"], gauge["clock"] - gauge["opened_at"]
        _make_common(series, gauge, sign)
        if gauge["signal"] == SLOW:
            _forget_durations(series, int(gauge["source"]))
    elif words and words.crash and _is_everywhere(series, episode):
        _make_common(series, series.peers(episode.row), sign)
    elif words and not words.mark and _is_habit(series, episode, words, since):
        gauge["tainted"] = False
        gauges.learn(gauge, series.peers(episode.row))
        return
    gauges.discard(gauge)


def _make_common(series: Series, gauge: Any, sign: Sign) -> None:
    gauge["episodes"] += ORDINARY_FROM * (1 + sign.end - series.clock["first"][0]) // DAY + ORDINARY_FROM


def _is_everywhere(series: Series, episode: Episode) -> bool:
    """Brief crashes on one machine after another, as where users run their own programs."""
    table, sign = series["gauges"], episode.sign
    if sign.end - sign.start > _LONG or table["habit"][episode.row] < _HABIT_CRASH:
        return False
    members = series.parts(episode.row)
    members = table["source"][members[table["start"][members] > 0]]
    return bool(np.count_nonzero(series["sources"]["roaming"][members] == 0) >= _HABIT_CRASH)


def _is_habit(series: Series, episode: Episode, words: Wording, since: int) -> bool:
    """Single lines that keep coming are how this program talks, and so is what is a finding again and again."""
    gauge, peers, sign = series["gauges"][episode.row], series.peers(episode.row), episode.sign
    count = series["gauges"][series["lines"]["gauges"][peers["line"]]]
    if words.grave:
        return sign.ticks == 1 and bool(gauge["habit"] >= _HABIT_GRAVE)
    if sign.ticks == 1:
        # A fault begins at some point. Alarming words that have come for most of the job's life are a manner of speech.
        born, first = series["lines"]["born"][peers["line"]], series.clock["first"][0]
        return words.level < FATAL or bool(since < DAY or (sign.level < FATAL and born - first < sign.start - born))
    if is_rare(count, sign.start - int(series.clock["first"][0])):
        return bool(gauge["habit"] >= (_HABIT_WEAK if words.level < ERROR else _HABIT_RARE))
    if gauge["peak"] <= _MODEST * gauges.needed(gauge, peers):
        return bool(gauge["habit"] >= _HABIT_MODEST)
    return bool(gauge["habit"] >= (_HABIT_WEAK if words.level < ERROR else _HABIT_COMMON))


def taint_others(series: Series, sign: Sign) -> None:
    """What began to rise with a finding is no more ordinary than that is, even if it stays below one itself."""
    series.clock["tainted_until"] = max(series.clock["tainted_until"][0], sign.start + _TOGETHER)
    gauges.taint(series["gauges"], sign.start - _TOGETHER, sign.start + _TOGETHER)


def patience(gauge: Any, sign: Sign, age: int) -> float:
    """How long a rare failure must stay away to be over, given its recent past and the job's age."""
    pause = min(_PAUSE_SHARE * age, _LONG) * (sign.ticks > 1)
    return max(pause, min(_RELAPSE * _troubled(gauge, sign.start), _LONGEST_RELAPSE))


def _troubled(gauge: Any, moment: int) -> float:
    """How long its long episodes have lasted lately."""
    return float(gauge["troubled"] * 0.5 ** (max(0, moment - gauge["troubled_at"]) / _TROUBLE_HALF_LIFE))


def _forget_durations(series: Series, source: int) -> None:
    lines = series["lines"]
    rows = lines["histogram"][(lines["source"] == source) & (lines["histogram"] != NONE)]
    series.bins[rows], series["histograms"][rows] = 0, 0


def inherit(series: Series, row: int, texts: Callable[[int], str]) -> bool:
    """A new failure in nearly the words of a common one is that one, reworded or split off. It takes its history."""
    lines, table = series["lines"], series["gauges"]
    own = series.peers(row)
    line, age = lines[own["line"]], int(series.clock["now"][0] - series.clock["first"][0])
    words = content_words(texts(Kind.of(int(line["key"])).type))
    rows = series.lines_of(int(line["source"]))
    rows = rows[lines["gauges"][rows] != NONE]
    for other in (lines[at] for at in rows[table["episodes"][lines["gauges"][rows]] >= ORDINARY_FROM].tolist()):
        known = table[other["gauges"] : other["gauges"] + 2]
        if not is_rare(known[0], age) and are_alike(words, content_words(texts(Kind.of(int(other["key"])).type))):
            for field in ("usual_hits", "usual_trials", "record", "peer_record", "peer_usual", "episodes"):
                table[field][line["gauges"] : line["gauges"] + 2] = known[field]
            return True
    return False
