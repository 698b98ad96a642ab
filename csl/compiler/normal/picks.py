"""Turns a variable that picks a task's resources, duration, amounts or family into its modes.

Takes any model. Leaves no such variable with few values, unless it must have one while its tasks
are absent. What read the variable reads the mode of its first task, and a rule ties the mode of
each other task to that one. A line that reads its task's own mode moves into the modes too.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from typing import NamedTuple

from csl.compiler import algebra
from csl.compiler.horizon.derivation import quotas_in
from csl.compiler.mentions import nodes_in
from csl.compiler.normal.copying import rewritten, split_rules, with_lines
from csl.compiler.normal.durations import mode_of
from csl.compiler.normal.indicators import value_tested
from csl.compiler.normal.rewriting import Rewriter, Substitution, linear_parts
from csl.compiler.normal.step import Step
from csl.compiler.normal.times import guarded, if_present
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term, Truth, Variable
from csl.model.flat import Change, FlatModel, Mode, Origin, Rule, Task, Use
from csl.model.record import replaced
from csl.model.solution import Solution

_MOST_MODES = 512
_FEW_VALUES = 16  # of a variable that is a quantity, and picks nothing from a list
_MOST_SHARERS = 64  # beyond which a variable is a decision about the plant, and not about a job


class _Way(NamedTuple):
    """One new mode: the position of the old one, and the values of the variables."""

    old_mode: int
    values: dict[Variable, int]


def pick_modes(model: FlatModel) -> Step | None:
    readers: defaultdict[Variable, list[Task]] = defaultdict(list)
    reading_modes = []
    for task in model.tasks:
        terms = _terms_of(task)
        for variable in ex.states_in(terms):
            readers[variable].append(task)
        lines = [term for term in terms if term is not task.family]
        if _may_gain_modes(task) and any(mode_of(x) is task for x in nodes_in(lines, set())):
            reading_modes.append(task)
    if not readers and not reading_modes:
        return None
    chooser = _Chooser(model, readers)
    for task in reading_modes:
        chooser.picks.setdefault(task, {})
    if not chooser.picks:
        return None
    ways = {task: list(chooser.ways(task)) for task in chooser.picks}
    rewriter = _Modes(ways, chooser.owners)
    tasks = {task: _with_modes(task, own, rewriter) for task, own in ways.items()}
    ties = [
        Rule(rewriter.tie(variable, task), Origin(variable.span))
        for variable, owner in chooser.owners.items()
        for task in readers[variable]
        if task is not owner
    ]
    variables = [x for x in model.variables if x not in chooser.owners]
    new = replaced(model, variables=variables, rules=chooser.other_rules() + ties)
    mapping = _Mapping(ways, chooser.owners)
    return Step(rewritten(new, rewriter, tasks), {}, mapping.restore, mapping.translate)


def _terms_of(task: Task) -> list[Expr]:
    terms: list[Term | None] = [task.family, *(x.amount for x in task.possible_changes())]
    terms += [x for duration in task.durations() for x in duration[:2]]
    terms += [x for use in task.possible_uses() for x in (use.amount, use.number)]
    return [term for term in terms if isinstance(term, Expr)]


def _may_gain_modes(task: Task) -> bool:
    return task.spans is None and task.modes != [] and not task.is_uncertain()


def _domain(variable: Variable) -> Sequence[int]:
    return (0, 1) if isinstance(variable, ex.BoolVariable) else variable.domain


def _at(values: dict[Variable, int]) -> Substitution:
    return Substitution(
        {x: bool(n) if type(x) is ex.BoolVariable else n for x, n in values.items()}
    )


class _Chooser:
    """Chooses the variables. `owners` has the task that stands for each, and `picks` those that
    each task takes, with the values that the rules on the variable alone allow."""

    def __init__(self, model: FlatModel, readers: dict[Variable, list[Task]]) -> None:
        self.owners: dict[Variable, Task] = {}
        self.picks: dict[Task, dict[Variable, list[int]]] = {}
        self._readers, self._rules = readers, split_rules(model)
        self._own_rules: defaultdict[Variable, list[int]] = defaultdict(list)
        others = [x.value for x in model.objectives]
        for number, rule in enumerate(self._rules):
            if type(rule.holds) is ex.Precedence:
                continue
            if (variable := self._only_variable(rule.holds)) is not None:
                self._own_rules[variable].append(number)
            else:
                others.append(rule.holds)
        shared = [x.capacity for resource in model.resources for x in resource.periods]
        shared += [x or 0 for s in model.stocks for x in (s.initial, s.lowest, s.highest)]
        shared += [x.amount for stock in model.stocks for x in stock.receipts]
        shared += [x.most for x in quotas_in(model)]
        barred = {*ex.states_in(shared), *self._read_while_absent(others)}
        lists = self._list_indices()
        free = [x for x in readers if x not in barred]
        indices = {x: None for x in free if x in lists and type(x) is ex.IntVariable}
        self._take_together(list(indices), _MOST_MODES)
        self._take_together([x for x in free if x not in indices], _FEW_VALUES)

    def _take_together(self, variables: list[Variable], most: int) -> None:
        """A task takes all of these that it reads, or none if they combine in over `most` ways.

        Modes for only some of them would leave a choice half in modes and half in variables.
        """
        allowed = {x: self._allowed_values(x) for x in variables if len(_domain(x)) <= most}
        combinations: defaultdict[Task, int] = defaultdict(lambda: 1)
        for variable, values in allowed.items():
            for task in self._readers[variable]:
                combinations[task] *= len(values)
        for variable, values in allowed.items():
            if all(0 < combinations[task] <= most for task in self._readers[variable]):
                self._take(variable, values)

    def _list_indices(self) -> set[Expr]:
        """The variables that lines compare with values or look things up by."""
        tasks = {task for own in self._readers.values() for task in own}
        indices: set[Expr] = set()
        for node in nodes_in([x for task in tasks for x in _terms_of(task)], set()):
            if type(node) is ex.Lookup and type(node.index) is ex.IntVariable:
                indices.add(node.index)
            elif tested := value_tested(node):
                indices.add(tested[0])
        return indices

    def _only_variable(self, rule: Truth) -> Variable | None:
        """The variable that a rule reads, if it reads nothing else but its only task's presence."""
        guards, others = guarded(rule)
        leaves = (x for x in nodes_in(others, set()) if not ex.operands_of(x))
        first = next(leaves, None)
        if not isinstance(first, (ex.IntVariable, ex.BoolVariable)) or next(leaves, None):
            return None
        tasks = self._readers.get(first)
        return first if tasks and all([guard] == tasks for guard in guards) else None

    def _read_while_absent(self, terms: list[Term]) -> Iterator[Variable]:
        """The variables of optional tasks that some term reads with no guard on that task."""
        lone = {x: own[0] for x, own in self._readers.items() if all(t.optional for t in own)}
        pending: list[tuple[Term, frozenset[Task]]] = [(x, frozenset()) for x in terms if lone]
        seen = set()
        while pending:
            node, present = item = pending.pop()
            if not isinstance(node, Expr) or item in seen:
                continue
            seen.add(item)
            if isinstance(node, (ex.IntVariable, ex.BoolVariable)):
                yield from [node] if node in lone and lone[node] not in present else ()
            elif type(node) is ex.Lookup and type(node.index) is ex.Presence and 0 in node.options:
                pending.append((node.options[0], present))
                pending.append((node.options.get(1, 0), present | {node.index.task}))
            else:
                if type(node) is ex.Junction:
                    present |= set(guarded(algebra.negation(node) if node.every else node)[0])
                pending += [(x, present) for x in ex.operands_of(node)]

    def _allowed_values(self, variable: Variable) -> list[int]:
        tests = [
            algebra.any_of(guarded(self._rules[x].holds)[1]) for x in self._own_rules[variable]
        ]
        return [x for x in _domain(variable) if not tests or all(map(_at({variable: x}), tests))]

    def _take(self, variable: Variable, values: list[int]) -> None:
        tasks = self._readers[variable]
        owner = next((x for x in tasks if not x.optional), tasks[0] if len(tasks) == 1 else None)
        if owner is None or len(tasks) > _MOST_SHARERS:
            return
        if not all(map(_may_gain_modes, tasks)):
            return
        if all(self._count(task) * len(values) <= _MOST_MODES for task in tasks):
            self.owners[variable] = owner
            for task in tasks:
                self.picks.setdefault(task, {})[variable] = values

    def _count(self, task: Task) -> int:
        return len(task.modes or [None]) * prod(map(len, self.picks.get(task, {}).values()))

    def ways(self, task: Task) -> Iterator[_Way]:
        picks = self.picks[task]
        for old_mode, *values in product(range(len(task.modes or [None])), *picks.values()):
            yield _Way(old_mode, dict(zip(picks, values, strict=True)))

    def other_rules(self) -> list[Rule]:
        spent = {number for variable in self.owners for number in self._own_rules[variable]}
        return [rule for number, rule in enumerate(self._rules) if number not in spent]


