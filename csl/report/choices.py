"""Alternatives and trade-offs side by side."""

from __future__ import annotations

from csl.model.clock import time_text
from csl.model.solution import Result, Solution
from csl.report.amounts import in_unit, rounded
from csl.report.gantt import natural_order
from csl.report.tables import Table, cell_text


def features_of(solution: Solution) -> dict[str, object]:
    """What a solution decides, but for its times: values, choices, and each resource's order."""
    features: dict[str, object] = dict(solution.values)
    orders: dict[str, list[str]] = {}
    for name, task in sorted(solution.tasks.items(), key=lambda item: item[1].start or 0):
        for resource in task.uses:
            orders.setdefault(resource, []).append(name)
    for name, task in solution.tasks.items():
        way = [f"mode {task.mode}"] * (task.mode is not None) + list(task.uses)
        features[name] = (", ".join(way) or "present") if task.present else "absent"
    for resource in sorted(orders, key=natural_order):
        features[f"order on {resource}"] = ", ".join(orders[resource])
    return features


def distances_in(solutions: list[Solution]) -> list[int]:
    """How many features of each differ from the first's."""
    features = list(map(features_of, solutions))
    return [
        sum(own.get(x) != features[0].get(x) for x in {**own, **features[0]}) for own in features
    ]


def objectives_table(result: Result) -> Table:
    solutions, count = result.solutions or [], len(result.objectives)
    units = [*result.objective_units, *[None] * count]
    names = ["objective"] if count == 1 else [f"objective {n + 1}" for n in range(count)]
    ends = [max((x.end or 0 for x in own.tasks.values()), default=None) for own in solutions]
    rows = [
        (
            number,
            *(
                in_unit(x, unit, result.clock) or rounded(x)
                for x, unit in zip(own.objectives, units, strict=False)
            ),
            time_text(end, result.clock),
            distance,
        )
        for number, (own, end, distance) in enumerate(
            zip(solutions, ends, distances_in(solutions), strict=True), 1
        )
    ]
    return Table(("solution", *names, "ends", "differences from 1"), rows)


def differences_table(result: Result) -> Table:
    """A row for each thing on which the solutions do not all agree."""
    solutions = result.solutions or []
    features = [
        features_of(x) | {name: rounded(cost) for name, cost in x.costs.items()} for x in solutions
    ]
    rows = [
        (name, *(own.get(name) for own in features))
        for name in {x: 0 for own in features for x in own}
    ]
    header = ("", *(f"solution {n + 1}" for n in range(len(solutions))))
    return Table(header, [row for row in rows if len(set(map(cell_text, row[1:]))) > 1])
