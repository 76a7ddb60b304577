"""The commands that work on files, and their flags."""

import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from logquake.cli import options as o

app = Typer()
_FILES = "On files"


def _commas(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


@app.command(rich_help_panel=_FILES)
def demo(
    url: Annotated[str | None, Option("--url", metavar="URL", help="Go through the cluster at this URL.")] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where the logs and results go.")] = Path("logquake-demo"),
    prefix: Annotated[str, Option(metavar="NAME", help="With --url: the prefix of the indices.")] = "logquake-demo",
    seed: Annotated[int, Option(min=0, help="Another seed gives other logs.")] = 0,
    overrides: o.Overrides = None,
    json: o.Json = False,
) -> None:
    """Simulate three weeks of a network's logs with incidents, and find them."""
    from logquake.cli.demo import run_demo

    run_demo(url, out, prefix, seed, overrides or [], json)


@app.command(rich_help_panel=_FILES)
def analyze(
    paths: o.Paths,
    out: Annotated[Path, Option(metavar="DIR", help="Where the results go.")] = Path("logquake-out"),
    hierarchy: Annotated[
        list[str] | None, Option(metavar="F1,F2,...", help="Fields from the top of a hierarchy down; repeatable.")
    ] = None,
    unit: Annotated[str | None, Option(metavar="15m", help="The span of one count.")] = None,
    only: Annotated[str | None, Option(metavar="LIST", help="Some of events,anomalies,forecasts.")] = None,
    forecast: Annotated[str | None, Option(metavar="14d", help="How far ahead to forecast.")] = None,
    object_field: Annotated[str | None, Option(metavar="FIELD", help="What is forecast; else the template.")] = None,
    actor_field: Annotated[list[str] | None, Option(metavar="FIELD", help="For whom; else the host.")] = None,
    config: o.JobSettings = None,
    overrides: o.Overrides = None,
    json: o.Json = False,
    time_field: o.TimeField = None,
    message_field: o.MessageField = None,
    type_field: o.TypeField = None,
    count_field: o.CountField = None,
    timezone: o.Timezone = None,
    year: o.Year = None,
    pattern: o.Pattern = None,
    date_order: o.DateOrder = None,
) -> None:
    """Find incidents in log files, NDJSON or CSV, and write a report."""
    # Polars would give each batch's memory back to the system, which then has to clear it again for the next.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:5000,narenas:1")
    _without_blas_threads()
    from logquake.cli.files import run_analyze
    from logquake.config.loader import load_analysis

    flags = o.input_flags(time_field, message_field, type_field, count_field, timezone, year, pattern, date_order) | {
        "hierarchies": {"/".join(_commas(levels)): _commas(levels) for levels in hierarchy or ()} or None,
        "unit": unit,
        "only": None if only is None else _commas(only),
        "forecasts.horizon": forecast,
        "fields.object": object_field,
        "fields.actor": [field for fields in actor_field or () for field in _commas(fields)] or None,
    }
    run_analyze(paths, load_analysis(config, flags, overrides or ()), out, json)


@app.command(rich_help_panel=_FILES)
def templates(
    paths: o.Paths,
    assign: Annotated[bool, Option("--assign", help="Print each message's template, as a line of JSON.")] = False,
    config: o.JobSettings = None,
    overrides: o.Overrides = None,
    json: o.Json = False,
    time_field: o.TimeField = None,
    message_field: o.MessageField = None,
    type_field: o.TypeField = None,
    count_field: o.CountField = None,
    timezone: o.Timezone = None,
    year: o.Year = None,
    pattern: o.Pattern = None,
    date_order: o.DateOrder = None,
) -> None:
    """List the kinds of message in files. Needs no timestamps."""
    _without_blas_threads()
    from logquake.cli.templates import run_templates
    from logquake.config.loader import load_analysis

    flags = o.input_flags(time_field, message_field, type_field, count_field, timezone, year, pattern, date_order)
    run_templates(paths, load_analysis(config, flags, overrides or ()), assign, json)


@app.command(rich_help_panel=_FILES)
def parse(
    paths: o.Paths,
    config: o.JobSettings = None,
    overrides: o.Overrides = None,
    json: o.Json = False,
    time_field: o.TimeField = None,
    message_field: o.MessageField = None,
    type_field: o.TypeField = None,
    count_field: o.CountField = None,
    timezone: o.Timezone = None,
    year: o.Year = None,
    pattern: o.Pattern = None,
    date_order: o.DateOrder = None,
) -> None:
    """Show how each message of files is read, as a line of JSON."""
    from logquake.cli.parse import run_parse
    from logquake.config.loader import load_analysis

    flags = o.input_flags(time_field, message_field, type_field, count_field, timezone, year, pattern, date_order)
    run_parse(paths, load_analysis(config, flags, overrides or ()))


def _without_blas_threads() -> None:
    """NumPy's threads for linear algebra spin while idle, and there is little of that here."""
    if "numpy" not in sys.modules:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
