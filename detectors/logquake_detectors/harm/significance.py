"""When what a gauge has counted is more than chance, and more than the harmless errors that every system has."""

from logquake_detectors.harm import gauges
from logquake_detectors.harm.gauges import is_rare
from logquake_detectors.harm.records import COUNT
from logquake_detectors.harm.series import Series
from logquake_detectors.harm.sweep import WARM_UP
from logquake_detectors.harm.wording import Wording
from logquake_detectors.outcomes import ERROR, FATAL
from logquake_detectors.settings import DAY, HOUR, MINUTE, SECOND, WEEK

_RARE_SUM = (2.0, 4.0, 7.0)
"""The sum that makes a rare failure a finding: for an error, that of three lines within ten minutes; for a lesser
line that tells of something down or out of reach; and for any other."""
_UNPROVEN_SUM = 5.0
"""The least such sum for a failure that may yet turn out to be common. Each episode brings it nearer to that."""
_PROVING_LINES, _PROVING_TIME = 5_000, DAY
"""It has proved rare if it has come less than once in so many of the job's lines, or in this time."""
_LASTED, _FLOOD = 0.66, 100
"""It must also last this share of the time that confirms any sign, or have so many lines."""
_CLUMP, _CLUMP_SHARE = 4 * MINUTE, 0.001
"""A clump of a harmless error lasts less than this, and in a young job less than this share of its age."""
_AT_ONCE = 10 * SECOND
_WEAK = 2.0
"""The share of a line below the level of an error must rise this many times as far."""
_KNOWN_LINES, _KNOWN_TIME, _BUSY_GAP = 500, 26 * HOUR, 2 * SECOND
"""What is usual for a common failure is known after so many lines: in this time, or at least one every `_BUSY_GAP`."""
_MOST = 0.5
"""A sender that mostly logs one failure has too few other lines for its share to say anything."""
_SMALL_SHARE = 0.1
"""A line with a larger share is a part of its sender's traffic, and cannot be held against that."""
_REFUSALS, _REFUSED_SHARE = 50, 0.2
"""Fewer refusals, or a smaller share, cannot be told from the swings of the day."""
_RESTARTS, _RESTARTS_TIME = 2.5, 2 * MINUTE
"""The sum that makes a crash loop, which three starts within five minutes reach, and the least time that it takes."""


def is_significant(series: Series, row: int, words: Wording | None, now: int) -> bool:
    gauge, peers, sources = series["gauges"][row], series.peers(row), series["sources"]
    age, service = now - series.clock["first"][0], sources[sources["service"][gauge["source"]]]
    if age <= WARM_UP:
        return False
    if gauge["signal"] == COUNT and words and words.grave and is_rare(peers, age):
        return True
    if service["ordinary"] and now - service["born"] <= WARM_UP:
        return False
    if words and words.refusal:
        return _has_risen(series, row, words) and _displaces(series, row)
    if words and words.mark:
        return gauge["signal"] == COUNT and _is_crash_loop(series, row)
    if words and words.level < FATAL and not words.bug and _may_be_a_clump(series, row, age):
        return False
    if gauge["signal"] != COUNT or words is None or not is_rare(peers, age):
        return _has_risen(series, row, words)
    times = int(peers["episodes"]) + 1
    proven = sources["lines"][0] >= times * _PROVING_LINES or age >= times * _PROVING_TIME
    if proven and (words.level == FATAL or words.bug or (words.level == ERROR and _has_company(series, row))):
        return True
    least = _RARE_SUM[0 if words.level >= ERROR else 1 if words.symptom else 2]
    # Harmless errors come in clumps, which soon end.
    lasted = gauge["last"] - gauge["start"] >= series.clock["confirm"][0] * _LASTED or gauge["lines"] >= _FLOOD
    doubt = 0 if proven else _UNPROVEN_SUM * (1 + peers["episodes"] / gauges.ORDINARY_FROM)
    return bool(lasted and gauge["level"] >= max(least, doubt, 2 * peers["record"]))


