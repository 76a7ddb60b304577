"""Follows every source and kind of line, and reports signs of harm as they begin, grow and end."""

import copy
from collections.abc import Callable, Sequence
from typing import Any

import msgspec
import numpy as np

from logquake_detectors.arrays import State
from logquake_detectors.compiled import for_types_of
from logquake_detectors.harm import changes, habits, overlaps, records, rises, significance, stops, wording
from logquake_detectors.harm.gauges import ORDINARY_FROM
from logquake_detectors.harm.names import Sender
from logquake_detectors.harm.records import JOB, NEVER
from logquake_detectors.harm.routing import Router
from logquake_detectors.harm.series import Series
from logquake_detectors.harm.signs import RISES, Episode, Sign, What
from logquake_detectors.harm.sweep import sweep
from logquake_detectors.outcomes import ERROR, Outcomes
from logquake_detectors.settings import DAY, HOUR, MINUTE, WEEK

_ROWS_AT_ONCE = 1_000_000
_LONGEST_REVIEW = 3 * MINUTE
_REPORT_EVERY = (30_000, 10 * MINUTE)
"""An open sign is reported again after a quarter of its age, within these bounds."""
_SETTLE = (HOUR, DAY)
"""A sign that lasts as long as the history before it, within these bounds, has become normal."""
_FIRST_HITS = 2
_STOPS: dict[int, What] = {
    records.STOPPED: "stopped",
    records.UNFOLLOWED: "unfollowed",
    records.MISSED: "missed",
    records.SILENT: "silent",
}


