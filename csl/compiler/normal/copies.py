"""Turns optional tasks of which at most one is present into one task with modes.

Takes a model whose lags and limits are stated, and whose bare spans are gone. Leaves no such copies
unless they stop in different ways, or a global, a span or a measure of order tells them apart.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from csl.compiler import algebra
from csl.compiler.mentions import tasks_in
from csl.compiler.normal.cases import Cases, Group
from csl.compiler.normal.copying import nodes_of, rewritten, split_rules
from csl.compiler.normal.rewriting import holds_at
from csl.compiler.normal.step import Step
from csl.compiler.normal.times import alternatives, guarded
from csl.model import expressions as ex
from csl.model import measures as m
from csl.model.expressions import Term, Truth
from csl.model.flat import FlatModel, Mode, Origin, Rule, Task
from csl.model.record import replaced
from csl.model.solution import ScheduledTask, Solution

Exclusive = tuple[list[Task], bool]  # at most one is present, and whether one has to be

_TELLING_APART = (
    *(ex.NoOverlap, ex.SameOrder, m.Neighbour, m.Together),
    *(m.ChangeoverStart, m.Turns, m.WorkDone),
)


def merge_copies(model: FlatModel) -> Step | None:
    if not any(task.optional for task in model.tasks):
        return None
    rules = split_rules(model)
    found = [x for rule in rules if (x := _exclusive_in(rule.holds))]
    found = [x for x in found if x[1] or len(x[0]) > 2] + _cliques(found, rules)
    if not found:
        return None
    twins = _twins_in(rules, model.tasks)
    groups = _choose(model, found, twins)
    if not groups:
        return None
    cases = Cases(groups, twins)
    rules = [rule for rule in rules if not _is_kept_by(cases.groups, rule.holds)]
    rules = cases.joined(rules + [rule for group in groups for rule in _limits_by_mode(group)])
    tasks = list(dict.fromkeys(map(cases.task_for, model.tasks)))
    edits = {group.task: group.task for group in groups}
    for task in tasks:
        if task.spans and not cases.groups.keys().isdisjoint(task.spans):
            edits[task] = replaced(task, spans=list(dict.fromkeys(map(cases.task_for, task.spans))))
    new = rewritten(replaced(model, tasks=tasks, rules=rules), cases, edits)
    return Step(new, {}, lambda x: _restore(groups, x), lambda x: _translate(groups, x))


def _exclusive_in(rule: Truth) -> Exclusive | None:
    """Tasks of which a rule lets at most one be present, and whether it needs one."""
    inner = rule.operand if type(rule) is ex.Not else rule
    if type(inner) is ex.Equivalence:
        sides = [x.operand if type(x) is ex.Not else x for x in (inner.left, inner.right)]
        pair = [x.task for x in sides if type(x) is ex.Presence]
        negations = sum(type(x) is ex.Not for x in (rule, inner.left, inner.right))
        return (pair, True) if len(set(pair)) == 2 and negations % 2 else None
    if type(inner) is ex.Junction and len(pair := guarded(rule)[0]) == 2 and not guarded(rule)[1]:
        return (pair, False) if pair[0] is not pair[1] else None
    if type(rule) is not ex.Comparison:
        return None
    terms, constant = rule.difference.terms, rule.difference.constant
    for sign in (1, -1) if rule.relation == "==" else (1,):
        tasks = [x.task for x, w in terms.items() if type(x) is ex.Presence and w == sign]
        rest = [(x, w) for x, w in terms.items() if type(x) is not ex.Presence or w != sign]
        if len(set(tasks)) != len(tasks) or len(tasks) < 2 or len(rest) > 1:
            continue
        if not rest and holds_at(sign + constant, rule.relation):
            if not holds_at(2 * sign + constant, rule.relation):
                return tasks, not holds_at(constant, rule.relation)
        elif rest and not constant and isinstance(rest[0][0], ex.Condition) and rest[0][1] == -sign:
            return tasks, False
    return None


def _cliques(found: list[Exclusive], rules: list[Rule]) -> list[Exclusive]:
    """The sets of tasks that exclude each other pair by pair, and that make a whole choice.

    That is so if a rule needs one of them, or if they exclude no other task.
    """
    rivals: defaultdict[Task, dict[Task, None]] = defaultdict(dict)
    for first, second in (tasks for tasks, is_needed in found if len(tasks) == 2 and not is_needed):
        rivals[first] |= {first: None, second: None}
        rivals[second] |= {first: None, second: None}
    cliques = []
    for rule in rules if rivals else ():
        parts = list(alternatives(rule.holds))
        tasks = list(dict.fromkeys(x.task for x in parts if type(x) is ex.Presence))
        is_choice = len(tasks) == len(parts) > 1
        if is_choice and all(rivals.get(x, {}).keys() >= set(tasks) for x in tasks):
            cliques.append((tasks, True))
    for task, own in rivals.items():
        if task is min(own, key=lambda x: x.number) and all(rivals[x] == own for x in own):
            cliques.append((list(own), False))
    return cliques


def _is_kept_by(groups: dict[Task, Group], rule: Truth) -> bool:
    """Whether a rule says no more than that two copies of one task exclude each other."""
    if type(rule) is ex.Comparison or (found := _exclusive_in(rule)) is None:
        return False
    (first, second), is_needed = found
    if first not in groups or second not in groups[first].positions:
        return False
    task, positions = groups[first]
    return not is_needed or (len(positions) == 2 and not task.optional)


def _twins_in(rules: list[Rule], tasks: list[Task]) -> dict[Task, list[Task]]:
    """For a task that rules make present together with others, the one list of them all."""
    twins: dict[Task, list[Task]] = {}
    for holds, _, _ in rules:
        if type(holds) is ex.Equivalence:
            left, right = holds.left, holds.right
            if type(left) is ex.Presence and type(right) is ex.Presence:
                pair = (twins.setdefault(x.task, [x.task]) for x in (left, right))
                small, large = sorted(pair, key=len)
                if small is not large:
                    large += small
                    twins |= dict.fromkeys(small, large)
    for own in {id(x): x for x in twins.values()}.values():
        own.sort(key=lambda task: task.number)
    return twins


def _choose(model: FlatModel, found: list[Exclusive], twins: dict[Task, list[Task]]) -> list[Group]:
    taken = set(tasks_in([x for x in nodes_of(model) if isinstance(x, _TELLING_APART)], set()))
    spanned_by: defaultdict[Task, set[Task]] = defaultdict(set)
    for task in model.tasks:
        for part in task.spans or ():
            spanned_by[part].add(task)
    groups = []
    for stated, is_needed in sorted(found, key=lambda x: not x[1]):
        lists = [twins.get(task, [task]) for task in stated]
        are_parallel = len({len(x) for x in lists}) == 1 and len(set(map(id, lists))) == len(lists)
        for copies in [stated, *map(list, zip(*lists, strict=True) if are_parallel else ())]:
            first = copies[0]
            if taken.isdisjoint(copies) and all(
                _can_merge(task, first) and spanned_by[task] == spanned_by[first] for task in copies
            ):
                taken.update(copies)
                groups.append(_merged(copies, is_needed))
    return groups


def _can_merge(task: Task, first: Task) -> bool:
    if task.spans is not None or task.modes == [] or task.is_uncertain():
        return False
    stops = [
        (x.pauses, x.pauses_when_short, x.preemptive, x.piece and x.piece[:2], x.quotas)
        for x in (task, first)
    ]
    return stops[0] == stops[1]


def _merged(copies: list[Task], is_needed: bool) -> Group:
    first = copies[0]
    task = replaced(first, optional=not is_needed, duration=None, uses=(), changes=(), limits=())
    task.modes, positions = [], {}
    families: dict[int, Term] = {}
    is_one_duration = all(x.duration and x.duration == first.duration for x in copies)
    task.duration = first.duration if is_one_duration else None
    for copy in copies:
        positions[copy] = range(len(task.modes), len(task.modes) + len(copy.modes or [None]))
        for number, old in zip(positions[copy], copy.modes or [Mode("")], strict=True):
            duration = None if is_one_duration else copy.duration or old.duration
            uses, changes = copy.uses + old.uses, copy.changes + old.changes
            task.modes.append(Mode(number, duration, uses, changes))
            families[number] = copy.family
    if len(set(families.values())) > 1:
        task.family = ex.Lookup(ex.TaskValue(task, "mode"), families)
        task.families = sorted({family for copy in copies for family in copy.families})
    deadlines = [x.deadline for x in copies if x.deadline is not None]
    task.release = min(copy.release for copy in copies)
    task.deadline = max(deadlines) if len(deadlines) == len(copies) else None
    if any(_windows(copy) != _windows(first) for copy in copies):
        task.windows = ()
    return Group(task, positions)


def _windows(task: Task) -> set[tuple[int, int]]:
    return {window[:2] for window in task.windows}


def _limits_by_mode(group: Group) -> Iterator[Rule]:
    """The limits that the copies do not share."""
    merged = group.task
    for copy in group.positions:
        start, end = ex.TaskValue(copy, "start"), ex.TaskValue(copy, "end")
        limits = [algebra.compare(start, ">=", copy.release)] * (copy.release > merged.release)
        if copy.deadline is not None and copy.deadline != merged.deadline:
            limits.append(algebra.compare(end, "<=", copy.deadline))
        if copy.windows and not merged.windows:
            inside = (
                algebra.all_of((algebra.compare(start, ">=", a), algebra.compare(end, "<=", b)))
                for a, b, _ in copy.windows
            )
            limits.append(algebra.any_of(inside))
        yield from (Rule(algebra.implies(ex.Presence(copy), x), Origin(copy.span)) for x in limits)


def _restore(groups: list[Group], solution: Solution) -> None:
    names = {}
    for merged, positions in groups:
        placed = solution.tasks[merged.name]
        for copy, own in positions.items():
            solution.tasks[copy.name] = ScheduledTask(False)
            if type(number := placed.mode) is int and number in own:
                label = copy.modes[number - own.start].label if copy.modes else None
                solution.tasks[copy.name] = replaced(placed, mode=label)
                names[merged.name] = copy.name
    solution.changeovers = [
        x._replace(before=names.get(x.before, x.before)) if x.before else x
        for x in solution.changeovers
    ]


def _translate(groups: list[Group], solution: Solution) -> None:
    for merged, positions in groups:
        for copy, own in positions.items():
            if (placed := solution.tasks.get(copy.name)) and placed.present:
                labels = [str(mode.label) for mode in copy.modes or ()]
                offset = labels.index(str(placed.mode)) if str(placed.mode) in labels else 0
                solution.tasks[merged.name] = replaced(placed, mode=own[offset])
                break
