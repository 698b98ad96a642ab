"""Lowers a whole flat model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import groupby, pairwise, repeat
from math import gcd
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

from csl.compiler.horizon.derivation import horizon_of
from csl.compiler.lowering.builder import Builder
from csl.compiler.lowering.changeover_work import Work, post_changeover_work
from csl.compiler.lowering.decoding import Decoder
from csl.compiler.lowering.expressions import Expressions
from csl.compiler.lowering.forms import Form, Side, denominator_of, scaled
from csl.compiler.lowering.machines import Machines
from csl.compiler.lowering.measures import Measures
from csl.compiler.lowering.quotas import Quotas
from csl.compiler.lowering.resources import Resources
from csl.compiler.lowering.rules import Rules
from csl.compiler.lowering.sequences import Sequences
from csl.compiler.lowering.stocks import post_stock
from csl.compiler.lowering.subtotals import grouped
from csl.compiler.lowering.tasks import Tasks
from csl.compiler.lowering.timing import Timings
from csl.compiler.lowering.wishes import task_wishes
from csl.model.diagnostics import TOO_DEEP, ModelError
from csl.model.expressions import BoolVariable, Term, Variable
from csl.model.flat import FlatModel, Objective, Resource
from csl.model.limits import Deadline
from csl.model.numbers import Number, simplest
from csl.model.program import Program, View
from csl.model.structure import Tables

if TYPE_CHECKING:
    from csl.compiler.normal.form import NormalForm


class Level(NamedTuple):
    """One objective. `view` is minimised, and the user sees `unit * view + offset`."""

    view: View
    unit: Fraction
    offset: Fraction

    def in_user_units(self, value: int) -> Number:
        return simplest(self.unit * value + self.offset)

    def in_program_units(self, value: Number) -> int:
        return int((value - self.offset) / self.unit)


class Lowered(NamedTuple):
    """A program, with what ties it to its model.

    `readings` are the views of the expressions that the caller asked for. With `normal`, the model
    that was lowered is that normal form, and its solutions have to be restored.
    """

    program: Program
    levels: list[Level]
    decoder: Decoder
    horizon: int
    timings: Timings | None = None
    machines: Machines | None = None
    tables: Mapping[Resource, Tables] = {}
    readings: Sequence[View] = ()
    normal: NormalForm | None = None

    def is_exact(self) -> bool:
        """If not, its tasks have too few pieces for a proof to hold of the model."""
        return self.timings is None or self.timings.pieces.is_exact


def lower(
    model: FlatModel,
    deadline: Deadline,
    counting: bool = False,
    spare_pieces: int | None = None,
    readings: Sequence[Term] = (),
    horizon: int | None = None,
) -> Lowered:
    """When `counting`, no solution is lost to the horizon and objectives are left out.

    With `spare_pieces`, a model with much preemptive work gets only a few pieces for each task.
    `horizon` is the model's, if the caller has derived it already.
    """
    builder = Builder(Program())
    try:
        horizon = horizon_of(model, counting) if horizon is None else horizon
        timings = Timings(builder, model, horizon, spare_pieces)
        return _lower(timings, deadline, counting, readings)
    except RecursionError:
        span = builder.span if builder.span.source.text else None
        raise ModelError(TOO_DEEP, span, "use a variable for an inner part") from None


def _lower(
    timings: Timings, deadline: Deadline, counting: bool, readings: Sequence[Term]
) -> Lowered:
    model, builder = timings.model, timings.builder
    expressions = Expressions(builder, timings, counting)
    variables = declare(builder, model.variables)
    for variable, view in variables.items():
        _introduce(expressions, variable, view)
    for task in deadline.pacing(model.tasks):
        timings.create(task)
    rules = Rules(expressions)
    tasks = Tasks(rules)
    for task in deadline.pacing(model.tasks):
        tasks.post(task)
    for holds, origin, _ in deadline.pacing(model.rules):
        builder.span = origin.span
        rules.post(holds)
    rules.machines.post()
    sequences = Sequences(tasks)
    works = _post_resources(sequences, deadline)
    Quotas(expressions).post()
    # Regrouping an objective takes all other constraints to be there, so what it reads comes first.
    goals = [] if counting else model.objectives
    forms = [_form_of(expressions, objective) for objective in reversed(goals)][::-1]
    views = list(map(expressions.view, readings))
    Measures(sequences, works).post()
    for resource in filter(sequences.is_ordered, model.resources):
        sequences.post(resource)
    if counting:
        _distinguish(builder, list(variables.values()), timings)
    else:
        builder.program.shown = [variable for variable, _ in variables.values() if variable]
    levels = _levels(builder, goals, forms)
    if old := model.old_schedule:
        builder.program.preferred = task_wishes(old.tasks, timings)
        # A series of cost bounds has its objectives one at a time.
        if old.distance and old.level < len(levels):
            builder.program.distance = (levels[old.level].view, old.distance)
    decoder = Decoder(variables, timings.of, dict(tasks.pauses.calendars), works)
    parts = (timings, rules.machines, sequences.tables, views)
    return Lowered(builder.program, levels, decoder, timings.horizon, *parts)


def _post_resources(sequences: Sequences, deadline: Deadline) -> list[Work]:
    model, resources = sequences.timings.model, Resources(sequences)
    for resource in filter(sequences.is_ordered, model.resources):
        deadline.check()
        sequences.builder.span = resource.span
        sequences.succession(resource)
    works = post_changeover_work(sequences, model.resources)
    for resource in deadline.pacing(model.resources):
        resources.post(resource)
    resources.post_breaks()
    for stock in deadline.pacing(model.stocks):
        post_stock(sequences.tasks, stock)
    return works


def declare(builder: Builder, variables: Sequence[Variable]) -> dict[Variable, View]:
    """The model's own variables come first in a program, but for those with only one value."""
    program, views = builder.program, dict[Variable, View]()
    for _, alike in groupby(variables, lambda x: (id(x.span), id(getattr(x, "domain", None)))):
        own = list(alike)
        domain, builder.span = getattr(own[0], "domain", (0, 1)), own[0].span
        least, most = (domain[0], domain[-1]) if domain else (1, 0)
        if least >= most:
            views.update((x, builder.integer(least, most)) for x in own)
            continue
        numbers = builder.integers(len(own), least, most)
        program.names.update(zip(numbers, map(attrgetter("name"), own), strict=True))
        views.update(zip(own, zip(numbers, repeat(0)), strict=True))
    return views


