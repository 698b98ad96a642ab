"""Solves with CP-SAT, through the helper module so that pandas is not imported."""

from __future__ import annotations

from math import ceil

from ortools.sat.python import cp_model_helper as helper

from csl.backends.child import Channel
from csl.backends.cpsat.encoding import literals_for, model_text, prepare
from csl.backends.cpsat.parameters import parameters_text
from csl.backends.interface import Answer, Job, Question, Session, Values
from csl.backends.magnitudes import largest_magnitude
from csl.backends.warm_start import warm_start
from csl.compiler.lowering.builder import Builder
from csl.model.diagnostics import Refusal
from csl.model.limits import OutOfTime
from csl.model.program import Program

_EXACT_FLOATS = 2**52
_SECONDS_PER_CONFLICT = 2e-4  # its local searches count none
_Status = helper.CpSolverStatus


class _Reporter(helper.SolutionCallback):
    """Bounds come as doubles. Even a small one may be the inexact difference of large values."""

    def __init__(self, channel: Channel, program: Program) -> None:
        super().__init__()
        self.channel = channel
        self.has_exact_bounds = largest_magnitude(program) < _EXACT_FLOATS

    def OnSolutionCallback(self) -> None:
        self.channel.solution(list(self.Response().solution))  # type: ignore[no-untyped-call]

    def on_bound(self, bound: float) -> None:
        if self.has_exact_bounds and abs(bound) < _EXACT_FLOATS:
            self.channel.bound(ceil(bound - 0.01))
        self.channel.statistics({})


def solve(job: Job, channel: Channel) -> bool:
    program, start = warm_start(job, channel.deadline)
    if start:
        channel.solution(start)
    reporter = _Reporter(channel, program)
    response = _respond(job, program, channel, start, reporter)
    if response.solution and not job.lists_all:
        channel.solution(list(response.solution))
        reporter.on_bound(response.best_objective_bound)
    channel.statistics({"conflicts": response.num_conflicts, "decisions": response.num_branches})
    return response.status in (_Status.OPTIMAL, _Status.INFEASIBLE)


def session(job: Job, channel: Channel) -> Session:
    return _Afresh(job, channel)


class _Afresh(Session):
    """CP-SAT is not incremental, so it starts anew on each question."""

    def __init__(self, job: Job, channel: Channel) -> None:
        super().__init__()
        self.job, self.channel, self.program = job, channel, job.program
        self.statistics = {"conflicts": 0, "decisions": 0}

    def extend(self, more: Program) -> None:
        constraints, self.program = self.program.constraints, more.copy()
        self.program.constraints[:0] = constraints

    def solve(self, question: Question) -> Answer:
        program = self.program.copy()
        builder, program.objective = Builder(program), None
        if question.at_most is not None:
            builder.ordered(self.program.objective or (0, 0), (0, question.at_most))
        # Assumptions cost it all workers but one, and most of its presolve.
        for literal in () if question.wants_core else question.assumptions:
            builder.clause(literal)
        response = _respond(self.job, program, self.channel, None, question=question)
        self.statistics["conflicts"] += response.num_conflicts
        self.statistics["decisions"] += response.num_branches
        self.channel.statistics(self.statistics)
        if response.status in (_Status.OPTIMAL, _Status.FEASIBLE):
            return Answer(list(response.solution)[: len(program.lower)])
        if response.status != _Status.INFEASIBLE:
            if question.conflicts:
                return Answer()
            raise OutOfTime
        core = [x + (x < 0) for x in response.sufficient_assumptions_for_infeasibility]
        return Answer(core=core or question.assumptions)


def _respond(
    job: Job,
    program: Program,
    channel: Channel,
    hint: Values | None,
    reporter: _Reporter | None = None,
    question: Question | None = None,
) -> helper.CpSolverResponse:
    program = prepare(program, channel.deadline)
    text = model_text(program, hint)
    # Stopping a moment early lets it report its effort before it is ended.
    settings = parameters_text(job, program, channel.deadline.remaining * 0.99 - 0.1)
    if question and question.wants_core:
        text += f"assumptions: {literals_for(question.assumptions)}"
    if question and question.conflicts:
        settings += f" max_number_of_conflicts: {question.conflicts}"
        settings += f" max_deterministic_time: {question.conflicts * _SECONDS_PER_CONFLICT}"
    model, parameters = helper.CpModelProto(), helper.SatParameters()
    if not (model.parse_text_format(text) and parameters.parse_text_format(settings)):
        raise ValueError("CP-SAT cannot read the model")
    channel.encoded(len(program.lower) - 2, len(model.constraints))
    solver = helper.SolveWrapper()
    solver.set_parameters(parameters)
    if reporter:
        solver.add_solution_callback(reporter)
        if program.objective:
            solver.add_best_bound_callback(reporter.on_bound)
    response: helper.CpSolverResponse = solver.solve(model)
    if response.status == _Status.MODEL_INVALID:
        reason = helper.CpSatHelper.validate_model(model).partition("\n")[0][:200]
        raise Refusal(f"CP-SAT refuses the model: {reason}", None, "try another backend")
    return response
