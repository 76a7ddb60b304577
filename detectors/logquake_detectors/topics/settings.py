"""How topics are fitted and counts forecast."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from logquake_detectors.settings import DAY, HOUR, MINUTE, WEEK, Duration, Settings

Method = Literal["backtest", "topics", "trimine", "trimine_single", "trimine_seasonal", "same_slot", "last_season"]


def _span(duration: int) -> int:
    if not MINUTE <= duration <= 731 * DAY:
        raise ValueError("must be between 1m and 731d")
    return duration


Span = Annotated[Duration, AfterValidator(_span)]


class ForecastSettings(Settings):
    """How topics are fitted and counts forecast."""

    horizon: Span = DAY
    """How far ahead to forecast. It takes history of three quarters of this, and at least two days."""
    refit: Span = 6 * HOUR
    """How often the connector fits topics and forecasts again, from stored counts."""
    history: Span = 6 * WEEK
    """How much history is kept and fitted. It is raised to twice the horizon and to 60 units, and cut to 40,320
    units."""
    margins: int | None = Field(default=None, ge=0, le=2_000)
    """How many objects and actors get `forecasts` documents beside the total, heaviest first. By default, as many as
    fit in 5,000 documents a day, up to 500. One refit never writes more than 100,000."""
    topics: int | None = Field(default=None, ge=1, le=100)
    """The number of topics. By default it is chosen on held-out records, up to 30."""
    inference: Literal["counts", "gibbs"] = "counts"
    """`gibbs` is TriMine's collapsed Gibbs sampler, which draws a topic for each record. `counts` is its
    deterministic counterpart, which shares out each distinct count."""
    method: Method = "backtest"
    """`backtest` blends forecasters by their error on held-out history. The others use one alone: `topics` (each
    topic's seasonal profile), `trimine` (TriMine-F), `trimine_single` (on one time scale), `trimine_seasonal` (with
    the counts a day and a week before), `same_slot` (the mean at this time of the week) and `last_season`
    (last week's value)."""
