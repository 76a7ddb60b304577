"""One alert per anomaly, from the unit that opens it until it ends."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Literal

import numpy as np

from logquake_detectors.arrays import State
from logquake_detectors.hierarchy.clock import Clock
from logquake_detectors.hierarchy.findings import Finding, Frame
from logquake_detectors.hierarchy.tree import Key, Tree, covers
from logquake_detectors.settings import DAY, MINUTE

_CHILDREN = 20
_MOST_OPEN = 200
_MOST_ENDED = 100
_NOTICEABLE = 8
_LEANING = math.log(1.25)
_TRICKLE = 100
"""A large share of fewer messages than this says little."""


@dataclass
class Alert:
    id: str
    """The direction, place and unit of its first sighting. It stays the same if the alert moves."""
    key: Key
    sign: int
    start: int
    end: int
    actual: float = 0.0
    expected: float = 0.0
    strength: float = 1.0
    share: float = 0.0
    """The change as a share of all traffic, in the unit where that was largest."""
    crowd: int = 0
    familiar: int = 0
    places: int = 0
    """How many children its node has."""
    children: dict[str, list[float]] = field(default_factory=dict)
    """The actual and expected counts of the children that contributed most."""
    units: int = 0
    """How many finished units it has held. With none, the figures are provisional."""
    since_silence: int = 0
    """How many of them came after the last one in which nothing at all arrived."""
    calm: int = 0
    lull: list[float] = field(default_factory=lambda: [0.0, 0.0])
    """The actual and expected counts of the calm units, which belong to the alert if it flares up again."""
    late: float = 0.0
    outcome: str | None = None
    """None while open; then `ended`, `settled` (it became the new normal) or `refuted` (by late messages)."""

    @property
    def kind(self) -> Literal["spike", "drop"]:
        return "spike" if self.sign > 0 else "drop"

    def score(self, gravity: float = 1.0) -> float:
        """From 0 to 100. It grows with the evidence, the ratio, the number of messages, the duration and the share of
        all traffic. A spike loses some for each like it that the node has had before; a silence gains, and more
        the more places it takes in. `gravity` is what the caller knows beyond the counts."""
        ratio = min(abs(math.log((self.actual + 5) / (self.expected + 5))), 6)
        size = math.log(max(abs(self.actual - self.expected) / 10, 1))
        weight = 0.1 * math.log(self.strength) + 0.07 * (ratio + size) + 0.05 * math.log(max(self.units, 1))
        weight = (weight + 0.5 * self.share) / (1 + 0.3 * self.familiar * (self.sign > 0))
        if self.actual < 0.02 * self.expected:
            weight += min(0.25 + 0.4 * math.log1p(self.places), 1.1) * min(self.expected / _TRICKLE, 1.0)
        return 100 * (1 - 0.75 * math.exp(-gravity * weight))


class Book:
    """The open alerts, and those that ended lately, which late messages may still change."""

    def __init__(self, tree: Tree, clock: Clock, nested: bool, state: State | None = None) -> None:
        """With `nested`, findings above and below one another are the same anomaly."""
        self._tree, self._clock, self._nested = tree, clock, nested
        self._patience = clock.units(5 * MINUTE, 2, 6)
        saved = [Alert(**{**alert, "key": tuple(alert["key"])}) for alert in state["alerts"]] if state else []
        for alert in saved:
            alert.children, alert.lull = {name: list(v) for name, v in alert.children.items()}, list(alert.lull)
        self.open = [alert for alert in saved if alert.outcome is None]
        self.ended = [alert for alert in saved if alert.outcome is not None]
        self.changed: dict[str, Alert] = {}

    def holder(self, finding: Finding) -> Alert | None:
        """The open alert that this finding belongs to."""
        alike = [alert for alert in self.open if alert.sign == finding.sign]
        same = next((alert for alert in alike if alert.key == finding.key), None)
        if same or not self._nested:
            return same
        above = (alert for alert in alike if covers(alert.key, finding.key) and alert.calm == 0)
        # An anomaly is often seen at one child before it is seen at the parent. One that spreads later is news.
        below = (alert for alert in alike if covers(finding.key, alert.key) and alert.units <= 1 and alert.calm == 0)
        return next(above, None) or next(below, None)

    def recall(self, finding: Finding, frame: Frame) -> None:
        """Open an alert for an earlier unit, unless one already tells of it."""
        told = any(
            (alert.sign == finding.sign and alert.start < finding.end and finding.start < alert.end)
            and (covers(alert.key, finding.key) or covers(finding.key, alert.key))
            for alert in self.open + self.ended
        )
        if not told and not self.holder(finding) and (alert := self._begin(finding)):
            self._restate(alert, finding, frame)
            alert.units = 1

    def sight(self, findings: list[Finding], frame: Frame) -> None:
        """Open alerts from an unfinished unit."""
        for finding in findings:
            alert = self.holder(finding) or self._begin(finding)
            if alert and alert.units == 0 and covers(finding.key, alert.key):
                self._restate(alert, finding, frame)

    def update(self, findings: list[Finding], follow: Callable[[Alert], Finding | None], frame: Frame) -> None:
        """Take a finished unit: open, extend and end alerts."""
        held: dict[str, Finding] = {}
        findings = [self._attribute(finding, follow) for finding in findings]
        for finding in sorted(findings, key=lambda finding: (len(finding.key), -finding.strength)):
            alert = self.holder(finding)
            if alert and alert.units == 0 and alert.id not in held:
                alert.key = finding.key
            elif alert and len(finding.key) > len(alert.key) and alert.id not in held:
                inside = finding.key[len(alert.key)] in alert.children or finding.key[0] != alert.key[0]
                # With its own node back to normal, an alert goes on only for a child that was part of it.
                alert = alert if inside or follow(alert) else None
            if alert := alert or self._begin(finding):
                held.setdefault(alert.id, finding)
        for alert in list(self.open):
            found = held.get(alert.id)
            if found and (alert.units == 0 or len(found.key) < len(alert.key)):
                self._restate(alert, found, frame)
                alert.units += 1
            elif alert.units == 0:
                self.close(alert, "ended")
            elif going := (found if found and found.key == alert.key else follow(alert) or found):
                self._extend(alert, going, frame)
            else:
                self._rest(alert, frame)
        self.ended = [alert for alert in self.ended if alert.end + DAY > frame.unit.start][-_MOST_ENDED:]

    def close(self, alert: Alert, outcome: str) -> None:
        if alert.outcome is None:
            self.open.remove(alert)
            self.ended.append(alert)
        alert.outcome = outcome
        self.changed[alert.id] = alert

    def save(self) -> State:
        return {"alerts": [asdict(alert) | {"key": list(alert.key)} for alert in self.open + self.ended]}

    def _attribute(self, finding: Finding, follow: Callable[[Alert], Finding | None]) -> Finding:
        """A change that is mostly that of a node below, which already has an alert, is more of the same."""
        actual, expected = finding.latest
        for alert in self.open if self._nested else ():
            below = alert.sign == finding.sign and len(alert.key) > len(finding.key) and covers(finding.key, alert.key)
            if below and alert.units and (own := follow(alert)):
                all_silent = actual == 0 and expected - own.latest[1] >= _NOTICEABLE
                if abs(own.latest[0] - own.latest[1]) >= 0.7 * abs(actual - expected) and not all_silent:
                    return own
        return finding

    def _begin(self, finding: Finding) -> Alert | None:
        if len(self.open) >= _MOST_OPEN:
            return None
        # A silence that outlives its alert, refuted or settled, must not be told again from its start.
        before = [alert.end for alert in self.ended if (alert.key, alert.sign) == (finding.key, finding.sign)]
        start = max([finding.start, *before])
        if start >= finding.end:
            return None
        name = "\x1f".join((str(finding.sign), str(self._clock.at(start).index), *finding.key))
        self.open.append(Alert(name, finding.key, finding.sign, start, finding.end))
        return self.open[-1]

    def _restate(self, alert: Alert, finding: Finding, frame: Frame) -> None:
        alert.start = min(alert.start, finding.start) if finding.key != alert.key else alert.start
        alert.key, alert.children, alert.share = finding.key, {}, 0.0
        alert.actual, alert.expected, alert.strength = finding.actual, finding.expected, finding.strength
        self._note(alert, finding, frame)

    def _extend(self, alert: Alert, finding: Finding, frame: Frame) -> None:
        node = self._tree.index[alert.key]
        own = finding.latest if finding.key == alert.key else (frame.actual[node], frame.expected[node])
        alert.actual += float(own[0]) + alert.lull[0]
        alert.expected += float(np.nan_to_num(own[1])) + alert.lull[1]
        alert.strength = max(alert.strength, finding.strength)
        alert.units += 1 + alert.calm
        alert.since_silence = alert.since_silence + 1 + alert.calm if frame.actual[0] else 0
        alert.calm, alert.lull = 0, [0.0, 0.0]
        self._note(alert, finding, frame)

    def _rest(self, alert: Alert, frame: Frame) -> None:
        node = self._tree.index[alert.key]
        alert.calm += 1
        alert.lull[0] += float(frame.actual[node])
        alert.lull[1] += float(np.nan_to_num(frame.expected[node]))
        # Between the two rush hours of a holiday the counts prove little, but they still lean the same way.
        leaning = alert.sign * math.log((alert.lull[0] + _NOTICEABLE) / (alert.lull[1] + _NOTICEABLE)) > _LEANING
        if alert.calm >= self._patience * (4 if leaning else 1):
            self.close(alert, "ended")

    def _note(self, alert: Alert, finding: Finding, frame: Frame) -> None:
        alert.end, alert.crowd = max(alert.end, finding.end), max(alert.crowd, finding.crowd)
        if finding.key == alert.key and finding.familiar is not None:
            alert.familiar = finding.familiar
        actual, expected = finding.latest
        whole = max(float(frame.actual[0]), float(np.nan_to_num(frame.expected[0]))) + _TRICKLE
        everything = len(alert.key) == 1 and actual == 0
        alert.share = max(alert.share, 1.0 if everything else min(abs(actual - expected) / whole, 1.0))

        node = self._tree.index[alert.key]
        children = self._tree.children(node)
        alert.places = len(children)
        counts, usual = frame.actual[children], np.nan_to_num(frame.expected[children])
        if finding.key == alert.key and frame.expected[node] > 0:  # a silence covers only a part of the unit
            counts, usual = counts * (actual > 0), usual * expected / frame.expected[node]
        change = alert.sign * (counts - usual)
        for place in np.argsort(-change, kind="stable")[:_CHILDREN].tolist():
            if change[place] > 0:
                sums = alert.children.setdefault(self._tree.keys[children[place]][-1], [0.0, 0.0])
                sums[0] += float(counts[place])
                sums[1] += float(usual[place])
        ranked = sorted(alert.children.items(), key=lambda item: (alert.sign * (item[1][1] - item[1][0]), item[0]))
        alert.children = dict(ranked[:_CHILDREN])
        self.changed[alert.id] = alert
