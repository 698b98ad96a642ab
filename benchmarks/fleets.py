"""Sets unimodular probing beside CP0, a MIP and the backends, on generated fleets.

    python benchmarks/fleets.py [--sizes 10 20 50] [--instances 10] [--seconds 3]

Each search has one thread, and is timed from the compiled model, in this process.
"""

from __future__ import annotations

import argparse
import json
from statistics import median

from fleet_rivals import cp0, mip
from harness import Answer, check_agreement, mean_seconds, print_row, proofs_in

from csl.compiler.perturbation import nearest_model
from csl.generators.fleet import problem_texts
from csl.model.diagnostics import Diagnostics
from csl.model.limits import Deadline
from csl.model.solution import ScheduledTask, Solution
from csl.model.source import Span
from csl.solving.loading import load_text
from csl.solving.observer import Observer
from csl.solving.optimising.compiled import Compiled
from csl.solving.options import Options
from csl.solving.solve import search

RIVALS = {"CP0": cp0, "MIP": mip}
SOLVERS = ("probing", *RIVALS, "native", "cpsat", "sat", "smt")
DENSITIES = (0, 0.002, 0.005)


def compiled_fleet(size: int, seed: int) -> Compiled:
    text, saved = problem_texts(size, DENSITIES[seed % 3], 1 + seed % 2, seed)
    old = {name: ScheduledTask(**task) for name, task in json.loads(saved)["tasks"].items()}
    model = load_text(text).ground([], Diagnostics(), Deadline())
    return Compiled(
        nearest_model(model, Solution(tasks=old), "shift", None, Span.named("old")), Deadline()
    )


def run(solver: str, compiled: Compiled, seconds: float) -> Answer:
    lowered, deadline = compiled.lowered(Options()), Deadline(seconds)
    if solver in RIVALS:
        return RIVALS[solver](compiled.model, lowered, deadline) | {"seconds": deadline.elapsed}
    options = Options("native", 1, algorithm=solver) if solver == "probing" else Options(solver, 1)
    result = search(compiled, options, deadline, Observer(), 0)
    answer = {"status": result.status, "objective": result.objective, "stats": result.stats}
    return answer | {"seconds": deadline.elapsed}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10, 20, 50])
    parser.add_argument("--instances", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=3)
    arguments = parser.parse_args()
    print_row("activities", "search", "proved", "seconds", "median nodes")
    for size in arguments.sizes:
        rows, seed = [], -1
        while len(rows) < arguments.instances:
            compiled = compiled_fleet(size, seed := seed + 1)
            # As in the paper, the smaller fleet must be enough.
            if run("native", compiled, arguments.seconds)["status"] != "infeasible":
                rows.append([run(solver, compiled, arguments.seconds) for solver in SOLVERS])
                check_agreement(f"{size} activities, seed {seed}", rows[-1])
        for solver, *answers in zip(SOLVERS, *rows, strict=True):
            nodes = [x["stats"]["nodes"] for x in answers if "nodes" in x["stats"]]
            figures = (len(proofs_in(answers)), mean_seconds(answers, arguments.seconds))
            print_row(size, solver, *figures, round(median(nodes)) if nodes else "")


if __name__ == "__main__":
    main()
