"""Posts a condition that must hold, keeping globals whole where they stand alone."""

from __future__ import annotations

from csl.compiler.lowering.expansions import expand
from csl.compiler.lowering.expressions import Expressions
from csl.compiler.lowering.forms import ABOVE, BELOW, EXACT
from csl.compiler.lowering.machines import Inequality, Machines, opposed_orders, take_turns
from csl.model import expressions as ex
from csl.model.program import FALSE, TRUE, Disjunctive, Distinct, Lit, SameOrder, Table, Tour


class Rules:
    def __init__(self, expressions: Expressions) -> None:
        self.expressions = expressions
        self.builder = expressions.builder
        self.timings = expressions.timings
        self.machines = Machines(self.builder)
        self.posted: set[tuple[ex.Condition, bool, Lit]] = set()

    def post(self, truth: ex.Truth, wanted: bool = True, when: Lit = TRUE) -> None:
        """Makes `truth` equal `wanted` if `when` holds."""
        builder, expressions = self.builder, self.expressions
        if type(truth) is ex.Not:
            truth, wanted = truth.operand, not wanted
        match truth:
            case ex.Precedence() if wanted:
                self._precedence(truth, when)
            case ex.Junction() if truth.every != wanted:
                self._alternatives(truth, wanted, when)
            case ex.Junction():
                if (truth, wanted, when) not in self.posted:  # a `let` may share it widely
                    self.posted.add((truth, wanted, when))
                    for operand in truth.operands:
                        self.post(operand, wanted, when)
            case ex.Comparison(relation="=="):
                parts = expressions.whole(truth.difference, EXACT)
                if wanted:
                    builder.linear(parts, 0, 0, when)
                else:
                    builder.unequal(parts, when)
            case ex.Comparison() if wanted:
                builder.linear(expressions.excess(truth, ABOVE), None, 0, when)
            case ex.Comparison():
                builder.linear(expressions.excess(truth, BELOW), 1, None, when)
            case ex.Equivalence():
                left = expressions.literal(truth.left, EXACT)
                right = expressions.literal(truth.right, EXACT) * (1 if wanted else -1)
                builder.clause(-when, -left, right)
                builder.clause(-when, left, -right)
            case ex.AllDifferent() | ex.Allowed() | ex.Circuit() | ex.NoOverlap() if (
                wanted and when == TRUE
            ):
                self._global(truth)
            case ex.SameOrder() if wanted and when == TRUE:
                self._same_order(truth)
            case ex.AllDifferent() | ex.Allowed() | ex.Circuit():
                self.post(expand(truth), wanted, when)
            case _:
                builder.clause(-when, self._forcing(truth, wanted))

    def _forcing(self, truth: ex.Truth, wanted: bool) -> Lit:
        """A literal that implies `truth == wanted`."""
        if wanted:
            return self.expressions.literal(truth, BELOW)
        return -self.expressions.literal(truth, ABOVE)

    def _alternatives(self, rule: ex.Junction, wanted: bool, when: Lit) -> None:
        operands = rule.operands
        if type(operands[0]) is ex.BoolVariable is type(operands[-1]):
            literal, sign, side = self.expressions.literal, *((1, BELOW) if wanted else (-1, ABOVE))
            self.builder.clause(-when, *[sign * literal(operand, side) for operand in operands])
            return
        if when == TRUE and wanted and len(operands) == 2 and type(operands[0]) is not ex.Not:
            first, second = map(self._inequality, operands)
            if first and second and self.machines.take(rule, first, second):
                return
            if not self.expressions.exact and opposed_orders(rule):
                self._one_order(operands)
                return
        if when == TRUE and len(operands) == 2 and _is_plain(operands[0]):
            self.post(operands[1], wanted, -self._forcing(operands[0], wanted))
        else:
            self.builder.clause(-when, *[self._forcing(operand, wanted) for operand in operands])

    def _one_order(self, sides: list[ex.Condition]) -> None:
        """One Boolean chooses between two lists of precedences, with none for each of them."""
        first = self.builder.boolean()
        self.post(sides[0], True, first)
        self.post(sides[1], True, -first)

    def _inequality(self, node: ex.Truth) -> Inequality | None:
        """The condition as a sum of plain variables, if it is one."""
        if isinstance(node, ex.Precedence) and not (node.first.optional or node.second.optional):
            node = expand(node)
        if not isinstance(node, ex.Comparison) or node.relation == "==":
            return None
        if not all(isinstance(x, (ex.IntVariable, ex.TaskValue)) for x in node.difference.terms):
            return None
        return self.builder.collect(self.expressions.excess(node, EXACT))

    def _precedence(self, node: ex.Precedence, when: Lit) -> None:
        first, second = self.timings.of[node.first], self.timings.of[node.second]
        if first.present != TRUE or second.present != TRUE:
            when = self.builder.all_of((when, first.present, second.present))
        earlier = first.end if node.from_end else first.start
        self.builder.ordered(earlier, second.start, node.least, when)
        if node.most is not None:
            self.builder.ordered(second.start, earlier, -node.most, when)

    def _same_order(self, node: ex.SameOrder) -> None:
        lists = (node.firsts, node.seconds)
        firsts, seconds = ([self.timings.whole(task) for task in tasks] for tasks in lists)
        self.builder.add(SameOrder(firsts, seconds, all(map(take_turns, lists)), self.builder.span))

    def _global(self, node: ex.AllDifferent | ex.Allowed | ex.Circuit | ex.NoOverlap) -> None:
        builder, span = self.builder, self.builder.span
        if isinstance(node, ex.NoOverlap):
            busy = [x for task in node.tasks for x in self.timings.busy_intervals(task)]
            builder.add(Disjunctive(busy, span))
        elif isinstance(node, ex.AllDifferent):
            builder.add(Distinct(self.expressions.views(node.operands)[0], span))
        elif isinstance(node, ex.Allowed):
            self._table(node)
        else:
            arcs = []
            for tail, successor in enumerate(node.successors):
                picks = self.expressions.equalities(successor, node.nodes)
                for head, literal in enumerate(picks.values()):
                    if tail == head or len(picks) == 1:
                        builder.clause(literal if len(picks) == 1 else -literal)
                    elif literal != FALSE:
                        arcs.append((tail, head, literal))
                builder.clause(*picks.values())
            if len(node.nodes) > 1:
                if len({head for _, head, _ in arcs}) < len(node.nodes):
                    builder.clause()
                else:
                    builder.add(Tour(len(node.nodes), arcs, span))

    def _table(self, node: ex.Allowed) -> None:
        builder = self.builder
        views, scale = self.expressions.views(node.operands)
        ranges = [(builder.least(view), builder.most(view)) for view in views]
        rows = [
            tuple(int(cell * scale) for cell in row)
            for row in node.rows
            if all(
                (cell * scale).denominator == 1 and low <= cell * scale <= high
                for cell, (low, high) in zip(row, ranges, strict=True)
            )
        ]
        if rows:
            builder.add(Table(views, rows, builder.span))
        else:
            builder.clause()


def _is_plain(node: ex.Condition) -> bool:
    """Whether the condition has a literal of its own anyway."""
    node = node.operand if isinstance(node, ex.Not) else node
    if isinstance(node, ex.Comparison):
        (term, *others) = node.difference.terms
        return not others and isinstance(term, (ex.IntVariable, ex.TaskValue))
    return isinstance(node, (ex.BoolVariable, ex.Presence))
