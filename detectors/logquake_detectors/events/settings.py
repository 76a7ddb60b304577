"""How events are mined."""

from logquake_detectors.settings import Settings


class EventSettings(Settings):
    """How events are mined."""
