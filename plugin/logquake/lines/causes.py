"""The error behind a message: from its fields, or the root cause of its stack trace."""

import polars as pl

from logquake.lines.columns import Columns, first_of, where
from logquake.lines.logfmt import unquoted

LONGEST = 400

_NAME = r"[A-Za-z_][A-Za-z0-9_$]*"
_CLASS = rf"(?:{_NAME}(?:\.|::|\\))*[A-Za-z0-9_$]*(?:Exception|Error|Throwable|Timeout|Fault)"
_REST = r"(?:(?: \[[A-Z_]+\]| \([0-9A-Fx]+\))?:[^\n]*|(?m:[ \r]*$))"
# Best first. Java and .NET put the root cause last, and Python first.
_ROOT_CAUSES = (
    rf"(?s)^.*(?:\n\s*Caused by: |---> )((?:{_NAME}\.)*{_NAME}{_REST})",
    rf"\n\s+File \"[^\n]*(?:\n[ \t][^\n]*)*\n((?:{_NAME}\.)*{_NAME}{_REST})",
    rf"\n[ \t]*({_CLASS}{_REST})",
    rf"^[^\n]*?(?-u:\b)({_CLASS}{_REST})\n\s*(?:at |#0 |Stack trace:)",
)
_FRAME = r"(?:async |new )?[^ ()]+(?: \[as [^ \]]+\])? ?\((?:[^()]*:[0-9]+|Native Method|Unknown Source|<anonymous>)\)"
FLAT_TRACE = rf"[ \t]at {_FRAME}|#012|\\n(?:\\t| +)(?:at |File )"
"""A trace whose line breaks were escaped, or turned into spaces."""
NAMESPACED = r"(?:[A-Z][A-Za-z0-9]*\\)+[A-Za-z0-9]*(?:Exception|Error)(?-u:\b)"
IN_TEXT = r' (?:err|error)="'
_BAD_OUTCOME = (
    r"^(?i:(?:[a-z]{1,20}[_-])?(?:fail|den[iy]|declin|re(?:ject|fus)|timed?[_-]?out|abort|un(?:av|re|he|de))"
    r"|drop|errored|bounc|defer|not?[_-])[A-Za-z_-]{0,40}$"
)
_NOTHING = r"^(?i:|-|null|nil|<nil>|none|false|true|0|ok|success|undefined|\{\}|\[\])$"


def unflattened(texts: pl.Series) -> Columns:
    lines = texts.str.replace_many(["#012", "#011", "#015", "\\n", "\\t"], ["\n", "\t", "", "\n", "\t"])
    lines = lines.str.replace_all(rf"\s+(at {_FRAME})", "\n\t$1").str.replace_all(" Caused by: ", "\nCaused by: ")
    return {"text": lines}


def dotted(texts: pl.Series) -> Columns:
    """PHP's classes, written as Java's: with backslashes, a template would blank them as paths."""
    name = texts.str.extract(NAMESPACED, 0)
    around = pl.select(pl.lit(texts).str.split(pl.lit(name))).to_series()
    dots = name.str.replace_all("\\", ".", literal=True)
    return {"text": pl.select(pl.lit(around).list.join(pl.lit(dots))).to_series()}


def in_trace(texts: pl.Series) -> Columns:
    return {"error": _tidy(_root_cause(texts))}


def in_text(texts: pl.Series) -> Columns:
    """The `err="..."` that klog and its kin put after a message."""
    return {"error": _tidy(unquoted(texts.str.extract(r' (?:err|error)=("(?:[^"\\]|\\.)*")')))}


def stated(fields: Columns) -> pl.Series | None:
    error, kind, trace = (fields.get(name) for name in ("error", "error.type", "error.trace"))
    if error is not None:
        error = _tidy(_root_cause(error).fill_null(error) if error.str.contains("\n", literal=True).any() else error)
    if kind is not None:
        kind = _tidy(kind)
        if error is not None:
            error = where(~_holds(error, kind), kind + ": " + error).fill_null(error)
    # Go's traces hold frames alone, so one that names no exception gives nothing.
    return first_of(None if trace is None else _tidy(_root_cause("\n" + trace)), error, kind, _bad_outcome(fields))


def _bad_outcome(fields: Columns) -> pl.Series | None:
    """Many programs log one message however it went, and tell how in a field."""
    outcome = first_of(fields.get("outcome"), fields.get("status"))
    if outcome is None or not (bad := outcome.str.contains(_BAD_OUTCOME)).any():
        return None
    return "outcome " + where(bad, outcome)


def with_error(texts: pl.Series, errors: pl.Series) -> pl.Series:
    """What a message's kind rests on, and what people are shown: where it has an error, its first line and that."""
    if errors.null_count() == len(errors):
        return texts
    rows = errors.is_not_null().arg_true()
    error = errors.gather(rows)
    first = texts.gather(rows).fill_null("").str.extract(r"^[^\n]*", 0).str.strip_chars_end(" \r\t:")
    both = error.zip_with((first == "") | first.str.starts_with("Traceback ("), first + ": " + error)
    shown = _holds(first.str.replace_all('\\"', '"', literal=True), error)
    return texts.clone().scatter(rows, first.zip_with(shown, both))


def _holds(texts: pl.Series, parts: pl.Series) -> pl.Series:
    return pl.select(pl.lit(texts).str.contains(pl.lit(parts), literal=True)).to_series()


def _root_cause(texts: pl.Series) -> pl.Series:
    found = texts.str.extract(_ROOT_CAUSES[0])
    for pattern in _ROOT_CAUSES[1:]:
        found = found.fill_null(where(found.is_null(), texts).str.extract(pattern))
    return found


def _tidy(errors: pl.Series) -> pl.Series:
    errors = errors.str.strip_chars().str.extract(r"^[^\n]*", 0).str.head(LONGEST).str.strip_chars_end(" \r:")
    if errors.str.contains(NAMESPACED).any():
        errors = dotted(errors)["text"].fill_null(errors)
    return where(~errors.str.contains(_NOTHING), errors)
