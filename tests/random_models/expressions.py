"""Random expressions, as CSL text with a Python function of the solution."""

import operator
from collections import namedtuple
from fractions import Fraction

Expr = namedtuple("Expr", "text value")
RELATIONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
COLOURS = ["red", "green", "blue"]
PRELUDE = """\
enum Colour = {red, green, blue}
table Item(name key, size: int, shade: Colour) = [("q", 4, blue), ("p", -1, red), ("r", 2, red)]
param price[1..3]: decimal = [5, -1.5, 2]
param grid[0..1, Colour]: int = [[3, 0, 1], [2, 2, -4]]
def twice(a) = a + a
"""
ITEMS = {"q": (4, "blue"), "p": (-1, "red"), "r": (2, "red")}
PRICES = {1: 5, 2: Fraction(-3, 2), 3: 2}
GRID = {0: [3, 0, 1], 1: [2, 2, -4]}


def constant(value):
    return Expr(str(value), lambda _: value)


def combine(template, function, *parts):
    """Evaluates every part, so an undefined one raises LookupError or ZeroDivisionError."""
    text = template.format(*(part.text for part in parts))
    return Expr(f"({text})", lambda s: function(*[part.value(s) for part in parts]))


def is_circuit(*successors):
    node, seen = 1, []
    while node in range(1, len(successors) + 1) and node not in seen:
        seen.append(node)
        node = successors[int(node) - 1]
    return node == 1 and len(seen) == len(successors)


class Expressions:
    """`partial` is off where a constant `and` or `or` might skip an undefined expression."""

    def __init__(self, rng):
        self.rng = rng
        self.numbers, self.truths, self.colours, self.items = [], [], [], []

    def number(self, depth, partial=True):
        rng = self.rng
        if depth == 0 or rng.random() < 0.2:
            is_variable = self.numbers and rng.random() < 0.75
            return rng.choice(self.numbers) if is_variable else constant(rng.randint(-3, 5))
        a, b, c = (self.number(depth - 1, partial) for _ in range(3))
        factor = rng.choice(["2", "-3", "0.5", "1.25", "0"])
        divisor = rng.choice([2, 3, -2])
        choices = [
            lambda: combine("{} + {}", operator.add, a, b),
            lambda: combine("{} - {}", operator.sub, a, b),
            lambda: combine("{} * {}", operator.mul, a, b),
            lambda: combine(f"{factor} * {{}}", lambda x: Fraction(factor) * x, a),
            lambda: combine(f"{{}} / {divisor}", lambda x: Fraction(x) / divisor, a),
            lambda: combine(f"{{}} div {divisor}", lambda x: x // divisor, a),
            lambda: combine(f"{{}} mod {divisor}", lambda x: x % divisor, a),
            lambda: combine("abs({})", abs, a),
            lambda: combine("twice({})", lambda x: 2 * x, a),
            lambda: combine("min({}, {})", min, a, b),
            lambda: combine("max([{}, {}, {}])", max, a, b, c),
            lambda: combine("{} + 0", int, self.truth(depth - 1, partial)),
            lambda: combine("count({}, {})", operator.add, *self._truths(2, depth, partial)),
            lambda: self._conditional(self.truth(depth - 1, partial), a, b),
            lambda: combine("{}.size", lambda key: ITEMS[key][0], self.item(depth - 1)),
        ]
        if partial:
            colour = self.colour(depth - 1)
            choices += [
                lambda: combine("{} div {}", operator.floordiv, a, b),
                lambda: combine("{} mod {}", operator.mod, a, b),
                lambda: combine("price[{}]", PRICES.__getitem__, a),
                lambda: combine("[{}, {}][{}]", lambda x, y, i: {1: x, 2: y}[i], a, b, c),
                lambda: combine("grid[{}, {}]", lambda i, k: GRID[i][COLOURS.index(k)], a, colour),
            ]
        return rng.choice(choices)()

    def truth(self, depth, partial=True):
        rng = self.rng
        if self.truths and rng.random() < (0.5 if depth == 0 else 0.2):
            return rng.choice(self.truths)
        inner = max(0, depth - 1)
        a, b, c = (self.number(inner, partial) for _ in range(3))
        relation, compare = rng.choice(list(RELATIONS.items()))
        if depth == 0 or rng.random() < 0.4:
            return combine(f"{{}} {relation} {{}}", compare, a, b)
        p, q = self.truth(inner, partial), self.truth(inner, False)
        rows = [(rng.randint(-1, 3), rng.randint(-1, 3)) for _ in range(rng.randint(1, 8))]
        colours = [self.colour(inner) for _ in range(3)]
        return rng.choice(
            [
                lambda: combine("{} and {}", lambda x, y: x and y, p, q),
                lambda: combine("{} or {}", lambda x, y: x or y, p, q),
                lambda: combine("{} -> {}", lambda x, y: not x or y, p, q),
                lambda: combine("{} <-> {}", operator.eq, p, q),
                lambda: combine("not {}", operator.not_, p),
                lambda: combine("any([{}, {}])", lambda x, y: x or y, q, p),
                lambda: self._conditional(p, *self._truths(2, depth, partial)),
                lambda: combine("{} <= {} < {}", lambda x, y, z: x <= y < z, a, b, c),
                lambda: combine("{} in 0..2", lambda x: x in (0, 1, 2), a),
                lambda: combine("{} not in {{-1, 2, 3}}", lambda x: x not in (-1, 2, 3), a),
                lambda: combine("{} in [{}, {}]", lambda x, y, z: x in (y, z), a, b, c),
                lambda: combine("all_different({}, {}, {})", lambda *x: len(set(x)) == 3, a, b, c),
                lambda: combine("all_different({}, {}, {})", lambda *x: len(set(x)) == 3, *colours),
                lambda: combine(f"allowed([{{}}, {{}}], {rows})", lambda *x: x in rows, a, b),
                lambda: combine(f"forbidden([{{}}, {{}}], {rows})", lambda *x: x not in rows, a, b),
                lambda: combine("circuit([{}, {}, {}])", is_circuit, a, b, c),
                lambda: combine("{} in {{red, blue}}", lambda x: x != "green", colours[0]),
                lambda: combine(
                    f"{{}} {relation} {{}}",
                    lambda x, y: compare(COLOURS.index(x), COLOURS.index(y)),
                    *colours[:2],
                ),
            ]
        )()

    def colour(self, depth):
        rng, name = self.rng, self.rng.choice(COLOURS)
        if depth and rng.random() < 0.3:
            return self._conditional(self.truth(0, False), self.colour(0), self.colour(depth - 1))
        if self.items and rng.random() < 0.3:
            return combine("{}.shade", lambda key: ITEMS[key][1], self.item(0))
        return rng.choice([*self.colours, *self.colours, Expr(name, lambda _: name)])

    def item(self, depth):
        key = self.rng.choice(list(ITEMS))
        if depth and self.rng.random() < 0.3:
            return self._conditional(self.truth(0, False), self.item(0), self.item(0))
        return self.rng.choice([*self.items, *self.items, Expr(f'Item["{key}"]', lambda _: key)])

    def _truths(self, count, depth, partial):
        return [self.truth(depth - 1, partial) for _ in range(count)]

    @staticmethod
    def _conditional(condition, then, otherwise):
        text = f"(if {condition.text} then {then.text} else {otherwise.text})"
        return Expr(text, lambda s: (then if condition.value(s) else otherwise).value(s))
