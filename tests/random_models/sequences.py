"""Random models with changeovers, batches, crews, pieces and tariffs, and their meaning."""

from fractions import Fraction
from itertools import combinations, product

from random_models.expressions import Expr, constant
from random_models.model import RandomModel
from random_models.plant import Resource


class Line(Resource):
    def __init__(self, name, rng, quantity):
        super().__init__(name, rng, quantity)
        self.sharing = rng.choice([None, None, "batches", "one family"])
        self.capacity = constant(rng.choice([2, 3]) if self.sharing else 1)
        self.spans = [(a, b, constant(rng.choice([0, 0, 1]))) for a, b, _ in self.spans]
        self.setups = None
        self.times = [[rng.choice([0, 0, 1, 1, 2]) for _ in range(3)] for _ in range(3)]
        self.costs = [[rng.choice([0, 1, 3, -1, 0.5]) for _ in range(3)] for _ in range(3)]
        self.initial, self.final = (rng.choice([None, None, 1, 2, 3]) for _ in range(2))
        self.helpers, self.is_attached = [], rng.random() < 0.25

    def text(self):
        lines = [f"setup(f, g) = {self.times}[f][g]", f"setup_cost(f, g) = {self.costs}[f][g]"]
        lines += [f"{x} {family}" for x in ("initial", "final") if (family := getattr(self, x))]
        lines += [f"setup uses {amount} of {helper.name}" for helper, amount in self.helpers]
        lines += ["setup attached"] * self.is_attached + [self.sharing] * bool(self.sharing)
        return f"{super().text()}\nextend resource {self.name} {{ {'; '.join(lines)} }}"

    def groups(self, tasks, state):
        """The start, end and family of each batch, run or task."""
        groups = []
        for start, end, family, _ in self.visits(tasks, state):
            if self.sharing == "one family" and groups and groups[-1][2] == family:
                groups[-1] = (groups[-1][0], max(end, groups[-1][1]), family)
            elif self.sharing != "batches" or (start, end, family) not in groups:
                groups.append((start, end, family))
        return groups

    def changeovers(self, tasks, state):
        """The time, the cost, and the times between which each has to lie."""
        groups = self.groups(tasks, state)
        groups = [(0, 0, self.initial), *groups, (None, None, self.final)] if groups else []
        for (_, free, f), (due, _, g) in zip(groups, groups[1:], strict=False):  # noqa: RUF007
            if f and g and not (f == g and self.sharing == "one family"):
                yield self.times[f - 1][g - 1], Fraction(self.costs[f - 1][g - 1]), free, due

    def admits(self, tasks, state, horizon):
        for a, b in combinations(self.visits(tasks, state), 2):
            may_overlap = a[2] == b[2] if self.sharing == "one family" else a[:3] == b[:3]
            if b[0] < a[1] and not may_overlap:
                return False
        gaps = self.changeovers(tasks, state)
        fits = all(due is None or free + time <= due for time, _, free, due in gaps)
        return fits and self.has_room(tasks, state, horizon)

    def ways_to_work(self, tasks, state):
        """For each changeover that is work, each list of the units that it could take."""
        for time, _, free, due in self.changeovers(tasks, state):
            if time and due is not None and (self.helpers or self.is_attached):
                starts = [due - time] if self.is_attached else range(free, due - time + 1)
                needs = [(self, 1), *self.helpers]
                yield [
                    [
                        (x, unit)
                        for x, n in needs
                        for unit in range(start, start + time)
                        for _ in range(n)
                    ]
                    for start in starts
                ]


