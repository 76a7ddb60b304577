"""How counts in a hierarchy are judged."""

from typing import Literal

from pydantic import Field

from logquake_detectors.settings import DAY, WEEK, Duration, Settings

SplitRule = Literal["uniform", "last_unit", "history", "ewma"]


class TiresiasSettings(Settings):
    """The published method; read only with `method: ada` or `method: sta`."""

    heavy: float = Field(10, gt=0)
    """A node is a heavy hitter when it has this many messages in a unit, not counting heavy hitters below it."""
    ratio: float = Field(2.8, ge=1)
    """A spike is more than this many times the forecast."""
    difference: float = Field(8, ge=0)
    """A spike is also more than this many messages above the forecast."""
    split: SplitRule = "history"
    """How ADA shares a series among children: equally, or by their last unit, whole history or smoothed weight."""
    reference_levels: int = Field(2, ge=0)
    """ADA keeps the exact series of every node in this many levels below the root."""
    warm_up: Duration = Field(2 * WEEK, gt=0)
    """How much history to gather before seasons and smoothing are fitted. A season must fit into it twice."""
    history: Duration = Field(12 * WEEK, gt=0)
    """The length of each series."""
    steps: int = Field(1, ge=1, le=60)
    """How often to judge per unit: with 15 and a unit of 15m, the last 15 minutes are judged every minute."""


class AnomalySettings(Settings):
    """How counts in a hierarchy are judged."""

    method: Literal["auto", "ada", "sta"] = "auto"
    """`auto` learns each node's seasons and noise, and finds spikes and drops. `ada` and `sta` are Tiresias as
    published, which finds spikes only."""
    direction: Literal["both", "spikes", "drops"] = "both"
    """Which alerts are wanted. The others are still written, marked as suppressed, and page nobody."""
    false_alert_every: Duration = Field(90 * DAY, gt=0)
    """How seldom chance alone may raise an alert, over all nodes together. A shorter time finds smaller changes."""
    min_difference: float = Field(8, ge=1)
    """A count must differ from the expected one by at least this many messages."""
    min_ratio: float = Field(1.3, gt=1)
    """A count must be at least this many times above, or below, the expected one."""
    settle: Duration = Field(DAY, gt=0)
    """A change that lasts this long, and at least six units, becomes the new normal and its alert is resolved."""
    max_nodes: int = Field(50_000, ge=10, le=2_000_000)
    """The most nodes, over all hierarchies. Messages from further ones count at their nearest known ancestor."""
    tiresias: TiresiasSettings = TiresiasSettings()
