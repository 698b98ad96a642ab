"""The shifting bottleneck heuristic (Adams, Balas and Zawack 1988)."""

from __future__ import annotations

from itertools import pairwise

from csl.algorithms.one_machine import Job, Sequenced, sequence
from csl.algorithms.project import Project
from csl.algorithms.trials import PLAIN_LEVEL, GaveUp, Trials
from csl.backends.interface import Statistics
from csl.model.limits import Deadline, OutOfTime
from csl.model.solution import Solution

_MOST_ROUNDS = 3  # of resequencing, after each new machine


class BottleneckTrials(Trials):
    """It makes one schedule. The first bottleneck's own optimum is a bound."""

    def __init__(self, project: Project, deadline: Deadline) -> None:
        self.project, self.deadline = project, deadline
        self.machines = project.machines("shifting-bottleneck")
        self.level, self.least = PLAIN_LEVEL, 0
        self.sequences: dict[int, list[int]] = {}
        self.nodes = 0
        self._starts: list[int] | None = None

    def attempt(self, at_most: int | None) -> Solution | None:
        project = self.project
        self._starts = starts = self._starts or self._schedule()
        for task, start in enumerate(starts):
            limits = [x for x in (project.window(task)[1], at_most) if x is not None]
            is_too_large = any(n > project.capacities[r] for r, n in project.needs[task])
            if is_too_large or any(start + project.durations[task] > limit for limit in limits):
                raise GaveUp
        return project.solution(starts)

    def statistics(self) -> Statistics:
        return {"nodes": self.nodes}

    def _schedule(self) -> list[int]:
        self.least = _Graph(self.project, {}).length
        while unscheduled := [m for m in range(len(self.machines)) if m not in self.sequences]:
            graph = _Graph(self.project, self.sequences)
            solved = {machine: self._solve(machine, graph) for machine in unscheduled}
            if not self.sequences:
                self.least = max(self.least, *(x.bound for x in solved.values()))
            bottleneck = max(solved, key=lambda machine: solved[machine].length)
            self.sequences[bottleneck] = solved[bottleneck].order
            try:
                for _ in range(_MOST_ROUNDS):
                    if not self._resequence():
                        break
            except OutOfTime:
                if len(unscheduled) > 1:
                    raise
        return _Graph(self.project, self.sequences).heads

    def _resequence(self) -> bool:
        """Solves each scheduled machine again, given the others. Returns whether that gained."""
        first = length = _Graph(self.project, self.sequences).length
        for machine in list(self.sequences):
            trial = {m: order for m, order in self.sequences.items() if m != machine}
            trial[machine] = self._solve(machine, _Graph(self.project, trial)).order
            if (new := _Graph(self.project, trial).length) <= length:
                self.sequences, length = trial, new
        return length < first

    def _solve(self, machine: int, graph: _Graph) -> Sequenced:
        """A task stays behind those that have a path to it, so no cycle can form."""
        tasks, durations = self.machines[machine], self.project.durations
        bits = {task: 1 << position for position, task in enumerate(tasks)}
        behind = [0] * len(durations)
        for task in graph.order:
            for later, _ in graph.after[task]:
                behind[later] |= behind[task] | bits.get(task, 0)
        jobs = [
            Job(graph.heads[x], durations[x], graph.tails[x] - durations[x], behind[x])
            for x in tasks
        ]
        solved = sequence(jobs, self.deadline)
        self.nodes += solved.nodes
        return solved._replace(order=[tasks[position] for position in solved.order])


class _Graph:
    """The precedences and the chosen sequences. A tail runs from a task's start to the end."""

    def __init__(self, project: Project, sequences: dict[int, list[int]]) -> None:
        self.after = after = [list(gaps) for gaps in project.after]
        waiting = list(map(len, project.before))
        for order in sequences.values():
            for first, second in pairwise(order):
                after[first].append((second, project.durations[first]))
                waiting[second] += 1
        self.heads = heads = [project.window(task)[0] for task in range(len(after))]
        self.order = [task for task, count in enumerate(waiting) if not count]
        for task in self.order:
            for later, gap in after[task]:
                heads[later] = max(heads[later], heads[task] + gap)
                waiting[later] -= 1
                if not waiting[later]:
                    self.order.append(later)
        self.tails = tails = list(project.durations)
        for task in reversed(self.order):
            for later, gap in after[task]:
                tails[task] = max(tails[task], gap + tails[later])
        self.length = max(map(sum, zip(heads, tails, strict=True)), default=0)
