"""Describes tasks and resources in the structure's terms."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from csl.compiler import algebra
from csl.compiler.lowering.lower import Lowered
from csl.compiler.lowering.timing import LoweredUse, Timing, Timings
from csl.compiler.structure.graph import Graph, Unsuited
from csl.compiler.structure.working_rules import WorkingRules
from csl.model.expressions import TaskValue, Term, Truth
from csl.model.flat import Change, Mode, Resource, Task, Use
from csl.model.program import FALSE, View
from csl.model.record import named_tuple
from csl.model.structure import Activity, Capacity, Demand, Flow, Split, TaskMode

_ONLY_MODE = [Mode("")]


class Activities:
    """Its `rules` say what the activities that it has described leave out."""

    def __init__(
        self,
        graph: Graph,
        resources: dict[Resource, int],
        lowered: Lowered,
        timings: Timings,
        working: WorkingRules,
    ) -> None:
        self._working = working
        self._quantity, self._resources, self._tables = graph.quantity, resources, lowered.tables
        self._reads_times = graph.reads_times
        self.rules: list[Truth] = []
        self._timings, self._horizon = timings, max(0, timings.horizon)
        self._stocks = {stock: number for number, stock in enumerate(timings.model.stocks)}
        self._plain_flows: dict[Change, Flow] = {}  # which many modes share
        self._floors = old.floors if (old := timings.model.old_schedule) else {}
        self._changeovers: defaultdict[Task, list[tuple[int, View]]] = defaultdict(list)
        for interval, task, piece, held in lowered.decoder.works:
            self._changeovers[task] += [(resources[x], interval.start) for x in held if not piece]

    def activity(self, task: Task) -> Activity:
        timing, quantity = self._timings.of[task], self._quantity
        modes: list[TaskMode] = []
        if timing.present != FALSE:
            holds, refills = iter(timing.uses), iter(timing.refills)
            demands, flows = self._demands(task.uses, holds), self._flows(task.changes, refills)
            chosen = timing.modes or [timing.present]
            is_constant = task.duration and {*map(type, task.duration[:2])} == {int}
            for mode, literal in zip(task.modes or _ONLY_MODE, chosen, strict=True):
                if not (modes and is_constant):  # then all modes have the lengths of the first
                    least, most = self._known_lengths(task, mode, len(modes))
                    longest = self._horizon if most is None else min(quantity(most), self._horizon)
                    lengths = (quantity(least), longest)
                own_demands = demands + self._demands(mode.uses, holds) if mode.uses else demands
                own_flows = flows + self._flows(mode.changes, refills) if mode.changes else flows
                modes.append(named_tuple(TaskMode, (literal, *lengths, own_demands, own_flows)))
        activity = Activity(timing.start, timing.end, timing.work, timing.present, modes)
        activity.pauses, activity.is_derived = task.pauses, task.spans is not None
        activity.family = quantity(task.family)
        if task.preemptive:
            activity.split = self._split(task, timing)
        if len(task.windows) > 1:
            activity.windows = sorted(window[:2] for window in task.windows)
        if task in self._changeovers:
            activity.changeovers = self._changeovers[task]
            activity.changeover_floor = self._floors.get(task, 0)
        if self._timings.model.may_have_working_rules and modes and task.has_working_rules():
            if task.spans is not None:
                raise Unsuited
            activity.working = self._working.of_task(task)
        return activity

    def _known_lengths(self, task: Task, mode: Mode, position: int) -> tuple[Term, Term | None]:
        """The limits on a duration. One that depends on a time is left open, and made a rule."""
        least, most, *_ = task.duration or mode.duration or (0, None)
        if type(least) is int is type(most):
            return least, most
        applies = algebra.in_mode(task, position) if task.modes else algebra.presence(task)
        length = TaskValue(task, "duration")
        if self._reads_times(least):
            self.rules.append(algebra.implies(applies, algebra.compare(length, ">=", least)))
            least = 0
        if most is not None and self._reads_times(most):
            self.rules.append(algebra.implies(applies, algebra.compare(length, "<=", most)))
            most = None
        return least, most

    def _split(self, task: Task, timing: Timing) -> Split:
        longest = max(1, self._timings.builder.most(timing.work))
        least, most = (task.piece.least, task.piece.most or longest) if task.piece else (1, longest)
        # A task takes one place in the order of a resource, so there it is kept in one piece.
        if most < longest and any(x in self._tables for x in task.possible_resources()):
            raise Unsuited
        pieces = [(piece.start, piece.end) for piece in timing.pieces]
        return Split(least, most, task in self._timings.pieces.in_units, pieces)

    def _demands(self, uses: tuple[Use, ...], holds: Iterator[LoweredUse]) -> list[Demand]:
        """`holds` gives the lowering's literals, in the order of the lines."""
        numbers, demands = self._resources, []
        for resources, amount, _, number, takes_turns in uses:
            picks = next(holds)[2]
            if takes_turns:
                continue
            if len(picks) == 1:
                options = [(numbers[resources[0]], picks[0])]
            else:
                options = list(zip(map(numbers.__getitem__, resources), picks, strict=True))
            if number is None:
                demands.append(named_tuple(Demand, (self._quantity(amount), options, 0)))
                continue
            for turn in range(1, int(min(len(options), self._timings.ranges.of(number)[1])) + 1):
                is_needed = algebra.compare(number, ">=", turn)
                demands.append(
                    Demand(self._quantity(algebra.times(amount, is_needed)), options, turn)
                )
        return demands

    def _flows(self, changes: tuple[Change, ...], refills: Iterator[View]) -> list[Flow]:
        flows = []
        for change in changes:
            if (flow := self._plain_flows.get(change)) is None:
                stock, amount, produces = change
                flow = Flow(self._stocks[stock], self._quantity(amount), produces)
                if produces and stock.is_refilled:
                    flow = flow._replace(refill=next(refills))
                else:
                    self._plain_flows[change] = flow
            flows.append(flow)
        return flows

    def capacity(self, resource: Resource) -> Capacity:
        rules = resource.changeovers if resource in self._tables else None
        if resource.parts is not None or (rules and rules.condition is not True):
            raise Unsuited
        periods = [(x.start, self._quantity(x.capacity)) for x in resource.periods]
        speeds = [(start, float(x)) for start, x in resource.speed.pace] if resource.speed else []
        plain = Capacity(periods, speeds=speeds, quotas=self._working.quotas(resource.quotas))
        if rules is None:
            return plain
        is_work = resource.has_changeover_work()
        helpers = [(self._resources[x], n) for x, n in rules.helpers.items() if is_work]
        settings = (self._tables[resource], rules.sharing, is_work, rules.is_attached, helpers)
        return Capacity(periods, *settings, False, plain.speeds, plain.quotas)
