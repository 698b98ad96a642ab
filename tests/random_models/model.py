"""A whole random model, and all its solutions by brute force."""

import random
from fractions import Fraction
from itertools import product
from math import prod

from random_models.expressions import COLOURS, ITEMS, PRELUDE, Expr, Expressions, combine, constant
from random_models.plant import Resource, Stock, Task, runs

MOST_CANDIDATES = 4000


class TooLarge(Exception):
    pass


class RandomModel:
    def __init__(self, seed, schedules=None):
        self.rng = rng = random.Random(seed)
        self.expressions = Expressions(rng)
        self.lines, self.domains, self.tasks, self.holders = [], {}, [], []
        schedules = rng.random() < 0.65 if schedules is None else schedules
        for number in range(rng.choice([0, 1, 1, 2]) if schedules else rng.randint(2, 4)):
            self._add_variable(f"v{number}", schedules)
        self.horizon = rng.randint(3, 7)
        if schedules:
            self._add_plant()
        depth = 1 if schedules else rng.randint(1, 3)
        self.rules = [self.expressions.truth(depth) for _ in range(rng.choice([0, 1, 1, 2]))]
        self.lines += [f"require {rule.text}" for rule in self.rules]
        self._add_objectives(depth)

    def text(self, horizon=True):
        return PRELUDE + "\n".join(self.lines + [f"horizon {self.horizon}"] * horizon) + "\n"

    def _add_variable(self, name, is_small):
        rng, pools = self.rng, self.expressions
        low = rng.randint(-1 if is_small else -3, 1)
        high = low + rng.randint(1, 2 if is_small else 5)
        holes = sorted(rng.sample(range(-2, 6), 3))
        kinds = [(f"{low}..{high}", range(low, high + 1), pools.numbers)] * 5
        kinds += [("bool", [False, True], pools.truths), ("Colour", COLOURS, pools.colours)]
        kinds += [("Item", list(ITEMS), pools.items), (str(set(holes)), holes, pools.numbers)]
        written, self.domains[name], pool = rng.choice(kinds)
        pool.append(Expr(name, lambda state: state[name]))
        self.lines.append(f"var {name}: {written}")

    def _add_plant(self):
        rng, pools = self.rng, self.expressions
        variables = list(pools.numbers)

        def quantity():
            return rng.choice(variables) if variables else constant(rng.randint(0, 2))

        resources = self._resources(quantity)
        stocks = [Stock(rng, quantity)] if rng.random() < 0.25 else []
        for number in range(rng.choice([1, 2, 2, 3, 3, 3, 4])):
            self.tasks.append(
                Task(f"t{number}", rng, resources, bool(stocks), quantity, self.tasks[:])
            )
        self.holders = resources + stocks
        self._enrich(resources, stocks, quantity)
        self.lines += [thing.text() for thing in self.holders + self.tasks]
        for task in self.tasks:
            pools.numbers += [
                task.read(part, rng.randint(0, 3)) for part in ("start", "end", "end", "duration")
            ]
            pools.truths.append(Expr(f"{task.name}.present", lambda s, t=task: bool(s[t.name])))
            if task.modes:
                pools.truths.append(
                    combine('{} == "fast"', lambda m: m == "fast", task.read("mode", "none"))
                )
            pools.truths += [self._precedence(task, rng.choice(self.tasks)) for _ in range(2)]
        self.makespan = Expr(
            "makespan", lambda s: max((s[t.name].end for t in self.tasks if s[t.name]), default=0)
        )
        pools.numbers.append(self.makespan)
        apart = rng.sample(self.tasks, rng.randint(1, len(self.tasks)))

        def is_apart(state):
            times = [time for task in apart for time in task.occupied(state)]
            return len(times) == len(set(times))

        pools.truths += [
            Expr(f"no_overlap([{', '.join(task.name for task in apart)}])", is_apart)
        ] * 2

    def _resources(self, quantity):
        number = self.rng.choice([0, 1, 1, 1, 2, 2])
        return [Resource(f"r{n}", self.rng, quantity) for n in range(number)]

    def _enrich(self, resources, stocks, quantity):
        """For a kind of model with more in it."""

    def _precedence(self, first, second):
        rng = self.rng
        word, part = rng.choice([("before", "end"), ("before", "end"), ("starts_before", "start")])
        least = rng.randint(-2, 2)
        lag, low, high = rng.choice(
            [
                ("", 0, 999),
                (f" lag {least}", least, 999),
                (f" lag {least}..{least + 1}", least, least + 1),
            ]
        )

        def holds(state):
            a, b = state[first.name], state[second.name]
            return not (a and b) or low <= b.start - getattr(a, part) <= high

        return Expr(f"({first.name} {word} {second.name}{lag})", holds)

    def _add_objectives(self, depth):
        rng, pools = self.rng, self.expressions
        self.objectives = []
        for _ in range(rng.choice([1, 1, 2])):
            is_makespan = self.tasks and rng.random() < 0.4
            term, sign = (
                (self.makespan, 1) if is_makespan else (pools.number(depth), rng.choice([1, 1, -1]))
            )
            self.lines.append(f"{'minimize' if sign > 0 else 'maximize'} {term.text}")
            self.objectives.append((term, sign))
        wishes = [
            (pools.truth(depth), rng.choice(["1", "2.5"])) for _ in range(rng.choice([0, 0, 0, 2]))
        ]
        self.lines += [f"prefer {wish.text} weight {weight}" for wish, weight in wishes]
        if wishes:
            penalty = Expr(
                "penalty", lambda s: sum(Fraction(w) for wish, w in wishes if not wish.value(s))
            )
            self.objectives.append((penalty, 1))

    def solutions(self):
        """Maps each solution, as `identity` gives it, to its objectives."""
        assignments = [
            dict(zip(self.domains, row, strict=True)) for row in product(*self.domains.values())
        ]
        options = [
            [task.placements(values, self.horizon) for task in self.tasks] for values in assignments
        ]
        if sum(prod(map(len, each)) for each in options) > MOST_CANDIDATES:
            raise TooLarge
        found = {}
        for values, each in zip(assignments, options, strict=True):
            for placements in product(*each):
                state = values | {t.name: p for t, p in zip(self.tasks, placements, strict=True)}
                try:
                    if self._admits(state):
                        objectives = [Fraction(term.value(state)) for term, _ in self.objectives]
                        found[self._identity(values, placements)] = objectives
                except (LookupError, ZeroDivisionError):
                    continue
        return found

    def optimum(self, solutions):
        signs = [sign for _, sign in self.objectives]
        return min(
            solutions.values(), key=lambda row: [s * x for s, x in zip(signs, row, strict=True)]
        )

    def _admits(self, state):
        return (
            all(task.spans_its_parts(state) for task in self.tasks)
            and all(rule.value(state) for rule in self.rules)
            and all(holder.admits(self.tasks, state, self.horizon) for holder in self.holders)
        )

    @staticmethod
    def _identity(values, placements):
        tasks = [p and (p.start, p.end, p.mode, p.uses, tuple(runs(p.units))) for p in placements]
        return (*values.values(), *tasks)


def identity(solution):
    def placement(task):
        whole = [(task.start, task.end)] * (task.start < task.end)
        pieces = whole if task.pieces is None else task.pieces
        uses = tuple(sorted((name, Fraction(amount)) for name, amount in task.uses.items()))
        key, time = (
            (task.start, task.end, task.mode, uses, tuple(pieces)),
            sum(b - a for a, b in pieces),
        )
        turns, work = tuple(map(tuple, task.turns or ())), time if task.work is None else task.work
        return key + (turns, work) * (bool(turns) or work != time)

    tasks = [placement(task) if task.present else None for task in solution.tasks.values()]
    return (*solution.values.values(), *tasks)
