"""Finds the tasks whose slots matter, and the starts that are worth trying, in any unit of time.

A choice of starts only narrows the value search, which proves nothing, so none can cause a wrong
answer.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from math import gcd
from operator import eq, le, lt, mul
from typing import Any

from csl.compiler import algebra
from csl.compiler.lowering.timing import Timings
from csl.compiler.mentions import nodes_in, tasks_in
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term, Truth
from csl.model.flat import FlatModel, Resource, Task
from csl.model.measures import Measure

_FEW_STARTS = 64  # which the engine narrows by itself
_MOST_TESTED = 20_000  # starts, against the rules of their task
_FEWEST_DATES = 5
_RARE = 10  # A step that fewer than one in so many tasks need is not forced on the others.
_RELATIONS = {"==": eq, "<=": le, "<": lt}

# An expression of one start, without its task, so that all rules of one form are equal.
Shape = tuple[Any, ...]


class Slots:
    """The times of a model, as slots. `rules` are all the model's, with no conjunction among them.

    `read` has the tasks of which it matters which slot they have, beyond how early or late that is.
    """

    def __init__(self, timings: Timings, rules: Sequence[Truth]) -> None:
        self._timings, self.rules = timings, rules
        self._times: dict[Expr, Sequence[Task]] = {}
        self._narrowed: dict[tuple[Shape, ...], Sequence[int]] = {}
        terms = [x for x in rules if type(x) is not ex.Precedence and not _is_pin(x)]
        self._nodes = (
            list(nodes_in([*terms, *_costs_in(timings.model)], set())) if timings.of else []
        )
        self.read = set(self._tasks_read())

    def starts(self, task: Task) -> Sequence[int]:
        """The multiples of its step that its own rules allow, ascending."""
        timings, step = self._timings, self.steps[task]
        least, most = (
            bound(timings.of[task].start) for bound in (timings.builder.least, timings.builder.most)
        )
        starts = range(least + -least % step, most + 1, step)
        if len(starts) <= _FEW_STARTS or len(starts) > _MOST_TESTED:
            return starts
        shapes = [x for rule in self._own_rules[task] if (x := _shape_of(rule, task))]
        if (key := ((starts,), *shapes)) not in self._narrowed:
            kept: Sequence[int] = starts
            for shape in shapes:
                holds = _values_of(shape, kept)
                kept = [start for start, is_kept in zip(kept, holds, strict=True) if is_kept]
            self._narrowed[key] = kept
        return self._narrowed[key]

    @cached_property
    def definitions(self) -> dict[Task, Term]:
        """The starts that a rule works out from variables, as in `start == 60 * hour`."""
        found: dict[Task, Term] = {}
        for rule in self.rules:
            if type(rule) is not ex.Comparison or rule.relation != "==":
                continue
            terms = rule.difference.terms
            for time, weight in terms.items() if len(terms) > 1 else ():
                if type(time) is ex.TaskValue and time.part == "start" and abs(weight) == 1:
                    rest = algebra.weighted_sum(((time, 1), (rule.difference, -weight)))
                    if algebra.is_integral(rest) and _is_of_variables(rest):
                        found.setdefault(time.task, rest)
        return found

    def _tasks_read(self) -> Iterator[Task]:
        dates: defaultdict[Task, set[float]] = defaultdict(set)
        for node in self._nodes:
            if type(node) is ex.Lookup or type(node) is ex.Division:
                yield from self._times_in(ex.operands_of(node)[0])
            elif type(node) is ex.Comparison and (tasks := self._times_in(node.difference)):
                terms = node.difference.terms
                if node.relation == "==":
                    yield from () if _is_lag(terms) else tasks
                elif len(tasks) == len(terms) == 1:
                    dates[tasks[0]].add(float(node.difference.constant / sum(terms.values())))
        # Comparing a task with most of the slots in some stretch tells them apart too.
        for task, own in dates.items():
            length = max(1, self._timings.ranges.work(task)[0])
            if len(own) >= _FEWEST_DATES and max(own) - min(own) < 2 * len(own) * length:
                yield task

    def _times_in(self, term: Term) -> Sequence[Task]:
        """The tasks whose start or end the term moves with."""
        if type(term) is ex.TaskValue:
            return (term.task,) if term.part in ("start", "end") else ()
        if type(term) is ex.Sum:
            parts: Iterable[Term] = term.terms
        elif type(term) is ex.Lookup:
            parts = term.options.values()
        elif type(term) is ex.Division and term.remainder:
            parts = (term.dividend,)
        else:
            return ()
        if term not in self._times:
            self._times[term] = list(dict.fromkeys(x for y in parts for x in self._times_in(y)))
        return self._times[term]

    @cached_property
    def _own_rules(self) -> defaultdict[Task, list[Truth]]:
        """The rules that are about one task."""
        rules: defaultdict[Task, list[Truth]] = defaultdict(list)
        for rule in self.rules:
            tasks = tasks_in([rule], set())
            if (first := next(tasks, None)) and all(task is first for task in tasks):
                rules[first].append(rule)
        return rules

    @cached_property
    def steps(self) -> dict[Task, int]:
        """For each task, a divisor of its own times, and of those that most tasks have."""
        model, grain = self._timings.model, self._grain
        of_resource = {x: gcd(*_times_of(x)) for x in model.resources}
        steps = {
            task: gcd(
                task.release,
                *(grain(x) for least, most, *_ in task.durations() for x in (least, most or 0)),
                *(window.start for window in task.windows),
                *(of_resource[x] for x in task.possible_resources()),
            )
            for task in model.tasks
        }
        thresholds = []
        for node in [*self._nodes, *filter(_is_plain, self.rules)]:
            tasks: Sequence[Task] = ()
            if type(node) is ex.Precedence:
                tasks, time = (node.first, node.second), node.least
            elif type(node) is ex.Comparison and (tasks := self._times_in(node.difference)):
                time = grain(node.difference)
                if node.relation != "==":
                    thresholds.append((tasks, node.difference))
                    continue
            elif type(node) is ex.Lookup and (tasks := self._times_in(node.index)):
                time = gcd(grain(node.index), *node.options)
            elif type(node) is ex.Division and (tasks := self._times_in(node.dividend)):
                time = gcd(grain(node.dividend), grain(node.divisor))
            for task in tasks:
                steps[task] = gcd(steps[task], time)
        # `start <= 59` is as good as `start < 60`.
        for tasks, difference in thresholds:
            times = [grain(ex.Sum(difference.terms, difference.constant + x)) for x in (-1, 0, 1)]
            for task in tasks:
                steps[task] = max(gcd(steps[task], time) for time in times)
        usual = gcd(*(x for x, n in Counter(steps.values()).items() if _RARE * n >= len(steps)))
        return {task: gcd(step, usual or 1) for task, step in steps.items()}

    def _grain(self, term: Term) -> int:
        """A number that divides the term whenever it divides all starts, ends and durations."""
        match term:
            case int():
                return term
            case ex.TaskValue(part="start" | "end" | "duration"):
                return 0
            case ex.Sum() if all(type(x) is int for x in (term.constant, *term.terms.values())):
                grains = {x: int(weight) * self._grain(x) for x, weight in term.terms.items()}
                scale = gcd(*(int(term.terms[x]) for x, grain in grains.items() if not grain))
                total = gcd(int(term.constant), *grains.values())
                return total // gcd(total, scale or 1)
            case ex.Lookup():
                return gcd(*map(self._grain, term.options.values()))
            case ex.Division(remainder=True):
                return gcd(self._grain(term.dividend), self._grain(term.divisor))
            case ex.IntVariable() if not isinstance(term.domain, range):
                return gcd(*term.domain)
        return 1


def _costs_in(model: FlatModel) -> Iterator[Term]:
    """The terms of the objectives that may read a slot.

    The distance from an old schedule tells nothing about the model, and a price on a quotient, such
    as the day of a start, only asks for it to be early or late.
    """
    for goal in model.objectives[model.old_schedule.level + 1 if model.old_schedule else 0 :]:
        for term in goal.value.terms if type(goal.value) is ex.Sum else [goal.value]:
            yield term.dividend if type(term) is ex.Division and not term.remainder else term


def _times_of(resource: Resource) -> Iterator[int]:
    yield from (period.start for period in resource.periods)
    yield from (
        (gcd(*row) for row in resource.changeovers.times.rows) if resource.changeovers else ()
    )


def _is_pin(rule: Truth) -> bool:
    """Whether it fixes one time, as a release and a deadline would."""
    return (
        type(rule) is ex.Comparison
        and rule.relation == "=="
        and [*map(type, rule.difference.terms)] == [ex.TaskValue]
    )


def _is_plain(rule: Truth) -> bool:
    return type(rule) is ex.Precedence or _is_pin(rule)


def _is_lag(terms: Iterable[Expr]) -> bool:
    """Whether an equation ties two different moments, such as an end to the next start."""
    of_schedule = [x for x in terms if type(x) is ex.TaskValue or isinstance(x, Measure)]
    return len({x.part if type(x) is ex.TaskValue else "" for x in of_schedule} - {"mode"}) > 1


def _is_of_variables(term: Term) -> bool:
    return not any(tasks_in([term], set())) and ex.Makespan not in map(
        type, nodes_in([term], set())
    )


def _shape_of(term: Term, task: Task) -> Shape | None:
    """None unless the term depends only on the start of the task, given that it is present."""
    match term:
        case _ if not isinstance(term, Expr):
            return ("constant", term)
        case ex.Presence():
            return ("constant", 1)
        case ex.TaskValue(part="start"):
            return ("start", 0)
        case ex.TaskValue(part="end") if (own := task.duration) and own.least == own.most:
            return ("start", own.least) if type(own.least) is int else None
        case ex.Sum():
            head: Shape = ("sum", (*term.terms.values(), term.constant))
        case ex.Division() if not isinstance(term.divisor, Expr) and term.divisor:
            head = ("divide", term.remainder)
        case ex.Comparison():
            head = ("compare", term.relation)
        case ex.Junction():
            head = ("junction", term.every)
        case ex.Not():
            head = ("sum", (-1, 1))
        case _:
            return None
    operands = [_shape_of(x, task) for x in ex.operands_of(term)]
    return None if None in operands else (*head, *operands)


def _values_of(shape: Shape, starts: Sequence[int]) -> Sequence[Any]:
    kind, detail, *operands = shape
    rows = zip(*(_values_of(x, starts) for x in operands), strict=True)
    match kind:
        case "constant":
            return [detail] * len(starts)
        case "start":
            return [start + detail for start in starts]
        case "sum":
            return [sum(map(mul, row, detail), detail[-1]) for row in rows]
        case "divide":
            return [divmod(a, b)[detail] for a, b in rows]
        case "compare":
            return [_RELATIONS[detail](value, 0) for (value,) in rows]
    return list(map(all if detail else any, rows))
