"""Planning as a series of constraint problems, on one session that gains a step at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import ceil

from csl.algorithms.planning.findings import Findings
from csl.algorithms.planning.forward import search_forward
from csl.backends import registry
from csl.backends.interface import Answer, Question, Session
from csl.compiler.planning.parallel import Parallel
from csl.compiler.planning.sequential import Sequential
from csl.compiler.planning.unrolling import Unrolling
from csl.model.program import Lit

_PATIENCE = 4  # lengths that fail before it wonders whether there is a plan at all
_SMALL_SPACE = 10 << 20  # bytes
_CONFLICTS = 3000  # for one turn
_HORIZONS, _RATE = 5, 0.7  # that are tried side by side, and each one's share of the one before

Ask = Callable[[Sequence[Lit], int | None], Answer]


def asking(unrolling: Unrolling, session: Session, findings: Findings) -> Ask:
    def ask(assumptions: Sequence[Lit], conflicts: int | None) -> Answer:
        session.extend(unrolling.take_new())
        try:
            return session.solve(Question(assumptions, None, conflicts))
        finally:
            findings.statistics |= session.statistics

    return ask


def find_best(unrolling: Sequential, ask: Ask, findings: Findings, most_steps: int) -> None:
    """Tries each length. It ends when no path that long, with no loop, can start a better plan."""
    has_unit_costs = unrolling.has_unit_costs
    findings.raise_bound(unrolling.floor)
    first = int(max(unrolling.fewest_steps, unrolling.floor * has_unit_costs))
    for length in range(first, most_steps + 1):
        while len(unrolling.steps) < length:
            unrolling.add_step()
        findings.raise_bound(length * has_unit_costs)
        while not findings.is_settled:
            most = (
                length if has_unit_costs else None if findings.cost is None else findings.cost - 1
            )
            cheap = [] if most is None else [unrolling.costing_at_most(most, length)]
            if not (values := ask(unrolling.goal_at(length) + cheap, None).values):
                break
            findings.offer(unrolling.plan_in(values, length))
        if length == first + _PATIENCE and findings.plan is None:
            _exhaust_small_space(findings, unrolling)
        is_in_doubt = findings.plan is not None or length > 2 * first + _PATIENCE
        if not findings.is_settled and is_in_doubt and _is_dead_end(unrolling, ask, findings):
            findings.settle()
        if findings.is_settled:
            return
    findings.raise_bound((most_steps + 1) * has_unit_costs)


def _is_dead_end(unrolling: Sequential, ask: Ask, findings: Findings) -> bool:
    length, cost = len(unrolling.steps), findings.cost
    cheap = [] if cost is None else [unrolling.costing_at_most(cost - 1, length)]
    while (answer := ask(cheap, _CONFLICTS if cost is None else None)).values:
        if not unrolling.forbid_loops(answer.values):
            return False
    return answer.core is not None


def _exhaust_small_space(findings: Findings, unrolling: Unrolling) -> None:
    """Visiting every state of a small task is far quicker than refuting every long path."""
    if registry.has_engine():
        trial = Findings(findings.task, lambda _: None)
        search_forward(trial, True, 2**31, unrolling.deadline, _SMALL_SPACE)
        if trial.is_settled and trial.plan is None:
            findings.settle()


def find_any(unrolling: Parallel, ask: Ask, findings: Findings, most_steps: int) -> None:
    """Longer horizons get smaller shares of the time (Rintanen 2004, algorithm B)."""
    shortest, turn = int(unrolling.fewest_steps), 0
    while shortest <= most_steps and not findings.is_settled:
        turn += 1
        stride = 1 + shortest // 4
        horizons = sorted(
            {min(most_steps, shortest + n * stride) for n in range(min(turn, _HORIZONS))}
        )
        for place, horizon in enumerate(horizons):
            while len(unrolling.steps) < horizon:
                unrolling.add_step()
            answer = ask(unrolling.goal_at(horizon), ceil(_CONFLICTS * turn**0.5 * _RATE**place))
            if answer.values:
                findings.offer(unrolling.plan_in(answer.values, horizon))
                return
            if answer.core is not None:
                shortest = horizon + 1
        if turn == 2 * _PATIENCE:
            _exhaust_small_space(findings, unrolling)
