"""Reads a rule as edges between times, given a schedule's choices."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import ceil, floor

from csl.compiler import algebra
from csl.model import expressions as ex
from csl.model import measures as m
from csl.model.expressions import Expr, Term, Truth
from csl.model.flat import Duration, Spread, Task
from csl.model.numbers import Number
from csl.model.tariff import ENDLESS
from csl.solving.uncertainty.network import ORIGIN, Activity, Basis, Edge, Network
from csl.verify.evaluation import Evaluation

_MOST_CASES = 20_000  # into which the greatest and least terms of one comparison are split

Form = dict[int, Number]  # a weight for each point; the origin's is the constant


class Unreadable(Exception):
    """It is no set of bounds on the differences between times."""


def timing_of(task: Task, evaluation: Evaluation) -> tuple[Duration | None, Spread | None]:
    """The duration line of a present task or of its mode, and the range in which that varies."""
    holder = (
        task.modes[evaluation.placements[task].mode] if task.modes and not task.duration else task
    )
    duration = holder.duration
    if duration and duration.workload:
        duration = Duration(duration.workload.least, duration.workload.most, duration.span)
    return duration, holder.varies


class Reader:
    """Tells which terms a schedule's choices leave open, and turns rules on those into edges.

    The choices do not fix the duration of a task that is uncertain, that is `stretching` from a
    start to an end of its own, or that is `dependent` on such durations or on times.
    """

    def __init__(self, network: Network, evaluation: Evaluation, stretching: set[Task]) -> None:
        self.network, self.evaluation, self.stretching = network, evaluation, stretching
        self.points, self.value = network.points, evaluation.value
        self._present = evaluation.placements
        self._timed: dict[Expr, bool] = {}
        self._assumed: list[Edge] = []
        timings = {task: timing_of(task, evaluation) for task in self._present}
        self._open = stretching | {task for task, (_, spread) in timings.items() if spread}
        self.dependent: dict[Task, None] = {}
        bounds = {task: (x.least, x.most or 0) for task, (x, _) in timings.items() if x}
        while found := [x for x, terms in bounds.items() if any(map(self.is_timed, terms))]:
            self.dependent |= dict.fromkeys(found)
            self._open.update(found)
            self._timed.clear()
            bounds = {x: terms for x, terms in bounds.items() if x not in self.dependent}

    @cached_property
    def _activities(self) -> dict[Task | None, list[Activity]]:
        by_task: dict[Task | None, list[Activity]] = {}
        for activity in self.network.activities:
            by_task.setdefault(activity.task, []).append(activity)
        return by_task

    def timed_nodes(self, term: Term) -> list[Expr]:
        """The term and its parts, as far as their values are open."""
        found, pending = dict[Expr, None](), [term]
        while pending:
            if (
                isinstance(node := pending.pop(), Expr)
                and node not in found
                and self.is_timed(node)
            ):
                found[node] = None
                pending += (
                    [self.neighbour(node)]
                    if isinstance(node, m.Neighbour)
                    else ex.operands_of(node)
                )
        return list(found)

    def is_timed(self, term: Term) -> bool:
        """Whether its value is still open once the choices and sequences are made."""
        if not isinstance(term, Expr):
            return False
        if (known := self._timed.get(term)) is None:
            known = self._timed[term] = self._is_timed(term)
        return known

    def _is_timed(self, node: Expr) -> bool:
        match node:
            case ex.TaskValue(task=task, part=part):
                is_open = task in self._open if part == "duration" else part != "mode"
                return is_open and task in self._present
            case ex.Precedence():
                return node.first in self._present and node.second in self._present
            case ex.Makespan() | ex.NoOverlap() | ex.SameOrder():
                return True
            case m.Neighbour():
                return self.is_timed(self.neighbour(node))
            case m.ChangeoverSum():
                return False
            case m.WorkDone(task=task):
                return task in self._open
            case m.Turns() if node.tariff.times[-1] == ENDLESS:  # the runs keep who takes a turn
                return False
            case m.Pieces(task=task):
                return task in self._present and (task.pauses or task in self._open)
            case m.Measure():
                return any(task in self._present for task in node.tasks())
            case ex.Held(task=task) if task in self._present:
                uses = [x for x in self.evaluation.uses(task) if node.resource in x.resources]
                self._timed[node] = False  # while its own lines, which may read it, are looked at
                return any(self.is_timed(x.amount) or self.is_timed(x.number or 0) for x in uses)
            case ex.Lookup() if not self.is_timed(node.index):
                return self.is_timed(self._option(node))
            case ex.Junction():
                fixed = (x for x in node.operands if not self.is_timed(x))
                if any(bool(self.value(x)) != node.every for x in fixed):
                    return False
        return any(map(self.is_timed, ex.operands_of(node)))

    def neighbour(self, node: m.Neighbour) -> Term:
        groups = self.evaluation.groups(node.resource)
        place = self.evaluation.places(node.resource).get(node.task, -2) + 2 * node.is_next - 1
        if node.part in ("family", "number") or not 0 <= place < len(groups):
            return self.value(node)
        return ex.TaskValue(groups[place].visits[0].task, node.part)

    def _option(self, node: ex.Lookup) -> Term:
        return node.options.get(int(self.value(node.index)), next(iter(node.options.values())))

    def edges(self, truth: Truth, wanted: bool = True) -> list[Edge]:
        """Those that give it the value that it has in the schedule, which is `wanted`."""
        if not self.is_timed(truth):
            return []
        match truth:
            case ex.Precedence() if wanted:
                first, second = (
                    self.points[truth.first][truth.from_end],
                    self.points[truth.second][0],
                )
                most = [] if truth.most is None else [Edge(second, first, -truth.most)]
                return [Edge(first, second, truth.least), *most]
            case ex.Precedence(first=a, second=b):
                spelt = algebra.lag_holds(a, b, truth.from_end, truth.least, truth.most)
                return self.edges(spelt, False)
            case ex.Not():
                return self.edges(truth.operand, not wanted)
            case ex.Junction() if truth.every == wanted:
                return [edge for x in truth.operands for edge in self.edges(x, wanted)]
            case ex.Junction():
                return self._one_of([x for x in truth.operands if self.is_timed(x)], wanted)
            case ex.Equivalence(left=left, right=right):
                edges = [edge for x in (left, right) for edge in self._as_it_is(x)]
                return _assuming(edges) if self.is_timed(left) and self.is_timed(right) else edges
            case ex.Comparison():
                return self._comparison(truth, wanted)
            case ex.NoOverlap() if wanted:
                return self._sequence(truth.tasks)
            case ex.SameOrder() if wanted:
                return self._same_order(truth)
        raise Unreadable

    def _as_it_is(self, truth: Truth) -> list[Edge]:
        return self.edges(truth, bool(self.value(truth)))

    def _one_of(self, options: list[ex.Condition], wanted: bool) -> list[Edge]:
        chosen = next((x for x in options if bool(self.value(x)) == wanted), options[0])
        edges = self.edges(chosen, wanted)
        if len(options) == 1:
            return edges
        if len(options) == 2 and len(edges) == 1 and edges[0].basis is Basis.NOTHING:
            try:
                others = self.edges(options[options[0] is chosen], wanted)
            except Unreadable:
                others = []
            if len(others) == 1 and self._are_opposite(edges[0], others[0]):
                return [edges[0]._replace(basis=Basis.SEQUENCE)]
        return _assuming(edges)

    def _are_opposite(self, one: Edge, other: Edge) -> bool:
        """Whether they put the same two tasks in different orders."""
        network, leads = self.network, []
        a, b, c, d = map(network.task_at, (one.first, one.second, other.second, other.first))
        if a is None or b is None or a is b or (a, b) != (c, d) or other.basis != one.basis:
            return False
        for (first, second, gap, *_), early, late in ((one, a, b), (other, b, a)):
            gap += network.times[first] - network.times[self.points[early][0]]
            leads.append(gap - network.times[second] + network.times[self.points[late][0]])
        return min(leads) >= 0 and max(leads) > 0

    def _sequence(self, tasks: list[Task]) -> list[Edge]:
        times, spans = self.network.times, list[tuple[int, int]]()
        for task in filter(self.points.__contains__, tasks):
            own = self._activities.get(task)
            spans += [(x.start, x.end) for x in own if x.longest] if own else [self.points[task]]
        spans.sort(key=lambda span: (times[span[0]], times[span[1]]))
        return [Edge(a[1], b[0], 0, None, Basis.SEQUENCE) for a, b in pairwise(spans)]

    def _same_order(self, node: ex.SameOrder) -> list[Edge]:
        points, times, edges = self.points, self.network.times, []
        pairs = zip(node.firsts, node.seconds, strict=True)
        rows = [(points[a][0], points[b][0]) for a, b in pairs if a in points and b in points]
        for column in zip(*sorted(rows, key=lambda row: times[row[0]]), strict=True):
            for a, b in pairwise(column):
                ways = [(a, b, 1)] if times[a] < times[b] else [(a, b, 0), (b, a, 0)]
                edges += [Edge(*way, None, Basis.SEQUENCE) for way in ways]
        return edges

    def _comparison(self, node: ex.Comparison, wanted: bool) -> list[Edge]:
        gap = node.difference
        if node.relation != "==":
            return self._at_most_zero(gap, 1 if wanted else -1, (node.relation == "<") == wanted)
        if wanted:
            return self._at_most_zero(gap, 1, False) + self._at_most_zero(gap, -1, False)
        sides = [algebra.compare(gap, relation, 0) for relation in "<>"]
        return self._one_of([x for x in sides if isinstance(x, Expr)], True)

    def _at_most_zero(self, term: Term, sign: int, is_strict: bool) -> list[Edge]:
        outer, self._assumed = self._assumed, []
        try:
            forms, assumed = self._forms(term, sign), self._assumed
        finally:
            self._assumed = outer
        edges = []
        for form in forms:
            constant = form.pop(ORIGIN, 0)
            sides = {weight: point for point, weight in form.items() if weight}
            if len(sides) != sum(map(bool, form.values())) or len(set(map(abs, sides))) > 1:
                raise Unreadable
            if sides:
                unit = max(*sides, *(-x for x in sides))
                least = Fraction(constant) / unit
                gap = floor(least) + 1 if is_strict else ceil(least)
                first, second = sides.get(unit, ORIGIN), sides.get(-unit, ORIGIN)
                edges.append(Edge(first, second, gap, is_rounded=gap != least))
        return _assuming(edges + [x for x in assumed if x.first != x.second]) if assumed else edges

    def _forms(self, term: Term, weight: Number) -> list[Form]:
        """The weighted term is at most the greatest of these."""
        if not self.is_timed(term):
            return [{ORIGIN: weight * self.value(term)}]
        match term:
            case ex.TaskValue(part="duration", task=task) if not task.may_stop():
                return [dict(zip(self.points[task], (-weight, weight), strict=True))]
            case ex.TaskValue(part="start" | "end"):
                return [{self.points[term.task][term.part == "end"]: weight}]
            case ex.Makespan():
                return [{self.network.makespan: weight} if self.points else {}]
            case m.Neighbour():
                return self._forms(self.neighbour(term), weight)
            case ex.Deferred():
                return self._forms(term.total, weight)
            case ex.Sum():
                return self._sums(term, weight)
            case ex.Greatest() if weight > 0:
                return [form for x in term.operands for form in self._forms(x, weight)]
            case ex.Greatest():
                self._assumed.append(Edge(ORIGIN, ORIGIN, 0))
                return self._forms(max(term.operands, key=self.value), weight)
            case ex.Product(left=a, right=b) if not (self.is_timed(a) and self.is_timed(b)):
                timed, factor = (a, b) if self.is_timed(a) else (b, a)
                return self._forms(timed, weight * self.value(factor))
            case ex.Lookup(index=index) if isinstance(index, ex.Condition) or not self.is_timed(
                index
            ):
                self._forms(index, 0)  # which assumes a timed condition's value
                return self._forms(self._option(term), weight)
            case ex.Condition():
                self._assumed += [Edge(ORIGIN, ORIGIN, 0), *self._as_it_is(term)]
                return [{ORIGIN: weight * self.value(term)}]
        raise Unreadable

    def _sums(self, node: ex.Sum, weight: Number) -> list[Form]:
        totals: list[Form] = [{ORIGIN: weight * node.constant}]
        for term, coefficient in node.terms.items():
            forms = self._forms(term, weight * coefficient)
            if len(totals) * len(forms) > _MOST_CASES:
                raise Unreadable
            totals = [_added(a, b) for a in totals for b in forms]
        return totals


def _added(first: Form, second: Form) -> Form:
    total = first | {point: first.get(point, 0) + weight for point, weight in second.items()}
    if sum(map(bool, total.values())) > 8:  # terms that cancel are few
        raise Unreadable
    return total


def _assuming(edges: list[Edge]) -> list[Edge]:
    return [edge._replace(basis=Basis.ASSUMPTION) for edge in edges]
