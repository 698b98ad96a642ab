"""How to solve."""

from __future__ import annotations

import os
from typing import NamedTuple

from csl.algorithms.names import check_algorithm
from csl.backends.registry import BACKENDS, require_engine
from csl.backends.sat.solvers import SAT_SOLVERS
from csl.model.diagnostics import ModelError, suggest
from csl.model.numbers import Number

STRATEGIES = ("descend", "bisect")
ENCODINGS = ("successor-state", "straightforward")
SYMMETRY_CHOICES = ("auto", "on", "off")

_MOST_DEFAULT_WORKERS = 8
_MOST_WORKERS = 256


class Options(NamedTuple):
    backend: str = "auto"
    workers: int | None = None
    seed: int = 0
    counts: bool = False
    lists_all: bool = False
    sat_solver: str | None = None
    algorithm: str | None = None
    learning_order: int = 6
    strategy: str | None = None
    start_bound: Number | None = None
    step: Number | None = None
    iterative_learning: bool = True
    symmetry: str = "auto"
    encoding: str | None = None
    any_plan: bool = False
    max_steps: int | None = None
    cluster: str | None = None  # the address of a Dask scheduler
    isolated: bool = False  # whether even the native engine gets a process of its own

    @property
    def enumerates(self) -> bool:
        return self.counts or self.lists_all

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
        choices = {
            "backend": ("auto", *BACKENDS),
            "strategy": STRATEGIES,
            "encoding": ENCODINGS,
            "symmetry": SYMMETRY_CHOICES,
        }
        for name, known in choices.items():
            if (given := getattr(self, name)) is not None and given not in known:
                raise ModelError(f"there is no {name} '{given}'", None, suggest(str(given), known))
        self._validate_search()
        if self.sat_solver not in (None, *SAT_SOLVERS):
            message = f"there is no incremental SAT solver '{self.sat_solver}'"
            raise ModelError(message, None, f"choose from: {', '.join(SAT_SOLVERS)}")
        if self.workers is not None and not 1 <= self.workers <= _MOST_WORKERS:
            raise ModelError(f"the number of workers must be from 1 to {_MOST_WORKERS}")
        if not 0 <= self.seed < 2**31:
            raise ModelError(f"the seed must be from 0 to {2**31 - 1}")

    def check_installed(self) -> None:
        if self.algorithm or self.backend == "native":
            require_engine(f"the algorithm {self.algorithm}" if self.algorithm else "this backend")

    def _validate_search(self) -> None:
        if self.algorithm is not None:
            check_algorithm(self.algorithm)
            if self.backend not in ("auto", "native"):
                message = f"the algorithm {self.algorithm} runs on the native backend"
                raise ModelError(message, None, f"leave out --backend {self.backend}")
        if self.strategy is None and (self.start_bound, self.step) != (None, None):
            message = "a starting bound and a step belong to a strategy"
            raise ModelError(message, None, "add --strategy descend")
        if self.strategy and self.enumerates:
            raise ModelError("counting ignores objectives", None, "leave out --strategy")
        if self.cluster and (self.algorithm or self.strategy or self.enumerates):
            message = "a cluster races whole backends, with no algorithm, strategy or count"
            raise ModelError(message, None, "leave out --cluster, or use 'csl bench'")
        if self.step is not None and self.step <= 0:
            raise ModelError("the step must be above 0")
        if self.learning_order < 1:
            raise ModelError("the learning order must be at least 1")
        if self.max_steps is not None and self.max_steps < 0:
            raise ModelError("the most steps must not be negative")
