"""How files are read."""

from logquake_detectors.settings import Settings


class InputSettings(Settings):
    """How files are read."""
