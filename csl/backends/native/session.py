"""The engine's clause-learning search, as a session."""

from __future__ import annotations

from csl.backends.interface import Answer, Question, Session
from csl.backends.native import _engine
from csl.backends.native.backend import prepare
from csl.backends.native.encoding import encode
from csl.backends.native.watch import watched
from csl.model.limits import Deadline
from csl.model.program import Program

_ENDLESS = 2**60


class NativeSession(Session):
    def __init__(self, program: Program, seed: int, deadline: Deadline) -> None:
        super().__init__()
        self._program, self._deadline = program, deadline
        self._variables = len(program.lower)
        self._engine = _engine.Session(encode(prepare(program, deadline), deadline), seed)

    def extend(self, more: Program) -> None:
        self._variables = len(more.lower)
        self._engine.extend(encode(prepare(more, self._deadline), self._deadline))

    def solve(self, question: Question) -> Answer:
        engine, assumptions = self._engine, question.assumptions
        bounds = [(literal, int(literal > 0)) for literal in assumptions]
        if question.at_most is not None:
            variable, offset = objective = self._program.objective or (0, 0)
            least, most = self._program.least(objective), self._program.most(objective)
            bounds.append((-variable, offset - max(least - 1, min(question.at_most, most))))
        conflicts = question.conflicts or _ENDLESS
        verdict = watched(lambda: engine.solve(bounds, conflicts), engine.stop, self._deadline)
        self.statistics = {"conflicts": engine.conflicts(), "decisions": engine.decisions()}
        if verdict is None:
            self._deadline.check()
            return Answer()
        if verdict:
            return Answer(engine.values()[: self._variables])
        return Answer(core=[assumptions[n] for n in engine.core() if n < len(assumptions)])
