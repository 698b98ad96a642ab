"""Small timed plans, and their optima by trying everything at each time."""

from itertools import combinations, product
from random import Random
from types import SimpleNamespace

STATES, VALUES, RESOURCES = range(3), range(3), ("p", "q")
OBJECTIVES = {
    "": lambda time, cost: [time],
    "minimize 2 * makespan + plan_cost": lambda time, cost: [2 * time + cost],
    "minimize plan_cost\nminimize makespan": lambda time, cost: [cost, time],
    "minimize 3 * max(0, makespan - 4) + plan_cost": lambda t, cost: [3 * max(0, t - 4) + cost],
}


class RandomTimed:
    def __init__(self, seed):
        self.rng = rng = Random(seed)
        self.objective = rng.choice(["", "", *OBJECTIVES])
        self.horizon = rng.randint(6, 9) if self.objective or rng.random() < 0.4 else None
        self.capacity, self.closed = rng.randint(1, 2), rng.choice([None, 1, 2, 3])
        self.goal = {x: rng.randint(1, 2) for x in rng.sample(STATES, rng.randint(1, 3))}
        self.banned = {x: rng.choice(VALUES) for x in rng.sample(STATES, rng.choice([0, 0, 2]))}
        self.actions = [self._action(number) for number in range(rng.randint(5, 7))]

    def _action(self, number):
        rng, written = self.rng, number % len(STATES)
        value, other = rng.choice([1, 2, self.goal.get(written, 0)]), rng.choice(STATES)
        sometimes = [rng.random() < 0.15 for _ in range(5)]
        return SimpleNamespace(
            needs={x: rng.choice([0, 0, 1, 2]) for x in rng.sample(STATES, rng.randint(0, 1))},
            effect=(written, value),
            extra=(other, rng.choice(VALUES), rng.choice(STATES)) if sometimes[0] else None,
            duration=rng.randint(1, 3),
            slowed_by=other if sometimes[1] else None,
            uses=rng.choice([(), ("p",), ("p",), RESOURCES]),
            release=rng.randint(1, 3) * sometimes[2],
            deadline=rng.randint(3, 6) if sometimes[3] else None,
            windows=[(0, 2), (4, 8)] * sometimes[4],
            cost=rng.randint(0, 3),
        )

    def text(self):
        closing = (
            "" if self.closed is None else f"capacity 0 from {self.closed} to {self.closed + 1}"
        )
        lines = [
            f"resource p {{ capacity {self.capacity}; {closing} }}",
            "resource q",
            self.objective,
        ]
        lines += [f"state s{x}: 0..2 = 0" for x in STATES]
        lines += [f"goal s{x} == {value}" for x, value in self.goal.items()]
        lines += [f"horizon {self.horizon}"] * bool(self.horizon)
        if self.banned:
            lines.append("require " + " or ".join(f"s{x} != {y}" for x, y in self.banned.items()))
        for number, a in enumerate(self.actions):
            body = [f"duration {a.duration}" + f" + s{a.slowed_by}" * (a.slowed_by is not None)]
            body += [f"pre s{x} == {value}" for x, value in a.needs.items()]
            body += ["effect s{} = {}".format(*a.effect), f"cost {a.cost}", f"release {a.release}"]
            body += ["effect s{} = {} when s{} == 1".format(*a.extra)] if a.extra else []
            body += [f"uses one of [{', '.join(a.uses)}]"] * bool(a.uses)
            body += [f"deadline {a.deadline}"] * bool(a.deadline)
            body += [f"window {opens} to {closes}" for opens, closes in a.windows]
            lines.append(f"action a{number} {{ {'; '.join(body)} }}")
        return "\n".join(lines)

    def _footprint(self, number):
        a = self.actions[number]
        reads = {*a.needs, a.slowed_by, a.extra and a.extra[2]} - {None}
        return reads, {a.effect[0], a.extra and a.extra[0]} - {None}

    def _starts(self, values, now):
        """Each way to start an action: which, its end, what it holds and what it sets."""
        for number, a in enumerate(self.actions):
            end = now + a.duration + (0 if a.slowed_by is None else values[a.slowed_by])
            changes = {a.effect, *([a.extra[:2]] if a.extra and values[a.extra[2]] == 1 else [])}
            if (
                all(values[x] == value for x, value in a.needs.items())
                and len(dict(changes)) == len(changes)
                and a.release <= now
                and end <= (a.deadline or end)
                and (not a.windows or any(x <= now and end <= y for x, y in a.windows))
            ):
                for held in a.uses or [None]:
                    if held != "p" or self.closed is None or not now <= self.closed < end:
                        yield number, end, held, frozenset(changes)

    def _can_overlap(self, steps):
        held = [step[2] for step in steps]
        prints = [self._footprint(step[0]) for step in steps]
        return (held.count("p") <= self.capacity and held.count("q") <= 1) and not any(
            w & (read | written) or r & written
            for (r, w), (read, written) in combinations(prints, 2)
        )

    def optimum(self, until=16):
        """None if there is no plan that ends by the horizon, or else by that time."""
        layer, scores = {((0, 0, 0), frozenset()): 0}, []
        for now in range((self.horizon or until) + 1):
            following = {}
            for (old, running), cost in layer.items():
                changes = {x: y for step in running if step[1] == now for x, y in step[3]}
                values = tuple(changes.get(x, old[x]) for x in STATES)
                going = [step for step in running if step[1] > now]
                if self.banned and all(values[x] == y for x, y in self.banned.items()):
                    continue
                if not going and all(values[x] == y for x, y in self.goal.items()):
                    scores.append(OBJECTIVES[self.objective](now, cost))
                options = list(self._starts(values, now))
                own = [[None, *(x for x in options if x[0] % 3 == n)] for n in STATES]
                for new in ([x for x in picks if x] for picks in product(*own)):
                    if self._can_overlap(going + new):
                        key, total = (values, frozenset(going + new)), cost
                        total += sum(self.actions[step[0]].cost for step in new)
                        following[key] = min(total, following.get(key, total))
            layer = following
            if scores and not self.objective:
                break
        return min(scores, default=None)
