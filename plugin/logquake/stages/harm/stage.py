"""The harm stage: errors, rising shares, slow requests, what stops, and the changes that may explain them."""

import math
from functools import cache
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from logquake.config.schema import Analysis
from logquake.model.findings import Finding, Move, Occurrence, Part, Sender, Signal
from logquake.model.ids import identity
from logquake.model.records import Layout
from logquake.model.window import Window
from logquake.stages.harm import titles
from logquake.stages.harm.mentions import Directory
from logquake.stages.harm.senders import hosts_of, is_proxy, members_of, nodes_of, sender_of, senders_of
from logquake.state.structs import from_plain, to_plain
from logquake.times import spoken
from logquake_detectors.arrays import State
from logquake_detectors.harm import wording
from logquake_detectors.harm.detector import HarmDetector
from logquake_detectors.harm.records import JOB, NODE, UPSTREAM
from logquake_detectors.harm.signs import BY_TIME, RISES, Sign, What
from logquake_detectors.harm.sweep import WARM_UP
from logquake_detectors.outcomes import ERROR, FATAL, INFO, WARNING
from logquake_detectors.settings import MINUTE, SECOND

_TICK = 10 * SECOND
_SUBJECTS = 2_000
_REMEMBERED = 24
_BACKENDS = 2
"""Where more of a proxy's backends fail together, the proxy is the likelier cause."""
_SIGNALS: dict[What, Signal] = {
    "error": "failure",
    "error_share": "failure",
    "server_errors": "failure",
    "restarts": "failure",
    "slow": "slowness",
    "stopped": "absence",
    "unfollowed": "absence",
    "missed": "absence",
    "silent": "absence",
    "change": "change",
}


class _Told(Struct):
    """What stays the same in every finding of an open sign."""

    id: str
    type: str
    sample: str | None = None


class _Past(Struct):
    count: int = 0
    end: int = 0
    recent: list[Occurrence] = []


class _Saved(Struct):
    detector: State | None = None
    told: dict[str, _Told] = {}
    past: dict[str, _Past] = {}
    """By subject, the one that came last at the end."""


class HarmStage:
    """History and live windows take the same path, and give the same findings at the same log times."""

    def __init__(self, analysis: Analysis, layout: Layout, state: State | None = None) -> None:
        saved = from_plain(_Saved, state) if state else _Saved()
        self._analysis, self._layout, self._told, self._past = analysis, layout, saved.told, saved.past
        self._detector = HarmDetector(math.lcm(_TICK, analysis.resolution), saved.detector)
        self._directory: Directory | None = None

    def learn(self, window: Window) -> list[Finding]:
        return self.step(window)

    def step(self, window: Window) -> list[Finding]:
        senders, self._directory = senders_of(window, self._layout), None
        texts = cache(lambda type: window.templates[type].text)
        signs = self._detector.advance(window.outcomes, senders, texts, window.end)
        if self._layout.kind == "type":
            # Alarm types page by their volume. Of harm, they can only show an error that is new.
            signs = [sign for sign in signs if self._is_new(sign, window)]
        findings = (self._finding(sign, window) for sign in signs)
        return [_about_the_named_host(finding) for finding in findings if finding]

    def status(self) -> dict[str, Any]:
        detector, note = self._detector, None
        if detector.age <= WARM_UP and self._layout.kind == "message":
            note = f"Errors, slow requests and silences are judged once {spoken(WARM_UP)} of log have been seen."
        elif detector.series.full:
            note = "There are more senders or kinds of line than can be followed; new ones count towards their service."
        return {"note": note, "sources": len(detector.series.names), "open": len(self._told)}

    def save(self) -> State:
        return to_plain(_Saved(self._detector.save(), self._told, self._past))

    def _is_new(self, sign: Sign, window: Window) -> bool:
        return sign.what == "error" and sign.type is not None and window.templates[sign.type].first_seen >= sign.start

    def _finding(self, sign: Sign, window: Window) -> Finding | None:
        template = None if sign.type is None else window.templates[sign.type]
        # By the template's id: its number depends on the order in which lines were read.
        key = identity(self._analysis.name, sign.what, *sign.source, template and template.id, sign.level, sign.start)
        told = self._told.pop(key, None) or self._first_told(key, sign, window)
        if sign.what == "change" and not sign.open:
            return None  # a change is told as over from its first line, and again if it goes on
        told.sample = told.sample or _sample(sign, window)
        if sign.open:
            self._told[key] = told
        words = wording.read(template.text, sign.level) if template and sign.what in RISES else None
        sender, signal = sender_of(sign), _SIGNALS[sign.what]
        members = members_of(sign, sender)
        who = titles.subject(sender, members)
        line = (told.sample if words else None) or (template.text if template else "")
        leader = "" if sign.leader is None else window.templates[sign.leader].text
        subject = identity(signal, sender.service or sender.name, template.id if template else sign.what)
        level, past = _level(sign, words), self._past.get(subject, _Past())
        earlier = [other for other in past.recent if other.start < sign.start]
        seen = past.count - (len(past.recent) - len(earlier)) - (bool(earlier) and past.end >= sign.start)
        seen_last = past.end if seen and past.end < sign.start else earlier[-1].start if seen and earlier else None
        if sign.significant and not sign.open and signal != "change" and sign.ending != "refuted":
            self._remember(subject, sign, level)
        first = int(self._detector.series.clock["first"][0])
        warm = sign.start >= first + self._analysis.events.warm_up
        absent = signal == "absence"
        return Finding(
            id=told.id,
            type=told.type,
            signal=signal,
            title=titles.title(sign, who, line, leader, first_time=not (seen or sign.episodes)),
            brief=titles.brief(sign, who),
            start=sign.start,
            end=sign.end,
            open=sign.open and signal != "change",
            known_at=sign.known_at,
            nodes=nodes_of(sign, list(window.paths)),
            actual=0 if absent else round(sign.lines),
            expected=round(float(sign.lines if absent else _expected(sign)), 2),
            magnitude=_magnitude(sign),
            significant=warm if self._layout.kind == "type" else sign.significant,
            level=level,
            grave=bool(words and (words.grave or words.mark)),
            young=not warm,
            slack=sign.slack,
            heard=sign.heard,
            sender=sender,
            members=members,
            blames=self._blames(sign, sender, told.sample or line, words),
            symptom=words.symptom if words else sign.what not in ("silent", "missed"),
            proxy=is_proxy(sign),
            whole=sign.what == "silent",
            hosts=hosts_of(sign),
            templates=(template.part(round(sign.lines) * (not absent)),) if template else (),
            samples=(told.sample,) if told.sample else (),
            seen=seen,
            seen_last=seen_last,
            others=() if sign.what == "missed" else tuple(earlier),
            routine="something new has taken its place" if sign.replaced else None,
            keeps_workdays=sign.keeps_workdays,
            refuted=sign.ending == "refuted",
            moves=tuple(_MOVES[mark] for mark in sign.marks),
        )

    def _first_told(self, key: str, sign: Sign, window: Window) -> _Told:
        if sign.type is not None and self._is_new(sign, window):
            id = identity(self._analysis.name, "new template", window.templates[sign.type].id)
            if all(other.id != id for other in self._told.values()):
                return _Told(id, "new_template")
        return _Told(key, sign.what)

    def _remember(self, subject: str, sign: Sign, level: int) -> None:
        past = self._past[subject] = self._past.pop(subject, _Past())
        if sign.start > past.end:
            past.count += 1
            past.recent = [*past.recent, Occurrence(sign.start, max(1, round(sign.lines)), level)][-_REMEMBERED:]
        past.end = max(past.end, sign.end)
        if len(self._past) > _SUBJECTS:
            del self._past[next(iter(self._past))]

    def _blames(self, sign: Sign, sender: Sender, line: str, words: wording.Wording | None) -> tuple[Sender, ...]:
        backends = [place.name.label or "" for place in sign.places if place.name.role == UPSTREAM]
        removes = sign.marks == [wording.STOP] and wording.removes_a_host(line)
        if not sign.significant or not (words or removes or 0 < len(backends) <= _BACKENDS):
            return ()
        series = self._detector.series
        self._directory = self._directory or Directory(series.names, series["sources"]["born"].tolist())
        if removes:
            return tuple(it for it in self._directory.mentioned(line, sender, False, sign.known_at) if it.host)
        if words:
            return self._directory.mentioned(line, sender, words.symptom, sign.known_at)
        return self._directory.backends(backends, sender, sign.known_at)