def _with_modes(task: Task, ways: list[_Way], rewriter: _Modes) -> Task:
    """The task, with the lines that read its variables moved into a mode for each way."""
    picks = ways[0].values.keys()

    def is_decided(*terms: Term | None) -> bool:
        nodes = nodes_in([x for x in terms if isinstance(x, Expr)], set())
        return any(x in picks or mode_of(x) is task for x in nodes)

    own_modes = [x for x in nodes_in(_terms_of(task), set()) if mode_of(x) is task]

    # A list of resources gives a line for each, so each mode looks only at the one that it picks.
    by_value: defaultdict[tuple[Variable, int] | None, list[Use]] = defaultdict(list)
    uses: list[Use] = []
    for use in task.uses:
        terms, constant = linear_parts(use.amount)
        tested = value_tested(next(iter(terms))) if len(terms) == 1 and not constant else None
        if tested and tested[0] in picks and use.number is None and len(use.resources) == 1:
            by_value[tested].append(use)
        else:
            (by_value[None] if is_decided(use.amount, use.number) else uses).append(use)
    changes: dict[bool, list[Change]] = {False: [], True: []}
    for change in task.changes:
        changes[is_decided(change.amount)].append(change)
    is_moved = task.duration is not None and is_decided(*task.duration[:2])
    modes, families = [], {}
    for number, (old_mode, values) in enumerate(ways):
        old, at = task.modes[old_mode] if task.modes else Mode(""), _at(values)
        at.values = {**at.values, **dict.fromkeys(own_modes, old_mode)}
        own = [use for key in (*values.items(), None) for use in by_value.get(key, ())]
        duration = task.duration if is_moved else old.duration
        lines = Mode(number, duration, (*own, *old.uses), (*changes[True], *old.changes))
        modes.append(Mode(number, *with_lines(lines, at)))
        families[number] = at(task.family)
    new = replaced(task, modes=modes, uses=tuple(uses), changes=tuple(changes[False]))
    new.duration = None if is_moved else task.duration
    new.family = rewriter.by_mode(task, families) if is_decided(task.family) else task.family
    return new


