"""A first schedule for the outside solvers, which narrows the windows that they must search."""

from __future__ import annotations

from csl.backends.interface import Job, Values
from csl.compiler.lowering.builder import Builder
from csl.model.diagnostics import Refusal
from csl.model.limits import Deadline
from csl.model.program import Program, value_of


def warm_start(job: Job, deadline: Deadline) -> tuple[Program, Values | None]:
    """The program cut down to solutions as good as a known one, and that solution."""
    program, start = job.program, job.hint
    if start is None and (job.guide or (program.objective and program.is_schedule())):
        start = _greedy_schedule(job, deadline)
    if start is not None and program.objective is not None:
        objective, program = program.objective, program.copy()
        Builder(program).ordered(objective, (0, value_of(objective, start)))
    return program, start


def _greedy_schedule(job: Job, deadline: Deadline) -> Values | None:
    """One left-to-right pass of the native engine, with no attempt to improve on it."""
    try:
        from csl.backends.native.backend import greedy_solution

        return greedy_solution(job.program, deadline, job.guide)
    except (ImportError, Refusal):
        return None
