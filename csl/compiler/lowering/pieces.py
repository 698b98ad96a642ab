"""The intervals in which a preemptive task works.

An exact model needs as many as it has units of work. A large one gets a few for each task instead,
which loses solutions, so that what is proved of it holds only for so few pieces.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from math import ceil, inf

from csl.compiler.calendars import longest_opening
from csl.compiler.lowering.builder import Builder
from csl.model.diagnostics import ModelError
from csl.model.flat import Resource, Task
from csl.model.program import TRUE, Interval, Lit, View, shifted

FIRST_SPARE_PIECES = 6
_MOST_PIECES = 1_000_000


class TooManyPieces(ModelError):
    pass


class Pieces:
    """With `spare`, a task gets only so many pieces more than its lengths and breaks call for."""

    def __init__(self, builder: Builder, spare: int | None) -> None:
        self.builder, self.spare = builder, spare
        self.is_exact = True
        self.in_units: set[Task] = set()  # whose intervals are single units, which may touch
        self._left = _MOST_PIECES
        self._opening = cache(_longest_opening)

    def split(self, task: Task, whole: Interval, work: View) -> list[Interval]:
        builder, resources = self.builder, task.possible_resources()
        longest = builder.most(work)
        least, most = (task.piece.least, task.piece.most or longest) if task.piece else (1, longest)
        number = min(longest // least, (builder.most(whole.size) + 1) // (least + 1))
        is_plain = not task.piece and not any(x.changeovers for x in resources)
        if self.spare is not None and number > self.spare:
            quotas = [*task.quotas, *(quota for x in resources for quota in x.quotas)]
            limits = [x.most for x in quotas if type(x.most) is int]
            stretch = max(1, min([most, *limits, *map(self._opening, resources)]))
            if (few := ceil(longest / stretch) + self.spare - 1) < number:
                number, is_plain, self.is_exact = few, False, False
        if not is_plain:
            return self.in_a_row(task, whole, work, number, (least, min(most, longest)), 1)
        self._spend(task, longest)
        self.in_units.add(task)
        return self._units(whole, work)

    def _spend(self, task: Task, number: int) -> None:
        self._left -= number
        if self._left < 0:
            subject = "the preemptive tasks" if task.preemptive else "the tasks' turns and limits"
            message = f"{subject} can have more than {_MOST_PIECES:,} pieces"
            fix = (
                "use a coarser time unit, or 'pauses'" if task.preemptive else "limit the durations"
            )
            raise TooManyPieces(message, task.span, fix)

    def _units(self, whole: Interval, work: View) -> list[Interval]:
        """These propagate best, as their sizes are known. Spare units sit on the last one."""
        builder, units, time = self.builder, [], whole.start
        for number in range(builder.most(work)):
            is_needed = builder.at_least(work, number + 1)
            if number:
                previous, time = time, builder.integer(builder.least(time), builder.most(whole.end))
                builder.ordered(previous, time, 1, is_needed)
                builder.equate(previous, time, -is_needed)
            present = builder.all_of((whole.present, is_needed))
            units.append(Interval(time, (0, 1), shifted(time, 1), present))
        has_work = builder.at_least(work, 1)
        builder.equate(whole.end, shifted(time, 1), has_work)
        builder.equate(whole.end, time, -has_work)
        return units

    def in_a_row(
        self, task: Task, whole: Interval, work: View, number: int, sizes: tuple[int, int], gap: int
    ) -> list[Interval]:
        """So many ascending pieces, with a range of `sizes` and a least `gap` between them.

        Spare pieces are empty, and sit at the end of the last one.
        """
        self._spend(task, number)
        builder, pieces, (least, most) = self.builder, list[Interval](), sizes
        times = (builder.least(whole.start), builder.most(whole.end))
        last = Interval(whole.start, (0, 0), whole.start, whole.present)
        for _ in range(number):
            start = builder.integer(*times) if pieces else whole.start
            is_sure = not (gap or pieces) and whole.present == TRUE and builder.least(work) > 0
            size, end = builder.integer(int(is_sure), most), builder.integer(*times)
            present = builder.at_least(size, 1)
            builder.linear([(start, 1), (size, 1), (end, -1)], 0, 0)
            builder.ordered((0, least), size, 0, present)
            builder.clause(-present, last.present)
            if pieces:
                builder.ordered(last.end, start)
                if gap:
                    builder.ordered(last.end, start, gap, present)
                builder.ordered(start, last.end, 0, -present)
            pieces.append(last := Interval(start, size, end, present))
        builder.linear([*((x.size, 1) for x in pieces), (work, -1)], 0, 0, whole.present)
        builder.equate(last.end, whole.end, whole.present)
        return pieces


def count_pieces(builder: Builder, spans: Sequence[Interval]) -> list[Lit]:
    """For each of some ascending intervals, whether a new piece begins with it."""
    begins = [x.present for x in spans[:1]]
    for before, span in pairwise(spans):
        touches = builder.is_nonpositive([(span.start, 1), (before.end, -1)])
        begins.append(builder.all_of((span.present, -builder.all_of((before.present, touches)))))
    return begins


def _longest_opening(resource: Resource) -> float:
    """Of those that end."""
    if len(resource.periods) == 1:
        return inf
    return longest_opening({resource: 1}, until=resource.periods[-1].start) or inf
