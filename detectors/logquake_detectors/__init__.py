"""Detectors over counts of log messages. The names in `__all__` are the public API; the modules below are internal."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from logquake_detectors.events.api import Event, Events, find_events
    from logquake_detectors.hierarchy.api import Anomaly, find_anomalies
    from logquake_detectors.templates.api import Template, mine_templates
    from logquake_detectors.topics.api import Band, Forecast, forecast_counts

__all__ = [
    "Anomaly",
    "Band",
    "Event",
    "Events",
    "Forecast",
    "Template",
    "find_anomalies",
    "find_events",
    "forecast_counts",
    "mine_templates",
]

_HOMES = {
    "templates": ("Template", "mine_templates"),
    "events": ("Event", "Events", "find_events"),
    "hierarchy": ("Anomaly", "find_anomalies"),
    "topics": ("Band", "Forecast", "forecast_counts"),
}


def __getattr__(name: str) -> object:
    """Import a detector when it is first asked for, since each brings a compiler with it."""
    for package, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{package}.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
