"""Signs from gauges: how large a rise is, where it is, and when it is over."""

import numpy as np

from logquake_detectors.harm import gauges, habits
from logquake_detectors.harm.names import Kind
from logquake_detectors.harm.records import COUNT, MEMBER, NONE, SERVICE, SLOW, STATUS
from logquake_detectors.harm.series import Series
from logquake_detectors.harm.signs import BY_TIME, RISES, Episode, Place, Sign, What
from logquake_detectors.harm.sweep import WARM_UP
from logquake_detectors.outcomes import INFO, bin_milliseconds
from logquake_detectors.settings import DAY, HOUR, MINUTE

_OVER = 8.0
"""It is over when so many hits, at its own pace, have failed to come."""
_FIRST_GAP = 2 * MINUTE
"""Is added to an episode's length when its pace is worked out, since the pace of a few lines says little."""
_LONGEST_PAUSE, _SPARSE_GAPS, _SPARSE_PAUSE = 30 * MINUTE, 15, 3 * HOUR
"""It is also over after the first pause; or if its hits are sparse, after so many of their gaps, up to the last."""
_SLOW_SHARE = 0.2
_RISEN = 2.0
_PLACES = 20


def what_of(series: Series, row: int) -> What:
    gauge = series["gauges"][row]
    restarts = gauge["line"] != NONE and series["lines"]["failure"][gauge["line"]] == INFO
    return "restarts" if restarts else RISES[gauge["signal"]]


def begin(series: Series, row: int, now: int) -> Episode:
    gauge = series["gauges"][row]
    kind = None if gauge["line"] == NONE else Kind.of(int(series["lines"]["key"][gauge["line"]]))
    sign = Sign(
        what=what_of(series, row),
        source=series.names[gauge["source"]],
        type=kind.type if kind else None,
        level=kind.level if kind else 0,
        start=int(gauge["start"]),
        end=int(gauge["last"]),
        known_at=now,
        significant=False,
        episodes=int(series.peers(row)["episodes"]),
        young=bool(now - series.clock["first"][0] <= WARM_UP),
    )
    if gauge["signal"] == STATUS:
        sign.requests = _requests(series, int(series["sources"]["service"][gauge["source"]]))
    return Episode(sign=sign, row=row, raised_at=now)


def measure(series: Series, episode: Episode) -> None:
    """Bring the sign's figures and places up to date."""
    lines = float(series["gauges"]["lines"][episode.row])
    if count(series, episode) and lines != episode.placed_lines:
        episode.sign.places, episode.placed_lines = _places(series, episode), lines


def count(series: Series, episode: Episode) -> bool:
    """Bring its figures up to date, unless its gauge has gone on to another episode."""
    gauge, sign = series["gauges"][episode.row], episode.sign
    if gauge["start"] != sign.start and not gauge["held"]:
        return False
    if not episode.calm or sign.what in BY_TIME:
        sign.end = int(gauge["last"])
        sign.lines, sign.ticks = float(gauge["lines"]), int(gauge["ticks"])
        sign.among = float(gauge["clock"] - gauge["opened_at"])
    peers = series.peers(episode.row)
    sign.usual = float(peers["usual_hits"] / max(peers["usual_trials"], 1))
    sign.usual /= float(series.clock["tick"][0]) if sign.what in BY_TIME else 1
    if gauge["signal"] == SLOW:
        sign.slow_ms, sign.usual_ms = (bin_milliseconds(gauge[n] / gauge["lines"]) for n in ("slow_bins", "usual_bins"))
    return True


def is_over(series: Series, episode: Episode, now: int) -> bool:
    """A cumulative sum again, of the hits that fail to come at half the episode's own pace."""
    gauge, sign, tick = series["gauges"][episode.row], episode.sign, int(series.clock["tick"][0])
    if not sign.significant:
        return bool(gauge["start"] != sign.start or now - sign.end >= gauges.LEAST_PACE)
    hits = float(gauge["counted"])
    if gauge["signal"] == COUNT:
        trials, pace = (now - sign.start) / tick, sign.ticks * tick / (sign.end - sign.start + _FIRST_GAP)
    else:
        total = series["sources"][gauge["source"]][{STATUS: "requests", SLOW: "timed"}.get(gauge["signal"], "lines")]
        trials, pace = float(total - gauge["opened_at"]), sign.lines / max(sign.among, 1)
    usual = sign.usual * (tick if sign.what in BY_TIME else 1)
    # What took hours to prove itself was at its worst by chance just then, and may well go on at a lower pace.
    share = _SLOW_SHARE if episode.raised_at - sign.start > HOUR else 0.5
    expected = (usual + share * (pace - usual)) * (trials - episode.trials_seen)
    episode.calm = max(0.0, episode.calm + expected - (hits - episode.hits_seen))
    episode.hits_seen, episode.trials_seen = hits, trials
    quiet = now - int(gauge["last"])
    rare = gauge["signal"] == COUNT and sign.usual * DAY < 1
    if rare and quiet < habits.patience(gauge, sign, now - int(series.clock["first"][0])):
        episode.calm = 0
        return False
    pause = min(_SPARSE_GAPS * (sign.end - sign.start) / max(sign.ticks, _SPARSE_GAPS), _SPARSE_PAUSE)
    return quiet >= max(_LONGEST_PAUSE, pause) or (
        episode.calm >= _OVER / 2 and now - sign.end >= series.clock["confirm"][0]
    )


def lasts_at_least(sign: Sign, calm: float) -> int:
    """About how long a failure that is counted by time would take to be over, if it stopped now."""
    if sign.what not in BY_TIME:
        return 0
    return int((_OVER / 2 - calm) / max(sign.ticks / (sign.end - sign.start + _FIRST_GAP), sign.usual))


def _requests(series: Series, service: int) -> list[int]:
    lines = series["lines"][series.lines_of(service)]
    kinds = map(Kind.of, lines["key"][np.argsort(-lines["count"], kind="stable")].tolist())
    return [kind.type for kind in kinds if kind.request][:_PLACES]


def _places(series: Series, episode: Episode) -> list[Place]:
    """The members and backends whose own sums have risen with it."""
    table, sign = series["gauges"], episode.sign
    source = int(table["source"][episode.row])
    if sign.source.role == MEMBER:
        return [Place(sign.source, series.keys[source], sign.lines)]
    rows = series.parts(episode.row if sign.source.role == SERVICE else int(table["peers"][episode.row]))
    rows = rows[table["last"][rows] >= sign.start]
    peaks = table["peak"][rows]
    rows = rows[peaks >= min(peaks.max(initial=0) / 4, _RISEN)]
    rows = rows[np.argsort(-table["lines"][rows], kind="stable")[: _PLACES + 1]]
    found = {place.name: place for place in sign.places if place.name.role != SERVICE}
    for part, lines in zip(table["source"][rows].tolist(), table["lines"][rows].tolist(), strict=True):
        name = series.names[part]
        found[name] = Place(name, series.keys[part], max(lines, found[name].weight if name in found else 0))
    places = sorted(found.values(), key=lambda place: (-place.weight, str(place.name)))[:_PLACES]
    return places + [Place(sign.source, series.keys[source], sign.lines)] * bool(series.keys[source])
