"""Ties the variable of each measure that an expression has read to the schedule."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, product

from csl.compiler.lowering import arithmetic
from csl.compiler.lowering.changeover_work import Work
from csl.compiler.lowering.pacing import Pacing
from csl.compiler.lowering.pieces import count_pieces
from csl.compiler.lowering.sequences import Sequences
from csl.model import measures as m
from csl.model.flat import Resource, Sharing, Task
from csl.model.program import (
    FALSE,
    TRUE,
    Accrual,
    Interval,
    Lit,
    Relay,
    Succession,
    View,
    negated,
    view_of,
)
from csl.model.tariff import ENDLESS, Tariff

_ONE_FAMILY = [[0, 0], [0, 0]]


class Measures:
    def __init__(self, sequences: Sequences, works: list[Work]) -> None:
        self.sequences, self.builder, self.timings = sequences, sequences.builder, sequences.timings
        self.expressions, self.pauses = sequences.tasks.expressions, sequences.tasks.pauses
        self._works: defaultdict[Task, list[Work]] = defaultdict(list)
        for work in works:
            self._works[work.task].append(work)
        self._spans: dict[Task, list[Interval]] = {}
        self._relays: dict[tuple[Resource, bool, str], list[tuple[int, View]]] = {}
        self._positions: dict[Resource, defaultdict[Task, list[int]]] = {}
        self._masked: dict[tuple[int, int], Tariff] = {}

    def post(self) -> None:
        """Also ties each task's time to its work, since speeds accrue as tariffs do."""
        model = self.timings.model
        pacing = Pacing(self.expressions, self._new_accrued)
        for task in model.tasks if model.may_have_working_rules else ():
            if any(duration.workload for duration in task.durations()):
                pacing.post(task)
        pending = self.expressions.undefined
        while pending:
            node, target, self.builder.span = pending.popleft()
            match node:
                case m.ChangeoverSum():
                    output = "total_cost" if node.of_costs else "total_time"
                    self.sequences.add_outputs(node.resource, **{output: target})
                case m.Busy():
                    self._busy(node.resource, target)
                case m.Neighbour():
                    self._neighbour(node, target)
                case m.Accrued() if type(node) is m.Accrued:
                    self._accrued(node.task, node.tariff, target)
                case _:
                    self.builder.linear([*self._parts_of(node), (target, -1)], 0, 0)

    def _parts_of(self, node: m.Measure) -> list[tuple[View, int]]:
        """Views whose sum is the measure."""
        builder = self.builder
        if isinstance(node, m.Pieces):
            return [(view_of(x), 1) for x in count_pieces(builder, self._spans_of(node.task))]
        if isinstance(node, m.Turns):
            tariff = self.expressions.curves.finite(node.tariff)
            turns = self._turns(node.task, node.resource)
            if node.tariff.times == (0, ENDLESS):
                return [(self._if(x.present, x.size), tariff.rates[0]) for x in turns]
            return [(self._accrued_in(x, tariff), 1) for x in turns if tariff.rates]
        if isinstance(node, m.WorkDone):
            timing = self.timings.of[node.task]
            return [(self._if(timing.present, timing.workload or timing.work), 1)]
        if isinstance(node, m.ChangingOver):
            works = (x for own in self._works.values() for x in own if node.resource in x.resources)
            return [(view_of(self._covers(x, node)), 1) for x in works]
        if isinstance(node, m.Together):
            pairs = product(self._spans_of(node.task), self._spans_of(node.other))
            return [(self._shared(a, b), 1) for a, b in pairs]
        assert isinstance(node, m.ChangeoverStart)
        timing = self.timings.of[node.task]
        starts = [timing.start, *(x.interval.start for x in self._works[node.task] if not x.piece)]
        first = negated(arithmetic.maximum(builder, [[(x, -1)] for x in starts], True))
        return [(self._if(timing.present, first), 1)]

    def _turns(self, task: Task, resource: Resource) -> list[Interval]:
        lines = [use.resources for use, _ in task.turn_lines()]
        return [
            span._replace(present=own[resources.index(resource)])
            for span, picks in self.timings.of[task].stints
            for resources, own in zip(lines, picks, strict=True)
            if resource in resources
        ]

    def _covers(self, work: Work, node: m.ChangingOver) -> Lit:
        builder, (start, _, end, present) = self.builder, work.interval
        is_within = (builder.at_most(start, node.time), builder.at_least(end, node.time + 1))
        return builder.all_of((present, work.resources[node.resource], *is_within))

    def _new_accrued(self, task: Task, tariff: Tariff) -> View:
        total = self.builder.integer(
            0, tariff.extremes[1] * self.builder.most(self.timings.of[task].work)
        )
        self._accrued(task, tariff, total)
        return total

    def _if(self, condition: Lit, view: View) -> View:
        return self.builder.select([(condition, view), (-condition, (0, 0))])

    def _shared(self, a: Interval, b: Interval) -> View:
        builder = self.builder
        if any(builder.most(x.end) <= builder.least(y.start) for x, y in ((a, b), (b, a))):
            return (0, 0)
        end = arithmetic.maximum(builder, [[(a.end, -1)], [(b.end, -1)]], True)
        start = arithmetic.maximum(builder, [[(a.start, 1)], [(b.start, 1)]], True)
        length = arithmetic.maximum(builder, [[(end, -1), (start, -1)], []], True)
        return self._if(builder.all_of((a.present, b.present)), length)

    def _spans_of(self, task: Task) -> list[Interval]:
        """Ascending intervals that cover just its work. One that pauses has one for each shift."""
        if not self.pauses.is_paused(task):
            return self.timings.busy_intervals(task)
        if task not in self._spans:
            breaks = self.pauses.stops(task)
            stops = {start: is_stop for start, _, is_stop in breaks}
            edges = [x for start, end, _ in breaks for x in (start, end)]
            cuts = sorted({0, *edges, max(0, self.timings.horizon)})
            spans = [self._within(task, a, b, -stops.get(a, FALSE)) for a, b in pairwise(cuts)]
            self._spans[task] = [x for x in spans if x.present != FALSE]
        return self._spans[task]

    def _within(self, task: Task, first: int, last: int, is_open: Lit) -> Interval:
        builder, timing = self.builder, self.timings.of[task]
        if is_open == FALSE:
            return Interval((0, first), (0, 0), (0, first), FALSE)

        def clamped(time: View) -> View:
            low = arithmetic.maximum(builder, [[(time, 1)], [((0, first), 1)]], True)
            return negated(arithmetic.maximum(builder, [[(low, -1)], [((0, last), -1)]], True))

        start, end, size = (
            clamped(timing.start),
            clamped(timing.end),
            builder.integer(0, last - first),
        )
        builder.linear([(start, 1), (size, 1), (end, -1)], 0, 0)
        present = builder.all_of((timing.present, is_open, builder.at_least(size, 1)))
        return Interval(start, size, end, present)

    def _accrued(self, task: Task, tariff: Tariff, target: View) -> None:
        builder, timing = self.builder, self.timings.of[task]
        ways = [(timing.present, tariff)]
        if (combinations := self.pauses.combinations(task)) is not None:
            ways = [(applies, self._outside(tariff, breaks)) for applies, breaks in combinations]
        elif self.pauses.is_paused(task):
            return self.pauses.add_total(task, tariff, target)
        elif task.preemptive:
            parts = [(self._accrued_in(x, tariff), 1) for x in self._spans_of(task)]
            return builder.linear([*parts, (target, -1)], 0, 0)
        conditions = defaultdict(list)
        for applies, rates in ways:
            conditions[id(rates)].append(applies)
        for rates in {id(rates): rates for _, rates in ways}.values():
            if (when := builder.any_of(conditions[id(rates)])) != FALSE:
                builder.add(Accrual(timing.start, timing.end, target, rates, when, builder.span))
        return builder.equate(target, (0, 0), -builder.any_of(applies for applies, _ in ways))

    def _accrued_in(self, span: Interval, tariff: Tariff) -> View:
        builder = self.builder
        corners = [0, *(builder.most(span.size) * rate for rate in tariff.extremes)]
        total = builder.integer(min(corners), max(corners))
        builder.add(Accrual(span.start, span.end, total, tariff, span.present, builder.span))
        builder.equate(total, (0, 0), -span.present)
        return total

    def _outside(self, tariff: Tariff, breaks: Sequence[tuple[int, int]]) -> Tariff:
        if (key := (id(tariff), id(breaks))) not in self._masked:
            self._masked[key] = tariff.outside(breaks)
        return self._masked[key]

    def _busy(self, resource: Resource, target: View) -> None:
        builder, rules = self.builder, resource.changeovers
        is_whole = not any(map(self.pauses.is_paused, resource.users))
        if rules and rules.sharing and rules.condition is True and is_whole:
            return self.sequences.add_outputs(resource, busy=target)
        held, turns = defaultdict(list), []
        for hold in self.sequences.tasks.holds[resource]:
            if hold.is_turn:
                turns.append(hold.interval)
            elif hold.task:
                held[hold.task].append(self.sequences.tasks.busy(hold).present)
        spans = [
            x._replace(present=builder.all_of((x.present, builder.any_of(literals))))
            for task, literals in held.items()
            for x in self._spans_of(task)
        ]
        spans += turns
        tables = (_ONE_FAMILY, _ONE_FAMILY)
        union = Succession(spans, [1] * len(spans), Sharing.ONE_FAMILY, *tables, builder.span)
        return builder.add(union._replace(busy=target))

    def _neighbour(self, node: m.Neighbour, target: View) -> None:
        resource, visits = node.resource, self.sequences.visits(node.resource)
        if (key := (resource, node.is_next, node.part)) not in self._relays:
            self._relays[key] = []
            sources = [self._source(visit.task, visit.family, node.part) for visit in visits]
            relay = Relay(node.is_next, sources, node.missing, self._relays[key])
            relays = [*self.sequences.succession(resource).relays, relay]
            self.sequences.add_outputs(resource, relays=relays)
        if resource not in self._positions:
            self._positions[resource] = defaultdict(list)
            for position, visit in enumerate(visits):
                self._positions[resource][visit.task].append(position)
        own = self._positions[resource][node.task]
        self._relays[key] += [(position, target) for position in own]
        is_there = self.builder.any_of(visits[position].interval.present for position in own)
        if is_there != TRUE:
            self.builder.equate(target, (0, node.missing), -is_there)

    def _source(self, task: Task, family: int, part: str) -> View:
        if part in ("family", "number"):
            return (0, family if part == "family" else task.number)
        return self.timings.part(task, part)
