"""Sets timed plans beside those of LPG, Aries and TAMER, one run after another.

    python -m venv rivals && rivals/bin/pip install unified-planning up-lpg up-aries up-tamer
    python benchmarks/timed_planning.py rivals FOLDER... [--seconds 10]

Each folder has a `domain.pddl` and its problems. Unified Planning's validator judges every plan of
ours. A makespan is read off the plan as written, with the gaps that PDDL needs between steps.
"""

from __future__ import annotations

import argparse
import re
import subprocess
import tempfile
from pathlib import Path
from statistics import geometric_mean, mean

from harness import print_row, timed

RIVALS = ("LPG", "Aries", "TAMER")
FIRST_SECONDS = 2


def ask(home: Path, *words: object) -> list[str]:
    line = [home / "bin" / "python", "-u", Path(__file__).with_name("timed_rivals.py"), *words]
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, check=False)
    return done.stdout.split()


def makespan_in(plan: Path) -> float | None:
    steps = re.findall(r"([0-9.]+): \(.*\) \[([0-9.]+)\]", plan.read_text())
    return max((float(start) + float(length) for start, length in steps), default=None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rivals", type=Path)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--only", nargs="+", default=["CSL", *RIVALS])
    arguments = parser.parse_args()
    home, rows = arguments.rivals.absolute(), []
    print_row("problem", "first plan, s", "validator", *arguments.only)
    for problem in (x for folder in arguments.folders for x in sorted(folder.glob("p*.pddl"))):
        files, row, notes = (
            (problem.with_name("domain.pddl").absolute(), problem.absolute()),
            {},
            [],
        )
        with tempfile.TemporaryDirectory() as folder:
            if "CSL" in arguments.only:
                first, best = Path(folder, "first.plan"), Path(folder, "best.plan")
                quick = timed(
                    "solve", *files, "--any-plan", "--time-limit", FIRST_SECONDS, "-o", first
                )
                timed("solve", *files, "--time-limit", arguments.seconds, "-o", best)
                row["CSL"] = makespan_in(best) if best.exists() else None
                notes = [quick["seconds"], " ".join(ask(home, "validate", *files, first, best))]
        for name in (x for x in RIVALS if x in arguments.only):
            row[name] = min(map(float, ask(home, name, *files, arguments.seconds)), default=None)
        rows.append(row)
        shown = ["none" if x is None else f"{x:.2f}" for x in row.values()]
        print_row(f"{problem.parent.name} {problem.stem}", *(notes or ["", ""]), *shown)
    bests = [min(filter(None, row.values()), default=None) for row in rows]
    for name in arguments.only:
        own = [(row[name], best) for row, best in zip(rows, bests, strict=True) if row[name]]
        if own:
            ratio = geometric_mean(x / best for x, best in own)
            figures = f"mean {mean(x for x, _ in own):.1f}", f"{ratio:.3f} of the best"
            print_row(name, f"{len(own)} of {len(rows)}", *figures)


if __name__ == "__main__":
    main()
