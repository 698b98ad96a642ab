"""Finds better times for the steps of a plan, in the order that their states put them in."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing

from csl.backends import registry
from csl.backends.interface import Job, Question
from csl.compiler.lowering.lower import lower
from csl.model.expressions import Precedence
from csl.model.flat import Duration, FlatModel, Mode, Objective, Origin, Rule, Task, Use, Window
from csl.model.limits import Deadline
from csl.model.numbers import Number
from csl.model.record import replaced
from csl.model.timed import TimedStep, TimedTask

_CONFLICTS = 1000  # for each trial makespan


def precedences(timed: TimedTask, steps: Sequence[TimedStep]) -> Iterator[tuple[int, int, int]]:
    """Two positions, and the least time between their starts. They come by the second."""
    writer: dict[int, tuple[int, int]] = {}  # its position, and the end of its access
    readers: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for second, step in enumerate(steps):
        accesses = timed.timings[step.operator].accesses
        for lock, writes, begins, _ in accesses:
            earlier = [writer[lock]] if lock in writer else []
            for first, ends in earlier + (readers.pop(lock, []) if writes else []):
                yield first, second, ends - begins
        for lock, writes, _, ends in accesses:
            if writes:
                writer[lock] = second, ends
            else:
                readers[lock].append((second, ends))


def earliest_starts(timed: TimedTask, steps: Sequence[TimedStep], gap: Number = 0) -> list[Number]:
    """Under the precedences alone, with a `gap` added to each."""
    starts: list[Number] = [0] * len(steps)
    for first, second, lag in precedences(timed, steps):
        starts[second] = max(starts[second], starts[first] + lag + gap)
    return starts


def retimed(
    timed: TimedTask, steps: list[TimedStep], seed: int, deadline: Deadline
) -> list[TimedStep]:
    """The best that a short search by the scheduling engine finds, which is no worse."""
    if timed.is_durative:
        return [
            x._replace(start=int(start))
            for x, start in zip(steps, earliest_starts(timed, steps), strict=True)
        ]
    if not (steps and _is_sequence(timed, steps)):
        return steps
    lowered = lower(_as_project(timed, steps), deadline)
    level, program = lowered.levels[0], lowered.program
    program.objective = level.view
    least, most = program.least(level.view), level.in_program_units(timed.makespan_of(steps)) - 1
    with closing(
        registry.open_session(registry.preferred(), Job(program, 1, seed), deadline)
    ) as session:
        aim = most
        while least <= most:
            if values := session.solve(Question(at_most=aim, conflicts=_CONFLICTS)).values:
                tasks = lowered.decoder.solution(values).tasks.values()
                pairs = zip(steps, tasks, strict=True)
                steps = [TimedStep(x.operator, int(at.mode or 0), at.start or 0) for x, at in pairs]
                most = level.in_program_units(timed.makespan_of(steps)) - 1
            else:
                least = aim + 1
            aim = (least + most) // 2
    return steps


def _is_sequence(timed: TimedTask, steps: list[TimedStep]) -> bool:
    """If not, it keeps an invariant only because two steps end together."""
    task, state = timed.task, timed.task.initial
    for step in steps if timed.is_coupled else ():
        if (following := task.successor(state, task.operators[step.operator])) is None:
            return False
        state = following
    return True


def _as_project(timed: TimedTask, steps: list[TimedStep]) -> FlatModel:
    horizon = timed.makespan_of(steps)
    model = FlatModel(resources=[replaced(x, users=[]) for x in timed.resources], horizon=horizon)
    for number, step in enumerate(steps):
        action, duration, _, openings, modes = timed.timings[step.operator]
        span = action.span
        task = Task(str(number), span, duration=Duration(duration, duration, span), number=number)
        task.windows = tuple(Window(a, min(b, horizon), span) for a, b in openings if a < horizon)
        task.modes = [
            Mode(n, uses=tuple(Use((model.resources[x],), amount, span) for x, amount in demands))
            for n, demands in enumerate(modes)
        ]
        for resource in task.possible_resources():
            resource.users = [*resource.users, task]
        model.tasks.append(task)
    origin = Origin(model.tasks[0].span)
    for first, second, lag in dict.fromkeys(precedences(timed, steps)):
        model.rules.append(
            Rule(Precedence(model.tasks[first], model.tasks[second], False, lag, None), origin)
        )
    model.objectives = [Objective(model.makespan, False, origin.span)]
    return model
