"""Finds the rules that ask for a least open time of one resource between two times of tasks."""

from __future__ import annotations

from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple

from csl.model import expressions as ex
from csl.model.expressions import TaskValue, Truth
from csl.model.tariff import Tariff


class WorkingLag(NamedTuple):
    """`open_time` accrues at least `least` from `origin` to `to`, if both tasks are present."""

    origin: TaskValue
    to: TaskValue
    least: int
    open_time: Tariff


def working_lag_in(rule: Truth) -> WorkingLag | None:
    excused = set()
    if type(rule) is ex.Junction and not rule.every:
        parts = [x for x in rule.operands if type(x) is not ex.Not]
        for absent in (x.operand for x in rule.operands if type(x) is ex.Not):
            present = absent.operands if type(absent) is ex.Junction and absent.every else [absent]
            if not all(type(x) is ex.Presence for x in present):
                return None
            excused |= {x.task for x in present if type(x) is ex.Presence}
        if len(parts) != 1:
            return None
        rule = parts[0]
    if type(rule) is not ex.Comparison or rule.relation == "==" or len(rule.difference.terms) != 2:
        return None
    (to, other), (origin, weight) = sorted(rule.difference.terms.items(), key=lambda x: x[1])
    if type(origin) is not ex.Curve or type(to) is not ex.Curve or weight != -other:
        return None
    first, second, open_time = origin.time, to.time, origin.tariff
    if type(first) is not TaskValue or type(second) is not TaskValue or to.tariff is not open_time:
        return None
    are_times = {first.part, second.part} <= {"start", "end"} and open_time.extremes in (
        (0, 1),
        (1, 1),
    )
    if not are_times or excused != {x.task for x in (first, second) if x.task.optional}:
        return None
    gap = Fraction(rule.difference.constant) / weight
    least = ceil(gap) if rule.relation == "<=" else floor(gap) + 1
    return WorkingLag(first, second, least, open_time)
