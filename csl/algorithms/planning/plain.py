"""A task with plain operators, whose conditions and effects are sets of facts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from csl.compiler.planning.reachability import distances, mask_of
from csl.model.diagnostics import Refusal
from csl.model.limits import Deadline
from csl.model.planning import Nodes, PlanningTask

_MOST_OPERATORS = 200_000

Known = dict[int, int]  # the fact of some variables


class Plain(NamedTuple):
    """One case of the operator `number`. `excludes` has the facts that cannot hold after it."""

    number: int
    cost: int
    needs: int
    gives: int
    excludes: int


class PlainTask:
    """Sets of facts are bits. A gate or a conditional effect splits its operator into cases."""

    def __init__(self, task: PlanningTask, deadline: Deadline) -> None:
        self.task, self.deadline = task, deadline
        self.initial = mask_of(task.initial)
        self.costs = distances(task, [operator.cost for operator in task.operators])[0]
        siblings = [mask_of(domain) for domain in task.domains]
        self.rivals = [siblings[x] & ~(1 << fact) for fact, x in enumerate(task.variable_of)]
        for first, second in task.mutexes:
            self.rivals[first] |= 1 << second
            self.rivals[second] |= 1 << first
        self.goals = [
            mask_of(list(x.values())) for x in self._cases({}, lambda x: self._test(task.goal, x))
        ]
        self.operators: list[Plain] = []
        self.achievers: list[list[Plain]] = [[] for _ in task.variable_of]
        for number in range(len(task.operators)):
            self._split(number)

    def _split(self, number: int) -> None:
        task, (_, cost, needs, effects) = self.task, self.task.operators[number]

        def given_by(known: Known) -> Known:
            return {
                task.variable_of[x]: x for x, when in effects if self._test(when, known) is True
            }

        def verdict(known: Known) -> bool | int:
            if (result := self._test(needs, known)) is not True:
                return result
            for _, when in effects:
                if not isinstance(result := self._test(when, known), bool):
                    return result
            given = given_by(known)
            affected = tuple(
                x for x in task.invariants if not task.variables_in([x]).isdisjoint(given)
            )
            return self._test(affected, known | given)

        for known in self._cases({}, verdict):
            after, given = (
                known | given_by(known),
                set(given_by(known).values()) - set(known.values()),
            )
            excludes = 0
            for fact in after.values():
                excludes |= self.rivals[fact]
            plain = Plain(
                number, cost, mask_of(list(known.values())), mask_of(list(given)), excludes
            )
            self.operators.append(plain)
            for fact in given:
                self.achievers[fact].append(plain)
            if len(self.operators) > _MOST_OPERATORS:
                message = "this planner needs plain conditions, and these split into too many cases"
                raise Refusal(message, None, "try --algorithm forward")

    def _cases(self, known: Known, verdict: Callable[[Known], bool | int]) -> Iterator[Known]:
        self.deadline.check()
        if isinstance(variable := verdict(known), bool):
            yield from [known] * variable
            return
        for fact in self.task.domains[variable]:
            yield from self._cases(known | {variable: fact}, verdict)

    def _test(self, nodes: Nodes, known: Known, every: bool = True) -> bool | int:
        """Whether all, or any, of the nodes hold; or else a variable that has to be known first."""
        result: bool | int = every
        for node in nodes:
            if gate := self.task.gate(node):
                part = self._test(gate.inputs, known, gate.every)
            else:
                variable = self.task.variable_of[node]
                part = known[variable] == node if variable in known else variable
            if part is (not every):
                return part
            result = part if result is every else result
        return result