class _Modes(Rewriter):
    """Turns what reads only the variables of one task into a test or a table of its new mode."""

    def __init__(self, ways: dict[Task, list[_Way]], owners: dict[Variable, Task]) -> None:
        super().__init__()
        self._ways, self._owners = ways, owners
        self._modes = {task: ex.TaskValue(task, "mode") for task in ways}
        self._tasks_read: dict[Expr, Task | None] = {}
        self._evaluators: dict[Task, list[Substitution]] = {}

    def by_mode(self, task: Task, values: dict[int, Term]) -> Term:
        return algebra.lookup(self._modes[task], values)

    def tie(self, variable: Variable, task: Task) -> Truth:
        """The rule that a task's mode gives the variable the value that its owner's does."""
        pair = (self._owners[variable], task)
        columns = [[way.values[variable] for way in self._ways[x]] for x in pair]
        ranks = {value: rank for rank, value in enumerate(dict.fromkeys(columns[0]))}
        left, right = (
            self.by_mode(x, {number: ranks[value] for number, value in enumerate(column)})
            for x, column in zip(pair, columns, strict=True)
        )
        return if_present(pair, algebra.compare(left, "==", right))

    def rewrite(self, node: Expr) -> Term:
        if type(node) is ex.TaskValue and node.part == "mode" and node.task in self._ways:
            if node is self._modes[node.task]:
                return node
            old = {number: way.old_mode for number, way in enumerate(self._ways[node.task])}
            return self.by_mode(node.task, dict[int, Term](old))
        if type(node) is ex.Precedence or (task := self._task_read(node)) is None:
            return self.rebuild(node)
        ways = self._ways[task]
        if tested := value_tested(node):
            values: list[Term] = [way.values[tested[0]] == tested[1] for way in ways]
        else:
            if task not in self._evaluators:
                self._evaluators[task] = [_at(way.values) for way in ways]
            values = [at(node) for at in self._evaluators[task]]
        if any(isinstance(value, Expr) for value in values):
            return self.rebuild(node)
        if not isinstance(node, ex.Condition):
            return self.by_mode(
                task, {number: algebra.total([x]) for number, x in enumerate(values)}
            )
        numbers = [number for number, value in enumerate(values) if value]
        return len(numbers) == len(ways) or algebra.among(self._modes[task], numbers)

    def _task_read(self, node: Expr) -> Task | None:
        """The task that owns every leaf of a node, if there is one."""
        if node not in self._tasks_read:
            if isinstance(node, (ex.IntVariable, ex.BoolVariable)):
                self._tasks_read[node] = self._owners.get(node)
            else:
                tasks = {self._task_read(x) for x in ex.operands_of(node) if isinstance(x, Expr)}
                self._tasks_read[node] = tasks.pop() if len(tasks) == 1 else None
        return self._tasks_read[node]


class _Mapping(NamedTuple):
    ways: dict[Task, list[_Way]]
    owners: dict[Variable, Task]

    def restore(self, solution: Solution) -> None:
        for task, ways in self.ways.items():
            placed = solution.tasks[task.name]
            old_mode, values = ways[int(placed.mode or 0)]
            if placed.present:
                label = task.modes[old_mode].label if task.modes else None
                solution.tasks[task.name] = replaced(placed, mode=label)
            for variable, number in values.items():
                if self.owners[variable] is task:
                    solution.values[variable.name] = ex.shown_value(variable, number)

    def translate(self, solution: Solution) -> None:
        for task, ways in self.ways.items():
            if (placed := solution.tasks.get(task.name)) is None or not placed.present:
                continue
            fitting = (n for n, way in enumerate(ways) if _agrees(task, way, solution))
            solution.tasks[task.name] = replaced(placed, mode=next(fitting, 0))


def _agrees(task: Task, way: _Way, solution: Solution) -> bool:
    """Whether nothing that a solution states rules a way out."""
    pairs = [(solution.values.get(x.name), ex.shown_value(x, n)) for x, n in way.values.items()]
    if task.modes:
        pairs.append((solution.tasks[task.name].mode, task.modes[way.old_mode].label))
    return all(stated in (None, own) or str(stated) == str(own) for stated, own in pairs)
