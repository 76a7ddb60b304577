"""Cuts a stream of counts into units, has each judged, and keeps the alerts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from logquake_detectors.arrays import Floats, Ints, State
from logquake_detectors.counts import Counts
from logquake_detectors.hierarchy import model
from logquake_detectors.hierarchy.alerts import Alert, Book
from logquake_detectors.hierarchy.baseline import Baseline
from logquake_detectors.hierarchy.clock import Clock, Unit
from logquake_detectors.hierarchy.entities import Entities
from logquake_detectors.hierarchy.findings import DROP, SPIKE, Finding, Frame, Pause
from logquake_detectors.hierarchy.late import correct
from logquake_detectors.hierarchy.packing import chosen, grown, load_records, save_records
from logquake_detectors.hierarchy.precedents import Precedents
from logquake_detectors.hierarchy.readings import Reading, Recorder
from logquake_detectors.hierarchy.settings import AnomalySettings
from logquake_detectors.hierarchy.tiresias.judge import Tiresias
from logquake_detectors.hierarchy.traffic import TRAFFIC, tally, turn
from logquake_detectors.hierarchy.tree import Key, Tree
from logquake_detectors.settings import DAY, SECOND, WEEK

_DEAD_AFTER = 5 * WEEK
_ENDED_AFTER = 8 * DAY
"""After so long without any message the stream has ended, and whatever comes next is a new one."""


@dataclass(frozen=True)
class Progress:
    alerts: list[Alert]
    """Those that are new or changed."""
    readings: list[Reading]


class Detector:
    """The results depend on the rows alone and not on how they are cut into calls, except that a call which ends
    inside a unit may open an alert early."""

    def __init__(
        self,
        hierarchies: Sequence[str],
        unit: int,
        timezone: str,
        settings: AnomalySettings,
        state: State | None = None,
    ) -> None:
        if state and state["version"] != 1:
            raise ValueError(f"the saved anomaly state has version {state['version']}; this release reads version 1")
        self.hierarchies, self._settings = list(hierarchies), settings
        self.published = settings.method != "auto"
        steps = settings.tiresias.steps if self.published else 1
        if unit % (steps * SECOND):
            raise ValueError(f"anomalies.tiresias.steps must divide the unit into whole seconds; {steps} does not")
        self.clock = Clock(unit // steps, timezone)
        self._settle = self.clock.units(settings.settle, 6)
        self._ended_after = self.clock.length * self.clock.units(_ENDED_AFTER, 30, 12_000)
        self._start(state or {})

    def _start(self, state: State) -> None:
        self.tree = Tree(self.hierarchies, self._settings.max_nodes, state.get("tree"))
        method = Tiresias if self.published else Baseline
        self.judge: Tiresias | Baseline = method(self.tree, self.clock, self._settings, state.get("judge"))
        self.book = Book(self.tree, self.clock, not self.published, state.get("book"))
        self._precedents = Precedents(self.clock, state.get("precedents"))
        self._recorder = Recorder(self.tree, self.clock, lambda: self.judge.rule, state.get("recorder"))
        self._traffic = load_records(state["traffic"], TRAFFIC) if state else np.zeros(self.tree.roots, TRAFFIC)
        self._unit = None if state.get("unit") is None else self.clock.unit(state["unit"])
        self.first: int | None = state.get("first")
        """The time of the stream's first message."""
        self._paused: list[Pause] = [Pause(a, b, tuple(key)) for a, b, key in state.get("paused", ())]

    def advance(
        self,
        counts: Counts,
        paths: Mapping[str, Sequence[tuple[str, ...]]],
        start: int,
        end: int,
        pauses: Sequence[Pause] = (),
        readings: bool = True,
    ) -> Progress:
        """Take the rows of [start, end), and late ones before `start`. `paths` is by hierarchy, then by entity."""
        alerts: dict[str, Alert] = {}
        found: list[Reading] = []
        self._paused = list(dict.fromkeys([*self._paused, *pauses]))
        while len(counts) or self._unit:
            if self._unit is None:  # the time before the first message is not silence
                sent = int(np.argmax(counts.count > 0))
                if counts.count[sent] <= 0:
                    break
                self.first, counts = int(counts.time[sent]), counts.take(slice(sent, None))
                self._unit, start = self.clock.at(self.first), self.first
                self._traffic["last"] = self.first
            self._recorder.begin((end - self._unit.start) // self.clock.length, readings)
            counts, ended = self._run(self._unit, counts, Entities(self.tree, paths), start, end)
            alerts |= self.book.changed
            self.book.changed = {}
            found += self._recorder.readings.values()
            if not ended:
                break
            paused = self._paused
            self._start({})
            self._paused = paused
        self._paused = [p for p in self._paused if self._unit and p.end > self._unit.start and p.start < end]
        return Progress([replace(alert) for alert in alerts.values()], found)

    def save(self) -> State:
        return {
            "version": 1,
            "unit": self._unit.index if self._unit else None,
            "first": self.first,
            "paused": [[pause.start, pause.end, list(pause.key)] for pause in self._paused],
            "tree": self.tree.save(),
            "traffic": save_records(self._traffic),
            "judge": self.judge.save(),
            "book": self.book.save(),
            "precedents": self._precedents.save(),
            "recorder": self._recorder.save(),
        }

    def _run(self, unit: Unit, counts: Counts, entities: Entities, start: int, end: int) -> tuple[Counts, bool]:
        """Go on to `end`, or to the end of the stream. Returns the rows left, and whether the stream ended."""
        late = counts.take(slice(int(counts.time.searchsorted(start))))
        done = len(late)
        if done:
            self._count(unit, late, entities)
            volume = self._traffic["volume"]
            for frame, nodes in correct(late, entities, self._recorder.frames, self.book, self._traffic):
                for finding in self._distinct(self.judge.review(frame, nodes)):
                    if not self._excuse(finding):
                        self.book.recall(finding, frame)
                self._recorder.chart(frame, volume, [alert.key for alert in self.book.changed.values()])
        while True:
            upto = int(counts.time.searchsorted(min(unit.end, end)))
            if upto > done:
                self._count(unit, counts.take(slice(done, upto)), entities)
                done = upto
            if unit.end > end:
                self._glance(unit, end)
                return Counts.of(), False
            self._close(unit)
            if unit.end - self._traffic["last"][0] > self._ended_after:
                for alert in list(self.book.open):
                    self.book.close(alert, "settled")
                return counts.take(slice(done, None)), True
            unit = self._unit = self.clock.unit(unit.index + 1)
            if unit.index % self.clock.units(DAY, 1, 288) == 0:
                self._forget(unit.start, entities)

    def _rate(self, unit: Unit) -> Floats:
        return np.fmax(self.judge.expect(unit), 1e-9) / max(unit.end - unit.start, 1)

    def _count(self, unit: Unit, rows: Counts, entities: Entities) -> None:
        nodes = entities.nodes(rows)
        if born := len(self.tree) - len(self._traffic):
            self._traffic = grown(self._traffic, len(self.tree))
            self._traffic["last"][-born:] = unit.start - 1
        rate = self._rate(unit)
        for node_of in nodes:
            tally(self._traffic, self.tree.parent, rate, unit.start, node_of, rows.time, rows.entity, rows.count)

    def _glance(self, unit: Unit, now: int) -> None:
        """Look at an unfinished unit, and learn nothing from it."""
        if now <= unit.start:
            return
        frame, findings = self.judge.examine(unit, self._traffic, now)
        known = {alert.id for alert in self.book.open}
        news = [finding for finding in self._distinct(findings) if not self._excuse(finding)]
        self.book.sight([replace(finding, familiar=self._precedents.familiar(finding)) for finding in news], frame)
        self._recorder.chart_context([alert.key for alert in self.book.open if alert.id not in known])
        so_far = replace(frame.partial(now), variance=np.full(len(frame.actual), np.nan))
        self._recorder.chart(so_far, self._traffic["volume"], [alert.key for alert in self.book.open])

    def _close(self, unit: Unit) -> None:
        rate = self._rate(unit)
        frame, findings = self.judge.examine(unit, self._traffic, unit.end)
        treatment = np.zeros(len(self.tree), np.int64)
        paused = [pause.key for pause in self._paused if pause.start < unit.end and unit.start < pause.end]
        watched = [alert.key for alert in self.book.open]
        if findings or watched:
            self._alert(frame, findings, treatment, paused)
            watched += [alert.key for alert in self.book.open if alert.key not in watched]
            self._recorder.chart_context([alert.key for alert in self.book.open if alert.units == 1])
        if paused:
            self._treat(treatment, paused, model.PAUSED)
        if self.first is not None and self.first >= unit.start + (unit.end - unit.start) // 20:
            treatment[:] = model.PAUSED  # the stream began well inside this unit
        self.judge.learn(treatment)
        for alert in list(self.book.open):
            self._settle_if_lasting(alert, unit, treatment)
        self._recorder.chart(frame, self._traffic["volume"], watched)
        self._recorder.remember(frame)
        turn(self._traffic, rate, unit.start, unit.end, 1 / self.clock.units(WEEK, 28))

    def _alert(self, frame: Frame, findings: list[Finding], treatment: Ints, paused: list[Key]) -> None:
        """Update the book, and mark in `treatment` what must not be learned as it is."""
        news = []
        distinct = self._distinct(findings)
        excuses = [self._excuse(finding) for finding in findings]
        for finding, excuse in zip(findings, excuses, strict=True):
            holder = self.book.holder(finding)
            excuse = None if holder and holder.units else excuse
            if excuse is None and finding in distinct:
                news.append(replace(finding, familiar=self._precedents.familiar(finding)))
            if excuse == "schedule":
                self._treat(treatment, [finding.key], model.ROUTINE)
                treatment[self.tree.lineage(self.tree.index[finding.key])] = model.ROUTINE
            elif excuse is None:
                self._treat(treatment, [finding.key], model.SPIKING if finding.sign == SPIKE else model.DROPPING)
        for finding, excuse in zip(findings, excuses, strict=True):
            if not self.published and not any(finding.key[: len(key)] == key for key in paused):
                self._precedents.record(finding, excuse == "schedule")
        self.book.update(news, self._follow, frame)
        for sign, how in ((DROP, model.DROPPING), (SPIKE, model.SPIKING)):
            if keys := [alert.key for alert in self.book.open if alert.sign == sign and alert.calm == 0]:
                self._treat(
                    treatment, keys + (self.tree.keys[: self.tree.roots] if min(map(len, keys)) == 1 else []), how
                )

    def _follow(self, alert: Alert) -> Finding | None:
        return self.judge.follow(self.tree.index[alert.key], alert.sign, alert.actual / max(alert.expected, 1))

    def _excuse(self, finding: Finding) -> str | None:
        return None if self.published else self._precedents.excuse(finding)

    def _distinct(self, findings: list[Finding]) -> list[Finding]:
        """Every hierarchy has the same root: tell of it once, and not at all if another hierarchy locates it."""
        if self.tree.roots == 1:
            return findings
        kept = [finding for finding in findings if len(finding.key) > 1]
        for sign in (SPIKE, DROP):
            roots = [finding for finding in findings if len(finding.key) == 1 and finding.sign == sign]
            located = sum(abs(f.latest[0] - f.latest[1]) for f in kept if f.sign == sign)
            if roots and (2 * located < abs(roots[0].latest[0] - roots[0].latest[1]) or roots[0].actual == 0):
                kept.append(roots[0])
        return kept

    def _treat(self, treatment: Ints, keys: list[Key], how: int) -> None:
        treatment[self.tree.below([self.tree.index[key] for key in keys if key in self.tree.index])] = how

    def _settle_if_lasting(self, alert: Alert, unit: Unit, treatment: Ints) -> None:
        if isinstance(self.judge, Tiresias):
            return
        node = self.tree.index[alert.key]
        # A short history does not deserve a whole day's loyalty.
        lasting = min(self._settle, max(self.judge.age, 100))
        if alert.units < lasting or alert.end < unit.end or treatment[node] == model.PAUSED:
            return
        # That nothing at all arrives is never normal, and the trickle that follows an outage has not lasted.
        trickle = alert.since_silence < lasting - 1 and alert.end - alert.start < self._ended_after
        if alert.sign == DROP and node < self.tree.roots and (trickle or not self._traffic["count"][0]):
            return
        self.judge.accept(node, self._traffic["last"] < (alert.start + alert.end) / 2)
        self.book.close(alert, "settled")

    def _forget(self, now: int, entities: Entities) -> None:
        """Drop the nodes that have long been silent, and sooner when room is short."""
        idle = DAY if self.tree.full else _DEAD_AFTER
        kept = self._traffic["last"] >= now - max(idle, (2 if self.tree.full else 30) * self.clock.length)
        kept[: self.tree.roots] = True
        for alert in self.book.open:
            kept[self.tree.lineage(self.tree.index[alert.key])] = True
        self.judge.keep(kept, self._traffic["volume"][kept])
        if kept.all():
            return
        self.tree.keep(kept)
        entities.keep(kept)
        self._recorder.keep(kept)
        self._traffic = chosen(self._traffic, kept)
