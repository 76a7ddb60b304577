"""Reading files, beside the loop that one would write for each format with the standard library.

`python -m benchmarks.files [--quick]`. Both sides give time, host and message for each line; the peer is told the
format, and logquake finds it out. Figures are lines per second of CPU, the best of three runs.
"""

import argparse
import csv
import json
import random
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import TextIO

from logquake.config.schema import Analysis
from logquake.files.source import open_files

Rows = Iterator[tuple[datetime, str, str]]
_START = datetime(2026, 3, 2, tzinfo=UTC)
_WORDS = "session request replica tunnel lease backup opened closed refused forwarded to from by after".split()  # noqa: SIM905


def _syslog(file: TextIO) -> Rows:
    for found in filter(None, map(re.compile(r"(\S+) (\S+) [^:]+: (.*)").match, file)):
        yield datetime.fromisoformat(found[1]), found[2], found[3]


def _bsd(file: TextIO) -> Rows:
    for found in filter(None, map(re.compile(r"(.{15}) (\S+) [^:]+: (.*)").match, file)):
        yield datetime.strptime(f"2026 {found[1]}", "%Y %b %d %H:%M:%S"), found[2], found[3]


def _csv(file: TextIO) -> Rows:
    for row in csv.DictReader(file):
        yield datetime.fromisoformat(row["time"]), row["host"], row["message"]


def _ndjson(file: TextIO) -> Rows:
    for record in map(json.loads, file):
        host = record["host"]["name"] if "host" in record else record["host.name"]
        yield datetime.fromisoformat(record["@timestamp"]), host, record["message"]


def _logfmt(file: TextIO) -> Rows:
    for pairs in map(dict, map(re.compile(r'(\w+)=("[^"]*"|\S*)').findall, file)):
        yield datetime.fromisoformat(pairs["time"]), pairs["host"], pairs["msg"].strip('"')


def _record(when: datetime, host: str, text: str) -> str:
    place = {"host": {"name": host}} if len(text) % 2 else {"host.name": host}
    return json.dumps({"@timestamp": when.isoformat(), f"extra{len(text)}": [1, {"a": 2}], "message": text, **place})


FORMATS: dict[str, tuple[str, Callable[[datetime, str, str], str], Callable[[TextIO], Rows]]] = {
    "syslog, ISO times": ("", lambda when, host, text: f"{when:%FT%T}Z {host} app[912]: {text}", _syslog),
    "syslog, no year": ("", lambda when, host, text: f"{when:%b %d %T} {host} app[912]: {text}", _bsd),
    "CSV": ("time,host,message\n", lambda when, host, text: f'{when.isoformat()},{host},"{text}"', _csv),
    "NDJSON, mixed shapes": ("", _record, _ndjson),
    "logfmt": ("", lambda when, host, text: f'time={when.isoformat()} host={host} msg="{text}" n=1', _logfmt),
}


def _ours(path: Path) -> int:
    return sum(map(len, open_files([str(path)], Analysis()).batches()))


def _theirs(path: Path, peer: Callable[[TextIO], Rows]) -> int:
    with path.open(newline="") as file:
        return sum(1 for _ in peer(file))


def _rate(read: Callable[[], int], lines: int) -> float:
    took = []
    for _ in range(3):
        began = time.process_time()
        if read() != lines:
            raise SystemExit("some lines were not read")
        took.append(time.process_time() - began)
    return lines / min(took)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    lines = 200_000 if parser.parse_args().quick else 1_000_000
    rng = random.Random(0)
    texts = [" ".join(rng.choices(_WORDS, k=rng.randint(3, 14))) for _ in range(500)]
    print(f"{'format':<22}{'logquake':>12}{'peer':>12}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log")
        for name, (header, line, peer) in FORMATS.items():
            with path.open("w") as file:
                file.write(header)
                for i in range(lines):
                    when, text = _START + timedelta(milliseconds=50 * i), f"{rng.choice(texts)} request {i}"
                    file.write(line(when, f"host{rng.randrange(500)}", text) + "\n")
            ours, theirs = _rate(partial(_ours, path), lines), _rate(partial(_theirs, path, peer), lines)
            print(f"{name:<22}{ours:>12,.0f}{theirs:>12,.0f}{ours / theirs:>8.1f}", flush=True)


if __name__ == "__main__":
    main()
