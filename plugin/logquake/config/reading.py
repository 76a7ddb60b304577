"""How windows are read from the cluster."""

from logquake_detectors.settings import Settings


class ReadSettings(Settings):
    """How windows are read from the cluster."""
