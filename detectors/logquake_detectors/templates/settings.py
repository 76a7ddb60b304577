"""How raw text becomes templates."""

from logquake_detectors.settings import Settings


class TemplateSettings(Settings):
    """How raw text becomes templates."""
