"""Reruns Kovács and Váncza's table of four systems, with the default engine as a fifth.

    python benchmarks/plants.py [--tasks 150 300 ...] [--files la01.jss ...] [--seconds 10]

Each size in --tasks is one generated plant, with its position as the seed.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path
from statistics import fmean

from harness import check_agreement, csl, mean_seconds, print_row, proofs_in, timed

SYSTEMS = {
    "DS": "--algorithm settimes --symmetry off",
    "DS+SB": "--algorithm settimes --symmetry auto",
    "DS+FC": "--algorithm settimes+fc --symmetry off",
    "DS+SB+FC": "--algorithm settimes+fc --symmetry auto",
    "default": "",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", type=int, nargs="+", default=[])
    parser.add_argument("--files", type=Path, nargs="+", default=[])
    parser.add_argument("--seconds", type=float, default=10)
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        plants = [Path(folder, f"plant-{seed}.csl") for seed in range(len(arguments.tasks))]
        for seed, (tasks, path) in enumerate(zip(arguments.tasks, plants, strict=True)):
            csl("generate", "plant", "--tasks", tasks, "--seed", seed, "-o", path)
        for path in [*plants, *arguments.files]:
            words = ("solve", path, "--time-limit", arguments.seconds)
            rows.append([timed(*words, *flags.split()) for flags in SYSTEMS.values()])
            check_agreement(path.name, rows[-1])
            print_row(path.name, *(f"{x['status']} {x['seconds']:.1f}" for x in rows[-1]))
    # Nodes are comparable only where every system finished.
    common = [row for row in rows if len(proofs_in(row)) == len(row)]
    print_row("system", f"proved of {len(rows)}", "seconds", f"nodes on {len(common)}")
    for column, name in enumerate(SYSTEMS):
        answers = [row[column] for row in rows]
        nodes = [row[column]["stats"].get("nodes") for row in common]
        effort = f"{fmean(nodes):,.0f}" if nodes and None not in nodes else ""
        print_row(name, len(proofs_in(answers)), mean_seconds(answers, arguments.seconds), effort)


if __name__ == "__main__":
    main()
