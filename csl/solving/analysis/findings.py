"""What a planner asks of a solution: what is due and late, busy, linked or broken."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise

from csl.compiler.grounding.context import shown
from csl.compiler.grounding.titles import RowTitles
from csl.compiler.grounding.values import Member
from csl.compiler.mentions import conjuncts, nodes_in
from csl.compiler.working_lags import working_lag_in
from csl.data.times import to_time
from csl.model import expressions as ex
from csl.model.flat import FlatModel
from csl.model.numbers import Number, reported
from csl.model.solution import BrokenPreference, Solution
from csl.verify.placing import place
from csl.verify.violation import Violations


def broken_in(model: FlatModel, solution: Solution) -> list[BrokenPreference]:
    """The heaviest first."""
    evaluation, broken = place(model, solution, Violations()), []
    title_of = RowTitles(model.clock).of
    for (holds, (span, label, names), values), term in model.preferences:
        if not evaluation.value(holds) and (weight := evaluation.value(term)):
            text = " ".join(span.text.split())
            bindings = dict(zip(names, map(_binding_text, values), strict=True))
            rows = zip(names, values, strict=True)
            titles = {name: title_of(row) for name, row in rows if type(row) is Member}
            titles = {name: title for name, title in titles.items() if title != bindings[name]}
            place_of = (span.source.name, span.line)
            broken.append(
                BrokenPreference(label, text, bindings, reported(weight), *place_of, titles)
            )
    return sorted(broken, key=lambda x: -x.weight)


def _binding_text(value: object) -> str:
    """A row with no key is known by its cells, since its number says little."""
    if type(value) is Member and value.home.is_numbered:
        return f"({', '.join(map(shown, value.cells))})"
    return shown(value)


def dues_of(model: FlatModel, solution: Solution) -> dict[str, Number]:
    """The time by which the model wants each present task to end, or failing that needs it to.

    The language has no due dates, so this reads them off forms such as `max(0, t.end - due)`.
    """
    ends = {name: task.end or 0 for name, task in solution.tasks.items() if task.present}
    needed: dict[str, Number] = {
        x.name: x.deadline for x in model.tasks if x.deadline is not None and x.name in ends
    }
    for part in (part for rule in model.rules for part in conjuncts(rule.holds)):
        if type(part) is ex.Comparison and 1 in part.difference.terms.values():
            _note(needed, part.difference, ends, -(part.relation == "<"))
    wanted: dict[str, Number] = {}
    roots = [x.value for x in model.objectives] + [x.value for x in model.costs]
    roots += [x.rule.holds for x in model.preferences]
    for node in nodes_in(roots, set()):
        if type(node) is ex.Greatest:
            for operand in node.operands:
                _note(wanted, operand, ends)
        elif type(node) is ex.Comparison and (node.relation == "<") != (
            1 in node.difference.terms.values()
        ):
            _note(wanted, node.difference, ends)
    return needed | (wanted or _stated_dues(model, ends))


def _note(dues: dict[str, Number], gap: ex.Term, ends: dict[str, int], offset: int = 0) -> None:
    """`gap` counts if it is the difference between a task's end and a constant."""
    if type(gap) is ex.Sum and len(gap.terms) == 1:
        [(term, sign)] = gap.terms.items()
        names = [name for name in _ending(term) if name in ends]
        if names and abs(sign) == 1 and (due := offset - sign * gap.constant) > 0:
            last = max(names, key=ends.__getitem__)
            dues[last] = min(due, dues.get(last, due))


def _ending(term: ex.Term) -> list[str]:
    """The tasks of whose ends the term is the latest."""
    if type(term) is ex.Lookup and type(term.index) is ex.Presence:
        return _ending(term.options.get(1, 0))
    if type(term) is ex.Greatest:
        return [name for operand in term.operands for name in _ending(operand)]
    return [term.task.name] if type(term) is ex.TaskValue and term.part == "end" else []


def _stated_dues(model: FlatModel, ends: dict[str, int]) -> dict[str, Number]:
    """From a column that the objective does not read. It goes to the last task of each job."""
    column, lasts = model.glossary.due_column, dict[object, tuple[str, Number]]()
    for name, cells in model.glossary.columns().items() if column else ():
        due = cells.get(column or "")
        if isinstance(due, datetime) and model.clock:
            due = to_time(model.clock.zoned(due), model.clock)
        job = (name.partition("[")[2].rstrip("]").partition(",")[0], due)
        if (
            isinstance(due, Number)
            and name in ends
            and (job not in lasts or ends[name] > ends[lasts[job][0]])
        ):
            lasts[job] = (name, due)
    return dict(lasts.values())


def utilisation_of(model: FlatModel, solution: Solution) -> dict[str, float]:
    """The share of its capacity, up to the makespan, that each resource spends on work or setups.

    It leaves out a resource whose capacity is a decision.
    """
    used: defaultdict[str, Number] = defaultdict(int)
    resources = {resource.name: resource for resource in model.declared_resources()}
    for task in solution.tasks.values():
        length = (
            sum(b - a for a, b in task.pieces)
            if task.pieces
            else (task.end or 0) - (task.start or 0)
        )
        for name, amount in task.uses.items():
            used[name] += resources[name].in_units(amount) * length
        for name, first, last in task.turns or ():
            used[name] += resources[name].one * (last - first)
    for x in solution.changeovers:
        rules = resources[x.resource].changeovers
        for held, amount in {resources[x.resource]: 1, **(rules.helpers if rules else {})}.items():
            used[held.name] += amount * x.time * (x.before is not None)
    end, shares = max((task.end or 0 for task in solution.tasks.values()), default=0), {}
    for name, resource in resources.items():
        steps = [(x.start, x.capacity) for x in resource.periods if x.start < end]
        known = [(start, capacity) for start, capacity in steps if isinstance(capacity, int)]
        offered = sum((b - a) * capacity for (a, capacity), (b, _) in pairwise([*known, (end, 0)]))
        if offered and len(known) == len(steps):
            shares[name] = min(1, float(used[name] / offered))
    return shares


def links_of(model: FlatModel) -> Iterator[tuple[str, str]]:
    """The pairs of tasks that a rule puts in order."""
    for part in (part for rule in model.rules for part in conjuncts(rule.holds)):
        if type(part) is ex.Precedence:
            yield part.first.name, part.second.name
        elif lag := working_lag_in(part):
            yield from [(lag.origin.task.name, lag.to.task.name)] * (lag.least > 0)
        elif type(part) is ex.Comparison and len(terms := part.difference.terms) == 2:
            times = {sign: x for x, sign in terms.items() if type(x) is ex.TaskValue}
            if times.keys() == {1, -1} and {x.part for x in times.values()} <= {"start", "end"}:
                first, second = times[1], times[-1]
                if (part.relation, first.part, second.part) == ("==", "start", "end"):
                    first, second = second, first
                yield first.task.name, second.task.name
