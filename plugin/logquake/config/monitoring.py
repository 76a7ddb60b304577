"""Metrics, health routes and logs of the connector."""

from logquake_detectors.settings import Settings


class Monitoring(Settings):
    """Metrics, health routes and logs of the connector."""
