"""Stops one machine of a scheduled plant, and repairs the schedule.

    python benchmarks/repair.py [--tasks 2000] [--plants 3]

The fourth busiest machine stops a quarter of the way in, for a tenth of the makespan.
"""

from __future__ import annotations

import argparse
import json
import tempfile
from collections import Counter
from pathlib import Path

from harness import Answer, csl, print_row, timed

TRIES = (("auto", 3), ("auto", 10), ("cpsat", 10))


def stop_in(schedule: Answer) -> str:
    """Stations up to 12 are the shared pools, and the rest are machines."""
    load: Counter[int] = Counter()
    for task in schedule["tasks"].values():
        for name in task["uses"]:
            load[int(name.removeprefix("station[")[:-1])] += task["end"] - task["start"]
    machine = [number for number, _ in load.most_common() if number > 12][3]
    start = schedule["objective"] // 4
    return "Stop=" + json.dumps([[machine, start, start + schedule["objective"] // 10]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", type=int, default=2000)
    parser.add_argument("--plants", type=int, default=3)
    arguments = parser.parse_args()
    print_row("seed", *(f"{backend}, {seconds} s" for backend, seconds in TRIES))
    with tempfile.TemporaryDirectory() as folder:
        model, old = Path(folder, "plant.csl"), Path(folder, "old.json")
        for seed in range(arguments.plants):
            csl("generate", "plant", "--tasks", arguments.tasks, "--seed", seed, "-o", model)
            stop = stop_in(timed("solve", model, "--time-limit", 10, "-o", old))
            words = ("reschedule", model, "--from", old, "-D", stop)
            repairs = [timed(*words, "--backend", name, "--time-limit", s) for name, s in TRIES]
            print_row(
                seed, *(f"{x['status']} {x['objective']} in {x['seconds']:.1f}" for x in repairs)
            )


if __name__ == "__main__":
    main()
