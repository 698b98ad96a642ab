"""Runs CSL and a directly written CP-SAT model in turn on a folder of .jss, .fjs and .sm files.

    python benchmarks/run.py FOLDER [--bounds FILE.tsv] [--seconds 10] [--workers 2] > results.tsv

The bounds file has the columns `file`, `lower` and `upper`, and limits the run to the files that it
names. CSL is timed as a whole process, and CP-SAT from when it starts to build its model. Every
schedule is checked here, and every claim against the bounds. A summary goes to standard error.
"""

from __future__ import annotations

import argparse
import csv
import sys
import time
from pathlib import Path
from statistics import mean
from typing import Any

from direct_cpsat import solve_directly
from harness import mean_seconds, proofs_in, timed
from instances import makespan_of, read_instance

COLUMNS = ("file", "solver", "status", "makespan", "bound", "seconds", "best_known")
Row = dict[str, Any]


def measure(path: Path, solver: str, options: argparse.Namespace) -> Row:
    instance = read_instance(path)
    if solver == "csl":
        flags = ("--backend", options.backend, "--workers", options.workers)
        answer = timed("solve", path, *flags, "--time-limit", options.seconds)
        seconds = answer["seconds"]
    else:
        began = time.perf_counter()
        answer = solve_directly(instance, options.seconds, options.workers, options.peer == "tuned")
        seconds = time.perf_counter() - began
    makespan = makespan_of(instance, answer["tasks"]) if answer["tasks"] else None
    row = {"file": path.name, "solver": solver, "status": answer["status"], "makespan": makespan}
    return row | {"bound": answer["bound"], "seconds": round(seconds, 2)}


def check_claims(row: Row, lower: int, upper: int) -> None:
    proved = row["makespan"] if row["status"] == "optimal" else row["bound"]
    if row["status"] == "infeasible" or (proved or 0) > upper or (row["makespan"] or lower) < lower:
        raise SystemExit(f"{row['solver']} contradicts the known bounds on {row['file']}")


def summary(rows: list[Row], limit: float) -> str:
    """A run with no proof counts as twice the limit, and one with no schedule as 100% above."""
    proofs, seconds = proofs_in(rows), mean_seconds(rows, limit)
    above = mean(row["makespan"] / row["best_known"] - 1 if row["makespan"] else 1 for row in rows)
    return f"{len(proofs)} of {len(rows)} proved, {seconds:.2f} s, {above:.2%} above the best known"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--bounds", type=Path)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--backend", default="native")
    parser.add_argument("--peer", choices=("tuned", "default"), default="tuned")
    options = parser.parse_args()
    listed = (
        csv.DictReader(options.bounds.read_text().splitlines(), delimiter="\t")
        if options.bounds
        else []
    )
    known = {
        Path(entry["file"]).name: (int(entry["lower"]), int(entry["upper"])) for entry in listed
    }
    paths = [
        path for path in sorted(options.folder.iterdir()) if path.suffix in (".jss", ".fjs", ".sm")
    ]
    writer = csv.DictWriter(sys.stdout, COLUMNS, delimiter="\t", lineterminator="\n")
    writer.writeheader()
    results: dict[str, list[Row]] = {"csl": [], "cpsat": []}
    for path in (path for path in paths if path.name in known or not known):
        rows = [measure(path, solver, options) for solver in results]
        found = min((row["makespan"] for row in rows if row["makespan"]), default=sys.maxsize)
        lower, upper = known.get(path.name, (0, found))
        for row in rows:
            check_claims(row, lower, upper)
            results[row["solver"]].append(row | {"best_known": upper})
            writer.writerow(results[row["solver"]][-1])
        sys.stdout.flush()
    for solver, rows in results.items():
        print(
            f"{solver}: {summary(rows, options.seconds) if rows else 'no instances'}",
            file=sys.stderr,
        )


if __name__ == "__main__":
    main()
