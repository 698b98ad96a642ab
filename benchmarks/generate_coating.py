"""Writes seeded data for models/coating.csl.

python benchmarks/generate_coating.py LOTS LINES [SEED] > coating.json
"""

from __future__ import annotations

import json
import random
import sys

COLOURS = ["clear", "white", "ivory", "yellow", "orange", "red", "green", "blue", "grey", "black"]
DAYS, WORKING_MINUTES = 28, 20 * 16 * 60
LOAD = 0.5
HOURLY_CENTS = [12] * 6 + [18, 26, 30, 28, 22, 18, 15, 14, 16, 20, 27, 34, 36, 29, 21, 16, 13, 12]


def coating(lots: int, lines: int, seed: int = 0) -> dict[str, object]:
    """Each lot fits up to four lines. Going to a lighter colour takes longer and wastes more."""
    rng = random.Random(seed)
    mean = min(200, int(LOAD * WORKING_MINUTES * lines / lots))
    rows, options = [], []
    for lot in range(1, lots + 1):
        due = rng.randint(2, DAYS - 2) * 24 * 60
        rows.append(
            [lot, rng.choice(COLOURS[1:]), due, rng.randint(1, 5) / 100, 60 * rng.randint(1, 4)]
        )
        minutes = rng.randint(mean // 3, mean * 3 // 2)
        for line in rng.sample(range(1, lines + 1), rng.randint(min(2, lines), min(4, lines))):
            options.append([lot, line, minutes + rng.randint(0, minutes // 5)])
    shades = range(len(COLOURS))
    steps = [[0 if f == g or g == 0 else 1 + max(0, f - g) for g in shades] for f in shades]
    prices = [
        [60 * hour, 60 * hour + 60, (HOURLY_CENTS[hour % 24] + rng.randint(-3, 3)) / 100]
        for hour in range(24 * DAYS)
    ]
    return {
        "Line": list(range(1, lines + 1)),
        "Colour": COLOURS,
        "Lot": rows,
        "Option": options,
        "Tariff": prices,
        "wash": [[step and 15 + 10 * step for step in row] for row in steps],
        "scrap": [[step and 12.5 * step + rng.randint(0, 20) for step in row] for row in steps],
        "cleanings": 2 + lots // lines // 4,
    }


if __name__ == "__main__":
    json.dump(coating(*map(int, sys.argv[1:])), sys.stdout)
