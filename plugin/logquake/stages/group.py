"""A job's stages, run side by side. One that fails on a window does not stop the others."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

from msgspec import Struct

from logquake.config.schema import Analysis
from logquake.errors import LogquakeError
from logquake.model.records import Layout
from logquake.model.results import Result
from logquake.model.window import Window
from logquake.stages.stage import STAGES, Stage
from logquake.text import one_line
from logquake.times import iso
from logquake_detectors.arrays import State
from logquake_detectors.settings import DAY

log = logging.getLogger(__name__)

_REPORTED_FOR = DAY

Done = Callable[[str, Sequence[Result]], None]


class Failure(Struct, frozen=True):
    """Windows in a row that a stage could not take, and so never saw."""

    start: int
    end: int
    error: str


class Stages:
    def __init__(
        self, analysis: Analysis, layout: Layout, saved: Mapping[str, State], failures: Mapping[str, Failure]
    ) -> None:
        self._analysis, self._layout = analysis, layout
        self._registered = {entry.name: entry for entry in STAGES if entry.wanted(analysis, layout)}
        self.by_name = {name: self._build(name, saved.get(name)) for name in self._registered}
        self.unlearned = [name for name in self.by_name if name not in saved]
        self.failures = {name: failure for name, failure in failures.items() if name in self.by_name}
        self.committed: Callable[[str], State | None] = lambda name: None
        """Gives a stage's state from before the window under way, to go back to if it fails."""

    def learn(self, window: Window, done: Done | None = None) -> dict[str, list[Result]]:
        """By stage, the results of those that had no state. `done` gets each one's while the others still work."""
        names, self.unlearned = self.unlearned, []
        return self._run(window, names, lambda stage: stage.learn(window), lambda name: None, done)

    def step(self, window: Window, names: Sequence[str] = ()) -> dict[str, list[Result]]:
        """By stage, the results of these, or of all."""
        return self._run(window, names or list(self.by_name), lambda stage: stage.step(window), self.committed)

    def status(self) -> dict[str, dict[str, Any]]:
        found = {name: status for name, stage in self.by_name.items() if (status := stage.status()) is not None}
        for name, failure in self.failures.items():
            note = (
                f"The {name} stage failed on {iso(failure.start)} to {iso(failure.end)} ({failure.error}), and skipped "
                "that time; the others went on. This is a bug: please report it with the log."
            )
            found[name] = found.get(name, {}) | {"note": note, "failed": True}
        return found

    def save(self) -> dict[str, State]:
        return {name: stage.save() for name, stage in self.by_name.items() if name not in self.unlearned}

    def _build(self, name: str, state: State | None) -> Stage:
        return self._registered[name].build(self._analysis, self._layout, state)

    def _run(
        self,
        window: Window,
        names: Sequence[str],
        work: Callable[[Stage], Iterable[Result]],
        before: Callable[[str], State | None],
        done: Done | None = None,
    ) -> dict[str, list[Result]]:
        self.failures = {name: f for name, f in self.failures.items() if f.end + _REPORTED_FOR > window.end}
        with ThreadPoolExecutor(2) as pool:
            running = {name: pool.submit(lambda name: list(work(self.by_name[name])), name) for name in names}
            stages = {future: name for name, future in running.items()}
            for future in as_completed(stages):
                if done and not future.exception():
                    done(stages[future], future.result())
        results: dict[str, list[Result]] = {name: [] for name in names}
        for name, future in running.items():
            try:
                results[name] = future.result()
            except (LogquakeError, MemoryError):
                raise
            except Exception as error:
                log.exception("Job %s: the %s stage failed, and skips this window.", self._analysis.name, name)
                earlier = self.failures.get(name)
                start = earlier.start if earlier and earlier.end == window.start else window.start
                self.failures[name] = Failure(start, window.end, one_line(f"{type(error).__name__}: {error}"))
                self.by_name[name] = self._build(name, before(name))  # it holds half of the window
        return results
