"""How much to trust each forecaster, from its errors in the backtest."""

import numpy as np

from logquake_detectors.arrays import Floats

_OWN = 0.4
"""How far a series' own errors count beside those of its peers."""
_RIDGE = 0.02


def blend_weights(errors: Floats) -> Floats:
    """Weights by series and forecaster that sum to 1, from errors by series, forecaster and tick.

    They minimise the squared error of the blend. One series has too few independent errors to settle them, so the
    errors of all series are mixed in.
    """
    gram = errors @ errors.transpose(0, 2, 1)
    squares = np.diagonal(gram, axis1=1, axis2=2)
    typical = squares.mean(axis=1) + 1e-9
    pooled = (gram / np.sqrt(typical)[:, None, None]).sum(axis=0)
    pooled /= np.diag(pooled).min() + 1e-6 * np.diag(pooled).mean() + 1e-12
    own = gram / (squares.min(axis=1) + 1e-4 * typical)[:, None, None]
    return on_simplex(_OWN * own + (1 - _OWN) * pooled + _RIDGE * np.eye(gram.shape[1]))


def on_simplex(gram: Floats) -> Floats:
    """For each positive definite matrix G, the weights w >= 0 with sum 1 that minimise w'Gw (an active-set method)."""
    rows, size = np.arange(len(gram)), gram.shape[1]
    active = np.ones((len(gram), size), np.bool_)
    for _ in range(4 * size):
        system = np.where(active[:, :, None] & active[:, None, :], gram, np.eye(size))
        weights = np.linalg.solve(system, active[:, :, None].astype(np.float64))
        wrong = np.where(active, weights[:, :, 0] < 0, (gram @ weights)[:, :, 0] < 1 - 1e-9)
        if not wrong.any():
            break
        active[rows, wrong.argmax(axis=1)] ^= wrong.any(axis=1) & ((active & wrong).sum(axis=1) == 0)
        active &= ~wrong | (weights[:, :, 0] >= 0)
    kept: Floats = np.maximum(weights[:, :, 0], 0)
    kept /= kept.sum(axis=1, keepdims=True)
    return kept
