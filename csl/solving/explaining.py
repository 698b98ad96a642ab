"""Finds a minimal set of requirements that cannot all hold."""

from __future__ import annotations

from contextlib import closing, suppress
from typing import NamedTuple

from csl.backends import registry
from csl.backends.interface import Job, Question
from csl.compiler.lowering.lower import lower
from csl.compiler.relaxing import Kept, Relaxer
from csl.compiler.requirements import Requirement, described, requirements_in
from csl.model.clock import Clock
from csl.model.diagnostics import InternalError, ModelError, Refusal
from csl.model.expressions import BoolVariable
from csl.model.flat import FlatModel
from csl.model.limits import Deadline, OutOfTime
from csl.model.solution import Status
from csl.solving.options import Options
from csl.solving.remedies import Remedy, find_remedies, status_of

_FIRST_CONFLICTS = 2000  # for a question that can be put off
_SHRINKING_SHARE = 0.7  # of the time; the rest is for the second check and the ways out


class Explanation(NamedTuple):
    """`is_minimal` and `is_rechecked` are false only if time ran out."""

    status: Status
    backend: str
    conflict: list[Requirement] = []  # noqa: RUF012
    is_minimal: bool = False
    is_rechecked: bool = False
    remedies: list[Remedy] = []  # noqa: RUF012
    assumed_horizon: int | None = None
    clock: Clock | None = None


def explain(
    model: FlatModel, options: Options, deadline: Deadline, seeks_remedies: bool = True
) -> Explanation:
    options.validate()
    options.check_installed()
    if model.planning:
        message = "explain is for rules that conflict, and this model is a planning problem"
        raise ModelError(message, model.planning.span, "csl solve says whether a plan exists")
    options = Options(options.backend, options.workers, options.seed, sat_solver=options.sat_solver)
    shrinker = _Shrinker(Relaxer(model), options, deadline)
    try:
        if not shrinker.find_conflict(requirements_in(model)):
            return Explanation("feasible", shrinker.backend)
    except OutOfTime:
        return Explanation("unknown", shrinker.backend)
    shrinker.deadline = deadline.part(_SHRINKING_SHARE * deadline.remaining)
    is_minimal = False
    with suppress(OutOfTime):
        is_minimal = shrinker.minimise()
    relaxer, conflict = shrinker.relaxer, shrinker.conflict
    horizon = relaxer.assumed_horizon
    status = status_of(relaxer, list(map(Kept, conflict)), options, deadline)
    if status == "feasible":
        raise InternalError(f"{shrinker.backend} found a conflict that has a solution")
    remedies = find_remedies(relaxer, conflict, options, deadline) if seeks_remedies else []
    conflict = sorted(map(described, conflict), key=lambda x: (x.span.source.name, x.span.start))
    is_rechecked = status == "infeasible"
    details = (conflict, is_minimal, is_rechecked, remedies, horizon, model.clock)
    return Explanation("infeasible", shrinker.backend, *details)


class _Shrinker:
    """Each requirement is an assumption. `conflict` is always known to have no solution."""

    def __init__(self, relaxer: Relaxer, options: Options, deadline: Deadline) -> None:
        self.relaxer, self.options, self.deadline = relaxer, options, deadline
        self.backend = registry.preferred() if options.backend == "auto" else options.backend
        self.conflict: list[Requirement] = []

    def find_conflict(self, requirements: list[Requirement]) -> bool:
        try:
            return self._shrink(requirements, is_thorough=False)
        except Refusal:
            if self.options.backend != "auto" or self.backend == "smt":
                raise
        self.backend = "smt"
        return self._shrink(requirements, is_thorough=False)

    def minimise(self) -> bool:
        """A model with the conflict alone is smaller, and quicker to ask about."""
        return self._shrink(self.conflict, is_thorough=True)

    def _shrink(self, requirements: list[Requirement], is_thorough: bool) -> bool:
        guards = [BoolVariable("", x.span) for x in requirements]
        with self.relaxer.keeping(map(Kept, requirements, guards)) as model:
            lowered = lower(model, self.deadline)
        by_literal = {
            lowered.decoder.variables[guard][0]: x
            for guard, x in zip(guards, requirements, strict=True)
        }
        options = self.options
        job = Job(lowered.program, options.threads, options.seed, sat_solver=options.sat_solver)
        with closing(registry.open_session(self.backend, job, self.deadline)) as session:
            core = session.solve(Question(list(by_literal), wants_core=True)).core
            if core is None:
                return False
            suspects, needed, conflicts = list(core), list[int](), _FIRST_CONFLICTS
            self.conflict = [by_literal[literal] for literal in suspects]
            while suspects and is_thorough:
                suspect = suspects.pop()
                answer = session.solve(Question(needed + suspects, None, conflicts, True))
                if answer.core is not None:
                    suspects = [x for x in suspects if x in set(answer.core)]
                    self.conflict = [by_literal[literal] for literal in needed + suspects]
                elif answer.values is not None:
                    needed.append(suspect)
                else:
                    suspects.insert(0, suspect)
                    conflicts += conflicts // len(suspects) + 1
        return True
