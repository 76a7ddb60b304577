"""What has been seen in each opening. Derived from patterns, so never saved; keyed by hash, to save memory."""

from collections.abc import Iterator, Sequence

from logquake_detectors.templates.openings import Opening


class Evidence:
    def __init__(self) -> None:
        self._first: dict[int, str] = {}
        self._all: dict[int, set[str]] = {}  # only where there is more than one, which is rare

    def add(self, keys: Sequence[str], opening: Opening) -> None:
        for place, filler in _fillers(keys, opening):
            first = self._first.setdefault(place, filler)
            if first != filler:
                self._all.setdefault(place, {first}).add(filler)

    def variety(self, keys: Sequence[str], opening: Opening, other: "Evidence") -> int:
        """Distinct fillers, here and in `other`, of the place in `opening` that varies least."""
        counts = []
        for place, _ in _fillers(keys, opening):
            if place not in self._all and place not in other._first:
                return 1
            ours, theirs = self._seen(place), other._seen(place)
            counts.append(len(ours) + len(theirs) - len(ours & theirs))
        return min(counts)

    def _seen(self, place: int) -> set[str]:
        return self._all.get(place) or ({self._first[place]} if place in self._first else set())


def _fillers(keys: Sequence[str], opening: Opening) -> Iterator[tuple[int, str]]:
    removed = 0
    for start, end in opening.spans:
        place = hash((opening.key, start - removed))
        if opening.guessed:
            # Both ends must vary, or the span has taken in a constant neighbour.
            yield place, keys[start]
            yield place + 1, keys[end - 1]
        else:
            yield place, " ".join(keys[start:end])
        removed += end - start - 1