_MOVES: dict[int, Move] = {
    wording.NO_MARK: "start",
    wording.START: "start",
    wording.STOP: "stop",
    wording.REBOOT: "reboot",
}


def _about_the_named_host(finding: Finding) -> Finding:
    """An autoscaler says goodbye for the node that it removes."""
    if finding.signal != "change" or not finding.blames or finding.sender is None:
        return finding
    host, brief = finding.blames[0], f"was removed by {finding.sender.name}"
    hosts = (Part(host.name, 1),)
    return replace(finding, sender=host, members=(), hosts=hosts, blames=(), title=f"{host.name} {brief}", brief=brief)


def _sample(sign: Sign, window: Window) -> str | None:
    # Lines are kept by the minute, so the one for the first minute may lie just before the start.
    start, end = sign.start - sign.start % MINUTE, sign.known_at - 1
    if sign.what == "server_errors":
        return next(filter(None, (window.samples.failed_request(type, start, end) for type in sign.requests)), None)
    if sign.type is None or _SIGNALS[sign.what] == "absence":
        return None
    return window.samples.failed_request(sign.type, start, end) or window.samples.line(sign.type, start, end)


def _level(sign: Sign, words: wording.Wording | None) -> int:
    if words:
        return ERROR if words.mark else words.level
    if sign.what == "silent":
        return FATAL if sign.source.role in (JOB, NODE) else ERROR
    return {"change": INFO, "server_errors": ERROR, "missed": ERROR}.get(sign.what, WARNING)


def _expected(sign: Sign) -> float:
    return sign.usual * (sign.end - sign.start if sign.what in BY_TIME else sign.among)


def _magnitude(sign: Sign) -> float:
    """How much of its sender it takes in; for a rare error, which has no share, how many lines it has."""
    match sign.what:
        case "error" | "restarts":
            return min(1.0, math.log10(max(sign.lines, 1)) / 3)
        case "error_share" | "server_errors" | "unfollowed":
            return sign.lines / max(sign.among, sign.lines, 1)
        case "slow":
            ratio = sign.slow_ms / max(sign.usual_ms, 1)
            return sign.lines / max(sign.among, sign.lines, 1) * min(1.0, math.log10(max(ratio, 1)) / 2)
        case "silent":
            return 1.0 if sign.source.role == JOB else 0.7
        case _:
            return 0.3
