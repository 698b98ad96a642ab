"""Turns flat expressions into nodes, which also say how far off a broken rule is."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from math import lcm

from csl.compiler import algebra
from csl.compiler.horizon.ranges import Ranges
from csl.compiler.lowering.expansions import expand
from csl.compiler.structure.points import Points
from csl.model import expressions as ex
from csl.model import measures as m
from csl.model.expressions import Expr, Term, Truth
from csl.model.flat import Resource, Task
from csl.model.limits import Deadline
from csl.model.measures import Bound
from csl.model.record import named_tuple
from csl.model.structure import NEIGHBOUR_PARTS, Node, Operator, Quantity
from csl.model.tariff import ENDLESS, Tariff

_MOST_NODES = 1_000_000
# The least gap in a strict comparison of numbers that need not be whole.
_HAIR = 1e-6
# Where a rule can be kept by another choice or by other times, the choice counts as this far off,
# so that the violation shows how far the times are.
_CHOICE = 1e6
_TIMED = {Operator.POINT, Operator.WORK, *(x for x in Operator if x >= Operator.PIECES)}
_WHOLE = {Operator.IS_ZERO, Operator.QUOTIENT, Operator.IN_MODE, Operator.CURVE}
# Reading a member off its class is slow enough to show in a large model.
_HELD, _IN_MODE = Operator.HELD, Operator.IN_MODE


class Unsuited(Exception):
    """The model is beyond what a structure can say."""


class Graph:
    def __init__(
        self,
        points: Points,
        variables: dict[Expr, int],
        resources: dict[Resource, int],
        ranges: Ranges,
        deadline: Deadline,
    ) -> None:
        self._ranges = ranges
        self.nodes: list[Node] = []
        self.tariffs: list[Tariff] = []
        self._tariff_numbers: dict[tuple[int, float], int] = {}
        self._points, self._variables, self._resources = points, variables, resources
        self._deadline = deadline
        self._values: dict[Expr, int] = {}
        self._violations: dict[tuple[Expr, bool], int] = {}
        self._leaves: dict[Operator, dict[tuple[int, ...], int]] = {x: {} for x in Operator}
        self._held_leaves: dict[Resource, dict[Task, int]] = {x: {} for x in resources}
        self._constants: dict[float, int] = {}
        self._timed: set[int] = set()
        self._fractional: set[int] = set()

    def quantity(self, term: Term) -> Quantity:
        if type(term) is int and term >= 0:
            return term
        if not isinstance(term, Expr):
            return max(0, int(term))
        return ~self.untimed(term)

    def reads_times(self, term: Term) -> bool:
        return isinstance(term, Expr) and self.value(term) in self._timed

    def untimed(self, term: Term) -> int:
        """The node of a term that must be known before any time is."""
        if (node := self.value(term)) in self._timed:
            raise Unsuited
        return node

    def value(self, term: Term) -> int:
        if type(term) is ex.Held:
            return self._held(term)
        if not isinstance(term, Expr):
            return self._constant(float(term))
        if (node := self._values.get(term)) is None:
            node = self._values[term] = self._compute(term)
        return node

    def tariff(self, tariff: Tariff, end: Bound) -> int:
        """The position of a tariff that is read up to a time."""
        last = int(min(max(end, self._ranges.horizon) + 1, tariff.times[-1]))
        if (key := (id(tariff), last)) not in self._tariff_numbers:
            self._tariff_numbers[key] = len(self.tariffs)
            self.tariffs.append(tariff.until(last))
        return self._tariff_numbers[key]

    def total(self, parts: Sequence[tuple[int, float]], constant: float = 0) -> int:
        if len(parts) == 1 and parts[0][1] == 1 and not constant:
            return parts[0][0]
        numbers = [*(weight for _, weight in parts), constant]
        return self._add(Operator.SUM, [node for node, _ in parts], numbers)

    def violation(self, truth: Truth, wanted: bool = True) -> int:
        """A node that is 0 if `truth == wanted`, and otherwise positive."""
        if isinstance(truth, bool):
            return self.value(int(truth != wanted))
        if (truth, wanted) not in self._violations:
            self._violations[truth, wanted] = self._distance(truth, wanted)
        return self._violations[truth, wanted]

    def _append(self, operator: Operator, operands: Sequence[int], numbers: Sequence[float]) -> int:
        number = len(self.nodes)
        if number % 1024 == 0:
            self._deadline.check()
            if number > _MOST_NODES:
                raise Unsuited
        self.nodes.append(named_tuple(Node, (operator, operands, numbers)))
        return number

    def _add(
        self, operator: Operator, operands: Sequence[int], numbers: Sequence[float] = ()
    ) -> int:
        number = self._append(operator, operands, numbers)
        if operator in _TIMED or not self._timed.isdisjoint(operands):
            self._timed.add(number)
        if operator not in _WHOLE and (
            any(x % 1 for x in set(numbers)) or not self._fractional.isdisjoint(operands)
        ):
            self._fractional.add(number)
        return number

    def _leaf(self, operator: Operator, *numbers: int) -> int:
        """A whole number that is read off the schedule or the decisions."""
        leaves = self._leaves[operator]
        if (node := leaves.get(numbers)) is None:
            node = leaves[numbers] = self._append(operator, (), numbers)
            if operator in _TIMED:
                self._timed.add(node)
        return node

    def _held(self, node: ex.Held) -> int:
        """Its leaf. A large model has one for each task and resource."""
        leaves = self._held_leaves[node.resource]
        if (leaf := leaves.get(node.task)) is None:
            numbers = (self._points.numbers[node.task], self._resources[node.resource])
            leaf = leaves[node.task] = self._append(_HELD, (), numbers)
        return leaf

    def _constant(self, number: float) -> int:
        if (node := self._constants.get(number)) is None:
            node = self._constants[number] = self._add(Operator.SUM, (), (number,))
        return node

    def _leaves_for(self, conditions: list[ex.Condition]) -> list[int]:
        """The leaf of each condition, or none at all unless each has one."""
        numbers, modes = self._points.numbers, []
        for condition in conditions:
            if not ((mode := _mode_tested(condition)) or _is_leaf(condition)):
                return []
            modes.append(mode)
        return [
            self._leaf(_IN_MODE, numbers[mode[0]], mode[1]) if mode else self.value(condition)
            for condition, mode in zip(conditions, modes, strict=True)
        ]

    def _compute(self, node: Expr) -> int:
        value, numbers = self.value, self._points.numbers
        if mode := _mode_tested(node):
            return self._leaf(_IN_MODE, numbers[mode[0]], mode[1])
        if (point := self._points.of(node)) is not None:
            return self._leaf(Operator.POINT, point)
        match node:
            case ex.Sum():
                return self._scaled(node, 1)
            case ex.IntVariable() | ex.BoolVariable():
                return self._leaf(Operator.VARIABLE, self._variables[node])
            case ex.Presence():
                return self._leaf(Operator.PRESENT, numbers[node.task])
            case ex.Condition():
                return self._add(Operator.IS_ZERO, [self.violation(node)])
            case ex.TaskValue():
                return self._task_value(node.task, node.part)
            case m.Measure():
                return self._measure(node)
            case ex.Makespan():
                ends = [value(ex.TaskValue(task, "end")) for task in self._points.tasks]
                return self._add(Operator.GREATEST, [*ends, value(0)])
            case ex.Deferred():
                return value(node.total)
            case ex.Product():
                return self._add(Operator.PRODUCT, [value(node.left), value(node.right)])
            case ex.Division():
                operator = Operator.REMAINDER if node.remainder else Operator.QUOTIENT
                return self._add(operator, [value(node.dividend), value(node.divisor)])
            case ex.Curve():
                tariff = self.tariff(node.tariff, self._ranges.of(node.time)[1])
                return self._add(Operator.CURVE, [value(node.time)], [tariff])
            case ex.Greatest():
                return self._add(Operator.GREATEST, list(map(value, node.operands)))
            case ex.Lookup():
                keys = sorted(node.options)
                options = [value(node.options[key]) for key in keys]
                return self._add(Operator.LOOKUP, [value(node.index), *options], keys)
        raise Unsuited

    def _measure(self, node: m.Measure) -> int:
        numbers, resources = self._points.numbers, self._resources
        if isinstance(node, m.OfTask) and any(task.spans is not None for task in node.tasks()):
            raise Unsuited  # a search leaves the times of a span to the propagators
        match node:
            case m.ChangeoverSum():
                operator = Operator.SETUP_COST if node.of_costs else Operator.SETUP_TIME
                return self._leaf(operator, resources[node.resource])
            case m.Busy() if not any(task.takes_turns() for task in node.tasks()):
                return self._leaf(Operator.BUSY, resources[node.resource])
            case m.Neighbour():
                which = (numbers[node.task], node.is_next, NEIGHBOUR_PARTS.index(node.part))
                return self._leaf(Operator.NEIGHBOUR, resources[node.resource], *which)
            case m.Pieces():
                return self._leaf(Operator.PIECES, numbers[node.task])
            case m.ChangeoverStart():
                return self._leaf(Operator.CHANGEOVER_START, numbers[node.task])
            case m.Together():
                return self._leaf(Operator.TOGETHER, numbers[node.task], numbers[node.other])
            case m.Turns():
                tariff = self.tariff(node.tariff, 0)
                return self._leaf(
                    Operator.TURNS, numbers[node.task], tariff, resources[node.resource]
                )
            case m.Accrued():
                return self._leaf(
                    Operator.ACCRUED, numbers[node.task], self.tariff(node.tariff, ENDLESS)
                )
            case m.WorkDone():
                return self.value(_least_work(node.task))
        raise Unsuited

    def _task_value(self, task: Task, part: str) -> int:
        if part == "mode" or task.spans is None:
            operator = Operator.MODE if part == "mode" else Operator.WORK
            return self._leaf(operator, self._points.numbers[task])
        if part == "duration":
            return self.value(algebra.minus(ex.TaskValue(task, "end"), ex.TaskValue(task, "start")))
        end = algebra.greatest([0, *(ex.TaskValue(x, "end") for x in task.spans)])
        starts = [
            algebra.conditional(algebra.presence(x), ex.TaskValue(x, "start"), end)
            for x in task.spans
        ]
        return self.value(end if part == "end" or not starts else algebra.least(starts))

    def _scaled(self, node: ex.Sum, scale: int) -> int:
        operands, constant = list(map(self.value, node.terms)), float(node.constant * scale)
        weights = [float(weight * scale) for weight in node.terms.values()]
        if weights == [1] and not constant:
            return operands[0]
        return self._add(Operator.SUM, operands, [*weights, constant])

    def _distance(self, node: ex.Condition, wanted: bool) -> int:
        match node:
            case ex.Not():
                return self.violation(node.operand, not wanted)
            case ex.Junction(every=False) if wanted and (leaves := self._leaves_for(node.operands)):
                # A count is kept up to date at a cost set by what changes, and a minimum is not.
                lack = self.total([(leaf, -1) for leaf in leaves], 1)
                return self._add(Operator.GREATEST, [lack, self.value(0)])
            case ex.Junction():
                parts = [self.violation(operand, wanted) for operand in node.operands]
                if node.every == wanted:
                    return self.total([(part, 1) for part in parts])
                if not self._timed.isdisjoint(parts):
                    parts = [x if x in self._timed else self.total([(x, _CHOICE)]) for x in parts]
                return self._add(Operator.LEAST, parts)
            case _ if _is_leaf(node):
                return self.total([(self.value(node), -1)], 1) if wanted else self.value(node)
            case ex.Equivalence():
                gap = self.total([(self.value(node.left), 1), (self.value(node.right), -1)])
                return self._from_zero(gap, wanted)
            case ex.Comparison():
                return self._comparison(node, wanted)
            case ex.NoOverlap():
                pairs = (_apart(a, b) for a, b in combinations(node.tasks, 2))
                return self.violation(algebra.all_of(pairs), wanted)
            case ex.AllDifferent() if len(node.operands) ** 2 > _MOST_NODES // 4:
                raise Unsuited
            case ex.Circuit() if len(node.nodes) ** 2 > _MOST_NODES // 4:
                raise Unsuited
            case ex.SameOrder() if len(node.firsts) ** 2 > _MOST_NODES // 16:
                raise Unsuited
            case ex.Precedence() | ex.AllDifferent() | ex.Allowed() | ex.Circuit() | ex.SameOrder():
                return self.violation(expand(node), wanted)
        raise Unsuited

    def _from_zero(self, gap: int, wanted: bool) -> int:
        distance = self._add(Operator.ABSOLUTE, [gap])
        return distance if wanted else self._add(Operator.IS_ZERO, [distance])

    def _comparison(self, node: ex.Comparison, wanted: bool) -> int:
        difference = node.difference
        scale = lcm(*[x.denominator for x in (difference.constant, *difference.terms.values())])
        if node.relation == "==":
            return self._from_zero(self._scaled(difference, scale), wanted)
        excess = self._scaled(difference, scale if wanted else -scale)
        if (node.relation == "<") == wanted:
            excess = self.total([(excess, 1)], _HAIR if excess in self._fractional else 1)
        return self._add(Operator.GREATEST, [excess, self.value(0)])


def _mode_tested(node: Expr) -> tuple[Task, int] | None:
    """The task and the position of the mode, if the condition says that the task has that mode."""
    if type(node) is not ex.Comparison or node.relation != "==" or len(node.difference.terms) != 1:
        return None
    [(term, weight)] = node.difference.terms.items()
    if type(term) is not ex.TaskValue or term.part != "mode":
        return None
    position, rest = divmod(-node.difference.constant, weight)
    return (
        (term.task, position) if not rest and 0 <= position < len(term.task.modes or ()) else None
    )


def _least_work(task: Task) -> Term:
    """Under a speed, a search does no more work than it has to."""
    time = ex.TaskValue(task, "duration")
    works = [x.workload.least if x.workload else time for x in task.durations()]
    if task.duration:
        return works[0]
    return algebra.lookup(ex.TaskValue(task, "mode"), dict(enumerate(works)))


def _is_leaf(node: ex.Condition) -> bool:
    return _mode_tested(node) is not None or isinstance(node, (ex.BoolVariable, ex.Presence))


def _apart(a: Task, b: Task) -> Truth:
    instants = [algebra.compare(ex.TaskValue(task, "duration"), "<=", 0) for task in (a, b)]
    orders = [algebra.lag_holds(x, y, True, 0, None) for x, y in ((a, b), (b, a))]
    return algebra.any_of([*orders, *instants])
