"""Everything the miner remembers: a list of rules that only grows, each leading to a type."""

import hashlib
import json
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from logquake_detectors.arrays import State
from logquake_detectors.templates.wording import Wording, readable
from logquake_detectors.templates.words import BLANK

Origin = Literal["message", "learned", "keyword", "overflow"]
"""One message's pattern; a pattern with a slot found by comparing messages; a keyword; the catch-all."""

_BLOCK = 1_024
_CHARACTERS_PER_TEMPLATE = 400


@dataclass(slots=True)
class Rule:
    origin: Origin
    key: str
    kinds: str
    type: int
    wording: Wording


class Catalog:
    """Rules are never changed or dropped, apart from their wording; that is what keeps types and ids stable."""

    def __init__(self, limit: int, blocks: list[NDArray[np.uint8]]) -> None:
        self.rules: list[Rule] = []
        self.numbers: dict[Origin, dict[str, int]] = {"message": {}, "learned": {}, "keyword": {}, "overflow": {}}
        """Each rule's place in `rules`, by origin and key."""
        self._ends: set[tuple[str, str]] = set()
        self._limit = limit
        self._characters = 0
        self._ids: list[str] = []
        self._newest: list[Rule] = []
        self._stale: set[int] = set()
        self._blocks = list(blocks)
        for block in blocks:
            for fields in json.loads(block.tobytes()):
                self.add(Rule(*fields))
        self._stale.clear()

    def __len__(self) -> int:
        return len(self._ids)

    @property
    def full(self) -> bool:
        """Whether learning has stopped. Rules and their length are bounded too, so that the state is."""
        return (
            len(self._ids) - len(self.numbers["overflow"]) >= self._limit
            or len(self.rules) > 2 * self._limit
            or self._characters > max(self._limit * _CHARACTERS_PER_TEMPLATE, 1_000_000)
        )

    def add(self, rule: Rule) -> int:
        """Append a rule, whose type is either known or the next one, and return its number."""
        if rule.type == len(self._ids):
            namespace = "message" if rule.origin == "learned" else rule.origin
            self._ids.append(hashlib.blake2b(f"{namespace} {rule.key}".encode(), digest_size=8).hexdigest())
            self._newest.append(rule)
        self._newest[rule.type] = rule
        number = self.numbers[rule.origin][rule.key] = len(self.rules)
        self.rules.append(rule)
        self._characters += len(rule.key)
        if BLANK in rule.key:
            self._ends.add((rule.key.partition(" ")[0], rule.key.rpartition(" ")[2]))
        self._stale.add(number // _BLOCK)
        return number

    def has_slots_between(self, first: str, last: str) -> bool:
        """False if no rule with a slot can fit a pattern with these ends; far cheaper than trying."""
        return not self._ends.isdisjoint(((first, last), (BLANK, last), (first, BLANK), (BLANK, BLANK)))

    def reword(self, number: int, wording: Wording) -> None:
        if wording != self.rules[number].wording:
            self.rules[number].wording = wording
            self._stale.add(number // _BLOCK)

    def id(self, type: int) -> str:
        return self._ids[type]

    def wording(self, type: int) -> Wording:
        return self._newest[type].wording

    def text(self, type: int) -> str:
        rule = self._newest[type]
        return readable(rule.wording) if rule.wording else rule.key

    def save(self) -> State:
        """Rules as UTF-8 JSON, in blocks, so that a new rule rewrites only the last block."""
        for block in sorted(self._stale):
            rules = self.rules[block * _BLOCK : (block + 1) * _BLOCK]
            rows = [(rule.origin, rule.key, rule.kinds, rule.type, rule.wording) for rule in rules]
            encoded = json.dumps(rows, ensure_ascii=False, separators=(",", ":")).encode()
            self._blocks[block : block + 1] = [np.frombuffer(encoded, np.uint8)]
        self._stale.clear()
        return {"rules": list(self._blocks)}
