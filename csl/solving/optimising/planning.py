"""Finds a plan with the planner that the options name, and verifies it."""

from __future__ import annotations

from contextlib import closing

from csl.algorithms import names
from csl.algorithms.planning.findings import Findings
from csl.algorithms.planning.forward import landmarks_of, search_forward
from csl.backends import registry
from csl.backends.interface import Job
from csl.model.diagnostics import InternalError, Refusal
from csl.model.flat import FlatModel
from csl.model.limits import Deadline
from csl.model.numbers import Number, reported
from csl.model.planning import PlanningTask
from csl.model.program import Program
from csl.model.record import replaced
from csl.model.solution import Result, Solution
from csl.model.source import Span
from csl.solving.guards import keeping_the_best
from csl.solving.observer import Observer
from csl.solving.optimising.plan_steps import describe_plan
from csl.solving.optimising.steering import as_found
from csl.solving.options import ENCODINGS, Options
from csl.verify.verifier import verified

MOST_STEPS = 10_000
_LONGEST_TO_SHORTEN = 400


def check_options(model: FlatModel, options: Options) -> None:
    if model.planning is None:
        if options.encoding or options.any_plan or options.max_steps is not None:
            raise Refusal("--encoding, --any-plan and --max-steps are for a model with actions")
        return
    span = model.planning.span
    if options.enumerates or options.strategy or options.symmetry == "on" or options.cluster:
        message = "a planning model takes no --count, --all, --strategy, --symmetry or --cluster"
        raise Refusal(message, span)
    if options.alternatives or options.pareto:
        raise Refusal("a planning model takes no --alternatives or --pareto", span)
    if options.algorithm not in (None, *names.PLANNERS):
        message = f"{options.algorithm} does not plan, and this model has actions"
        raise Refusal(message, span, f"choose from: {', '.join(names.PLANNERS)}")
    if model.planning.is_timed and options.algorithm not in (None, "forward"):
        message = f"{options.algorithm} takes no account of time, and this plan is timed"
        raise Refusal(message, span, "leave out --algorithm")
    if options.algorithm and options.encoding:
        raise Refusal(f"{options.algorithm} searches directly", None, "leave out --encoding")


def find_plan(
    model: FlatModel,
    task: PlanningTask | None,
    options: Options,
    deadline: Deadline,
    observer: Observer,
) -> Result:
    """`task` is None if compiling showed that there is no plan."""
    assert model.planning is not None
    options = chosen_planner(options, observer)
    result = Result(backend=options.backend, algorithm=options.algorithm, status="infeasible")
    if task is None:
        return result

    initial_cost = model.planning.initial_cost

    def priced(units: int) -> Number:
        return initial_cost + units * task.unit

    shown: set[int | None] = set()

    def announce(findings: Findings) -> None:
        best = None if findings.cost is None else priced(findings.cost)
        observer.progress(0, best, priced(findings.bound))
        if observer.wants_solutions and findings.plan is not None and findings.cost not in shown:
            shown.add(findings.cost)
            found = as_found(Solution(), options.backend)
            _adopt(found, model, [task.operators[n].name for n in findings.plan], options)
            observer.found(found)

    findings = Findings(task, announce)
    with keeping_the_best(result, lambda: findings.plan is not None):
        _search(findings, options, model.planning.span, deadline)
    result.stats = dict(findings.statistics)
    if findings.plan is None:
        if not findings.is_settled:
            result.status, result.bound = "unknown", reported(priced(findings.bound))
        return result
    if not findings.is_settled and len(findings.plan) <= _LONGEST_TO_SHORTEN:
        findings.offer(_shortened(task, findings.plan))
    _adopt(result, model, [task.operators[number].name for number in findings.plan], options)
    result.bound = reported(priced(findings.bound))
    result.status = "optimal" if findings.is_settled else "feasible"
    if (
        result.objective != reported(priced(findings.cost or 0))
        or (findings.cost or 0) < findings.bound
    ):
        raise InternalError(f"{options.label} reports a cost that its plan contradicts")
    result.stats["first_seconds"] = result.stats["best_seconds"] = deadline.elapsed
    return result


def _adopt(result: Result, model: FlatModel, plan: list[str], options: Options) -> None:
    result.adopt(verified(model, Solution(plan=plan), options.label))
    result.values, result.steps = describe_plan(model, result)


def chosen_planner(options: Options, observer: Observer) -> Options:
    if options.backend != "auto":
        return options
    if options.algorithm or options.encoding or not registry.has_engine():
        return replaced(options, backend="native" if options.algorithm else "sat")
    observer.note("auto: forward search, since the model has actions")
    return replaced(options, backend="native", algorithm="forward")


def _search(findings: Findings, options: Options, span: Span, deadline: Deadline) -> None:
    most_steps = MOST_STEPS if options.max_steps is None else options.max_steps
    if options.algorithm == "forward":
        search_forward(findings, options.any_plan, most_steps, deadline)
    elif options.algorithm == "backward":
        from csl.algorithms.planning.backward import search_backward

        search_backward(findings, options.any_plan, most_steps, deadline)
    elif options.algorithm:
        from csl.algorithms.planning.plan_space import search_plans

        search_plans(findings, options.any_plan, most_steps, deadline)
    else:
        _unroll(findings, options, most_steps, span, deadline)


def _unroll(
    findings: Findings, options: Options, most_steps: int, span: Span, deadline: Deadline
) -> None:
    from csl.algorithms.planning import by_length
    from csl.compiler.planning.parallel import Parallel
    from csl.compiler.planning.sequential import Sequential

    task, encoding = findings.task, options.encoding or ENCODINGS[0]
    job = Job(Program(), options.threads, options.seed, sat_solver=options.sat_solver)
    with closing(registry.open_session(options.backend, job, deadline)) as session:
        if options.any_plan:
            parallel = Parallel(task, encoding, span, deadline)
            by_length.find_any(
                parallel, by_length.asking(parallel, session, findings), findings, most_steps
            )
        else:
            steps = Sequential(task, encoding, landmarks_of(task), span, deadline)
            by_length.find_best(
                steps, by_length.asking(steps, session, findings), findings, most_steps
            )


def _shortened(task: PlanningTask, plan: list[int]) -> list[int]:
    """Drops a step, and those that then cannot run, if the goal is still met."""
    state, position = task.initial, 0
    while position < len(plan):
        reached, kept = state, []
        for number in plan[position + 1 :]:
            if (following := task.successor(reached, task.operators[number])) is not None:
                reached = following
                kept.append(number)
        if task.holds(task.goal, reached, {}):
            plan = plan[:position] + kept
        else:
            state = task.successor(state, task.operators[plan[position]]) or state
            position += 1
    return plan
