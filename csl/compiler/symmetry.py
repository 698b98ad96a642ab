"""Orders the tasks of projects that are alike (Kovács and Váncza 2004, section 5).

A project is a set of tasks joined by precedences. If project Q maps onto the last tasks of P, then
giving each task of Q the earlier start of its pair keeps any schedule valid. Such swaps end, since
Q is never the larger or the later, so all the orders can be required at once.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import islice

from csl.compiler.horizon.derivation import quantities_in, with_horizon
from csl.compiler.mentions import conjuncts, tasks_in
from csl.model.diagnostics import Refusal
from csl.model.expressions import Expr, Precedence
from csl.model.flat import FlatModel, Origin, Rule, Task
from csl.model.limits import Deadline
from csl.model.record import fields_of, replaced
from csl.model.source import Span

_MOST_TRIES = 20  # larger projects that one is compared with
_MOST_TASKS = 5000  # unless asked. An order helps only a proof, which is out of reach past that.

# A task that sets any other field is never swapped, so a new field is safe until it is listed.
_KNOWN_FIELDS = (
    *("name", "span", "number", "duration", "uses", "changes", "modes"),
    *("release", "deadline", "windows", "limits", "family", "families", "varies"),
)
_UNKNOWN_FIELDS = [
    field for field in fields_of(Task("", Span.named(""))).items() if field[0] not in _KNOWN_FIELDS
]

Links = dict[Task, list[Precedence]]


def break_symmetry(model: FlatModel, deadline: Deadline, is_asked: bool = False) -> FlatModel:
    """If `is_asked`, it is an error that the model tells apart the tasks that might be swapped."""
    if not is_asked and len(model.tasks) > _MOST_TASKS:
        return model
    if not is_asked and next(islice(filter(is_rigid, model.tasks), 1, None), None) is None:
        return model
    onward: Links = defaultdict(list)
    apart = _told_apart(model, onward)
    projects = _projects(model.tasks, onward) if len(apart) < len(model.tasks) else []
    families: dict[Hashable, list[list[Task]]] = defaultdict(list)
    for project in sorted(projects, key=len):
        if apart.keys().isdisjoint(project):
            families[frozenset(_label(t) for t in project if not onward[t])].append(project)
    rules = []
    for family in families.values():
        for position, project in enumerate(family):
            larger = family[position + 1 : position + 1 + _MOST_TRIES]
            deadline.check()
            pairs = next(filter(None, (_embed(project, other, onward) for other in larger)), {})
            rules += [_order(first, second) for first, second in pairs.items()]
    if is_asked and apart and not rules:
        task, (span, reason) = next(iter(apart.items()))
        message = f"cannot break symmetry: {reason} {task.name} from other tasks"
        raise Refusal(message, span, "leave out --symmetry")
    return replaced(with_horizon(model), rules=model.rules + rules) if rules else model


def _told_apart(model: FlatModel, onward: Links) -> dict[Task, tuple[Span, str]]:
    """The tasks that cannot be swapped, and why. It gathers the precedences on the way."""
    apart: dict[Task, tuple[Span, str]] = {}
    seen: set[Expr] = set()

    def mark(tasks: Iterator[Task], span: Span, reason: str) -> None:
        for task in tasks:
            apart.setdefault(task, (span, reason))

    for holds, origin, _ in model.rules:
        if len(apart) == len(model.tasks):
            return apart
        for part in conjuncts(holds):
            if type(part) is Precedence and part.most is None:
                onward[part.first].append(part)
            else:
                mark(tasks_in([part], seen), origin.span, "this rule tells")
    for objective in model.objectives:
        mark(tasks_in([objective.value], seen), objective.span, "this objective tells")
    if len(apart) == len(model.tasks):
        return apart
    for term, span in quantities_in(model):
        mark(tasks_in([term], seen), span, "this line tells")
    for task in model.tasks:
        if task.spans is not None:
            mark(iter([task, *task.spans]), task.span, "spanning tells")
        elif not is_rigid(task):
            apart.setdefault(task, (task.span, "a choice in its lines tells"))
    return apart


def is_rigid(task: Task) -> bool:
    """Whether its start is all that there is to decide."""
    if any(getattr(task, name) != usual for name, usual in _UNKNOWN_FIELDS):
        return False
    if task.modes is not None and len(task.modes) != 1:
        return False
    least, most, *_ = task.durations()[0]
    return (
        not task.has_working_rules()
        and type(least) is int
        and least == most
        and not isinstance(task.family, Expr)
        and all(
            len(use.resources) == 1 and type(use.amount) is int and use.number is None
            for use in task.possible_uses()
        )
        and all(type(change.amount) is int for change in task.possible_changes())
    )


def _projects(tasks: list[Task], onward: Links) -> list[list[Task]]:
    """Each with its last tasks first. One with a cycle is left out."""
    backward: dict[Task, list[Task]] = defaultdict(list)
    for task in tasks:
        for link in onward[task]:
            backward[link.second].append(task)
    waiting = {task: len(onward[task]) for task in tasks}
    projects, seen = [], set()
    for first in tasks:
        if first in seen:
            continue
        seen.add(first)
        members = [first]
        for task in members:
            for other in (*backward[task], *[link.second for link in onward[task]]):
                if other not in seen:
                    seen.add(other)
                    members.append(other)
        ordered = [task for task in members if not onward[task]]
        for task in ordered:
            for earlier in backward[task]:
                waiting[earlier] -= 1
                if not waiting[earlier]:
                    ordered.append(earlier)
        if len(ordered) == len(members):
            projects.append(ordered)
    return projects


def _label(task: Task) -> Hashable:
    uses = sorted((id(use.resources[0]), use.amount) for use in task.possible_uses())
    changes = sorted((id(x.stock), x.amount, x.produces) for x in task.possible_changes())
    times = (task.release, task.deadline, *(window[:2] for window in task.windows))
    return task.durations()[0].least, task.family, tuple(uses), tuple(changes), times


def _embed(small: list[Task], large: list[Task], onward: Links) -> dict[Task, Task] | None:
    """Pairs each task with one that has the same label, and whose successors are the pairs of its
    own. Of several it takes the one with the most alike predecessors, and never backs up.
    """

    def key(task: Task, pairs: dict[Task, Task]) -> Hashable:
        links = [(pairs.get(x.second, x.second), x.from_end, x.least) for x in onward[task]]
        return _label(task), frozenset(links)

    candidates: dict[Hashable, list[Task]] = defaultdict(list)
    for other in large:
        candidates[key(other, {})].append(other)
    pairs: dict[Task, Task] = {}
    shapes = _shapes(small, onward) | _shapes(large, onward)
    for task in small:
        if not (fitting := candidates[key(task, pairs)]):
            return None
        pairs[task] = min(fitting, key=lambda other: _unlikeness(shapes[task], shapes[other]))
        fitting.remove(pairs[task])
    return pairs


def _shapes(project: list[Task], onward: Links) -> dict[Task, list[int]]:
    """For each task, a fingerprint of each of its predecessors and of all that lies before them."""
    shapes: dict[Task, list[int]] = {task: [] for task in project}
    for task in reversed(project):
        own = hash(_label(task))
        whole = hash((own, *sorted(shapes[task])))
        for link in onward[task]:
            shapes[link.second] += (own, whole)
    return shapes


def _unlikeness(own: list[int], other: list[int]) -> tuple[int, int]:
    return len(set(own) - set(other)), len(other)


def _order(first: Task, second: Task) -> Rule:
    """Two tasks that cannot share a resource are ordered end to start."""
    is_exclusive = first.durations()[0].least != 0 and any(
        type(use.amount) is int
        and all(
            type(x.capacity) is int and x.capacity < 2 * use.amount
            for x in use.resources[0].periods
        )
        for use in first.possible_uses()
    )
    return Rule(Precedence(first, second, is_exclusive, 0, None), Origin(first.span, "symmetry"))
