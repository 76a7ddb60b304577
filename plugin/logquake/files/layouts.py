"""Layouts of a line of text, and those that are known by name."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from logquake.files.groups import REST, WHOLE, groups
from logquake.files.reader import LEVEL, MESSAGE
from logquake.lines.columns import nulls
from logquake.model.records import HOST, SERVICE

HEAD = "#head"
PARTIAL = "#partial"
PRIORITY = "#priority"
"""The level again, where it came from a syslog priority alone."""
LOGGER = "log.logger"
SEVERITIES = ("emerg", "alert", "crit", "err", "warning", "notice", "info", "debug")

_FIELDS = {"host": HOST, "service": SERVICE, "logger": LOGGER, WHOLE: HEAD, REST: MESSAGE}
_CISCO = r"%(?P<service>[A-Z][A-Z0-9_]*)(?:-[A-Z0-9_]+)*-(?P<level>[0-7])-[A-Z0-9_]+ ?:"


@dataclass(frozen=True)
class LineLayout:
    name: str
    pattern: str
    """Matches from the start of a line. Without a group `message`, the message is what follows the match."""
    finish: Callable[[pl.DataFrame, pl.Series], pl.DataFrame] | None = None

    def parse(self, lines: pl.Series) -> pl.DataFrame:
        """A column for each field. HEAD is null where the line is not of this layout."""
        fields = groups(lines, self.pattern, rest=not re.search(rf"\(\?P?<{MESSAGE}>", self.pattern))
        names = {name: _FIELDS[name] for name in fields.columns if _FIELDS.get(name, name) not in fields.columns}
        fields = fields.rename(names)
        if "priority__" in fields.columns:
            severity = (pl.col("priority__").cast(pl.Int16) % 8).replace_strict(range(8), SEVERITIES, default=None)
            own = pl.col(LEVEL) if LEVEL in fields.columns else pl.lit(None, pl.String)
            levels = {LEVEL: pl.coalesce(own, severity), PRIORITY: pl.when(own.is_null()).then(severity)}
            fields = fields.with_columns(**levels).drop("priority__")
        return self.finish(fields, lines) if self.finish else fields


def with_cisco_codes(fields: pl.DataFrame, lines: pl.Series) -> pl.DataFrame:
    """`%LINK-3-UPDOWN:` starts the message, whatever counters and clocks precede it, and tells its level."""
    fields = _with_topics(fields)
    coded = lines.str.contains("%", literal=True).arg_true()
    coded = coded.filter(lines.gather(coded).str.contains(f"^[^%]{{0,160}}{_CISCO}")) if len(coded) else coded
    if not len(coded):
        return fields
    text = "%" + lines.gather(coded).str.splitn("%", 2).struct[1]
    code = text.str.extract_groups(_CISCO).struct.unnest()
    blank = nulls(len(fields))
    # The facility stands for the service where the header names no program.
    program = fields.get_column(SERVICE, default=blank).gather(coded).str.extract("^[A-Za-z][^%]*$", 0)
    changes = {MESSAGE: text, SERVICE: program.fill_null(code["service"]), LEVEL: severity_names(code["level"])}
    return fields.with_columns(
        fields.get_column(name, default=blank).clone().scatter(coded, values).alias(name)
        for name, values in changes.items()
    )


def _with_topics(fields: pl.DataFrame) -> pl.DataFrame:
    """RouterOS writes topics in place of a program, and its level is one of them: `system,error,critical`."""
    if SERVICE not in fields.columns or not fields[SERVICE].str.contains(",", literal=True).any():
        return fields
    level = fields[SERVICE].str.extract(r"^.*,(debug|info|warning|error|critical)(?:,|$)")
    level = level.fill_null(fields.get_column(LEVEL, default=nulls(len(fields))))
    return fields.with_columns(fields[SERVICE].str.extract("^[^,]*", 0), level.alias(LEVEL))


def severity_names(levels: pl.Series) -> pl.Series:
    return levels.replace([str(number) for number in range(8)], SEVERITIES)


def _kind_first(fields: pl.DataFrame, _: pl.Series) -> pl.DataFrame:
    # Juniper puts the name of the event in MSGID, and often leaves the message itself empty; auditd has it first.
    parts = [pl.col("kind").replace("-", None), pl.col(MESSAGE).replace("", None)]
    return fields.with_columns(pl.concat_str(parts, separator=" ", ignore_nulls=True).alias(MESSAGE)).drop("kind")


def _klog(fields: pl.DataFrame, _: pl.Series) -> pl.DataFrame:
    return fields.with_columns(pl.col(LEVEL).replace(list("IWEF"), ["info", "warning", "error", "fatal"]))


def _cri(fields: pl.DataFrame, _: pl.Series) -> pl.DataFrame:
    return fields.with_columns((pl.col("tag") == "P").alias(PARTIAL)).drop("tag")


def _unquoted(fields: pl.DataFrame, _: pl.Series) -> pl.DataFrame:
    return fields.with_columns(pl.col(MESSAGE).str.strip_prefix('"').str.strip_suffix('"').str.replace_all('""', '"'))


def _access(fields: pl.DataFrame, lines: pl.Series) -> pl.DataFrame:
    """The decoder reads the request and what follows it, whose layout varies."""
    return fields.with_columns(lines.alias(MESSAGE))


_QUOTED = r'"(?:[^"\\]|\\.)*"'
_CELL = r'(?:"(?:[^"]|"")*"|[^,"]*)'
_CLIENT_AND_TARGET = r"(?P<client>[0-9a-f.:]+):[0-9]+ (?:-|[0-9a-f.:]+) (?P<message>(?:[-0-9.]+ ){7}\".*)"
CRI = LineLayout("CRI container log", r"(?P<time>[0-9]{4}-[^ ]+) (?P<stream>stdout|stderr) (?P<tag>[FP])(?: |$)", _cri)
_ACCESS = (
    r"(?P<client>[^ ]+) [^ ]+ [^ ]+ \[(?P<time>[0-9]{1,2}/[^/ ]+/[0-9]{4}:[^\]]+)\] "
    r'"(?:(?P<method>[A-Z]+) (?P<path>[^ ?"\\]*))?(?:[^"\\]|\\.)*" (?P<status>[0-9]{3})'
)
KNOWN = (
    CRI,
    LineLayout(
        "syslog (RFC 5424)",
        r"(?:(?:[0-9]+ )?<(?P<priority__>[0-9]{1,3})>)?1 (?P<time>[0-9]{4}-[^ ]+|-) (?P<host>[^ ]+) (?P<service>[^ ]+) "
        rf'[^ ]+ (?P<kind>[^ ]+)(?: (?:-|(?:\[(?:[^\]"]|{_QUOTED})*\])+))?(?: |$)',
        _kind_first,
    ),
    LineLayout(
        "klog",
        r"(?P<level>[IWEF])(?P<time>[0-9]{4,8} [0-9:.]{8,}) +[0-9]+ (?P<logger>[^ :\]]+):[0-9]+\] ?",
        _klog,
    ),
    LineLayout(
        "Redis", r"[0-9]+:[MSCX] (?P<time>[0-9]{1,2} [A-Z][a-z]{2} (?:[0-9]{4} )?[0-9:.]{8,}) (?P<level>[-.*#]) "
    ),
    LineLayout(
        "PostgreSQL's csvlog",
        rf"(?P<time>[0-9]{{4}}-[0-9-]+ [0-9:.]+ [-+A-Z0-9]+),(?:{_CELL},){{4}}[0-9a-f]+\.[0-9a-f]+,(?:{_CELL},){{5}}"
        r'(?P<level>[A-Z]+[1-5]?),[0-9A-Z]{5},(?P<message>"(?:[^"]|"")*"?|[^,]*)',
        _unquoted,
    ),
    LineLayout(
        "auditd",
        r"(?:node=(?P<host>[^ ]+) )?(?P<kind>type=[^ ]+) msg=audit\((?P<time>[0-9]{10}\.[0-9]+):[0-9]+\): ?",
        _kind_first,
    ),
    LineLayout("CockroachDB", r"(?P<message>[IWEF](?P<time>[0-9]{6} [0-9:.]{8,}) [0-9]+ [^ ]+:[0-9]+ .*)"),
    LineLayout("MySQL's slow log", r"# Time: (?P<time>[0-9].*)"),
    LineLayout("Erlang reports", r"=(?P<level>[A-Z]+) REPORT=+ (?P<time>[0-9][^ ]*) =+"),
    LineLayout("APT's history", r"Start-Date: (?P<time>[0-9].*)"),
    LineLayout(
        "load balancer log", rf"(?:(?:https?|h2|wss?|grpcs) )?(?P<time>[0-9]{{4}}-[^ ]+Z) [^ ]+ {_CLIENT_AND_TARGET}"
    ),
    LineLayout("access log", _ACCESS, _access),
    LineLayout("access log", r"(?P<host>[A-Za-z][^ :]*)(?::[0-9]+)? " + _ACCESS, _access),
    LineLayout("access log", r"(?:[^ ]+ )+?" + _ACCESS, _access),
)


def parse_lines(layouts: list[LineLayout], lines: pl.Series) -> pl.DataFrame:
    """Each line by the first layout that fits it."""
    fields = layouts[0].parse(lines)
    for layout in layouts[1:]:
        if not fields[HEAD].has_nulls():
            break
        rows = fields[HEAD].is_null().arg_true()
        more = layout.parse(lines.gather(rows)).with_columns(rows.alias("#row")).drop_nulls(HEAD)
        if len(more):
            others = fields.with_row_index("#row").filter(~pl.col("#row").is_in(more["#row"].implode()))
            fields = pl.concat([others, more], how="diagonal").sort("#row").drop("#row")
    return fields
