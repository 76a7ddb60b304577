"""All of `logquake analyze` on raw lines, beside Drain3's template step alone."""

import argparse
import gzip
import json
import random
import tempfile
import time
from pathlib import Path

from benchmarks.command import analyze, documents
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


def write(path, texts, size):
    """Syslog lines of which no two are equal, so that no cache of whole lines can help."""
    dice, stamps = random.Random(0), [iso(START + 1_000 * second) for second in range(SECONDS)]
    with path.open("w") as file:
        for number in range(size):
            stamp, host = stamps[number * SECONDS // size], dice.randrange(HOSTS)
            file.write(f"{stamp} node{host} daemon[{host}]: {dice.choice(texts)} seq={number}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    size = 300_000 if arguments.quick else 5_000_000
    origin, texts = texts_of(arguments.data)
    with tempfile.TemporaryDirectory() as name:
        source, out = Path(name, "big.log"), Path(name, "out")
        write(source, texts, 100_000)
        analyze(source, out)  # compiles the kernels, if this is the first run
        messages = [line.rstrip().split(": ", 1)[1] for line in source.read_text().splitlines()]
        began = time.perf_counter()
        drain(messages)
        peer = len(messages) / (time.perf_counter() - began)
        write(source, texts, size)
        cost = analyze(source, out)
        assert json.loads((out / "summary.json").read_text())["messages"] == size
        print(f"{size:,} lines with the messages of {origin}, {len(documents(out, 'templates'))} templates")
    print(f"analyze  {size / cost.seconds:9,.0f} lines/s  {cost}")
    print(f"Drain3   {peer:9,.0f} lines/s  ratio {size / cost.seconds / peer:.1f}")


if __name__ == "__main__":
    main()
