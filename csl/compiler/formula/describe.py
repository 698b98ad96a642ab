"""Builds the formula of a lowered model, for one of its objectives."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from math import isfinite
from typing import Any

from csl.compiler import algebra
from csl.compiler.formula.cells import Cells, group_in
from csl.compiler.formula.nodes import Nodes, TooLarge
from csl.compiler.formula.pools import Pools
from csl.compiler.formula.rankings import rankings_in
from csl.compiler.formula.readings import Readings
from csl.compiler.formula.scope import Scope
from csl.compiler.formula.slots import Slots
from csl.compiler.formula.tasks import TaskLeaves
from csl.compiler.lowering.lower import Lowered
from csl.compiler.lowering.timing import Timings
from csl.compiler.mentions import conjuncts, tasks_in
from csl.compiler.structure.graph import Unsuited
from csl.model import expressions as ex
from csl.model.expressions import Term, Truth
from csl.model.flat import Stock, Task
from csl.model.formula import Booking, Circuit, Formula, Pool
from csl.model.limits import Deadline
from csl.model.numbers import Number
from csl.model.operations import Operation
from csl.model.source import Span

# Pairs of tasks take long to write out, so their number goes by the slots that are read.
_PAIRS_PER_SLOT_READ, _FEWEST_PAIRS, _MOST_PAIRS = 100, 1000, 20_000
_MOST_VALUES = 100_000  # of an `all_different` that is counted by the value


def formula_of(lowered: Lowered, settled: Sequence[Number], deadline: Deadline) -> Formula | None:
    """`settled` has the values of the objectives that come before the one to optimise.

    None if the value search would have next to nothing to act on, or if the model is too large.
    """
    timings, machines = lowered.timings, lowered.machines
    if timings is None or machines is None:
        return None
    model = timings.model
    if model.tasks_with_working_rules():
        return None
    rules = [(part, origin.span) for holds, origin, _ in model.rules for part in conjuncts(holds)]
    try:
        slots = Slots(timings, [rule for rule, _ in rules])
        scope = Scope(timings, machines, slots)
        if not scope.has_values():
            return None
        formula = _Describer(lowered, timings, slots, deadline).describe(rules, settled)
        formula.has_orders = scope.has_orders() or bool(formula.provisional)
    except (TooLarge, Unsuited, RecursionError, OverflowError):
        return None
    return formula


class _Describer:
    """Writes a formula. What it cannot say it leaves out, and notes whose values that may spoil."""

    def __init__(
        self, lowered: Lowered, timings: Timings, slots: Slots, deadline: Deadline
    ) -> None:
        self.lowered, self.model, self.deadline = lowered, timings.model, deadline
        self.formula, self.ranges = Formula(), timings.ranges
        views, settled = lowered.decoder.variables, timings.builder.settled
        self.cells = Cells(self.formula, lowered.program, views, settled)
        self.tasks = TaskLeaves(self.cells, timings, slots)
        pairs = _FEWEST_PAIRS + _PAIRS_PER_SLOT_READ * len(slots.read)
        self.readings = Readings(self.tasks, min(pairs, _MOST_PAIRS))
        self.provisional: set[int] = set()
        self._statements: dict[int, int] = {}
        self._has_left_out = False

    def describe(self, rules: list[tuple[Truth, Span]], settled: Sequence[Number]) -> Formula:
        model, formula = self.model, self.formula
        rules += [
            (algebra.compare(goal.value, ">=" if goal.maximize else "<=", value), goal.span)
            for goal, value in zip(model.objectives, settled, strict=False)
        ]
        nodes = self._add_leaves(rules)
        pools = Pools(self.tasks, nodes)
        rules += self._describe_declarations(pools)
        rankings, ranked = rankings_in(rules, self.cells, self.tasks, nodes)
        kept = self.cells.kept | ranked
        for rule, span in rules:
            try:
                if type(rule) is ex.NoOverlap:
                    pools.keep_apart(rule.tasks)
                elif not (rule is True or rule in kept or self._take_whole(nodes, rule)):
                    self._add_rule(nodes.of(rule), span)
            except (Unsuited, RecursionError):
                self._leave_out([rule])
        pools.finish()
        self._add_objective(nodes, len(settled))
        formula.provisional = sorted(self.provisional)
        if model.tasks or model.resources or model.stocks or self._has_left_out:
            formula.total = None
        else:
            views = self.lowered.decoder.variables
            formula.outputs = [nodes.known[x] for x, (variable, _) in views.items() if variable]
        for ranking in rankings:
            if self.provisional.isdisjoint(leaf for x in ranking.elements for leaf in x):
                formula.rankings.append(ranking)
            else:
                formula.rules += [(rule, -1) for rule in ranking.rules]
        return formula

    def _add_leaves(self, rules: list[tuple[Truth, Span]]) -> Nodes:
        model, cells, tasks = self.model, self.cells, self.tasks
        groups, batches = [(x, span) for rule, span in rules if (x := group_in(rule))], None
        if model.batches:
            from csl.compiler.formula.batched import BatchWriter

            batches = BatchWriter(model.batches.nodes)
            groups += batches.groups_in(rules)
        cells.add_variables(model.variable_arrays, groups)
        own = set(model.tasks)
        arrays: list[Mapping[Hashable, Any]] = [
            {key: task for key, task in array.items() if task in own} for array in model.task_arrays
        ]
        for array in arrays:
            tasks.add_array(array)
        tasks.add_array(dict(enumerate(task for task in model.tasks if task not in tasks.of)))
        nodes = Nodes(self.formula, self.readings.spelt_out, self.deadline)
        nodes.known.update(cells.leaves.items())
        nodes.known.update(
            zip(cells.members, nodes.equalities(cells.members.values()), strict=True)
        )
        if batches:
            batches.write(nodes, cells.kept)
        return nodes

    def _describe_declarations(self, pools: Pools) -> list[tuple[Truth, Span]]:
        """Books what the tasks hold, and returns the rules that say the rest."""
        model, rules = self.model, []
        for task in self.deadline.pacing(model.tasks):
            rules += [(rule, task.span) for rule in self.tasks.rules(task)]
            with self._or_else_leaving_out([task]):
                if self.tasks.must_stop(task):
                    raise Unsuited
                pools.book_uses(task)
        for resource in model.resources:
            if (own := resource.changeovers) and (own.binds() or own.is_read):
                with self._or_else_leaving_out(resource.users):
                    rules += [
                        (x, resource.span) for x in self.readings.changeover_rules(resource, own)
                    ]
                    if resource.has_changeover_work():  # which the propagators place
                        raise Unsuited
        for stock in model.stocks:
            users = (x for x in model.tasks if any(y.stock is stock for y in x.possible_changes()))
            with self._or_else_leaving_out(users):
                rules += [(x, stock.span) for x in self._limit_stock(pools, stock)]
        return rules

    def _limit_stock(self, pools: Pools, stock: Stock) -> Iterable[Truth]:
        if stock.receipts:
            return self._receipt_rules(stock)
        if stock.is_refilled:
            return self.readings.refill_rules(stock)
        pools.limit_stock(stock, algebra.minus(stock.initial, stock.lowest), is_upper=False)
        if stock.highest is not None:
            pools.limit_stock(stock, algebra.minus(stock.highest, stock.initial), is_upper=True)
        return ()

    def _receipt_rules(self, stock: Stock) -> Iterator[Truth]:
        """The limits of a stock that no task changes."""
        if any(x.stock is stock for task in self.model.tasks for x in task.possible_changes()):
            raise Unsuited
        for time in {0, *(receipt.time for receipt in stock.receipts)}:
            received = (x.amount for x in stock.receipts if x.time <= time)
            level = algebra.total((stock.initial, *received))
            yield algebra.compare(stock.lowest, "<=", level)
            yield stock.highest is None or algebra.compare(level, "<=", stock.highest)

    def _add_rule(self, node: int, span: Span) -> None:
        statement = self._statements.setdefault(id(span), len(self._statements))
        self.formula.rules.append((node, statement))

    @contextmanager
    def _or_else_leaving_out(self, tasks: Iterable[Task]) -> Iterator[None]:
        try:
            yield
        except (Unsuited, RecursionError):
            self.provisional.update(leaf for task in tasks for leaf in self.tasks.of[task].leaves)

    def _leave_out(self, terms: list[Term]) -> None:
        cells, self._has_left_out = self.cells, True
        for task in tasks_in(terms, set()):
            self.provisional.update(self.tasks.of[task].leaves)
        for variable in ex.states_in(terms):
            member = cells.members.get(variable)
            self.provisional.add(member[0] if member else cells.leaves[variable])

    def _add_objective(self, nodes: Nodes, level: int) -> None:
        formula = self.formula
        if level >= len(self.lowered.levels):
            formula.objective = formula.total = nodes.of(0)
            return
        _, unit, offset = self.lowered.levels[level]
        cost = self._at_best(nodes, self.model.objectives[level].value, unit < 0)
        formula.total = nodes.add(Operation.SUM, (nodes.of(cost),), (-1 if unit < 0 else 1, 0))
        formula.unit, formula.offset = Fraction(1, nodes.scale_of(cost)) / abs(unit), -offset / unit
        numbers = (float(formula.unit), float(formula.offset))
        formula.objective = nodes.add(Operation.SUM, (formula.total,), numbers)

    def _at_best(self, nodes: Nodes, term: Term, is_gain: bool) -> Term:
        """A part that it cannot say counts at its best, so that no solution seems too costly."""
        with suppress(Unsuited, RecursionError):
            nodes.of(term)
            return term
        self._has_left_out = True
        if type(term) is ex.Deferred:
            return self._at_best(nodes, term.total, is_gain)
        if type(term) is not ex.Sum:
            best = self.ranges.of(term)[is_gain]
            return int(best) if isfinite(best) else 0
        parts = [(self._at_best(nodes, x, is_gain == (n > 0)), n) for x, n in term.terms.items()]
        return algebra.weighted_sum([*parts, (term.constant, 1)])

    def _take_whole(self, nodes: Nodes, rule: Truth) -> bool:
        """Returns whether the rule is a global that the search now keeps by itself."""
        formula = self.formula
        if isinstance(rule, ex.Circuit):
            leaves = list(map(nodes.of, rule.successors))
            taken = {leaf for other in formula.circuits for leaf in other.leaves}
            are_own = len(set(leaves) - taken) == len(leaves) > 2
            if are_own and all(0 <= leaf < len(formula.leaves) for leaf in leaves):
                formula.circuits.append(Circuit(leaves, rule.nodes))
                return True
            return False
        if not isinstance(rule, ex.AllDifferent):
            return False
        lows, highs = zip(*map(self.ranges.of, rule.operands), strict=True)
        if max(highs) - min(lows) > _MOST_VALUES or not all(
            map(algebra.is_integral, rule.operands)
        ):
            return False
        demands = [[(len(formula.pools), 1)]]
        values = range(int(min(lows)), int(max(highs)) + 2)
        formula.pools.append(Pool(values, [1] * (len(values) - 1)))
        formula.bookings += [
            Booking(nodes.of(operand), nodes.of(1), nodes.of(0), nodes.of(1), demands)
            for operand in rule.operands
        ]
        return True
