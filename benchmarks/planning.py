"""Sets the encodings and forward search beside pyperplan and Fast Downward.

    python -m venv rivals && rivals/bin/pip install pyperplan up-fast-downward unified-planning
    python benchmarks/planning.py PROBLEMS.tsv rivals [--seconds 60]

The file has the columns `domain`, `problem` and `optimum`, which is empty where any plan will do.
Unified Planning's validator judges every plan of ours.
"""

from __future__ import annotations

import argparse
import csv
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from harness import Answer, mean_seconds, print_row, proofs_in, timed

OURS = {
    "auto": "",
    "native, successor-state": "--backend native",
    "sat, successor-state": "--backend sat",
    "native, straightforward": "--backend native --encoding straightforward",
    "sat, straightforward": "--backend sat --encoding straightforward",
}
VALIDATE = r"""
import re, sys
from unified_planning.engines import SequentialPlanValidator
from unified_planning.io import PDDLReader
from unified_planning.shortcuts import get_environment

get_environment().error_used_name = False
validator = SequentialPlanValidator()
validator.skip_checks = True
for domain, problem, *plans in map(str.split, sys.stdin):
    # Its reader needs a space before each variable, and a predicate's variables to differ.
    text = re.sub(r"(?<=\w)\?", " ?", open(domain).read())
    head, word, rest = re.split(r"(?i)(\(:action)", text, maxsplit=1)
    text = re.sub(r"(\?\w+) \1\)", r"\1 \1-too)", head) + word + rest
    task = PDDLReader().parse_problem_string(text, open(problem).read())
    for plan in plans:
        print(validator.validate(task, PDDLReader().parse_plan(task, plan)).status.name, plan)
"""


def rival(name: str, home: Path, files: list[Path], is_best: bool, seconds: float) -> Answer:
    if name == "pyperplan":
        search = ["-s", "astar", "-H", "lmcut"] if is_best else ["-s", "gbf", "-H", "hff"]
        line = [home / "bin" / "pyperplan", *search, "domain.pddl", "problem.pddl"]
    else:
        driver = [home / "bin" / "python", next(home.glob("lib/*/*/*/downward/fast-downward.py"))]
        alias = "seq-opt-lmcut" if is_best else "lama-first"
        line = [*driver, "--alias", alias, "domain.pddl", "problem.pddl"]
    with tempfile.TemporaryDirectory() as folder:
        for path, copy in zip(files, line[-2:], strict=True):
            shutil.copy(path, Path(folder, copy))
        began, settings = time.perf_counter(), {"cwd": folder, "start_new_session": True}
        with subprocess.Popen(
            line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **settings
        ) as run:
            try:
                output = run.communicate(timeout=seconds)[0].decode()
            except subprocess.TimeoutExpired:
                os.killpg(run.pid, signal.SIGKILL)
                return {"status": "unknown", "objective": None, "seconds": seconds}
    found = re.findall(r"Plan (?:length|cost): (\d+)", output)
    answer = {"status": "optimal" if found else "refused", "objective": found and int(found[-1])}
    return answer | {"seconds": time.perf_counter() - began}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", type=Path)
    parser.add_argument("rivals", type=Path)
    parser.add_argument("--seconds", type=float, default=60)
    arguments = parser.parse_args()
    home, seconds = arguments.rivals.absolute(), arguments.seconds
    results: dict[tuple[bool, str], list[Answer]] = {}
    to_validate = []
    with tempfile.TemporaryDirectory() as folder:
        entries = csv.DictReader(arguments.problems.read_text().splitlines(), delimiter="\t")
        for number, entry in enumerate(entries):
            files = [arguments.problems.parent / entry[part] for part in ("domain", "problem")]
            is_best, answers = bool(entry["optimum"]), {}
            for column, name in enumerate(OURS if is_best else list(OURS)[:3]):
                flags = [
                    *OURS[name].split(),
                    *["--any-plan"] * (not is_best),
                    "--time-limit",
                    seconds,
                ]
                plan = Path(folder, f"{number}-{column}.plan")
                answers[name] = answer = timed("solve", *files, *flags, "-o", plan)
                if answer["objective"] is None:
                    plan.unlink(missing_ok=True)
                elif not is_best:
                    answer["status"] = "optimal"  # any plan finishes the job
            to_validate.append(" ".join(map(str, [*files, *Path(folder).glob(f"{number}-*")])))
            for name in ("pyperplan", "Fast Downward"):
                answers[name] = rival(name, home, files, is_best, seconds)
            for name, answer in answers.items():
                results.setdefault((is_best, name), []).append(answer)
                if is_best and proofs_in([answer]) and answer["objective"] != int(entry["optimum"]):
                    raise SystemExit(f"{name} contradicts the optimum of {entry['problem']}")
            print_row(
                entry["problem"], *(f"{x['status']} {x['seconds']:.1f}" for x in answers.values())
            )
        for (is_best, name), own in results.items():
            refused = sum(answer["status"] == "refused" for answer in own)
            figures = (f"{len(proofs_in(own))} of {len(own)}", f"{refused} refused")
            print_row("best" if is_best else "any", name, *figures, mean_seconds(own, seconds))
        validator = [home / "bin" / "python", "-c", VALIDATE]
        subprocess.run(validator, input="\n".join(to_validate), text=True, check=True)


if __name__ == "__main__":
    main()
