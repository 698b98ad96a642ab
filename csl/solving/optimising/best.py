"""The search for one best solution, with its stop rules and its start."""

from __future__ import annotations

from typing import cast

from csl.model.diagnostics import InternalError
from csl.model.flat import FlatModel
from csl.model.limits import Deadline, OutOfTime
from csl.model.solution import Result, Solution, Stopped
from csl.solving.observer import Observer
from csl.solving.optimising.compiled import Compiled
from csl.solving.optimising.driver import Driver
from csl.solving.optimising.steering import Steering, as_found, costs_of
from csl.solving.options import Options

_LAST_MOMENT = 0.05  # a search that ends sooner than this before its limit has given up


def find_best(
    compiled: Compiled, options: Options, deadline: Deadline, observer: Observer, reserve: float
) -> Result:
    """`reserve` is the time to leave for verifying and printing."""
    model, warnings = compiled.model, list[str]()
    steering = Steering(model, options, deadline.part(), observer, compiled.deadline.began)
    start, is_valid = None, False
    if options.start is not None and not options.enumerates:
        from csl.solving.optimising.starts import fitted

        start, is_valid = fitted(model, options.start, warnings if options.is_start_given else [])
    if options.safe and any(task.is_uncertain() for task in model.tasks):
        return _find_safe(
            compiled, options, steering, reserve, start if is_valid else None, warnings
        )
    backend = "native" if options.backend == "auto" else options.backend
    result = Result(backend=backend, algorithm=options.algorithm, stopped="time")
    if start and is_valid:
        steering.found(as_found(start, backend))
    if not is_valid or _is_optimised(model, options):
        try:
            with steering.watching():
                result = _search(compiled, options, steering, reserve, start, is_valid)
        except OutOfTime:
            pass
    if start and is_valid:
        _keep_if_better(result, start, model)
    if result.solved and not options.enumerates:
        steering.found(as_found(result, result.backend))
    result.control = "strong" if options.safe and result.solved else None
    result.warnings[:0] = warnings
    result.stopped = _why_stopped(result, model, options, steering.deadline, reserve)
    return result


def _find_safe(
    compiled: Compiled,
    options: Options,
    steering: Steering,
    reserve: float,
    start: Solution | None,
    warnings: list[str],
) -> Result:
    from csl.solving.uncertainty.safe import SafeSearch

    deadline = steering.deadline
    with steering.watching():
        search = SafeSearch(
            compiled, options, deadline.part(deadline.remaining - reserve), steering, find_best
        )
        result = search.solve(start)
    result.warnings[:0] = warnings
    result.stopped = _why_stopped(result, compiled.model, options, deadline, reserve)
    return result


def _is_optimised(model: FlatModel, options: Options) -> bool:
    return not options.any_plan if model.planning else bool(model.objectives)


def _search(
    compiled: Compiled,
    options: Options,
    steering: Steering,
    reserve: float,
    start: Solution | None,
    is_valid: bool,
) -> Result:
    model, deadline = compiled.model, steering.deadline
    if model.planning and model.planning.is_timed:
        from csl.solving.optimising.timed_planning import find_timed_plan

        timed = compiled.timed_task()
        return find_timed_plan(
            model, timed, options, deadline.part(deadline.remaining - reserve), steering
        )
    if model.planning:
        from csl.solving.optimising.planning import find_plan

        task = compiled.task()
        return find_plan(
            model, task, options, deadline.part(deadline.remaining - reserve), steering
        )
    if options.algorithm or options.strategy:
        from csl.solving.optimising.series import Series

        return Series(
            compiled, options, deadline.part(deadline.remaining - reserve), steering
        ).solve()
    if outline := compiled.outline:
        driver = Driver(model, outline.lowered, options, deadline, steering, reserve)
        return driver.solve(outline.formula)
    lowered, guide = compiled.lowered(options, is_exact=False), None
    if start:
        from csl.solving.optimising.starts import guide_from

        guide = guide_from(start, is_valid, lowered)
    return Driver(model, lowered, options, deadline, steering, reserve, guide).solve()


def _keep_if_better(result: Result, start: Solution, model: FlatModel) -> None:
    if result.solved and costs_of(model, result) <= costs_of(model, start):
        return
    if result.status in ("optimal", "infeasible"):
        raise InternalError(f"{result.backend} says {result.status}, but the start is better")
    result.adopt(start)
    result.status, result.stats["found_by"] = "feasible", "an earlier solution"
    if start.plan is not None:
        from csl.solving.optimising.plan_steps import describe_plan

        result.values, result.steps = describe_plan(model, start)


def _why_stopped(
    result: Result, model: FlatModel, options: Options, deadline: Deadline, reserve: float
) -> Stopped:
    if result.status in ("optimal", "infeasible") or result.complete:
        return "proved"
    has_aim = options.enumerates or _is_optimised(model, options)
    if result.solved and not has_aim:
        return "solved"
    is_early = deadline.remaining > reserve + _LAST_MOMENT
    may_give_up = (
        model.planning
        or options.algorithm
        or options.strategy
        or options.safe
        or deadline.ends == float("inf")
    )
    return cast(
        Stopped,
        deadline.reason or result.stopped or ("gave up" if is_early and may_give_up else "time"),
    )