class RandomSequences(RandomModel):
    def __init__(self, seed, schedules=True):
        super().__init__(seed, schedules)

    def _resources(self, quantity):
        kinds = [Line, *self.rng.choice([[], [Line], [Resource], [Resource], [Line, Resource]])]
        return [kind(f"r{n}", self.rng, quantity) for n, kind in enumerate(kinds)]

    def _enrich(self, resources, stocks, quantity):
        rng = self.rng
        self.machines = [x for x in resources if isinstance(x, Line)]
        for line in self.machines:
            others = [x for x in resources if x is not line]
            if others and rng.random() < 0.5:
                line.helpers = [(rng.choice(others), rng.choice([1, 1, 1, 2]))]
        has_refills = bool(stocks) and rng.random() < 0.7
        if has_refills:
            stocks[0].level, stocks[0].initial = (
                rng.choice([(0, 2), (1, 3)]),
                constant(rng.randint(1, 2)),
            )
        for task in self.tasks:
            if task.kind == "preemptive" and rng.random() < 0.6:
                task.piece = rng.choice([(1, 1), (2, None), (1, 2), (2, 2)])
            for work in (task.own, *task.modes.values()):
                work.is_open = bool(work.duration) and rng.random() < 0.1
                if rng.random() < 0.15:
                    number = rng.choice([constant(1), constant(2), constant(2), quantity()])
                    work.crews = [(resources, number)]
                if has_refills:
                    work.refills = any(verb == "produces" for verb, _ in work.changes)
                    work.changes = [x for x in work.changes if x[0] == "consumes"]
            if not task.modes and not task.own.uses and rng.random() < 0.8:
                task.own.uses = [(resources[:1], constant(1))]
        self._add_readings(resources)

    def _add_readings(self, resources):
        rng, tasks, numbers, truths = self.rng, self.tasks, [], []
        for line in self.machines:
            for column, part in enumerate(("setup_time", "setup_cost")):
                total = lambda s, x=line, n=column: sum(gap[n] for gap in x.changeovers(tasks, s))  # noqa: E731
                numbers += [Expr(f"{line.name}.{part}", total)] * 2
            if not line.sharing and all(task.kind != "preemptive" for task in tasks):
                self._add_neighbours(line, numbers, truths)
        for x in resources:
            busy = lambda s, x=x: len({t for _, at in x.users(tasks, s) for t in at.units})  # noqa: E731
            numbers += [Expr(f"{x.name}.busy", busy), self._holds(rng.choice(tasks), x)]
        for task in tasks:
            numbers += [task.read("pieces", 0), task.read("family", 0), self._tariff(task)]
            numbers.append(self._overlap(task, rng.choice(tasks)))
        size = rng.randint(1, len(tasks))
        truths += [self._same_order(rng.sample(tasks, size), rng.sample(tasks, size))] * 3
        self.expressions.numbers += numbers
        self.expressions.truths += truths

    def _add_neighbours(self, line, numbers, truths):
        rng, tasks = self.rng, self.tasks

        def neighbour(state, task, step):
            names = [visit[3] for visit in line.visits(tasks, state)]
            place = names.index(task.name) + step if task.name in names else -1
            return names[place] if 0 <= place < len(names) else None

        for task, (word, step) in product(tasks, [("previous", -1), ("next", 1)]):
            text, other = f"{word}({task.name}, {line.name})", rng.choice(tasks)
            part = rng.choice(["start", "end", "family"])

            def value(state, task=task, step=step, part=part):
                name = neighbour(state, task, step)
                return getattr(state[name], part) if name else 2

            def is_other(state, task=task, step=step, other=other):
                return neighbour(state, task, step) == other.name

            numbers.append(Expr(f"({text}.{part} ?? 2)", value))
            truths.append(Expr(f"({text} == {other.name})", is_other))

    @staticmethod
    def _holds(task, resource):
        def value(state):
            placed = state[task.name]
            return dict(placed.uses).get(resource.name, 0) if placed and placed.units else 0

        return Expr(f"holds({task.name}, {resource.name})", value)

    def _tariff(self, task):
        rng = self.rng
        rows = [
            (a := rng.randint(0, 5), a + rng.randint(1, 4), rng.choice([1, 2, -1, 0.5]))
            for _ in range(2)
        ]

        def value(state):
            units = state[task.name].units if state[task.name] else ()
            return sum(Fraction(rate) for a, b, rate in rows for time in units if a <= time < b)

        return Expr(f"overlap({task.name}, {rows})", value)

    @staticmethod
    def _overlap(first, second):
        def value(state):
            a, b = state[first.name], state[second.name]
            return len(set(a.units) & set(b.units)) if a and b else 0

        return Expr(f"overlap({first.name}, {second.name})", value)

    @staticmethod
    def _same_order(firsts, seconds):
        def holds(state):
            pairs = [(state[a.name], state[b.name]) for a, b in zip(firsts, seconds, strict=True)]
            starts = [(a.start, b.start) for a, b in pairs if a and b]
            return all((a < c) == (b < d) for a, b in starts for c, d in starts)

        lists = ", ".join(f"[{', '.join(task.name for task in x)}]" for x in (firsts, seconds))
        return Expr(f"same_order({lists})", holds)

    def _admits(self, state):
        if not super()._admits(state):
            return False
        choices = [x for line in self.machines for x in line.ways_to_work(self.tasks, state)]
        resources = [x for x in self.holders if isinstance(x, Resource)]
        return any(
            all(
                resource.has_room(
                    self.tasks,
                    state,
                    self.horizon,
                    [t for way in ways for x, t in way if x is resource],
                )
                for resource in resources
            )
            for ways in product(*choices)
        )
