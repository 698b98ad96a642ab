"""The parts of a model that may be at fault when it has no solution.

Domains, durations and what a task uses are taken as given.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from csl.compiler.grounding.context import shown, whereabouts
from csl.model.flat import CapacityLine, FlatModel, Receipt, Resource, Stock, Task
from csl.model.source import Span

WHEN_SHORT = "when short"


class Requirement(NamedTuple):
    """`kind` is rule, release, deadline, window, capacity, setups, speed, quota, stock, receipt or
    horizon.

    A remedy may also have the kind pauses: that a task does not pause, or with the `detail`
    WHEN_SHORT that it does not when a resource is short.

    `subject` is the Rule, Task, Resource or Stock. `detail` is the line, such as a Limit.
    `bindings` say which instance of the line it is, and `rows` where those lie.
    """

    kind: str
    span: Span
    subject: Any = None
    detail: Any = None
    label: str | None = None
    bindings: dict[str, str] = {}  # noqa: RUF012
    rows: tuple[str, ...] = ()


def requirements_in(model: FlatModel) -> list[Requirement]:
    found = [
        Requirement("rule", rule.origin.span, rule, None, rule.origin.label) for rule in model.rules
    ]
    for task in model.tasks:
        found += _of_task(task)
    for resource in model.resources:
        found += _of_resource(resource)
    found += [Requirement("stock", x.span, x, bindings={"stock": x.name}) for x in model.stocks]
    for stock in model.stocks:
        found += [
            Requirement("receipt", x.span, stock, x, bindings={"stock": stock.name})
            for x in dict.fromkeys(stock.receipts)
            if can_move(stock, x)
        ]
    return found + [Requirement("horizon", x.span, detail=x) for x in model.horizons]


def can_move(stock: Stock, receipt: Receipt) -> bool:
    """Whether an earlier delivery, or a later withdrawal, can only help."""
    return stock.highest is None and type(receipt.amount) is int and receipt.amount != 0


def only_slows(resource: Resource) -> bool:
    return resource.speed is not None and resource.speed.extremes[1] <= 1


def is_given(resource: Resource, line: CapacityLine) -> bool:
    """Whether a line is part of what an expression means, or of what a calendar is."""
    if resource.is_calendar:
        return line.times is None
    return resource.is_read and (type(line.capacity) is not int or line.capacity == 0)


def described(requirement: Requirement) -> Requirement:
    """Fills in a rule's bindings, which is worth doing for a few only."""
    if requirement.kind != "rule":
        return requirement
    rule = requirement.subject
    bindings = dict(zip(rule.origin.names, map(shown, rule.bindings), strict=True))
    return requirement._replace(
        bindings=bindings, rows=tuple(filter(None, map(whereabouts, rule.bindings)))
    )


def _of_task(task: Task) -> Iterator[Requirement]:
    bindings = {"task": task.name}
    for limit in task.limits:
        kind = "deadline" if limit.is_deadline else "release"
        yield Requirement(kind, limit.span, task, limit, bindings=bindings)
    if task.windows:
        yield Requirement("window", task.windows[0].span, task, bindings=bindings)
    yield from (Requirement("quota", x.span, task, x, bindings=bindings) for x in task.quotas)


def _of_resource(resource: Resource) -> Iterator[Requirement]:
    bindings = {} if resource.is_calendar else {"resource": resource.name}
    for line in {x.key: x for x in resource.lines if not is_given(resource, x)}.values():
        yield Requirement("capacity", line.span or resource.span, resource, line, bindings=bindings)
    yield from (
        Requirement("quota", x.span, resource, x, bindings=bindings) for x in resource.quotas
    )
    if resource.speed and only_slows(resource):
        yield Requirement("speed", resource.speed.span, resource, bindings=bindings)
    # Where the model reads a resource's order, its changeovers are part of what that means.
    if (rules := resource.changeovers) and rules.binds() and not rules.is_read:
        yield Requirement("setups", resource.span, resource, bindings=bindings)
