"""A stricter model, whose schedules are likely to have a safe order. It proves nothing."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from csl.compiler import algebra
from csl.model.expressions import Precedence, TaskValue, Term, Truth
from csl.model.flat import Duration, FlatModel, Origin, Resource, Rule, Task, Use
from csl.model.limits import Deadline
from csl.model.record import replaced
from csl.solving.uncertainty.lags import Distances, Lag, duration_lags, stated_lags
from csl.solving.uncertainty.network import LAST, ZERO, Edge, Moment, Network


@contextmanager
def _changed(owner: object, field: str, value: object) -> Iterator[None]:
    """Expressions know a task or a resource by its identity, so a copy would not do."""
    old = getattr(owner, field)
    setattr(owner, field, value)
    try:
        yield
    finally:
        setattr(owner, field, old)


@contextmanager
def at_their_longest(model: FlatModel) -> Iterator[None]:
    with ExitStack() as stack:
        for holder in (x for task in model.tasks for x in (task, *(task.modes or ()))):
            if holder.duration and (spread := holder.varies):
                longest = Duration(spread.longest, spread.longest, holder.duration.span)
                stack.enter_context(_changed(holder, "duration", longest))
        yield


def _width(task: Task) -> int:
    return max(
        x.varies.longest - x.varies.shortest if x.varies else 0 for x in (task, *(task.modes or ()))
    )


def term_at(model: FlatModel, moment: Moment) -> Term:
    if moment.task is None:
        return model.makespan if moment == LAST else 0
    return TaskValue(moment.task, moment.part)


def lag_truth(model: FlatModel, lag: Lag) -> Truth:
    (first, part), (second, other), gap = lag
    if first and second and other == "start":
        return Precedence(first, second, part == "end", gap, None)
    present = algebra.all_of(algebra.presence(x) for x in (first, second) if x)
    length = algebra.minus(term_at(model, lag.second), term_at(model, lag.first))
    return algebra.implies(present, algebra.compare(gap, "<=", length))


def lag_of(network: Network, edge: Edge) -> Lag | None:
    """None for an edge at a point that the model has no word for."""
    first, second = network.moments[edge.first], network.moments[edge.second]
    is_named = {first.part, second.part} <= {"start", "end", ZERO.part, LAST.part}
    return Lag(first, second, edge.gap) if is_named else None


class Caution:
    """Deadlines and greatest lags are tightened to their `gaps`.

    Where a lag has no room for that, its second task has to react to the first one's end. Its
    resources and its other predecessors are then made ready so much earlier.
    """

    def __init__(self, model: FlatModel, is_padded: bool) -> None:
        self.model, self.is_padded = model, is_padded
        self.lags = list(stated_lags(model))
        self.gaps: dict[tuple[Moment, Moment], int] = {}
        self.cuts: list[Truth] = []

    def allow_for_early_ends(self, deadline: Deadline) -> None:
        """A greatest lag must hold from the earliest that its first task may end."""
        with at_their_longest(self.model):
            distances = self._distances()
        floats, ranks = Counter[Task](), distances.network.times
        limits = [x for x in self.lags if x.gap <= 0]
        for late, early, gap in sorted(limits, key=lambda x: ranks[distances.places[x.first]]):
            if not (early.task and late.task):
                continue
            margin = floats[early.task] + (_width(early.task) if early.part == "end" else 0)
            if margin and (gap or early.part == "end") and not early.task.spans:
                self.gaps[late, early] = gap + margin
                if after := distances.after(early, deadline):
                    floats[late.task] = int(max(floats[late.task], gap + margin + after(late)))

    def tighten(self, lag: Lag) -> None:
        self.gaps[lag[:2]] = max(lag.gap, self.gaps.get(lag[:2], lag.gap))

    def _distances(self) -> Distances:
        return Distances([*(x for x in self.lags if x.second != ZERO), *duration_lags(self.model)])

    @contextmanager
    def applied(self, deadline: Deadline) -> Iterator[FlatModel]:
        model = self.model
        with ExitStack() as stack:
            if self.is_padded:
                stack.enter_context(at_their_longest(model))
            distances, truths, tasks = self._distances(), list(self.cuts), list(model.tasks)
            from_zero = distances.after(ZERO, deadline)
            for (late, early), wanted in self.gaps.items():
                if not (after := from_zero if early == ZERO else distances.after(early, deadline)):
                    continue
                gap = int(min(wanted, -after(late)))
                truths.append(lag_truth(model, Lag(late, early, gap)))
                if early == ZERO:
                    continue
                distances.add(Lag(late, early, gap))
                if (
                    wanted > gap
                    and late.task
                    and early.task
                    and late.part == "start"
                    and not late.task.optional
                ):
                    tasks.append(
                        waiting := _waiting(late.task, early.task, wanted - gap, len(tasks))
                    )
                    truths.append(Precedence(waiting, late.task, True, 0, 0))
                    for first, second, least in self.lags:
                        if (
                            second == late
                            and least >= 0
                            and (first == ZERO or after(first) + least + wanted <= 0)
                        ):
                            truths.append(
                                lag_truth(model, Lag(first, Moment(waiting, "start"), least))
                            )
                    for resource in waiting.possible_resources():
                        stack.enter_context(_changed(resource, "users", [*resource.users, waiting]))
            origin = Origin(model.tasks[0].span)
            rules = [*model.rules, *(Rule(x, origin) for x in truths if x is not True)]
            yield replaced(model, tasks=tasks, rules=rules)


def _certain_amounts(task: Task) -> Counter[Resource]:
    amounts = Counter[Resource]()
    for use in task.possible_uses() if len(task.modes or ()) == 1 else task.uses:
        if len(use.resources) == 1 and use.number is None and isinstance(use.amount, int):
            amounts[use.resources[0]] += use.amount
    return amounts


def _waiting(task: Task, awaited: Task, length: int, number: int) -> Task:
    """It holds what the task needs and does not take over from the one that it waits for."""
    needs = _certain_amounts(task) - _certain_amounts(awaited)
    uses = tuple(Use((x,), amount, task.span) for x, amount in needs.items() if not x.changeovers)
    duration = Duration(length, length, task.span)
    return Task(f"waiting {number}", task.span, False, duration, uses, number=number)
