"""Finds a timed plan with the backend that the options name, and verifies it."""

from __future__ import annotations

from fractions import Fraction

from csl.algorithms.planning.by_time import ByTime
from csl.algorithms.planning.findings import TimedFindings
from csl.algorithms.planning.retiming import earliest_starts
from csl.backends import registry
from csl.backends.interface import Job
from csl.compiler.planning.overlaps import refuse_needed_overlap
from csl.model.diagnostics import InternalError
from csl.model.flat import FlatModel
from csl.model.limits import Deadline
from csl.model.numbers import Number, reported
from csl.model.program import Program
from csl.model.solution import Result, Solution
from csl.model.timed import Score, TimedStep, TimedTask
from csl.solving.guards import keeping_the_best
from csl.solving.observer import Observer
from csl.solving.optimising.plan_steps import describe_plan
from csl.solving.optimising.planning import chosen_planner
from csl.solving.optimising.steering import as_found
from csl.solving.options import ENCODINGS, Options
from csl.verify.timed_plans import SEPARATION
from csl.verify.verifier import verified

_NO_PLAN_APART = (
    "warning: there is no plan in which each step can run whole by itself; "
    "PDDL allows others, which CSL does not look for"
)


def find_timed_plan(
    model: FlatModel,
    timed: TimedTask | None,
    options: Options,
    deadline: Deadline,
    observer: Observer,
) -> Result:
    """`timed` is None if compiling showed that no sequence of actions reaches the goal."""
    assert model.planning is not None
    options = chosen_planner(options, observer)
    result = Result(backend=options.backend, algorithm=options.algorithm)
    findings = None if timed is None else _search(model, timed, result, options, deadline, observer)
    if findings and findings.best:
        _adopt(result, model, findings.timed, findings.best[1], options)
        pairs = zip(findings.timed.objectives, findings.best[0], strict=True)
        if (
            result.objectives != [reported(x.in_user_units(value)) for x, value in pairs]
            or findings.best[0][0] < findings.bound
        ):
            raise InternalError(f"{options.label} reports an objective that its plan contradicts")
        result.status = "optimal" if findings.is_settled else "feasible"
    elif model.planning.is_durative:
        if deadline.remaining > 0 and not result.stopped and options.max_steps is None:
            refuse_needed_overlap(model.planning)
            result.warnings += [_NO_PLAN_APART] * (
                findings is None or options.algorithm is not None
            )
    elif findings is None or findings.is_settled:
        result.status = "infeasible"
    if findings and result.status != "infeasible" and (bound := _bound_of(findings)) is not None:
        result.bound = reported(bound)
    return result


def _bound_of(findings: TimedFindings) -> Number | None:
    """PDDL allows plans that no search here covers."""
    is_known = findings.is_settled or not findings.timed.is_durative
    return findings.timed.objectives[0].in_user_units(findings.bound) if is_known else None


def _search(
    model: FlatModel,
    timed: TimedTask,
    result: Result,
    options: Options,
    deadline: Deadline,
    observer: Observer,
) -> TimedFindings:
    assert model.planning is not None
    shown: Score | None = None

    def announce(findings: TimedFindings) -> None:
        nonlocal shown
        best = findings.best
        observer.progress(
            0, best and timed.objectives[0].in_user_units(best[0][0]), _bound_of(findings)
        )
        if best and best[0] != shown:
            shown = best[0]
            result.stats.setdefault("first_seconds", deadline.elapsed)
            result.stats["best_seconds"] = deadline.elapsed
            if observer.wants_solutions:
                _adopt(
                    found := as_found(Solution(), options.backend), model, timed, best[1], options
                )
                observer.found(found)

    findings = TimedFindings(timed, announce)
    job = Job(Program(), options.threads, options.seed, sat_solver=options.sat_solver)
    by_time = ByTime(
        *(findings, options.backend, options.encoding or ENCODINGS[0], job, model.planning.span),
        *(deadline, options.any_plan, options.max_steps),
    )
    with keeping_the_best(result, lambda: findings.best is not None):
        if not registry.has_engine():
            by_time.search()
        else:
            from csl.algorithms.planning.timed import TimedPlanner, rule_out_plans

            if options.algorithm:
                limits = (options.any_plan, options.max_steps, deadline)
                TimedPlanner(findings, options.seed, *limits, by_time.search).search(
                    options.threads
                )
            else:
                by_time.search(lambda: rule_out_plans(findings, deadline))
    findings.raise_bound(findings.bound)
    result.stats |= findings.statistics
    return findings


def _adopt(
    result: Result, model: FlatModel, timed: TimedTask, steps: list[TimedStep], options: Options
) -> None:
    assert model.planning is not None
    unit, starts = model.planning.time_unit, list[Number](step.start for step in steps)
    apart = starts
    if timed.is_durative:
        starts, apart = (
            earliest_starts(timed, steps, gap) for gap in (0, Fraction(SEPARATION, unit))
        )
    order = sorted(range(len(steps)), key=lambda n: (starts[n], apart[n]))
    solution = Solution(plan=[timed.timings[steps[n].operator].action.name for n in order])
    solution.times = []
    for n in order:
        timing = timed.timings[steps[n].operator]
        solution.times.append(
            (reported(starts[n] * unit), reported((starts[n] + timing.duration) * unit))
        )
        solution.holdings.append(
            {timed.resources[x].name: amount for x, amount in timing.modes[steps[n].mode]}
        )
    if timed.is_durative:
        solution.separated = [reported(apart[n] * unit) for n in order]
    result.adopt(verified(model, solution, options.label))
    result.values, result.steps = describe_plan(model, result)