class HarmDetector:
    """What is reported, and when, depends on the rows alone and not on how they are cut into calls, as long as the
    cuts fall on whole ticks."""

    def __init__(self, tick: int, state: State | None = None) -> None:
        self.series = Series(tick, state["series"] if state else None)
        saved = msgspec.json.decode(state["episodes"].tobytes(), type=list[Episode]) if state else []
        self.episodes = {(episode.sign.what, episode.row): episode for episode in saved}
        self._reported = {key: episode for key, episode in self.episodes.items() if _is_reported(episode)}
        self._tick, self._router = tick, Router(self.series)
        self._reports: list[Sign] = []
        self._texts: Callable[[int], str] = str

    @property
    def age(self) -> int:
        clock = self.series.clock[0]
        return int(clock["now"] - clock["first"]) if clock["first"] else 0

    def advance(self, rows: Outcomes, senders: Sequence[Sender], texts: Callable[[int], str], end: int) -> list[Sign]:
        """Take all rows before `end`; late ones count from now. `senders` is by entity, and `texts` by type."""
        clock, self._texts, self._reports = self.series.clock[0], texts, []
        if not clock["first"]:
            if not len(rows):
                return []
            clock["first"], clock["now"] = rows.time[0] or 1, rows.time[0] // self._tick * self._tick
        while clock["now"] < end:
            until = min(end, (clock["now"] // WEEK + 1) * WEEK)
            if len(rows) > _ROWS_AT_ONCE:
                until = min(until, (max(rows.time[_ROWS_AT_ONCE], clock["now"]) // self._tick + 1) * self._tick)
            taken = int(np.searchsorted(rows.time, until))
            self._sweep(rows.take(slice(taken)), senders, int(until))
            rows = rows.take(slice(taken, None))
            if until % WEEK == 0:
                self._forget(int(until))
        return self._reports

    def save(self) -> State:
        episodes = np.frombuffer(msgspec.json.encode(list(self.episodes.values())), np.uint8)
        return {"series": self.series.save(), "episodes": episodes}

    def _sweep(self, outcomes: Outcomes, senders: Sequence[Sender], until: int) -> None:
        rows = self._router.route(outcomes, senders, self._texts)
        tables, clock, at = self.series.tables(), self.series.clock[0], 0
        go_on = for_types_of(sweep, rows, at, until, NEVER, tables)
        while clock["now"] < until:
            wake = min((episode.review_at for episode in self.episodes.values()), default=NEVER)
            at = go_on(rows, at, until, wake, tables)
            now = int(clock["now"])
            for episode in [episode for episode in self.episodes.values() if episode.review_at <= now]:
                self._review(episode, now)
            # The widest first, so that a service's sign tells of its members'.
            news = sorted(self._with_silent_hosts(tables.news[: clock["news"]].tolist(), now), key=self._rank)
            raised = {id(found): found for what, row in news if (found := self._take(what, row, now))}.values()
            if any(found.sign.what != "change" for found in raised):
                self._bring_up_to_date(now)
            for episode in raised:
                self._report(episode, now)

    def _with_silent_hosts(self, news: list[tuple[int, int]], now: int) -> set[tuple[int, int]]:
        """A missed line shows that its host is silent sooner than the host's own gap does."""
        found, last = set(news), self.series["source_watches"]["last"]
        for what, row in news:
            if what == records.MISSED and (host := stops.silent_host(self.series, row, now)) is not None:
                # A host that has long been gone, and is no longer watched, is not expected to run its jobs.
                found = found | {(records.SILENT, host)} if last[host] else found - {(what, row)}
        return found

    def _rank(self, item: tuple[int, int]) -> tuple[int, ...]:
        what, row = item
        table = "gauges" if what == records.RISEN else "sources" if what in (records.SILENT, records.BORN) else "lines"
        source = row if table == "sources" else self.series[table]["source"][row]
        return -(what >= records.MARKED), self.series.names[source].role, -what, row

    def _take(self, what: int, row: int, now: int) -> Episode | None:
        """The episode, if this news has begun it or made it significant."""
        if what in (records.MARKED, records.BORN):
            change = (changes.announced if what == records.MARKED else changes.joined)(
                self.series, row, self.episodes, now
            )
            return change and self._keep(change, now)
        if what in _STOPS:
            known = (_STOPS[what], row) in self.episodes
            return None if known else self._keep(stops.begin(self.series, _STOPS[what], row, now, self._texts), now)
        gauge = self.series["gauges"][row]
        if gauge["held"]:
            return None
        episode = self.episodes.get((rises.what_of(self.series, row), row))
        if episode and episode.sign.start != gauge["start"]:
            self._close(episode, now)
            episode = None
        begun = episode or rises.begin(self.series, row, now)
        words = self._wording(begun)
        if words and words.failure and not words.grave and not begun.sign.episodes and not episode:
            begun.sign.episodes = int(habits.inherit(self.series, row, self._texts))
            if begun.sign.episodes:
                return None
        if significance.is_significant(self.series, row, words, now):
            gauge["held"], begun.sign.significant, begun.raised_at = True, True, now
            begun.sign.young, begun.sign.slack = False, _slack(begun.sign, gauge, now)
        elif episode or gauge["peers"] != records.NONE or not words or words.level < ERROR:
            return None
        rises.measure(self.series, begun)
        if begun.sign.significant:
            begun.hits_seen, begun.trials_seen = float(gauge["counted"]), float(gauge["clock"] - gauge["opened_at"])
        return self._keep(begun, now)

    def _keep(self, episode: Episode, now: int) -> Episode:
        episode.review_at = changes.over_at(episode.sign) if episode.sign.what == "change" else now + self._tick
        self.episodes[episode.sign.what, episode.row] = episode
        return episode

    def _review(self, episode: Episode, now: int) -> None:
        sign, series = episode.sign, self.series
        if not sign.open:
            return
        if sign.what == "change":  # each of its lines is reported as it comes
            self._close(episode, now)
            return
        over = (rises if sign.what in RISES else stops).is_over(series, episode, now)
        history = min(max(sign.start - int(series.clock["first"][0]), _SETTLE[0]), _SETTLE[1])
        lasting = max(history, 2.5 * sign.usual) if sign.what == "missed" else history
        if not over and now - episode.raised_at >= lasting and not self._is_never_normal(episode):
            sign.ending, over = "settled", True
            self._measure(episode, now)
        if over:
            self._close(episode, now)
            return
        if now >= episode.report_at:
            self._measure(episode, now)
        elif sign.what in RISES:
            rises.count(series, episode)
        if now >= episode.report_at and sign.lines != episode.reported_lines:
            self._report(episode, now)
        pressing = sign.significant and (episode.reported_lines >= 0 or sign.what not in RISES)
        wait = max((now - episode.raised_at) // 4, rises.lasts_at_least(sign, episode.calm))
        wait = min(wait, _LONGEST_REVIEW) if pressing else _LONGEST_REVIEW
        # On round times, so that many are reviewed at one stop of the kernel.
        step = self._tick << (max(wait // self._tick, 1).bit_length() - 1)
        episode.review_at = (now // step + 1) * step

    def _is_never_normal(self, episode: Episode) -> bool:
        words = self._wording(episode) if episode.sign.what in RISES else None
        return episode.sign.source.role == JOB or bool(words and words.grave)

    def _measure(self, episode: Episode, now: int) -> None:
        if episode.sign.what in RISES:
            rises.measure(self.series, episode)
        else:
            stops.measure(self.series, episode, now)

    def _bring_up_to_date(self, now: int) -> None:
        """Whether a new sign continues another depends on whether that one is still going on."""
        for episode in list(self._reported.values()):
            if episode.sign.significant and episode.sign.known_at < now:
                episode.report_at = now
                self._review(episode, now)

    def _close(self, episode: Episode, now: int) -> None:
        sign = episode.sign
        del self.episodes[sign.what, episode.row]
        self._reported.pop((sign.what, episode.row), None)
        if sign.what in RISES:
            rises.measure(self.series, episode)
            habits.finish(self.series, episode, self._wording(episode))
        elif sign.what != "change":
            stops.finish(self.series, episode)
        sign.open = False
        for other in list(self.episodes.values()) if sign.what == "silent" and episode.reported_lines >= 0 else ():
            # What was absent only as a part of this ends with it.
            absent = other.sign.what in _STOPS.values() and (other.sign.what, other.row) in self.episodes
            if absent and other.reported_lines < 0 and overlaps.takes_in(sign, other.sign):
                other.sign.ending = sign.ending
                self._close(other, now)
        if episode.reported_lines >= 0:
            self._report(episode, now)

    def _report(self, episode: Episode, now: int) -> None:
        sign = episode.sign
        episode.report_at = now + min(max((now - episode.raised_at) // 4, _REPORT_EVERY[0]), _REPORT_EVERY[1])
        if episode.reported_lines < 0 and (sign.lines == episode.covered_lines or self._is_told(sign)):
            episode.covered_lines = sign.lines
        else:
            if sign.significant and sign.what != "change" and (episode.reported_lines < 0 or now == episode.raised_at):
                habits.taint_others(self.series, sign)
                self._tell_changes(sign, now)
            sign.known_at, episode.reported_lines = now, sign.lines
            self._reports.append(copy.copy(sign))
            if sign.open and _is_reported(episode):
                self._reported[sign.what, episode.row] = episode

    def _tell_changes(self, sign: Sign, now: int) -> None:
        for row in changes.untold(self.series, sign):
            line = self.series["lines"][row]
            last = self.episodes.get(("change", int(line["source"])))
            if last and changes.over_at(last.sign) <= line["first"]:
                self._close(last, now)
            self._report(self._keep(changes.announced(self.series, row, self.episodes, now), now), now)

    def _is_told(self, sign: Sign) -> bool:
        return sign.what != "change" and overlaps.is_told(sign, (other.sign for other in self._reported.values()))

    def _wording(self, episode: Episode) -> wording.Wording | None:
        sign = episode.sign
        return None if sign.type is None else wording.read(self._texts(sign.type), sign.level)

    def _forget(self, now: int) -> None:
        busy: dict[str, list[int]] = {"sources": [], "lines": [], "gauges": []}
        for episode in self.episodes.values():
            busy[episode.table].append(episode.row)
        numbers = self.series.forget(now, busy)
        for episode in self.episodes.values():
            episode.row = int(numbers[episode.table][episode.row])
        self.episodes = {(episode.sign.what, episode.row): episode for episode in self.episodes.values()}
        self._reported = {key: episode for key, episode in self.episodes.items() if _is_reported(episode)}
        self._router = Router(self.series)


def _is_reported(episode: Episode) -> bool:
    return episode.reported_lines >= 0 and episode.sign.what != "change"


def _slack(sign: Sign, gauge: Any, now: int) -> int:
    """The first hits of a common failure may have been ordinary ones."""
    common = sign.episodes >= ORDINARY_FROM
    return int(min(_FIRST_HITS / gauge["ticks"], 1) * (now - sign.start)) if common else 0
