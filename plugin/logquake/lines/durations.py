"""How long something took, in nanoseconds, from a field or from the words of a message."""

import polars as pl

from logquake.lines.columns import Columns, first_of, where

UNITS = {"ns": 1.0, "us": 1e3, "ms": 1e6, "s": 1e9}
_SPELLINGS = {
    1.0: "ns nanos nanoseconds",
    1e3: "us µs μs usec micros microseconds",
    1e6: "ms msec msecs millis millisecond milliseconds 毫秒",
    1e9: "s sec secs second seconds 秒",
    6e10: "min mins minute minutes",
}
_SCALES = {word: scale for scale, words in _SPELLINGS.items() for word in words.split()}
_LONGEST = 1e17

_EDGE = r"(?-u:\b)"
_NUMBER = r"[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]+)?"
_ASCII_UNIT = "|".join(sorted((word for word in _SCALES if word[-1].isascii()), key=len, reverse=True))
_AMOUNT = rf"(?:(?:[0-9]+h)?[0-9]+m)?{_NUMBER} ?(?:(?:{_ASCII_UNIT}){_EDGE}|毫?秒)"
_KEY = "(?i-u:took|duration|dur|elapsed|latency|cost|time|taken|spent|rtt?|response|total)"
# A wait that lies ahead is matched too, so that it can be told from the `in 5 s` at its end.
_AHEAD = (
    r"(?:(?:[Rr]etry|[Rr]econnect|[Rr]estart)(?:ing)?|again|[Ee]xpires?|[Nn]ext [a-z]+|[Ww]ill(?: [a-z]+){1,3})"
    " (?:in|after) "
)
IN_TEXT = (
    rf"(?:{_AHEAD}|{_EDGE}(?:in|after|[Tt]ook) |(?:{_KEY}|[用耗]时)\"?(?: ?[=:：] ?| )[\"\[]?|[(\[]|[,|-] +){_AMOUNT}"
    rf"|{_KEY}(?:_(?:ns|us|ms|s|sec|secs|seconds|millis)|Ms|Millis)\"?[=:] ?\"?{_NUMBER}"
    rf"|{_EDGE}(?:rt|request_time|delay|Query_time|QTime)(?:=\"?|: ){_NUMBER}(?:[ ,\"]|$)"
)
_UNIT_IN_KEY = r"(?:_[a-z]+|Ms|Millis|QTime)\"?[=:]"
_CLOCK = r"^([0-9]+):([0-9]{2}):([0-9]{2}(?:\.[0-9]+)?)$"


def in_text(texts: pl.Series) -> Columns:
    """The first duration that each message states."""
    spans = texts.str.extract(IN_TEXT, 0)
    spans = where(~spans.str.contains(f"^{_AHEAD}"), spans)
    distinct = spans.drop_nulls().unique()
    amounts = distinct.str.extract("[0-9].*", 0).str.strip_chars_end(' ,"')
    units = distinct.str.extract(_UNIT_IN_KEY, 0).str.strip_chars('_"=:').str.to_lowercase().replace("qtime", "ms")
    found = from_field(amounts, units.replace_strict(_SCALES, default=None, return_dtype=pl.Float64).fill_null(1e9))
    return {"duration": spans.replace_strict(distinct, found, default=None, return_dtype=pl.Int64).cast(pl.Int64)}


def from_field(values: pl.Series, scale: float | pl.Series | None) -> pl.Series:
    """`35ms`, `1m2.5s` or `00:00:01.5`; or a bare number, of `scale` nanoseconds each.

    With no scale, a fraction is taken for seconds, a whole number for milliseconds, and a huge one for nanoseconds.
    """
    numbers = values.cast(pl.Float64, strict=False)
    if scale is None:
        whole = pl.when(numbers >= 100_000).then(1.0).otherwise(1e6)
        scale = pl.select(pl.when(values.str.contains("[.e]")).then(1e9).otherwise(whole)).to_series()
    found = numbers * scale
    if numbers.null_count() > values.null_count():
        found = found.fill_null(_with_unit(values))
    return where(found.is_between(0, _LONGEST), found).round().cast(pl.Int64, strict=False)


def stated(fields: Columns) -> pl.Series | None:
    found = [from_field(fields[name], scale) for unit, scale in UNITS.items() if (name := f"duration.{unit}") in fields]
    if (bare := fields.get("duration")) is not None:
        if "is.in_milliseconds" in fields:
            found.append(where(fields["is.in_milliseconds"].is_not_null(), from_field(bare, UNITS["ms"])))
        found.append(from_field(bare, None))
    return first_of(*found)


def _with_unit(values: pl.Series) -> pl.Series:
    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Float64, strict=False)

    pattern = rf"^(?:(?P<h>[0-9]+)h)?(?:(?P<m>[0-9]+)m)?(?P<n>{_NUMBER}) ?(?P<unit>[^ 0-9]+)$"
    scale = pl.col("unit").replace_strict(_SCALES, default=None, return_dtype=pl.Float64)
    minutes = number("h").fill_null(0) * 60 + number("m").fill_null(0)
    found = values.str.extract_groups(pattern).struct.unnest().select(minutes * 6e10 + number("n") * scale).to_series()
    if values.str.contains(":", literal=True).any():
        clock = values.str.extract_groups(_CLOCK).struct.unnest()
        found = found.fill_null(clock.select((number("1") * 3600 + number("2") * 60 + number("3")) * 1e9).to_series())
    return found
