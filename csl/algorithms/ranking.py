"""Decides which task is first, or last, on a machine (Baptiste, Le Pape and Nuijten 1995).

It chooses each task's machine, then ranks one machine after another, and then fixes what is left.
A machine's slack is the span that its unranked tasks may take up, less their work.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from csl.algorithms.stepping import Branch, SteppingTrials, at_least, at_most
from csl.backends.interface import Values
from csl.compiler.lowering.lower import Lowered
from csl.model.diagnostics import Refusal
from csl.model.limits import Deadline
from csl.model.program import Disjunctive, Interval, Sequencing, Succession, negated, view_of

Machine = list[Interval]


def _mirrored(task: Interval) -> Interval:
    """With time running backwards, so that the last task is the first."""
    return task._replace(start=negated(task.end), end=negated(task.start))


class RankingTrials(SteppingTrials):
    strategy = "bisect"  # slack says little until the objective is tight

    def __init__(self, lowered: Lowered, name: str, deadline: Deadline) -> None:
        self.machines: list[Machine] = [
            list(x.intervals)
            for x in lowered.program.constraints
            if isinstance(x, (Disjunctive, Sequencing)) or (type(x) is Succession and not x.sharing)
        ]
        if not self.machines:
            message = f"{name} orders tasks on machines, and no tasks here compete for one"
            raise Refusal(message, None, "leave out --algorithm, or try settimes")
        super().__init__(lowered, deadline, orders_pairs=True)
        self.heeds_slack = name.endswith("+slack")
        self.sides = [is_last for is_last in (False, True) if ("first", "last")[is_last] in name]
        self.begin()

    def begin(self) -> None:
        self.unranked = [dict.fromkeys(range(len(machine))) for machine in self.machines]
        # For each machine and side, the tasks that are known not to come next.
        self.barred = [[frozenset[int]()] * 2 for _ in self.machines]
        self.current: int | None = None

    def branches(self) -> Iterator[Branch] | Values:
        if (choice := self._allocation()) is not None:
            chosen = view_of(choice.present)
            return self._either(at_least(chosen, 1), at_most(chosen, 0))
        if self.current is None or len(self._waiting(self.current)) < 2:
            numbers = [n for n in range(len(self.machines)) if len(self._waiting(n)) > 1]
            if not numbers:
                return self._rest()
            return self._rank(min(numbers, key=self._slack) if self.heeds_slack else numbers[0])
        return self._rank(self.current)

    def _waiting(self, machine: int) -> dict[int, Interval]:
        tasks = self.machines[machine]
        return {n: tasks[n] for n in self.unranked[machine] if self.low(view_of(tasks[n].present))}

    def _slack(self, machine: int, *more: Interval) -> int:
        tasks = [*self._waiting(machine).values(), *more]
        span = max(self.high(x.end) for x in tasks) - min(self.low(x.start) for x in tasks)
        return span - sum(self.low(x.size) for x in tasks)

    def _allocation(self) -> Interval | None:
        """The earliest task that may go on a machine, on the one that it leaves the most slack."""
        options = [
            (number, task)
            for number, machine in enumerate(self.machines)
            for task in machine
            if self.low(view_of(task.present)) < self.high(view_of(task.present))
        ]
        if not options:
            return None
        start = min((task.start for _, task in options), key=self.low)
        own = [(number, task) for number, task in options if task.start == start]
        return (max(own, key=lambda x: self._slack(*x)) if self.heeds_slack else own[0])[1]

    def _candidates(self, machine: int, tasks: dict[int, Interval], is_last: bool) -> list[int]:
        """Those that can end before all the others have to start, the earliest first."""
        urgent = sorted(tasks, key=lambda n: self.high(tasks[n].start))[:2]
        possible = [
            n
            for n, task in tasks.items()
            if n not in self.barred[machine][is_last]
            and self.low(task.end) <= self.high(tasks[urgent[n == urgent[0]]].start)
        ]
        return sorted(possible, key=lambda n: (self.low(tasks[n].start), self.high(tasks[n].start)))

    def _rank(self, machine: int) -> Iterator[Branch]:
        """It works from the side with fewer candidates."""
        waiting, sides = self._waiting(machine), []
        for is_last in self.sides:
            tasks = {n: _mirrored(x) for n, x in waiting.items()} if is_last else waiting
            sides.append((self._candidates(machine, tasks, is_last), tasks, is_last))
        candidates, tasks, is_last = min(sides, key=lambda side: len(side[0]))
        if not candidates:
            return
        self.nodes += 1
        chosen, task = candidates[0], tasks[candidates[0]]
        pairs = [(task.end, other.start) for n, other in tasks.items() if n != chosen]
        soonest = min((self.low(tasks[n].end) for n in candidates[1:]), default=None)
        barred, earlier = self.barred[machine][is_last], self.current
        del self.unranked[machine][chosen]
        self.current, self.barred[machine][is_last] = machine, frozenset()
        pairs = [(negated(b), negated(a)) for a, b in pairs] if is_last else pairs
        yield partial(self.push_all, [], pairs)
        self.unranked[machine] = dict.fromkeys(sorted([*self.unranked[machine], chosen]))
        if soonest is not None:
            self.barred[machine][is_last] = barred | {chosen}
            yield partial(self.propagation.push, [at_least(task.start, soonest)])
        self.current, self.barred[machine][is_last] = earlier, barred

    def _rest(self) -> Iterator[Branch] | Values:
        """Gives the lowest of the open variables its least value."""
        count = len(self.program.lower)
        free = [(n, 0) for n in range(count) if self.lower[n] < self.upper[n]]
        if not free:
            return self.lower
        view = min(free, key=self.low)
        least = self.low(view)
        return self._either(at_most(view, least), at_least(view, least + 1))

    def _either(self, *bounds: tuple[int, int]) -> Iterator[Branch]:
        self.nodes += 1
        return (partial(self.propagation.push, [bound]) for bound in bounds)