def _introduce(expressions: Expressions, variable: Variable, view: View) -> None:
    builder = expressions.builder
    expressions.forms[variable] = ([(view, 1)], Side.EXACT)
    if isinstance(variable, BoolVariable):
        expressions.literals[variable] = (view[0], Side.EXACT)
    elif not isinstance(variable.domain, range):
        builder.span = variable.span
        for below, above in pairwise(variable.domain):
            if above > below + 1:
                builder.clause(builder.at_most(view, below), builder.at_least(view, above))


def _form_of(expressions: Expressions, objective: Objective) -> Form:
    expressions.builder.span = objective.span
    return expressions.form(objective.value, Side.BELOW if objective.maximize else Side.ABOVE)


def _levels(builder: Builder, objectives: list[Objective], forms: list[Form]) -> list[Level]:
    levels = []
    # Later objectives come first, so that the first sees which variables they need.
    needed: set[int] = set()
    for objective, form in zip(reversed(objectives), reversed(forms), strict=True):
        builder.span, sign = objective.span, -1 if objective.maximize else 1
        scale = sign * denominator_of([form])
        terms, constant = builder.collect(scaled(form, scale))
        if objective is objectives[0]:
            terms, shift = builder.collect(grouped(builder, terms, needed))
            constant += shift
        needed.update(variable for variable, _ in terms)
        step = gcd(*[weight for _, weight in terms]) or 1
        view = builder.sum_of(((variable, 0), weight // step) for variable, weight in terms)
        if view[0]:
            builder.program.names.setdefault(abs(view[0]), "the objective")
        levels.append(Level(view, Fraction(step, scale), Fraction(constant, scale)))
    return levels[::-1]


def _distinguish(builder: Builder, views: list[View], timings: Timings) -> None:
    """Lists the variables that tell solutions apart, and makes an absent task count once."""
    shown = [variable for variable, _ in views]
    for task, timing in timings.of.items():
        builder.span = task.span
        times = (timing.start, timing.work, timing.size)
        for view in times if task.optional else ():
            builder.ordered(view, (0, builder.least(view)), 0, -timing.present)
        shown += [timing.present, *timing.modes, *(picked for _, _, picked in timing.holds)]
        shown += [variable for variable, _ in times]
        shown += [x for _, picks in timing.stints for own in picks for x in own]
        shown += [timing.workload[0]] if timing.workload else []
        shown += [variable for piece in timing.pieces for variable, _ in piece[:2]]
    builder.program.shown = [
        variable for variable in dict.fromkeys(map(abs, shown)) if variable > 1
    ]
