"""The whole of a solve, under one deadline."""

from __future__ import annotations

from collections.abc import Callable

from csl.model.flat import FlatModel
from csl.model.limits import Deadline, OutOfTime
from csl.model.solution import Result
from csl.solving.analysis.findings import broken_in
from csl.solving.analysis.slack import slack_in
from csl.solving.observer import Observer
from csl.solving.optimising.compiled import Compiled
from csl.solving.optimising.driver import Driver
from csl.solving.options import Options


def finishing_seconds(compile_seconds: float, deadline: Deadline) -> float:
    """The time to leave for verifying and printing, which grow with the model as compiling does.

    On large schedules they take from 0.3 to 0.45 of the time that compiling takes.
    """
    return max(0, min(0.05 + 0.5 * compile_seconds, deadline.remaining / 2))


def solve(
    ground: Callable[[], FlatModel], options: Options, deadline: Deadline, observer: Observer
) -> Result:
    options.validate()
    began = deadline.elapsed
    try:
        prepared = Compiled(ground(), deadline)
        prepared.prepare(options)
    except OutOfTime:
        result = Result(backend=options.backend, interrupted=deadline.was_interrupted)
        if options.enumerates:
            result.count, result.complete, result.solutions = (
                0,
                False,
                [] if options.lists_all else None,
            )
        compiled = deadline.elapsed
    else:
        compiled = deadline.elapsed
        reserve = finishing_seconds(compiled - began, deadline)
        result = search(prepared, options, deadline, observer, reserve)
    if deadline.lacks_memory:
        result.warnings.append("warning: the memory limit was reached")
    times = {"compile_seconds": compiled, "solve_seconds": deadline.elapsed - compiled}
    result.stats = {
        name: round(x, 4) if isinstance(x, float) else x
        for name, x in (times | result.stats).items()
    }
    return result


def search(
    compiled: Compiled, options: Options, deadline: Deadline, observer: Observer, reserve: float
) -> Result:
    """`reserve` is the time to leave for verifying and printing."""
    model = compiled.model
    options.check_installed()
    if model.planning:
        from csl.solving.optimising.planning import find_plan

        result = find_plan(
            model, compiled.task(), options, deadline.part(deadline.remaining - reserve), observer
        )
    elif options.algorithm or options.strategy:
        from csl.solving.optimising.series import Series

        result = Series(
            compiled, options, deadline.part(deadline.remaining - reserve), observer
        ).solve()
    else:
        result = Driver(
            model, compiled.lowered(options, is_exact=False), options, deadline, observer, reserve
        ).solve()
    if result.tasks and result.solutions is None:
        result.slack, result.critical_path = slack_in(model, result)
    if model.preferences and result.solved:
        result.broken = broken_in(model, result)
    result.cost_units, result.objective_units = model.glossary.costs, model.glossary.objectives[:]
    result.interrupted = deadline.was_interrupted
    return result
