"""Send to all receivers at once, so that one that hangs holds up no other."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from time import monotonic

from logquake.paging.channel import Attempt, Channel
from logquake.paging.endpoint import Failure
from logquake_detectors.settings import SECOND

_BUDGET = 10.0
"""Seconds after which no further request starts; the rest waits for the next call."""


@dataclass(frozen=True)
class Delivery:
    sent: int
    failed: int
    """Requests that failed; their notifications are still pending."""
    pending: int
    dropped: int = 0
    """Notifications given up since the last delivery."""


def deliver(channels: Sequence[Channel], now: int, stopping: threading.Event, saved: Callable[[], None]) -> Delivery:
    """Only the requests run on other threads. The queues change, and `saved` is called, on the caller's."""
    began = monotonic()
    answers: SimpleQueue[tuple[Channel, Failure | None]] = SimpleQueue()
    flying: dict[Channel, tuple[Attempt, float]] = {}
    sent = failed = 0

    def launch(channel: Channel) -> None:
        if not stopping.is_set() and monotonic() - began < _BUDGET and (attempt := channel.due(now)):
            # The socket's timeout covers neither a name lookup nor an answer that trickles in.
            flying[channel] = attempt, monotonic() + channel.receiver.timeout / SECOND + 1
            threading.Thread(
                target=lambda: answers.put((channel, channel.endpoint.post(attempt.payload))),
                name="notify",
                daemon=True,
            ).start()

    for channel in channels:
        launch(channel)
    while flying:
        slowest = min(flying, key=lambda channel: flying[channel][1])
        try:
            channel, failure = answers.get(timeout=max(0, flying[slowest][1] - monotonic()))
        except Empty:
            channel, failure = slowest, Failure("no answer in time")
        if channel not in flying:
            continue  # it answered after it was given up on
        attempt, _ = flying.pop(channel)
        if failure:
            failed += 1
            channel.failed(attempt, failure, now)
        else:
            channel.succeeded(attempt, now)
            if attempt.waiting:
                sent += 1
                saved()
        launch(channel)

    dropped = sum(channel.dropped for channel in channels)
    for channel in channels:
        channel.dropped = 0
    return Delivery(sent, failed, sum(len(channel.queue) for channel in channels), dropped)
