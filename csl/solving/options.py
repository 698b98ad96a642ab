"""How to solve. Each option's flag, keyword, check and help follow from its line."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from csl.algorithms.names import check_algorithm
from csl.backends.registry import BACKENDS, FORMULA_BACKENDS, has_engine, require_engine
from csl.backends.sat.solvers import SAT_SOLVERS
from csl.model.diagnostics import ModelError, suggest
from csl.model.numbers import Number, Reported, reported, simplest
from csl.model.record import Fresh, record
from csl.model.solution import Solution

T = TypeVar("T")

STRATEGIES = ("descend", "bisect")
ENCODINGS = ("successor-state", "straightforward")

_MOST_DEFAULT_WORKERS = 8
_NOT_A_COUNT = (bool, float)


class Option(Fresh):
    """`read` takes the command's text or a Python value, or raises ValueError with what it wants.

    One with no `metavar` is a switch. `flag` and `keyword` are given only if they are not the
    field's own name.
    """

    def __init__(
        self,
        default: object,
        metavar: str | None,
        meaning: str,
        read: Callable[[Any], object],
        choices: Sequence[str],
        names: tuple[str | None, str | None],
    ) -> None:
        super().__init__(lambda: default)
        self.default, self.metavar, self.meaning = default, metavar, meaning
        self.read, self.choices = read, choices
        self.flag, self.keyword = (name or "" for name in names)


def option(
    default: T,
    metavar: str | None,
    meaning: str,
    read: Callable[[Any], object] = lambda value: value,
    choices: Sequence[str] = (),
    flag: str | None = None,
    keyword: str | None = None,
) -> T:
    return Option(default, metavar, meaning, read, choices, (flag, keyword))  # type: ignore[return-value]


def whole(least: int, most: int) -> Callable[[Any], int]:
    def read(value: Any) -> int:
        text = "" if isinstance(value, _NOT_A_COUNT) else str(value)
        if not (text.isdecimal() and len(text) < 20 and least <= int(text) <= most):
            raise ValueError(f"a whole number from {least} to {most}")
        return int(text)

    return read


def number(value: Any, example: str = "a number, such as 5000 or 0.5") -> Number:
    try:
        if not isinstance(value, str) or "e" not in value.lower():
            return simplest(Fraction(str(value)))
    except (ValueError, ZeroDivisionError):
        pass
    raise ValueError(example)


def _positive(value: Any) -> Number:
    if (found := number(value)) <= 0:
        raise ValueError("a number above 0")
    return found


def _share(value: Any) -> Number:
    wanted, is_percent = "a share, such as 2% or 0.02", str(value).endswith("%")
    found = Fraction(number(str(value)[:-1] if is_percent else value, wanted), 100**is_percent)
    # A bare 5 is more likely meant as 5% than as 500%.
    if found < 0 or (found > 1 and not is_percent):
        raise ValueError(wanted)
    return found


def price(given: object) -> Reported:
    pattern = r"(\d{1,15}(\.\d{0,20})?|\.\d{1,20})(e-?\d\d?)?|\d{1,15}/[1-9]\d{0,14}"
    if not re.fullmatch(pattern, str(given)):
        raise ValueError("a number that is not negative")
    return reported(Fraction(str(given)))


def seconds(value: Any) -> float:
    try:
        found = float(value)
    except (TypeError, ValueError):
        found = math.nan
    if not found >= 0:
        raise ValueError("a number of seconds, such as 10 or 0.5")
    return found


@record
class Options:
    backend: str = option(
        "auto", "NAME", "auto, native, cpsat, sat, smt or highs", str, ("auto", *BACKENDS)
    )
    workers: int | None = option(
        None, "N", "threads: by default the cores, at most 8", whole(1, 256)
    )
    seed: int = option(
        0, "N", "with one worker and no time limit, a seed repeats exactly", whole(0, 2**31 - 1)
    )
    gap: Number | None = option(None, "SHARE", "stop this near the bound, such as 1%", _share)
    stall: float | None = option(
        None, "SECONDS", "stop after so long with no better solution", seconds
    )
    alternatives: int | None = option(
        None, "N", "find up to so many good solutions that differ", whole(1, 1000)
    )
    within: Number | None = option(
        None, "SHARE", "how far from the best an alternative may be", _share
    )
    pareto: bool = option(False, None, "find each best trade-off between the objectives")
    safe: bool = option(False, None, "keep every rule, whatever the durations that vary")
    counts: bool = option(
        False, None, "count the solutions, ignoring objectives", flag="--count", keyword="count"
    )
    lists_all: bool = option(
        False,
        None,
        "list every solution, ignoring objectives",
        flag="--all",
        keyword="all_solutions",
    )
    sat_solver: str | None = option(
        None, "NAME", "cadical (the default), glucose, minisat, ...", str, tuple(SAT_SOLVERS)
    )
    algorithm: str | None = option(
        None, "NAME", "a named search, such as bj+dvo+lrn, probing or forward", str
    )
    learning_order: int = option(
        6, "N", "the most variables in a constraint that lrn learns", whole(1, 10**9)
    )
    strategy: str | None = option(
        None, "NAME", "solve a series of cost bounds: descend or bisect", str, STRATEGIES
    )
    start_bound: Number | None = option(None, "COST", "the first bound of the series", number)
    step: Number | None = option(
        None, "COST", "the least gain that the series tries for", _positive
    )
    iterative_learning: bool = option(
        True, None, "forget what was learnt after each bound", flag="--no-iterative-learning"
    )
    symmetry: str = option(
        "auto", "WHEN", "order identical projects: auto, on or off", str, ("auto", "on", "off")
    )
    encoding: str | None = option(
        None, "NAME", "of a plan: successor-state or straightforward", str, ENCODINGS
    )
    any_plan: bool = option(False, None, "find a plan, not the best")
    max_steps: int | None = option(None, "N", "the longest plan to look for", whole(0, 10**9))
    cluster: str | None = option(
        None, "ADDRESS", "race backends on the workers of a Dask scheduler", str
    )
    # The way in sets these. The native engine runs in a "process" of its own, in a "fork" of this
    # one, or else in threads.
    start: Solution | None = None
    is_start_given: bool = True  # by the user, who is then told if it is no solution
    isolation: str | None = None
    saving_seconds: float = 0  # to leave for each task and variable
    writer_seconds: float = 0  # to leave for loading what writes the output files

    @classmethod
    def from_keywords(cls, given: Mapping[str, Any], **others: Any) -> Options:
        """Takes the keywords that it knows."""
        for name, declared in OPTIONS.items():
            if (value := given.get(declared.keyword)) is not None:
                try:
                    others[name] = declared.read(value)
                except ValueError as wanted:
                    raise ModelError(
                        f"{declared.keyword} must be {wanted}, not {value!r}"
                    ) from None
        return cls(**others)

    @property
    def enumerates(self) -> bool:
        return self.counts or self.lists_all

    def may_batch(self, seconds: float) -> bool:
        """Whether a search within that time can start before the model is lowered."""
        others = ("algorithm", "strategy", "pareto", "alternatives", "cluster", "start", *_COUNTING)
        repeats = self.threads == 1 and seconds == math.inf
        is_plain = not (repeats or self.symmetry == "on" or any(map(self._has, others)))
        return is_plain and self.backend in ("auto", *FORMULA_BACKENDS) and has_engine()

    @property
    def cores(self) -> int:
        return (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )

    @property
    def threads(self) -> int:
        return self.workers or min(self.cores, _MOST_DEFAULT_WORKERS)

    @property
    def label(self) -> str:
        """What tells it from the other runs of a comparison."""
        return self.algorithm or "/".join(filter(None, (self.backend, self.encoding)))

    def validate(self) -> None:
        for name, declared in OPTIONS.items():
            if declared.choices and (given := getattr(self, name)) not in (None, *declared.choices):
                noun = "incremental SAT solver" if name == "sat_solver" else name
                raise ModelError(
                    f"there is no {noun} '{given}'", None, suggest(given, declared.choices)
                )
        if self.algorithm is not None:
            check_algorithm(self.algorithm)
            if self.backend not in ("auto", "native"):
                message = f"the algorithm {self.algorithm} runs on the native backend"
                raise ModelError(message, None, f"leave out --backend {self.backend}")
        for name, needed in _NEEDS.items():
            if self._has(name) and not self._has(needed):
                message = f"{OPTIONS[name].flag} belongs to {OPTIONS[needed].flag}"
                raise ModelError(
                    message, None, f"add {OPTIONS[needed].flag} {OPTIONS[needed].metavar}"
                )
        for name, (reason, others) in _CLASHES.items():
            for other in filter(self._has, others if self._has(name) else ()):
                raise ModelError(
                    reason, None, f"leave out {OPTIONS[name].flag} or {OPTIONS[other].flag}"
                )

    def check_installed(self) -> None:
        if self.algorithm or self.backend in FORMULA_BACKENDS:
            require_engine(f"the algorithm {self.algorithm}" if self.algorithm else "this backend")

    def _has(self, name: str) -> bool:
        return getattr(self, name) is not None and getattr(self, name) is not False


OPTIONS: dict[str, Option] = {
    name: default
    for name, default in vars(Options)["_defaults"].items()
    if isinstance(default, Option)
}
for _name, _declared in OPTIONS.items():
    _declared.flag = _declared.flag or f"--{_name.replace('_', '-')}"
    _declared.keyword = _declared.keyword or _name

_COUNTING = ("counts", "lists_all")
_NEEDS = {"start_bound": "strategy", "step": "strategy", "within": "alternatives"}
_CLASHES = {
    "strategy": ("counting ignores objectives", _COUNTING),
    "gap": ("counting ignores objectives", _COUNTING),
    "cluster": (
        "a cluster races whole backends, with no algorithm, strategy or count",
        ("algorithm", "strategy", *_COUNTING),
    ),
    "pareto": (
        "trade-offs take a search of their own",
        ("alternatives", "algorithm", "strategy", *_COUNTING),
    ),
    "safe": (
        "a safe schedule takes a search of its own",
        ("alternatives", "pareto", "algorithm", "strategy", *_COUNTING),
    ),
    "alternatives": (
        "alternatives take a search of their own",
        ("algorithm", "strategy", *_COUNTING),
    ),
}
