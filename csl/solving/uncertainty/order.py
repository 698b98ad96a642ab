"""A schedule's order, as a network: its choices, its sequences, and who waits for whom."""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise
from math import inf

from csl.compiler import algebra
from csl.compiler.horizon.derivation import quantities_in
from csl.compiler.mentions import conjuncts
from csl.model.expressions import TaskValue
from csl.model.flat import Changeovers, Duration, FlatModel, Resource, Sharing, Task
from csl.model.limits import Deadline
from csl.model.solution import Solution
from csl.solving.uncertainty.chaining import Chaining
from csl.solving.uncertainty.delays import delays_for
from csl.solving.uncertainty.dependent import DependentDurations
from csl.solving.uncertainty.holder import Holder
from csl.solving.uncertainty.hours import Hours
from csl.solving.uncertainty.network import (
    LAST,
    ORIGIN,
    Activity,
    Basis,
    Cause,
    Edge,
    Length,
    Network,
    at_longest,
)
from csl.solving.uncertainty.reading import Reader, Unreadable, timing_of
from csl.solving.uncertainty.supplies import link_stocks
from csl.solving.uncertainty.working_rules import add_working_rules
from csl.verify.placing import place
from csl.verify.sequences import Gap, Group
from csl.verify.tasks import held_by
from csl.verify.violation import Violations
from csl.verify.working_time import work_done


