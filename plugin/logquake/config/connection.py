"""Where the cluster is, and how to sign in."""

from logquake_detectors.settings import Settings


class Connection(Settings):
    """Where the cluster is, and how to sign in."""

    url: str | None = None
