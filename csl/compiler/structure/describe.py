"""Builds the structure of a lowered model, for one of its objectives."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from csl.compiler import algebra
from csl.compiler.lowering.lower import Lowered
from csl.compiler.lowering.machines import Busy, Machines
from csl.compiler.lowering.timing import Timings
from csl.compiler.mentions import conjuncts
from csl.compiler.structure.activities import Activities
from csl.compiler.structure.bundles import can_stay_together, find_bundles
from csl.compiler.structure.graph import Graph, Unsuited
from csl.compiler.structure.objective import ObjectiveSplitter
from csl.compiler.structure.points import Points, differences_in, is_held_open, times_among
from csl.compiler.structure.working_rules import WorkingRules, receipts_in
from csl.compiler.working_lags import WorkingLag, working_lag_in
from csl.model import expressions as ex
from csl.model.expressions import Expr, Truth
from csl.model.flat import Objective, Resource, Stock, Task
from csl.model.limits import Deadline
from csl.model.numbers import Number
from csl.model.program import TRUE, shifted
from csl.model.structure import (
    Activity,
    Arc,
    Capacity,
    Demand,
    Room,
    Structure,
    TaskMode,
    Unknown,
    WorkingArc,
)

Subject = Task | Resource | Stock | Objective | Truth | None
S = TypeVar("S", bound=Subject)


def structure_of(
    lowered: Lowered, settled: Sequence[Number], deadline: Deadline
) -> Structure | None:
    """`settled` has the values of the objectives that come before the one to optimise.

    None if the model schedules nothing, or if an amount or a capacity depends on a time.
    """
    timings, machines = lowered.timings, lowered.machines
    if timings is None or machines is None or not (timings.of or machines.cliques):
        return None
    try:
        return Describer(lowered, timings, machines, settled, deadline).describe()
    except (Unsuited, RecursionError, OverflowError):
        return None


class Describer:
    """`subject` is what it is describing, which is to blame if it fails.

    `priced` are the rules that it has described only by how far off they are.
    """

    def __init__(
        self,
        lowered: Lowered,
        timings: Timings,
        machines: Machines,
        settled: Sequence[Number],
        deadline: Deadline,
    ) -> None:
        self.lowered, self.timings, self.machines = lowered, timings, machines
        self.model = model = timings.model
        self.level, self.deadline = len(settled), deadline
        self.rules = [part for rule in model.rules for part in conjuncts(rule.holds)]
        self.rules += [
            algebra.compare(goal.value, ">=" if goal.maximize else "<=", value)
            for goal, value in zip(model.objectives, settled, strict=False)
        ]
        self.views = lowered.decoder.variables
        self.sizes = dict(busy for clique in machines.cliques for busy in clique)
        on_machines = [
            x
            for x, view in self.views.items()
            if type(x) is ex.IntVariable and view[0] in self.sizes
        ]
        differences = [x for rule in self.rules for x in differences_in(rule)] if self.views else []
        is_time = times_among(differences, on_machines)
        self.times = [x for x in self.views if type(x) is ex.IntVariable and x in is_time]
        self.unknowns = [x for x in self.views if x not in is_time]
        self.points = Points(model.tasks, self.times)
        self.resources = {x: n for n, x in enumerate(model.resources)}
        numbers: dict[Expr, int] = {x: n for n, x in enumerate(self.unknowns)}
        self.graph = Graph(self.points, numbers, self.resources, timings.ranges, deadline)
        self.structure = Structure(nodes=self.graph.nodes, tariffs=self.graph.tariffs)
        self.subject: Subject = None
        self.priced: list[Truth] = []

    def describe(self) -> Structure:
        self._describe_declarations()
        self._describe_spans()
        rules = [x for x in self.deadline.pacing(self.rules) if not self._absorb(x)]
        self.priced = self._without_bundles(self._without_machines(rules))
        for rule in self._each(self.priced):
            self.structure.rules.append(self.graph.violation(rule))
        if self.level < len(self.lowered.levels):
            _, unit, offset = self.lowered.levels[self.level]
            splitter = ObjectiveSplitter(self.structure, self.points, self.graph)
            self.subject = objective = self.model.objectives[self.level]
            splitter.split(objective.value, 1 / unit, -offset / unit)
        return self.structure

    def _each(self, subjects: Sequence[S]) -> Iterator[S]:
        for subject in self.deadline.pacing(subjects):
            self.subject = subject
            yield subject
        self.subject = None

    def _describe_declarations(self) -> None:
        model, structure, untimed = self.model, self.structure, self.graph.untimed
        working = WorkingRules(structure, self.graph, self.resources, self.timings)
        describer = Activities(self.graph, self.resources, self.lowered, self.timings, working)
        structure.resources = list(map(describer.capacity, self._each(model.resources)))
        structure.activities = list(map(describer.activity, self._each(model.tasks)))
        structure.rules += map(self.graph.violation, describer.rules)
        for start in map(self.views.__getitem__, self.times):
            size = self.sizes.get(start[0], 0)
            modes = [TaskMode(TRUE, size, size)]
            structure.activities.append(
                Activity(start, shifted(start, size), (0, size), TRUE, modes)
            )
        structure.activities += receipts_in(self.timings, self.graph)
        for x in self._each(model.stocks):
            above = None if x.highest is None else untimed(algebra.minus(x.highest, x.initial))
            below = untimed(algebra.minus(x.initial, x.lowest))
            structure.stocks.append(Room(below, above, x.is_refilled))
        for variable in self.unknowns:
            has_gaps = type(variable) is ex.IntVariable and not isinstance(variable.domain, range)
            values = variable.domain if type(variable) is ex.IntVariable and has_gaps else ()
            structure.variables.append(Unknown(self.views[variable], values))

    def _describe_spans(self) -> None:
        """A spanning task starts before its parts, and may be held open until they have ended."""
        numbers = self.points.numbers
        for task in self.model.tasks:
            if task.spans is None:
                continue
            own = 2 * numbers[task]
            for part in (2 * numbers[x] for x in task.spans):
                self.structure.arcs.append(Arc(own, part, 0))
                if is_held_open(task):
                    self.structure.arcs.append(Arc(part + 1, own + 1, 0))
            has_part = algebra.any_of(map(algebra.presence, task.spans))
            self.rules.append(algebra.equivalent(algebra.presence(task), has_part))

    def _absorb(self, rule: Truth) -> bool:
        """Returns whether arcs, resources or bounds now say all that the rule does."""
        if type(rule) is ex.Precedence:
            first, second, from_end = rule.first, rule.second, rule.from_end
            is_said = self._link((first, from_end), (second, False), rule.least)
            if rule.most is not None:
                is_said &= self._link((second, False), (first, from_end), -rule.most)
            return is_said
        if type(rule) is ex.NoOverlap:
            self._add_machine(self.points.numbers[task] for task in rule.tasks)
            return True
        if working_lag := working_lag_in(rule):
            return self._link_by_open_time(working_lag)
        if type(rule) is ex.Junction and self.model.tasks:
            from csl.compiler.normal.times import stated_lag

            return (lag := stated_lag(rule)) is not None and self._link(*lag)
        if differences := differences_in(rule):
            ends = [(_anchor(x), _anchor(y), lag) for x, y, lag in differences]
            return all([self._link(*link) for link in ends])  # noqa: C419
        if type(rule) is ex.Comparison and len(rule.difference.terms) == 1:
            [term] = rule.difference.terms
            if type(term) is ex.TaskValue:
                return term.part != "mode" and term.task.spans is None and not term.task.optional
            return term in self.views
        return rule is True

    def _link(
        self, origin: tuple[Task | Expr, bool], to: tuple[Task | Expr, bool], lag: int
    ) -> bool:
        """Each side is an activity, and whether its end is meant."""
        numbers, (first, from_end), (second, to_end) = self.points.numbers, origin, to
        if first not in numbers or second not in numbers:
            return False
        # A span may be held open for longer than it lasts, so only its parts can push or be pushed.
        if type(second) is Task and second.spans is not None and to_end:
            return False
        if type(first) is Task and first.spans is not None:
            return from_end and all([self._link((x, True), to, lag) for x in first.spans])  # noqa: C419
        self.structure.arcs.append(
            Arc(2 * numbers[first] + from_end, 2 * numbers[second] + to_end, lag)
        )
        return True

    def _link_by_open_time(self, lag: WorkingLag) -> bool:
        origin, to = self.points.of(lag.origin), self.points.of(lag.to)
        if origin is None or to is None or lag.origin.task is lag.to.task:
            return False
        # The arc that follows from it tells the searches which of the two tasks leads.
        horizon = max(0, self.timings.horizon)
        closed = horizon - lag.open_time.accrued(horizon)
        self.structure.arcs.append(Arc(origin, to, lag.least - closed * (lag.least <= 0)))
        tariff = self.graph.tariff(lag.open_time, horizon)
        self.structure.working_arcs.append(WorkingArc(origin, to, lag.least, tariff))
        return True

    def _add_machine(self, users: Iterable[int], orders_instants: bool = False) -> None:
        structure = self.structure
        demand = Demand(1, [(len(structure.resources), TRUE)])
        structure.resources.append(Capacity([(0, 1)], orders_instants=orders_instants))
        for activity in map(structure.activities.__getitem__, users):
            activity.modes = [x._replace(demands=[*x.demands, demand]) for x in activity.modes]

    def _without_machines(self, rules: list[Truth]) -> list[Truth]:
        """Makes a resource of each machine that the rules spell out pair by pair."""
        if not self.machines.cliques:
            return rules
        activities: dict[Busy, int] = {
            (x.start[0], x.end[1]): number
            for number, x in enumerate(self.structure.activities)
            if x.start == (x.end[0], 0) and x.present == TRUE and not x.is_derived
        }
        machines_of: dict[Busy, set[int]] = {}
        for number, clique in enumerate(self.machines.cliques):
            if all(busy in activities for busy in clique):
                self._add_machine(map(activities.__getitem__, clique))
                for busy in clique:
                    machines_of.setdefault(busy, set()).add(number)

        def is_kept(rule: Truth) -> bool:
            pair = self.machines.pairs.get(rule)
            return bool(pair and machines_of.get(pair[0], set()) & machines_of.get(pair[1], set()))

        return [rule for rule in rules if not is_kept(rule)]

    def _without_bundles(self, rules: list[Truth]) -> list[Truth]:
        groups, others = find_bundles(rules)
        bundles = [[self.points.numbers[task] for task in group] for group in groups]
        if not bundles or not can_stay_together(bundles, self.structure.arcs):
            return rules
        self.structure.bundles = bundles
        for stage in zip(*bundles, strict=True):
            if not set.intersection(*map(self._machines_held, stage)):
                self._add_machine(stage, orders_instants=True)
        return others

    def _machines_held(self, number: int) -> set[int]:
        """The resources of capacity 1 that the activity surely holds for some time."""
        resources = self.structure.resources
        held = [
            {
                options[0][0]
                for amount, options, _ in mode.demands
                if mode.least > 0 and amount == len(options) == 1
                if all(capacity in (0, 1) for _, capacity in resources[options[0][0]].periods)
            }
            for mode in self.structure.activities[number].modes
        ]
        return set.intersection(*held) if held else set()


def _anchor(time: Expr) -> tuple[Task | Expr, bool]:
    return (time.task, time.part == "end") if type(time) is ex.TaskValue else (time, False)
