"""Screening: which types, at which times, are far above what is usual. All other rows are background."""

import math
from dataclasses import dataclass

import numpy as np

from logquake_detectors.arrays import Bools, Floats, Indices, Ints
from logquake_detectors.compiled import lean_kernel
from logquake_detectors.events.baseline import TOLERANCE, Baseline
from logquake_detectors.events.cells import Cells

SCALES = (1, 4, 16)
"""Bins, in grains. A window is two neighbouring bins."""
REACH = 2 * SCALES[-1]

_REFERENCES = 15
_FEWEST_REFERENCES = 5


@dataclass(frozen=True)
class Level:
    """How busy the log is as a whole, grain by grain, as a multiple of the usual."""

    first: int
    running: Floats

    @classmethod
    def of(cls, cells: Cells, baseline: Baseline, first: int, end: int) -> "Level":
        """The median over the commonest types, so that a surge in some of them does not count."""
        common = np.flatnonzero(baseline.common)
        references = common[np.argsort(-baseline.rate[common], kind="stable")[:_REFERENCES]]
        grains = end - first
        if len(references) < _FEWEST_REFERENCES:
            return cls(first, np.arange(grains + 1.0))
        column = np.full(len(baseline.rate), -1, np.int8)
        column[references] = np.arange(len(references))
        columns = column[baseline.index(cells.type)]
        keep = np.flatnonzero(columns >= 0)
        running = np.zeros((grains + 1, len(references)))
        running[cells.bin[keep] - first + 1, columns[keep]] = cells.count[keep]
        running = running.cumsum(axis=0)
        # Smooth over just enough grains for a typical reference to have twenty clumps.
        half = int(10 * np.median(baseline.dispersion[references] / baseline.rate[references]))
        low, high = np.maximum(np.arange(grains) - half, 0), np.minimum(np.arange(grains) + half + 1, grains)
        ratios = (running[high] - running[low] + 1) / ((high - low)[:, None] * baseline.rate[references] + 1)
        return cls(first, np.r_[0, np.median(ratios, axis=1).cumsum()])

    def exposure(self, first: Ints, end: Ints) -> Floats:
        """How many usual grains' worth of traffic lie in each span."""
        last = len(self.running) - 1
        return self.running[np.clip(end - self.first, 0, last)] - self.running[np.clip(first - self.first, 0, last)]


def surprise(count: Floats, mean: Floats, dispersion: Floats) -> Floats:
    """About -log P(N >= count) for a negative binomial N with variance `dispersion * mean`; 0 at or below the mean."""
    spread = np.maximum(dispersion, 1.001)
    shape, odds = mean / (spread - 1), 1 - 1 / spread
    log_mass = _log_gamma(count + shape) - _log_gamma(shape) - _log_gamma(count + 1) + count * np.log(odds)
    # Beyond the mean the masses fall at least geometrically, which bounds the tail.
    decay = np.minimum(odds * np.maximum(1, (count + shape) / (count + 1)), 1 - 1e-12)
    tail = log_mass - shape * np.log(spread) - np.log1p(-decay)
    return np.where(count > mean, np.maximum(0, -tail), 0.0)


def _log_gamma(values: Floats) -> Floats:
    """SciPy takes longer to import than a small file takes to mine."""
    found = np.array(values, np.float64, order="C")
    _to_log_gamma(found.reshape(-1))
    return found


@lean_kernel
def _to_log_gamma(values: Floats) -> None:
    for at in range(len(values)):
        values[at] = math.lgamma(values[at]) if values[at] > 0 else math.inf


def threshold(baseline: Baseline) -> float:
    """The surprise that chance reaches, in any type, about once in four million grains."""
    return float(np.log(max(30, len(baseline.rate)) * 4e6))


def ordinary(baseline: Baseline, types: Indices, grains: float, exposure: Floats | float) -> Floats:
    """The highest count that is still ordinary; `types` are indices into the baseline."""
    return np.maximum(baseline.ceiling[types] * grains, TOLERANCE * baseline.rate[types] * exposure)


def find_surges(cells: Cells, baseline: Baseline, level: Level) -> Bools:
    """Marks the cells that lie in a window where their type, or the variety of rare types, is surprising."""
    marked = np.zeros(len(cells), np.bool_)
    if not len(cells):
        return marked
    kinds, origin = int(cells.type.max()) + 1, int(cells.bin[0])
    coarse, previous = cells, 1
    for scale in SCALES:
        coarse, previous = coarse if scale == 1 else coarse.coarser(scale // previous), scale
        bins = np.arange(origin // scale, int(coarse.bin[-1]) + 1)
        exposure = level.exposure((bins - 1) * scale, (bins + 1) * scale)
        hits = coarse.take(_surprising(coarse, baseline, 2 * scale, exposure))
        keys = (hits.bin - bins[0] + 1) * kinds + hits.type
        if len(keys):
            involved = np.zeros(kinds, np.bool_)
            involved[hits.type] = True
            at = np.flatnonzero(involved[cells.type] & ~marked)
            own = (cells.bin[at] // scale - bins[0] + 1) * kinds + cells.type[at]
            marked[at] = np.isin(own, np.r_[keys, keys - kinds])
        if scale == 1:
            marked |= _among_many_rare(cells, baseline, exposure)
    return marked


def _surprising(cells: Cells, baseline: Baseline, grains: int, exposure: Floats) -> Ints:
    counts = cells.count + cells.before
    least = np.maximum(2, baseline.ceiling * grains + 3 * np.sqrt(baseline.ceiling * grains * baseline.dispersion))
    at = np.flatnonzero(counts > least[baseline.index(cells.type)])
    types = baseline.index(cells.type[at])
    limit = ordinary(baseline, types, grains, exposure[cells.bin[at] - cells.bin[0]])
    return at[surprise(counts[at], limit, baseline.dispersion[types]) > threshold(baseline)]


def _among_many_rare(cells: Cells, baseline: Baseline, exposure: Floats) -> Bools:
    """A restart or a crash dump prints many rare lines once each, and none of them is surprising alone."""
    rare = ~baseline.common[baseline.index(cells.type)]
    bins = cells.bin[rare] - cells.bin[0]
    variety = np.bincount(bins[cells.before[rare] == 0], minlength=len(exposure)).astype(float)
    variety[1:] += np.bincount(bins, minlength=len(exposure))[:-1]
    usual = float(baseline.rate[~baseline.common].sum() + 10 * baseline.rate[-1])
    at = np.flatnonzero(variety >= 5)
    limit = TOLERANCE * usual * np.maximum(2, exposure[at])
    busy = np.zeros(len(exposure) + 1, np.bool_)
    busy[at] = surprise(variety[at], limit, np.ones(len(at))) > threshold(baseline)
    rare[rare] = busy[bins] | busy[bins + 1]
    return rare
