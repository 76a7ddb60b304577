"""Find the rule for a pattern, and learn rules for patterns that have none.

The oldest rule that fits wins. Rules are only appended, so a message keeps the type it was first given.
"""

from collections import Counter
from collections.abc import Sequence

from logquake_detectors.templates.catalog import Catalog, Origin, Rule
from logquake_detectors.templates.openings import Opening, Spans, key_of, openings
from logquake_detectors.templates.patterns import Pattern
from logquake_detectors.templates.wording import inherited, widened, wording_of


class Grouper:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        # An index of the openings of the rules up to `_indexed`, by hash to save memory.
        self._indexed = 0
        self._support: Counter[int] = Counter()
        self._oldest: dict[int, int] = {}
        self._oldest_eager: dict[int, int] = {}

    def match(self, pattern: Pattern) -> int | None:
        """The type that `pattern` already belongs to, whose text is widened to cover it."""
        return self._match(pattern, openings(pattern.keys, pattern.kinds))

    def learn(self, patterns: Sequence[Pattern]) -> list[int | None]:
        """Types for patterns that `match` did not know; None for those there is no room for."""
        self._update_index()
        keys = [key_of(pattern.keys) for pattern in patterns]
        distinct = dict(zip(keys, patterns, strict=True))
        ways = {key: openings(pattern.keys, pattern.kinds) for key, pattern in distinct.items()}
        support = Counter(key for found in ways.values() for key in {opening.key for opening in found})
        types: list[int | None] = [None] * len(patterns)
        # Patterns with fewer words go first, so that `by <*>` is there when `by mark` looks for it.
        for at in sorted(range(len(patterns)), key=lambda at: _words(patterns[at])):
            pattern = patterns[at]
            found = ways[keys[at]] if pattern.kinds == distinct[keys[at]].kinds else openings(*pattern[:2])
            types[at] = self._match(pattern, found)
            if types[at] is None and not self._catalog.full:
                types[at] = self._add(pattern, found, support)
        return types

    def _match(self, pattern: Pattern, found: list[Opening]) -> int | None:
        plain, learned = self._catalog.numbers["message"], self._catalog.numbers["learned"]
        key = key_of(pattern.keys)
        fits: list[tuple[int, Spans]] = [(rules[key], ()) for rules in (plain, learned) if key in rules]
        for opening in found:
            if opening.key in learned:
                fits.append((learned[opening.key], opening.spans))
            if opening.eager and opening.key in plain:
                fits.append((plain[opening.key], opening.spans))
        if not fits:
            return None
        number, spans = min(fits)
        rule = self._catalog.rules[number]
        self._catalog.reword(number, widened(rule.wording, wording_of(pattern, spans)))
        return rule.type

    def _add(self, pattern: Pattern, found: list[Opening], support: Counter[str]) -> int:
        best, most = None, 0
        for opening in found:
            shared = support[opening.key] + self._support[hash(opening.key)]
            if shared >= opening.needed and shared > most:
                best, most = opening, shared
        catalog = self._catalog
        origin: Origin = "learned" if best else "message"
        key = best.key if best else key_of(pattern.keys)
        wording = wording_of(pattern, best.spans if best else ())
        if key in catalog.numbers["message"]:
            type: int | None = catalog.rules[catalog.numbers["message"][key]].type
        else:
            type = (self._oldest if best else self._oldest_eager).get(hash(key))
        if type is None:
            type = len(catalog)
        else:
            wording = inherited(wording, catalog.wording(type))
        catalog.add(Rule(origin, key, "" if best else pattern.kinds, type, wording))
        return type

    def _update_index(self) -> None:
        for rule in self._catalog.rules[self._indexed :]:
            if rule.origin == "message" and rule.key:
                found = openings(rule.key.split(" "), rule.kinds)
                self._support.update({hash(opening.key) for opening in found})
                for opening in found:
                    self._oldest.setdefault(hash(opening.key), rule.type)
                    if opening.eager:
                        self._oldest_eager.setdefault(hash(opening.key), rule.type)
        self._indexed = len(self._catalog.rules)


def _words(pattern: Pattern) -> int:
    return len(pattern.kinds) - pattern.kinds.count("v")
