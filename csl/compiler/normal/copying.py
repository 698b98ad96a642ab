"""Makes the model that a pass has described, and leaves the one that it was given untouched.

Tasks and resources refer to each other and are known by identity, so one that changes means a copy
of them all. A change to rules and objectives alone needs no copy.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from operator import attrgetter

from csl.compiler.grounding.changeovers import list_users
from csl.compiler.horizon.derivation import quantities_in
from csl.compiler.mentions import conjuncts, nodes_in
from csl.compiler.normal.rewriting import Rewriter, as_truth
from csl.compiler.normal.step import Unfit
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term, Truth
from csl.model.flat import (
    Change,
    Cost,
    Duration,
    FlatModel,
    Mode,
    Period,
    Preference,
    Resource,
    Rule,
    Task,
    Use,
)
from csl.model.measures import Measure
from csl.model.record import fields_of, replaced
from csl.model.source import Span
from csl.model.working_time import Quota

Lines = tuple[Duration | None, tuple[Use, ...], tuple[Change, ...]]

_task_fields = attrgetter(*fields_of(Task("", Span.named(""))))


def split_rules(model: FlatModel) -> list[Rule]:
    """The rules, with one of its own for each part of a conjunction."""
    rules = []
    for rule in model.rules:
        if type(rule.holds) is ex.Junction and rule.holds.every:
            rules += [Rule(part, rule.origin, rule.bindings) for part in conjuncts(rule.holds)]
        else:
            rules.append(rule)
    return rules


def decided_quantities(model: FlatModel) -> list[Expr]:
    """The terms in the lines of tasks, resources and stocks that depend on a decision."""
    return [term for term, _ in quantities_in(model) if isinstance(term, Expr)]


def nodes_of(model: FlatModel) -> Iterator[Expr]:
    """Every node of the model, but for the precedences that are rules by themselves."""
    rules = [x.holds for x in model.rules if type(x.holds) is not ex.Precedence]
    goals = [goal.value for goal in model.objectives]
    return nodes_in([*rules, *goals, *decided_quantities(model)], set())


def rewritten(
    model: FlatModel,
    rewrite: Callable[[Term], Term] | None = None,
    tasks: Mapping[Task, Task] | None = None,
    periods: Mapping[Resource, list[Period]] | None = None,
) -> FlatModel:
    """The model with every term rewritten, other lines for `tasks`, and other `periods`."""
    change = rewrite or (lambda term: term)
    if tasks or periods or any(change(x) is not x for x in decided_quantities(model)):
        return Copier(model, change, tasks or {}, periods or {}).copy()
    return with_terms(model, change)


def with_terms(model: FlatModel, rewrite: Callable[[Term], Term]) -> FlatModel:
    """The model with its rules and objectives rewritten."""
    rules = []
    for holds, origin, bindings in model.rules:
        if (new := as_truth(rewrite(holds))) is not True:
            rules.append(Rule(new, origin, bindings))
    objectives = [x._replace(value=_number(rewrite(x.value))) for x in model.objectives]
    return replaced(model, rules=rules, objectives=objectives)


def with_lines(holder: Task | Mode, rewrite: Callable[[Term], Term]) -> Lines:
    """The duration, uses and changes of a task or a mode, rewritten, less those of nothing."""

    def amount(term: Term) -> Term:
        return term if type(term) is int else _amount(rewrite(term))

    duration = holder.duration
    if duration and (type(duration.least) is not int or isinstance(duration.most, Expr)):
        most = None if duration.most is None else amount(duration.most)
        duration = duration._replace(least=amount(duration.least), most=most)
    if duration and (load := duration.workload):
        most = None if load.most is None else amount(load.most)
        duration = duration._replace(workload=load._replace(least=amount(load.least), most=most))
    uses = [
        Use(resources, share, span, None if number is None else amount(number), takes_turns)
        for resources, term, span, number, takes_turns in holder.uses
        if (share := amount(term)) != 0 or number is not None or len(resources) != 1
    ]
    changes = [
        Change(stock, share, produces)
        for stock, term, produces in holder.changes
        if (share := amount(term)) != 0
    ]
    return duration, tuple(uses), tuple(changes)


def _number(term: Term) -> Term:
    return int(term) if isinstance(term, bool) else term


def _amount(term: Term) -> Term:
    # Only the grounder refuses a negative constant, so no later stage expects one.
    if not isinstance(term, Expr) and term < 0:
        raise Unfit
    return _number(term)


class Copier(Rewriter):
    """As a rewriter, it points a term at the copies."""

    def __init__(
        self,
        model: FlatModel,
        change: Callable[[Term], Term],
        tasks: Mapping[Task, Task],
        periods: Mapping[Resource, list[Period]],
    ) -> None:
        super().__init__()
        self._model, self._change, self._periods = model, change, periods
        self._tasks = {x: Task(*_task_fields(tasks.get(x, x))) for x in model.tasks}
        self._resources = {x: replaced(x, users=()) for x in model.resources}
        self._stocks = {x: replaced(x) for x in model.stocks}

    def copy(self) -> FlatModel:
        tasks = self._tasks
        for task in tasks.values():
            self._fill_task(task)
        for old, resource in self._resources.items():
            self._fill_resource(resource, self._periods.get(old, old.periods))
        for stock in self._stocks.values():
            stock.initial, stock.lowest = self.term(stock.initial), self.term(stock.lowest)
            stock.highest = None if stock.highest is None else self.term(stock.highest)
            stock.receipts = tuple(x._replace(amount=self.term(x.amount)) for x in stock.receipts)
        model = with_terms(self._model, self.term)
        model.tasks, model.stocks = list(tasks.values()), list(self._stocks.values())
        model.resources = list(self._resources.values())
        model.task_arrays = [
            {key: tasks[x] for key, x in array.items() if x in tasks} for array in model.task_arrays
        ]
        if schedule := model.old_schedule:
            floors = {tasks[x]: time for x, time in schedule.floors.items()}
            model.old_schedule = schedule._replace(floors=floors)
        list_users(model.tasks)
        return model

    def copy_whole(self) -> FlatModel:
        """With the costs and preferences too, which a normal form does without."""
        model = self.copy()
        model.costs = [Cost(name, self.term(value)) for name, value in model.costs]
        model.preferences = [
            Preference(rule._replace(holds=as_truth(self.term(rule.holds))), self.term(weight))
            for rule, weight in model.preferences
        ]
        return model

    def term(self, term: Term) -> Term:
        """A term of the model, changed, as one of the copy."""
        term = self._change(term)
        return self.rewrite(term) if type(term) is ex.Precedence else _number(self(term))

    def pointed(self, truth: Truth) -> Truth:
        """A condition that has been changed already, as one of the copy."""
        return as_truth(self(truth))

    def _fill_task(self, task: Task) -> None:
        task.duration, task.uses, task.changes = self._lines(task)
        task.quotas = task.quotas and self._quotas(task.quotas)
        if task.modes is not None:
            task.modes = [Mode(x.label, *self._lines(x), x.varies) for x in task.modes]
        if task.spans is not None:
            task.spans = [self._tasks[part] for part in task.spans]
        if isinstance(task.family, Expr):
            task.family = self.term(task.family)
            if not isinstance(task.family, Expr):
                task.families = (int(task.family),)

    def _quotas(self, quotas: tuple[Quota, ...]) -> tuple[Quota, ...]:
        return tuple(quota._replace(most=self.term(quota.most)) for quota in quotas)

    def _lines(self, holder: Task | Mode) -> Lines:
        duration, uses, changes = with_lines(holder, self.term)
        own = self._resources.__getitem__
        uses = tuple([Use(tuple(map(own, x[0])), *x[1:]) for x in uses])
        return duration, uses, tuple([Change(self._stocks[x[0]], *x[1:]) for x in changes])

    def _fill_resource(self, resource: Resource, periods: list[Period]) -> None:
        resource.periods = [
            x if type(x.capacity) is int else x._replace(capacity=_amount(self.term(x.capacity)))
            for x in periods
        ]
        resource.quotas = self._quotas(resource.quotas)
        if rules := resource.changeovers:
            helpers = {self._resources[x]: amount for x, amount in rules.helpers.items()}
            resource.changeovers = replaced(rules, helpers=helpers)

    def rewrite(self, node: Expr) -> Term:
        tasks = self._tasks
        match node:
            case ex.Precedence():
                first, second = tasks[node.first], tasks[node.second]
                return ex.Precedence(first, second, node.from_end, node.least, node.most)
            case ex.TaskValue():
                return ex.TaskValue(tasks[node.task], node.part)
            case ex.Presence():
                return tasks[node.task].optional is False or ex.Presence(tasks[node.task])
            case ex.NoOverlap():
                return ex.NoOverlap([tasks[x] for x in node.tasks])
            case ex.SameOrder():
                lists = (node.firsts, node.seconds)
                return ex.SameOrder(*(tuple(tasks[x] for x in own) for own in lists))
            case ex.Held() | Measure():
                fields = fields_of(node).items()
                copies = {name: tasks[x] for name, x in fields if type(x) is Task}
                owners = {name: self._resources[x] for name, x in fields if type(x) is Resource}
                return replaced(node, **copies, **owners)
        return self.rebuild(node)
