"""Additive Holt-Winters with any number of seasons. Its state is a vector that is linear in the series, so the state
of a sum of series is the sum of their states."""

from dataclasses import dataclass, replace

import numpy as np

from logquake_detectors.arrays import Floats, Ints
from logquake_detectors.compiled import kernel

LEVEL, TREND, PREVIOUS, SEASONS = range(4)
"""Places in a state: PREVIOUS is the forecast of the last unit taken in, and the seasonal factors come last."""


@dataclass(frozen=True)
class HoltWinters:
    """States and series are rows. A unit's `position` counts units by the local clock, and picks its factors."""

    periods: tuple[int, ...]
    weights: tuple[float, ...]
    """How the seasonal factors are mixed; they sum to 1."""
    cycle: int
    """The longest period; without seasons, the span over which the first trend is measured."""
    smoothing: tuple[float, ...] = (0.1, 0.0, 0.1)
    """Of the level, the trend and the seasons."""

    @property
    def size(self) -> int:
        return SEASONS + sum(self.periods)

    def state(self, series: Floats, positions: Ints, cycles: int = 2) -> Floats:
        """Start from the first cycles, and take in the rest."""
        span = cycles * self.cycle
        states = self._start(series[:, :span], positions[:span])
        self.update(states, series[:, span:], positions[span:])
        return states

    def forecast(self, states: Floats, position: int, rows: Ints) -> Floats:
        factors = states[rows[:, None], self._places(np.array([position]))[0]]
        return np.asarray(states[rows, LEVEL] + states[rows, TREND] + factors @ np.array(self.weights))

    def update(self, states: Floats, series: Floats, positions: Ints) -> float:
        """Take in more units, in place. Returns the sum of the squared errors of their forecasts."""
        weights = np.array(self.weights, np.float64)
        return _smooth(states, np.ascontiguousarray(series), self._places(positions), weights, *self.smoothing)

    def fitted(self, series: Floats, positions: Ints) -> "HoltWinters":
        """With the smoothing of least squared error, measured on the units that the start did not see."""
        from scipy.optimize import minimize

        first = self._start(series[:, : self.cycle], positions[: self.cycle])
        scale = float(np.square(series).sum()) or 1.0

        def error(smoothing: Floats) -> float:
            model = replace(self, smoothing=tuple(map(float, smoothing)))
            return float(
                np.log(model.update(first.copy(), series[:, self.cycle :], positions[self.cycle :]) / scale + 1e-12)
            )

        tries = [minimize(error, (level, 0.0, 0.2), bounds=[(0, 1)] * 3) for level in (0.02, 0.5)]
        return replace(self, smoothing=tuple(map(float, min(tries, key=lambda found: found.fun).x)))

    def _start(self, series: Floats, positions: Ints) -> Floats:
        states = np.zeros((len(series), self.size))
        level = series.mean(axis=1)
        states[:, LEVEL] = states[:, PREVIOUS] = level
        if series.shape[1] > self.cycle:
            states[:, TREND] = (
                series[:, self.cycle :].mean(axis=1) - series[:, : self.cycle].mean(axis=1)
            ) / self.cycle
        for places in self._places(positions).T:
            visits = np.maximum(np.bincount(places, minlength=self.size), 1)
            for state, values, mean in zip(states, series, level, strict=True):
                state += np.bincount(places, values - mean, self.size) / visits
        return states

    def _places(self, positions: Ints) -> Ints:
        periods = np.array(self.periods, np.int64)
        return np.asarray(SEASONS + np.cumsum(periods) - periods + positions[:, None] % periods)


@kernel
def _smooth(
    states: Floats, series: Floats, places: Ints, weights: Floats, alpha: float, beta: float, gamma: float
) -> float:
    squares = 0.0
    for row in range(len(series)):
        state = states[row]
        for unit in range(series.shape[1]):
            value, season = series[row, unit], 0.0
            for k in range(len(weights)):
                season += weights[k] * state[places[unit, k]]
            before = state[LEVEL]
            state[PREVIOUS] = before + state[TREND] + season
            squares += min((value - state[PREVIOUS]) ** 2, 1e100)
            state[LEVEL] = alpha * (value - season) + (1 - alpha) * (before + state[TREND])
            state[TREND] = beta * (state[LEVEL] - before) + (1 - beta) * state[TREND]
            for k in range(len(weights)):
                state[places[unit, k]] = gamma * (value - state[LEVEL]) + (1 - gamma) * state[places[unit, k]]
    return squares
