"""What the readers of all formats have in common."""

from collections.abc import Iterator, Mapping
from typing import Literal, Protocol

import polars as pl

from logquake.files.tally import Tally

Wanted = Mapping[str, tuple[str, ...]]
"""Columns to deliver, each from the first of its fields that a record has."""

Sample = dict[str, list[str]]
"""Each field of a file, with some of its values."""

MESSAGE = "message"
TIME = "time"
LEVEL = "level"


class Reader(Protocol):
    @property
    def format(self) -> str:
        """As the user is told it."""

    @property
    def naming(self) -> Literal["header", "record", "layout"]:
        """What names the fields: a table's header, each record for itself, or the layout found in plain text."""

    def records(self, wanted: Wanted, tally: Tally, look: int | None = None) -> Iterator[pl.DataFrame]:
        """The wanted columns as strings, with LINE and JOINED. Lines that are no part of a record go to `tally`."""


def picked(fields: pl.DataFrame, wanted: Wanted, *others: str) -> pl.DataFrame:
    """The wanted columns, from a frame with a column for each field that is present."""
    columns = []
    for name, sources in wanted.items():
        present = [fields[source] for source in sources if source in fields.columns]
        values = present[0] if present else pl.repeat(None, len(fields), dtype=pl.String, eager=True)
        for other in present[1:]:
            values = values.fill_null(other) if values.has_nulls() else values
        columns.append(values.alias(name))
    return pl.DataFrame([*columns, *(fields[name] for name in others)])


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


def spread(lines: pl.Series, most: int = 600) -> list[str]:
    """The first lines, and others from all over; an irregular stride keeps clear of any cycle in the log."""
    if len(lines) > most:
        first = most // 6
        rest = {first + int((i * 0.618034 % 1) * (len(lines) - first)) for i in range(most - first)}
        lines = lines.gather([*range(first), *sorted(rest)])
    return lines.to_list()


def sample_of(fields: pl.DataFrame) -> Sample:
    return {name: fields[name].drop_nulls().to_list() for name in fields.columns if not name.startswith("#")}
