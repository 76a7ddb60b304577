"""Give each message a type: headline, then shape, then pattern, then rule."""

import numpy as np
import polars as pl

from logquake_detectors.arrays import Indices, State
from logquake_detectors.templates.catalog import Catalog, Rule
from logquake_detectors.templates.grouping import Grouper
from logquake_detectors.templates.headlines import headlines
from logquake_detectors.templates.patterns import Pattern, parse
from logquake_detectors.templates.settings import TemplateSettings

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
        if state and state.get("version") != 1:
            raise ValueError(f"the saved templates have version {state.get('version')}; this release reads version 1")
        self._masks = settings.masks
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
        if texts.is_empty():
            return np.empty(0, np.int32)
        from logquake_detectors.templates.shapes import distinct_shapes  # keyword types need no Numba

        shapes, indices = distinct_shapes(headlines(texts, self._masks))
        return self._count_overflow(self._types_of(shapes)[indices])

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
        return {"version": 1, "overflow": self.overflow, **self._catalog.save()}

    def _types_of(self, shapes: list[bytes]) -> Indices:
        types = [self._cache.get(shape) for shape in shapes]
        unseen = [at for at, type in enumerate(types) if type is None]
        waiting: dict[int, Pattern] = {}
        for at in unseen:
            pattern = parse(shapes[at].decode(errors="ignore"))  # a cut may fall inside a character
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
