"""Times `csl risk` on a plant, and `csl solve --safe` on projects. All are made from a seed.

python benchmarks/uncertainty.py [risk] [safe] [--seconds 10] [--seeds 3]

A project's deadlines are those of a list schedule at the longest durations, with some room. Its
safe makespan is set beside the best found when durations are taken to be certain.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path
from random import Random

from harness import print_row, timed

SETUPS = {"plain": "", "work": "setup uses fitter", "attached": "setup attached"}
# The room on deadlines, and the range of the greatest lags.
PROJECTS = {"loose": (1.3, (15, 40)), "tight": (1.0, (8, 20)), "reacting": (1.3, (0, 3))}


def varying(planned: int, rng: Random) -> tuple[str, int]:
    shortest = planned - rng.randint(0, planned // 3)
    longest = planned + rng.randint(0, (2 * planned + 2) // 3)
    return f"duration {planned} varies {shortest}..{longest}", longest


def plant(setups: str, rng: Random, jobs: int = 200, machines: int = 20) -> str:
    """Each job has five steps, of which some pause, on machines that work two shifts."""
    lines = [
        'clock 15 minutes from "2027-01-04" to "2027-07-01"',
        'resource fitter { capacity 2; open "weekdays 06:00 to 22:00" }',
        f"resource m[k in 0..{machines - 1}] {{",
        f'open "weekdays 06:00 to 22:00"; setup(f, g) = abs(f - g); {setups} }}',
        "minimize makespan",
    ]
    for job in range(jobs):
        for step, machine in enumerate(rng.sample(range(machines), 5)):
            body = f"{varying(rng.randint(2, 16), rng)[0]}; uses m[{machine}]; family {job % 4}"
            body += "; pauses" * (rng.random() < 0.3) + "; deadline 3000" * (step == 4)
            lines.append(f"task j{job}s{step} {{ {body} }}")
            lines += [f"require j{job}s{step - 1} before j{job}s{step}"] * (step > 0)
    return "\n".join(lines)


def project(room: float, lags: tuple[int, int], rng: Random, size: int = 120) -> str:
    capacities = [rng.randint(14, 22) for _ in range(4)]
    lines = [f"resource r{r} {{ capacity {n} }}" for r, n in enumerate(capacities)]
    free, ends = [[n] * 50 * size for n in capacities], []
    for task in range(size):
        duration, longest = varying(rng.randint(1, 10), rng)
        needs = {r: rng.randint(1, 10) for r in rng.sample(range(4), rng.randint(1, 3))}
        earlier = range(max(0, task - 30), task)
        before = rng.sample(earlier, rng.randint(1, 2)) if task > 5 else []
        start = max((ends[x] for x in before), default=0)
        while any(min(free[r][start : start + longest]) < n for r, n in needs.items()):
            start += 1
        for r, n in needs.items():
            free[r][start : start + longest] = [x - n for x in free[r][start : start + longest]]
        ends.append(start + longest)
        body = "; ".join([duration, *(f"uses {n} of r{r}" for r, n in needs.items())])
        body += f"; deadline {int(room * ends[-1]) + 5}" * (rng.random() < 0.15)
        lines.append(f"task t{task} {{ {body} }}")
        for other in before:
            has_most = len(before) == 1 and rng.random() < 0.25
            lag = f" lag 0..{rng.randint(*lags)}" if has_most else " lag 2" * (rng.random() < 0.1)
            lines.append(f"require t{other} before t{task}{lag}")
    return "\n".join([*lines, "minimize makespan"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["risk", "safe"])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        model, saved = Path(folder, "model.csl"), Path(folder, "saved.json")
        limit = ("--time-limit", arguments.seconds)
        for name, line in SETUPS.items() if "risk" in arguments.parts else ():
            model.write_text(plant(line, Random(0)))
            timed("solve", model, *limit, "-o", saved)
            risk = timed("risk", model, "--solution", saved)
            print_row(f"risk, {name} setups", risk["seconds"], risk["control"], risk["makespan"])
        for name, shape in PROJECTS.items() if "safe" in arguments.parts else ():
            for seed in range(arguments.seeds):
                model.write_text(project(*shape, Random(seed)))
                plain, safe = (timed("solve", model, *limit, *x) for x in ((), ("--safe",)))
                first = safe["stats"].get("first_seconds")
                figures = safe["status"], safe.get("control"), first, safe["objective"]
                print_row(f"safe, {name} {seed}", *figures, plain["objective"])


if __name__ == "__main__":
    main()
