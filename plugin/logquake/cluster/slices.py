"""Cut a window into stretches of time, and read several at once.

Slicing by time, and not by shard, lets each slice be sorted on its own: the window then comes out in one order,
whatever the shards, the segments or the threads did.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, TypeVar

Histogram = Callable[[int, int, int], dict[int, int]]
Result = TypeVar("Result")

_BUCKETS = 500


class Slice(NamedTuple):
    start: int
    end: int
    documents: int
    """As counted a moment before the read."""


def cut(histogram: Histogram, start: int, end: int, most: int, grain: int) -> Iterator[Slice]:
    """Slices in order, with edges on multiples of `grain`. One holds over `most` only if a single grain does."""
    width = grain * max(1, -(-(end - start) // (grain * _BUCKETS)))
    edge, held = start, 0
    for bucket, documents in sorted(histogram(start, end, width).items()):
        first, last = max(bucket, start), min(bucket + width, end)
        if held and held + documents > most:
            yield Slice(edge, first, held)
            edge, held = first, 0
        if documents > most:
            yield from cut(histogram, first, last, most, grain) if width > grain else [Slice(first, last, documents)]
            edge = last
        else:
            held += documents
    if held:
        yield Slice(edge, end, held)


def in_order(read: Callable[[Slice], Result], slices: Iterable[Slice], at_once: int) -> Generator[Result, None, None]:
    """Like `map`, a bounded way ahead of the caller. On any exit, running reads first close their searches."""
    pool = ThreadPoolExecutor(at_once, "logquake-read")
    running: deque[Future[Result]] = deque()
    try:
        for piece in slices:
            running.append(pool.submit(read, piece))
            if len(running) > at_once + 1:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
