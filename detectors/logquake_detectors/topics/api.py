"""Topics and forecasts from plain sequences."""

from collections.abc import Mapping, Sequence
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import ArrayLike

from logquake_detectors.arrays import Ints
from logquake_detectors.settings import DAY, format_duration, parse_duration
from logquake_detectors.topics.forecaster import Band, Forecaster, ticks_needed
from logquake_detectors.topics.history import Column, History
from logquake_detectors.topics.settings import ForecastSettings

__all__ = ["Band", "Forecast", "forecast_counts"]


class Forecast:
    """What `forecast_counts` returns."""

    def __init__(self, forecaster: Forecaster, fields: Sequence[str]) -> None:
        self._forecaster, self._fields = forecaster, list(fields)
        self.times: Ints = np.array(forecaster.ticks, np.int64) * forecaster.past.unit
        """The start of each future unit, in milliseconds since the epoch."""

    def of(self, object: str | None = None, actor: str | None = None) -> Band:
        """The counts of a pair, of one object, of one actor or, with neither, of everything."""
        fixed = {}
        for field, name in (("object", object), ("actor", actor)):
            if name is not None:
                mode = self._fields.index(field) + 1 if field in self._fields else 0
                if str(name) not in self._forecaster.past.names[mode]:
                    raise ValueError(f"the history holds no {field} {name!r}")
                fixed[mode] = self._forecaster.past.names[mode].index(str(name))
        return self._forecaster.of(fixed)


def forecast_counts(
    times: ArrayLike,
    objects: ArrayLike | None = None,
    actors: ArrayLike | None = None,
    *,
    counts: ArrayLike | None = None,
    unit: str = "1h",
    timezone: str = "UTC",
    settings: Mapping[str, object] | None = None,
) -> Forecast:
    """Forecast how often each actor will act on each object, from the unit after the last record on.

    The method is that of "Fast Mining and Forecasting of Complex Time-Stamped Events" (TriMine), blended with
    seasonal forecasters by backtest. `times` are milliseconds since the epoch or `datetime64`, in any order. Objects
    and actors are compared as text. Raises ValueError when the history is too short, and says how much is needed.

    A week in which `web` logs 60 logins an hour by day and 6 by night, and `db` one backup at 02:00:

    >>> rows = [(hour, "login", "web", 60 if 8 <= hour % 24 < 20 else 6) for hour in range(168)]
    >>> rows += [(hour, "backup", "db", 1) for hour in range(2, 168, 24)]
    >>> hours, objects, actors, counts = zip(*rows)
    >>> forecast = forecast_counts([hour * 3_600_000 for hour in hours], objects, actors, counts=counts)
    >>> forecast.of(actor="web").expected[6:10].round().tolist()
    [6.0, 6.0, 60.0, 60.0]
    >>> forecast.of("backup", "db").expected[:4].round().tolist()
    [0.0, 0.0, 1.0, 0.0]
    """
    chosen, tick = ForecastSettings.model_validate(settings or {}), parse_duration(unit)
    if tick <= 0 or (DAY % tick and tick % DAY):
        raise ValueError("unit must divide a day (such as 5m, 15m or 2h) or be whole days")
    try:
        ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{timezone!r} is not a time zone; use a name such as UTC or Europe/Berlin") from None
    given = np.asarray(times)
    if (given != given).any():
        raise ValueError("times must not be NaN or NaT")
    moments = (given.astype("datetime64[ms]") if given.dtype.kind == "M" else given).astype(np.int64)
    weights = np.ones(moments.shape, np.int64) if counts is None else np.asarray(counts, np.int64)
    named = {"object": objects, "actor": actors}
    fields = {field: np.asarray(values, np.str_) for field, values in named.items() if values is not None}
    if moments.ndim != 1 or any(values.shape != moments.shape for values in (weights, *fields.values())):
        raise ValueError("times, objects, actors and counts must be flat and have the same length")
    if (weights < 0).any():
        raise ValueError("counts must not be negative")

    order = np.argsort(moments, kind="stable")
    columns = []
    for values in fields.values():
        names, rows = np.unique(values, return_inverse=True)
        columns.append(Column(rows[order].astype(np.int32), names.tolist().__getitem__))
    history = History(chosen, tick, len(columns))
    if len(order):
        history.add(moments[order], columns, weights[order], (int(moments.max()) // tick + 1) * tick)
    have, needed = len(history.ticks()), ticks_needed(tick, chosen.horizon)
    if have < needed:
        raise ValueError(
            f"a forecast of {format_duration(chosen.horizon)} needs {needed:,} units of {unit} as history, and "
            + (f"there are {have:,}" if needed <= history.kept else f"a fit takes {history.kept:,}; use a longer unit")
        )
    return Forecast(Forecaster(history.snapshot()(), chosen, timezone), list(fields))
