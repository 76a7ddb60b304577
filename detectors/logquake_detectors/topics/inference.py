"""Two ways to share records out among topics: TriMine's Gibbs sampler, and its deterministic counterpart."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from logquake_detectors.arrays import Floats, Indices
from logquake_detectors.compiled import kernel
from logquake_detectors.topics.cells import Cells
from logquake_detectors.topics.model import PRIOR, Topics

Singles = NDArray[np.float32]
_OBJECT = 1


def gibbs(cells: Cells, shape: Sequence[int], topics: int, sweeps: int = 200, seed: int = 0) -> Topics:
    """Algorithm 1: collapsed Gibbs sampling from a random start. A sweep takes time in records times topics."""
    random = np.random.default_rng(seed)
    rows = np.repeat(_rows(cells, shape), cells.count, axis=0)
    assigned = random.integers(topics, size=len(rows), dtype=np.int32)
    table = np.zeros((sum(shape), topics))
    np.add.at(table, (rows, assigned[:, None]), 1)
    volumes = np.bincount(assigned, minlength=topics).astype(np.float64)
    for _ in range(sweeps):
        gibbs_sweep(rows, assigned, table, volumes, _prior_sums(shape), PRIOR, random.random(len(rows)))
    return Topics(tuple(np.split(table, np.cumsum(shape)[:-1])))


@kernel
def gibbs_sweep(
    rows: Indices, assigned: Indices, table: Floats, volumes: Floats, prior_sums: Floats, prior: float, draws: Floats
) -> None:
    """Draw each record's topic again by Equation 1. `table` stacks the modes, and `rows` points into it."""
    topics = len(volumes)
    odds = np.empty(topics)
    for record in range(len(rows)):
        topic = assigned[record]
        volumes[topic] -= 1
        for mode in range(rows.shape[1]):
            table[rows[record, mode], topic] -= 1
        running = 0.0
        for topic in range(topics):
            above = below = 1.0
            for mode in range(rows.shape[1]):
                above *= table[rows[record, mode], topic] + prior
            for prior_sum in prior_sums:
                below *= volumes[topic] + prior_sum
            running += above / below
            odds[topic] = running
        topic = 0
        while topic < topics - 1 and odds[topic] <= draws[record] * running:
            topic += 1
        assigned[record] = topic
        volumes[topic] += 1
        for mode in range(rows.shape[1]):
            table[rows[record, mode], topic] += 1


def refine(cells: Cells, start: Topics, sweeps: int) -> Topics:
    """Equation 1 with each cell split among topics by its odds in place of draws (collapsed variational Bayes).

    A sweep takes time in cells times topics, whatever their counts.
    """
    shape = [len(table) for table in start.tables]
    rows, weights = _rows(cells, shape), cells.count / cells.quantum
    shares = np.zeros((len(cells), len(start)), np.float32)
    table = np.zeros((sum(shape), len(start)))
    source = _stacked(start.tables) / start.quantum
    for _ in range(sweeps + 1):
        volumes = source[: shape[0]].sum(axis=0)
        scales = 1 / np.prod(volumes + _prior_sums(shape)[:, None], axis=0)
        share_sweep(rows, weights, shares, source, table, scales, PRIOR)
        source = table
    return Topics(tuple(np.split(np.maximum(table, 0) * cells.quantum, np.cumsum(shape)[:-1])), cells.quantum)


@kernel
def share_sweep(
    rows: Indices, weights: Floats, shares: Singles, source: Floats, table: Floats, scales: Floats, prior: float
) -> None:
    """Split each cell by the counts in `source`, less one record of its own, and keep `table` in step."""
    topics = len(scales)
    odds = np.empty(topics)
    for cell in range(len(rows)):
        weight = weights[cell]
        own = min(weight, 1.0)
        for topic in range(topics):
            odds[topic] = scales[topic]
        for mode in range(rows.shape[1]):
            row = rows[cell, mode]
            for topic in range(topics):
                odds[topic] *= source[row, topic] - own * shares[cell, topic] + prior
        whole = 0.0
        for topic in range(topics):
            whole += odds[topic]
        inverse = 1 / whole
        for topic in range(topics):
            share = np.float32(odds[topic] * inverse + 1e-20)  # never so small that arithmetic slows down
            odds[topic] = weight * (np.float64(share) - shares[cell, topic])
            shares[cell, topic] = share
        for mode in range(rows.shape[1]):
            row = rows[cell, mode]
            for topic in range(topics):
                table[row, topic] += odds[topic]


def fold_in(cells: Cells, topics: Topics, ticks: int, sweeps: int = 5) -> Topics:
    """The same objects and actors, with the activity that explains these cells. No tick affects another."""
    shape = [ticks, *(len(table) for table in topics.tables[1:])]
    rows, weights = _rows(cells, shape), cells.count / cells.quantum
    fixed = [topics.members(mode) for mode in range(1, len(shape))]
    activity = np.ones((ticks, 1)) * (topics.volumes + 1)
    for _ in range(sweeps):
        table = np.zeros((sum(shape), len(topics)))
        shares = np.zeros((len(cells), len(topics)), np.float32)
        share_sweep(rows, weights, shares, _stacked([activity + PRIOR, *fixed]), table, np.ones(len(topics)), 0.0)
        activity = table[:ticks]
    return Topics((activity * cells.quantum, *topics.tables[1:]), topics.quantum)


def _stacked(tables: Sequence[Floats]) -> Floats:
    return np.ascontiguousarray(np.concatenate(tables))  # another memory order would be compiled again


def _rows(cells: Cells, shape: Sequence[int]) -> Indices:
    return np.ascontiguousarray(cells.index.T + np.cumsum([0, *shape[:-1]]), np.int32)


def _prior_sums(shape: Sequence[int]) -> Floats:
    """The denominators' priors. The object's denominator is the same for every topic, so it drops out."""
    return PRIOR * np.delete(np.array(shape, np.float64), _OBJECT)
