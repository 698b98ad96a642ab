"""The engine's search for timed plans, whose loops are in engine/planning.

Greedy search gives a first plan. Each thread then anneals plans, and the first also runs the search
that proves. Turns are counted in work, so one thread with no time limit repeats exactly.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from math import inf

from csl.algorithms.planning.findings import Findings, TimedFindings
from csl.algorithms.planning.forward import MOST_BYTES, engine_task, search_forward
from csl.algorithms.planning.retiming import retimed
from csl.backends.native import _engine
from csl.model.limits import Deadline
from csl.model.timed import FOREVER, MOST_STEPS, TimedStep, TimedTask

_WORK = 2_000_000  # in a turn, which takes a few milliseconds
_EAGER_TURNS = 300  # of which the proof gets most
_PROVABLE_STEPS = 30  # beyond which the proof gets few turns
_TURNS_TO_STALL = 400
_TURNS_TO_RETIME = 20  # after a better plan
_SMALL_SPACE = 10 << 20  # bytes


def rule_out_plans(findings: TimedFindings, deadline: Deadline) -> None:
    """Settles that there is no plan, if a small search shows that."""
    if _has_proofs(findings.timed):
        proof = _engine.TimedSearch(_load(findings.timed, MOST_STEPS), _SMALL_SPACE)
        while not (proof.has_given_up or proof.run(_WORK, ()) is not None or findings.is_settled):
            deadline.check()
            if proof.is_exhausted:
                findings.settle()


def _has_proofs(timed: TimedTask) -> bool:
    return not (timed.is_coupled or timed.is_durative)


class TimedPlanner:
    """`prove_otherwise` is for a task in which sequences miss some plans."""

    def __init__(
        self,
        findings: TimedFindings,
        seed: int,
        wants_any: bool,
        most_steps: int | None,
        deadline: Deadline,
        prove_otherwise: Callable[[], None],
    ) -> None:
        self.findings, self.timed, self.deadline = findings, findings.timed, deadline
        self.seed, self.wants_any, self.prove_otherwise = seed, wants_any, prove_otherwise
        self.most_steps = MOST_STEPS if most_steps is None else min(MOST_STEPS, most_steps)
        self.loaded = _load(self.timed, self.most_steps)
        self.sequence: list[int] | None = None
        self._is_over = False

    def search(self, threads: int) -> None:
        first = Findings(self.timed.task, lambda _: None)
        search_forward(first, True, MOST_STEPS, self.deadline)
        self.findings.statistics |= first.statistics
        self.sequence = first.plan
        if first.is_settled and first.plan is None:
            if _has_proofs(self.timed):
                self.findings.settle()
            elif self.timed.is_coupled:
                self.prove_otherwise()
            return
        with ThreadPoolExecutor(threads) as pool:
            helpers = [pool.submit(self._help, n) for n in range(1, threads if first.plan else 0)]
            try:
                self._lead()
            finally:
                self._is_over = True
        for helper in helpers:
            helper.result()

    def _goes_on(self) -> bool:
        findings = self.findings
        is_done = findings.is_settled or (self.wants_any and findings.best is not None)
        return not (is_done or self._is_over) and self.deadline.remaining > 0

    def _annealing(self, number: int) -> _engine.PlanAnnealing:
        annealing = _engine.PlanAnnealing(self.loaded, self.seed * 1000 + number)
        if self.sequence is not None:
            annealing.adopt([(operator, -1) for operator in self.sequence])
        self._offer(annealing.run(0, self.findings.score or ()))
        return annealing

    def _offer(self, rows: Sequence[Sequence[int]] | None) -> bool:
        return rows is not None and self.findings.offer([TimedStep(*row) for row in rows])

    def _help(self, number: int) -> None:
        annealing = self._annealing(number)
        while self._goes_on():
            self._offer(annealing.run(_WORK, self.findings.score or ()))

    def _lead(self) -> None:
        findings, timed, annealing = self.findings, self.timed, self._annealing(0)
        findings.raise_bound(findings.bound)
        if not self._goes_on():
            return
        proof = _engine.TimedSearch(self.loaded, MOST_BYTES // 2)
        self._offer(proof.run(0, ()))
        # Until a step is taken, its bound also holds of the plans that it misses.
        findings.raise_bound(
            findings.bound
            if timed.is_durative
            else min(proof.bound(), (findings.score or [FOREVER])[0])
        )
        has_resources = any(timing.modes[0] for timing in timed.timings)
        score, improved_at, may_prove = findings.score, 0, timed.is_coupled
        for turn in count():
            if not self._goes_on():
                break
            is_proving = not (proof.is_exhausted or proof.has_given_up)
            is_proving &= _has_proofs(timed) or turn < _EAGER_TURNS // 4 or score is None
            if is_proving and self._is_for_the_proof(turn):
                if self._offer(proof.run(_WORK, findings.score or ())):
                    self._pass_on(annealing)
            else:
                self._offer(annealing.run(_WORK, findings.score or ()))
            if findings.score != score:
                score, improved_at = findings.score, turn
            if (
                has_resources
                and findings.best
                and turn == improved_at + _TURNS_TO_RETIME
                and findings.offer(retimed(timed, findings.best[1], self.seed, self.deadline))
            ):
                self._pass_on(annealing)
            if _has_proofs(timed) and proof.is_exhausted:
                findings.settle()
            findings.raise_bound(proof.bound() if _has_proofs(timed) else findings.bound)
            has_stalled = turn > _TURNS_TO_STALL + 3 * improved_at
            if may_prove and (proof.is_exhausted or has_stalled):
                may_prove = False
                self.prove_otherwise()
            elif (
                has_stalled
                and not is_proving
                and (
                    proof.is_exhausted or self.deadline.ends == inf or self.most_steps < MOST_STEPS
                )
            ):
                break

    def _is_for_the_proof(self, turn: int) -> bool:
        steps = self.findings.best[1] if self.findings.best else self.sequence or ()
        if len(steps) > _PROVABLE_STEPS:
            return turn % 10 == 9
        return turn % 3 > 0 if turn < _EAGER_TURNS else turn % 3 == 0

    def _pass_on(self, annealing: _engine.PlanAnnealing) -> None:
        assert self.findings.best is not None
        steps = self.findings.best[1]
        if _has_proofs(self.timed):
            steps = sorted(steps, key=lambda step: step.start)
        annealing.adopt([step[:2] for step in steps])


def _load(timed: TimedTask, most_steps: int) -> _engine.TimedTask:
    criteria = [timed.bounds, *(objective.pieces for objective in timed.objectives)]
    loaded = _engine.TimedTask(
        engine_task(timed.task), timed.capacities, criteria, timed.locks, most_steps
    )
    for timing in timed.timings:
        loaded.add_timing(*timing[1:])
    return loaded
