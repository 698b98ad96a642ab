"""Random covering problems whose costs differ only in digits that a double cannot hold."""

import random
from itertools import product


class LargeModel:
    """The values lie near `size`: in a total's range, in the prices, or in the times of tasks."""

    def __init__(self, seed, size):
        self.rng = rng = random.Random(seed)
        self.count = rng.randint(7, 10)
        self.yields = [[rng.randint(1, 30) for _ in range(self.count)] for _ in range(2)]
        self.needs = [sum(row) // 2 for row in self.yields]
        self.kind = ("total", "negated", "prices", "task")[seed % 4]
        self.base = size + rng.randint(0, 99)
        common = self.base // self.count if self.kind == "prices" else 0
        self.prices = [common + rng.randint(1, 5) for _ in range(self.count)]

    def text(self):
        def weighted(weights):
            return " + ".join(f"{weight} * take[{n}]" for n, weight in enumerate(weights, 1))

        base, price = self.base, weighted(self.prices)
        lines = [f"var take[1..{self.count}]: bool"]
        lines += [
            f"require {weighted(row)} >= {need}"
            for row, need in zip(self.yields, self.needs, strict=True)
        ]
        ending = {
            "total": f"var x: {base}..{base + 99}; require x >= {base} + {price}; minimize x",
            "negated": f"var x: {base - 99}..{base}; require x <= {base} - ({price}); maximize x",
            "prices": f"minimize {price}",
            "task": f"task t {{ duration {price}; release {base} }}; minimize makespan",
        }
        return "\n".join([*lines, ending[self.kind]]) + "\n"

    def optimum(self):
        def total(weights, taken):
            return sum(weight for weight, is_taken in zip(weights, taken, strict=True) if is_taken)

        least = min(
            total(self.prices, taken)
            for taken in product((False, True), repeat=self.count)
            if all(total(x, taken) >= n for x, n in zip(self.yields, self.needs, strict=True))
        )
        return {"prices": least, "negated": self.base - least}.get(self.kind, self.base + least)
