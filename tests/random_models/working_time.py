"""Random models with speeds, turns, quotas and the like, worked out one time unit at a time."""

import random
from collections import Counter, namedtuple
from fractions import Fraction
from itertools import combinations, pairwise, product
from math import prod

from random_models.expressions import Expr, constant
from random_models.model import RandomModel, TooLarge
from random_models.plant import runs

MOST_CANDIDATES = 6000
# Each time unit is 8 hours, and the first day has two of them.
CLOCK = 'clock 8 hours from "2026-03-02 08:00" to "2026-04-01"'
DAYS = [(0, 2), *((start, start + 3) for start in range(2, 20, 3))]
SPEEDS = ["0.5", "0.5", "0.7", "1.5", "2"]

# `turns` has a holder for each line and each of the `units` in which it works.
Placed = namedtuple("Placed", "start end units mode uses turns work")


def decimal(text):
    return Expr(text, lambda _: Fraction(text))


def spans_of(rng, count):
    return [(start := rng.randint(0, 5), start + rng.randint(1, 3)) for _ in range(count)]


class Quota:
    def __init__(self, rng, has_clock, quantity):
        self.most = rng.choice([constant(1), constant(2), constant(2), constant(3), quantity])
        self.is_daily = has_clock and rng.random() < 0.6
        self.periods = rng.choice([[(0, 3), (3, 9)], spans_of(rng, 1), spans_of(rng, 2)])
        self.periods = DAYS if self.is_daily else self.periods

    def text(self):
        return f"at most {self.most.text} per {'day' if self.is_daily else self.periods}"

    def admits(self, worked, state):
        """`worked` has the amount by time unit."""
        most = self.most.value(state)
        return all(sum(worked[time] for time in range(*span)) <= most for span in self.periods)


class Resource:
    def __init__(self, name, rng, has_clock, quantity):
        self.name = name
        self.capacity = rng.choice([constant(1)] * 4 + [constant(2)] * 2 + [decimal("1.5")])
        levels = [constant(0)] * 6 + [constant(1), constant(2), decimal("0.5"), quantity]
        self.spans = [(*x, rng.choice(levels)) for x in spans_of(rng, rng.choice([0, 1, 1, 2]))]
        self.usual_speed = rng.choice([None] * 6 + SPEEDS[1:4])
        self.speeds = [(*x, rng.choice(SPEEDS)) for x in spans_of(rng, rng.choice([0, 0, 0, 1, 2]))]
        self.quotas = [Quota(rng, has_clock, quantity) for _ in range(rng.choice([0] * 4 + [1, 2]))]

    def text(self):
        lines = [f"capacity {self.capacity.text}"]
        lines += [f"capacity {level.text} from {a} to {b}" for a, b, level in self.spans]
        lines += [f"speed {self.usual_speed}"] if self.usual_speed else []
        lines += [f"speed {speed} from {a} to {b}" for a, b, speed in self.speeds]
        return f"resource {self.name} {{ {'; '.join(lines + [x.text() for x in self.quotas])} }}"

    def at(self, time, state):
        return [self.capacity, *(x for a, b, x in self.spans if a <= time < b)][-1].value(state)

    def speed_at(self, time):
        own = [self.usual_speed or 1, *(x for a, b, x in self.speeds if a <= time < b)]
        return Fraction(own[-1])

    def working(self, first, last, state):
        low, high = sorted((first, last))
        count = sum(self.at(time, state) > 0 for time in range(low, high))
        return count if first <= last else -count

    def used_in_work(self, placed, time):
        if time not in placed.units:
            return 0
        turns = sum(line[placed.units.index(time)] is self for line in placed.turns)
        return dict(placed.uses).get(self, 0) + turns

    def load(self, tasks, time, state):
        total = 0
        for task in tasks:
            if placed := state[task.name]:
                amount = dict(placed.uses).get(self, 0)
                is_paused = placed.start <= time < placed.end and time not in placed.units
                if is_paused and task.kind.startswith("pauses"):
                    total += 0 if task.is_stopped_by(self, amount, time, state) else amount
                total += self.used_in_work(placed, time)
        return total

    def is_held_by(self, placed):
        return any(self.used_in_work(placed, time) for time in placed.units)

    def admits(self, tasks, state, horizon):
        if any(self.load(tasks, time, state) > self.at(time, state) for time in range(horizon)):
            return False
        worked = Counter()
        for placed in filter(None, (state[task.name] for task in tasks)):
            worked.update({time: self.used_in_work(placed, time) for time in placed.units})
        return all(quota.admits(worked, state) for quota in self.quotas)


