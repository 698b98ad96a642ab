"""Evaluates a model's statements in order, reporting as many errors as it can."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from csl.compiler import algebra
from csl.compiler.grounding.actions import Actions
from csl.compiler.grounding.clock import set_clock
from csl.compiler.grounding.context import Context, TooLarge, Unavailable
from csl.compiler.grounding.conversions import as_number
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.families import Families
from csl.compiler.grounding.indexing import cell_name, declared_value, each_key
from csl.compiler.grounding.inputs import match_data
from csl.compiler.grounding.params import build_param
from csl.compiler.grounding.resources import ResourceBodies
from csl.compiler.grounding.rules import Rules
from csl.compiler.grounding.slips import warn_of_unwanted_tasks
from csl.compiler.grounding.tables import Tables
from csl.compiler.grounding.task_bodies import TaskBodies, check_span_cycles
from csl.compiler.grounding.task_outlines import TaskOutlines
from csl.compiler.grounding.values import Key, Member, Misuse, Set, Value
from csl.compiler.grounding.variables import build_costs, build_let, build_variables
from csl.data.cells import BadCell
from csl.data.supplied import Supplied
from csl.dsl.checked import CheckedModel
from csl.dsl.ordering import mentions_penalty
from csl.dsl.syntax import Declaration, all_lines
from csl.model.diagnostics import Diagnostics, ModelError
from csl.model.flat import FlatModel, Objective, Period, Resource, Stock
from csl.model.limits import Deadline
from csl.model.source import Span


def ground(
    checked: CheckedModel, data: list[Supplied], diagnostics: Diagnostics, deadline: Deadline
) -> FlatModel:
    matched = match_data(checked.declarations, data, diagnostics)
    diagnostics.raise_errors()
    grounder = _Grounder(checked, matched, Context(diagnostics, deadline))
    with suppress(TooLarge):
        grounder.declare_all()
        grounder.fill_blocks()
        grounder.ground_rules()
    diagnostics.raise_errors()
    warn_of_unwanted_tasks(grounder.context)
    return grounder.context.model


class _Grounder:
    def __init__(
        self, checked: CheckedModel, data: dict[Declaration, Supplied], context: Context
    ) -> None:
        self.checked = checked
        self.data = data
        self.context = context
        self.evaluator = Evaluator(context)
        self.tables = Tables(self.evaluator, checked.declarations, data)
        self.actions = Actions(self.evaluator)
        self.blocks: dict[Declaration, dict[Key, Value]] = {}
        self.listed: dict[Declaration, list[Value]] = {}

    def declare_all(self) -> None:
        for declared in self.checked.evaluation_order:
            with self._attempting(declared.span):
                self.context.values[declared] = self._declare(declared)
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
        families = Families(self.context.model.families)
        tasks = TaskBodies(self.evaluator, families)
        for declared, cells in self.blocks.items():
            if declared.keyword == "task":
                with self._attempting(declared.span):
                    tasks.fill(declared, cells)
                    check_span_cycles(self.listed[declared])
        for declared in self.checked.declarations:
            if declared.keyword == "action":
                with self._attempting(declared.span):
                    self.actions.build(declared)
        resources = ResourceBodies(self.evaluator, families)
        for declared, cells in self.blocks.items():
            # Setups read the tasks, so half-built ones would cause false errors.
            if declared.keyword != "task" and not (
                self.context.diagnostics.errors and _has_setups(declared)
            ):
                with self._attempting(declared.span):
                    resources.fill(declared, cells)

    def ground_rules(self) -> None:
        rules, objectives = Rules(self.evaluator), self.context.model.objectives
        for statement in self.checked.rules:
            with self._attempting(statement.span):
                rules.ground(statement)
        self.context.penalty.total = algebra.total(rules.penalties)
        for goal in self.checked.objectives:
            with self._attempting(goal.span):
                value = self.evaluator.converted(goal.value, as_number)()
                objectives.append(Objective(value, goal.keyword == "maximize", goal.span))
        if rules.first_preference and not mentions_penalty(
            g.value for g in self.checked.objectives
        ):
            objectives.append(Objective(self.context.penalty, False, rules.first_preference))

    def _declare(self, declared: Declaration) -> Value:
        match declared.keyword:
            case "enum":
                enum = Set(declared.name, [])
                enum.members = [Member(m.name, n, enum) for n, m in enumerate(declared.members)]
                return enum
            case "member":
                return self.context.value_of(next(iter(declared.needs))).find(declared.name)
            case "set":
                return self.tables.build_set(declared)
            case "table":
                return self.tables.build_table(declared)
            case "param":
                return build_param(self.evaluator, declared, self.data.get(declared))
            case "let":
                return build_let(self.evaluator, declared)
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
                return set_clock(self.evaluator, declared.lines[0])
            case "cost":
                value, self.listed[declared] = build_costs(self.evaluator, declared)
                return value
        self.blocks[declared] = cells = self._create_blocks(declared)
        self.listed[declared] = list(cells.values())
        return declared_value(declared, cells)

    def _create_blocks(self, declared: Declaration) -> dict[Key, Value]:
        if declared.keyword == "task":
            return TaskOutlines(self.evaluator).create(declared)
        names = {key: cell_name(declared, key) for key in each_key(self.evaluator, declared.index)}
        if declared.keyword == "stock":
            return {key: Stock(name, declared.span) for key, name in names.items()}
        return {key: Resource(name, declared.span, [Period(0, 1)]) for key, name in names.items()}

    @contextmanager
    def _attempting(self, span: Span) -> Iterator[None]:
        diagnostics = self.context.diagnostics
        try:
            yield
        except ModelError as error:
            diagnostics.absorb(error)
        except Misuse as misuse:
            diagnostics.error(misuse.message, span, misuse.fix)
        except BadCell as bad:
            diagnostics.error(bad.problem, span, bad.fix)
        except RecursionError:
            diagnostics.error("this is nested too deeply", span, "split it with 'let'")
        except Unavailable:
            pass
        self.context.enforce_obligations()


def _has_setups(declared: Declaration) -> bool:
    blocks = (declared.lines, *(extension.lines for extension in declared.extensions))
    return any(line.keyword == "setup" for lines in blocks for line in all_lines(lines))
