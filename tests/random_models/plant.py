"""Random resources, stocks and tasks, and their meaning, worked out one time unit at a time."""

from collections import Counter, namedtuple
from itertools import combinations, pairwise, product

from random_models.expressions import Expr, combine, constant

# `units` are the times at which it works. `uses` and `changes` are sorted tuples of pairs.
Placed = namedtuple("Placed", "start end units mode uses changes family")


class Resource:
    def __init__(self, name, rng, quantity):
        self.name = name
        self.setups = None
        self.capacity = rng.choice([constant(1), constant(1), constant(2), constant(3), quantity()])
        if self.capacity.text == "1" and rng.random() < 0.6:
            self.setups = [[rng.choice([0, 0, 1, 2, 3]) for _ in range(3)] for _ in range(3)]
        self.spans = []
        for _ in range(rng.choice([0, 0, 1, 1, 2])):
            start = rng.randint(0, 4)
            level = rng.choice(
                [constant(0), constant(0), constant(1) if self.setups else quantity()]
            )
            self.spans.append((start, start + rng.randint(1, 2), level))
        self.is_extended = rng.random() < 0.3

    def text(self):
        lines = [f"capacity {self.capacity.text}"]
        if self.setups:
            lines.append(f"setup(f, g) = {self.setups}[f][g]")
        if self.is_extended:
            spans = "; ".join(f"capacity {c.text} during [({a}, {b})]" for a, b, c in self.spans)
            extension = f"extend resource {self.name} {{ {spans} }}"
            return f"resource {self.name} {{ {'; '.join(lines)} }}\n{extension}"
        lines += [f"capacity {level.text} from {a} to {b}" for a, b, level in self.spans]
        return f"resource {self.name} {{ {'; '.join(lines)} }}"

    def at(self, time, values):
        levels = [self.capacity, *(level for a, b, level in self.spans if a <= time < b)]
        return levels[-1].value(values)

    def users(self, tasks, state):
        placed = [(task, state[task.name]) for task in tasks if state[task.name]]
        return [(task, x) for task, x in placed if self.name in dict(x.uses)]

    def has_room(self, tasks, state, horizon, besides=()):
        """`besides` has a time for each further unit that is taken."""
        users = self.users(tasks, state)
        for time in range(horizon + 10):
            capacity, load = self.at(time, state), besides.count(time)
            for task, placed in users:
                is_kept = (
                    task.kind == "pauses" and placed.start <= time < placed.end and capacity != 0
                )
                load += dict(placed.uses)[self.name] if time in placed.units or is_kept else 0
            if load > capacity:
                return False
        return True

    def visits(self, tasks, state):
        return sorted(
            (*span, placed.family, task.name)
            for task, placed in self.users(tasks, state)
            if placed.units
            for span in (
                runs(placed.units) if task.kind == "preemptive" else [(placed.start, placed.end)]
            )
        )

    def admits(self, tasks, state, horizon):
        pairs = pairwise(self.visits(tasks, state)) if self.setups else ()
        return self.has_room(tasks, state, horizon) and all(
            start - end >= self.setups[f - 1][g - 1] for (_, end, f, _), (start, _, g, _) in pairs
        )


class Stock:
    def __init__(self, rng, quantity):
        self.initial = rng.choice([constant(rng.randint(0, 3)), quantity()])
        self.level = rng.choice([None, (0, 3), (1, 4), (-1, 2)])

    def text(self):
        level = f"; level {self.level[0]}..{self.level[1]}" if self.level else ""
        return f"stock store {{ initial {self.initial.text}{level} }}"

    def admits(self, tasks, state, horizon):
        level, (lowest, highest) = self.initial.value(state), self.level or (0, 99)
        changes = [
            change for task in tasks if state[task.name] for change in state[task.name].changes
        ]
        for time in range(horizon + 1):
            level = highest if (time, None) in changes else level
            level += sum(amount or 0 for moment, amount in changes if moment == time)
            if not lowest <= level <= highest:
                return False
        return True


class Work:
    """The lines that a task or a mode may hold."""

    def __init__(self, rng, resources, has_stock, quantity, has_duration):
        self.duration, self.is_open, self.crews, self.refills = None, False, [], False
        if has_duration:
            low = constant(rng.choice([0, 1, 1, 1, 2, 2, 3]))
            self.duration = rng.choice(
                [(low, low)] * 4 + [(low, constant(low.value(0) + 1)), (quantity(),) * 2]
            )
        self.uses = [
            (
                rng.sample(resources, rng.choice([1, 1, len(resources)])),
                rng.choice([constant(1)] * 5 + [constant(2), quantity()]),
            )
            for _ in range(rng.choice([0, 1, 1, 1, 2]) if resources else 0)
        ]
        self.changes = [
            (
                rng.choice(["consumes", "produces"]),
                rng.choice([constant(1), constant(2), quantity()]),
            )
            for _ in range(rng.choice([0, 1, 1, 2]) if has_stock else 0)
        ]

    def lines(self):
        if self.is_open:
            yield f"duration {self.duration[0].text}.."
        elif self.duration:
            low, high = self.duration
            yield f"duration {low.text}" if low is high else f"duration {low.text}..{high.text}"
        for options, amount in self.uses:
            names = ", ".join(resource.name for resource in options)
            yield f"uses {amount.text} of " + (names if len(options) == 1 else f"one of [{names}]")
        for options, number in self.crews:
            yield f"uses {number.text} out of [{', '.join(x.name for x in options)}]"
        yield from ["refills store"] * self.refills
        yield from (f"{verb} {amount.text} of store" for verb, amount in self.changes)


