"""Turns a spanning task that holds nothing into the first start and the last end of its parts.

Takes a model with a horizon. Leaves only the spans that use or change something over several parts,
that have a duration, modes or several windows, or that a global or a measure reads.
"""

from __future__ import annotations

from collections.abc import Iterator

from csl.compiler import algebra
from csl.compiler.mentions import tasks_in
from csl.compiler.normal.copying import nodes_of, rewritten
from csl.compiler.normal.order import Order
from csl.compiler.normal.rewriting import Rewriter
from csl.compiler.normal.step import Step
from csl.compiler.normal.times import if_present
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term, Truth
from csl.model.flat import FlatModel, Origin, Rule, Task
from csl.model.measures import Measure
from csl.model.record import replaced
from csl.model.solution import ScheduledTask, Solution

_MOST_PAIRS = 2500  # of precedences, that one between two spans may become


def dissolve_spans(model: FlatModel) -> Step | None:
    spans = [task for task in model.tasks if task.spans is not None]
    if model.horizon is None or not any(map(_is_bare, spans)):
        return None
    kept = _read_whole(model)
    pending = [task for task in spans if task in kept or not _is_bare(task)]
    while pending:
        kept.add(task := pending.pop())
        pending += [x for x in task.spans or () if x.spans is not None and x not in kept]
    gone = dict.fromkeys(task for task in spans if task not in kept)
    if not gone:
        return None
    parts = {task: list(dict.fromkeys(_parts(task, gone))) for task in gone}
    rules = [Rule(x, Origin(task.span)) for task in gone for x in _own_rules(task, parts[task])]
    tasks = [task for task in model.tasks if task not in gone]
    new = replaced(model, tasks=tasks, rules=model.rules + rules)

    def restore(solution: Solution) -> None:
        for task, own in parts.items():
            placed = [x for part in own if (x := solution.tasks[part.name]).present]
            starts, ends = [x.start or 0 for x in placed], [x.end or 0 for x in placed]
            solution.tasks[task.name] = (
                ScheduledTask(True, min(starts), max(ends)) if placed else ScheduledTask(False)
            )

    return Step(rewritten(new, _Spans(parts, Order(model), model.horizon)), restore=restore)


def empty_spans(model: FlatModel) -> Step | None:
    """Moves what a span of one task uses and changes to that task, so that the span is bare."""
    spans = [x for x in model.tasks if x.spans and len(x.spans) == 1 and (x.uses or x.changes)]
    read = _read_whole(model) if spans else set()
    edits, moved = dict[Task, Task](), list[tuple[str, str, set[str]]]()
    for span in spans:
        part, resources = next(iter(span.spans or ())), span.possible_resources()
        own = edits.get(part) or replaced(part)
        if span in read or part.spans is not None or span.may_stop() or part.may_stop():
            continue
        if span.has_working_rules() or part.has_working_rules() or any(x.speed for x in resources):
            continue
        if span.modes or any(x.changeovers or x in own.possible_resources() for x in resources):
            continue
        own.uses, own.changes = own.uses + span.uses, own.changes + span.changes
        edits |= {part: own, span: replaced(span, uses=(), changes=())}
        moved.append((span.name, part.name, {x.name for x in resources}))

    def restore(solution: Solution) -> None:
        for span, part, names in moved:
            _move_uses(solution, part, span, names)

    def translate(solution: Solution) -> None:
        for span, part, names in moved:
            _move_uses(solution, span, part, names)

    return Step(rewritten(model, tasks=edits), {}, restore, translate) if edits else None


def _move_uses(solution: Solution, giver: str, taker: str, names: set[str]) -> None:
    if (old := solution.tasks.get(giver)) and (new := solution.tasks.get(taker)):
        given = {name: amount for name, amount in old.uses.items() if name in names}
        kept = {name: amount for name, amount in old.uses.items() if name not in names}
        solution.tasks[giver] = replaced(old, uses=kept)
        solution.tasks[taker] = replaced(new, uses=new.uses | given)


