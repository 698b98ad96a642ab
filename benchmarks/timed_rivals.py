"""The side of timed_planning.py that needs Unified Planning, and runs in the rivals' environment.

    timed_rivals.py LPG|Aries|TAMER DOMAIN PROBLEM SECONDS    prints each makespan that it finds
    timed_rivals.py validate DOMAIN PROBLEM PLAN...           prints a verdict on each plan

A rival's time starts once Unified Planning has loaded the problem.
"""

from __future__ import annotations

import re
import signal
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from unified_planning.engines.plan_validator import TimeTriggeredPlanValidator
from unified_planning.io import PDDLReader
from unified_planning.shortcuts import AnytimePlanner, OneshotPlanner, get_environment


def read(domain: str, problem: str):
    """Its reader has no `either`, so such a term takes any object."""
    text = re.sub(r"\(either[^)]*\)", "object", Path(domain).read_text())
    return PDDLReader().parse_problem_string(text, Path(problem).read_text())


def show(result) -> None:
    if result.plan:
        print(float(max(start + length for start, _, length in result.plan.timed_actions)))


def run_lpg(domain: str, problem: str, seconds: float) -> None:
    program = Path(find_spec("up_lpg").origin).with_name("lpg")
    with tempfile.TemporaryDirectory() as folder:
        line = [program, "-o", domain, "-f", problem, "-n", "1000", "-seed", "1", "-out", "plan"]
        subprocess.run(["timeout", str(seconds), *line], cwd=folder, capture_output=True)
        for plan in Path(folder).glob("*.SOL"):
            steps = re.findall(r"([0-9.]+): +\(.*\) +\[([0-9.]+)\]", plan.read_text())
            print(max((float(start) + float(length) for start, length in steps), default=""))


def main(job: str, domain: str, problem: str, *rest: str) -> None:
    get_environment().error_used_name, get_environment().credits_stream = False, None
    if job == "LPG":
        return run_lpg(domain, problem, float(rest[0]))
    task = read(domain, problem)
    if job == "validate":
        validator = TimeTriggeredPlanValidator()
        validator.skip_checks = True
        for plan in rest:
            print(validator.validate(task, PDDLReader().parse_plan(task, plan)).status.name)
    elif job == "Aries":
        with AnytimePlanner(name="aries") as planner:
            planner.skip_checks = True
            for result in planner.get_solutions(task, timeout=float(rest[0])):
                show(result)
    else:
        task.clear_quality_metrics()  # it takes none, and no time limit
        with OneshotPlanner(name="tamer") as planner:
            planner.skip_checks = True
            signal.setitimer(signal.ITIMER_REAL, float(rest[0]))
            show(planner.solve(task))
    return None


if __name__ == "__main__":
    main(*sys.argv[1:])
