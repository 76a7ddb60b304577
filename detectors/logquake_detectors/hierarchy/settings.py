"""How counts in a hierarchy are judged."""

from logquake_detectors.settings import Settings


class AnomalySettings(Settings):
    """How counts in a hierarchy are judged."""
