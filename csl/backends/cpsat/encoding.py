"""Writes a program as a CpModelProto in text format, the fastest way to build one from Python."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from csl.backends.interface import Values
from csl.backends.magnitudes import check_magnitudes
from csl.compiler.lowering.decompose import decompose
from csl.model import program as p
from csl.model.diagnostics import Refusal
from csl.model.limits import Deadline
from csl.model.program import TRUE, Lit, Program, View

_TAKES = (
    *(p.Clause, p.ExactlyOne, p.Linear, p.Unequal, p.Maximum, p.Multiplication, p.Element),
    *(p.Table, p.Distinct, p.Tour, p.Disjunctive, p.Cumulative),
)
_MOST = 2**60
_ENDLESS = 2**63 - 1


def prepare(program: Program, deadline: Deadline) -> Program:
    program = decompose(program, _TAKES, deadline)
    check_magnitudes(program, "cpsat", _MOST, 2 * _MOST)
    sizes = [
        max(-low, high, high - low) for low, high in zip(program.lower, program.upper, strict=True)
    ]
    if sum(sizes) > 4 * _MOST:
        message = f"the ranges of all variables add up to more than cpsat's limit of {4 * _MOST:,}"
        raise Refusal(message, program.spans[sizes.index(max(sizes))], "narrow this one")
    return program


def model_text(program: Program, hint: Values | None = None, names: Sequence[str] = ()) -> str:
    """`program` comes from `prepare`. Its variables keep their numbers."""
    writer = _Writer()
    for constraint in program.constraints:
        writer.write(constraint)
    labels = [f" name: {name}" for name in names] or [""] * len(program.lower)
    lines = [
        f"variables {{ domain: [{low}, {high}]{label} }}"
        for low, high, label in zip(program.lower, program.upper, labels, strict=True)
    ]
    lines += writer.constraints
    if program.objective:
        lines.append(f"objective {_view(program.objective)}")
    if hint:
        lines.append(f"solution_hint {{ vars: {list(range(len(hint)))} values: {list(hint)} }}")
    return "\n".join(lines) + "\n"


class _Writer:
    def __init__(self) -> None:
        self.constraints: list[str] = []
        self.intervals: dict[p.Interval, int] = {}

    def write(self, c: p.Constraint) -> None:
        match c:
            case p.Linear():
                least = -_ENDLESS if c.least is None else c.least
                self._linear(c.terms, [least, _ENDLESS if c.most is None else c.most], c.when)
            case p.Unequal():
                self._linear(c.terms, [-_ENDLESS, c.value - 1, c.value + 1, _ENDLESS], c.when)
            case p.Clause():
                self._add("bool_or", f"literals: {literals_for(c.literals)}")
            case p.ExactlyOne():
                self._add("exactly_one", f"literals: {literals_for(c.literals)}")
            case p.Maximum():
                self._add("lin_max", f"target {_view(c.target)} {_views('exprs', c.operands)}")
            case p.Multiplication():
                self._add(
                    "int_prod", f"target {_view(c.target)} {_views('exprs', (c.left, c.right))}"
                )
            case p.Element():
                self._element(c)
            case p.Table():
                cells = [cell for row in c.rows for cell in row]
                self._add("table", f"{_views('exprs', c.operands)} values: {cells}")
            case p.Distinct():
                self._add("all_diff", _views("exprs", c.operands))
            case p.Tour():
                tails, heads, literals = map(list, zip(*c.arcs, strict=True))
                self._add(
                    "circuit", f"tails: {tails} heads: {heads} literals: {literals_for(literals)}"
                )
            case p.Disjunctive():
                self._add("no_overlap", f"intervals: {self._intervals(c.intervals)}")
            case p.Cumulative():
                users = f"intervals: {self._intervals(c.intervals)} {_views('demands', c.demands)}"
                self._add("cumulative", f"capacity {_view(c.capacity)} {users}")

    def _add(self, kind: str, fields: str, when: Lit = TRUE) -> None:
        guard = "" if when == TRUE else f"enforcement_literal: {literals_for([when])} "
        self.constraints.append(f"constraints {{ {guard}{kind} {{ {fields} }} }}")

    def _linear(self, terms: Iterable[tuple[int, int]], domain: list[int], when: Lit) -> None:
        kept = [(abs(v), weight if v > 0 else -weight) for v, weight in terms if v and weight]
        fields = f"vars: {[v for v, _ in kept]} coeffs: {[weight for _, weight in kept]}"
        self._add("linear", f"{fields} domain: {domain}", when)

    def _element(self, c: p.Element) -> None:
        target, offset = c.target
        if any(variable for _, (variable, _) in c.options):
            for literal, (variable, shift) in c.options:
                self._linear([(target, 1), (variable, -1)], [shift - offset] * 2, literal)
            return
        # As one sum it also serves the linear relaxation.
        least = min(value for _, (_, value) in c.options)
        terms = [(literal, value - least) for literal, (_, value) in c.options]
        constant = offset - least - sum(weight for literal, weight in terms if literal < 0)
        self._linear([*terms, (target, -1)], [constant] * 2, TRUE)

    def _intervals(self, intervals: Sequence[p.Interval]) -> list[int]:
        """A resource that lists an interval twice gets two, since CP-SAT would merge them."""
        numbers: dict[int, None] = {}
        for x in intervals:
            if x not in self.intervals or self.intervals[x] in numbers:
                self.intervals[x] = len(self.constraints)
                fields = f"start {_view(x.start)} size {_view(x.size)} end {_view(x.end)}"
                self._add("interval", fields, x.present)
            numbers[self.intervals[x]] = None
        return list(numbers)


def literals_for(literals: Iterable[Lit]) -> list[int]:
    return [literal if literal > 0 else literal - 1 for literal in literals]


def _view(view: View) -> str:
    variable, offset = view
    term = f"vars: {abs(variable)} coeffs: {1 if variable > 0 else -1} " if variable else ""
    return f"{{ {term}offset: {offset} }}"


def _views(field: str, views: Iterable[View]) -> str:
    return " ".join(f"{field} {_view(view)}" for view in views)
