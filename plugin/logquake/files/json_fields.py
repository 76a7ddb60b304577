"""Fields out of lines of JSON. Polars reads the plain cases; what it cannot tell apart is read again in Python."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import orjson
import polars as pl

from logquake.files import limits
from logquake.files.reader import Sample, Wanted, picked, spread
from logquake.job.fields import DEEPEST, as_text, value_at

BROKEN = "#broken"
Keys = tuple[str, ...]

_ENVELOPES = ("_source", "fields")
# Polars recurses without a limit, so a line with more brackets than this is never shown to it.
_BRACKETS = 400
_FEW = 1_000


def load(line: str) -> dict[str, Any] | None:
    try:
        record = orjson.loads(line)
    except orjson.JSONDecodeError:
        try:  # NaN, lone surrogates and raw tabs are not JSON, but loggers write them
            record = json.loads(line, strict=False) if line.rstrip().endswith("}") else None
        except (ValueError, RecursionError):
            return None
    return record if isinstance(record, dict) else None


class JsonFields:
    """Knows under which keys each field has been seen, and learns more from records that lack a wanted one."""

    def __init__(self) -> None:
        self._keys: dict[str, dict[Keys, None]] = {}

    def learn(self, lines: Iterable[str]) -> Sample:
        sample: Sample = {}
        for record in filter(None, map(load, lines)):
            envelopes = _envelopes(record)
            for keys, value in islice(_leaves(record, ()), limits.FIELDS):
                name = _valid(".".join(keys[1:] if keys[0] in envelopes else keys))
                if name in self._keys or len(self._keys) < limits.FIELDS:
                    self._keys.setdefault(name, {})[keys] = None
                    values = sample.setdefault(name, [])
                    if text := _text(name, value):
                        values.append(_valid(text[: limits.MESSAGE_CHARACTERS]))
        return sample

    def take(self, lines: pl.Series, wanted: Wanted) -> pl.DataFrame:
        """The wanted columns, and BROKEN for lines that are not a JSON object."""
        for _ in range(3):
            paths = self._paths(wanted)
            found = picked(self._read(lines, paths), wanted, BROKEN)
            for name in wanted:
                if found[name].has_nulls():
                    self.learn(spread(lines.filter(found[name].is_null() & ~found[BROKEN]), 24))
            if paths == self._paths(wanted):
                break
        return found

    def _paths(self, wanted: Wanted) -> dict[str, list[Keys]]:
        paths = {}
        for names in wanted.values():
            for name in (name for name in names if name in self._keys or len(names) == 1):
                seen = list(self._keys.get(name, ()))
                outer = {keys[:1] if ".".join(keys) != name else () for keys in seen} or {()}
                ways = {start + keys for start in outer for keys in _splits(name)}.union(seen)
                # In the order in which `value_at` tries them.
                paths[name] = sorted(ways, key=lambda keys: ([*map(len, keys[:-1]), -1], keys))
        return paths

    def _read(self, lines: pl.Series, paths: dict[str, list[Keys]]) -> pl.DataFrame:
        odd = ~(lines.str.starts_with("{") & lines.str.ends_with("}"))
        if len(long := (lines.str.len_bytes() > 2 * _BRACKETS).arg_true()):
            odd = odd.scatter(long, odd.gather(long) | (lines.gather(long).str.count_matches(r"[\[{]") > _BRACKETS))
        found = _in_bulk(lines.zip_with(~odd, pl.Series(["{}"])) if odd.any() else lines, paths)
        for name in paths:
            values = found[name]
            # Polars prints a list or an object where text was asked for, and finds nothing in a list of objects.
            odd |= (values.str.ends_with("]") & values.str.starts_with("[")).fill_null(False)
            odd |= (values.str.ends_with("}") & values.str.starts_with("{")).fill_null(False)
            if "." in name and values.has_nulls():
                odd |= values.is_null() & lines.str.contains(r"\[\s*[\[{]")
        if not len(rows := odd.arg_true()):
            return found
        exact = _one_by_one(lines.gather(rows), list(paths))
        return pl.DataFrame([found[name].rechunk().scatter(rows, exact[name]) for name in found.columns])


def _in_bulk(lines: pl.Series, paths: dict[str, list[Keys]]) -> pl.DataFrame:
    if len(lines) < 20:
        return _one_by_one(lines, list(paths))
    data = lines.str.join("\n").item().encode()
    everything = {keys for ways in paths.values() for keys in ways} or {("",)}
    parents = {keys[:depth] for keys in everything for depth in range(1, len(keys))}
    columns: dict[Keys, pl.Series] = {}
    try:
        while everything:
            # A key cannot be read as text and as an object at once, as `host` and `host.name` ask.
            now = {keys for keys in everything if not any(other[: len(keys)] == keys != other for other in everything)}
            table = pl.read_ndjson(data, schema=_schema(now), ignore_errors=True)
            if len(table) != len(lines):
                raise pl.exceptions.ComputeError("a line holds several values")
            for keys in now:
                values = table[keys[0]]
                for key in keys[1:]:
                    values = values.struct.unnest()[key]
                nothing = values == ""
                if keys in parents:
                    nothing |= values.str.starts_with("{")
                columns[keys] = values.set(nothing.fill_null(False), None) if nothing.any() else values
            everything -= now
    except pl.exceptions.PolarsError:
        if len(lines) <= _FEW:
            return _one_by_one(lines, list(paths))
        size = max(_FEW, len(lines) // 16)
        return pl.concat([_in_bulk(lines.slice(start, size), paths) for start in range(0, len(lines), size)])
    numbered = {keys: str(i) for i, keys in enumerate(columns)}
    table = pl.DataFrame([values.alias(numbered[keys]) for keys, values in columns.items()])
    table = table.with_columns(pl.lit(False).alias(BROKEN))
    return picked(table, {name: tuple(numbered[keys] for keys in ways) for name, ways in paths.items()}, BROKEN)


def _one_by_one(lines: pl.Series, names: Sequence[str]) -> pl.DataFrame:
    rows = []
    for line in lines.to_list():
        record = load(line)
        fields = record or {}
        for envelope in _envelopes(fields):
            fields = fields[envelope] | fields
        texts = (_text(name, fields[name]) if name == "MESSAGE" in fields else value_at(fields, name) for name in names)
        rows.append((*(text and _valid(text) for text in texts), record is None))
    return pl.DataFrame(rows, schema=dict.fromkeys(names, pl.String) | {BROKEN: pl.Boolean}, orient="row")


def _envelopes(record: dict[str, Any]) -> list[str]:
    """The keys under which a search hit holds its document."""
    hit = "_source" in record or "_index" in record or "_id" in record
    return [key for key in _ENVELOPES if isinstance(record.get(key), dict)] if hit else []


def _leaves(node: dict[str, Any], above: Keys) -> Iterator[tuple[Keys, object]]:
    for key, value in node.items():
        objects = [item for item in (value[:20] if isinstance(value, list) else [value]) if isinstance(item, dict)]
        if not objects:
            yield (*above, _valid(key)), value
        for inner in objects if len(above) < DEEPEST else ():
            yield from _leaves(inner, (*above, _valid(key)))


def _text(name: str, value: object) -> str | None:
    # journald writes a message that is not plain text as a list of bytes.
    if name == "MESSAGE" and isinstance(value, list) and all(type(byte) is int and 0 <= byte < 256 for byte in value):
        return bytes(value).decode(errors="replace") or None
    return as_text(value)


def _valid(text: str) -> str:
    """Without lone surrogates, which JSON can spell and UTF-8 cannot."""
    return text if text.isascii() else text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _splits(name: str) -> list[Keys]:
    """The ways to nest a dotted name: all of them for a short one."""
    parts = name.split(".")
    if len(parts) > 4:
        return [(name,), tuple(parts)] if len(parts) <= DEEPEST else [(name,)]
    heads = (".".join(parts[:i]) for i in range(1, len(parts)))
    return [(name,), *((head, *rest) for head in heads for rest in _splits(name[len(head) + 1 :]))]


def _schema(paths: Iterable[Keys]) -> dict[str, pl.DataType]:
    below: dict[str, list[Keys]] = {}
    for keys in sorted(paths):
        below.setdefault(keys[0], []).append(keys[1:])
    return {key: pl.String() if rest == [()] else pl.Struct(_schema(rest)) for key, rest in below.items()}