class Stock:
    def __init__(self, rng):
        self.initial = rng.choice(["0", "1", "2", "1.5"])
        amounts = ["1", "2", "2", "-1", "0.5"]
        self.receipts = [(rng.choice(amounts), rng.randint(0, 5)) for _ in range(rng.randint(1, 2))]
        self.highest = rng.choice([None, None, 3])

    def text(self):
        lines = [f"initial {self.initial}", *(f"receives {x} at {at}" for x, at in self.receipts)]
        lines += [f"level 0..{self.highest}"] if self.highest else []
        return f"stock store {{ {'; '.join(lines)} }}"

    def level(self, tasks, time, state):
        level = Fraction(self.initial) + sum(Fraction(x) for x, at in self.receipts if at <= time)
        for task in tasks:
            if (placed := state[task.name]) and task.change:
                verb, amount = task.change
                sign, at = (1, placed.end) if verb == "produces" else (-1, placed.start)
                level += sign * Fraction(amount) * (at <= time)
        return level

    def admits(self, tasks, state, horizon):
        levels = (self.level(tasks, time, state) for time in range(horizon + 6))
        return all(0 <= level <= (self.highest or 99) for level in levels)


class Work:
    """The `duration` and `uses` lines of a task or a mode."""

    def __init__(self, rng, resources, quantity):
        least = rng.choice([constant(x) for x in (0, 1, 1, 2, 2, 2, 3, 3, 3, 4)] + [quantity])
        self.least, self.spread = least, int(rng.random() < 0.15)
        amounts = [constant(1)] * 6 + [constant(2), constant(2), decimal("0.5"), quantity]
        self.uses = [
            (rng.sample(resources, rng.choice([1, 1, len(resources)])), rng.choice(amounts))
            for _ in range(rng.choice([0, 1, 1, 1, 2]))
        ]
        self.teams = [
            rng.sample(resources, rng.randint(min(2, len(resources)), len(resources)))
            for _ in range(rng.choice([0] * 5 + [1] * 4 + [2]))
        ]

    def text(self):
        def names(resources):
            return f"[{', '.join(x.name for x in resources)}]"

        lines = [f"duration {self.least.text}" + f"..{self.least.text} + 1" * self.spread]
        for options, amount in self.uses:
            taken = options[0].name if len(options) == 1 else f"one of {names(options)}"
            lines.append(f"uses {amount.text} of {taken}")
        return "; ".join(lines + [f"uses any of {names(team)}" for team in self.teams])


