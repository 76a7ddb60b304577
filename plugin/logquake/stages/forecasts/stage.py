"""Topics and forecasts. Windows only add to stored counts; the fit is a separate call, made now and then."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

from msgspec import Struct

from logquake.config.schema import Analysis
from logquake.errors import BadInput
from logquake.model.records import Layout
from logquake.model.results import Result
from logquake.model.window import Window
from logquake.stages.forecasts.aspects import Aspects
from logquake.stages.forecasts.fit import Fit
from logquake.stages.forecasts.query import Answer, answer
from logquake.state.structs import from_plain, to_plain
from logquake.text import one_line
from logquake.times import spoken
from logquake_detectors.arrays import State
from logquake_detectors.settings import WEEK, format_duration
from logquake_detectors.topics.forecaster import Forecaster, ticks_needed
from logquake_detectors.topics.growth import fit_topics
from logquake_detectors.topics.history import Column, History

_FEWEST_TOPIC_TICKS = 4


class _Saved(Struct):
    fields: tuple[str, ...]
    unit: int
    history: Any
    """A `SavedHistory`."""


class ForecastStage:
    def __init__(self, analysis: Analysis, layout: Layout, state: State | None = None) -> None:
        self._analysis, self._settings = analysis, analysis.forecasts
        self._aspects = Aspects.of(analysis, layout)
        fields, saved = self._aspects.fields, from_plain(_Saved, state) if state else None
        # Counts kept by other fields cannot be used; the detected host field can change without any setting.
        history = saved.history if saved and (saved.fields, saved.unit) == (fields, analysis.unit) else None
        self._history = History(self._settings, analysis.unit, len(fields), history)

    def learn(self, window: Window) -> Iterable[Result]:
        return self.step(window)

    def step(self, window: Window) -> Iterable[Result]:
        counts, templates = window.counts, window.templates
        columns = [
            Column(counts.type, lambda type: templates[type].id, cache(lambda type: one_line(templates[type].text)))
            if self._aspects.is_template(mode)
            else Column(counts.entity, window.values[field].__getitem__)
            for mode, field in enumerate(self._aspects.fields if len(counts) else (), 1)
        ]
        for hold in window.holds:
            self._history.pause(hold.start, hold.end, everywhere=not hold.node)
        self._history.add(counts.time, columns, counts.count, window.end)
        return ()

    def due(self) -> int | None:
        """The data time of the newest scheduled refit, or None before any message."""
        end = self._history.end
        if end is None or self._history.start is None:
            return None
        return end - end % self._settings.refit

    def refit(self, final: bool = False) -> Callable[[], Fit | None]:
        """A function that fits the whole units before `due`, or with `final` everything. Any thread may call it."""
        until = None if final else self.due()
        ticks, snapshot = self._history.ticks(until), self._history.snapshot(until)
        enough = self._shortfall(ticks) is None
        analysis, aspects = self._analysis, self._aspects

        def fit() -> Fit | None:
            if len(ticks) < _FEWEST_TOPIC_TICKS:
                return None
            past = snapshot()
            if enough:
                forecaster = Forecaster(past, analysis.forecasts, analysis.timezone)
                return Fit(aspects, past, forecaster.topics, forecaster)
            if not aspects.fields or not len(past.cells):
                return None
            # Topics need no season, so a short log has them too.
            return Fit(aspects, past, fit_topics(past.cells, past.shape, analysis.forecasts), None)

        return fit

    def query(self, object: str | None = None, actors: Sequence[str] = (), sample: bool = False) -> Answer:
        """The forecast of one pair or margin, from the current unit on."""
        until = self._history.end
        if shortfall := self._shortfall(self._history.ticks(until)):
            raise BadInput(shortfall)
        return answer(self._analysis, self._aspects, self._history.snapshot(until)(), object, actors, sample)

    def status(self) -> dict[str, Any]:
        ticks, unit = self._history.ticks(), self._analysis.unit
        note = self._shortfall(ticks)
        if note is None and len(ticks) * unit <= WEEK and unit < WEEK:
            note = "Forecasts cannot follow a weekly pattern until there is more than a week of history."
        return {
            "history_ms": len(ticks) * unit,
            "needed_ms": ticks_needed(unit, self._settings.horizon) * unit,
            "horizon_ms": self._settings.horizon,
            "object": self._aspects.object,
            "actors": list(self._aspects.actors),
            "note": note,
        }

    def _shortfall(self, ticks: range) -> str | None:
        unit, horizon = self._analysis.unit, self._settings.horizon
        needed, start, last = ticks_needed(unit, horizon), self._history.start, self._history.last
        if len(ticks) >= needed:
            return None
        if needed > self._history.kept and start is not None and last is not None and last - start >= needed * unit:
            return (
                f"No forecast: {spoken(needed * unit)} of history are more than {self._history.kept:,} units of "
                f"{format_duration(unit)}. Choose a longer unit."
            )
        have = f"only {spoken(len(ticks) * unit)}" if ticks else "none"
        if ticks and start is not None and ticks.start > start // unit:
            have += " since a long gap"
        return (
            f"No forecast yet: looking {format_duration(horizon)} ahead needs {spoken(needed * unit)} of history, "
            f"and there is {have}."
        )

    def save(self) -> State:
        return to_plain(_Saved(self._aspects.fields, self._analysis.unit, self._history.save()))
