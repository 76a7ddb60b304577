"""The harm stage and triage with one statistic or guard taken out. The product has no switch for that.

A name that is patched here and no longer exists stops the run.
"""

import math
import re
from contextlib import ExitStack, contextmanager
from typing import get_args
from unittest import mock

from msgspec.structs import replace

from benchmarks.pages_measure import Page
from logquake.stages.harm.stage import HarmStage
from logquake.triage import grouping, routine
from logquake.triage.changes import Changes
from logquake.triage.relations import same_service
from logquake.triage.triage import SavedTriage, Triage
from logquake_detectors.harm import habits, overlaps, significance, stops, wording
from logquake_detectors.harm.signs import What

STATISTICS = {
    "rare-errors": "error",
    "error-share": "error_share",
    "5xx": "server_errors",
    "durations": "slow",
    "stopped-lines": "stopped",
    "steps": "unfollowed",
    "missed-schedules": "missed",
    "silence": "silent",
    "crash-loops": "restarts",
}
"""The sort of sign that each one raises."""

_NOTHING = re.compile(r"(?!)")
_closest, _is_told = grouping.closest, overlaps.is_told


def _closest_in_service(finding, incidents):
    return _closest(finding, (own for own in incidents if any(same_service(finding, m.finding) for m in own)))


DETECTOR_PATCHES = {
    "client-failures": [(wording, "_CLIENT", _NOTHING)],
    "refusals": [(significance, "_displaces", lambda *_: False)],
    "traffic": [(significance, "_follows_traffic", lambda *_: False)],
    "grave-words": [(wording, "_GRAVE", _NOTHING)],
    "habits": [(habits, "_is_habit", lambda *_: False), (stops, "_HABIT", math.inf)],
}
TRIAGE_PATCHES = {
    "changes": [(Changes, "excuse", lambda *_: None)],
    "schedules": [(routine, "on_schedule", lambda *_, **__: False)],
    "grouping": [(grouping, "closest", _closest_in_service)],
}
BLANKED_FIELDS = {"successors": {"routine": None}, "blame": {"blames": ()}, "proxies": {"proxy": False}}
NAMES = [*STATISTICS, *TRIAGE_PATCHES, *BLANKED_FIELDS, *DETECTOR_PATCHES]


@contextmanager
def _patched(patches):
    with ExitStack() as stack:
        stack.callback(wording.read.cache_clear)
        wording.read.cache_clear()
        for patch in patches:
            stack.enter_context(mock.patch.object(*patch))
        yield


class Trials:
    def __init__(self, log):
        self._log = log
        log.job.catalog.record(log.window.counts)
        self._findings = self._detect(())

    def pages(self, without=None):
        if without in STATISTICS:
            findings = self._detect_without(STATISTICS[without])
        elif without in BLANKED_FIELDS:
            findings = [replace(finding, **BLANKED_FIELDS[without]) for finding in self._findings]
        else:
            findings = self._detect(DETECTOR_PATCHES[without]) if without in DETECTOR_PATCHES else self._findings
        log = self._log
        with _patched(TRIAGE_PATCHES.get(without, ())):
            triaged = Triage(log.analysis, log.layout, SavedTriage()).take({"harm": findings}, log.window.end)
        paging = (incident for incident in triaged.incidents.values() if incident.page_time)
        return [Page(incident.page_time, incident.suspects[0].name, incident.title) for incident in paging]

    def _detect(self, patches):
        with _patched(patches):
            return HarmStage(self._log.analysis, self._log.layout).learn(self._log.window)

    def _detect_without(self, what):
        """A sign that is left out must not keep another from being reported in its place."""
        if what not in get_args(What):
            raise SystemExit(f"The harm detector has no sign {what!r} any more. Mend STATISTICS in {__file__}.")
        types = {what, "new_template"} if what == "error" else {what}
        if not any(finding.type in types for finding in self._findings):
            return self._findings

        def is_told(sign, reported):
            return _is_told(sign, (other for other in reported if other.what != what))

        return [finding for finding in self._detect([(overlaps, "is_told", is_told)]) if finding.type not in types]
