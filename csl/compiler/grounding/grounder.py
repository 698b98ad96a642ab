"""Evaluates a model's statements in order, reporting as many errors as it can."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from csl.compiler import algebra
from csl.compiler.grounding.actions import Actions
from csl.compiler.grounding.amounts import count_in_units
from csl.compiler.grounding.batch_use import gains_from_batches, may_oblige_too_much
from csl.compiler.grounding.changeovers import ChangeoverLines, list_users
from csl.compiler.grounding.clock import set_clock
from csl.compiler.grounding.context import Context, TooLarge, Unavailable
from csl.compiler.grounding.conversions import as_number
from csl.compiler.grounding.date_sets import note_dates
from csl.compiler.grounding.estimates import Estimates
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.indexing import cell_name, declared_value, each_key
from csl.compiler.grounding.matching import match_data
from csl.compiler.grounding.params import build_param
from csl.compiler.grounding.resources import ResourceBodies
from csl.compiler.grounding.rules import Rules
from csl.compiler.grounding.sets import build_set
from csl.compiler.grounding.slips import warn_of_unwanted_tasks
from csl.compiler.grounding.tables import Tables
from csl.compiler.grounding.task_bodies import TaskBodies
from csl.compiler.grounding.task_checks import check_span_cycles
from csl.compiler.grounding.task_columns import columns_of
from csl.compiler.grounding.task_outlines import TaskOutlines
from csl.compiler.grounding.timed_plans import settle_timed_plan
from csl.compiler.grounding.titles import job_nouns_of, titles_of
from csl.compiler.grounding.values import Key, Member, Misuse, Set, Value
from csl.compiler.grounding.variables import build_costs, build_let, build_variables
from csl.compiler.grounding.working_rules import add_calendars, settle_working_rules
from csl.data.cells import BadCell
from csl.data.headers import words_in
from csl.data.supplied import Supplied
from csl.dsl.checked import CheckedModel
from csl.dsl.ordering import mentions_penalty
from csl.dsl.structure import WORKING_LINES, has_timed_actions
from csl.dsl.syntax import Declaration, Directive, Loop, Node, lines_of, scalar_type
from csl.model.diagnostics import TOO_DEEP, Diagnostics, ModelError
from csl.model.flat import NO_FAMILY, FlatModel, InBatches, Objective, Period, Resource, Stock, Task
from csl.model.glossary import LENGTH, MOMENT
from csl.model.limits import Deadline
from csl.model.source import Span

if TYPE_CHECKING:
    from csl.compiler.batching.statements import Statements


def ground(
    checked: CheckedModel,
    data: list[Supplied],
    diagnostics: Diagnostics,
    deadline: Deadline,
    may_batch: bool = False,
    decimal: frozenset[str] = frozenset(),
) -> FlatModel:
    """With `may_batch`, a large model of variables alone comes with its expressions in batches.

    `decimal` names resources and stocks whose amounts an earlier try has found to have decimals.
    """
    warned = len(diagnostics.warnings)
    matched = match_data(checked.declarations, data, diagnostics)
    diagnostics.raise_errors()
    grounder = _Grounder(checked, matched, Context(diagnostics, deadline))
    grounder.context.readings.decimal = decimal
    with suppress(TooLarge):
        grounder.check_size()
        if may_batch:
            grounder.use_batches_if_large()
        grounder.declare_all()
        grounder.fill_blocks()
        grounder.context.readings.has_all_lines = True
        grounder.ground_rules()
        grounder.context.readings.settle(diagnostics)
    model = grounder.context.model
    # What was read before those lines were known has been rounded and checked as a whole number.
    if misjudged := grounder.context.readings.misjudged:
        diagnostics.errors.clear()
        del diagnostics.warnings[warned:]
        return ground(checked, data, diagnostics, deadline, may_batch, decimal | misjudged)

    def spelt_out(own: Deadline) -> FlatModel:
        return ground(checked, data, Diagnostics(), own)

    if statements := grounder.statements:
        # Batches meet errors in another order, and some in turns that would have been skipped.
        is_unsure = diagnostics.errors or may_oblige_too_much(checked, model.rules)
        if is_unsure or not statements.suit_model():
            diagnostics.errors.clear()
            del diagnostics.warnings[warned:]
            return ground(checked, data, diagnostics, deadline)
        model.batches = InBatches(statements.batches, statements.flat_size, spelt_out)
    diagnostics.raise_errors()
    if grounder.context.is_timed:
        settle_timed_plan(model)
    warn_of_unwanted_tasks(grounder.context)
    grounder.note_units()
    model.cost_step = next((x.cost_step for x in data if x.cost_step), None)
    return model


def _sole_line(statement: Directive | Loop) -> Directive | Loop:
    """The rule of a loop that has only one, and otherwise the statement itself."""
    match statement:
        case Loop(body=[Directive() | Loop() as only]):
            return _sole_line(only)
    return statement


class _Grounder:
    def __init__(
        self, checked: CheckedModel, data: dict[Declaration, Supplied], context: Context
    ) -> None:
        self.checked = checked
        self.data = data
        self.context = context
        self.evaluator = Evaluator(context)
        self.tables = Tables(self.evaluator, data)
        context.sparse_columns = {
            x.name for table in checked.declarations for x in table.columns if x.may_be_empty
        }
        context.is_timed = has_timed_actions(checked.declarations)
        context.amounts.must_be_whole = context.is_timed
        context.model.may_have_working_rules = any(
            line.keyword in WORKING_LINES for x in checked.declarations for line in lines_of(x)
        )
        self.resources = ResourceBodies(self.evaluator)
        self.actions = Actions(self.evaluator)
        self.blocks: dict[Declaration, dict[Key, Value]] = {}
        self.listed: dict[Declaration, list[Value]] = {}
        self.bodies = TaskBodies(self.evaluator)
        self.statements: Statements | None = None  # if it grounds them in batches
        self.tasks = 0
        # Each maps to whether it is done, or else still under way.
        self.declared: dict[Declaration, bool] = {}
        self.named: dict[Declaration, bool] = {}
        self.filled: dict[Declaration, bool] = {}
        self.task_declarations = {x.span: x for x in checked.declarations if x.keyword == "task"}
        context.declare, context.name_families = self._declare_once, self._name_families
        context.fill_resource = self._fill_resource

    def check_size(self) -> None:
        for declared in self.checked.evaluation_order:
            if declared.keyword == "clock":
                self._declare_once(declared)
        try:
            Estimates(self.evaluator).check([*self.checked.evaluation_order, *self.checked.rules])
        except ModelError as error:
            self.context.diagnostics.absorb(error)
            raise TooLarge from None
        self.context.obligations.clear()

    def use_batches_if_large(self) -> None:
        if gains_from_batches(self.checked, self.evaluator):
            from csl.compiler.batching.statements import Statements

            self.statements = Statements(self.evaluator)

    def declare_all(self) -> None:
        for declared in self.checked.evaluation_order:
            self._declare_once(declared)
        model = self.context.model
        lists: dict[str, list[Value]] = {
            "var": model.variables,
            "cost": model.costs,
            "task": model.tasks,
            "resource": model.resources,
            "stock": model.stocks,
        }
        for declared in self.checked.declarations:
            if declared in self.listed and declared.keyword == "state":
                self.context.planning(declared.span).initial.update(self.listed[declared])
            elif declared in self.listed:
                lists[declared.keyword] += self.listed[declared]

    def fill_blocks(self) -> None:
        self._name_families(None)
        for declared, cells in self.blocks.items():
            if declared.keyword == "task":
                with self._attempting(declared.span):
                    self.bodies.fill(declared, cells)
                    check_span_cycles(self.listed[declared])
        for declared in self.checked.declarations:
            if declared.keyword == "action":
                with self._attempting(declared.span):
                    self.actions.build(declared)
        model = self.context.model
        add_calendars(self.context, self.bodies.hours)
        list_users(model.tasks)
        for declared in self.blocks:
            if declared.keyword != "task":
                self._fill_once(declared)
        changeovers = ChangeoverLines(self.evaluator)
        for declared, cells in self.blocks.items():
            # These read the tasks and the capacities, so half-built ones would cause false errors.
            if declared.keyword == "resource" and not self.context.diagnostics.errors:
                with self._attempting(declared.span):
                    changeovers.fill(declared, cells)
        with self.context.diagnostics.collecting():
            if not (self.context.amounts.are_whole or self.context.diagnostics.errors):
                count_in_units(model)
        for declared, cells in self.blocks.items():
            if declared.keyword == "resource" and not self.context.diagnostics.errors:
                with self._attempting(declared.span):
                    changeovers.check(cells.values())
        with self.context.diagnostics.collecting():
            if model.may_have_working_rules and not self.context.diagnostics.errors:
                settle_working_rules(model)

    def _fill_resource(self, resource: Resource) -> None:
        """Reading its calendar can call for its lines ahead of their turn."""
        declared = next(x for x in self.blocks if x.span == resource.span)
        if self.filled.get(declared) is False:
            message = f"cycle: the lines of {declared.name} read its own open time"
            raise Misuse(message, "declare the calendar as a resource of its own")
        errors = len(self.context.diagnostics.errors)
        self._fill_once(declared)
        if len(self.context.diagnostics.errors) > errors:
            raise Unavailable

    def _fill_once(self, declared: Declaration) -> None:
        if declared not in self.filled:
            self.filled[declared] = False
            with self.context.aside(), self._attempting(declared.span):
                self.resources.fill(declared, self.blocks[declared])
            self.filled[declared] = True

    def ground_rules(self) -> None:
        rules, objectives = Rules(self.evaluator), self.context.model.objectives
        for statement in self.checked.rules:
            with self._attempting(statement.span):
                self.context.stopwatch.switch_to(_sole_line(statement).span)
                if not (self.statements and self.statements.rules(statement, rules)):
                    rules.ground(statement)
        self.context.penalty.total = algebra.total(rules.penalties)
        for goal in self.checked.objectives:
            with self._attempting(goal.span):
                value = self.statements.objective(goal.value) if self.statements else None
                if value is None:
                    value = self.evaluator.converted(goal.value, as_number)()
                objectives.append(Objective(value, goal.keyword == "maximize", goal.span))
        if rules.first_preference and not mentions_penalty(
            g.value for g in self.checked.objectives
        ):
            objectives.append(Objective(self.context.penalty, False, rules.first_preference))

    def note_units(self) -> None:
        context, model, checked = self.context, self.context.model, self.checked
        model.glossary.job_nouns = partial(job_nouns_of, checked.declarations)
        model.glossary.titles = partial(titles_of, checked.declarations, context.values)
        model.glossary.columns = partial(columns_of, context.task_indices, model.clock)
        dated = (
            x
            for d in checked.declarations
            for x in d.columns
            if scalar_type(x.type) in ("time", "int")
        )
        model.glossary.due_column = next((x.name for x in dated if "due" in words_in(x.name)), None)
        if not (model.clock or context.habits):
            return

        from csl.compiler.grounding.time_slips import warn_of_time_slips
        from csl.compiler.grounding.units import Units

        if model.clock:
            note_dates(model.glossary, checked)
        tasks = {x: self.listed[x] for x in self.task_declarations.values()}
        warn_of_time_slips(context, checked, tasks)
        units = Units(checked.declarations, context.habits)

        def unit_of(node: Node) -> str | None:
            unit = units.of(node)
            return None if unit in (LENGTH, MOMENT) and not model.clock else unit

        costs = [(x.title, x.value) for x in checked.declarations if x.keyword == "cost"]
        model.glossary.costs = {name: x for name, node in costs if node and (x := unit_of(node))}
        model.glossary.objectives = [unit_of(goal.value) for goal in checked.objectives]
        if context.is_timed and model.clock and not checked.objectives:
            model.glossary.objectives = [LENGTH]

    def _declare_once(self, declared: Declaration) -> None:
        """Reading a family can call for a declaration ahead of its turn."""
        if self.declared.get(declared) is False:
            message = f"cycle: '{declared.name}' reads a task's family, which needs it"
            raise ModelError(message, declared.span, "give the family from the data directly")
        if declared in self.declared:
            return
        self.declared[declared] = False
        with self.context.aside(), self._attempting(declared.span):
            for needed in declared.needs:
                self._declare_once(needed)
            self.context.values[declared] = self._declare(declared)
        self.declared[declared] = True

    def _name_families(self, task: Task | None) -> None:
        """Runs the family lines of the task's declaration, or of all."""
        wanted = [self.task_declarations[task.span]] if task else self.task_declarations.values()
        for declared in wanted:
            is_known = task is not None and task.families[0] != NO_FAMILY
            if self.named.get(declared) is False and not is_known:
                raise Misuse(f"cycle: a family of {declared.name} depends on itself")
            if declared in self.named:
                continue
            self.named[declared], errors = False, len(self.context.diagnostics.errors)
            with self.context.aside(), self._attempting(declared.span):
                self.context.value_of(declared)
                self.bodies.name_families(declared, self.blocks[declared])
            self.named[declared] = True
            if task and len(self.context.diagnostics.errors) > errors:
                raise Unavailable

    def _declare(self, declared: Declaration) -> Value:
        match declared.keyword:
            case "enum":
                enum = Set(declared.name, [])
                enum.members = [Member(m.name, n, enum) for n, m in enumerate(declared.members)]
                return enum
            case "member":
                return self.context.value_of(next(iter(declared.needs))).find(declared.name)
            case "set":
                return build_set(declared, self.tables, self.checked.declarations)
            case "table":
                return self.tables.build(declared)
            case "param":
                return build_param(self.evaluator, declared, self.data)
            case "let":
                value = self.statements.let(declared) if self.statements else None
                return build_let(self.evaluator, declared) if value is None else value
            case "def" if declared.value:
                return self.evaluator.compile(declared.value)
            case "var":
                value, self.listed[declared] = build_variables(self.evaluator, declared)
                return value
            case "state":
                value, self.listed[declared] = self.actions.build_states(declared)
                return value
            case "action":
                return None
            case "clock":
                return set_clock(self.context, declared, lambda x: self.evaluator.compile(x)())
            case "cost":
                costs = self.statements.costs(declared) if self.statements else None
                value, self.listed[declared] = costs or build_costs(self.evaluator, declared)
                return value
        self.blocks[declared] = cells = self._create_blocks(declared)
        self.listed[declared] = list(cells.values())
        return declared_value(declared, cells)

    def _create_blocks(self, declared: Declaration) -> dict[Key, Value]:
        if declared.keyword == "task":
            tasks = TaskOutlines(self.evaluator).create(declared)
            for task in tasks.values():
                task.number, self.tasks = self.tasks, self.tasks + 1
            self.context.model.task_arrays.append(tasks)
            return tasks
        names = {key: cell_name(declared, key) for key in each_key(self.evaluator, declared.index)}
        if declared.keyword == "stock":
            return {key: Stock(name, declared.span) for key, name in names.items()}
        return {key: Resource(name, declared.span, [Period(0, 1)]) for key, name in names.items()}

    @contextmanager
    def _attempting(self, span: Span) -> Iterator[None]:
        diagnostics, stopwatch = self.context.diagnostics, self.context.stopwatch
        outer = stopwatch.switch_to(span)
        try:
            yield
        except ModelError as error:
            diagnostics.absorb(error)
        except Misuse as misuse:
            diagnostics.error(misuse.message, span, misuse.fix)
        except BadCell as bad:
            diagnostics.error(bad.problem, span, bad.fix)
        except RecursionError:
            diagnostics.error(TOO_DEEP, span, "split it with 'let'")
        except Unavailable:
            pass
        self.context.enforce_obligations()
        stopwatch.switch_to(outer)
