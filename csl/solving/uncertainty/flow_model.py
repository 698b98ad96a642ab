"""A model whose solutions include their order, less the orders that are known to be unsafe.

Shares of a capacity flow from task to task (Artigues, Michelon and Reusser 2003). Every safe
schedule is among its solutions, so the first optimal one that is safe is the best.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations
from math import ceil

from csl.compiler import algebra
from csl.compiler.horizon.derivation import horizon_of, quantities_in
from csl.compiler.horizon.ranges import Ranges
from csl.compiler.mentions import nodes_in, tasks_in
from csl.model import expressions as ex
from csl.model.expressions import BoolVariable, IntVariable, TaskValue, Term, Truth
from csl.model.flat import FlatModel, Origin, Resource, Rule, Task
from csl.model.limits import Deadline
from csl.model.measures import Measure
from csl.model.record import replaced
from csl.model.solution import Link, Solution
from csl.solving.uncertainty.control import Control
from csl.solving.uncertainty.copying import at_their_longest
from csl.solving.uncertainty.longest_case import with_longest_case
from csl.solving.uncertainty.network import Basis, Edge
from csl.solving.uncertainty.order import Order
from csl.solving.uncertainty.tightening import lag_of, lag_truth
from csl.verify.placing import place
from csl.verify.violation import Violations


def pairs_in(model: FlatModel) -> int:
    """The pairs of tasks that may share a resource, by which the flow model grows."""
    return sum(len(resource.users) ** 2 for resource in model.resources)


def _horizon_for(model: FlatModel) -> int:
    """A horizon that loses no safe optimum, since moving a schedule earlier keeps its order."""
    horizon = max(horizon_of(x, False) for x in (model, at_their_longest(model)))
    if model.horizon is not None:
        return horizon
    # To be sure of not ending too soon, a task may have to start later than in either case.
    spreads = (x.varies for task in model.tasks for x in task.with_modes())
    return horizon + sum(x.longest - x.shortest for x in spreads if x)


def _is_about_times(node: ex.Expr) -> bool:
    kinds = (ex.Makespan, ex.Precedence, ex.NoOverlap, ex.SameOrder, Measure)
    return isinstance(node, kinds) or (type(node) is TaskValue and node.part != "mode")


class FlowModel:
    """The model with its flows and cuts.

    It `is_exact` until it has had to discard a solution without knowing that it is unsafe.
    """

    def __init__(self, model: FlatModel, deadline: Deadline) -> None:
        both, twins, self.truths = with_longest_case(model)
        self.model, self.bounded = model, replaced(both, horizon=_horizon_for(model))
        self.ranges, self.span = Ranges(self.bounded.horizon or 0), model.tasks[0].span
        self.is_spent = False  # once it has nothing better to give
        self.variables: list[ex.Variable] = []
        self.waits: dict[tuple[Task, Task], BoolVariable] = {}
        self.flows: dict[tuple[Resource, Task, Task], IntVariable] = {}
        # The times of a schedule do not give the place of a task that is planned to take none.
        self.is_exact = not any(
            x.is_uncertain() and self.ranges.work(x)[0] == 0 for x in model.tasks
        )
        for resource in deadline.pacing(model.resources):
            if not resource.is_unary() and not any(x.preemptive for x in resource.users):
                self._add_flows(resource, deadline)
        self._tie_orders(twins, deadline)
        quantities = nodes_in((term for term, _ in quantities_in(model)), set())
        self.is_exact &= not any(map(_is_about_times, quantities))

    def whole(self) -> FlatModel:
        rules = [Rule(x, Origin(self.span)) for x in self.truths if x is not True]
        variables = [*self.model.variables, *self.variables]
        return replaced(self.bounded, variables=variables, rules=[*self.bounded.rules, *rules])

    def links_in(self, solution: Solution) -> list[Link]:
        return [
            Link(resource.name, first.name, second.name, resource.stated(amount))
            for (resource, first, second), flow in self.flows.items()
            if (amount := int(solution.values[flow.name]))
        ]

    def _integer(self, most: int) -> IntVariable:
        self.variables.append(
            new := IntVariable(f"order {len(self.variables)}", range(most + 1), self.span)
        )
        return new

    def _load(self, task: Task, resource: Resource) -> Term:
        held: Term = ex.Held(task, resource)
        lines = [x for x in task.possible_uses() if resource in x.resources]
        if not task.optional and all(
            x in task.uses and len(x.resources) == 1 and x.number is None for x in lines
        ):
            held = algebra.total(x.amount for x in lines)
        if task.spans is None and self.ranges.work(task)[0] > 0:
            return held
        return algebra.times(algebra.compare(0, "<", TaskValue(task, "duration")), held)

    def _add_flows(self, resource: Resource, deadline: Deadline) -> None:
        peak = algebra.greatest(period.capacity for period in resource.periods)
        loads = {task: self._load(task, resource) for task in resource.users}
        most = {
            x: ceil(min(self.ranges.of(y)[1], self.ranges.of(peak)[1])) for x, y in loads.items()
        }
        if sum(self.ranges.of(x)[1] for x in loads.values()) <= self.ranges.of(peak)[0]:
            return
        fresh = {task: self._integer(most[task]) for task in loads}
        taken, given = (
            {x: [y] for x, y in fresh.items()},
            defaultdict[Task, list[IntVariable]](list),
        )
        for first, second in deadline.pacing(list(permutations(loads, 2))):
            if (first, second) not in self.waits:
                self.variables.append(
                    wait := BoolVariable(f"order {len(self.variables)}", self.span)
                )
                self.waits[first, second] = wait
                self.truths.append(
                    algebra.implies(wait, ex.Precedence(first, second, True, 0, None))
                )
            flow = self.flows[resource, first, second] = self._integer(
                min(most[first], most[second])
            )
            self.truths.append(
                algebra.implies(algebra.compare(0, "<", flow), self.waits[first, second])
            )
            given[first].append(flow)
            taken[second].append(flow)
        self.truths.append(algebra.compare(algebra.total(fresh.values()), "<=", peak))
        for task, load in loads.items():
            self.truths.append(algebra.compare(algebra.total(taken[task]), "==", load))
            self.truths.append(algebra.compare(algebra.total(given[task]), "<=", load))

    def _tie_orders(self, twins: dict[Task, Task], deadline: Deadline) -> None:
        """The order has to keep the rules when all takes longest. That spares most of the cuts."""

        def require(given: Truth, first: Task, second: Task) -> None:
            follows = ex.Precedence(twins[first], twins[second], True, 0, None)
            self.truths.append(algebra.implies(given, follows))

        for pair, wait in self.waits.items():
            require(wait, *pair)
        for resource in filter(Resource.is_unary, self.model.resources):
            whole = [x for x in resource.users if not x.preemptive]
            holds = {x: algebra.compare(0, "<", self._load(x, resource)) for x in whole}
            for first, second in deadline.pacing(list(permutations(holds, 2))):
                is_before = ex.Precedence(first, second, True, 0, None)
                require(algebra.all_of((holds[first], holds[second], is_before)), first, second)

    def discard(self, found: Solution, order: Order, control: Control) -> None:
        """Rules out the solution, and all that are unsafe for the same reason."""
        network, conflict = order.network, control.conflict
        edges, tasks = network.edges, self.model.tasks
        if (
            conflict
            and not conflict.has_calendars
            and not any(self._is_far_reaching(x) for x in conflict.edges)
        ):
            edges = conflict.edges
            tasks = [x for edge in edges for point in edge[:2] if (x := network.task_at(point))]
        is_whole = edges is network.edges
        if is_whole and conflict:
            edges = [*edges, *(x for x in conflict.edges if x.basis is Basis.TIMING)]
        rules = [x.cause.rule.holds for x in edges if x.cause and x.cause.rule]
        nodes = nodes_in(rules, set())
        variables = [
            x for x in (self.model.variables if is_whole else nodes) if isinstance(x, ex.Variable)
        ]
        parts = [self._basis_of(edge, order) for edge in edges]
        value = order.evaluation.value
        same = [algebra.compare(x, "==", value(x)) for x in variables]
        same += [
            x
            for task in dict.fromkeys([*tasks, *tasks_in(rules, set())])
            for x in _choices(task, order)
        ]
        self.is_exact &= control.verdict == "none" and None not in parts
        same += [x for x in parts if x is not None]
        if not all(map(place(self.whole(), found, Violations()).value, same)):
            self.is_exact = False
            same = [x for task in self.model.tasks for x in _choices(task, order)]
            same += [
                algebra.compare(TaskValue(x, "start"), "==", at.start)
                for x, at in order.evaluation.placements.items()
            ]
        self.truths.append(algebra.negation(algebra.all_of(same)))

    def _is_far_reaching(self, edge: Edge) -> bool:
        """Whether it may depend on choices about other tasks than its own."""
        holds = [edge.cause.rule.holds] if edge.cause and edge.cause.rule else []
        return edge.basis is Basis.SETUP or any(
            isinstance(x, Measure) for x in nodes_in(holds, set())
        )

    def _basis_of(self, edge: Edge, order: Order) -> Truth | None:
        """The condition on which the edge rests, or None if a model cannot state it."""
        if edge.basis is Basis.NOTHING:
            return True
        lag = lag_of(order.network, edge)
        if lag is None or edge.basis in (Basis.GROUPING, Basis.ASSUMPTION):
            return None
        if edge.basis is Basis.LINK:
            first, second = lag.first.task, lag.second.task
            return self.waits.get((first, second)) if first and second else None
        return lag_truth(self.model, lag)


def _choices(task: Task, order: Order) -> Iterator[Truth]:
    """The conditions that the task has the same presence, mode, resources and duration."""
    at, value = order.evaluation.placements.get(task), order.evaluation.value
    yield algebra.equivalent(algebra.presence(task), at is not None)
    if at is None:
        return
    terms = [TaskValue(task, "mode")] * bool(task.modes) + [task.family]
    terms += [ex.Held(task, x) for x in task.possible_resources()]
    if task.spans is None:
        terms.append(TaskValue(task, "duration"))
    for term in terms:
        yield algebra.compare(term, "==", value(term))
