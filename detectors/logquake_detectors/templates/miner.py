"""Give each message a type."""

import hashlib

import numpy as np
import polars as pl

from logquake_detectors.arrays import Indices, State
from logquake_detectors.templates.settings import TemplateSettings


class TemplateMiner:
    """Numbers templates from 0 as they appear. A type's number and id never change."""

    def __init__(self, settings: TemplateSettings, state: State | None = None) -> None:
        self._texts: list[str] = list(state["texts"]) if state else []
        self._types = {text: number for number, text in enumerate(self._texts)}
        self.overflow = 0

    def __len__(self) -> int:
        return len(self._texts)

    def assign(self, texts: pl.Series) -> Indices:
        """The type of each message."""
        heads = texts.cast(pl.String).str.extract(r"^\s*([^\n]*)").str.slice(0, 1000)
        return self.assign_exact(heads.str.replace_all(r"[\w./:-]*\d[\w./:-]*", "<*>"))

    def assign_exact(self, values: pl.Series) -> Indices:
        """The type of each keyword, whose template is the value itself."""
        values = values.cast(pl.String).fill_null("")
        distinct = values.unique(maintain_order=True)
        for text in distinct:
            if text not in self._types:
                self._types[text] = len(self._texts)
                self._texts.append(text)
        types = np.array([self._types[text] for text in distinct], np.int32)
        return values.replace_strict(distinct, types, return_dtype=pl.Int32).to_numpy().astype(np.int32)

    def id(self, type: int) -> str:
        return hashlib.blake2b(self._texts[type].encode(), digest_size=8).hexdigest()

    def text(self, type: int) -> str:
        return self._texts[type]

    def save(self) -> State:
        return {"version": 1, "texts": list(self._texts)}
