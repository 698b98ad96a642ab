"""Posts what a task's lines say, and records what it holds and changes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import repeat
from typing import NamedTuple

from csl.compiler import algebra
from csl.compiler.lowering.holds import Hold, Holds
from csl.compiler.lowering.pauses import Option, Pauses
from csl.compiler.lowering.rules import Rules
from csl.compiler.lowering.stints import Stints
from csl.compiler.lowering.timing import Timing, may_pause
from csl.model.expressions import Expr, Held, TaskValue, Term
from csl.model.flat import Duration, Mode, Resource, Stock, Task
from csl.model.program import FALSE, TRUE, Element, Interval, Lit, View, shifted, view_of
from csl.model.record import named_tuple


class Event(NamedTuple):
    """A change in a stock. The modes of a task share one for all the stocks that they change."""

    time: View
    amount: View
    produces: bool


class Tasks:
    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.expressions = rules.expressions
        self.builder = rules.builder
        self.timings = rules.timings
        self.pauses = Pauses(self.expressions)
        self.stints = Stints(self.pauses)
        self.holds: defaultdict[Resource, Holds] = defaultdict(Holds)
        self.events: defaultdict[Stock, list[Event]] = defaultdict(list)
        self.happenings: defaultdict[Stock, list[Lit]] = defaultdict(list)  # of each event
        self._held = cache(Held)
        # Equal holds and events of a task are one object, which later passes then find in cache.
        self._hold: Hold | None = None
        self._events: dict[tuple[View, View, bool], Event] = {}

    def post(self, task: Task) -> None:
        builder, timing = self.builder, self.timings.of[task]
        builder.span = task.span
        self._events.clear()
        if task.spans is not None:
            self._spans(task, task.spans)
        if timing.present == FALSE:
            return
        if task.duration:
            self._duration(timing, task.duration, timing.present)
        elif task.modes and task.spans is None:
            self._mode_durations(task, timing)
        if len(task.windows) > 1:
            self._windows(task, timing)
        whole = self.timings.intervals(task)
        own = self._work(task, task, 0, whole, timing.present)
        lines, start, intervals = len(task.uses), timing.start, whole
        ways = [] if task.modes else [(timing.present, own)]
        is_unbroken = timing.size == timing.work and not (task.preemptive or task.duration)
        for mode, chosen in zip(task.modes or (), timing.modes, strict=True):
            if is_unbroken:
                size = _fixed(mode.duration)
                intervals = (
                    whole
                    if size is None
                    else [Interval(start, (0, size), shifted(start, size), chosen)]
                )
            options = self._work(task, mode, lines, intervals, chosen)
            if task.pauses:
                ways.append((chosen, own + options))
            lines += len(mode.uses)
        if task.pauses and may_pause(task):
            builder.span = task.span
            self.pauses.post(task, timing, ways)
        if self.timings.model.may_have_working_rules and task.has_stints():
            self._post_stints(task)

    def _post_stints(self, task: Task) -> None:
        self.stints.post(task)
        for line, (use, _) in enumerate(task.turn_lines()):
            for hold, picks in self.stints.holds(task, use, line):
                for resource, picked in zip(use.resources, picks, strict=True):
                    holds = self.holds[resource]
                    holds.lines.append(hold)
                    holds.literals.append(picked)

    def need(self, task: Task, resource: Resource) -> Term:
        """The capacity below which a task that pauses when short stops for a resource."""
        ways = [task.uses + mode.uses for mode in task.modes] if task.modes else [task.uses]
        lines = [
            [x for x in uses if resource in x.resources and not x.takes_turns] for uses in ways
        ]
        amounts = {use.amount for own in lines for use in own}
        is_one_amount = len(amounts) == 1 and max(map(len, lines)) == 1
        return amounts.pop() if is_one_amount else self._held(task, resource)

    def busy(self, hold: Hold) -> Interval:
        """Its interval, present only while it takes something."""
        (_, size, _, _), amount = hold[0], hold[1]
        # Nearly all holds are of the first sort.
        if (size[0] == amount[0] == 0 and size[1] > 0 and amount[1] > 0) or hold.is_turn:
            return hold.interval
        if_positive = self.timings.if_positive
        return if_positive(if_positive(hold.interval, hold.interval.size), hold.amount)

    def _work(
        self, task: Task, holder: Task | Mode, line: int, intervals: list[Interval], active: Lit
    ) -> list[list[Option]]:
        """Records the lines of a task or mode, and returns each use's options if the task pauses.

        `line` is the number of its first use.
        """
        builder, timing, options = self.builder, self.timings.of[task], []
        for use in holder.uses:
            resources, term, builder.span, number, takes_turns = use
            amount = self._amount(term, active)
            picks = self.timings.compact_picks(task, line, use, active)
            line += 1
            if number is not None:
                self._count_picks(picks, self.expressions.view(number), active)
            timing.uses.append((resources, amount, picks))
            if takes_turns:
                if task.pauses:
                    need = term if task.pauses_when_short else 1
                    options.append([self._pausing_by(timing, resources, need, (0, 1), active)])
                continue
            if task.preemptive:
                self._hold_in_pieces(task, resources, amount, picks)
            else:
                hold = named_tuple(Hold, (intervals[0], amount, task, 0, False))
                if self._hold is None or hold != self._hold:
                    self._hold = hold
                for resource, picked in zip(resources, picks):  # noqa: B905 (`strict` is slow)
                    holds = self.holds[resource]
                    holds.lines.append(self._hold)
                    holds.literals.append(picked)
            if task.pauses:
                own = [named_tuple(Option, x) for x in zip(resources, repeat(amount), picks)]
                if task.pauses_when_short:
                    own = [
                        self._pausing_by(timing, (x,), self.need(task, x), amount, picked)
                        for x, picked in zip(resources, picks, strict=True)
                    ]
                options += (
                    [own] if number is None else [[x, Option(None, amount, -x.picked)] for x in own]
                )
        for stock, term, produces in holder.changes:
            time = timing.end if produces else timing.start
            amount, happens = self._amount(term, active), active
            if produces and stock.is_refilled:
                happens = builder.all_of((active, builder.at_least(amount, 1)))
                timing.refills += (amount := self._refill(stock, happens),)
            if (event := self._events.get(key := (time, amount, produces))) is None:
                event = self._events[key] = named_tuple(Event, key)
            self.events[stock].append(event)
            self.happenings[stock].append(happens)
        return options

    def _pausing_by(
        self, timing: Timing, resources: tuple[Resource, ...], need: Term, amount: View, when: Lit
    ) -> Option:
        """Makes the task pause while none of some resources has room for what it needs."""
        calendar = self.pauses.while_any_has(resources, need)
        applies = self.builder.all_of((when, self.builder.at_least(amount, 1)))
        timing.calendars = [*timing.calendars, (calendar, applies)]
        return Option(calendar, amount, when)

    def _hold_in_pieces(
        self, task: Task, resources: Sequence[Resource], amount: View, picks: Sequence[Lit]
    ) -> None:
        for resource, picked in zip(resources, picks, strict=True):
            for number, piece in enumerate(self.timings.of[task].pieces):
                taken = piece._replace(present=self.builder.all_of((piece.present, picked)))
                self.holds[resource].append(Hold(taken, amount, task, number))

    def _count_picks(self, picks: Sequence[Lit], number: View, active: Lit) -> None:
        for picked in picks:
            self.builder.clause(-picked, active)
        self.builder.linear([*((view_of(x), 1) for x in picks), (number, -1)], 0, 0, active)

    def _refill(self, stock: Stock, happens: Lit) -> View:
        """Any amount that stays below the top will do, since more never harms."""
        builder, view = self.builder, self.expressions.view
        lowest = min(builder.least(view(stock.lowest)), builder.least(view(stock.initial)))
        amount = builder.integer(0, max(0, builder.most(view(stock.highest or 0)) - lowest))
        builder.ordered(amount, (0, 0), 0, -happens)
        return amount

    def _amount(self, term: Term, active: Lit) -> View:
        """The amount, never negative: where its line does not apply it may read as 0."""
        if type(term) is int and term >= 0:
            return (0, term)
        builder, view = self.builder, self.expressions.view(term)
        if builder.least(view) >= 0:
            return view
        builder.ordered((0, 0), view, 0, active)
        amount = builder.integer(0, max(0, builder.most(view)))
        builder.add(Element(amount, [(active, view), (-active, (0, 0))], builder.span))
        return amount

    def _duration(self, timing: Timing, duration: Duration, when: Lit) -> None:
        if timing.work == (0, duration.least) and duration.most == duration.least:
            return
        self.builder.span = duration.span
        least = self.expressions.view(duration.least)
        most = None if duration.most is None else self.expressions.view(duration.most)
        if least == most:
            self.builder.equate(timing.work, least, when)
            return
        self.builder.ordered(least, timing.work, 0, when)
        if most is not None:
            self.builder.ordered(timing.work, most, 0, when)

    def _mode_durations(self, task: Task, timing: Timing) -> None:
        durations = task.durations()
        sizes = [size for duration in durations if (size := _fixed(duration)) is not None]
        if len(sizes) < len(durations) or timing.work[0] == 0:
            for duration, chosen in zip(durations, timing.modes, strict=True):
                self._duration(timing, duration, chosen)
            return
        options = [(chosen, (0, size)) for chosen, size in zip(timing.modes, sizes, strict=True)]
        if timing.present != TRUE:
            options.append((-timing.present, (0, min(sizes))))
        self.builder.add(Element(timing.work, options, task.span))

    def _windows(self, task: Task, timing: Timing) -> None:
        """A task that starts before one window opens must end within an earlier one."""
        builder, closes = self.builder, None
        for window in sorted(task.windows, key=lambda window: window.start):
            builder.span = window.span
            if closes is not None:
                is_later = builder.at_least(timing.start, window.start)
                builder.clause(-timing.present, is_later, builder.at_most(timing.end, closes))
            closes = window.end if closes is None else max(closes, window.end)

    def _spans(self, task: Task, parts: list[Task]) -> None:
        any_present = algebra.any_of(map(algebra.presence, parts))
        self.rules.post(algebra.equivalent(algebra.presence(task), any_present))
        if not parts:
            return
        starts, ends = [], []
        for part in parts:
            present = algebra.presence(part)
            starts.append(
                algebra.conditional(present, TaskValue(part, "start"), self.timings.horizon)
            )
            ends.append(algebra.conditional(present, TaskValue(part, "end"), 0))
        when = self.timings.of[task].present
        self.rules.post(
            algebra.compare(TaskValue(task, "start"), "==", algebra.least(starts)), True, when
        )
        self.rules.post(
            algebra.compare(TaskValue(task, "end"), "==", algebra.greatest(ends)), True, when
        )


def _fixed(duration: Duration | None) -> int | None:
    if duration is None or isinstance(duration.least, Expr) or duration.least != duration.most:
        return None
    return int(duration.least)
