"""A backend's own search, one cost bound at a time."""

from __future__ import annotations

from collections import Counter

from csl.algorithms.trials import PLAIN_LEVEL, Trials
from csl.backends import registry
from csl.backends.interface import Job, Question, Session, Statistics
from csl.backends.warm_start import warm_start
from csl.compiler.lowering.lower import Lowered
from csl.model.limits import Deadline
from csl.model.program import value_of
from csl.model.solution import Solution


class BackendTrials(Trials):
    """The bound is an assumption, so a clause that depends on it says so, and is never misused."""

    def __init__(self, lowered: Lowered, backend: str, job: Job, deadline: Deadline) -> None:
        self.level = lowered.levels[0] if lowered.levels else PLAIN_LEVEL
        self.least = lowered.program.least(self.level.view)
        job.program.objective = self.level.view if lowered.levels else None
        if backend != "native":
            program, start = warm_start(job, deadline)
            job = job._replace(program=program, hint=start)
        self._decoder, self._backend, self._job, self._deadline = (
            lowered.decoder,
            backend,
            job,
            deadline,
        )
        self._session: Session | None = None
        self._effort: Counter[str] = Counter()

    def attempt(self, at_most: int | None) -> Solution | None:
        start = self._job.hint
        if start and (at_most is None or value_of(self.level.view, start) <= at_most):
            return self._decoder.solution(start)
        if self._session is None:
            self._session = registry.open_session(self._backend, self._job, self._deadline)
        values = self._session.solve(Question(at_most=at_most)).values
        return None if values is None else self._decoder.solution(values)

    def statistics(self) -> Statistics:
        latest = self._session.statistics if self._session else {}
        return latest | {x: self._effort[x] + latest.get(x, 0) for x in ("conflicts", "decisions")}

    def kept(self) -> int:
        if self._session is None or self._backend == "cpsat":
            return 0
        return int(self._session.statistics.get("conflicts", 0))

    def forget(self) -> None:
        self._effort = Counter({name: int(x) for name, x in self.statistics().items()})
        self.close()
        self._session = None

    def close(self) -> None:
        if self._session:
            self._session.close()
