"""The one way from a message and its fields to a record, for files and for the cluster.

A record depends on its own line alone. Each step has a sign, a pattern without groups that picks its lines, and works
on those. Two small patterns spare plain lines nearly all of them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import polars as pl

from logquake.lines import causes, durations, fields, headers, levels, limits, logfmt, requests
from logquake.lines.columns import (
    Columns,
    are_many,
    at_most,
    filled_columns,
    first_of,
    nulls,
    placed,
    uncoloured,
    where,
)
from logquake.lines.json_fields import BROKEN, JsonFields

SENDERS = ("host", "service", "instance", "upstream")
_TYPES = {"text": pl.String, "level": pl.Int8, "error": pl.String, "status": pl.Int16, "duration": pl.Int64}
_TYPES |= {"repeats": pl.Int64} | dict.fromkeys(SENDERS, pl.String)
_MOST_LAYERS = 4

OBJECT = r'^(?:@cee: ?)?\{\s*"'
PAIRS = (
    rf"^(?:{logfmt.KEY}=(?:{logfmt.VALUE}) +)*(?:(?:msg|message)=\"|(?:level|lvl|at)=\"?[A-Za-z]+\"?(?: |$))"
    rf"|^(?:ts|time|t|timestamp)=\"?[0-9]"
)
_REPEATED = r"^message repeated [0-9]{1,9} times: \["
_SLOW_QUERY = r"^(?:# Time: [^\n]*\n)?# User@Host: "
_NEXT_LINE = r"^[A-Za-z][A-Za-z0-9_$.]*(?:\[[0-9]+\]\n\s+|\.[A-Za-z0-9_$]+ [A-Za-z0-9_$<>]+\n(?:[A-Z]{4,7}: ))"
_IN_MESSAGE = {name: fields.spellings(names) for name, names in fields.IN_MESSAGE.items()}


class Step(NamedTuple):
    sign: str
    read: Callable[[pl.Series], Columns]


def decode(found: pl.DataFrame, *, is_message: bool = True) -> pl.DataFrame:
    """`text`, `level`, `error`, `status`, `duration`, `repeats` and the SENDERS, null where a record does not say.

    `found` has text columns named as in `fields.IN_MESSAGE`. What these fields say wins over what the message
    says, but for a syslog priority, which a relay or a container runtime gives to all lines alike.
    """
    record = _from_fields(filled_columns(found), len(found), is_message)
    if is_message and "text" in record and record["text"].count():
        _fill(record, _maybe_not_plain(record["text"]), _from_text)
    if (level := first_of(record.get("level"), record.get("priority"))) is not None:
        record["level"] = level
    return pl.DataFrame(
        {name: record[name] if name in record else nulls(len(found), kind) for name, kind in _TYPES.items()}
    )


def _maybe_not_plain(texts: pl.Series) -> pl.Series:
    """The rows that `_from_text` may change or learn from. Among many, one line of each skeleton tells for all."""
    if are_many(texts):
        from logquake_detectors.templates.alike import distinct_skeletons

        firsts, alike = distinct_skeletons(filled := texts.fill_null(""))
        if 2 * len(firsts) < len(texts):
            examples = filled.gather(firsts)
            found = examples.str.contains(r"^\s|\s$|#[0-9]{3}") | _may_be_picked(examples, _DETAILS)
            return found.gather(alike).arg_true()
    return pl.int_range(len(texts), dtype=pl.UInt32, eager=True)


def _from_text(texts: pl.Series) -> Columns:
    record = {"text": uncoloured(at_most(texts.str.strip_chars(), limits.LINE_CHARACTERS))}
    _apply(record, Step(_MAY_HAVE_LAYER, _opened))
    _apply(record, Step(_MAY_HAVE_DETAIL, lambda texts: _applied(texts, _DETAILS)))
    return record | {"text": at_most(record["text"], limits.MESSAGE_CHARACTERS)}


def may_heed_digits(texts: pl.Series) -> pl.Series:
    """False for a message that has no error, and of which `decode` keeps the same parts whatever its digits are.

    That leaves aside digits that would spell `#012`.
    """
    return _may_be_picked(texts.str.strip_chars().str.replace("#012", "\n", literal=True), (_CODED, *_ERRORS))


def _may_be_picked(texts: pl.Series, details: Sequence[Step]) -> pl.Series:
    """Whether a text, with any digits in place of its own, needs cleaning or has the sign of a layer or a detail."""
    found = texts.str.contains(r"[\x00\x1b]") | (texts.str.len_bytes() > limits.MESSAGE_CHARACTERS)
    for gate, steps in ((_MAY_HAVE_LAYER, _LAYERS), (_MAY_HAVE_DETAIL, details)):
        if len(rows := texts.str.contains(gate).arg_true()):
            picked = texts.gather(rows).str.replace_all("[02-9]", "1").to_frame("text")
            signs = [pl.col("text").str.contains(_for_ones(step.sign)) for step in steps]
            found = found.scatter(rows.filter(picked.select(pl.any_horizontal(signs)).to_series()), True)
    return found


def _for_ones(sign: str) -> str:
    """Every class of digits in a sign holds 1, so only the digits that are spelled out need to change."""
    return sign.replace("(?:19|20)", "11")


def _from_fields(found: Columns, length: int, is_message: bool = True) -> Columns:
    text = found.get("text")
    if is_message and (text is None or text.has_nulls()):
        text = first_of(text, _action(found), requests.from_fields(found, length))
    statuses = (
        read(found[name]) for name, read in (("status", requests.http), ("grpc", requests.grpc)) if name in found
    )
    record = {name: found.get(name) for name in SENDERS} | {
        "text": text,
        "level": levels.stated(found),
        "priority": levels.from_numbers(found["priority"], levels.SYSLOG) if "priority" in found else None,
        "error": causes.stated(found) if is_message else None,
        "status": first_of(*statuses),
        "duration": durations.stated(found),
        "upstream": requests.backend(found["upstream"]) if "upstream" in found else None,
    }
    return {name: values for name, values in record.items() if values is not None}


def _action(found: Columns) -> pl.Series | None:
    if "action" not in found:
        return None
    return where(found["action"].is_not_null(), requests.described(found["action"], found.get("action.object")))


def _apply(record: Columns, step: Step) -> None:
    _fill(record, record["text"].str.contains(step.sign).arg_true(), step.read)


def _fill(record: Columns, rows: pl.Series, read: Callable[[pl.Series], Columns]) -> None:
    """What is read from these rows replaces the text, and fills the other columns where they are null."""
    if not len(rows):
        return
    texts = record["text"]
    picked = texts if len(rows) == len(texts) else texts.gather(rows)
    for name, values in read(picked).items():
        if values is picked or values.null_count() == len(values):
            continue
        if name not in record:
            record[name] = placed(values, rows, len(texts))
            continue
        first, second = (values, picked) if name == "text" else (record[name].gather(rows), values)
        found = first.zip_with(first.is_not_null(), second) if first.has_nulls() else first
        record[name] = found if picked is texts else record[name].clone().scatter(rows, found)


def _applied(texts: pl.Series, steps: Sequence[Step]) -> Columns:
    record = {"text": texts}
    for step in steps:
        _apply(record, step)
    return record


def _opened(texts: pl.Series, depth: int = 1) -> Columns:
    """Takes off one layer of each line, and then those inside it."""
    record = _applied(texts, _LAYERS)
    rest = record["text"]
    if depth < _MOST_LAYERS and (changed := rest != texts).any():
        changed &= rest.str.contains(_WRAPPED) | texts.str.contains(_ENVELOPED)
        inner = record | {"text": where(changed, record["text"])}
        _apply(inner, Step(_MAY_HAVE_LAYER, lambda rest: _opened(rest, depth + 1)))
        record = inner | {"text": inner["text"].fill_null(rest)}
    return record


def _object(texts: pl.Series) -> Columns:
    lines, below = texts.str.strip_prefix("@cee:").str.strip_chars_start(), None
    if lines.str.contains("\n", literal=True).any():  # indented, or with a trace below it
        below = lines.str.extract(r"(?s)^[^\n]*\}\r?(\n.*)")
        lines = lines.str.strip_suffix(below.fill_null("")).str.replace_all(r"\r?\n", " ")
    found = JsonFields().take(lines, _IN_MESSAGE).drop(BROKEN)
    return _with_lines_below(_from_fields(filled_columns(found), len(texts)), below)


def _pairs(texts: pl.Series) -> Columns:
    below = texts.str.extract(r"(?s)\n.*", 0)
    lines = texts.str.strip_suffix(below.fill_null(""))
    record = _from_fields(filled_columns(logfmt.values(lines, _IN_MESSAGE)), len(texts))
    if record["text"].has_nulls():  # with no message, the other pairs stand for one
        rest = where(record["text"].is_null(), lines).str.replace_all(_HEADER_PAIR, "").str.strip_chars()
        record["text"] = record["text"].fill_null(where(rest != "", rest))
    return _with_lines_below(record, below)


def _with_lines_below(record: Columns, below: pl.Series | None) -> Columns:
    text = uncoloured(record["text"]).str.strip_chars()
    return record | {"text": text if below is None else text + below.fill_null("")}


def _repeated(texts: pl.Series) -> Columns:
    parts = texts.str.extract_groups(r"(?s)^message repeated ([0-9]+) times: \[ ?(.*?)\]?$").struct
    return {"text": parts[1].str.strip_chars(), "repeats": parts[0].cast(pl.Int64).clip(1)}


def _slow_query(texts: pl.Series) -> Columns:
    statement = texts.str.replace(r"^(?:(?:# |SET timestamp=|use )[^\n]*\n)+", "").str.replace_all(r"\s+", " ")
    return durations.in_text(texts) | {"text": statement}


def _next_line(texts: pl.Series) -> Columns:
    """.NET and java.util.logging name the logger on one line, and write the message on the next."""
    return {"text": texts.str.replace(r"^[^\n]*\n\s*", "")}


def _either(*signs: str) -> str:
    return "|".join(f"(?:{sign})" for sign in signs)


_HEADER_PAIR = rf"(?:^|[ \t]+)(?:ts|time|t|timestamp|date|level|lvl|caller)=(?:{logfmt.VALUE})"
_LAYERS = (
    Step(headers.CONTAINER, headers.container),
    Step(headers.SYSLOG, headers.syslog),
    Step(_REPEATED, _repeated),
    Step(OBJECT, _object),
    Step(PAIRS, _pairs),
    Step(_SLOW_QUERY, _slow_query),
    Step(headers.HEADER, headers.header),
    Step(headers.STATED_LEVEL, headers.php_level),
    Step(_NEXT_LINE, _next_line),
)
_CODED = Step(headers.CODED, headers.coded)
_ERRORS = (
    Step(causes.FLAT_TRACE, causes.unflattened),
    Step(causes.NAMESPACED, causes.dotted),
    Step("\n", causes.in_trace),
    Step(causes.IN_TEXT, causes.in_text),
)
_DETAILS = (
    _CODED,
    Step(requests.ACCESS_LINE, requests.access_lines),
    *_ERRORS,
    Step(requests.STATUS_IN_TEXT, requests.status_in_text),
    Step(requests.GRPC_IN_TEXT, requests.grpc_in_text),
    Step(durations.IN_TEXT, durations.in_text),
)
# What is left after a header is the message, unless it is plainly wrapped again. An envelope may hold anything.
_WRAPPED = _either(OBJECT, PAIRS, _REPEATED, headers.STAMPED, r"^[A-Z]{4,7}: ")
_ENVELOPED = _either(OBJECT, PAIRS, headers.CONTAINER, headers.SYSLOG)
# Joining the signs themselves would outgrow the regex engine's cache of states, and be a hundred times slower. So
# these two are small, tell no digit from another, and pass some lines that no sign then picks.
_MAY_HAVE_LAYER = "^(?:{})".format(
    _either(
        r"[{<@#*.=]|\[?[0-9]+[-/.: ]|[0-9]{8}|[A-Z]{3}|[DIWEF][0-9, ]|message rep|[a-z]{4,5}: ",
        r"(?:ts?|time|timestamp)=|(?:[A-Za-z0-9_.@/-]+=(?s:.*) )?(?:msg|message|level|lvl|at)=",
        rf"\[?{headers.MONTH_OR_WEEKDAY}[ ,]|\[ |[(\[][A-Za-z0-9_:]+ *[)\]](?:[: ]|\[[0-9])",
        r"\[[^\]]*\] ?(?:[0-9]|\[[0-9 ]|\[[A-Za-z]+\] |[A-Z]{3})|[^ \n]+(?: [^ \n]+)?\n",
    )
)
_MAY_HAVE_DETAIL = _either(
    r'\n|#[0-9]{3}|\\[A-Za-z]|[ \t]at [^(\n]*\(| err(?:or)?="|%[A-Z]',
    r'" +(?:status: )?[0-9]|[0-9] "|[0-9]/[-+0-9]+ [-0-9]|/[0-9]{3} [0-9]| \| |(?:REST|WEBSITE)\.',
    rf"tatus|_code|HTTP|Completed |responded |{requests.METHOD} |rpc",
    r"[0-9] ?(?:[mnuµμ]?s(?-u:\b)|m?sec|usec|mi[lnc]|nano|毫?秒)",
    r'(?:_(?:[mnu]?s|sec|secs|seconds|millis|time)|Ms|Millis|rt|delay|QTime)"?[=:]',
)
