"""From all the nodes that are off to the few that explain them."""

import math

import numpy as np

from logquake_detectors.arrays import Floats, Ints
from logquake_detectors.hierarchy.findings import DROP, SPIKE, Frame
from logquake_detectors.hierarchy.flags import IN_RUN, SILENT, Rule, evidence
from logquake_detectors.hierarchy.tree import Tree

_CROWD = 5
"""This many children that are off at once are their parent's story, however many others it has."""
_FEW = 3
"""As many are enough when the parent is off too, unless it is the root: distant places do coincide."""
_MOST_OF = 0.7


class Locator:
    """One direction of one unit. A parent is the story when the change is shared among its children, and a child
    when the rest of the family is as usual. Where that cannot be told, a spike goes down and a drop goes up."""

    def __init__(self, tree: Tree, frame: Frame, flags: Ints, quiet: Floats, sign: int, rule: Rule) -> None:
        """`quiet` is the time since each node's last message."""
        self._tree, self._frame, self._flags, self._quiet = tree, frame, flags, quiet
        self._sign, self._rule = sign, rule
        self._leads: dict[int, list[int]] = {}
        for node in np.flatnonzero(flags * sign > 0).tolist():
            child = None
            for above in tree.lineage(node):
                met = above in self._leads
                self._leads.setdefault(above, []).extend([] if child is None else [child])
                if met:
                    break
                child = above

    def stories(self) -> list[tuple[int, int]]:
        """Nodes, each with the number of its children that are off if that is why it was chosen."""
        return [story for root in range(self._tree.roots) if root in self._leads for story in self._explain(root)]

    def _explain(self, node: int) -> list[tuple[int, int]]:
        flag, leads = int(self._flags[node]) * self._sign, self._leads.get(node, [])
        if self._sign == DROP and (flag == SILENT or self._silent_with(node, leads)):
            return [(node, 0)]
        if len(leads) >= _CROWD:
            return [(node, 0 if flag > 0 else len(leads))]
        if len(leads) >= _FEW and flag > 0 and node >= self._tree.roots:
            return [(node, 0)]
        below = [story for lead in leads for story in self._explain(lead)]
        if flag <= 0 and leads:
            return below
        if below and not self._shared(node, [story for story, _ in below]):
            return below
        chief = self._chief(node)
        if chief is None or (flag == IN_RUN and chief not in leads):
            return [(node, 0)]
        return below if chief in leads and len(leads) > 1 else self._explain(chief)

    def _silent_with(self, node: int, leads: list[int]) -> bool:
        """Whether the node has sent nothing for about as long as a child that is flagged for sending nothing."""
        unit = self._frame.unit
        longest = max((self._quiet[lead] for lead in leads if self._flags[lead] < 0), default=0)
        return bool(3 * longest >= unit.end - unit.start and self._quiet[node] >= 0.8 * longest)

    def _chief(self, node: int) -> int | None:
        """The child that makes most of the change while the others are as usual."""
        children, frame = self._tree.children(node), self._frame
        if not len(children):
            return None
        change = self._sign * np.nan_to_num(frame.actual[children] - frame.expected[children])
        chief = int(children[change.argmax()])
        whole = self._sign * (frame.actual[node] - frame.expected[node])
        return chief if change.max() >= _MOST_OF * whole > 0 and not self._shared(node, [chief]) else None

    def _shared(self, node: int, culprits: list[int]) -> bool:
        """Whether the change at a node is more than that of these nodes below it."""
        frame, sign = self._frame, self._sign
        actual, expected = frame.actual[culprits].sum(), frame.expected[culprits].sum()
        whole = frame.expected[node]
        rest_actual, rest = frame.actual[node] - actual, max(whole - expected, 0.0)
        if len(culprits) > 1 and expected >= _MOST_OF * whole and self._on_most_branches(node, culprits):
            return True
        if len(self._tree.children(node)) == 1 and frame.actual[self._tree.children(node)[0]] == frame.actual[node]:
            return sign == DROP and self._tree.parent[culprits[0]] == node and self._tree.parent[node] >= 0
        variance = frame.variance[node] * rest / max(whole, 1e-9)
        if sign * (rest_actual - rest) >= sign * (actual - expected) * (1 - _MOST_OF) / _MOST_OF and (
            sign * evidence(rest_actual, rest, variance, frame.needed[node], self._rule) >= 0.5
        ):
            return True
        if sign == SPIKE and 2 * (rest_actual - rest) < self._rule.difference:
            return False
        alike = rest * (actual + 0.5) / (expected + 0.5)
        return _deviance(rest_actual, alike) + 2 < _deviance(rest_actual, rest)

    def _on_most_branches(self, node: int, culprits: list[int]) -> bool:
        depth = len(self._tree.keys[node])
        return len({self._tree.keys[culprit][depth] for culprit in culprits}) > 1


def _deviance(count: float, mean: float) -> float:
    """Half the Poisson deviance."""
    mean = max(mean, 0.1)
    return (count * math.log(count / mean) if count > 0 else 0.0) - count + mean
