"""Reruns Frost and Dechter's experiments on random maintenance problems.

    python benchmarks/maintenance.py PLOT.svg [--instances 100] [--seconds 0.5]

It prints the tables and draws their figures 17 and 18. It needs `pip install matplotlib`.
"""

from __future__ import annotations

import argparse
import time
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from csl.algorithms.classic import TreeTrials
from csl.algorithms.names import parts_of
from csl.compiler.grounding.grounder import ground
from csl.compiler.network.build import Network
from csl.data.maintenance import read_definition
from csl.generators.maintenance import Scheme, definition_text, read_scheme
from csl.model.diagnostics import Diagnostics
from csl.model.flat import FlatModel
from csl.model.limits import Deadline, OutOfTime
from csl.model.text import read_source, source_of
from csl.solving.loading import load_text
from csl.solving.room import room_to_compile
from csl.verify.verifier import verified

# Each set's lowest bound in the paper, and its fixed one.
SETS = {"small": (75_000, 85_000), "large": (95_000, 120_000)}
ALGORITHMS = ("bt+dvo", "bt+dvo+iac", "bj+dvo", "bj+dvo+lvo", "bj+dvo+lrn", "bj+dvo+lrn+lvo")
LEARNING, PLAIN, ORDER = "bj+dvo+lrn", "bj+dvo", 6


class Attempt(NamedTuple):
    outcome: str
    seconds: float
    nodes: int
    checks: int
    learnt: int


Series = dict[int, Attempt]  # by bound


def attempts(
    model: FlatModel, network: Network, name: str, bounds: range, seconds: float
) -> Series:
    """Lowers the bound until no schedule is found. Only the search is timed."""
    trials, series, last = TreeTrials(network, parts_of(name), ORDER, Deadline()), {}, None
    for bound in bounds:
        before, began, trials.deadline = trials.statistics(), time.process_time(), Deadline(seconds)
        try:
            solution = trials.attempt(bound)
            outcome, last = "feasible" if solution else "infeasible", solution or last
        except OutOfTime:
            outcome = "unknown"
        effort = [int(trials.statistics()[x] - before[x]) for x in ("nodes", "checks")]
        series[bound] = Attempt(outcome, time.process_time() - began, *effort, trials.kept())
        if outcome != "feasible":
            break
    if last:
        verified(model, last, name)
    return series


def measure(scheme: Scheme, size: str, instances: int, seconds: float):
    lowest, fixed = SETS[size]
    falling = range(int(scheme.limit), lowest - 1, -int(scheme.step))
    checked = load_text('include "maintenance_xyz"').checked
    descents: dict[str, list[Series]] = defaultdict(list)
    singles: dict[str, list[Attempt]] = defaultdict(list)
    for seed in range(instances):
        data = read_definition(source_of(size, definition_text(scheme, seed)))
        with room_to_compile():
            model = ground(checked, data, Diagnostics(), Deadline())
            # The bound that is being lowered takes the place of the file's own.
            model.rules = [rule for rule in model.rules if rule.origin.label != "weekly limit"]
            network = Network(model, Deadline())
        for name in (PLAIN, LEARNING):
            descents[name].append(attempts(model, network, name, falling, seconds))
        for name in ALGORITHMS:
            singles[name] += attempts(
                model, network, name, range(fixed, fixed + 1), seconds
            ).values()
    return falling, descents, singles


def report(size: str, falling: range, descents, singles, axes) -> None:
    """A bound's means are over the instances on which both searches got that far."""
    print(f"\n{size}\nbound\tboth tried\tsolved without\twith\tseconds without\twith\tlearnt")
    rows = []
    for bound in falling:
        pairs = zip(descents[PLAIN], descents[LEARNING], strict=True)
        both = [(a[bound], b[bound]) for a, b in pairs if bound in a and bound in b]
        solved = [
            sum(bound in x and x[bound].outcome == "feasible" for x in descents[name])
            for name in (PLAIN, LEARNING)
        ]
        if both:
            means = [fmean(pair[side].seconds for pair in both) for side in (0, 1)]
            rows.append((bound / 1000, *means, fmean(pair[1].learnt for pair in both)))
            print(
                bound,
                len(both),
                *solved,
                *(f"{x:.3f}" for x in means),
                round(rows[-1][3]),
                sep="\t",
            )
    print(f"at {SETS[size][1]}\tsolved\tseconds\tnodes\tchecks")
    for name, runs in singles.items():
        seconds, nodes, checks = (fmean(run[field] for run in runs) for field in (1, 2, 3))
        solved = sum(run.outcome == "feasible" for run in runs)
        print(name, solved, f"{seconds:.3f}", round(nodes), round(checks), sep="\t", flush=True)
    bounds, plain, learning, learnt = zip(*rows, strict=True)
    axes.plot(bounds, plain, "*--", color="#c75c00", label="without learning")
    axes.plot(bounds, learning, "o-", color="#0b6e99", label="with learning")
    axes.set(xlabel="weekly cost bound, in thousands", ylabel="mean CPU seconds", title=size)
    axes.invert_xaxis()
    axes.legend(loc="upper left")
    beside = axes.twinx()
    beside.plot(bounds, learnt, "s:", color="grey")
    beside.set(ylabel="constraints learnt so far (grey)", ylim=(0, None))


def main() -> None:
    from matplotlib import pyplot

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plot", type=Path)
    parser.add_argument("--instances", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=0.5, help="for one bound")
    arguments = parser.parse_args()
    pyplot.rcParams["svg.fonttype"] = "none"
    figure, panels = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for size, axes in zip(SETS, panels, strict=True):
        scheme = read_scheme(read_source(Path(__file__).parent / "schemes" / f"{size}.scheme"))
        report(size, *measure(scheme, size, arguments.instances, arguments.seconds), axes)
    figure.savefig(arguments.plot, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
