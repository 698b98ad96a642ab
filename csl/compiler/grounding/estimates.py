"""Refuses a model that is plainly past a limit on size, before any time goes into building it.

A loop's size is estimated from random paths through it (Knuth 1975). That is exact for a loop whose
levels do not depend on each other, and one near a limit is left to be counted as it is built.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from math import sqrt

from csl.compiler.grounding.binders import TOO_LARGE, levels_of, span_of
from csl.compiler.grounding.context import Unavailable
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.values import Misuse
from csl.data.cells import BadCell
from csl.dsl import syntax
from csl.dsl.syntax import Binders, Declaration, Directive, Loop, Name, Node, Operation, walk
from csl.model.diagnostics import ModelError
from csl.model.limits import MAX_COLLECTION, MAX_MODEL_SIZE

_CONSTANT = ("set", "enum", "member", "table", "param", "clock", "let", "def")
_WORTH_SAMPLING = 300_000  # turns
_MOST_PATHS, _FEWEST_PATHS, _SECONDS = 3000, 100, 0.1
_DEVIATIONS = 5

Counts = tuple[float, float, float]  # turns before `where`, turns of the innermost loops, entries
Sampler = Callable[[], Counts]


class Estimates:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.context = evaluator, evaluator.context
        self._entries, self._state = 0.0, 1

    def check(self, statements: Sequence[Declaration | Directive | Loop]) -> None:
        """It builds the constants that the loops run over, and nothing else."""
        for statement in statements:
            binders = (
                statement.index
                if isinstance(statement, Declaration)
                else getattr(statement, "binders", None)
            )
            if binders is None:
                continue
            with suppress(Misuse, BadCell, Unavailable, RecursionError, _Unknown):
                self._weigh(binders, statement.body if isinstance(statement, Loop) else None)

    def _weigh(self, binders: Binders, body: list[syntax.Statement] | None) -> None:
        try:
            turns, entries = _least_means(self._sampler(binders, body))
        except ModelError:  # it is reported when the statement is built
            return
        self._entries += entries
        if turns > MAX_COLLECTION:
            message = f"this has more than {MAX_COLLECTION:,} entries"
            if body is not None:
                message = f"these loops take more than {MAX_COLLECTION:,} turns"
            raise ModelError(message, span_of(binders), TOO_LARGE)
        if self._entries > MAX_MODEL_SIZE:
            message = f"with this, the model has more than {MAX_MODEL_SIZE:,} entries and rules"
            raise ModelError(message, span_of(binders), TOO_LARGE)

    def _sampler(self, binders: Binders, body: list[syntax.Statement] | None) -> Sampler:
        if not all(map(_is_constant, syntax.expressions_in(binders))):
            raise _Unknown
        levels = levels_of(self.evaluator, binders)
        inner = [self._sampler(x.binders, x.body) for x in body or () if isinstance(x, Loop)]
        rules = 1 if body is None else sum(map(_is_surely_a_rule, body))

        def sample() -> Counts:
            weight = 1
            for cell, items, conditions in levels:
                if not (own := items()):
                    return weight, 0, 0
                weight, cell.value = weight * len(own), own[self._random() % len(own)]
                if not all(condition() for condition in conditions):
                    return weight, 0, 0
            reach, turns, entries = map(sum, zip((0, 0, 0), *(x() for x in inner), strict=True))
            return (
                weight * max(1, reach),
                weight * (turns if inner else 1),
                weight * (rules + entries),
            )

        return sample

    def _random(self) -> int:
        self._state = (self._state * 6364136223846793005 + 1442695040888963407) % 2**64
        return self._state >> 24


class _Unknown(Exception):
    """The loop runs over something that is not built yet."""


def _least_means(sample: Sampler) -> tuple[float, float]:
    """The turns and the entries that there are at least, beyond reasonable doubt."""
    began, samples = time.monotonic(), [sample() for _ in range(4)]
    if max(reach for reach, _, _ in samples) < _WORTH_SAMPLING // 100:
        return 0, 0
    while len(samples) < _MOST_PATHS and time.monotonic() < began + _SECONDS:
        samples.append(sample())
        if len(samples) == 30 and max(max(x) for x in samples) < _WORTH_SAMPLING:
            return 0, 0
    if len(samples) < _FEWEST_PATHS:
        return 0, 0
    _, turns, entries = zip(*samples, strict=True)
    return _least_mean(turns), _least_mean(entries)


def _least_mean(values: Sequence[float]) -> float:
    mean = sum(values) / len(values)
    error = sqrt(sum((x - mean) ** 2 for x in values)) / len(values)
    # Paths that were never drawn may all be empty.
    return max(0, mean - _DEVIATIONS * error) * (1 - 10 / len(values))


def _reached(root: Node) -> Iterator[Declaration]:
    pending = [
        x.meaning for x in walk(root) if isinstance(x, Name) and isinstance(x.meaning, Declaration)
    ]
    for declared in pending:
        pending += [needed for needed in declared.needs if needed not in pending]
        yield declared


def _is_constant(node: Node) -> bool:
    return all(declared.keyword in _CONSTANT for declared in _reached(node))


def _is_surely_a_rule(statement: syntax.Statement) -> bool:
    """Whether it always counts, since no constant can make it hold by itself."""
    if not isinstance(statement, Directive) or statement.keyword == "prefer":
        return isinstance(statement, Directive)
    parts = list(walk(statement.value))
    may_fold = any(
        isinstance(x, (syntax.Comprehension, syntax.Call))
        or (isinstance(x, Operation) and x.operator in ("->", "or", "if", "and", "*", "in"))
        for x in parts
    )
    names = (x.meaning for x in parts if isinstance(x, Name))
    is_decided = any(isinstance(x, Declaration) and x.keyword in ("var", "task") for x in names)
    return is_decided and not may_fold and statement.keyword != "goal"
