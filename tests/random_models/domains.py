"""Random planning problems, in CSL and in PDDL, each with a search that shares no code with CSL."""

import random
from fractions import Fraction
from heapq import heappop, heappush
from itertools import product


def cheapest(initial, successors, is_goal):
    """Dijkstra's algorithm, which is breadth-first search when every cost is 1."""
    queue, seen = [(0, 0, initial)], set()
    while queue:
        cost, _, state = heappop(queue)
        if state not in seen:
            seen.add(state)
            if is_goal(state):
                return cost
            for price, following in successors(state):
                heappush(queue, (cost + price, random.random(), following))
    return None


class RandomDomain:
    """States are a tuple: three Booleans, two numbers and a member. Undefined is an exception."""

    NAMES = ("b[0]", "b[1]", "b[2]", "n", "m", "c")
    TYPES = (*[(False, True)] * 3, (0, 1, 2, 3), (0, 2, 3), ("red", "green", "blue"))

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.initial = tuple(rng.choice(values) for values in self.TYPES)
        prices = rng.choice([[None], [None], [None, 2, 3], [None, 0, 0, 2], ["0.5", 2]])
        self.actions = [self.action(rng.choice(prices)) for _ in range(rng.randint(6, 10))]
        self.invariants = [self.condition(2, "or")] * (rng.random() < 0.25)
        reached = [self.initial]
        for state in reached:
            reached += sorted({x for _, x in self.successors(state)} - set(reached))
        # Mostly a state that is far away, and otherwise one that may be out of reach.
        target = reached[-1] if rng.random() < 0.8 else tuple(map(rng.choice, self.TYPES))
        self.goals = [
            (f"{self.NAMES[n]} == {str(target[n]).lower()}", lambda s, n=n: s[n] == target[n])
            for n in rng.sample(range(6), 5)
        ] + [self.condition(1, "or")] * (rng.random() < 0.3)

    def number(self, depth):
        rng = self.rng
        if depth == 0 or rng.random() < 0.5:
            k = rng.randint(0, 3)
            count = ("count(b)", lambda s: sum(s[:3]))
            return rng.choice(
                [("n", lambda s: s[3]), ("m", lambda s: s[4]), (str(k), lambda s: k), count]
            )
        (a, f), (b, g) = self.number(depth - 1), self.number(depth - 1)
        return rng.choice(
            [
                (f"({a} + {b})", lambda s: f(s) + g(s)),
                (f"({a} + 1)", lambda s: f(s) + 1),
                (f"({a} - 1)", lambda s: f(s) - 1),
                (f"({a} * {b} mod 4)", lambda s: f(s) * g(s) % 4),
                (f"max({a}, {b})", lambda s: max(f(s), g(s))),
                (f"({a} div m)", lambda s: f(s) // s[4]),
            ]
        )

    def condition(self, depth, word=None):
        rng = self.rng
        if word or (depth and rng.random() < 0.3):
            (a, f), (b, g) = self.condition(depth - 1), self.condition(depth - 1)
            word = word or rng.choice(["or", "and", "<->"])
            combine = {"or": max, "and": min, "<->": lambda x, y: x == y}[word]
            return f"({a} {word} {b})", lambda s: combine(f(s), g(s))
        k, colour = rng.randrange(3), rng.choice(self.TYPES[5])
        relation, (a, f), value = (
            rng.choice(["==", "!=", "<", ">="]),
            self.number(depth),
            rng.randint(0, 3),
        )
        return rng.choice(
            [
                (f"b[{k}]", lambda s: s[k]),
                (f"(not b[{k}])", lambda s: not s[k]),
                (f"(c == {colour})", lambda s: s[5] == colour),
                (f"(c != {colour})", lambda s: s[5] != colour),
                ("b[n]", lambda s: s[:3][s[3]]),
                (
                    f"(n + {a} - m {relation} {value})",
                    lambda s: eval(f"{s[3] + f(s) - s[4]}{relation}{value}"),
                ),
                (f"(n == {value})", lambda s: s[3] == value),
            ]
        )

    def effect(self):
        rng = self.rng
        position = rng.randrange(6)
        name, target = self.NAMES[position], lambda s: position
        constant = rng.choice(self.TYPES[position])
        value = str(constant).lower(), lambda s: constant
        if position < 5 and rng.random() < 0.4:
            value = self.condition(0) if position < 3 else self.number(1)
        if position < 3 and rng.random() < 0.15:
            name, target = "b[n]", lambda s: (0, 1, 2)[s[3]]
        when = self.condition(0) if rng.random() < 0.25 else ("", lambda s: True)
        return (
            f"effect {name} = {value[0]}{' when ' * bool(when[0])}{when[0]}",
            target,
            value[1],
            when[1],
        )

    def action(self, price):
        needs = [self.condition(1) for _ in range(self.rng.choice([0, 1, 1, 2]))]
        return needs, [self.effect() for _ in range(self.rng.randint(1, 2))], price

    def text(self):
        b, (n, m, c) = str(list(self.initial[:3])).lower(), self.initial[3:]
        lines = ["enum Colour = {red, green, blue}", f"state b[0..2]: bool = {b}"]
        lines += [f"state n: 0..3 = {n}", f"state m: {{0, 2, 3}} = {m}", f"state c: Colour = {c}"]
        for number, (needs, effects, price) in enumerate(self.actions):
            body = [f"pre {text}" for text, _ in needs] + [effect[0] for effect in effects]
            body += [f"cost {price}"] * (price is not None)
            lines.append(f"action a{number} {{ {'; '.join(body)} }}")
        lines += [f"goal {text}" for text, _ in self.goals]
        return "\n".join(lines + [f"require {text}" for text, _ in self.invariants])

    def successors(self, state):
        for needs, effects, price in self.actions:
            try:
                writes = {
                    (at(state), value(state)) for _, at, value, when in effects if when(state)
                }
            except (IndexError, ZeroDivisionError):
                continue
            new = dict(writes)
            following = tuple(new.get(position, old) for position, old in enumerate(state))
            fits = len(new) == len(writes) and all(x in self.TYPES[n] for n, x in writes)
            if fits and all_hold(needs, state) and all_hold(self.invariants, following):
                yield Fraction(1 if price is None else price), following

    def optimum(self):
        if not all_hold(self.invariants, self.initial):
            return None
        return cheapest(self.initial, self.successors, lambda state: all_hold(self.goals, state))


def all_hold(conditions, state):
    try:
        return all([holds(state) for _, holds in conditions])  # noqa: C419
    except (IndexError, ZeroDivisionError):
        return False


class RandomPddl:
    """Operators that mostly trade one fact for another, so that groups of facts arise."""

    OBJECTS = ("a", "b", "c")

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.initial = frozenset(
            [
                ("p", "a"),
                ("r", rng.choice(self.OBJECTS)),
                *[self.atom("abc") for _ in range(rng.randint(0, 2))],
            ]
        )
        self.schemas = [self.schema() for _ in range(rng.randint(2, 4))]
        self.goal = ("and", *[self.literal("abc", 0.15) for _ in range(rng.randint(1, 3))])

    def atom(self, terms):
        return self.rng.choice("pqr"), self.rng.choice(terms)

    def literal(self, terms, chance=0.3):
        return ("not", self.atom(terms)) if self.rng.random() < chance else self.atom(terms)

    def schema(self):
        rng, terms = self.rng, ["?x", "?y"]
        lost = rng.choice("pqr"), "?x"
        needs, effects = [lost], [("not", lost), (rng.choice([lost[0], lost[0], "q"]), "?y")]
        extras = [
            self.literal(terms),
            ("not", ("=", "?x", "?y")),
            ("or", self.literal(terms), self.literal(terms)),
            (
                rng.choice(["forall", "exists"]),
                ("imply", self.atom(["?z"]), self.literal(["?z", "?y"])),
            ),
        ]
        needs += rng.sample(extras, rng.choice([0, 0, 1, 2]))
        extras = [
            self.literal(terms, 0.6),
            self.literal(terms, 0.6),
            ("when", self.literal(terms), self.literal(terms)),
            ("forall", ("when", self.literal(["?z"]), self.literal(["?z", "?x"], 0.5))),
        ]
        return ("and", *needs), ("and", *effects, *rng.sample(extras, rng.choice([0, 0, 1, 2])))

    def texts(self):
        actions = "".join(
            f"(:action s{n} :parameters (?x ?y) "
            f":precondition {written(needs)} :effect {written(effect)})"
            for n, (needs, effect) in enumerate(self.schemas)
        )
        facts = " ".join(map(written, sorted(self.initial)))
        return (
            f"(define (domain d) (:constants a b c) (:predicates (p ?x) (q ?x) (r ?x)) {actions})",
            f"(define (problem one) (:domain d) (:init {facts}) (:goal {written(self.goal)}))",
        )

    def holds(self, formula, state, names):
        kind, *parts = formula
        if kind in ("forall", "exists"):
            truths = [self.holds(parts[0], state, names | {"?z": x}) for x in self.OBJECTS]
            return all(truths) if kind == "forall" else any(truths)
        if kind in ("p", "q", "r", "="):
            terms = [names.get(part, part) for part in parts]
            return terms[0] == terms[1] if kind == "=" else (kind, *terms) in state
        truths = [self.holds(part, state, names) for part in parts]
        return {
            "and": all(truths),
            "or": any(truths),
            "not": not truths[0],
            "imply": truths[0] <= truths[-1],
        }[kind]

    def changes(self, effect, state, names):
        kind, *parts = effect
        if kind == "forall":
            return [
                x for z in self.OBJECTS for x in self.changes(parts[0], state, names | {"?z": z})
            ]
        if kind == "when":
            return self.changes(parts[1], state, names) * self.holds(parts[0], state, names)
        if kind == "and":
            return [x for part in parts for x in self.changes(part, state, names)]
        predicate, term = parts[0] if kind == "not" else effect
        return [(kind != "not", (predicate, names[term]))]

    def successors(self, state):
        for (needs, effect), x, y in product(self.schemas, self.OBJECTS, self.OBJECTS):
            if self.holds(needs, state, names := {"?x": x, "?y": y}):
                changes = self.changes(effect, state, names)
                yield (
                    1,
                    state - {a for adds, a in changes if not adds}
                    | {a for adds, a in changes if adds},
                )

    def optimum(self):
        return cheapest(
            self.initial, self.successors, lambda state: self.holds(self.goal, state, {})
        )


def written(formula):
    kind, *parts = formula
    words = [part if isinstance(part, str) else written(part) for part in parts]
    return f"({kind} {'(?z) ' * (kind in ('forall', 'exists'))}{' '.join(words)})"
