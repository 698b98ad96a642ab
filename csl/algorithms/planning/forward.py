"""Forward search, whose loops are in engine/planning."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from csl.algorithms.planning.findings import Findings
from csl.backends import registry
from csl.backends.native.watch import watched
from csl.compiler.planning.sequential import Landmarks
from csl.model.limits import Deadline
from csl.model.planning import PlanningTask

if TYPE_CHECKING:
    from csl.backends.native import _engine

MOST_BYTES = 4 << 30


def search_forward(
    findings: Findings,
    is_greedy: bool,
    most_steps: int,
    deadline: Deadline,
    most_bytes: int = MOST_BYTES,
) -> None:
    search = _load(findings.task)
    steps = min(most_steps, 2**31 - 1)
    verdict = watched(lambda: search.search(is_greedy, steps, most_bytes), search.stop, deadline)
    findings.statistics["nodes"] = search.expanded
    findings.raise_bound(search.bound())
    if verdict:
        findings.offer(search.plan)
    elif verdict is False:
        findings.settle()


def landmarks_of(task: PlanningTask) -> Landmarks:
    """Those of the landmark cut in the initial state. Without the engine there are none."""
    return _load(task).landmarks() if registry.has_engine() else []


def _load(task: PlanningTask) -> _engine.Forward:
    from csl.backends.native import _engine

    return _engine.Forward(engine_task(task))


def engine_task(task: PlanningTask) -> _engine.PlanningTask:
    from csl.backends.native import _engine

    effects: list[Sequence[int]] = [
        (number, fact, *when)
        for number, operator in enumerate(task.operators)
        for fact, when in operator.effects
    ]
    return _engine.PlanningTask(
        [task.variable_of, task.initial, task.goal, task.invariants],
        [(int(every), *inputs) for every, inputs in task.gates],
        [operator.cost for operator in task.operators],
        [operator.needs for operator in task.operators],
        effects,
    )