class Task:
    def __init__(self, name, rng, resources, has_stock, has_clock, quantity):
        self.name, self.optional = name, rng.random() < 0.2
        self.kind = rng.choice(["", "", "pauses", "pauses", "pauses when short", "preemptive"])
        modes = ["fast", "slow"] if rng.random() < 0.2 else [None]
        self.modes = {mode: Work(rng, resources, quantity) for mode in modes}
        self.rests_at_night = has_clock and rng.random() < 0.25
        self.windows = [*spans_of(rng, 2), (2, 7)] if rng.random() < 0.1 else []
        self.quotas = [Quota(rng, has_clock, quantity)] if rng.random() < 0.2 else []
        change = rng.choice(["consumes", "consumes", "produces"]), rng.choice(["1", "2", "0.5"])
        self.change = change if has_stock else None

    def text(self):
        lines = [f"mode {x} {{ {w.text()} }}" if x else w.text() for x, w in self.modes.items()]
        lines += [self.kind, "optional" * self.optional, *(x.text() for x in self.quotas)]
        lines += ['open "daily 08:00 to 24:00"'] * self.rests_at_night
        lines += [f"window {self.windows}"] if self.windows else []
        lines += ["{} {} of store".format(*self.change)] if self.change else []
        return f"task {self.name} {{ {'; '.join(filter(None, lines))} }}"

    def read(self, part):
        def value(state):
            return getattr(state[self.name], part) if state[self.name] else 1

        text = f"{self.name}.{'duration' if part == 'work' else part}"
        return Expr(f"({text} ?? 1)" if self.optional else text, value)

    def is_stopped_by(self, resource, amount, time, state):
        capacity = resource.at(time, state)
        return capacity == 0 or (self.kind == "pauses when short" and capacity < amount)

    def placements(self, values, horizon):
        """Every way to run it, given the variables, and None if it may be absent."""
        found = [None] * self.optional
        for mode, work in self.modes.items():
            for chosen in product(*(options for options, _ in work.uses)):
                held = Counter()
                for resource, (_, amount) in zip(chosen, work.uses, strict=True):
                    held[resource] += amount.value(values)
                uses = tuple(sorted((+held).items(), key=lambda pair: pair[0].name))
                found += (
                    Placed(*timing[:3], mode, uses, *timing[3:])
                    for timing in self._timings(work, uses, values, horizon)
                    if not self.windows
                    or any(a <= timing[0] and timing[1] <= b for a, b in self.windows)
                )
        return list(dict.fromkeys(found))

    def _timings(self, work, uses, values, horizon):
        least = work.least.value(values)
        if least == 0:
            yield from ((time, time, (), ((),) * len(work.teams), 0) for time in range(horizon + 1))
        for units in self._shapes(work, uses, values, horizon):
            if not all(quota.admits(Counter(units), values) for quota in self.quotas):
                continue
            for turns in product(*(_rotas(team, units, values) for team in work.teams)):
                rates = [
                    prod(x.speed_at(time) for x in {*dict(uses), *(line[n] for line in turns)})
                    for n, time in enumerate(units)
                ]
                for amount in range(least, least + work.spread + 1):
                    if sum(rates[:-1]) < amount <= sum(rates):
                        yield units[0], units[-1] + 1, units, turns, amount

    def _shapes(self, work, uses, values, horizon):
        def can_work(time):
            return not (
                (self.rests_at_night and time % 3 == 2)
                or any(self.is_stopped_by(x, amount, time, values) for x, amount in uses)
                or any(all(self.is_stopped_by(x, 1, time, values) for x in t) for t in work.teams)
            )

        times = [time for time in range(horizon) if can_work(time)]
        if self.kind == "preemptive":
            return [x for count in range(1, horizon + 1) for x in combinations(times, count)]
        shapes = [tuple(times[a:b]) for a, b in combinations(range(len(times) + 1), 2)]
        return [units for units in shapes if self.kind or len(runs(units)) == 1]


def _rotas(team, units, values):
    """Each way for a team to take turns in some time units."""
    rotas = [(x,) for x in team if x.at(units[0], values) >= 1]
    for before, time in pairwise(units):
        may_change = any(
            (x.at(edge - 1, values) > 0) != (x.at(edge, values) > 0)
            for x in team
            for edge in range(before + 1, time + 1)
        )
        free = [x for x in team if x.at(time, values) >= 1]
        rotas = [(*rota, x) for rota in rotas for x in free if may_change or x is rota[-1]]
    return rotas


