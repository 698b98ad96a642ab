"""Writes a .def file from a .scheme file, as Frost and Dechter's `maintgen` does."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from random import Random
from typing import NamedTuple

from csl.data.instance_text import Numbers, content_lines
from csl.data.maintenance import ends_list
from csl.model.numbers import Number, number_text
from csl.model.source import Source

_MOST = 2000  # weeks, and units

Curve = dict[int, list[Number]]  # the values at some weeks


class Scheme(NamedTuple):
    """A pair is a mean and a standard deviation, or a curve of means and a standard deviation."""

    weeks: int
    units: int
    crews: int
    demand: Curve
    limit: Number
    step: Number
    power: tuple[Number, Number]
    length: tuple[Number, Number]
    repair: tuple[Curve, Number]
    running: tuple[Curve, Number]
    clashes: int


def read_scheme(source: Source) -> Scheme:
    lines = _Lines(source)
    line = lines.next()
    weeks, units = (line.take(f"the number of {x}", 1, _MOST) for x in ("weeks", "units"))
    crews = line.take("the number of crews")
    line.finish("the number of crews")
    demand = lines.curve("demand", weeks, 1)
    limit, step = lines.numbers("the most that a week may cost", "the step by which that falls")
    power, length = (
        lines.numbers(f"the mean {x}", f"the deviation of the {x}")
        for x in ("capacity", "length of maintenance")
    )
    costs = []
    for kind in ("maintenance cost", "operating cost"):
        [deviation] = lines.numbers(f"the deviation of the {kind}")
        costs.append((lines.curve(kind, weeks, units), deviation))
    line = lines.next(takes_all=True)
    clashes = line.take("the number of incompatible pairs", 0, units * (units - 1) // 2)
    line.finish("the number of incompatible pairs")
    spreads = (power[0], power[1]), (length[0], length[1])
    return Scheme(weeks, units, crews, demand, limit, step, *spreads, costs[0], costs[1], clashes)


def definition_text(scheme: Scheme, seed: int) -> str:
    rng, weeks = Random(seed), range(scheme.weeks)

    def draw(mean: Number, deviation: Number, least: int = 0) -> int:
        return max(least, round(rng.normalvariate(float(mean), float(deviation))))

    def costs(curve: Curve, deviation: Number) -> list[list[int]]:
        return [[draw(mean, deviation) for mean in _at(curve, week)] for week in weeks]

    units = [
        (draw(*scheme.power, 1), min(draw(*scheme.length, 1), scheme.weeks), 0, weeks[-1])
        for _ in range(scheme.units)
    ]
    sections: dict[str, Sequence[Sequence[Number]]] = {
        "weeks, units, crews": [scheme[:3]],
        "demand, a line for each week": [[round(_at(scheme.demand, w)[0])] for w in weeks],
        "the most that a week may cost, and the step": [(scheme.limit, scheme.step)],
        "each unit's capacity, weeks of maintenance, earliest and latest start": units,
        "maintenance costs, a line for each week": costs(*scheme.repair),
        "operating costs, a line for each week": costs(*scheme.running),
        "incompatible pairs": sorted(
            rng.sample(list(combinations(range(scheme.units), 2)), scheme.clashes)
        ),
    }
    lines = []
    for title, rows in sections.items():
        lines += [f"# {title}", *(" ".join(map(number_text, row)) for row in rows)]
    return "\n".join([*lines, "EOL", ""])


def _at(curve: Curve, week: int) -> list[Number]:
    """Straight between the points, and level beyond them."""
    known = sorted(curve)
    after = known[min(bisect_left(known, week), len(known) - 1)]
    if after <= week or after == known[0]:
        return curve[after]
    before = known[known.index(after) - 1]
    share = Fraction(week - before, after - before)
    return [a + share * (b - a) for a, b in zip(curve[before], curve[after], strict=True)]


class _Lines:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.pending = list(content_lines(source))[::-1]
        self.last_line = self.pending[0][0] if self.pending else 1

    def next(self, takes_all: bool = False) -> Numbers:
        if takes_all:
            rest = [line for line in reversed(self.pending) if not ends_list(line[1])]
            return Numbers(self.source, rest or [(self.last_line, "")])
        return Numbers(self.source, [self.pending.pop() if self.pending else (self.last_line, "")])

    def numbers(self, *meanings: str) -> list[Number]:
        line = self.next()
        values = list(map(line.take_decimal, meanings))
        line.finish(meanings[-1])
        return values

    def curve(self, kind: str, weeks: int, width: int) -> Curve:
        """It ends at a line with one word: `EOL`, or the next single number."""
        points: Curve = {}
        while not points or (self.pending and len(self.pending[-1][1].split()) > 1):
            line = self.next()
            week = line.take(f"a week on the curve of {kind}", 0, weeks - 1)
            if week in points:
                raise line.error(f"week {week} is on the curve of {kind} twice", "is EOL missing?")
            points[week] = [line.take_decimal(f"the {kind}") for _ in range(width)]
            line.finish(f"the {kind}")
        if self.pending and ends_list(self.pending[-1][1]):
            self.pending.pop()
        return points
