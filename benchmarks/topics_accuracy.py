"""Two weeks in and two weeks out, in two-hour ticks, on real records. Part of benchmarks.topics."""

from collections import defaultdict

import numpy as np
import polars as pl

from logquake_detectors.settings import HOUR
from logquake_detectors.topics.forecaster import Forecaster
from logquake_detectors.topics.history import Column, History
from logquake_detectors.topics.settings import ForecastSettings

TICK, WEEK, TRAINED = 2 * HOUR, 84, 168
METHODS = ("backtest", "topics", "trimine_seasonal", "trimine", "trimine_single")


def real_records(data, flights):
    """Frames of `time`, `count` and, where there are any, `object` and `actor`."""

    def when(column, form):
        return pl.col(column).str.to_datetime(form).dt.epoch("ms")

    def read(path, time, count=None, **fields):
        named = {name: pl.col(column).cast(pl.String) for name, column in fields.items()}
        count = pl.col(count) if count else pl.lit(1, pl.Int64)
        return pl.read_csv(path, null_values="NA").select(time=time, count=count, **named).sort("time")

    if data:
        trip, plain = when("time", "%Y-%m-%dT%H:%M:%S%z"), "%Y-%m-%d %H:%M:%S"
        yield "Bike trips", read(data / "bikeshare/trips.csv.gz", trip, object="origin", actor="destination")
        alarm = pl.col("start_timestamp") * 1_000
        yield "Wireless alarms", read(data / "alarms/wireless.csv.gz", alarm, object="alarm_id", actor="device_id")
        yield "Taxi passengers", read(data / "counts/nyc_taxi.csv", when("timestamp", plain), "value")
        yield "Web requests", read(data / "counts/nasa-1995.csv.gz", when("minute", plain), "count")
    if flights:
        departure = when("time_hour", "%Y-%m-%dT%H:%M:%SZ") + pl.col("minute") * 60_000
        yield "Flights", read(flights, departure, object="carrier", actor="dest")


def autoregression(series, ahead, order=40):
    """Each series on its own last 40 values, by ridge regression, with forecasts kept within its past range."""
    future = np.empty((len(series), ahead))
    for first in range(0, len(series), 500):
        part = series[first : first + 500].astype(np.float64)
        mean = part.mean(axis=1, keepdims=True)
        part -= mean
        lagged = np.ascontiguousarray(np.lib.stride_tricks.sliding_window_view(part, order + 1, axis=1))
        gram = lagged.transpose(0, 2, 1) @ lagged
        ridge = (0.003 * gram[:, -1:, -1:] + 1e-9) * np.eye(order)
        weights = np.linalg.solve(gram[:, :-1, :-1] + ridge, gram[:, :-1, -1:])[:, :, 0]
        values, low, high = np.c_[part[:, -order:], np.zeros((len(part), ahead))], part.min(axis=1), part.max(axis=1)
        for step in range(ahead):
            values[:, order + step] = np.clip((weights * values[:, step : step + order]).sum(axis=1), low, high)
        future[first : first + 500] = np.maximum(0, values[:, order:] + mean)
    return future


def accuracy(name, records, starts):
    first, last = records["time"].min() // TICK + 1, records["time"].max() // TICK - 2 * TRAINED
    ratios, coverage, perplexity = defaultdict(lambda: defaultdict(list)), defaultdict(list), []
    for start in np.linspace(first, last, starts).astype(int).tolist():
        rows = records.with_columns(tick=pl.col("time") // TICK - start)
        rows = rows.filter(pl.col("tick").is_between(0, 2 * TRAINED - 1))
        past = _past(rows.filter(pl.col("tick") < TRAINED), start)
        if len(past.ticks) < TRAINED:  # it starts in a silence
            continue
        forecasters = {m: Forecaster(past, ForecastSettings(horizon="14d", method=m), "UTC") for m in METHODS}
        perplexity.append(forecasters["backtest"].perplexity()[1])
        for kind, (counts, values) in _series(rows, past).items():
            history, future = counts[:, :TRAINED], counts[:, TRAINED:]
            bands = {method: forecaster.forecast(history, values) for method, forecaster in forecasters.items()}
            forecasts = {method: np.array([band.expected for band in found]) for method, found in bands.items()}
            forecasts["autoregression"] = autoregression(history, TRAINED)
            forecasts["last week"] = np.tile(history[:, WEEK:], 2)
            baseline = ((np.tile(history.reshape(-1, 2, WEEK).mean(axis=1), 2) - future) ** 2).mean()
            for method, forecast in forecasts.items():
                ratios[kind][method].append(np.sqrt(((forecast - future) ** 2).mean() / baseline))
            inside = [(b.lower <= row) & (row <= b.upper) for b, row in zip(bands["backtest"], future, strict=True)]
            coverage[kind].append(np.mean(inside))
    print(f"{name}, {len(perplexity)} starts: mean RMSE as a share of the same-slot mean's")
    for kind, by_method in ratios.items():
        figures = ", ".join(f"{method} {np.mean(values):.2f}" for method, values in by_method.items())
        held = coverage[kind]
        print(f"  {kind}: {figures}; band holds {np.mean(held):.3f} ({min(held):.3f} to {max(held):.3f})")


def _past(rows, start):
    columns = []
    for field in rows.columns[2:-1]:
        names, keys = np.unique(rows[field].to_numpy().astype(str), return_inverse=True)
        columns.append(Column(keys.astype(np.int32), names.tolist().__getitem__))
    history, end = History(ForecastSettings(), TICK, len(columns)), (start + TRAINED) * TICK
    history.add((rows["tick"].to_numpy() + start) * TICK, columns, rows["count"].to_numpy(), end)
    return history.snapshot(end)()


def _series(rows, past):
    """By kind, the four weeks of each series that occurs in the first two, and whose it is."""
    tick, count = rows["tick"].to_numpy(), rows["count"].to_numpy()
    series = {"total": (np.bincount(tick, count, 2 * TRAINED)[None], {})}
    if len(past.shape) > 1:
        counts = np.zeros((past.shape[1] + 1, past.shape[2] + 1, 2 * TRAINED))
        numbers = [{name: number for number, name in enumerate(names)} for names in past.names]
        objects, actors = ([numbers[m].get(name, -1) for name in rows[f]] for m, f in ((1, "object"), (2, "actor")))
        np.add.at(counts, (objects, actors, tick), count)
        series["actors"] = counts.sum(axis=0)[:-1], {2: range(past.shape[2])}
        objects, actors = np.nonzero(counts[:, :, :TRAINED].any(axis=2))
        series["pairs"] = counts[objects, actors], {1: objects, 2: actors}
    return series
