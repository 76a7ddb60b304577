"""Small operations on columns of text that the readers and the decoder share."""

import secrets
from collections.abc import Mapping, Sequence, Sized

import numpy as np
import polars as pl

from logquake_detectors.arrays import Indices, Ints
from logquake_detectors.compiled import numba_has_started
from logquake_detectors.distinct import distinct_digests

_KEY = secrets.randbits(62)
_WORTH_NUMBA, _WORTH_A_KERNEL = 100_000, 10_000

Wanted = Mapping[str, tuple[str, ...]]
"""Columns to deliver, each from the first of its fields that a record has."""

Sample = dict[str, list[str]]
"""Each field of a file, with some of its values."""

Columns = dict[str, pl.Series]
"""Columns of one length, by name. One that is left out is null throughout, and costs nothing."""


def are_many(rows: Sized) -> bool:
    """Whether a kernel would save more time on them than it takes to start."""
    return len(rows) >= (_WORTH_A_KERNEL if numba_has_started() else _WORTH_NUMBA)


def distinct_rows(columns: Sequence[pl.Series]) -> tuple[Ints, Indices]:
    """The first row with each combination of values, and each row's index among those.

    Many rows are told apart by 64 bits of a hash whose key is drawn in each process.
    """
    if are_many(columns[0]):
        digests = np.zeros(len(columns[0]), np.uint64)
        for place, values in enumerate(columns):
            digests += values.hash(_KEY + place).to_numpy()
        return distinct_digests(digests.view(np.int64))
    rows = pl.DataFrame({str(place): values for place, values in enumerate(columns)})
    alike = rows.with_row_index().select(pl.first("index").over(rows.columns)).to_series().to_numpy()
    is_first = alike == np.arange(len(rows))
    return np.flatnonzero(is_first), (np.cumsum(is_first, dtype=np.int32) - 1).take(alike)


def nulls(length: int, dtype: pl.DataType | type[pl.DataType] = pl.String) -> pl.Series:
    return pl.Series(dtype=dtype).extend_constant(None, length)


def filled_columns(frame: pl.DataFrame) -> Columns:
    return {values.name: values for values in frame if values.null_count() < len(values)}


def first_of(*columns: pl.Series | None) -> pl.Series | None:
    """For each row the first value that is not null."""
    found = None
    for values in columns:
        if values is not None and (found is None or found.has_nulls()):
            found = values if found is None else found.zip_with(found.is_not_null(), values)
    return found


def placed(values: pl.Series, rows: pl.Series, length: int) -> pl.Series:
    """A column with `values` at `rows`, which ascend, and null elsewhere."""
    if len(rows) == length:
        return values
    return values.gather(nulls(length, pl.UInt32).scatter(rows, pl.int_range(len(rows), dtype=pl.UInt32, eager=True)))


def where(condition: pl.Series, values: pl.Series) -> pl.Series:
    return values.zip_with(condition.fill_null(False), nulls(len(values), values.dtype))


def at_most(texts: pl.Series, characters: int) -> pl.Series:
    return texts.str.head(characters) if (texts.str.len_bytes() > characters).any() else texts


def as_bytes(lines: pl.Series) -> bytes:
    """Each line with a line break after it."""
    ended = pl.concat([lines, pl.Series(lines.name, [""])])
    data: bytes = ended.str.join("\n").cast(pl.Binary).item()
    return data


def uncoloured(texts: pl.Series) -> pl.Series:
    """Without the terminal colours and NULs that JSON carries as escapes."""
    marked = texts.str.contains(r"[\x00\x1b]").any()
    return texts.str.replace_all(r"\x1b\[[0-9;?]*[A-Za-z]|\x00", "") if marked else texts
