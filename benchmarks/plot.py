"""Draws two results files of run.py: time to proof, and distance from the best known makespan.

    python benchmarks/plot.py PROOFS.tsv QUALITY.tsv PLOT.svg

It needs `pip install matplotlib`.
"""

from __future__ import annotations

import csv
import sys
from pathlib import Path

from matplotlib import pyplot

STYLES = {"csl": ("CSL native", "#0b6e99", "o"), "cpsat": ("CP-SAT, tuned", "#c75c00", "s")}


def rows_of(path: str, solver: str) -> list[dict[str, str]]:
    rows = csv.DictReader(Path(path).read_text().splitlines(), delimiter="\t")
    return [row for row in rows if row["solver"] == solver]


def main(proofs: str, quality: str, output: str) -> None:
    pyplot.rcParams["svg.fonttype"] = "none"
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for solver, (label, colour, marker) in STYLES.items():
        times = sorted(
            float(row["seconds"]) for row in rows_of(proofs, solver) if row["status"] == "optimal"
        )
        left.step(
            times, range(1, len(times) + 1), where="post", color=colour, marker=marker, label=label
        )
        rows = [row for row in rows_of(quality, solver) if row["makespan"]]
        above = [100 * (int(row["makespan"]) / int(row["best_known"]) - 1) for row in rows]
        right.plot(above, [Path(row["file"]).stem for row in rows], marker, color=colour)
    left.set(xscale="log", xlabel="seconds", ylabel="instances proved", title="Time to proof")
    left.xaxis.set_major_formatter("{x:g}")
    left.yaxis.get_major_locator().set_params(integer=True)
    left.legend(loc="upper left")
    right.set(xlabel="% above the best known makespan", title="Hard instances at the time limit")
    for axes in (left, right):
        axes.grid(alpha=0.3)
    figure.savefig(output, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main(*sys.argv[1:])
