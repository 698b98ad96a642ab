"""The parts of a model that may be at fault when it has no solution.

Domains, durations and what a task uses are taken as given.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from csl.compiler.grounding.context import shown, whereabouts
from csl.model.flat import FlatModel, Resource, Task
from csl.model.source import Span


class Requirement(NamedTuple):
    """`kind` is rule, release, deadline, window, capacity, setups, stock or horizon.

    A remedy may also have the kind pauses: that a task does not pause.

    `subject` is the Rule, Task, Resource or Stock. `detail` is the line, a Limit or a CapacityLine.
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
    return found + [Requirement("horizon", x.span, detail=x) for x in model.horizons]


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


def _of_resource(resource: Resource) -> Iterator[Requirement]:
    bindings = {"resource": resource.name}
    for line in {line.key: line for line in resource.lines}.values():
        yield Requirement("capacity", line.span or resource.span, resource, line, bindings=bindings)
    # Where the model reads a resource's order, its changeovers are part of what that means.
    if (rules := resource.changeovers) and rules.binds() and not rules.is_read:
        yield Requirement("setups", resource.span, resource, bindings=bindings)
