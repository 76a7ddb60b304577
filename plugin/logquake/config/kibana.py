"""Where Kibana is."""

from logquake_detectors.settings import Settings


class KibanaSettings(Settings):
    """Where Kibana is."""