def _read_whole(model: FlatModel) -> set[Task]:
    """The tasks of which more is read than their times and their presence."""
    readers = (ex.NoOverlap, ex.SameOrder, ex.Held, Measure)
    return set(tasks_in([x for x in nodes_of(model) if isinstance(x, readers)], set()))


def _is_bare(task: Task) -> bool:
    has_lines = task.uses or task.changes or task.duration or task.modes is not None
    return bool(task.spans) and not (
        has_lines or task.quotas or task.may_stop() or len(task.windows) > 1
    )


def _parts(task: Task, gone: dict[Task, None]) -> Iterator[Task]:
    for part in task.spans or ():
        yield from _parts(part, gone) if part in gone else (part,)


def _own_rules(task: Task, parts: list[Task]) -> Iterator[Truth]:
    """What a span's own lines ask of its parts."""
    if not task.optional:
        yield algebra.any_of(map(algebra.presence, parts))
    opens = max([task.release, *(window.start for window in task.windows)])
    closes = [x for x in (task.deadline, *(window.end for window in task.windows)) if x is not None]
    for part in parts:
        if opens > 0:
            yield if_present([part], algebra.compare(ex.TaskValue(part, "start"), ">=", opens))
        if closes:
            yield if_present([part], algebra.compare(ex.TaskValue(part, "end"), "<=", min(closes)))


class _Spans(Rewriter):
    def __init__(self, parts: dict[Task, list[Task]], order: Order, horizon: int) -> None:
        super().__init__()
        self._parts, self._order, self._horizon = parts, order, horizon
        self._extremes: dict[tuple[Task, bool], list[Task]] = {}
        self._times: dict[tuple[Task, bool], Term] = {}

    def rewrite(self, node: Expr) -> Term:
        parts = self._parts
        if type(node) is ex.Precedence and (node.first in parts or node.second in parts):
            return self._precedence(node)
        if type(node) is ex.Presence and node.task in parts:
            return self(algebra.any_of(map(algebra.presence, parts[node.task])))
        if type(node) is not ex.TaskValue or node.task not in parts:
            return self.rebuild(node)
        if node.part == "duration":
            return algebra.minus(self._time(node.task, True), self._time(node.task, False))
        return self._time(node.task, node.part == "end")

    def _outer(self, task: Task, is_end: bool) -> list[Task]:
        """The parts that may give a span its end or its start, or else the task itself."""
        if task not in self._parts:
            return [task]
        if (task, is_end) not in self._extremes:
            own = self._parts[task]
            points = self._order.extremes({(x, is_end): 0 for x in own}, is_end)
            self._extremes[task, is_end] = [x for x in own if (x, is_end) in points]
        return self._extremes[task, is_end]

    def _time(self, task: Task, is_end: bool) -> Term:
        if (task, is_end) not in self._times:
            part, fallback = ("end", 0) if is_end else ("start", self._horizon)
            times = [
                algebra.conditional(algebra.presence(x), ex.TaskValue(x, part), fallback)
                for x in self._outer(task, is_end)
            ]
            self._times[task, is_end] = self((algebra.greatest if is_end else algebra.least)(times))
        return self._times[task, is_end]

    def _precedence(self, node: ex.Precedence) -> Term:
        first, second, from_end = node.first, node.second, node.from_end
        firsts, seconds = self._outer(first, from_end), self._outer(second, False)
        whole = algebra.lag_holds(first, second, from_end, node.least, node.most)
        if (len(firsts) > 1 and not from_end) or len(firsts) * len(seconds) > _MOST_PAIRS:
            return self(whole)
        links: list[Truth] = [
            ex.Precedence(a, b, from_end, node.least, None) for a in firsts for b in seconds
        ]
        if node.most is not None:
            is_near = algebra.compare(algebra.gap_between(first, second, from_end), "<=", node.most)
            links.append(self.truth(if_present((first, second), is_near)))
        return algebra.all_of(links)
