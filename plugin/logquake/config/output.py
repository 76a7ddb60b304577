"""Where results go, and for how long."""

from logquake_detectors.settings import Settings


class Output(Settings):
    """Where results go, and for how long."""

    prefix: str = "logquake"
    """Indices are named `<prefix>-<kind>`."""
