"""Seasons: peaks of the Fourier spectrum that the à-trous wavelet transform confirms."""

import math
from collections.abc import Sequence

import numpy as np

from logquake_detectors.arrays import Floats

_SPLINE = np.array([1, 4, 6, 4, 1]) / 16
_CHANCE = 1e-3
_WEAKEST = 0.1
"""Of the highest peak's magnitude."""


def detail_energies(series: Floats, scales: int) -> Floats:
    """The mean square of the detail at each scale. Scale j, from 0, holds periods of about 2**(j+1) to 2**(j+2)."""
    energies = []
    for scale in range(scales):
        step = 1 << scale
        padded = np.pad(series, 2 * step, mode="symmetric")
        smooth = np.sum([tap * padded[k * step : k * step + len(series)] for k, tap in enumerate(_SPLINE)], axis=0)
        energies.append(np.mean((series - smooth) ** 2))
        series = smooth
    return np.array(energies)


def find_seasons(series: Floats, calendar: Sequence[int] = ()) -> dict[int, float]:
    """At most two periods, in units, with weights that follow their magnitudes and sum to 1.

    The spectrum cannot tell a period from its neighbours, so one within a bin of a `calendar` period (the day, the
    week) is taken to be that; so is a harmonic of one that has a peak itself.
    """
    size = len(series)
    magnitude = np.abs(np.fft.rfft(series - series.mean()))
    if size < 8 or magnitude.max() < 1e-9:
        return {}
    # For noise, the power of a bin is exponential, with a mean that the median gives.
    floor = max(np.median(magnitude) * math.sqrt(math.log(size / _CHANCE) / math.log(2)), _WEAKEST * magnitude.max())
    peaks: dict[int, float] = {}
    for place in np.argsort(-magnitude, kind="stable").tolist():
        if place >= 2 and magnitude[place] > floor and magnitude[place] == magnitude[place - 1 : place + 2].max():
            period = next((p for p in calendar if abs(size / p - place) < 1), round(size / place))
            if 2 * period <= size and _confirmed(series, period):
                peaks.setdefault(period, float(magnitude[place]))
    whole = [period for period in calendar if period in peaks]
    own = [p for p in peaks if p in whole or not any(abs(w / p - round(w / p)) < 0.1 and p < w for w in whole)]
    chosen = own[:1] + [p for p in own[1:] if p in whole or p > 1.5 * own[0]][:1]
    return {period: peaks[period] / sum(peaks[p] for p in chosen) for period in sorted(chosen)}


def _confirmed(series: Floats, period: int) -> bool:
    """Whether the details near this period hold clearly more than white noise would leave there."""
    scale = max(round(math.log2(period) - 1.9), 0)
    if scale == 0:  # the finest scale is the yardstick, and cannot test itself
        return True
    impulse = np.zeros(16 << scale)
    impulse[len(impulse) // 2] = 1
    found, white = detail_energies(series, scale + 1), detail_energies(impulse, scale + 1)
    return bool(found[scale] / white[scale] > 2 * (found / white).min())
