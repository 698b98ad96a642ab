"""Plans a make-to-order plant, and compares CSL with a planner's simple macros.

It writes an ERP workbook and all the plans to FOLDER, and solves each model beside this file. Where
the due-date macro has a plan, `csl check` confirms that plan, and CSL's cost is printed as a ratio
of the macro's. In `breakdown` a mill stops, and the distance of `csl reschedule` from the macro's
plan is printed as a ratio of that of pushing work later. Below 1, CSL is ahead. The last line has
the cases with no answer, and the ratios.
"""

from __future__ import annotations

import argparse
import json
import math
import re
import sys
import time
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from typing import Any

import erp
import macros

sys.path.append(str(Path(__file__).resolve().parents[1]))

import harness
from harness import shown

MODELS = Path(__file__).resolve().parent
CASES = {  # each with the macro's plan that it is compared with
    "named": "named",
    "crews": "crews",
    "crews_reworded": "crews",
    "slow_nights": None,
    "night_speed": None,
    "overtime": "crews",
    "everything": None,
    "handover": None,
    "breakdown": "pushed",
}
SATURDAYS = 4  # as in common/saturdays.csl
MILL, FAILURE, REPAIR_HOURS = "MILL-02", datetime(2027, 3, 2, 6), 56  # as in breakdown.csl

Json = dict[str, Any]


@dataclass(frozen=True)
class Trial:
    args: argparse.Namespace
    plant: erp.Plant
    plans: dict[str, macros.Plan]
    last_day: datetime  # of the clock

    @property
    def workbook(self) -> Path:
        return Path(self.args.folder, "erp.xlsx")

    def csl(self, command: str, case: str, *options: object) -> Json:
        return harness.ask(self.args.csl, command, MODELS / f"{case}.csl", self.workbook, *options)

    def save(self, name: str, plan: macros.Plan, values: Json) -> Path:
        file = Path(self.args.folder, f"{name}.json")
        return harness.save_solution(file, macros.tasks(self.plant, plan), values)

    def confirm(self, case: str, plan: macros.Plan) -> None:
        """Stops unless `csl check` finds the macro's plan valid, at the macro's cost."""
        weeks = range(1, SATURDAYS + 1)
        closed = {
            f"saturday[{machine.name},{week}]": False
            for machine in self.plant.machines
            for week in weeks
        }
        file = self.save(f"{case}.macro", plan, closed if case == "overtime" else {})
        harness.confirm(self.args.csl, MODELS / f"{case}.csl", self.workbook, file, plan.cost)

    def search(self, case: str) -> Json:
        limits = ["--workers", 2, "--time-limit", self.args.seconds, "--memory-limit", "4G"]
        if case == "breakdown":
            monday = self.save("monday", self.plans["crews"], {})
            answer = self.csl(
                "reschedule", case, "--from", monday, "--now", f"{FAILURE:%Y-%m-%d %H:%M}", *limits
            )
        else:
            answer = self.csl("solve", case, *limits)
        Path(self.args.folder, f"{case}.json").write_text(json.dumps(answer))
        return answer

    def distance(self, tasks: Json) -> int:
        """The sum of the changes in every start and end since Monday's plan.

        The past must stand.
        """
        monday: Json = macros.tasks(self.plant, self.plans["crews"])
        now = macros.unit(FAILURE)
        for name, old in monday.items():
            new = tasks[name]
            if min(old["start"], new["start"]) < now and any(
                old[key] != new[key] for key in ("start", "mode", "uses")
            ):
                sys.exit(f"{name} changes the past: it was {old}, and is {new}")
        return sum(
            abs(tasks[name][key] - old[key])
            for name, old in monday.items()
            for key in ("start", "end")
        )

    def run(self, case: str) -> tuple[float | None, float | None]:
        """Print a line for the case, and return CSL's figure and the macro's."""
        rival = None
        if macro := CASES[case]:
            plan = self.plans[macro]
            self.confirm(case, plan)
            rival = (
                self.distance(macros.tasks(self.plant, plan))
                if case == "breakdown"
                else float(plan.cost)
            )
        began = time.perf_counter()
        answer = self.search(case)
        took, found = time.perf_counter() - began, None
        if (objective := harness.objective_of(answer)) is not None:
            found = self.distance(answer["tasks"]) if case == "breakdown" else float(objective)
        figures = f"{shown(found, 0):>8}  macro {shown(rival, 0):>7}"
        figures += f"  ratio {shown(ratio(found, rival), 2):>6}"
        note = harness.finder_of(answer)
        print(f"{case:15} {answer['status']:10} {figures} {took:5.1f} s  {note}", flush=True)
        return found, rival


def ratio(found: float | None, rival: float | None) -> float | None:
    """A small plant can cost nothing, so both figures count as at least 1."""
    return None if found is None or rival is None else round(max(found, 1) / max(rival, 1), 2)


def prepare(args: argparse.Namespace) -> Trial:
    """Write the workbook.

    Its clock is twice as long as the longest of the macros' plans, so every model has room.
    """
    plant = erp.generate(Random(args.seed), args.orders)
    plans = {
        "named": macros.by_due_date(plant, crews=False),
        "crews": macros.by_due_date(plant, crews=True),
    }
    stops = macros.unit(FAILURE)
    plans["pushed"] = macros.pushed_later(
        plant, plans["crews"], MILL, stops, stops + REPAIR_HOURS * macros.HOUR
    )
    weeks = max(
        SATURDAYS, math.ceil(2 * max(plan.end for plan in plans.values()) / (7 * macros.DAY))
    )
    trial = Trial(args, plant, plans, erp.MONDAY + timedelta(weeks=weeks))
    args.folder.mkdir(parents=True, exist_ok=True)
    erp.write_workbook(plant, trial.last_day, trial.workbook)
    size = f"{len(plant.orders)} orders, {len(plant.operations)} operations"
    print(f"{size}, a clock of {weeks} weeks", flush=True)
    return trial


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    harness.add_command_option(parser)
    parser.add_argument("--seed", type=int, default=0, help="of the data")
    parser.add_argument("--orders", type=int, default=300)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--only", default="", help="a pattern that a case's name must match")
    args = parser.parse_args()
    trial = prepare(args)
    results = {case: trial.run(case) for case in CASES if re.search(args.only, case)}
    unsolved = [case for case, (found, _) in results.items() if found is None]
    ratios = {
        case: figure for case, figures in results.items() if (figure := ratio(*figures)) is not None
    }
    print(json.dumps({"unsolved": unsolved, "ratios": ratios}))
    return 1 if unsolved else 0


if __name__ == "__main__":
    sys.exit(main())
