"""A month's roster of 40 people in use: a sick call, and what a refused request would take.

It writes the data and the rosters to FOLDER, and times each command from start to end.
"""

from __future__ import annotations

import argparse
import json
import sys
import time
from datetime import date, timedelta
from pathlib import Path
from random import Random

import harness

MODEL = Path(__file__).parent / "models" / "ward.csl"
NURSES, DAYS, FIRST = 40, 31, date(2027, 3, 1)
SICK_FROM, SICK_DAYS = 9, 3


def day(number: int) -> str:
    return str(FIRST + timedelta(number))


def generate(rng: Random) -> dict[str, object]:
    """More people ask for the weekends than can have them."""
    nurses = [
        {"number": n, "name": f"nurse {n}", "shifts": 19 + (n % 5 < 2), "senior": n % 3 == 0}
        for n in range(1, NURSES + 1)
    ]
    odds = [5 if number % 7 >= 5 else 1 for number in range(DAYS)]
    requests = [
        {"nurse": n, "day": day(number), "weight": rng.randint(1, 3)}
        for n in range(1, NURSES + 1)
        for number in sorted(set(rng.choices(range(DAYS), odds, k=7)))
    ]
    return {"Nurse": nurses, "Request": requests}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    harness.add_command_option(parser)
    parser.add_argument("--seed", type=int, default=0, help="of the data")
    parser.add_argument("--seconds", type=float, default=5)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    data, sick, roster = (args.folder / f"{x}.json" for x in ("ward", "sick", "roster"))
    data.write_text(json.dumps(generate(rng := Random(args.seed))))
    limits = ["--workers", 2, "--time-limit", args.seconds]
    old = harness.ask(args.csl, "solve", MODEL, data, *limits, "-o", roster)
    busy = [x for x, on in old["values"].items() if on and x.split(",")[1] == str(SICK_FROM)]
    nurse = int(rng.choice(busy).partition("[")[2].partition(",")[0])
    days = [{"nurse": nurse, "day": day(SICK_FROM + n)} for n in range(SICK_DAYS)]
    sick.write_text(json.dumps({"Sickness": days}))
    refused = rng.choice(old["broken"])["bindings"]["r"].strip("()").split(", ")
    questions = {
        "sick call": ["reschedule", MODEL, data, sick, "--from", roster, "--now", day(SICK_FROM)],
        "refused request": [
            *("why", MODEL, data, "--solution", roster),
            *("--want", f"not works[{refused[0]}, {refused[1]}]"),
        ],
    }
    for name, words in questions.items():
        began = time.perf_counter()
        answer = harness.ask(args.csl, *words, *limits)
        took, fewest = time.perf_counter() - began, answer.get("objective")
        is_proved = fewest is not None and fewest == answer["bound"]
        print(
            f"{name}: {fewest} changes, {'the fewest' if is_proved else 'not proved'}, {took:.1f} s"
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
