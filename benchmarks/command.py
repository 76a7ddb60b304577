"""Time the real command in a process of its own."""

import json
import os
import subprocess
import sys
import time
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    gibibytes: float

    def __str__(self):
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s of CPU), {self.gibibytes:.2f} GiB"


def analyze(source, out, *flags):
    began = time.perf_counter()
    command = [sys.executable, "-m", "logquake", "analyze", source, "--out", out, *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        errors = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(errors)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak / 2**30)


def documents(out, kind):
    return [json.loads(line) for line in (out / f"{kind}.ndjson").read_text().splitlines()]
