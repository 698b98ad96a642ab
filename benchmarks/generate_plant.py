"""Writes seeded data for models/plant.csl.

python benchmarks/generate_plant.py TASKS MACHINES [SEED] > plant.json
"""

from __future__ import annotations

import json
import random
import sys

STEPS, COLOURS = 5, 8
WORKING_MINUTES = 22 * 16 * 60  # in the model's month
LOAD = 0.6


def plant(tasks: int, machines: int, seed: int = 0) -> dict[str, object]:
    """Each step can run on up to three machines. Changeovers break the triangle inequality."""
    rng = random.Random(seed)
    mean = min(400, int(LOAD * WORKING_MINUTES * machines / tasks))
    last_due = int(2.2 * mean * tasks / machines)
    orders, steps, options = [], [], []
    for order in range(1, tasks // STEPS + 1):
        orders.append(
            {"name": order, "due": rng.randint(1440, 1440 + last_due), "weight": rng.randint(1, 4)}
        )
        colour = rng.randint(1, COLOURS)
        for number in range(1, STEPS + 1):
            steps.append({"order": order, "number": number, "colour": colour})
            minutes, first = rng.randint(mean // 4, mean * 7 // 4), rng.randrange(machines)
            for shift in range(rng.randint(1, min(3, machines))):
                machine, slower = (first + shift) % machines + 1, rng.randint(0, minutes // 4)
                options.append(
                    {
                        "order": order,
                        "number": number,
                        "machine": machine,
                        "minutes": minutes + slower,
                    }
                )
    colours = range(1, COLOURS + 1)
    changeover = [
        [0 if f == g else rng.choice([5, 10, 20, 45, 120]) for g in colours] for f in colours
    ]
    sets = {"Machine": list(range(1, machines + 1)), "Colour": list(colours)}
    return {**sets, "Order": orders, "Step": steps, "Option": options, "changeover": changeover}


if __name__ == "__main__":
    json.dump(plant(*map(int, sys.argv[1:])), sys.stdout)
