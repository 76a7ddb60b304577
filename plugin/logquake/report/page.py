"""One HTML file that holds its own data, styles and code."""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path

from logquake.job.documents import Body, Kind
from logquake.report.incidents import group


def write_report(path: Path, bodies: Mapping[Kind, Sequence[Body]], summary: Body) -> None:
    incidents = group(bodies.get("alerts", ()), bodies.get("events", ()))[:100]
    items = "".join(f"<li>{escape(incident.headline)}</li>" for incident in incidents)
    path.write_text(f'<!doctype html><meta charset="utf-8"><title>logquake</title><ol>{items}</ol>', "utf-8")
