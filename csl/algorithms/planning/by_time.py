"""Timed planning as a series of constraint problems, over ever finer stretches of time.

At the finest grain, with all the time that a better plan could take, one problem covers the plans
of every length. Only that is a proof.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from contextlib import closing
from math import ceil

from csl.algorithms.planning.findings import TimedFindings
from csl.algorithms.planning.retiming import retimed
from csl.backends import registry
from csl.backends.interface import Job, Question
from csl.compiler.planning.in_time import InTime, finest_grain
from csl.compiler.planning.reachability import distances
from csl.model.limits import Deadline
from csl.model.program import TRUE
from csl.model.record import record
from csl.model.source import Span
from csl.model.timed import FOREVER, TimedTask

_FIRST_LENGTH, _LONGEST = 16, 20_000
_MOST_CHOICES = 600_000  # of an operator at a step
_CONFLICTS_FOR_STEP = 200
_GROWTH = 1.5  # of the horizon, while the steps double


@record
class ByTime:
    findings: TimedFindings
    backend: str
    encoding: str
    job: Job
    span: Span
    deadline: Deadline
    wants_any: bool
    most_steps: int | None

    def search(self, in_doubt: Callable[[], None] = lambda: None) -> None:
        """It calls `in_doubt` once, if several rounds have found no plan."""
        findings, timed = self.findings, self.findings.timed
        unit, length = finest_grain(timed), _FIRST_LENGTH
        reach = 2 * max(unit, _longest_chain(timed))
        while not (findings.is_settled or (self.wants_any and findings.best)):
            useful = _useful_horizon(findings)
            horizon = min(
                useful, max(reach, timed.makespan_of(findings.best[1] if findings.best else []))
            )
            grain = unit * max(1, ceil(horizon / (unit * length)))
            steps = max(0, horizon // grain)
            if steps > _LONGEST or steps * sum(len(x.modes) for x in timed.timings) > _MOST_CHOICES:
                return
            is_exact = grain == unit and not timed.is_durative
            is_last = grain == unit and horizon == useful
            conflicts = None if is_last else _CONFLICTS_FOR_STEP * length
            if self._exhausts(grain, steps, conflicts) and is_exact and self.most_steps is None:
                if horizon >= _useful_horizon(findings):
                    findings.settle()
                beyond = timed.score_at(horizon + 1, 0)
                findings.raise_bound(min(beyond, findings.score or beyond)[0])
            if is_last:
                return
            if length == 4 * _FIRST_LENGTH and findings.best is None:
                in_doubt()
            length, reach = min(2 * length, FOREVER), min(ceil(_GROWTH * reach), FOREVER)

    def _exhausts(self, grain: int, steps: int, conflicts: int | None) -> bool:
        """Whether it went on until there was no better plan at this grain."""
        findings = self.findings
        unrolling = InTime(findings.timed, grain, steps, self.encoding, self.span, self.deadline)
        if self.most_steps is not None:
            unrolling.limit_steps(self.most_steps)
        with closing(registry.open_session(self.backend, self.job, self.deadline)) as session:
            while not (findings.is_settled or (self.wants_any and findings.best)):
                better = unrolling.beating(findings.score)
                if better == -TRUE:
                    return True
                session.extend(unrolling.take_new())
                answer = session.solve(Question([better], None, conflicts))
                findings.statistics |= session.statistics
                if not answer.values:
                    return answer.core is not None
                findings.offer(plan := unrolling.steps_in(answer.values))
                findings.raise_bound(findings.bound)
                findings.offer(retimed(findings.timed, plan, self.job.seed, self.deadline))
                findings.raise_bound(findings.bound)
        return False


def _longest_chain(timed: TimedTask) -> int:
    """No plan is shorter, since each operator waits for what it needs."""
    levels, _ = distances(timed.task, [timing.duration for timing in timed.timings])
    return int(max((levels[node] for node in timed.task.goal), default=0))


def _useful_horizon(findings: TimedFindings) -> int:
    """If there is a better plan, one ends by then."""
    timed, score = findings.timed, findings.score

    def is_useless(makespan: int, cost: int) -> bool:
        exceeds = any(
            x.per_time * makespan + x.per_cost * cost + x.constant > 0 for x in timed.bounds
        )
        return exceeds or (score is not None and timed.score_at(makespan, cost) >= score)

    longest = bisect_left(range(FOREVER), True, key=lambda makespan: is_useless(makespan, 0)) - 1
    budget = bisect_left(range(2**62), True, key=lambda cost: is_useless(0, cost)) - 1
    closes = max((end for timing in timed.timings for _, end in timing.openings), default=0)
    if cheapest := min((operator.cost for operator in timed.task.operators), default=0):
        # After the last date, time in which nothing runs can be cut out.
        dates = [x.openings[-1][0] for x in timed.timings] + [x[-1][0] for x in timed.capacities]
        work = max(0, budget) // cheapest * max(timing.duration for timing in timed.timings)
        longest = min(longest, max(dates) + work)
    return min(longest, closes)
