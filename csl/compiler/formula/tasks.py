"""Gives each task's times and choices leaves of their own, and states what its lines ask."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from csl.compiler import algebra
from csl.compiler.algebra import all_of, any_of, compare, conditional, implies, presence
from csl.compiler.formula.cells import Cells
from csl.compiler.formula.slots import Slots
from csl.compiler.grounding.values import parts_of
from csl.compiler.horizon.deadlines import stated_deadline
from csl.compiler.lowering.timing import Timings
from csl.compiler.mentions import tasks_in
from csl.model.expressions import (
    BoolVariable,
    Comparison,
    Expr,
    IntVariable,
    Sum,
    TaskValue,
    Term,
    Truth,
    Variable,
)
from csl.model.flat import Mode, Resource, Task, Use
from csl.model.formula import Leaf, Sort
from csl.model.program import Lit, view_of


class Line(NamedTuple):
    """A `uses` line of a task, or of the mode at the position `mode`.

    `pick` is the number of the resource that it takes, if it takes one of several. If it takes a
    number of them, `taken` says which.
    """

    use: Use
    mode: int | None
    pick: Expr | None = None
    taken: Sequence[Truth] = ()


class Parts(NamedTuple):
    """A task as terms over variables, each of which stands for one of its `leaves`.

    `starts` are those that the search tries.
    """

    present: Truth
    start: Term
    work: Term
    end: Term
    mode: Term
    lines: list[Line]
    leaves: list[int]
    starts: Sequence[int]


class TaskLeaves:
    """The tasks of a formula. Each works in one piece, even if it may stop.

    A resource has one of the `numbers` in all picks, so that a move can hand it from task to task.
    """

    def __init__(self, cells: Cells, timings: Timings, slots: Slots) -> None:
        self.cells, self.timings, self.slots = cells, timings, slots
        self.of: dict[Task, Parts] = {}
        self.numbers = {resource: n for n, resource in enumerate(timings.model.resources)}

    def add_array(self, array: Mapping[Hashable, Task]) -> None:
        shapes: dict[int, dict[tuple[Hashable, ...], list[int]]] = {}
        for key, task in array.items():
            self.of[task] = self._parts(task)
            leaves = self.of[task].leaves
            shapes.setdefault(len(leaves), {})[parts_of(key)] = leaves
        for elements in shapes.values():
            self.cells.lay_out(list(elements), list(zip(*elements.values(), strict=True)))

    def start_leaf(self, task: Task) -> int | None:
        start, leaves = self.of[task].start, self.of[task].leaves
        is_own = type(start) is IntVariable and self.cells.leaves.get(start) in leaves
        return leaves[0] if is_own else None

    def applies(self, task: Task, mode: int | None) -> Truth:
        return presence(task) if mode is None else algebra.in_mode(task, mode)

    def holds(self, task: Task, resource: Resource) -> list[tuple[Truth, Term]]:
        """For each line that may take the resource: whether it does, and the amount."""
        found = []
        for use, mode, pick, taken in self.of[task].lines:
            applies = self.applies(task, mode)
            if taken:
                own = (
                    x for x, other in zip(taken, use.resources, strict=True) if other is resource
                )
                found += [(all_of((applies, is_taken)), use.amount) for is_taken in own]
            elif resource in use.resources:
                is_taken = not pick or Comparison(Sum({pick: 1}, -self.numbers[resource]), "==")
                found.append(
                    (is_taken if applies is True else all_of((applies, is_taken)), use.amount)
                )
        return found

    def rules(self, task: Task) -> Iterator[Truth]:
        """What its lines ask beyond the ranges of its leaves."""
        present, start, work, end, _, lines, _, _ = self.of[task]
        is_derived = self.start_leaf(task) is None
        if is_derived or isinstance(work, Expr):
            deadline, horizon = stated_deadline(task), self.timings.horizon
            last = horizon if deadline is None else min(deadline, horizon)
            yield implies(present, compare(end, "<=", last))
        if is_derived:
            yield implies(present, compare(start, ">=", task.release))
        if task.spans is not None:
            yield algebra.equivalent(present, any_of(map(presence, task.spans)))
        follows_mode = isinstance(work, Expr) and _has_fixed_lengths(task)
        if follows_mode and self.timings.ranges.of(work)[0] < 0:
            yield implies(present, compare(work, ">=", 0))
        for mode, holder in holders_in(task):
            applies, duration = self.applies(task, mode), holder.duration
            if duration and not (follows_mode and type(duration.least) is int):
                yield implies(applies, compare(work, ">=", duration.least))
                if duration.most is not None:
                    yield implies(applies, compare(work, "<=", duration.most))
            amounts = [*(x.amount for x in holder.uses), *(x.amount for x in holder.changes)]
            yield from (
                implies(applies, compare(x, ">=", 0)) for x in amounts if type(x) is not int
            )
        for use, mode, _, taken in lines:
            if use.number is not None:
                is_enough = compare(algebra.total(taken), "==", use.number)
                yield implies(self.applies(task, mode), is_enough)
        inside = [
            all_of((compare(start, ">=", x.start), compare(end, "<=", x.end))) for x in task.windows
        ]
        if inside:
            yield implies(present, any_of(inside))

    def must_stop(self, task: Task) -> bool:
        """Whether it is plain that the task cannot work in one piece."""
        if not task.may_stop():
            return False
        longest = [task.piece.most] if task.piece and task.piece.most is not None else []
        for use in task.uses:
            longest.append(max(map(self._longest_opening, use.resources), default=0))
        return any(length < self.timings.ranges.work(task)[0] for length in longest)

    def _longest_opening(self, resource: Resource) -> int:
        horizon, longest, length = self.timings.horizon, 0, 0
        times = [min(horizon, period.start) for period in resource.periods]
        for (start, end), period in zip(pairwise([*times, horizon]), resource.periods, strict=True):
            length = 0 if period.capacity == 0 else length + end - start
            longest = max(longest, length)
        return longest

    def _parts(self, task: Task) -> Parts:
        cells, timing, leaves = self.cells, self.timings.of[task], list[int]()

        def truth(literal: Lit, when: list[tuple[int, int]]) -> BoolVariable:
            variable = BoolVariable(task.name, task.span)
            note(variable, cells.add_view(Sort.TRUTH, view_of(literal), when=when))
            return variable

        def number(leaf: int) -> IntVariable:
            _, least, most, *_ = cells.formula.leaves[leaf]
            note(variable := IntVariable(task.name, range(least, most + 1), task.span), leaf)
            return variable

        def choice(pins: dict[int, Lit], when: list[tuple[int, int]]) -> IntVariable:
            codes = sorted(pins)
            leaf = Leaf(Sort.CHOICE, codes[0], codes[-1], codes, None, list(pins.items()), when)
            return number(cells.add(leaf))

        def note(variable: Variable, leaf: int) -> None:
            cells.leaves[variable] = leaf
            leaves.append(leaf)

        present = truth(timing.present, []) if task.optional else True
        when = [(leaf, 1) for leaf in leaves]
        starts, start = self.slots.starts(task), self.slots.definitions.get(task)
        if task.spans is not None:
            start, end = self._extent(task.spans)
        elif start is None:
            start = number(cells.add_view(Sort.NUMBER, timing.start, starts, when))
            leaves.reverse()  # the start goes first
        mode = choice(dict(enumerate(timing.modes)), when) if task.modes else 0
        if task.spans is not None:
            work = algebra.minus(end, start)
        elif timing.work[0] and not _has_fixed_lengths(task):
            work = number(cells.add_view(Sort.NUMBER, timing.work, when=when))
        else:
            work = _length_of(task, mode) if timing.work[0] else timing.work[1]
        lines = []
        positions = [n for n, holder in holders_in(task) for _ in holder.uses]
        for line, (use, applies) in enumerate(self.timings.lines(task)):
            position, picks = positions[line], self.timings.picks(task, line, use, applies)
            own = when
            if position is not None and type(mode) is IntVariable:
                own = [*when, (cells.leaves[mode], position)]
            if use.number is not None:
                lines.append(Line(use, position, taken=[truth(x, own) for x in picks]))
            else:
                pins = dict(zip(map(self.numbers.__getitem__, use.resources), picks, strict=True))
                lines.append(Line(use, position, choice(pins, own) if len(pins) > 1 else None))
        return Parts(
            present, start, work, algebra.total((start, work)), mode, lines, leaves, starts
        )

    def _extent(self, parts: list[Task]) -> tuple[Term, Term]:
        horizon = self.timings.horizon
        starts = [conditional(presence(x), TaskValue(x, "start"), horizon) for x in parts]
        ends = [conditional(presence(x), TaskValue(x, "end"), 0) for x in parts]
        return algebra.least(starts or [0]), algebra.greatest(ends or [0])


def holders_in(task: Task) -> list[tuple[int | None, Task | Mode]]:
    """The task itself and each of its modes, with that mode's position."""
    return [(None, task), *enumerate(task.modes or ())]


def _has_fixed_lengths(task: Task) -> bool:
    """Whether its duration follows from its mode and from variables, but from no other task."""
    return task.spans is None and all(
        least == most and not any(tasks_in([least], set())) for least, most, *_ in task.durations()
    )


def _length_of(task: Task, mode: Term) -> Term:
    if task.duration or not isinstance(mode, Expr):
        return task.durations()[0].least
    lengths = {n: x.duration.least for n, x in enumerate(task.modes or ()) if x.duration}
    return algebra.lookup(mode, lengths)
