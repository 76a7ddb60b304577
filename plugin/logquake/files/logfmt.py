"""logfmt: `time=2026-03-02T10:00:00Z level=info msg="disk full"`."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal

import polars as pl

from logquake.files import limits
from logquake.files.header import share
from logquake.files.reader import MESSAGE, Sample, Wanted, picked
from logquake.files.stream import RAW, Stream, filled
from logquake.files.tally import LINE, Tally
from logquake.files.traces import FOLLOWS, joined
from logquake.job import fields

_KEY = r"[A-Za-z_@][A-Za-z0-9_.@/-]*"
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_VALUE = rf'{_QUOTED}|[^ \t"]*'
_PAIR = re.compile(rf"(?:^|(?<=[ \t>]))({_KEY})=({_VALUE})")
_OPENING = rf"^(?:<[0-9]+>)?{_KEY}="


def is_logfmt(lines: Sequence[str]) -> bool:
    def mostly_pairs(line: str) -> bool:
        line = line[:2000]
        pairs = [len(pair[0]) + 1 for pair in _PAIR.finditer(line)] if re.match(_OPENING, line) else []
        return len(pairs) >= 2 and sum(pairs) >= 0.8 * len(line)

    return share([line for line in lines if not line[:1].isspace()], mostly_pairs) > 0.5


def values(lines: pl.Series, wanted: Wanted) -> pl.DataFrame:
    """The wanted columns of each line."""
    keys = dict.fromkeys(key for keys in wanted.values() for key in keys if re.fullmatch(_KEY, key))
    # Only where a quoted value holds `=` can a key be mistaken, and those lines get a slower, careful pattern.
    tricky = lines.str.contains(rf'^(?:[^"]|{_QUOTED})*"(?:[^"\\]|\\.)*=').arg_true()
    columns = [lines.alias("#raw")]
    for key in _present(lines, list(keys)):
        name = key.replace(".", r"\.")
        found = lines.str.extract(rf"(?:^|[ \t>]){name}=(?:{_VALUE})", 0).str.splitn("=", 2).struct[1]
        if len(tricky):
            careful = rf'^(?:(?:[^"]|{_QUOTED})*?[ \t>])??{name}=(?:{_VALUE})'
            ending = lines.gather(tricky).str.extract(careful, 0).str.extract(rf"{name}=({_VALUE})$")
            found = found.scatter(tricky, ending)
        columns.append(_unquoted(found).alias(key))
    return picked(pl.DataFrame(columns), wanted)


def _present(lines: pl.Series, keys: list[str]) -> list[str]:
    """Of many possible keys few occur, so those that the first line lacks are sought all at once."""
    first = "".join(lines.head(1))
    others = [key for key in keys if key + "=" not in first]
    sought = "|".join(key.replace(".", r"\.") for key in others)
    rows = lines.filter(lines.str.contains(rf"(?:^|[ \t>])(?:{sought})=")) if others else lines.clear()
    return [
        key for key in keys if key not in others or (len(rows) and rows.str.contains(key + "=", literal=True).any())
    ]


def _unquoted(found: pl.Series) -> pl.Series:
    found = found.str.strip_prefix('"').str.strip_suffix('"')
    if found.str.contains("\\", literal=True).any():
        found = found.str.replace_many(["\\\\", '\\"', "\\n", "\\t"], ["\\", '"', "\n", "\t"])
    return found.replace("", None)


class Logfmt:
    format = "logfmt"
    naming: Literal["record"] = "record"

    def __init__(self, stream: Stream) -> None:
        self._stream = stream

    def sample(self, lines: Sequence[str]) -> Sample:
        found: Sample = {}
        for line in lines:
            for key, value in _PAIR.findall(line[: limits.MESSAGE_CHARACTERS]) if re.match(_OPENING, line) else ():
                if key in found or len(found) < limits.FIELDS:
                    found.setdefault(key, []).append(value.strip('"'))
        wordless = not any(key.lower() in fields.MESSAGE for key in found)
        return found | {MESSAGE: list(lines)} if wordless else found

    def records(self, wanted: Wanted, tally: Tally, look: int | None = None) -> Iterator[pl.DataFrame]:
        chunks = (chunk for chunk in map(filled, self._stream.chunks(look)) if len(chunk))
        text = next((name for name, keys in wanted.items() if MESSAGE in keys or "msg" in keys), None)
        return joined((self._fields(chunk, wanted, text) for chunk in chunks), text, self._stream.name, tally)

    def _fields(self, chunk: pl.DataFrame, wanted: Wanted, text: str | None) -> pl.DataFrame:
        lines = chunk[RAW]
        found = values(lines, wanted)
        if text and found[text].has_nulls():
            # With no message, as from a firewall or a router, the pairs that are not wanted elsewhere stand for it.
            others = "|".join(key for name, keys in wanted.items() if name != text for key in keys)
            others = re.sub(r"[^\w|@/-]", ".", others) or "time"
            rows = found[text].is_null().arg_true()
            rest = lines.gather(rows).str.replace_all(rf"(?:^(?:<[0-9]+>)?|[ \t]+)(?:{others})=(?:{_VALUE})", "")
            found = found.with_columns(found[text].clone().scatter(rows, rest.str.strip_chars()))
        follows = pl.when(~lines.str.contains(_OPENING)).then("\n" + lines)
        return found.with_columns(chunk[LINE], follows.alias(FOLLOWS))