class Order:
    """What a schedule keeps when durations change, as a `network`.

    A `forecast` of durations guides who takes over whose share of a capacity. With none the
    schedule's own times do. The schedule's `links` come first in any case.
    """

    def __init__(
        self,
        model: FlatModel,
        solution: Solution,
        deadline: Deadline,
        forecast: Length | None = at_longest,
    ) -> None:
        self.model, self.network = model, Network()
        self.evaluation = evaluation = place(model, solution, Violations())
        self.held = {
            task: held_by(task, solution.tasks[task.name].uses, evaluation, Violations())
            for task in evaluation.placements
        }
        self.changeovers: list[tuple[Resource, Gap, Activity]] = []
        self._hours, self._holders = Hours(evaluation), list[Holder]()
        self._visits: dict[tuple[Task, int], tuple[int, int]] = {}  # by the task and a start
        self._twins = self._batched()
        stretching = set(filter(self._stretches, evaluation.placements))
        self.reader = Reader(self.network, evaluation, stretching)
        self.dependent = DependentDurations(self.reader, self._twins)
        self._shared: dict[object, Activity] = {}
        for task in deadline.pacing(list(evaluation.placements)):
            self._add_task(task)
        self._add_spans()
        for task in evaluation.placements:
            self._add_limits(task)
        self._add_rules(deadline)
        self._note_frozen_amounts()
        for resource in model.resources:
            if resource.changeovers and (
                resource.changeovers.binds() or resource.changeovers.is_read
            ):
                self._add_changeovers(resource, resource.changeovers)
        link_stocks(model, self.network, evaluation)
        chaining = Chaining(self.network, self._hours, model.resources, solution.links, forecast)
        chaining.link(self._holders, deadline)
        self._hours.attach(self.network, self._holders)
        add_working_rules(model, solution, self.network)

    def is_uncertain(self) -> bool:
        """Whether any of its durations varies."""
        return any(timing_of(task, self.evaluation)[1] for task in self.network.points)

    def _batched(self) -> dict[Task, Task]:
        """The first task of each task's batch. Those with one range take one time between them."""
        firsts: dict[Task, Task] = {}
        for resource in self.model.resources:
            if resource.changeovers and resource.changeovers.sharing == Sharing.BATCHES:
                for group in self.evaluation.groups(resource):
                    tasks = [visit.task for visit in group.visits]
                    first = next((firsts[x] for x in tasks if x in firsts), tasks[0])
                    firsts |= dict.fromkeys(tasks, first)
        return firsts

    def _stretches(self, task: Task) -> bool:
        """Whether its end is a time of its own, and does not follow from its start."""
        if (duration := timing_of(task, self.evaluation)[0]) is None:
            return True
        if duration.most is not None or not self.evaluation.placements[task].duration:
            return False
        is_bound = task.may_stop() or task.has_working_rules()
        return not (is_bound or self._hours.limit(task, self.held[task]))

    def _add_task(self, task: Task) -> None:
        network, at = self.network, self.evaluation.placements[task]
        duration, spread = timing_of(task, self.evaluation)
        resources = frozenset(self.held[task]) if task.pauses else None
        kind = (self._twins.get(task), spread, resources)
        if spread and not task.preemptive and kind[0] and kind in self._shared:
            twin = self._shared[kind]
            network.points[task] = self._visits[task, at.start] = twin.start, twin.end
            self._holders.append(
                Holder(task.name, twin.start, twin.end, self.held[task], task, twin)
            )
            return
        start, end = network.points[task] = (
            network.point(at.start, task, "start"),
            network.point(at.end, task, "end"),
        )
        self._visits[task, at.start] = start, end
        is_dependent = task in self.reader.dependent
        if task in self.reader.stretching:
            least = max(1, int(self.evaluation.value(duration.least))) if duration else 0
            if duration and is_dependent:
                done = network.point(at.start + least)
                network.activities.append(self._dependent_work(task, duration, start, done))
                network.edges.append(Edge(done, end, 0))
            network.edges.append(Edge(start, end, 1 if is_dependent else least))
            self._holders.append(Holder(task.name, start, end, self.held[task], task, None))
            return
        assert duration is not None
        if is_dependent:
            whole = self._dependent_work(task, duration, start, end)
            whole.task = task
        else:
            planned = duration.least if spread and isinstance(duration.least, int) else at.duration
            if not (spread or task.preemptive):
                planned = work_done(task, self.evaluation)
            whole = Activity(task.name, start, end, planned, *(spread or (planned, planned)), task)
        if not task.preemptive:
            self._shared[kind] = whole
        if duration.most is None:
            whole.assumption = Cause(f"{task.name} could last longer", duration.span)
        for activity in self._pieces(task, whole) if task.preemptive else (whole,):
            network.activities.append(activity)
            held = self.held[task] if activity.longest or is_dependent else {}
            self._holders.append(
                Holder(task.name, activity.start, activity.end, held, task, activity)
            )

    def _dependent_work(self, task: Task, duration: Duration, start: int, end: int) -> Activity:
        """An activity with the range of the task's formula, as far as that is known."""
        network, dependent, (least, most, span, _) = self.network, self.dependent, duration
        planned, (cases, are_all) = max(0, dependent.planned(task)), dependent.cases([task])
        lengths = [dependent.length(task, case) for case in cases] or [planned]
        shortest, longest = max(0, min(planned, *lengths)), max(planned, *lengths)
        work = Activity(task.name, start, end, planned, shortest, longest, depends=task)
        text = f"the duration of {task.name} depends on a time or on an uncertain duration"
        work.assumption = Cause(text, span)
        has_two_bounds = most is not None and most is not least
        if not are_all or min(lengths) < 0 or has_two_bounds:
            network.doubts.append(work.assumption)
        own = TaskValue(task, "duration")
        holds = (
            algebra.compare(least, "<=", own) if most is None else algebra.within(least, own, most)
        )
        network.judged.append(Cause(f"the duration of {task.name}", span, holds=holds))
        return work

    def _pieces(self, task: Task, whole: Activity) -> list[Activity]:
        """A preemptive task's pieces. The last takes any overrun, and they shrink from the end."""
        network, spans = self.network, self.evaluation.placements[task].pieces
        cause = Cause(f"{task.name} could be split otherwise", task.span)
        if (whole.is_uncertain or whole.depends) and task.piece:
            network.doubts.append(
                Cause(f"the pieces of {task.name} have a length", task.piece.span)
            )
        stay_apart = bool(task.piece) or any(x.changeovers for x in self.held[task])
        whole.assumption, pieces, done = cause, list[Activity](), 0
        # Pieces count time, so under a speed the work is stretched as it is in the schedule.
        stretch = Fraction(self.evaluation.placements[task].duration, whole.planned or 1)
        stretch = stretch if any(x.workload for x in task.durations()) else Fraction(1)
        for number, (first, last) in enumerate(spans, 1):
            start = network.point(first, task, "piece") if pieces else whole.start
            is_last = number == len(spans)
            end = whole.end if is_last else network.point(last, task, "piece")
            planned, shortest, longest = (
                max(0, int(min(work * stretch - done, inf if is_last else last - first)))
                for work in (whole.planned, whole.shortest, whole.longest)
            )
            if pieces:
                network.edges.append(Edge(pieces[-1].end, start, int(stay_apart)))
            pieces.append(Activity(task.name, start, end, planned, shortest, longest, task, done))
            pieces[-1].depends = whole.depends
            pieces[-1].assumption, done = cause, done + last - first
            self._visits[task, first] = start, end
        sure = [x for x in pieces if x.shortest and not whole.depends] or pieces[:1]
        if sure and sure[-1].end != whole.end:
            network.sure_ends[whole.end] = sure[-1].end
        return pieces or [whole]

    def _add_spans(self) -> None:
        network, points = self.network, self.network.points
        for task, (start, end) in points.items():
            if parts := [points[x] for x in task.spans or () if x in points]:
                network.bound(start, [x for x, _ in parts], is_greatest=False)
                network.bound(end, [x for _, x in parts], is_greatest=True)
        if ends := [end for task, (_, end) in points.items() if task.spans is None]:
            last = max(network.times[end] for end in ends)
            network.makespan = network.point(last, *LAST)
            network.bound(network.makespan, list(dict.fromkeys(ends)), is_greatest=True)
            if self.model.horizon is not None:
                cause = Cause("everything ends by the horizon", self.model.horizon_span, True)
                network.require(Edge(network.makespan, ORIGIN, -self.model.horizon, cause))

    def _add_limits(self, task: Task) -> None:
        (start, end), require = self.network.points[task], self.network.require
        for is_deadline, time, span in task.limits:
            cause = Cause(
                f"the {'deadline' if is_deadline else 'release'} of {task.name}", span, True
            )
            require(
                Edge(end, ORIGIN, -time, cause) if is_deadline else Edge(ORIGIN, start, time, cause)
            )
        if task.windows:
            cause = self._hours.window_cause(task)
            require(Edge(ORIGIN, start, min(x.start for x in task.windows), cause))
            require(Edge(end, ORIGIN, -max(x.end for x in task.windows), cause))

    def _add_rules(self, deadline: Deadline) -> None:
        network, reader = self.network, self.reader
        for rule in deadline.pacing(self.model.rules):
            if not reader.is_timed(rule.holds):
                continue
            cause = Cause(rule.describe(), rule.origin.span, True, rule)
            for part in conjuncts(rule.holds):
                try:
                    edges = [network.require(x._replace(cause=cause)) for x in reader.edges(part)]
                except Unreadable:
                    cause.holds = rule.holds
                    network.unread.append(Cause(cause.text, cause.span, True, rule, part))
                    network.delays += delays_for(reader, part, cause)
                else:
                    is_rounded = any(x.is_rounded and network.is_limit(x) for x in edges)
                    if is_rounded or any(edge.basis is Basis.ASSUMPTION for edge in edges):
                        cause.holds = rule.holds
            network.judged += [cause] if cause.holds is not None else []

    def _note_frozen_amounts(self) -> None:
        durations = {x.span for task in self.model.tasks for x in task.durations()}
        quantities = quantities_in(self.model)
        spans = [y for x, y in quantities if y not in durations and self.reader.is_timed(x)]
        text = "an amount or a family that depends on a time or on an uncertain duration"
        self.network.frozen = [Cause(text, span) for span in dict.fromkeys(spans)]
        self.network.doubts += self.network.frozen

    def _add_changeovers(self, resource: Resource, rules: Changeovers) -> None:
        network = self.network
        cause = Cause(f"the sequence on {resource.name}", resource.span, resource=resource)
        basis = Basis.GROUPING if rules.sharing or rules.is_work else Basis.SETUP
        groups = self.evaluation.groups(resource)
        gaps = {gap.after: gap for gap in self.evaluation.gaps(resource)}
        for before, after in pairwise([None, *groups]):
            assert after is not None
            ends = [end for _, end in self._spans_of(before)] if before else [ORIGIN]
            starts = [start for start, _ in self._spans_of(after)]
            gap = gaps.get(after)
            wait = gap.time if gap else 0
            if gap and gap.start is not None:
                work = self._add_work(resource, rules, gap, gap.start, starts)
                for end in ends:
                    network.require(Edge(end, work.start, 0, cause, basis))
                ends, wait = [work.end], 0
            elif len(ends) > 1 < len(starts):
                network.bound(last := network.point(before.end if before else 0), ends, True)
                ends = [last]
            for end in ends:
                for start in starts:
                    network.require(Edge(end, start, wait, cause, basis))
            if rules.sharing == Sharing.BATCHES:
                self._tie(resource, after)
        for task in resource.users:
            if self.held.get(task, {}).get(resource) and self._may_vanish(task):
                text = f"{task.name} may take no time, and then has no changeover"
                network.doubts.append(Cause(text, resource.span))

    def _may_vanish(self, task: Task) -> bool:
        """Whether it is open if the task takes any time."""
        if task in self.reader.dependent:
            cases, are_all = self.dependent.cases([task])
            return not (are_all and all(self.dependent.length(task, x) > 0 for x in cases))
        if task.spans is None:
            spread = timing_of(task, self.evaluation)[1]
            return spread is not None and spread.shortest == 0
        placed = self.evaluation.placements
        return all(not placed[x].duration or self._may_vanish(x) for x in task.spans if x in placed)

    def _spans_of(self, group: Group) -> list[tuple[int, int]]:
        return list(dict.fromkeys(self._visits[x.task, x.start] for x in group.visits))

    def _add_work(
        self, resource: Resource, rules: Changeovers, gap: Gap, time: int, starts: list[int]
    ) -> Activity:
        assert gap.after is not None
        network, name = self.network, f"the changeover for {gap.after.visits[0].task.name}"
        start, end = network.point(time), network.point(time + gap.time)
        work = Activity(name, start, end, gap.time, gap.time, gap.time)
        network.activities.append(work)
        self.changeovers.append((resource, gap, work))
        name = f"{name} on {resource.name}"
        self._holders.append(Holder(name, start, end, {resource: 1, **rules.helpers}, None, work))
        if rules.is_attached:
            cause = Cause(f"{name} ends as the task starts", resource.span)
            basis = Basis.ASSUMPTION if rules.sharing == Sharing.ONE_FAMILY else Basis.GROUPING
            network.require(Edge(starts[0], end, 0, cause, basis))
        return work

    def _tie(self, resource: Resource, batch: Group) -> None:
        name = batch.visits[0].task.name
        cause = Cause(f"the batch of {name} on {resource.name} keeps together", resource.span)
        spans = self._spans_of(batch)
        for ring in zip(*spans, strict=True) if len(spans) > 1 else ():
            for first, second in pairwise([*ring, ring[0]]):
                self.network.require(Edge(first, second, 0, cause, Basis.GROUPING))
