"""ADA against STA, and both against a control chart on the first level, on a tree shaped like the paper's."""

import argparse
import time
from dataclasses import dataclass, field

import numpy as np

from benchmarks.hierarchy_traffic import PER_DAY, PER_WEEK, UNIT, Traffic
from logquake_detectors.arrays import Bools, Floats
from logquake_detectors.hierarchy.detector import Detector
from logquake_detectors.hierarchy.settings import AnomalySettings, TiresiasSettings
from logquake_detectors.hierarchy.tiresias.ada import Ada
from logquake_detectors.hierarchy.tiresias.heavy import discounted, heavy_hitters
from logquake_detectors.hierarchy.tiresias.holt_winters import HoltWinters
from logquake_detectors.hierarchy.tiresias.seasons import find_seasons
from logquake_detectors.hierarchy.tiresias.sta import Sta

RULE = TiresiasSettings()
VARIANTS = [("history", 0), ("history", 1), ("history", 2), ("ewma", 2), ("last_unit", 2), ("uniform", 2)]

Alarm = tuple[int, int]
"""A unit and a node."""


@dataclass
class Score:
    seconds: float = 0.0
    error: float = 0.0
    alarms: set[Alarm] = field(default_factory=set)


def alarms(traffic: Traffic, unit: int, totals: Floats, holding: Bools, forecast: Floats) -> set[Alarm]:
    holders = np.flatnonzero(holding)
    weight, forecast = discounted(traffic.tree.parent, totals, holding)[holders], np.maximum(forecast, 0)
    raised = (weight >= RULE.heavy) & (weight > RULE.ratio * forecast) & (weight - forecast > RULE.difference)
    return {(unit, node) for node in holders[raised].tolist()}


def control_chart(traffic: Traffic, past: Sta, judged: range) -> set[Alarm]:
    """Four standard deviations above the mean of the same time on earlier days, for each first-level node."""
    nodes = traffic.tree.children(0)
    series = past.series(traffic.tree.parent, nodes, discount=False)
    found = set()
    for unit in judged:
        column = unit - judged.stop + len(past)
        earlier = series[:, column % PER_DAY : column : PER_DAY]
        limit = earlier.mean(axis=1) + np.maximum(4 * earlier.std(axis=1), RULE.difference)
        found |= {(unit, node) for node in nodes[series[:, column] > limit].tolist()}
    return found


def default_method(traffic: Traffic, judged: range, weeks: int) -> set[Alarm]:
    first = judged.start - weeks * PER_WEEK
    detector = Detector([""], UNIT, "UTC", AnomalySettings())
    counts = traffic.counts(first, judged.stop)
    found = detector.advance(counts, {"": traffic.paths}, first * UNIT, judged.stop * UNIT, readings=False).alerts
    return {(a.start // UNIT, traffic.tree.index[a.key]) for a in found if a.start >= judged.start * UNIT}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    length, adapting, instances = (4 * PER_WEEK, PER_DAY, 30) if quick else (12 * PER_WEEK, PER_WEEK, 100)
    traffic, rng = Traffic((61, 5, 6, 24), 2_000), np.random.default_rng(0)
    tree, judged = traffic.tree, range(length + adapting, length + adapting + instances)
    for number, unit in enumerate(judged[::3]):
        traffic.spikes[unit] = int(rng.choice(traffic.lineages[:, number % 4])), int(rng.integers(20, 80))

    past = Sta(length)
    for unit in range(length):
        past.append(totals := traffic.totals(unit), unit)
    root = past.series(tree.parent, np.zeros(1, np.int64))
    seasons = find_seasons(root[0], [PER_DAY, PER_WEEK])
    model = HoltWinters(tuple(seasons), tuple(seasons.values()), max(seasons)).fitted(root, past.positions)
    heavy = heavy_hitters(tree.parent, totals, float(RULE.heavy))
    adas = {
        (split, levels): Ada.after(
            past, tree, model, length, TiresiasSettings(split=split, reference_levels=levels), heavy
        )
        for split, levels in VARIANTS
    }
    exact, scores, cases, weight = Score(), {variant: Score() for variant in adas}, 0, 0.0
    for unit in range(length, judged.stop):
        totals = traffic.totals(unit)
        heavy = heavy_hitters(tree.parent, totals, float(RULE.heavy))
        holding = heavy | (tree.parent < 0)
        if unit in judged:
            began = time.process_time()
            series = past.series(tree.parent, np.flatnonzero(holding))
            forecast = model.forecast(model.state(series, past.positions), unit, np.arange(len(series)))
            exact.seconds += time.process_time() - began
            exact.alarms |= alarms(traffic, unit, totals, holding, forecast)
            cases, weight = cases + int(heavy.sum()), weight + series.sum()
        for variant, ada in adas.items():
            began = time.process_time()
            ada.adapt(heavy)
            forecast, _ = ada.forecasts(unit)
            if unit in judged:
                scores[variant].seconds += time.process_time() - began
                scores[variant].error += np.abs(ada.series() - series).sum()
                scores[variant].alarms |= alarms(traffic, unit, totals, holding, forecast)
            began = time.process_time()
            ada.append(totals, unit)
            scores[variant].seconds += (time.process_time() - began) * (unit in judged)
        past.append(totals, unit)

    print(
        f"{len(tree):,} nodes, {length:,} units, {cases / instances:.0f} heavy hitters a unit, seasons {list(seasons)}"
    )
    print(
        f"STA: {1000 * exact.seconds / instances:.0f} ms a step, {past.nbytes / 1e6:.0f} MB, {len(exact.alarms)} alarms"
    )
    print("ADA split  levels  faster  memory  series error  agreement  precision  recall")
    for (split, levels), score in scores.items():
        memory = adas[split, levels].nbytes / past.nbytes
        both = len(score.alarms & exact.alarms)
        print(
            f"{split:10} {levels:6} {exact.seconds / score.seconds:6.0f}x {memory:7.0%}"
            f" {score.error / weight:13.1%} {1 - len(score.alarms ^ exact.alarms) / cases:10.1%}"
            f" {both / len(score.alarms):10.0%} {both / len(exact.alarms):7.0%}"
        )

    planted = {(unit, node) for unit, (node, _) in traffic.spikes.items()}
    print(f"{len(planted)} planted spikes at all depths: found at or above their node, at it, other alarms")
    chart, ada_alarms = control_chart(traffic, past, judged), scores["history", 2].alarms
    for name, found in (("control chart", chart), ("ADA", ada_alarms), ("default", default_method(traffic, judged, 2))):
        paths = {(unit, above) for unit, node in planted for above in tree.lineage(node)}
        seen = len({unit for unit, _ in found & paths})
        print(f"{name:14} {seen:3} {len(found & planted):3} {len(found - paths):4}")
    covered = sum(any(u == unit and node in tree.lineage(n) for u, n in ada_alarms) for unit, node in chart)
    print(f"ADA has an alarm at or below {covered} of the control chart's {len(chart)}")


if __name__ == "__main__":
    main()
