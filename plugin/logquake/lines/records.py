"""From what a source found in its lines or documents to a batch of records."""

from collections.abc import Sequence

import polars as pl

from logquake.config.schema import Fields
from logquake.errors import BadInput
from logquake.lines import fields, limits
from logquake.lines.columns import Wanted, are_many, distinct_rows, nulls, where
from logquake.lines.decoder import decode
from logquake.model.records import DOCUMENTS, RAW, Layout, column, schema


def details(named: Fields) -> Wanted:
    """The fields to look for beside the message: for each role the one that is named, or else the usual ones."""
    wanted = dict(fields.DETAILS)
    duration = f"duration.{named.duration_unit}" if named.duration_unit else "duration"
    for role, key in (("level", "level"), ("error", "error"), ("status", "status"), ("duration", duration)):
        if name := getattr(named, role):
            wanted = {other: names for other, names in wanted.items() if other.partition(".")[0] != role}
            is_known = role == "duration" and not named.duration_unit
            known = (
                other
                for other, names in fields.DETAILS.items()
                if is_known and other.startswith(role) and name in names
            )
            wanted[next(known, key)] = (name,)
    if named.duration_unit and not named.duration:
        wanted[duration] = (*wanted[duration], *wanted.pop("duration"))
    # In a field that is named, a small number is syslog's, and a word may be gRPC's.
    if named.level:
        wanted["priority"] = (named.level,)
    if named.status:
        wanted["grpc"] = (named.status,)
    return wanted


def records(found: pl.DataFrame, layout: Layout, *, stored: bool = False) -> pl.DataFrame:
    """`found` has `time`, `count`, and any of `text`, the `details` and the layout's fields, as text.

    With `stored`, the batch also has RAW and DOCUMENTS.
    """
    senders = {role: column(name) for role, name in layout.senders.items()}
    given = [found[name].alias(role) for role, name in senders.items() if name in found.columns]
    decoded = decode(found.with_columns(given), is_message=layout.kind == "message")
    columns = {name: found[name] for name in schema(layout) if name in found.columns} | decoded.to_dict()
    for role, name in senders.items():
        columns[name] = decoded[role]
    for name in map(column, layout.fields):
        columns[name] = _value(columns[name]) if name in columns else nulls(len(found))
    if decoded["repeats"].null_count() < len(found):
        columns["count"] = found["count"] * decoded["repeats"].fill_null(1)
    batch = pl.DataFrame({name: columns[name] for name in schema(layout)})
    if not stored:
        return batch
    raw = found.get_column("text", default=nulls(len(found)))
    return batch.with_columns(where(raw != batch["text"], raw).alias(RAW), found["count"].alias(DOCUMENTS))


def redacted(batch: pl.DataFrame, patterns: Sequence[str]) -> pl.DataFrame:
    """Every text of a batch, the values of its fields too, so that nothing later has to redact."""
    for pattern in patterns:
        try:
            batch = batch.with_columns(pl.col(pl.String).str.replace_all(pattern, "<redacted>"))
        except pl.exceptions.PolarsError:
            raise BadInput(
                f"samples.redact: {pattern!r} is not a usable regular expression. "
                "Check its brackets, and write it without look-around or back-references."
            ) from None
    return batch


def _value(values: pl.Series) -> pl.Series:
    """Syslog, access logs and Kibana's exports all write `-` for a value that is missing."""
    if values.null_count() == len(values):
        return values
    distinct = (values.gather(distinct_rows([values])[0]) if are_many(values) else values.unique()).drop_nulls()
    if (
        not distinct.str.contains(r"^-?$|^\s|\s$").any()
        and not distinct.str.slice(limits.VALUE_CHARACTERS).ne("").any()
    ):
        return values
    return values.str.strip_chars().str.head(limits.VALUE_CHARACTERS).replace(["", "-"], None)
