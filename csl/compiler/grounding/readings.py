"""What expressions read of tasks and resources. Those may not have their lines yet, so each reading
is a stand-in until they have.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from itertools import filterfalse, repeat
from typing import Any

from csl.compiler import algebra
from csl.compiler.grounding.values import Adjacent, Misuse
from csl.compiler.mentions import nodes_in
from csl.model.diagnostics import Diagnostics
from csl.model.expressions import Deferred, Expr, Held, TaskValue, Term
from csl.model.flat import NO_FAMILY, Changeovers, FlatModel, Resource, Stock, Task
from csl.model.measures import Busy, ChangeoverSum, OfResource, Pieces, Turns, WorkDone
from csl.model.source import Span
from csl.model.tariff import ENDLESS, Tariff

_MAY_BE_FRACTION = Fraction(1, 2)
_ALWAYS = Tariff.of([(0, ENDLESS, 1)])
_Holding = tuple[Task, Resource]


class Readings:
    def __init__(self, model: FlatModel) -> None:
        self._model = model
        self._nodes: dict[tuple[Any, ...], Deferred] = {}  # by a definition and its subjects
        self._spans: list[Span] = []  # where each of the nodes is first read
        self._usable: dict[Task, frozenset[Resource]] = {}
        # Tasks with the same resources share one set.
        self._union = cache(lambda lists: frozenset[Resource]().union(*lists))
        self._lasting: set[Task] = set()  # those among `_usable` that surely take time
        self._holders: dict[Expr, Task] = {}
        self._held: defaultdict[Resource, dict[Task, Term]] = defaultdict(dict)
        self.has_all_lines = False  # whether all tasks and resources are complete
        # The names of the resources and stocks whose amounts are known to have decimals, and of
        # those that a stand-in has wrongly taken to have none.
        self.decimal: frozenset[str] = frozenset()
        self.misjudged: set[str] = set()
        self._taken_as_whole: set[Resource | Stock] = set()

    def holds(self, task: Task, resource: Resource, span: Span) -> Term:
        return self.each_holds([task], resource, span)[0]

    def each_holds(self, tasks: list[Task], resource: Resource, span: Span) -> list[Term]:
        """A task that surely takes time and may use the resource needs no stand-in."""
        known = self._held[resource]
        if self.has_all_lines and resource.unit == 1 and not self._model.may_have_working_rules:
            for task in filterfalse(self._usable.__contains__, tasks):
                self._note_lines(task)
            lasting = filter(self._lasting.__contains__, filterfalse(known.__contains__, tasks))
            plain = [task for task in lasting if resource in self._usable[task]]
            known.update(zip(plain, map(Held, plain, repeat(resource)), strict=True))
        for task in filterfalse(known.__contains__, tasks):
            node = known[task] = self.defer(span, self._holds, task, resource)
            node.total, self._holders[node] = self._stand_in(resource), task
        return list(map(known.__getitem__, tasks))

    def amount_of(
        self, owner: Resource | Stock, span: Span, define: Callable[..., Term], time: int
    ) -> Term:
        """A load or a level, which `define` gives in the owner's unit."""
        node = self.defer(span, self._in_users_numbers, define, owner, time)
        node.total = self._stand_in(owner)
        return node

    def _in_users_numbers(
        self, define: Callable[..., Term], owner: Resource | Stock, time: int
    ) -> Term:
        return algebra.times(owner.unit, define(self._model, owner, time))

    def _stand_in(self, owner: Resource | Stock) -> Term:
        if owner.name in self.decimal or owner.unit != 1:
            return _MAY_BE_FRACTION
        self._taken_as_whole.add(owner)
        return 0

    def duration(self, task: Task, span: Span) -> Term:
        """The work that it does, which only a speed makes differ from the time that it works."""
        if not self._model.may_have_working_rules:
            return TaskValue(task, "duration")
        return _work_of(task) if self.has_all_lines else self.defer(span, _work_of, task)

    def of_resource(self, resource: Resource, part: str, span: Span) -> Term:
        if part == "used":
            return algebra.compare(self.defer(span, self._used, resource), ">=", 1)
        if part == "busy":
            return self.defer(span, self._busy, resource)
        node = self.defer(span, self._changeover_sum, resource, part)
        node.total = _MAY_BE_FRACTION if part == "setup_cost" else 0
        return node

    def pieces(self, task: Task, span: Span) -> Term:
        return self.defer(span, self._pieces, task)

    def adjacent(self, task: Task, resource: Resource, is_next: bool, span: Span) -> Adjacent:
        self.defer(span, self._check_neighbours, resource)
        return Adjacent(resource, task, is_next)

    def need_families(self, resource: Resource) -> None:
        self.defer(resource.span, self._check_families, resource)

    def settle(self, diagnostics: Diagnostics) -> None:
        """Call this once all tasks and resources are complete."""
        self.misjudged = {x.name for x in self._taken_as_whole if x.unit != 1}
        if not (self._nodes or self._held) or diagnostics.errors:
            return
        faulty: set[Span] = set()
        for ((define, *subjects), node), span in zip(self._nodes.items(), self._spans, strict=True):
            try:
                node.total = define(*subjects)
            except Misuse as misuse:
                if span not in faulty:
                    diagnostics.error(misuse.message, span, misuse.fix)
                faulty.add(span)
        self._check_cycles(diagnostics)

    def defer(self, span: Span, define: Callable[..., Term], *subjects: object) -> Deferred:
        if (node := self._nodes.get(key := (define, *subjects))) is None:
            node = self._nodes[key] = Deferred()
            self._spans.append(span)
        return node

    def _holds(self, task: Task, resource: Resource) -> Term:
        """To take a turn at a task is to hold one unit."""
        held = algebra.times(resource.unit, self._held_throughout(task, resource))
        if not self._model.may_have_working_rules or not _takes_turns(task, resource):
            return held
        return algebra.total((held, algebra.compare(Turns(task, _ALWAYS, resource), ">=", 1)))

    def _used(self, resource: Resource) -> Term:
        holds = (self._holds(task, resource) for task in resource.users)
        return algebra.any_of(algebra.compare(x, ">=", resource.unit) for x in holds)

    def _held_throughout(self, task: Task, resource: Resource) -> Term:
        """A task that takes no time holds nothing, unless its duration asks what it holds."""
        if task not in self._usable:
            self._note_lines(task)
        if resource not in self._usable[task]:
            return 0
        held = Held(task, resource)
        if task in self._lasting:
            return held
        lengths = [x.least for x in task.durations()]
        if any(self._holders.get(node) is task for node in nodes_in(lengths, set())):
            return held
        return algebra.times(algebra.compare(TaskValue(task, "duration"), ">=", 1), held)

    def _note_lines(self, task: Task) -> None:
        self._usable[task] = self._union(tuple([use.resources for use in task.possible_uses()]))
        if task.surely_takes_time():
            self._lasting.add(task)

    def _busy(self, resource: Resource) -> Term:
        if not resource.is_unary():
            return Busy(resource)
        whole = (
            algebra.times(algebra.compare(Held(x, resource), ">=", 1), TaskValue(x, "duration"))
            if (length := _fixed_length(x)) is None
            else algebra.times(length, Held(x, resource))
            for x in resource.users
        )
        turns = (Turns(x, _ALWAYS, resource) for x in resource.users if _takes_turns(x, resource))
        return algebra.total([*whole, *turns])

    def _changeover_sum(self, resource: Resource, part: str) -> Term:
        rules, of_costs = resource.changeovers, part == "setup_cost"
        if rules is None or not (rules.costs if of_costs else rules.times):
            return 0
        rules.is_read = True
        return algebra.times(rules.cost_unit if of_costs else 1, ChangeoverSum(resource, of_costs))

    def _pieces(self, task: Task) -> Term:
        if task.may_stop():
            return Pieces(task)
        if (length := _fixed_length(task)) is not None:
            return int(length > 0)
        return algebra.total([algebra.compare(TaskValue(task, "duration"), ">=", 1)])

    def _check_neighbours(self, resource: Resource) -> Term:
        rules = resource.changeovers = resource.changeovers or Changeovers()
        if not resource.is_unary():
            message = f"previous and next need a capacity of 1, and {resource.name} may have more"
            raise Misuse(message, "model each unit as a resource of its own, with 'uses one of'")
        rules.is_read = True
        for task in resource.users:
            if _takes_turns(task, resource):
                message = f"previous and next need whole tasks, and {resource.name} takes turns"
                raise Misuse(message, f"give {task.name} 'uses one of'")
            if task.preemptive:
                message = f"previous and next need whole tasks, and {task.name} is preemptive"
                raise Misuse(message, "use 'pauses', or make each piece a task of its own")
        return 0

    def _check_families(self, resource: Resource) -> Term:
        for task in resource.users:
            if task.families[0] == NO_FAMILY:
                message = f"a rule reads the families on {resource.name}, and {task.name} has none"
                raise Misuse(message, "give it a line such as 'family j.colour'")
        return 0

    def _check_cycles(self, diagnostics: Diagnostics) -> None:
        """An amount must not depend on itself, through what some task holds."""
        settled: set[_Holding] = set()

        def visit(holding: _Holding, path: set[_Holding]) -> bool:
            if holding in path or holding in settled:
                return holding in settled
            path.add(holding)
            is_sound = all(visit(other, path) for other in _read_by(*holding))
            path.remove(holding)
            settled.add(holding)
            return is_sound

        for task in self._model.tasks:
            for use in task.possible_uses():
                is_decided = isinstance(use.amount, Expr) or isinstance(use.number, Expr)
                if is_decided and not all(visit((task, x), set()) for x in use.resources):
                    message = f"cycle: what {task.name} uses here depends on itself"
                    diagnostics.error(message, use.span, "use a variable, and tie it with a rule")
                    return


def _read_by(task: Task, resource: Resource) -> Iterator[_Holding]:
    uses = [use for use in task.possible_uses() if resource in use.resources]
    for node in nodes_in([x for use in uses for x in (use.amount, use.number or 0)], set()):
        if isinstance(node, Held):
            yield node.task, node.resource
        elif isinstance(node, OfResource):
            yield from ((user, node.resource) for user in node.resource.users)


def _takes_turns(task: Task, resource: Resource) -> bool:
    return any(use.takes_turns and resource in use.resources for use in task.possible_uses())


def _work_of(task: Task) -> Term:
    loads = [duration.workload for duration in task.durations()]
    if not any(loads):
        return TaskValue(task, "duration")
    works = {end for x in task.durations() for end in (x.workload or x)[:2]}
    if len(works) == 1 and type(work := works.pop()) is int and not task.is_uncertain():
        return work
    return WorkDone(task)


def _fixed_length(task: Task) -> int | None:
    least, most, *_ = task.duration or (0, None)
    return least if type(least) is int and least == most and not task.varies else None
