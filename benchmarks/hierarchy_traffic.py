"""Simulated calls on a regular tree, with a daily and a weekly season and unequal branches."""

import itertools

import numpy as np

from logquake_detectors.arrays import Floats, Ints
from logquake_detectors.counts import Counts
from logquake_detectors.hierarchy.tree import Tree
from logquake_detectors.settings import MINUTE

UNIT = 15 * MINUTE
PER_DAY, PER_WEEK = 96, 672


class Traffic:
    def __init__(self, degrees: tuple[int, ...], peak: float) -> None:
        """`peak` is the number of calls in the busiest unit."""
        rng = np.random.default_rng(0)
        self.paths = list(itertools.product(*([str(n) for n in range(degree)] for degree in degrees)))
        self.tree = Tree([""], 1 << 30)
        leaves = self.tree.admit(("", *path) for path in self.paths)
        self.lineages = np.array([self.tree.lineage(leaf) for leaf in leaves])
        weights = np.ones(1)
        for degree in degrees:
            weights = np.repeat(weights, degree) * rng.lognormal(0, 0.8, len(weights) * degree)
        self._shares, self._peak = np.cumsum(weights) / weights.sum(), peak
        self.spikes: dict[int, tuple[int, int]] = {}
        """By unit: a node, and how many more calls come from below it."""

    def calls(self, unit: int) -> Ints:
        """The leaf of each call."""
        rng = np.random.default_rng([1, unit])
        daily = 0.52 - 0.48 * np.cos(2 * np.pi * (unit / PER_DAY - 4 / 24))
        weekly = 0.6 if (unit // PER_DAY + 3) % 7 >= 5 else 1
        leaves = np.searchsorted(self._shares, np.sort(rng.random(rng.poisson(self._peak * daily * weekly))))
        if unit in self.spikes:
            node, more = self.spikes[unit]
            leaves = np.append(leaves, rng.choice(np.flatnonzero((self.lineages == node).any(axis=1)), more))
        return leaves

    def totals(self, unit: int) -> Floats:
        return np.bincount(self.lineages[self.calls(unit)].ravel(), minlength=len(self.tree)).astype(np.float64)

    def counts(self, first: int, last: int) -> Counts:
        parts = []
        for unit in range(first, last):
            leaves = self.calls(unit)
            parts.append(
                Counts.of(unit * UNIT + np.random.default_rng(unit).integers(UNIT, size=len(leaves)), None, leaves)
            )
        return Counts.join(parts)
