"""From the entities of one window to the nodes of the tree."""

from collections.abc import Mapping, Sequence

import numpy as np

from logquake_detectors.arrays import Bools, Ints
from logquake_detectors.counts import Counts
from logquake_detectors.hierarchy.tree import Tree


class Entities:
    """Nodes join the tree in the order of their first messages, however a window happens to number its entities."""

    def __init__(self, tree: Tree, paths: Mapping[str, Sequence[tuple[str, ...]]]) -> None:
        self.tree = tree
        self._paths = [(name, paths[name]) for (name,) in tree.keys[: tree.roots]]
        self._turned_away: set[int] = set()
        find = tree.index.get
        self._nodes = np.array([[find((name, *path), -1) for path in paths] for name, paths in self._paths], np.int64)
        self._wait_for_new()

    def nodes(self, rows: Counts) -> Ints:
        """By hierarchy, then by entity. It holds for the entities that have a message in these or earlier rows."""
        if not self._waiting:
            return self._nodes
        new = np.flatnonzero((self._nodes[0, rows.entity] < 0) & (rows.count > 0))
        if len(new):
            entities, first = np.unique(rows.entity[new], return_index=True)
            arrivals = sorted(
                (time, (name, *paths[entity]), root, entity)
                for time, entity in zip(rows.time[new[first]].tolist(), entities.tolist(), strict=True)
                for root, (name, paths) in enumerate(self._paths)
            )
            _, keys, roots, numbers = zip(*arrivals, strict=True)
            nodes = self._nodes[roots, numbers] = self.tree.admit(keys)
            placed = zip(numbers, keys, nodes, strict=True)
            self._turned_away.update(entity for entity, key, node in placed if self.tree.keys[node] != key)
            self._waiting -= len(entities)
        return self._nodes

    def keep(self, kept: Bools) -> None:
        """Call after the tree has forgotten the other nodes, which makes room for entities that were turned away."""
        self._nodes = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[self._nodes]
        self._nodes[:, list(self._turned_away)] = -1
        self._wait_for_new()

    def _wait_for_new(self) -> None:
        self._turned_away = set()
        new = (self._nodes < 0).any(axis=0)
        self._nodes[:, new] = -1
        self._waiting = int(new.sum())
