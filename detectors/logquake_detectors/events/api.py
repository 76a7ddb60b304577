"""Latent events in a stream of typed messages."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from logquake_detectors.counts import Counts
from logquake_detectors.events.settings import EventSettings


@dataclass(frozen=True)
class Event:
    """One occurrence of a signature."""

    signature: int
    """Its place in `Events.signatures`."""
    start: int
    end: int
    """The times of its first and last message, in milliseconds since the epoch."""
    count: int
    """Its messages, without the background."""


@dataclass(frozen=True)
class Events:
    signatures: tuple[dict[Any, float], ...]
    """For each kind of event, the probability of each of its types, the likeliest first."""
    occurrences: tuple[Event, ...]
    """In the order of their starts."""


def find_events(
    times: ArrayLike, types: ArrayLike, counts: ArrayLike | None = None, *, settings: Mapping[str, object] | None = None
) -> Events:
    """Finds what happened, from when to when, and which occurrences are of the same kind.

    `times` are milliseconds since the epoch or `datetime64`, in any order; `types` are numbers or strings, such as
    alarm names; `counts` says how many messages each row stands for. The method builds on "Learning Latent Events
    From Network Message Logs" (Satpathi, Deb, Srikant and Yan, 2019), which `settings` can select as published.

    A day of heartbeats, in which a link flaps for five minutes:

    >>> beats, flaps = range(0, 86_400_000, 10_000), range(36_000_000, 36_300_000, 1_000)
    >>> found = find_events([*beats, *flaps], ["heartbeat"] * len(beats) + ["down", "retry", "retry"] * 100)
    >>> found.occurrences
    (Event(signature=0, start=36000000, end=36299000, count=300),)
    >>> {name: round(probability, 2) for name, probability in found.signatures[0].items()}
    {'retry': 0.67, 'down': 0.33}
    """
    # Imported late, so that importing the package does not load Numba.
    from logquake_detectors.events.mining import mine

    names, numbers = np.unique(np.asarray(types), return_inverse=True)
    rows = Counts.of(_milliseconds(times), numbers, count=_whole(counts))
    mining = mine(rows, EventSettings.model_validate(settings or {}))
    signatures = []
    for mix in mining.signatures:
        order = np.argsort(-mix.counts, kind="stable")
        shares = (mix.counts[order] / mix.total).tolist()
        signatures.append(dict(zip(names[mix.types[order]].tolist(), shares, strict=True)))
    occurrences = (Event(o.signature, o.start, o.end, round(o.mix.total)) for o in mining.occurrences)
    return Events(tuple(signatures), tuple(occurrences))


def _milliseconds(times: ArrayLike) -> ArrayLike:
    moments = np.asarray(times)
    if moments.ndim != 1 or moments.dtype.kind not in "Miuf" or not np.isfinite(moments).all():
        raise ValueError("times must be a list of milliseconds since the epoch or of datetime64, with none missing")
    return moments.astype("datetime64[ms]").astype(np.int64) if moments.dtype.kind == "M" else moments


def _whole(counts: ArrayLike | None) -> ArrayLike | None:
    if counts is None:
        return None
    values = np.asarray(counts)
    if values.dtype.kind not in "iuf" or not np.all(np.isfinite(values) & (values >= 0) & (values == values.round())):
        raise ValueError("counts must be whole numbers, and not negative")
    return values
