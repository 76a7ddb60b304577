"""Number the combinations of field values that a window holds."""

import numpy as np
import polars as pl

from logquake.lines.columns import distinct_rows
from logquake.model.records import column
from logquake_detectors.arrays import Indices, State

OTHER = "(other)"
MOST = 500_000
_LONGEST = 256

Values = tuple[str | None, ...]


class Entities:
    """Past `most` combinations the field with the most values is lumped together, and past 120 % of it every field."""

    def __init__(self, fields: tuple[str, ...], state: State | None = None, most: int = MOST) -> None:
        self._fields = fields
        self._most = most
        # Fields that the layout has gained since come last.
        known = [(*values, *[None] * (len(fields) - len(values))) for values in state["values"]] if state else []
        known = known if fields else [()]
        self._numbers: dict[Values, int] = {values: number for number, values in enumerate(known)}
        self._widest: int | None = None

    def __len__(self) -> int:
        return len(self._numbers)

    @property
    def overflowed(self) -> bool:
        return len(self) > self._most

    def number(self, batch: pl.DataFrame) -> Indices:
        if not self._fields:
            return np.zeros(len(batch), np.int32)
        columns = [batch[column(field)] for field in self._fields]
        firsts, alike = distinct_rows([values for values in columns if values.count()] or columns[:1])
        distinct = zip(*(values.gather(firsts).str.slice(0, _LONGEST).to_list() for values in columns), strict=True)
        return np.array([self._intern(values) for values in distinct], np.int32).take(alike)

    def _intern(self, values: Values) -> int:
        if len(self._numbers) >= self._most and values not in self._numbers:
            if self._widest is None:
                self._widest = int(np.argmax([len(set(field)) for field in zip(*self._numbers, strict=True)]))
            values = (*values[: self._widest], OTHER, *values[self._widest + 1 :])
            if len(self._numbers) >= 1.2 * self._most and values not in self._numbers:
                values = (OTHER,) * len(values)
        return self._numbers.setdefault(values, len(self._numbers))

    def rows(self) -> list[Values]:
        return list(self._numbers)

    def by_field(self) -> dict[str, list[str | None]]:
        return {field: [values[at] for values in self._numbers] for at, field in enumerate(self._fields)}

    def save(self) -> State:
        return {"values": [list(values) for values in self._numbers]}
