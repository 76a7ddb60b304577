"""TriMine-F: each topic's activity, regressed on its own past at many time scales."""

from collections.abc import Sequence

import numpy as np

from logquake_detectors.arrays import Floats, Ints

COEFFICIENTS = 40
_MOST_ROWS = 700
_RIDGE = 0.003


def time_scales(activity: Floats, lengths: Ints) -> Floats:
    """Equation 3, by scale, topic and tick: the sum over the window of each length that ends with the tick."""
    sums = np.c_[np.zeros(len(activity)), activity.cumsum(axis=1)]
    stop = np.arange(1, activity.shape[1] + 1)
    scales: Floats = np.stack([sums[:, stop] - sums[:, np.maximum(0, stop - length)] for length in lengths])
    return scales


def terms(ticks: int, multi_scale: bool = True, seasons: Sequence[int] = ()) -> tuple[Ints, Ints]:
    """The window length and the lag of each term of Equation 5 or, on a single scale, Equation 4.

    The paper's windows double in length, so none of them sees the tick one season ago. `seasons` adds those ticks.
    """
    lengths = 2 ** np.arange(max(1, (ticks - 1).bit_length()) if multi_scale else 1)
    lags = np.arange(1, max(1, min(COEFFICIENTS, ticks // 2) // len(lengths)) + 1)
    seen = np.array([season for season in seasons if len(lags) < season <= 2 * ticks // 3], np.int64)
    return np.r_[np.repeat(lengths, len(lags)), np.ones_like(seen)], np.r_[np.tile(lags, len(lengths)), seen]


def extrapolate(activity: Floats, ahead: int, length: Ints, lag: Ints) -> Floats:
    """The next ticks, by topic, from a regression on the given `terms`.

    The fit is a ridge regression around the mean, and no forecast leaves the range of the past, so that feeding
    forecasts back for weeks cannot run away.
    """
    topics, ticks = activity.shape
    mean = activity.mean(axis=1, keepdims=True)
    centred = activity - mean
    rows = np.arange(max(int(lag.max()), ticks - _MOST_ROWS), ticks)
    lengths, scale = np.unique(length, return_inverse=True)
    means = time_scales(centred, lengths) / lengths[:, None, None]
    features = np.stack([means[h][:, rows[0] - i : ticks - i] for h, i in zip(scale, lag, strict=True)], axis=1)
    ridge = _RIDGE * (centred[:, rows] ** 2).sum(axis=1) + 1e-9
    gram = features @ features.transpose(0, 2, 1) + ridge[:, None, None] * np.eye(features.shape[1])
    weights = np.linalg.solve(gram, features @ centred[:, rows, None])[:, :, 0]

    # Each feature is a difference of two running sums, so a step costs the same at every scale.
    back, taps = np.r_[lag - 1, lag - 1 + length], np.c_[weights / length, -weights / length].T
    margin = int(back.max())
    sums = np.zeros((margin + ticks + ahead + 1, topics))
    sums[margin + 1 : margin + ticks + 1] = centred.cumsum(axis=1).T
    low, high = centred.min(axis=1), centred.max(axis=1)
    for now in range(margin + ticks, margin + ticks + ahead):
        sums[now + 1] = sums[now] + np.minimum(np.maximum((taps * sums[now - back]).sum(axis=0), low), high)
    future: Floats = np.maximum(0, np.diff(sums[margin + ticks :], axis=0).T + mean)
    return future
