"""What the searches for several solutions share: solving the model with other rules and aims."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from csl.compiler import algebra
from csl.compiler.horizon.derivation import with_horizon
from csl.model.expressions import Truth
from csl.model.flat import Objective, Origin, Rule
from csl.model.limits import Deadline
from csl.model.numbers import Number, simplest
from csl.model.record import replaced
from csl.model.solution import Result, Solution
from csl.solving.observer import Observer, Relay
from csl.solving.optimising.best import find_best
from csl.solving.optimising.compiled import Compiled
from csl.solving.optimising.steering import Steering, as_found
from csl.solving.options import Options
from csl.verify.verifier import verified


def costs_at_most(objective: Objective, cost: Number, relation: str = "<=") -> Truth:
    """A cost is the objective, turned so that less is better."""
    value = algebra.times(-1, objective.value) if objective.maximize else objective.value
    return algebra.compare(value, relation, simplest(Fraction(cost)))


class Variants(Relay):
    """As an observer it passes on only how many solutions there are, and the first note of all."""

    def __init__(
        self,
        compiled: Compiled,
        options: Options,
        deadline: Deadline,
        observer: Observer,
        reserve: float,
    ) -> None:
        super().__init__(observer)
        self.model, self.options = compiled.model, options
        self.deadline = deadline.part(deadline.remaining - reserve)
        self.solutions: list[Solution] = []
        self.warnings: list[str] = []
        self.wants_solutions, self._has_noted = False, not options.pareto
        self._stream = Steering(self.model, options, deadline, observer, deadline.began)
        self._bounded = with_horizon(self.model)

    def note(self, message: str) -> None:
        if not self._has_noted:
            self._has_noted = True
            super().note(message)

    def progress(
        self, level: int, best: Number | None, bound: Number | None, finder: str = ""
    ) -> None:
        self.counted(len(self.solutions))

    def solve(
        self, rules: Sequence[Truth], objectives: list[Objective], seconds: float, **options: object
    ) -> Result:
        """A solution comes back verified against the model itself, with its own objectives."""
        origin = Origin(objectives[0].span)
        added = [Rule(holds, origin) for holds in rules if holds is not True]
        model = replaced(self._bounded, rules=[*self.model.rules, *added], objectives=objectives)
        own = replaced(self.options, **{"start": None, **options})
        result = find_best(
            Compiled(model, self.deadline), own, self.deadline.part(seconds), self, 0
        )
        self.warnings += [
            x for x in result.warnings if x not in self.warnings and "the start" not in x
        ]
        if result.solved:
            verified(self.model, result, result.backend)
        return result

    def keep(self, result: Result) -> None:
        self.solutions.append(solution := as_found(result, result.backend))
        self._stream.pass_on(replaced(solution))