def _may_be_a_clump(series: Series, row: int, age: int) -> bool:
    """A failure that has been harmless before must last longer, or flood."""
    gauge = series["gauges"][row]
    brief = gauge["last"] - gauge["start"] < min(_CLUMP_SHARE * age, _CLUMP) and gauge["lines"] < _FLOOD
    return bool(brief and series["gauges"]["episodes"][series["lines"]["gauges"][series.peers(row)["line"]]])


def _has_risen(series: Series, row: int, words: Wording | None) -> bool:
    """For what is common. Until enough of it has been seen to say what is usual, whatever it does is learned."""
    gauge, peers = series["gauges"][row], series.peers(row)
    if gauge["level"] < gauges.needed(gauge, peers) * (
        _WEAK if words and words.level < ERROR and gauge["signal"] else 1
    ):
        return False
    if words and (not _is_known(series, row) or (gauge["signal"] == COUNT and _is_spread(series, row))):
        gauges.learn(gauge, peers)
        return False
    if words and (_follows_traffic(series, row) if gauge["signal"] == COUNT else gauges.usual(gauge, peers) > _MOST):
        gauges.discard(gauge)
        return False
    return True


def _follows_traffic(series: Series, row: int) -> bool:
    """A rush of requests brings more of every common failure, at its usual share."""
    gauge, share = series["gauges"][row], series.peers(row + 1)
    ordinary = series["sources"]["ordinary"][gauge["source"]] - gauge["beside"]
    return bool(gauge["lines"] <= min(_SMALL_SHARE, gauges.RISE * gauges.usual(share, share)) * ordinary)


def _displaces(series: Series, row: int) -> bool:
    """Guessed passwords come on top of the usual logins. Where logins are broken, refusals come in their place."""
    gauge, peers = series["gauges"][row], series.peers(row)
    refused, own = gauge["lines"], gauge["clock"] - gauge["opened_at"]
    if refused < max(_REFUSALS, _REFUSED_SHARE * own) or gauges.usual(gauge, peers) > _SMALL_SHARE:
        return False
    others = series["sources"]["lines"][0] - gauge["beside"] - own
    expected = others * gauge["opened_at"] / max(gauge["beside"] - gauge["opened_at"], 1)
    return bool(own - refused / 2 <= expected)


def _is_crash_loop(series: Series, row: int) -> bool:
    """One member starts again and again. Many members that start once each are a deploy."""
    gauge = series["gauges"][row]
    lasted = gauge["last"] - gauge["start"] >= _RESTARTS_TIME
    record = max(gauge["record"], series.peers(row)["peer_record"])
    return bool(lasted and gauge["level"] >= max(_RESTARTS, 2 * record) and not len(series.parts(row)))


def _is_spread(series: Series, row: int) -> bool:
    """A common failure on many machines follows the working day. It must persist on one of them to be a finding."""
    members = series["gauges"]["source"][series.parts(row)]
    return len(members) > 1 and not series["sources"]["roaming"][members].any()


def _has_company(series: Series, row: int) -> bool:
    """Whether its sender has just logged another error that it had never logged."""
    table, lines = series["gauges"], series["lines"]
    gauge = table[row]
    own = series.lines_of(int(gauge["source"]))
    rows = lines["gauges"][own[lines["failure"][own] >= ERROR]]
    rows = rows[(rows != row) & (table["last"][rows] >= gauge["start"] - _AT_ONCE)]
    return not series.peers(row)["episodes"] and any(not series.peers(other)["episodes"] for other in rows)


def _is_known(series: Series, row: int) -> bool:
    """A service that is not busy must have been seen at every hour of the day."""
    peers, lines = series.peers(row), series["lines"]
    line = lines[peers["line"]]
    seen, since = series["gauges"]["usual_trials"][line["gauges"] + 1], series["gauges"]["start"][row] - line["born"]
    return bool(since >= WEEK or (seen >= _KNOWN_LINES and (since >= _KNOWN_TIME or seen * _BUSY_GAP >= since)))
