"""Things that each take one of a few places, with rules and costs that sum over them."""

import random
from fractions import Fraction
from itertools import product

THINGS, PLACES = range(7), range(3)

# Each declares the choices, and says whether thing `i` has place `k`.
SPELLINGS = [
    ("var x[I]: K", "x[i] == k"),
    ("var y[I, K]: bool\nfor i in I { require count(y[i, k] for k in K) == 1 }", "y[i, k]"),
    ("task t[I] { duration 1; mode k in K { } }\nhorizon 1", "t[i].mode == k"),
]


class RandomChoices:
    """With `is_linear`, every cost is the sum of what the choices cost one by one."""

    def __init__(self, seed, is_linear=False):
        self.rng = rng = random.Random(seed)
        declaration, has = self.spelling = rng.choice(SPELLINGS)
        self.lines = ["set I = 0..6", "set K = 0..2", declaration, f"def has(i, k) = {has}"]
        rules = [self._bins, self._bins, self._cover, self._apart, self._exactly, self._implied]
        self.rules = [rule() for rule in rng.sample(rules, rng.randint(1, 3))]
        costs = [self._charges, self._opened, self._pairs, self._peak, self._ceiling, self._spread]
        costs = (
            [self._prices] if is_linear else rng.sample([self._prices, *costs], rng.randint(1, 2))
        )
        texts, self.costs = zip(*(cost() for cost in costs), strict=True)
        self.factor = Fraction(factor := rng.choice(["1", "1", "0.5", "-1", "-3"]))
        word = "minimize" if self.factor > 0 else "maximize"
        self.text = "\n".join([*self.lines, f"{word} {factor} * ({' + '.join(texts)})"])

    def optimum(self):
        totals = [
            sum(cost(x) for cost in self.costs)
            for x in product(PLACES, repeat=len(THINGS))
            if all(rule(x) for rule in self.rules)
        ]
        return self.factor * min(totals) if totals else None

    def _table(self, least, most):
        rows = [[self.rng.randint(least, most) for _ in PLACES] for _ in THINGS]
        self.lines.append(f"param {(name := f'p{len(self.lines)}')}[I, K]: int = {rows}")
        return name, rows

    def _load(self, least=1):
        name, rows = self._table(least, 9)
        text = f"sum({name}[i, k] * has(i, k) for i in I)"
        return text, lambda x: [sum(rows[i][k] for i in THINGS if x[i] == k) for k in PLACES]

    def _require(self, text, holds):
        self.lines.append(text)
        return holds

    def _bins(self):
        (load, loads), most = self._load(self.rng.choice([1, 1, -3])), self.rng.randint(7, 14)
        text = f"for k in K {{ require {load} <= {most} }}"
        return self._require(text, lambda x: max(loads(x)) <= most)

    def _cover(self):
        (load, loads), least = self._load(), self.rng.randint(6, 13)
        text = f"for k in K {{ require {load} >= {least} }}"
        return self._require(text, lambda x: min(loads(x)) >= least)

    def _apart(self):
        pairs = [self.rng.sample(THINGS, 2) for _ in range(6)]
        rules = "; ".join(f"require not (has({a}, k) and has({b}, k))" for a, b in pairs)
        return self._require(
            f"for k in K {{ {rules} }}", lambda x: all(x[a] != x[b] for a, b in pairs)
        )

    def _exactly(self):
        number = self.rng.randint(1, 3)
        text = f"require count(has(i, 1) for i in I) == {number}"
        return self._require(text, lambda x: x.count(1) == number)

    def _implied(self):
        text = "for i in 1..6 { require has(i - 1, 2) -> not has(i, 0) }"
        return self._require(text, lambda x: all(x[i - 1 : i + 1] != (2, 0) for i in THINGS))

    def _prices(self):
        name, rows = self._table(self.rng.choice([0, -9]), 30)
        text = f"sum({name}[i, k] * has(i, k) for i in I, k in K)"
        if self.spelling is SPELLINGS[0] and self.rng.random() < 0.5:
            text = f"sum({name}[i, x[i]] for i in I)"
        return text, lambda x: sum(rows[i][x[i]] for i in THINGS)

    def _charges(self):
        halves = "[0..2, 3..6]"
        text = f"sum((k + 4) * any(has(i, k) for i in h) for h in {halves}, k in K) - 2"
        return text, lambda x: sum(k + 4 for half in (x[:3], x[3:]) for k in set(half)) - 2

    def _opened(self):
        self.lines += ["var open[K]: bool", "for i in I, k in K { require has(i, k) -> open[k] }"]
        return "sum((9 - k) * open[k] for k in K)", lambda x: sum(9 - k for k in set(x))

    def _pairs(self):
        pairs = [(*self.rng.sample(THINGS, 2), self.rng.randint(-5, 9)) for _ in range(9)]
        text = " + ".join(
            f"({w}) * any(has({a}, k) and has({b}, k) for k in K)" for a, b, w in pairs
        )
        return text, lambda x: sum(w for a, b, w in pairs if x[a] == x[b])

    def _peak(self):
        load, loads = self._load(-2)
        return f"max({load} for k in K)", lambda x: max(loads(x))

    def _ceiling(self):
        load, loads = self._load()
        self.lines += ["var peak: 0..99", f"for k in K {{ require {load} <= peak }}"]
        return "peak", lambda x: max(loads(x))

    def _spread(self):
        load, loads = self._load()
        return f"sum(abs({load} - 11) for k in K)", lambda x: sum(abs(y - 11) for y in loads(x))
