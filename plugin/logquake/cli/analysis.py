"""Analyse files from end to end."""

import time
from collections.abc import Sequence

from logquake.cli.compiling import sparing_the_compiler
from logquake.config.schema import Analysis
from logquake.documents.runs import Run
from logquake.errors import BadInput
from logquake.files.ahead import ahead
from logquake.files.source import open_files
from logquake.ingest.catalog import Catalog
from logquake.ingest.entities import MOST
from logquake.ingest.reduction import Reduction
from logquake.ingest.strays import covered_rows
from logquake.model.document import FORMAT
from logquake.pipeline import Job
from logquake.progress import Progress
from logquake.report.folder import Result, by_kind
from logquake.text import one_line
from logquake.times import iso, spoken
from logquake_detectors.settings import DAY, HOUR, MINUTE, SECOND, format_duration

_UNITS = ((HOUR, 10 * SECOND), (12 * HOUR, MINUTE), (2 * DAY, 5 * MINUTE), (90 * DAY, 15 * MINUTE), (1500 * DAY, HOUR))
_MOST_UNITS = 500_000


def analyze_files(paths: Sequence[str], analysis: Analysis, now: int, progress: Progress) -> Result:
    began = time.perf_counter()
    source = open_files(paths, analysis)
    catalog = Catalog(analysis, source.layout)
    reduction = Reduction(analysis, source.layout, catalog)
    edges = []
    for batch in ahead(source.batches()):
        reduction.add(batch)
        if len(times := batch["time"].to_numpy()):
            edges += [int(times.min()), int(times.max())]
        progress("Reading", source.done, source.size)
    if not edges:
        raise BadInput("The input holds no message with a time. Name the time with --time-field or --pattern.")
    read = time.perf_counter()

    progress("Looking for events and anomalies", 0, None)
    counts, assumptions = reduction.outcomes(), list(source.assumptions)
    messages, counts = int(counts.count.sum()), counts.take(covered_rows(counts.time))
    start, end = int(counts.time[0]), int(counts.time[-1]) + analysis.resolution
    if "unit" not in analysis.model_fields_set:
        analysis = analysis.model_copy(update={"unit": _unit_for(end - start, analysis.resolution)})
        assumptions.append(f"Counts are per {spoken(analysis.unit)}, to suit the length of the log (--unit).")
    if (end - start) // analysis.unit > _MOST_UNITS:
        raise BadInput(
            f"The log runs from {iso(start)} to {iso(end)}: more than {_MOST_UNITS:,} units of "
            f"{format_duration(analysis.unit)}. Choose a longer --unit."
        )
    with sparing_the_compiler(len(counts), (end - start) // analysis.unit * len(reduction.entities)):
        job = Job(analysis, source.layout, catalog=catalog)
        documents = job.learn(job.window(start, end, counts, reduction), refit=True)

    tally, status = source.tally, job.status()
    run = Run(start, end, messages, 0, tally.skipped, 0, read - began, time.perf_counter() - read)
    notes = tally.notes
    if strays := messages - int(counts.count.sum()):
        notes.append(
            f"{strays:,} stray line{'s lie' if strays > 1 else ' lies'} far outside {iso(start)} to {iso(end)}, which "
            "holds all the rest. Only that time was analysed."
        )
    if catalog.overflow:
        notes.append(f"{catalog.overflow:,} messages came after the cap on templates and were counted as one kind.")
    if reduction.entities.overflowed:
        notes.append(f"The fields have over {MOST:,} combinations of values; later ones were counted as (other).")
    summary = {
        "format": FORMAT,
        "job": analysis.name,
        "messages": run.messages,
        "lines": tally.lines,
        "joined": tally.joined,
        "skipped": tally.skipped,
        "start": iso(min(edges)),
        "end": iso(max(edges)),
        "unit_ms": analysis.unit,
        "timezone": analysis.timezone,
        "sources": [one_line(path) for path in paths],
        "assumptions": [one_line(text, 500) for text in (*assumptions, *job.places.assumptions)],
        "notes": [one_line(text, 500) for text in (*notes, *filter(None, (s.get("note") for s in status.values())))],
        "status": status,
    }
    return Result(by_kind([*documents, run.document(analysis.name)], now), summary)


def _unit_for(span: int, resolution: int) -> int:
    unit = next((unit for longest, unit in _UNITS if span <= longest), DAY)
    return unit if unit % resolution == 0 else 15 * MINUTE
