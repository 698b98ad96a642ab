"""Solves with CP-SAT, through the helper module so that pandas is not imported."""

from __future__ import annotations

from math import ceil

from ortools.sat.python import cp_model_helper as helper

from csl.backends.child import Channel
from csl.backends.cpsat.encoding import model_text, prepare
from csl.backends.cpsat.parameters import parameters_text
from csl.backends.interface import Job
from csl.backends.warm_start import warm_start
from csl.model.diagnostics import Refusal

_EXACT_FLOATS = 2**52


class _Reporter(helper.SolutionCallback):
    def __init__(self, channel: Channel) -> None:
        super().__init__()
        self.channel = channel

    def OnSolutionCallback(self) -> None:
        self.channel.solution(list(self.Response().solution))  # type: ignore[no-untyped-call]

    def on_bound(self, bound: float) -> None:
        if abs(bound) < _EXACT_FLOATS:
            self.channel.bound(ceil(bound - 0.01))
        self.channel.statistics({})


def solve(job: Job, channel: Channel) -> bool:
    program, start = warm_start(job, channel.deadline)
    if start:
        channel.solution(start)
    program = prepare(program, channel.deadline)
    model, parameters = helper.CpModelProto(), helper.SatParameters()
    # Stopping a moment early lets it report its effort before it is ended.
    settings = parameters_text(job, program, channel.deadline.remaining * 0.99 - 0.1)
    if not (
        model.parse_text_format(model_text(program, start))
        and parameters.parse_text_format(settings)
    ):
        raise ValueError("CP-SAT cannot read the model")
    channel.encoded(len(program.lower) - 2, len(model.constraints))
    solver, reporter = helper.SolveWrapper(), _Reporter(channel)
    solver.set_parameters(parameters)
    solver.add_solution_callback(reporter)
    if program.objective:
        solver.add_best_bound_callback(reporter.on_bound)
    response = solver.solve(model)
    if response.status == helper.CpSolverStatus.MODEL_INVALID:
        reason = helper.CpSatHelper.validate_model(model).partition("\n")[0][:200]
        raise Refusal(f"CP-SAT refuses the model: {reason}", None, "try another backend")
    if response.solution and not job.lists_all:
        channel.solution(list(response.solution))
        reporter.on_bound(response.best_objective_bound)
    channel.statistics({"conflicts": response.num_conflicts, "decisions": response.num_branches})
    return response.status in (helper.CpSolverStatus.OPTIMAL, helper.CpSolverStatus.INFEASIBLE)
