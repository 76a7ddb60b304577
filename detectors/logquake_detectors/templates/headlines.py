"""Reduce each message to the one line that its template is made from."""

from collections.abc import Sequence

import polars as pl

LONGEST_LINE = 16_384
"""Characters of a line that are looked at."""

_EXCEPTION = r"\n((?:[A-Za-z_][\w$]*\.)*[\w$]*(?:Exception|Error))\b"


def headlines(texts: pl.Series, masks: Sequence[str]) -> pl.Series:
    """Each message's headline, with the user's masks applied."""
    lines = texts.cast(pl.String).fill_null("")
    multiline = lines.str.contains("\n", literal=True).arg_true()
    if len(multiline):
        lines = lines.clone().scatter(multiline, _summarise(lines.gather(multiline)))
    for mask in masks:
        lines = lines.str.replace_all(mask, "${before}<*>${after}")
    return lines.str.head(LONGEST_LINE) if (lines.str.len_bytes() > LONGEST_LINE).any() else lines


def _summarise(messages: pl.Series) -> pl.Series:
    """The first line that is not blank, and the exception that a trace below it names.

    Frames differ from one throw to the next, but a new kind of exception is news. A first line without a letter
    (the brace of indented JSON, a row of stars) says nothing, so such a message is read whole.
    """
    text = pl.col("text").str.strip_chars_start()
    first = text.str.extract(r"^([^\n]*)")
    summary = pl.concat_str(first, text.str.extract(_EXCEPTION), separator=" ... ", ignore_nulls=True)
    choice = pl.when(first.str.contains(r"\p{L}")).then(summary).otherwise(text)
    return messages.to_frame("text").select(choice).to_series()
