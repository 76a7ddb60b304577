"""How topics are fitted and counts forecast."""

from logquake_detectors.settings import Settings


class ForecastSettings(Settings):
    """How topics are fitted and counts forecast."""
