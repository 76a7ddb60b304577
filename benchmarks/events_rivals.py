"""The two rivals in "Learning Latent Events From Network Message Logs", built from its description."""

import numba
import numpy as np
from scipy.special import betaln

from logquake_detectors.counts import Counts
from logquake_detectors.events.episodes import Mix
from logquake_detectors.settings import MINUTE


def beta_times(rows: Counts, events: int, sweeps: int = 100):
    """Algorithm B: each event has a mix of types and a beta distribution of times. Signatures and their spans.

    Gibbs sampling with uniform priors; the beta distributions are fitted by moments after each sweep.
    """
    rng = np.random.default_rng(0)
    length = rows.time[-1] - rows.time[0] + 2
    when = (rows.time - rows.time[0] + 1) / length
    assigned = np.minimum((when * events).astype(np.int64), events - 1)
    table = np.zeros((events, rows.type.max() + 1))
    np.add.at(table, (assigned, rows.type), 1)
    for _ in range(sweeps):
        size = np.bincount(assigned, minlength=events) + 2
        mean = (np.bincount(assigned, when, events) + 1) / size
        variance = (np.bincount(assigned, (when - mean[assigned]) ** 2, events) + 1e-4) / size
        scale = np.maximum(mean * (1 - mean) / variance - 1, 0.1)
        a, b = mean * scale, (1 - mean) * scale
        density = np.exp(np.outer(np.log(when), a - 1) + np.outer(np.log1p(-when), b - 1) - betaln(a, b))
        _sweep(rows.type, assigned, table, density, rng.random(len(when)))
    used = [event for event in range(events) if table[event].any()]
    signatures = [Mix.of(np.arange(table.shape[1], dtype=np.int32), table[event]) for event in used]
    edges = (np.quantile(rows.time[assigned == event], (0.01, 0.99)) for event in used)
    return signatures, [(number, int(start), int(end)) for number, (start, end) in enumerate(edges)]


@numba.njit
def _sweep(types, assigned, table, density, draws):
    sizes, running = table.sum(axis=1), np.empty(len(table))
    for row in range(len(types)):
        table[assigned[row], types[row]] -= 1
        sizes[assigned[row]] -= 1
        total = 0.0
        for event in range(len(table)):
            share = (table[event, types[row]] + 1) / (sizes[event] + table.shape[1])
            total += (sizes[event] + 1) * share * density[row, event]
            running[event] = total
        assigned[row] = min(np.searchsorted(running, draws[row] * total), len(table) - 1)
        table[assigned[row], types[row]] += 1
        sizes[assigned[row]] += 1


def cliques(rows: Counts, slot: int = MINUTE, farthest: float = 0.6) -> list[Mix]:
    """Algorithm C: cliques of types that share their time slots. It gives sets, here weighted by the types' counts."""
    totals = np.bincount(rows.type)
    present = np.zeros((len(totals), (rows.time[-1] - rows.time[0]) // slot + 1))
    present[rows.type, (rows.time - rows.time[0]) // slot] = 1
    both = present @ present.T
    either = both.diagonal()[:, None] + both.diagonal() - both
    common = np.flatnonzero(totals >= 5).tolist()
    near = {i: {j for j in common if j != i and 1 - both[i, j] / either[i, j] <= farthest} for i in common}

    def grow(clique: list[int], open_: set[int], closed: set[int]):
        """Bron and Kerbosch's search for maximal cliques, with a pivot."""
        if not open_ and not closed:
            yield clique
        for kind in sorted(open_ - near[max(open_ | closed, key=lambda k: len(near[k] & open_))] if open_ else ()):
            yield from grow([*clique, kind], open_ & near[kind], closed & near[kind])
            open_, closed = open_ - {kind}, closed | {kind}

    found = (np.array(clique, np.int32) for clique in grow([], set(common), set()) if len(clique) > 1)
    return [Mix.of(clique, totals[clique].astype(np.float64)) for clique in found]
