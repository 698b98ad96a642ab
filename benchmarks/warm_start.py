"""Compares a short solve from yesterday's schedule with a long one from nothing.

python benchmarks/warm_start.py [TASKS] [MACHINES]

Of the plant's orders, 2% are replaced by new ones.
"""

from __future__ import annotations

import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from generate_plant import plant

MODEL = Path(__file__).parent / "models" / "plant.csl"
CHANGED = 0.02


def changed(data: dict[str, Any], other: dict[str, Any], seed: int) -> dict[str, Any]:
    names = [order["name"] for order in data["Order"]]
    gone = set(random.Random(seed).sample(names, max(1, round(CHANGED * len(names)))))
    result = dict(data)
    for table, key in (("Order", "name"), ("Step", "order"), ("Option", "order")):
        result[table] = [row for row in data[table] if row[key] not in gone]
        result[table] += [
            row | {key: row[key] + len(names)} for row in other[table] if row[key] in gone
        ]
    return result


def solve(data: Path, seconds: int, *words: object) -> int:
    line = [sys.executable, "-m", "csl", "solve", MODEL, data, "--workers", 2, "--json", *words]
    done = subprocess.run([*map(str, line), f"--time-limit={seconds}"], capture_output=True)
    return json.loads(done.stdout)["objective"]


def main(tasks: int = 1000, machines: int = 20) -> None:
    print("| Plant | From nothing, 1 s | From nothing, 10 s | From yesterday's, 1 s |")
    with tempfile.TemporaryDirectory() as folder:
        old, new, saved = (Path(folder, f"{name}.json") for name in ("old", "new", "saved"))
        for seed in range(3):
            data = plant(tasks, machines, seed)
            old.write_text(json.dumps(data))
            new.write_text(json.dumps(changed(data, plant(tasks, machines, seed + 100), seed)))
            solve(old, 10, "-o", saved)
            found = (solve(new, 1), solve(new, 10), solve(new, 1, "--start-from", saved))
            print(f"| {seed} | {' | '.join(f'{x:,}' for x in found)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
