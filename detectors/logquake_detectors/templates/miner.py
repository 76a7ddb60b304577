"""Give each message a type: headline, then shape, then pattern, then rule."""

from collections.abc import Collection

import numpy as np
import polars as pl

from logquake_detectors.arrays import Indices, State
from logquake_detectors.templates import vocabulary
from logquake_detectors.templates.catalog import Catalog, Rule
from logquake_detectors.templates.grouping import Grouper
from logquake_detectors.templates.headlines import headlines
from logquake_detectors.templates.patterns import Pattern, parse
from logquake_detectors.templates.settings import TemplateSettings
from logquake_detectors.templates.shapes import distinct_shapes
from logquake_detectors.templates.vocabulary import Vocabulary

OVERFLOW_TEXT = "(other messages: the limit on templates was reached)"

_LONGEST_KEYWORD = 1_024
_CACHED_BYTES = 16_000_000
_LEARNED_TOGETHER = 5_000
_NO_ROOM = -1


class TemplateMiner:
    """Numbers templates from 0 as they appear.

    A type's number and id never change, and a message that is assigned again gets the same type. A type's text may
    grow more general.
    """

    def __init__(self, settings: TemplateSettings, state: State | None = None) -> None:
        self._masks = settings.masks
        self._vocabulary = Vocabulary.load(state["vocabulary"]) if state else vocabulary.BUILT_IN
        self._catalog = Catalog(settings.limit, state["rules"] if state else [])
        self._grouper = Grouper(self._catalog)
        self._cache: dict[bytes, int] = {}
        self._cached_bytes = 0
        self.overflow: int = state["overflow"] if state else 0
        """How many rows went to the catch-all template."""

    def __len__(self) -> int:
        return len(self._catalog)

    def assign(self, texts: pl.Series) -> Indices:
        """The type of each message. A null counts as an empty message."""
        shapes, indices = self._shapes(texts)
        return self._count_overflow(self._types_of(shapes)[indices])

    def known(self, texts: pl.Series) -> Indices:
        """The type that each message has already, or -1. Nothing is learned."""
        shapes, indices = self._shapes(texts)
        types = [self._cache.get(shape) for shape in shapes]
        for at, shape in enumerate(shapes):
            if types[at] is None and (type := self._grouper.find(self._pattern(shape))) is not None:
                types[at] = type
                self._remember(shape, type)
        return np.array([_NO_ROOM if type is None else type for type in types], np.int32)[indices]

    def adopt(self, texts: pl.Series, types: Indices) -> None:
        """Let each of `types` take in the commonest of the messages given for it, unless that has a type."""
        shapes, indices = self._shapes(texts)
        pairs, sizes = np.unique(np.c_[types, indices], axis=0, return_counts=True)
        taken = set()
        for type, shape in pairs[np.argsort(-sizes, kind="stable")].tolist():
            if type not in taken and self._grouper.find(pattern := self._pattern(shapes[shape])) is None:
                self._grouper.extend(type, pattern)
                self._cache.pop(shapes[shape], None)
            taken.add(type)

    def retire(self, types: Collection[int]) -> None:
        """Forget how to recognise these, to make room. One whose pattern returns gets its number and id back."""
        self._catalog = self._catalog.without(types)
        self._grouper = Grouper(self._catalog)
        self._cache, self._cached_bytes = {}, 0

    @property
    def load(self) -> float:
        """The share of the room for templates that is used."""
        return self._catalog.load

    @property
    def can_retire(self) -> bool:
        return self._catalog.room_for_retired > 0

    @property
    def retired(self) -> Collection[int]:
        return self._catalog.retired.values()

    @property
    def catch_all(self) -> int | None:
        """The type of the messages that found no room, if there have been any."""
        number = self._catalog.numbers["overflow"].get("")
        return None if number is None else self._catalog.rules[number].type

    def assign_exact(self, values: pl.Series) -> Indices:
        """The type of each keyword, whose template is the value itself."""
        if values.is_empty():
            return np.empty(0, np.int32)
        keywords = values.cast(pl.String).fill_null("")
        distinct = keywords.unique(maintain_order=True)
        types = [self._keyword_type(keyword[:_LONGEST_KEYWORD]) for keyword in distinct.to_list()]
        return self._count_overflow(
            keywords.replace_strict(distinct, types, return_dtype=pl.Int32).to_numpy(writable=True)
        )

    def id(self, type: int) -> str:
        """Sixteen hexadecimal digits, derived from the template's pattern when it first appeared."""
        return self._catalog.id(type)

    def text(self, type: int) -> str:
        """The template, with `<*>` for each variable."""
        return self._catalog.text(type)

    def save(self) -> State:
        return {"overflow": self.overflow, "vocabulary": self._vocabulary.save(), **self._catalog.save()}

    def _shapes(self, texts: pl.Series) -> tuple[list[bytes], Indices]:
        if texts.is_empty():
            return [], np.empty(0, np.int32)
        if self._masks:  # which may tell one digit from another
            return distinct_shapes(headlines(texts, self._masks))
        return distinct_shapes(texts.cast(pl.String).fill_null(""), lambda texts: headlines(texts, ()))

    def _pattern(self, shape: bytes) -> Pattern:
        return parse(shape.decode(errors="ignore"), self._vocabulary)  # a cut may fall inside a character

    def _types_of(self, shapes: list[bytes]) -> Indices:
        types = [self._cache.get(shape) for shape in shapes]
        unseen = [at for at, type in enumerate(types) if type is None]
        waiting: dict[int, Pattern] = {}
        for at in unseen:
            pattern = self._pattern(shapes[at])
            types[at] = self._grouper.match(pattern)
            if types[at] is None and not self._catalog.full:
                waiting[at] = pattern
            if len(waiting) == _LEARNED_TOGETHER or (waiting and at == unseen[-1]):
                for place, type in zip(waiting, self._grouper.learn(list(waiting.values())), strict=True):
                    types[place] = type
                waiting.clear()
        settled = [_NO_ROOM if type is None else type for type in types]
        for at in unseen:
            self._remember(shapes[at], settled[at])
        return np.array(settled, np.int32)

    def _remember(self, shape: bytes, type: int) -> None:
        self._cached_bytes += len(shape) + 100  # what Python adds to each entry
        if self._cached_bytes > _CACHED_BYTES:
            self._cache.clear()
            self._cached_bytes = 0
        self._cache[shape] = type

    def _keyword_type(self, keyword: str) -> int:
        catalog = self._catalog
        number = catalog.numbers["keyword"].get(keyword)
        if number is None:
            if catalog.full:
                return _NO_ROOM
            number = catalog.add(Rule("keyword", keyword, "", len(catalog), []))
        return catalog.rules[number].type

    def _count_overflow(self, types: Indices) -> Indices:
        homeless = types == _NO_ROOM
        if homeless.any():
            catalog = self._catalog
            if not catalog.numbers["overflow"]:
                catalog.add(Rule("overflow", "", "", len(catalog), [OVERFLOW_TEXT]))
            types[homeless] = catalog.rules[catalog.numbers["overflow"][""]].type
            self.overflow += int(homeless.sum())
        return types
