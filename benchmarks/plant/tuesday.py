"""The plant on its second day: with actuals, a breakdown, a rush order and eight frozen hours.

It makes Monday's plan and what the floor did with it, and reschedules with a price on change. The
rival is a plan made from nothing under the same facts. Then it times `why`, `diff`, `report` and
the moves of a live plan. All files go to FOLDER.
"""

from __future__ import annotations

import argparse
import csv
import json
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from datetime import timedelta
from fractions import Fraction
from pathlib import Path
from random import Random
from typing import Any

import erp
import macros
import run

import csl

sys.path.append(str(Path(__file__).resolve().parents[1]))

import harness

MONDAY, TUESDAY = run.MODELS / "crews_reworded.csl", run.MODELS / "breakdown.csl"
NOW = run.FAILURE
FROZEN_UNTIL = NOW + timedelta(hours=8)
OUT_OF_TURN = 0.05  # the share of tasks that do not wait for the step before
MOVES = 100

Json = dict[str, Any]


def moment(unit: int) -> str:
    return f"{erp.MONDAY + timedelta(hours=6, minutes=macros.MINUTES * unit):%Y-%m-%d %H:%M}"


def write_actuals(plan: Json, rng: Random, file: Path) -> None:
    """Each task takes 80% to 130% of its planned time, and those behind it wait."""
    now, free = macros.unit(NOW), defaultdict[str, int](int)
    with file.open("w", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(["Task", "Start", "End"])
        for name, task in sorted(plan["tasks"].items(), key=lambda item: item[1]["start"]):
            order, machine = name.partition(",")[0], str(task["mode"])
            waits = [machine] * bool(task["uses"]) + [order] * (rng.random() > OUT_OF_TURN)
            start = max([task["start"], *(free[x] for x in waits)])
            end = start + round((task["end"] - task["start"]) * rng.uniform(0.8, 1.3))
            free[machine], free[order] = end, max(free[order], end)
            if start < now:
                writer.writerow([name, moment(start), moment(end) if end <= now else ""])


def write_rush_order(trial: run.Trial, rng: Random, file: Path) -> None:
    plant = trial.plant
    rush = erp.Order("", "customer-1", "shaft", 0, None, erp.workday(3), 3)
    erp.add_order(plant, rng, rush, len(plant.orders) + 1)
    erp.write_workbook(plant, trial.last_day, file)


def streamed(command: list[str], *words: object) -> tuple[float, Json]:
    """The seconds from the command's start to its first solution, and its result."""
    began, first, line = time.perf_counter(), 0.0, "{}"
    full = [*command, *map(str, words), "--stream"]
    with subprocess.Popen(full, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        for line in process.stdout or ():  # type: ignore[assignment]  # noqa: B007
            first = first or time.perf_counter() - began
    return first, json.loads(line)


def cost_of(answer: Json) -> float:
    return float(Fraction(str(answer["objectives"][-1])))


def reassigned(old: Json, new: Json) -> int:
    return sum(new["tasks"][name]["mode"] != task["mode"] for name, task in old["tasks"].items())


def timed(command: list[str], *words: object) -> float:
    began = time.perf_counter()
    subprocess.run([*command, *map(str, words)], check=True, capture_output=True)
    return time.perf_counter() - began


def time_moves(plan: Path, data: Path, rng: Random) -> None:
    """Each puts a task off by up to a day, and pushes what depends on it."""
    live = csl.load(TUESDAY).open(plan, data)
    free = macros.unit(FROZEN_UNTIL) + macros.DAY
    seconds, pushed, refused = [], [], 0
    while len(seconds) < MOVES:
        name, task = rng.choice(list(live.result.tasks.items()))
        if task.start is not None and task.start > free and task.end != task.start:
            began = time.perf_counter()
            try:
                changes = live.move(name, task.start + rng.randint(1, macros.DAY)).changes
            except csl.ModelError:  # as when the machine is closed then
                refused += 1
                continue
            seconds.append(1000 * (time.perf_counter() - began))
            pushed.append(len(changes or ()) - 1)
    high = statistics.quantiles(seconds, n=10)[-1]
    print(
        f"move: median {statistics.median(seconds):.0f} ms, 9 in 10 within {high:.0f} ms, "
        f"longest {max(seconds):.0f} ms; it pushes {statistics.median(pushed):.0f} tasks in the "
        f"median and at most {max(pushed)}; {refused} more were refused"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    harness.add_command_option(parser)
    parser.add_argument("--seed", type=int, default=0, help="of the data")
    parser.add_argument("--orders", type=int, default=300)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument(
        "--price", default="0.001", help="of shifting a start or an end by 15 minutes"
    )
    args = parser.parse_args()
    trial, rng, folder = run.prepare(args), Random(args.seed), args.folder
    limits = ["--workers", 2, "--time-limit", args.seconds]
    monday = harness.ask(args.csl, "solve", MONDAY, trial.workbook, *limits)
    files = {x: folder / f"{x}.json" for x in ("monday", "frozen", "tuesday")}
    files["monday"].write_text(json.dumps(monday))
    until = macros.unit(FROZEN_UNTIL)
    harness.save_solution(
        files["frozen"], {x: at for x, at in monday["tasks"].items() if at["start"] < until}, {}
    )
    write_actuals(monday, rng, actuals := folder / "actuals.csv")
    write_rush_order(trial, rng, data := folder / "tuesday.xlsx")
    facts = ["reschedule", TUESDAY, data, "--actuals", actuals, "--now", NOW, *limits]
    facts += ["--freeze-until", FROZEN_UNTIL]
    answers = {}
    for name, old, price in (("from nothing", "frozen", 0), ("priced", "monday", args.price)):
        first, answer = streamed(args.csl, *facts, "--from", files[old], "--change-price", price)
        answers[name] = answer
        figures = f"cost {cost_of(answer):.0f}, {reassigned(monday, answer)} on other machines"
        print(f"{name}: first plan after {first:.1f} s, {figures}", flush=True)
    new, rival = answers["priced"], answers["from nothing"]
    print(
        f"ratios: cost {cost_of(new) / max(1, cost_of(rival)):.3f}, "
        f"other machines {reassigned(monday, new) / max(1, reassigned(monday, rival)):.2f}"
    )
    files["tuesday"].write_text(json.dumps(new))
    late = {x[5:-1]: by for x, by in new["costs"].items() if x.startswith("late[")}
    saved = [TUESDAY, data, "--solution", files["tuesday"]]
    questions = {
        "why": [*saved, max(late, key=late.__getitem__)],
        "diff": [TUESDAY, data, "--from", files["monday"], "--to", files["tuesday"]],
        "report": [*saved, "-o", folder / "tuesday.html"],
    }
    print(", ".join(f"{x} {timed(args.csl, x, *words):.1f} s" for x, words in questions.items()))
    time_moves(files["tuesday"], data, rng)
    return 0


if __name__ == "__main__":
    sys.exit(main())
