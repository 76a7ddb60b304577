"""`python -m logquake.cli.precompile` runs the kernels once, so that no user waits for the compiler."""

import compileall
import tempfile
from pathlib import Path

import logquake
import logquake_detectors
from logquake.cli.analysis import analyze_files
from logquake.config.schema import Analysis
from logquake.demo.simulation import Simulation
from logquake.times import iso, wall_clock
from logquake_detectors.settings import SECOND

_LINES = {"%s web1 app[1]: request %d done\n": 120_000, '{"time": "%s", "message": "request %d done"}\n': 30_000}
"""So many of these are read by kernels that the demo does not need."""


def precompile() -> None:
    for package in (logquake, logquake_detectors):  # pip writes no bytecode for an editable install
        compileall.compile_dir(package.__path__[0], quiet=2)
    with tempfile.TemporaryDirectory() as folder:
        now, logs = wall_clock(), [Path(folder, str(number)) for number in range(1 + len(_LINES))]
        Simulation(now, 0).write(logs[0])
        for log, (line, count) in zip(logs[1:], _LINES.items(), strict=True):
            log.write_text("".join(line % (iso(now - (count - at) * SECOND), at) for at in range(count)))
        for log in logs:
            analyze_files([str(log)], Analysis(), now, lambda *_: None)


if __name__ == "__main__":
    precompile()
