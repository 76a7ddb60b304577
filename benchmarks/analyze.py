"""All of `logquake analyze` on raw lines, beside Drain3's template step alone; and a first run after installing."""

import argparse
import gzip
import json
import random
import shutil
import sys
import tempfile
import time
from functools import cache
from itertools import islice
from pathlib import Path

from benchmarks.command import analyze, cost, documents
from benchmarks.templates import drain
from logquake.demo.simulation import Simulation
from logquake.times import from_iso, iso

START, SECONDS, HOSTS = from_iso("2026-03-02"), 3 * 86_400, 500


def texts_of(data):
    """The messages of Loghub's HPC log, or else the demo's."""
    if data and (found := next(data.rglob("HPC.log.gz"), None)):
        with gzip.open(found, "rt", errors="replace") as file:
            return found.name, [" ".join(line.split()[6:]) for line in file]
    return "the demo", [record["message"] for record in Simulation(START).records()]


def write(path, texts, size, hosts=HOSTS):
    """Syslog lines of which no two are equal, so that no cache of whole lines can help."""
    dice, stamps = random.Random(0), [iso(START + 1_000 * second) for second in range(SECONDS)]
    with path.open("w") as file:
        for number in range(size):
            stamp, host = stamps[number * SECONDS // size], dice.randrange(hosts)
            file.write(f"{stamp} node{host} daemon[{host}]: {dice.choice(texts)} seq={number}\n")


@cache
def installed(folder):
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps"]
    project, site = Path(__file__).parent.parent, folder / "site"
    took = cost(*pip, "--no-build-isolation", "--target", site, project, LOGQUAKE_PRECOMPILE="yes")
    print(f"Installing, without dependencies: {took}")
    return site


def report_first_run(name, source, folder):
    site = shutil.copytree(installed(folder), tempfile.mkdtemp(dir=folder), dirs_exist_ok=True)
    cases = {"as installed": {"PYTHONPATH": site}, "with no compiled kernel": {"NUMBA_CACHE_DIR": f"{site}/empty"}}
    for case, variables in cases.items():
        first, second = (analyze(source, folder / "out", **variables) for _ in range(2))
        print(f"{name}, {case}: first run {first}; second {second}; ratio {first.seconds / second.seconds:.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    size = 300_000 if arguments.quick else 5_000_000
    origin, texts = texts_of(arguments.data)
    with tempfile.TemporaryDirectory() as name:
        source, out = Path(name, "big.log"), Path(name, "out")
        write(source, texts, 2_000, hosts=10)
        report_first_run("2,000 lines of 10 hosts and three days", source, Path(name))
        for sample in ("Hadoop.log", "Linux.log") if arguments.data else ():
            for found in islice(arguments.data.rglob(sample), 1):
                report_first_run(f"Loghub's sample {sample}", found, Path(name))
        write(source, texts, 200_000)
        analyze(source, out)  # compiles the kernels, if this is the first run
        messages = [line.rstrip().split(": ", 1)[1] for line in source.read_text().splitlines()]
        began, began_cpu = time.perf_counter(), time.process_time()
        drain(messages)
        peer = len(messages) / (time.perf_counter() - began)
        peer_cpu = len(messages) / (time.process_time() - began_cpu)
        write(source, texts, size)
        took = analyze(source, out)
        assert json.loads((out / "summary.json").read_text())["messages"] == size
        print(f"{size:,} lines with the messages of {origin}, {len(documents(out, 'templates'))} templates")
    own, own_cpu = size / took.seconds, size / took.cpu_seconds
    print(f"analyze  {own:9,.0f} lines a second, {own_cpu:9,.0f} a second of CPU  {took}")
    print(f"Drain3   {peer:9,.0f} lines a second, {peer_cpu:9,.0f} a second of CPU")
    print(f"ratio    {own / peer:9.1f} in wall time,   {own_cpu / peer_cpu:9.1f} in CPU time")


if __name__ == "__main__":
    main()
