"""The small record that is saved with a job's lease, and can be read without its state."""

from dataclasses import dataclass, field
from typing import Any

from logquake.cluster.failures import NewerFormat
from logquake.connector.walk import STATE_FORMAT


@dataclass
class Head:
    version: int = STATE_FORMAT
    since: int | None = None
    """The first message seen."""
    goal: int | None = None
    """Where history ends, while it is being gathered."""
    position: int | None = None
    """All before this has been read."""
    intent: int | None = None
    """The end of the window whose documents are being written. After a crash that very window is repeated."""
    outbox: dict[str, Any] | None = None
    refit: str | None = None
    open_alerts: int = 0
    stages: dict[str, Any] = field(default_factory=dict)
    error: str | None = None

    @classmethod
    def of(cls, job: str, saved: dict[str, Any]) -> "Head":
        if saved.get("version", STATE_FORMAT) > STATE_FORMAT:
            raise NewerFormat(f"The position of job {job}", saved["version"], STATE_FORMAT)
        return cls(**saved)
