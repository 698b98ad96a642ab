"""Puts a task's duration where it belongs: in its own line, and within its end.

`state_durations` takes any model, and leaves no rule `t.duration == ...` on a task that is always
there and whose line gives a range. `state_ends` takes any model, and leaves no sum of a start and
that task's duration, whether by name or as a table over its modes.
"""

from __future__ import annotations

from csl.compiler import algebra
from csl.compiler.horizon.ranges import Ranges
from csl.compiler.mentions import nodes_in
from csl.compiler.normal.copying import rewritten, split_rules, with_terms
from csl.compiler.normal.rewriting import Rewriter, Substitution, linear_parts
from csl.compiler.normal.step import Step
from csl.compiler.normal.times import fixed_work, point_of
from csl.model import expressions as ex
from csl.model.expressions import Expr, Term, Truth
from csl.model.flat import Duration, FlatModel, Rule, Task
from csl.model.numbers import Number
from csl.model.record import replaced


def state_durations(model: FlatModel) -> Step | None:
    if not any(map(_has_range, model.tasks)):
        return None
    rules, edits = list[Rule](), dict[Task, Task]()
    for rule in split_rules(model):
        found = _duration_in(rule.holds)
        if found is None or found[0] in edits or (old := found[0].duration) is None:
            rules.append(rule)
            continue
        task, work = found
        edits[task] = replaced(task, duration=Duration(work, work, rule.origin.span))
        least, most = Ranges().of(work)
        if type(old.least) is int and least < old.least:
            rules.append(rule._replace(holds=algebra.compare(work, ">=", old.least)))
        if type(old.most) is int and most > old.most:
            rules.append(rule._replace(holds=algebra.compare(work, "<=", old.most)))
    return Step(rewritten(replaced(model, rules=rules), tasks=edits)) if edits else None


def _has_range(task: Task) -> bool:
    own = task.duration
    if own is None or type(own.least) is not int or own.least == own.most:
        return False
    return not (
        task.optional
        or task.spans is not None
        or task.varies
        or own.workload
        or isinstance(own.most, Expr)
    )


def _duration_in(rule: Truth) -> tuple[Task, Term] | None:
    """The task and the term, if a rule equates its duration with a term of variables and modes."""
    if type(rule) is not ex.Comparison or rule.relation != "==":
        return None
    for node, weight in rule.difference.terms.items():
        if type(node) is ex.TaskValue and node.part == "duration" and weight in (1, -1):
            work = algebra.weighted_sum(((rule.difference, -weight), (node, 1)))
            leaves = (x for x in nodes_in([work], set()) if not ex.operands_of(x))
            is_untimed = all(
                isinstance(x, (ex.IntVariable, ex.BoolVariable)) or mode_of(x) is node.task
                for x in leaves
            )
            if is_untimed and _has_range(node.task) and algebra.is_integral(work):
                return node.task, work
    return None


def mode_of(node: Term) -> Task | None:
    """The task, if the node is its mode."""
    return node.task if type(node) is ex.TaskValue and node.part == "mode" else None


def may_hide_end(node: Expr) -> bool:
    """Whether a node is a sum of a time and of something that may be that task's duration."""
    if type(node) is not ex.Sum or len(node.terms) < 2:
        return False
    tasks = {task for term in node.terms if (task := _task_measured(term))}
    return bool(tasks) and any(x[0] in tasks for term in node.terms if (x := point_of(term)))


def state_ends(model: FlatModel) -> Step:
    return Step(with_terms(model, _Ends()))


def _task_measured(term: Expr) -> Task | None:
    if type(term) is ex.TaskValue and term.part == "duration":
        return term.task
    task = mode_of(term.index if type(term) is ex.Lookup else term)
    # A duration outside the modes is the same in all of them, so no term of the mode equals it.
    return task if task and task.duration is None else None


class _Ends(Rewriter):
    def rewrite(self, node: Expr) -> Term:
        new = self.rebuild(node)
        if type(new) is not ex.Sum or not may_hide_end(new):
            return new
        lengths: dict[Task, list[tuple[Term, Number]]] = {}
        for term, weight in new.terms.items():
            if task := _task_measured(term):
                lengths.setdefault(task, []).append((term, weight))
        parts: list[tuple[Term, Number]] = [(new, 1)]
        for term, weight in new.terms.items():
            if (point := point_of(term)) and not point[0].may_stop() and point[0] in lengths:
                task, is_end = point
                length = algebra.weighted_sum(lengths[task])
                if (
                    rest := self._beside_duration(task, length, -weight if is_end else weight)
                ) is not None:
                    other = self(ex.TaskValue(task, "start" if is_end else "end"))
                    parts += [(term, -weight), (other, weight), (length, -1), (rest, 1)]
                    del lengths[task]
        return algebra.weighted_sum(parts)

    def _beside_duration(self, task: Task, length: Term, weight: Number) -> Term | None:
        """What is left of a term that holds so many times a task's duration, if it does."""
        duration = self(ex.TaskValue(task, "duration"))
        assert isinstance(duration, Expr)
        if linear_parts(length)[0].get(duration) == weight:
            return algebra.weighted_sum(((length, 1), (duration, -weight)))
        rests, mode = set[Term](), self(ex.TaskValue(task, "mode"))
        for number, own in enumerate(task.modes or ()):
            work = fixed_work(replaced(task, modes=[own]))
            rest = Substitution({mode: number})(length)
            if work is None or isinstance(rest, Expr):
                return None
            rests.add(rest - weight * work)
        return rests.pop() if len(rests) == 1 else None