class RandomWorkingTime:
    optimum = RandomModel.optimum

    def __init__(self, seed, schedules=True):
        self.rng = rng = random.Random(seed)
        self.horizon, self.has_clock = rng.randint(4, 7), rng.random() < 0.4
        self.has_variable = rng.random() < 0.25
        quantity = Expr("v", lambda state: state["v"]) if self.has_variable else constant(2)
        self.resources = [
            Resource(f"r{n}", rng, self.has_clock, quantity) for n in range(rng.randint(1, 3))
        ]
        self.stocks = [Stock(rng)] if rng.random() < 0.2 else []
        self.tasks = [
            Task(f"t{n}", rng, self.resources, self.stocks, self.has_clock, quantity)
            for n in range(rng.choice([1, 2, 2, 2, 3]))
        ]
        self.rules = [self._lag() for _ in range(rng.choice([0, 0, 1]) * (len(self.tasks) > 1))]
        self.objectives = [self._objective() for _ in range(rng.choice([1, 1, 2]))]

    def text(self, horizon=True):
        lines = [CLOCK] * self.has_clock + ["var v: 0..2"] * self.has_variable
        lines += [x.text() for x in self.resources + self.stocks + self.tasks]
        lines += [f"require {rule.text}" for rule in self.rules]
        lines += [f"{'minimize' if x > 0 else 'maximize'} {t.text}" for t, x in self.objectives]
        return "\n".join(lines + [f"horizon {self.horizon}"] * horizon) + "\n"

    def _lag(self):
        rng = self.rng
        (first, second), site = rng.sample(self.tasks, 2), rng.choice(self.resources)
        word, part = rng.choice([("before", "end"), ("before", "end"), ("starts_before", "start")])
        low = rng.randint(-1, 2)
        high = rng.choice([None, None, low, low + 1])

        def holds(state):
            a, b = state[first.name], state[second.name]
            if not (a and b):
                return True
            lag = site.working(getattr(a, part), b.start, state)
            is_in_order = low < 0 or getattr(a, part) <= b.start
            return is_in_order and low <= lag and (high is None or lag <= high)

        lag = low if high is None else f"{low}..{high}"
        return Expr(f"{first.name} {word} {second.name} lag {lag} on {site.name}", holds)

    def _objective(self):
        rng, tasks = self.rng, self.tasks
        task, site, time = rng.choice(tasks), rng.choice(self.resources), rng.randint(0, 4)
        start, end = task.read("start"), rng.choice(tasks).read("end")

        def placed(state):
            return [state[x.name] for x in tasks if state[x.name]]

        ends = [x.read("end") for x in tasks]
        usual = [
            Expr("makespan", lambda s: max((x.end for x in placed(s)), default=0)),
            Expr(" + ".join(x.text for x in ends), lambda s: sum(x.value(s) for x in ends)),
        ]
        measures = [
            task.read("work"),
            Expr(
                f"working({site.name}, {start.text}, {end.text})",
                lambda s: site.working(start.value(s), end.value(s), s),
            ),
            Expr(f"load({site.name}, {time})", lambda s: site.load(tasks, time, s)),
            Expr(f"{site.name}.used", lambda s: int(any(map(site.is_held_by, placed(s))))),
        ]
        if self.stocks:
            level = self.stocks[0].level
            measures.append(Expr(f"level(store, {time})", lambda s: level(tasks, time, s)))
        if rng.random() < 0.5:
            return rng.choice(usual), 1
        return rng.choice(measures), rng.choice([1, -1])

    def solutions(self):
        """Maps each solution, as `identity` gives it, to its objectives."""
        found, horizon = {}, self.horizon
        for values in [{"v": v} for v in range(3)] if self.has_variable else [{}]:
            options = [task.placements(values, horizon) for task in self.tasks]
            if prod(map(len, options)) > MOST_CANDIDATES:
                raise TooLarge
            for placements in product(*options):
                state = values | {t.name: p for t, p in zip(self.tasks, placements, strict=True)}
                holders = self.resources + self.stocks
                if all(rule.value(state) for rule in self.rules) and all(
                    holder.admits(self.tasks, state, horizon) for holder in holders
                ):
                    key = (*values.values(), *map(self.key_of, placements))
                    found[key] = [Fraction(term.value(state)) for term, _ in self.objectives]
        return found

    @staticmethod
    def key_of(placed):
        if not placed:
            return None
        turns = tuple(
            (holder.name, *span)
            for line in placed.turns
            for span, holder in sorted(
                (span, holder)
                for holder in set(line)
                for span in runs(t for t, x in zip(placed.units, line, strict=True) if x is holder)
            )
        )
        uses = tuple((resource.name, amount) for resource, amount in placed.uses)
        key = (placed.start, placed.end, placed.mode, uses, tuple(runs(placed.units)))
        return key + (turns, placed.work) * (bool(turns) or placed.work != len(placed.units))
