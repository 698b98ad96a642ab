"""Spells out what is read off a schedule, and the rules on the order of tasks, in simpler terms."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, pairwise

from csl.compiler import algebra
from csl.compiler.algebra import (
    all_of,
    any_of,
    as_hinges,
    compare,
    conditional,
    greatest,
    implies,
    minus,
    presence,
    total,
)
from csl.compiler.formula.tasks import TaskLeaves, holders_in
from csl.compiler.structure.graph import Unsuited
from csl.model import expressions as ex
from csl.model import measures as m
from csl.model.expressions import Expr, Term, Truth
from csl.model.flat import Changeovers, PairTable, Resource, Sharing, Stock, Task


class Readings:
    """Writes terms over the leaves of tasks. It raises `Unsuited` for what it cannot write, and for
    what needs more pairs of tasks than are left of `most_pairs`.
    """

    def __init__(self, tasks: TaskLeaves, most_pairs: int) -> None:
        self._tasks, self._of, self._pairs_left = tasks, tasks.of, most_pairs
        self._visits: dict[Resource, dict[Task, Truth]] = {}
        self._neighbours: dict[tuple[Resource, Task, bool], dict[Task, Truth]] = {}

    def spelt_out(self, node: Expr) -> Term:
        match node:
            case ex.TaskValue():
                part: Term = getattr(self._of[node.task], node.part.replace("duration", "work"))
                return part
            case ex.Presence():
                return self._of[node.task].present
            case ex.Makespan():
                return greatest([0, *(conditional(x.present, x.end, 0) for x in self._of.values())])
            case ex.Held():
                holds = self._tasks.holds(node.task, node.resource)
                if len(holds) == 1 and holds[0][1] == 1:  # as nearly all are
                    return holds[0][0]
                return total(conditional(is_held, amount, 0) for is_held, amount in holds)
            case ex.NoOverlap():
                self._spend(len(node.tasks) ** 2 // 2)
                pairs = combinations(node.tasks, 2)
                return all_of(compare(self._shared(a, b), "<=", 0) for a, b in pairs)
            case m.Together():
                return self._shared(node.task, node.other)
            case m.Pieces():
                return self._works(node.task)
            case m.ChangeoverStart():
                return conditional(presence(node.task), self._of[node.task].start, 0)
            case ex.Curve():
                self._spend(len(node.tariff.times))
                return as_hinges(node)
            case m.Accrued() if type(node) is m.Accrued:
                return self._accrued(node)
            case m.Busy():
                return self._busy(node.resource)
            case m.Neighbour() if not _is_shared(node.resource):
                return self._of_neighbour(node)
            case m.ChangeoverSum() if not _is_shared(node.resource):
                return self._changeover_sum(node)
        raise Unsuited

    def changeover_rules(self, resource: Resource, rules: Changeovers) -> list[Truth]:
        """They keep the setup between any two tasks, which is more than enough."""
        visits = self._visits_to(resource)
        self._spend(len(visits) ** 2 // 2)
        found = []
        for task, visit in visits.items() if rules.initial is not None else ():
            setup = _entry(rules.times, rules.initial, task)
            found.append(implies(visit, compare(self._of[task].start, ">=", setup)))
        is_apart = resource.is_unary() and not rules.sharing
        for a, b in combinations(visits, 2):
            first, second = self._of[a], self._of[b]
            forth, back = _entry(rules.times, a, b), _entry(rules.times, b, a)
            if is_apart and forth == back == 0:
                continue
            ways = [
                compare(total((first.end, forth)), "<=", second.start),
                compare(total((second.end, back)), "<=", first.start),
            ]
            if rules.sharing:
                same = [(a.family, b.family), (first.start, second.start), (first.end, second.end)]
                same = same if rules.sharing == Sharing.BATCHES else same[:1]
                ways.append(all_of(compare(x, "==", y) for x, y in same))
            found.append(implies(all_of((visits[a], visits[b])), any_of(ways)))
        return [implies(rules.condition, rule) for rule in found]

    def refill_rules(self, stock: Stock) -> Iterator[Truth]:
        """As each task starts, what has gone since the last refill is within the stock's room."""
        refills, uses = [], []
        for task, parts in self._of.items():
            for mode, holder in holders_in(task):
                for _, amount, produces in (x for x in holder.changes if x.stock is stock):
                    happens = all_of((self._tasks.applies(task, mode), compare(amount, ">", 0)))
                    if produces:
                        refills.append((parts.end, happens))
                    else:
                        uses.append((parts.start, happens, amount))
        self._spend(len(uses) * (len(uses) + len(refills)))
        for now, is_used, _ in uses:
            before = (conditional(all_of((x, compare(t, "<=", now))), t, -1) for t, x in refills)
            last = greatest([-1, *before])
            gone = total(
                conditional(all_of((x, algebra.within(last, time, now))), amount, 0)
                for time, x, amount in uses
            )
            level = conditional(compare(last, "<", 0), stock.initial, stock.highest or 0)
            yield implies(is_used, compare(minus(level, gone), ">=", stock.lowest))

    def _spend(self, pairs: int) -> None:
        if pairs > self._pairs_left:
            raise Unsuited
        self._pairs_left -= pairs

    def _works(self, task: Task) -> Truth:
        return all_of((presence(task), compare(self._of[task].work, ">", 0)))

    def _shared(self, a: Task, b: Task) -> Term:
        first, second = self._of[a], self._of[b]
        length = minus(
            algebra.least((first.end, second.end)), greatest((first.start, second.start))
        )
        return conditional(all_of((first.present, second.present)), greatest((0, length)), 0)

    def _accrued(self, node: m.Accrued) -> Term:
        parts, tariff = self._of[node.task], node.tariff
        self._spend(len(tariff.times))
        changes = [after - before for before, after in pairwise((0, *tariff.rates, 0))]
        hinges = [
            (greatest((0, minus(time, date))), sign * change)
            for time, sign in ((parts.end, 1), (parts.start, -1))
            for date, change in zip(tariff.times, changes, strict=False)
        ]
        return conditional(parts.present, algebra.weighted_sum(hinges), 0)

    def _busy(self, resource: Resource) -> Term:
        """Each user adds the time by which it outlasts all those that start before it."""
        users = [(visit, self._of[task]) for task, visit in self._visits_to(resource).items()]
        if resource.is_unary() and not _is_shared(resource):
            return total(conditional(visit, own.work, 0) for visit, own in users)
        self._spend(len(users) ** 2)
        parts = []
        for position, (visit, own) in enumerate(users):
            covered = [own.start]
            for n, (is_there, other) in enumerate(users):
                is_earlier = compare(other.start, "<=" if n < position else "<", own.start)
                covered.append(conditional(all_of((is_there, is_earlier)), other.end, 0))
            parts.append(conditional(visit, greatest((0, minus(own.end, greatest(covered)))), 0))
        return total(parts)

    def _visits_to(self, resource: Resource) -> dict[Task, Truth]:
        """Whether each of its users holds some of it for some time."""
        if resource not in self._visits:
            self._visits[resource] = visits = {}
            for task in resource.users:
                holds = self._tasks.holds(task, resource)
                is_held = any_of(all_of((x, compare(amount, ">", 0))) for x, amount in holds)
                visits[task] = all_of((is_held, self._works(task)))
        return self._visits[resource]

    def _beside(self, resource: Resource, task: Task, is_next: bool) -> dict[Task, Truth]:
        """Whether each other user comes just after the task, or just before it."""
        if (key := (resource, task, is_next)) not in self._neighbours:
            visits = self._visits_to(resource)
            self._spend(len(visits))
            far, distances = self._tasks.timings.horizon + 1, {}
            for other in (x for x in visits if x is not task):
                gap = algebra.gap_between(*((task, other) if is_next else (other, task)), False)
                are_on = (visits.get(task, False), visits[other], compare(gap, ">", 0))
                distances[other] = conditional(all_of(are_on), gap, far)
            nearest = algebra.least([far - 1, *distances.values()])
            self._neighbours[key] = {x: compare(own, "<=", nearest) for x, own in distances.items()}
        return self._neighbours[key]

    def _of_neighbour(self, node: m.Neighbour) -> Term:
        parts: list[Term] = [node.missing]
        for other, is_it in self._beside(node.resource, node.task, node.is_next).items():
            is_timed = node.part not in ("family", "number")
            value = ex.TaskValue(other, node.part) if is_timed else getattr(other, node.part)
            parts.append(conditional(is_it, minus(value, node.missing), 0))
        return total(parts)

    def _changeover_sum(self, node: m.ChangeoverSum) -> Term:
        resource, rules = node.resource, node.resource.changeovers
        assert rules is not None
        table, parts = rules.costs if node.of_costs else rules.times, []
        for task, visit in self._visits_to(resource).items():
            # The initial state and the final one count where no neighbour takes their place.
            first, last = _entry(table, rules.initial, task), _entry(table, task, rules.final)
            parts.append(conditional(visit, total((first, last)), 0))
            for other, is_before in self._beside(resource, task, False).items():
                saved = total((first, _entry(table, other, rules.final)))
                parts.append(conditional(is_before, minus(_entry(table, other, task), saved), 0))
        return conditional(rules.condition, total(parts), 0)


def _is_shared(resource: Resource) -> bool:
    return bool(resource.changeovers and resource.changeovers.sharing)


def _entry(table: PairTable, before: Task | int | None, after: Task | int | None) -> Term:
    """Each side is a task, a family, or None for a state that does not matter."""
    if before is None or after is None:
        return 0
    if isinstance(before, Task):
        return _by_family(before, {x: _entry(table, x, after) for x in before.families})
    if isinstance(after, Task):
        return _by_family(after, {x: table(before, x) for x in after.families})
    return table(before, after)


def _by_family(task: Task, options: dict[int, Term]) -> Term:
    family = task.family
    return algebra.lookup(family, options) if isinstance(family, Expr) else options[int(family)]
