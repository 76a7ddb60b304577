"""Who is told, and when nobody is."""

from logquake_detectors.settings import Settings


class Receiver(Settings):
    """Where notifications go."""


class Maintenance(Settings):
    """A time in which nothing pages."""


class Mute(Settings):
    """Findings that never page."""
