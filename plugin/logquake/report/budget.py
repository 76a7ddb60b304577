"""How much of each thing the page may hold, and what it had to leave out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from logquake.text import one_line

T = TypeVar("T")


@dataclass
class Budget:
    share: float = 1
    """Of the usual limits; less when the page came out too large."""
    omitted: list[str] = field(default_factory=list)

    def limit(self, usual: int) -> int:
        return max(1, int(usual * self.share))

    def first(self, items: Sequence[T], usual: int, what: str) -> Sequence[T]:
        """`what` completes "The 500 ... of 812", such as `worst incidents`."""
        most = self.limit(usual)
        if len(items) > most:
            self.omitted.append(f"This page holds the {most:,} {what}, of {len(items):,}.")
        return items[:most]


def line(text: object, limit: int = 240) -> str:
    return one_line("" if text is None else str(text), limit)
