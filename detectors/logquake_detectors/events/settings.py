"""How events are mined."""

from typing import Annotated, Literal

from pydantic import Field

from logquake_detectors.settings import HOUR, SECOND, Duration, Settings

Distance = Literal["l1", "l2", "unbiased_l2", "jensen_shannon", "hellinger"]


class PublishedSettings(Settings):
    """The parameters of "Learning Latent Events From Network Message Logs"; used when `method` is `published`."""

    alpha: float = Field(0.01, gt=0, lt=0.5)
    """The shortest episode, as a share of all messages."""
    delta: float = Field(0.1, gt=0)
    """The distance between the two sides of a split above which it is a change point."""
    eta: float = Field(0.1, gt=0, lt=1)
    """The share of an episode above which an event occurs in it."""
    distance: Distance = "l1"
    """How the two sides' mixes of templates are compared."""
    gap_unit: Duration = SECOND
    """The unit in which the difference of mean gaps between messages is added to the distance; `0` leaves it out."""
    inference: Literal["gibbs", "variational"] = "gibbs"
    """How LDA is fitted: collapsed Gibbs sampling, or scikit-learn's variational method."""
    events: Annotated[int, Field(ge=1, le=500)] | None = None
    """The number of kinds of event; otherwise chosen by cross-validated held-out likelihood."""


class EventSettings(Settings):
    """How events are mined."""

    method: Literal["calibrated", "published"] = "calibrated"
    """How history is mined. `calibrated` needs no parameter; `published` is CD-LDA as in its paper."""
    min_messages: int = Field(10, ge=3)
    """The fewest messages beyond the usual that make an event."""
    min_score: float = Field(40, ge=0, le=100)
    """The score from which an event also raises an alert."""
    warm_up: Duration = 6 * HOUR
    """How much log must have been seen before being new is in itself a reason for an alert."""
    published: PublishedSettings = PublishedSettings()