class Task:
    def __init__(self, name, rng, resources, has_stock, quantity, earlier):
        self.name = name
        self.kind = rng.choice(
            ["plain"] * 5 + ["pauses", "pauses", "preemptive"] + ["spans"] * bool(earlier)
        )
        self.parts = (
            rng.sample(earlier, rng.randint(1, len(earlier))) if self.kind == "spans" else []
        )
        self.optional, self.piece = rng.random() < 0.3, None
        has_modes = rng.random() < 0.25
        shares_duration = not has_modes or rng.random() < 0.3
        timed = self.kind != "spans"
        self.own = Work(
            rng,
            resources[: 1 if has_modes else None],
            has_stock,
            quantity,
            timed and shares_duration,
        )
        self.modes = {
            mode: Work(rng, resources, has_stock, quantity, timed and not shares_duration)
            for mode in (["fast", "slow", "odd"][: rng.randint(1, 3)] if has_modes else [])
        }
        self.family = rng.choice(
            [constant(rng.randint(1, 3))] * 4
            + [combine("if {} > 1 then 1 else 3", lambda x: 1 if x > 1 else 3, quantity())]
        )
        self.release = rng.choice([None] * 5 + [constant(1), constant(2), quantity()])
        self.deadline = rng.choice([None] * 6 + [constant(3), constant(4)])
        self.windows = [
            (a := rng.randint(0, 3), a + rng.randint(1, 4))
            for _ in range(rng.choice([0] * 5 + [1, 2, 3]))
        ]

    def text(self):
        lines = [*self.own.lines(), f"family {self.family.text}"]
        lines += [
            f"mode {mode} {{ {'; '.join(work.lines())} }}" for mode, work in self.modes.items()
        ]
        lines += [f"window {a} to {b}" for a, b in self.windows]
        lines += [
            f"{word} {x.text}"
            for word, x in (("release", self.release), ("deadline", self.deadline))
            if x
        ]
        lines += ["optional"] * self.optional + [self.kind] * (
            self.kind in ("pauses", "preemptive")
        )
        lines += [f"piece {self.piece[0]}..{self.piece[1] or ''}"] if self.piece else []
        lines += [f"spans [{', '.join(part.name for part in self.parts)}]"] * bool(self.parts)
        return f"task {self.name} {{ {'; '.join(lines)} }}"

    def read(self, part, fallback):
        def value(state):
            placed = state[self.name]
            if not placed:
                return fallback
            if part == "pieces":
                return len(runs(placed.units))
            return len(placed.units) if part == "duration" else getattr(placed, part)

        written = f'"{fallback}"' if part == "mode" else fallback
        return Expr(
            f"({self.name}.{part} ?? {written})" if self.optional else f"{self.name}.{part}", value
        )

    def placements(self, values, horizon):
        """Every way to run it, given the variables, and None if it may be absent."""
        found = {None} if self.optional else set()
        for mode, work in self.modes.items() or [(None, None)]:
            works = [self.own, work] if work else [self.own]
            uses = [(options, x.value(values)) for w in works for options, x in w.uses]
            changes = [(verb, x.value(values)) for w in works for verb, x in w.changes]
            crews = [(options, x.value(values)) for w in works for options, x in w.crews]
            if any(amount < 0 for _, amount in uses + changes + crews):
                continue
            duration = next(
                (w.duration for w in works if w.duration), (constant(0), constant(horizon))
            )
            longest = horizon if any(w.is_open for w in works) else duration[1].value(values)
            lengths = range(max(0, duration[0].value(values)), longest + 1)
            picks = product(*(options for options, _ in uses))
            teams = product(*(combinations(*crew) for crew in crews))
            for chosen, members, length in product(picks, teams, lengths):
                held = Counter(member for team in members for member in team)
                for resource, (_, amount) in zip(chosen, uses, strict=True):
                    held[resource] += amount
                named = tuple(sorted((r.name, amount) for r, amount in held.items() if amount))
                for start, end, units in self._timings(length, +held, values, horizon):
                    moves = tuple(
                        (end, n) if verb == "produces" else (start, -n) for verb, n in changes
                    )
                    moves += ((end, None),) * any(w.refills for w in works)
                    if self._is_in_time(start, end, values):
                        found.add(
                            Placed(start, end, units, mode, named, moves, self.family.value(values))
                        )
        return found

    def _timings(self, length, held, values, horizon):
        times = list(range(horizon))
        if length == 0:
            return [(time, time, ()) for time in range(horizon + 1)]
        if self.kind == "pauses":
            times = [time for time in times if all(resource.at(time, values) for resource in held)]
        shapes = [tuple(times[first : first + length]) for first in range(len(times) - length + 1)]
        if self.kind == "preemptive":
            least, most = self.piece or (1, None)
            shapes = [
                units
                for units in combinations(times, length)
                if all(least <= end - start <= (most or length) for start, end in runs(units))
            ]
        return [(units[0], units[-1] + 1, units) for units in shapes]

    def _is_in_time(self, start, end, values):
        return (
            (not self.release or start >= self.release.value(values))
            and (not self.deadline or end <= self.deadline.value(values))
            and (not self.windows or any(a <= start and end <= b for a, b in self.windows))
        )

    def spans_its_parts(self, state):
        parts, placed = (
            [state[part.name] for part in self.parts if state[part.name]],
            state[self.name],
        )
        if not (parts and placed):
            return not self.parts or not (parts or placed)
        return (placed.start, placed.end) == (
            min(p.start for p in parts),
            max(p.end for p in parts),
        )

    def occupied(self, state):
        placed = state[self.name]
        if not placed:
            return []
        return placed.units if self.kind == "preemptive" else range(placed.start, placed.end)


def runs(units):
    spans = []
    for time in units:
        spans.append((spans.pop()[0] if spans and spans[-1][1] == time else time, time + 1))
    return spans
