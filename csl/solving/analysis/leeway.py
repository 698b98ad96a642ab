"""A schedule as a graph of what pushes what when tasks are put off.

A task moves as a whole, with all its pieces. One that spans others only follows them.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict, deque
from functools import cache, cached_property
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from csl.compiler.horizon.deadlines import stated_deadline
from csl.compiler.mentions import conjuncts
from csl.compiler.working_lags import WorkingLag, working_lag_in
from csl.model import expressions as ex
from csl.model.flat import Changeovers, FlatModel, Resource, Sharing, Stock, Task
from csl.model.numbers import Number
from csl.model.solution import Solution
from csl.solving.analysis.working_hours import working_room
from csl.verify.evaluation import Evaluation
from csl.verify.placing import place
from csl.verify.sequences import Gap
from csl.verify.violation import Violations


class _Moment(NamedTuple):
    """A time that moves with a task's start or end. With no task, it is fixed."""

    time: int
    task: Task | None = None
    is_end: bool = False


_Flow = tuple[_Moment, Number]  # an amount that is set free then, or if negative, taken


class Leeway:
    """`limits` has how far each node can move by itself, and `pushers` the nodes that push it.

    Each pusher comes with the room that it has before it pushes. The nodes are the tasks, the
    changeovers, and in `edges` the start and the end of each task that spans others.
    """

    def __init__(self, model: FlatModel, solution: Solution) -> None:
        self.model, self.solution = model, solution
        self.placed = {t: at for t in model.tasks if (at := solution.tasks[t.name]).present}
        self.starts = {task: at.start or 0 for task, at in self.placed.items()}
        self.ends = {task: at.end or 0 for task, at in self.placed.items()}
        self.makespan = max(self.ends.values(), default=0)
        self.limits = {task: self.makespan - end for task, end in self.ends.items()}
        self.pushers: defaultdict[Task, list[tuple[Task, int]]] = defaultdict(list)
        self.parts = {
            task: [x for x in task.spans if x in self.placed] for task in self.placed if task.spans
        }
        self.edges = {task: (Task("", task.span), Task("", task.span)) for task in self.parts}
        self.limits |= {edge: self.makespan for pair in self.edges.values() for edge in pair}
        self._holders: defaultdict[str, dict[Task, Number]] = defaultdict(dict)
        self._turns: defaultdict[str, list[_Flow]] = defaultdict(list)
        self._named = {resource.name: resource for resource in model.resources}
        for task in self.placed:
            self._add_task(task)
        for rule in model.rules:
            for part in conjuncts(rule.holds):
                self._add_rule(part)
        for resource in model.resources:
            if resource.changeovers and resource.changeovers.binds():
                self._add_changeovers(resource, resource.changeovers)
        for resource in model.resources:
            self._add_resource(resource)
        self._add_stocks()
        for task, room in working_room(model, solution).items():
            self.limits[task] = min(self.limits[task], room)

    @cached_property
    def _evaluation(self) -> Evaluation:
        return place(self.model, self.solution, Violations())

    def _value(self, term: ex.Term) -> Number:
        return self._evaluation.value(term) if isinstance(term, ex.Expr) else term

    def _start(self, task: Task) -> _Moment:
        return _Moment(self.starts[task], task)

    def _end(self, task: Task) -> _Moment:
        return _Moment(self.ends[task], task, True)

    def _keep_order(self, first: _Moment, second: _Moment, gap: int = 0) -> None:
        """The second must stay at least `gap` after the first."""
        if first.task is None:
            return
        room = max(0, second.time - first.time - gap)
        pusher = self._node(first.task, first.is_end, is_pushed=False)
        if second.task is None:
            self.limits[pusher] = min(self.limits[pusher], room)
        else:
            pushed = self._node(second.task, second.is_end, is_pushed=True)
            self.pushers[pushed].append((pusher, room))

    def _node(self, task: Task, is_end: bool, is_pushed: bool) -> Task:
        """A later start of a spanning task pushes all its parts, and all of them push its end.

        Only its last part need move for a later end, and its start moves no more than its first.
        """
        while task in self.parts:
            if is_end != is_pushed:
                return self.edges[task][is_end]
            parts = self.parts[task]
            task = (
                max(parts, key=self.ends.__getitem__)
                if is_end
                else min(parts, key=self.starts.__getitem__)
            )
        return task

    def _add_task(self, task: Task) -> None:
        at = self.placed[task]
        for name, amount in at.uses.items():
            self._holders[name][task] = self._named[name].in_units(amount)
        for resource in (x for use in task.uses for x in use.resources if x.is_calendar):
            self._holders[resource.name][task] = 1
        for name, start, end in at.turns or ():  # a handover stays at the change of shift
            first = self._start(task) if start == at.start else _Moment(start)
            last = self._end(task) if end == at.end else _Moment(end)
            self._turns[name] += [(first, -self._named[name].one), (last, self._named[name].one)]
        if task.windows or task.deadline is not None:
            closes = [x.end for x in task.windows if x.start <= self.starts[task]]
            latest = min(stated_deadline(task) or 0, max(closes, default=self.makespan))
            self._keep_order(self._end(task), _Moment(latest))
        if task.pauses and at.pieces and len(at.pieces) > 1:  # it cannot start in a break
            self._keep_order(self._start(task), _Moment(at.pieces[0][1]), 1)
        for part in self.parts.get(task, ()):
            opening, closing = self.edges[task]
            pushed, pusher = self._node(part, False, True), self._node(part, True, False)
            self.pushers[pushed].append((opening, self.starts[part] - self.starts[task]))
            self.pushers[closing].append((pusher, self.ends[task] - self.ends[part]))
            # Putting off the task itself is putting off each of its parts.
            self.pushers[part].append((task, 0))

    def _add_rule(self, rule: ex.Truth) -> None:
        if type(rule) is ex.Precedence and rule.first in self.placed and rule.second in self.placed:
            first = (self._end if rule.from_end else self._start)(rule.first)
            self._keep_order(first, self._start(rule.second), rule.least)
            if rule.most is not None:
                self._keep_order(self._start(rule.second), first, -rule.most)
        elif type(rule) is ex.NoOverlap:
            tasks = [task for task in rule.tasks if task in self.placed]
            self._hand_over([(_Moment(0), 1), *(x for t in tasks for x in self._holding(t, 1))])
        elif lag := working_lag_in(rule):
            self._add_working_lag(lag)
        elif type(rule) is ex.Comparison:
            self._add_difference(rule)

    def _add_working_lag(self, lag: WorkingLag) -> None:
        if lag.origin.task in self.placed and lag.to.task in self.placed:
            first, second = (
                (self._end if x.part == "end" else self._start)(x.task) for x in lag[:2]
            )
            latest = lag.open_time.first_reaching(
                lag.open_time.accrued(second.time) - lag.least + 1
            )
            self._keep_order(first, second, second.time - min(latest - 1, self.makespan))

    def _add_difference(self, rule: ex.Comparison) -> None:
        sides: dict[Number, _Moment] = {}
        for term, weight in rule.difference.terms.items():
            if not (type(term) is ex.TaskValue and term.part in ("start", "end")):
                return
            if term.task not in self.placed or abs(weight) != 1 or weight in sides:
                return
            sides[weight] = (self._end if term.part == "end" else self._start)(term.task)
        first, second = sides.get(1, _Moment(0)), sides.get(-1, _Moment(0))
        constant = rule.difference.constant
        gap = int(constant // 1 + 1 if rule.relation == "<" else -(-constant // 1))
        self._keep_order(first, second, gap)
        if rule.relation == "==":
            self._keep_order(second, first, -gap)

    def _add_changeovers(self, resource: Resource, rules: Changeovers) -> None:
        for gap in self._evaluation.gaps(resource):
            self._add_changeover(gap, resource, rules)
        for batch in self._evaluation.groups(resource) if rules.sharing == Sharing.BATCHES else ():
            ring = [self._start(visit.task) for visit in batch.visits]
            for first, second in pairwise([*ring, ring[0]]):
                self._keep_order(first, second, second.time - first.time)

    def _add_changeover(self, gap: Gap, resource: Resource, rules: Changeovers) -> None:
        """A changeover stands in as a task, which holds resources if it is work."""
        before, after, _, time, _, start = gap
        if after is None:
            return
        work, first = Task("", resource.span), after.start - time if start is None else start
        self.starts[work], self.ends[work] = first, first + time
        self.limits[work] = self.makespan - first - time
        for visit in before.visits if before else ():
            self._keep_order(_Moment(visit.end, visit.task, True), self._start(work))
        for visit in after.visits:
            self._keep_order(self._end(work), _Moment(visit.start, visit.task))
        if start is not None:
            for held, amount in {resource: 1, **rules.helpers}.items():
                self._holders[held.name][work] = amount
            if rules.is_attached:
                self._keep_order(_Moment(after.start, after.visits[0].task), self._end(work))

    def _holding(self, task: Task, amount: Number) -> list[_Flow]:
        """Only a preemptive task lets others in between its pieces."""
        pieces = self.placed[task].pieces if task.preemptive else None
        flows: list[_Flow] = []
        for start, end in pieces or [(self.starts[task], self.ends[task])]:
            if start < end:
                flows += [(_Moment(start, task), -amount), (_Moment(end, task, True), amount)]
        return flows

    def _add_resource(self, resource: Resource) -> None:
        if not (holders := self._holders[resource.name]) and not self._turns[resource.name]:
            return
        periods = [x for x in resource.periods if x.start < self.makespan]
        levels = [0, *(self._value(x.capacity) for x in periods)]
        changes = zip(periods, pairwise(levels), strict=True)
        flows = [(_Moment(period.start), new - old) for period, (old, new) in changes]
        flows += self._turns[resource.name]

        @cache
        def breaks_below(need: Number) -> list[tuple[int, int]]:
            steps = zip(pairwise(periods), levels[1:], strict=False)
            return [(a.start, b.start) for (a, b), level in steps if level < need]

        for task in sorted(holders, key=self.starts.__getitem__):
            flows += self._holding(task, amount := holders[task])
            if task.pauses:  # it holds nothing while this resource is closed
                breaks = breaks_below(amount if task.pauses_when_short else 1)
                first, last = (bisect_left(breaks, (x[task], 0)) for x in (self.starts, self.ends))
                for closes, opens in breaks[first:last]:
                    flows += [(_Moment(closes), amount), (_Moment(opens), -amount)]
        self._hand_over(flows)

    def _add_stocks(self) -> None:
        flows: defaultdict[Stock, list[_Flow]] = defaultdict(list)
        for task, at in self._evaluation.placements.items() if self.model.stocks else ():
            changes = task.changes + (task.modes[at.mode].changes if task.modes else ())
            for stock, term, produces in changes:
                if amount := self._value(term):
                    flow = (self._end(task), amount) if produces else (self._start(task), -amount)
                    flows[stock].append(flow)
        for stock, own in flows.items():
            initial = self._value(stock.initial)
            own += [(_Moment(time), self._value(amount)) for time, amount, _ in stock.receipts]
            if stock.is_refilled:
                self._keep_all_in_order([moment for moment, _ in own])
                continue
            self._hand_over([(_Moment(0), initial - self._value(stock.lowest)), *own])
            if stock.highest is not None:  # the room in it is taken and set free in turn
                room = self._value(stock.highest) - initial
                self._hand_over([(_Moment(0), room), *((moment, -x) for moment, x in own)])

    def _keep_all_in_order(self, moments: list[_Moment]) -> None:
        """Moments at one time stay together and the others apart, as a refill needs."""
        ordered = sorted(moments, key=attrgetter("time"))
        for first, second in pairwise(ordered):
            self._keep_order(first, second, int(first.time < second.time))
            if first.time == second.time:
                self._keep_order(second, first)

    def _hand_over(self, flows: list[_Flow]) -> None:
        """Whatever takes units gets those that no task has held, or else those set free first.

        It must then stay after the tasks that held them. A fall in capacity takes units too.
        """
        spare: Number = 0
        freed: deque[_Flow] = deque()
        for moment, amount in sorted(flows, key=lambda flow: (flow[0].time, flow[1] < 0)):
            if amount > 0 and moment.task:
                freed.append((moment, amount))
                continue
            needed, spare = max(0, -amount - spare), max(0, spare + amount)
            while needed > 0 and freed:
                earlier, units = freed.popleft()
                self._keep_order(earlier, moment)
                if units > needed:
                    freed.appendleft((earlier, units - needed))
                needed -= units
