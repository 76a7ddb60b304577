"""The job: counts to findings, findings to incidents, and both to documents, for files and for a cluster alike."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from logquake.config.schema import Analysis
from logquake.documents.findings import decisions_of
from logquake.documents.results import result_documents, template_document, triaged_documents
from logquake.ingest.catalog import Catalog
from logquake.ingest.places import Places
from logquake.ingest.reduction import Reduction
from logquake.model.document import Body, Document
from logquake.model.findings import Finding
from logquake.model.records import Layout
from logquake.model.results import Result, Signature
from logquake.model.window import Label, Window
from logquake.stages.group import Failure, Stages
from logquake.stages.stage import STAGES
from logquake.state.basis import basis_of, changes
from logquake.state.saved import SavedJob
from logquake.state.structs import from_plain, to_plain
from logquake.triage.triage import SavedTriage, Triage
from logquake_detectors.arrays import State
from logquake_detectors.outcomes import Outcomes

if TYPE_CHECKING:
    from logquake.stages.events.stage import EventStage
    from logquake.stages.forecasts.stage import ForecastStage


class Job:
    """`catalog` is given when messages were reduced before the settings were final; otherwise it is in `state`."""

    def __init__(
        self, analysis: Analysis, layout: Layout, state: State | None = None, catalog: Catalog | None = None
    ) -> None:
        saved = from_plain(SavedJob, state or {})
        self.analysis, self.layout = analysis, layout
        self._basis = basis_of(analysis, layout, {stage.name: stage.rests_on for stage in STAGES})
        self.changed = changes(saved.basis, self._basis)
        """The parts of the saved state that were dropped, each with the settings that caused it."""
        kept = {name: part for name, part in saved.parts.items() if name not in self.changed}
        self.catalog = Catalog(analysis, layout, kept.get("catalog")) if catalog is None else catalog
        self.places = Places(analysis, layout, saved.hierarchies)
        failures = {name: from_plain(Failure, failure) for name, failure in saved.failures.items()}
        self.stages = Stages(analysis, layout, kept, failures)
        self.triage = Triage(analysis, layout, from_plain(SavedTriage, kept.get("triage", {})))
        self.triage.inherit(decisions_of(analysis.name, (Document(d.kind, d.id, d.body) for d in saved.inherited)))
        self._abandoned = {found.stage for found in self.triage.open} - (kept.keys() & self.stages.by_name)

    def reduction(self, state: State | None = None) -> Reduction:
        return Reduction(self.analysis, self.layout, self.catalog, state)

    def window(
        self, start: int, end: int, rows: Outcomes, reduction: Reduction, labels: Mapping[str, Label] | None = None
    ) -> Window:
        values = reduction.entities.by_field()
        paths = self.places.paths(values, len(reduction.entities))
        holds = self.triage.calendar.holds(start, end)
        samples = reduction.samples()
        return Window(start, end, rows.counts(), self.catalog, values, paths, samples, labels or {}, holds, rows)

    def learn(self, window: Window, refit: bool = False) -> list[Document]:
        """Fit every stage on history. With `refit`, no more will come, and topics and forecasts are fitted to it."""
        self.catalog.record(window.counts)
        written: dict[str, list[Document]] = {}

        def write(stage: str, results: Sequence[Result]) -> None:
            written[stage] = list(result_documents(self.analysis.name, results))
            written[stage] += self.refit(final=True)() if refit and stage == "forecasts" else ()

        results = self.stages.learn(window, write)
        others = [document for stage in results for document in written.get(stage, ())]
        return self._triaged(window, results) + others + self._templates(window)

    def step(self, window: Window) -> list[Document]:
        """Take one new window."""
        self.catalog.record(window.counts)
        return self._documents(window, self.stages.step(window)) + self._templates(window)

    def relearn(self, windows: Iterable[Window]) -> list[Document]:
        """Fit the stages that have no state. The past was written already; only what goes on is new."""
        uncounted, current, last = not self.catalog.totals.any(), dict[str, list[Result]](), None
        for last in windows:
            if uncounted:
                self.catalog.record(last.counts)
            results = self.stages.step(last, list(current)) if current else self.stages.learn(last)
            current = {name: _current([*current.get(name, ()), *own]) for name, own in results.items()}
        self.stages.unlearned = []
        return self._documents(last, current) if last else []

    def _documents(self, window: Window, results: Mapping[str, Sequence[Result]]) -> list[Document]:
        others = [document for own in results.values() for document in result_documents(self.analysis.name, own)]
        return self._triaged(window, results) + others

    def _triaged(self, window: Window, results: Mapping[str, Sequence[Result]]) -> list[Document]:
        triage = self.triage
        events = cast("EventStage | None", self.stages.by_name.get("events"))
        muted = triage.mutes.named_signatures(window.labels)
        triage.mutes.update(window.labels, events.signatures(window.templates, muted) if events and muted else ())
        triage.routine.skipped = {name: (failure.start, failure.end) for name, failure in self.stages.failures.items()}
        findings = {name: [found for found in own if isinstance(found, Finding)] for name, own in results.items()}
        triaged, self._abandoned = triage.take(findings, window.end, self._abandoned), set()
        return triaged_documents(self.analysis.name, triaged)

    def _templates(self, window: Window) -> list[Document]:
        catalog = self.catalog
        seen = np.flatnonzero(np.bincount(window.counts.type)).tolist() if len(catalog) else []
        return [
            template_document(self.analysis.name, catalog[type], int(catalog.totals[type]), catalog.last_seen[type])
            for type in seen
        ]

    def remembered(self) -> list[Document]:
        """The findings and incidents that may still change, as they now stand."""
        return triaged_documents(self.analysis.name, self.triage.remembered())

    @property
    def open_alerts(self) -> int:
        return sum(found.alert for found in self.triage.open)

    @property
    def forecasts(self) -> "ForecastStage | None":
        return cast("ForecastStage | None", self.stages.by_name.get("forecasts"))

    def refit(self, final: bool = False) -> Callable[[], list[Document]]:
        """Topics and forecasts from the counts stored so far, as work that may run beside later steps."""
        if self.forecasts is None:
            return list
        from logquake.documents.forecasts import fit_documents  # brings the forecaster's imports with it

        fit, analysis = self.forecasts.refit(final=final), self.analysis
        return lambda: fit_documents(analysis, fit())

    def status(self) -> dict[str, Body]:
        return self.stages.status() | ({"templates": status} if (status := self.catalog.status()) else {})

    def save(self) -> State:
        parts = self.stages.save() | {"catalog": self.catalog.save(), "triage": to_plain(self.triage.save())}
        failures = {name: to_plain(failure) for name, failure in self.stages.failures.items()}
        saved = SavedJob(basis=self._basis, hierarchies=self.places.chosen, failures=failures)
        return to_plain(saved) | {"parts": parts}


def _current(results: Sequence[Result]) -> list[Result]:
    """Signatures, and the findings that are still open in the end."""
    findings = {found.id: found for found in results if isinstance(found, Finding)}
    return [*(r for r in results if isinstance(r, Signature)), *(found for found in findings.values() if found.open)]
