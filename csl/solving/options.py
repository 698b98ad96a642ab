"""How to solve."""

from __future__ import annotations

import os
from typing import NamedTuple

from csl.backends.registry import BACKENDS
from csl.backends.sat.solvers import SAT_SOLVERS
from csl.model.diagnostics import ModelError, suggest

_MOST_DEFAULT_WORKERS = 8
_MOST_WORKERS = 256


class Options(NamedTuple):
    backend: str = "auto"
    workers: int | None = None
    seed: int = 0
    counts: bool = False
    lists_all: bool = False
    sat_solver: str | None = None
    isolated: bool = False  # whether even the native engine gets a process of its own

    @property
    def enumerates(self) -> bool:
        return self.counts or self.lists_all

    @property
    def threads(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.workers or min(cores or 1, _MOST_DEFAULT_WORKERS)

    def validate(self) -> None:
        if self.backend not in ("auto", *BACKENDS):
            fix = suggest(self.backend, ("auto", *BACKENDS))
            raise ModelError(f"there is no backend '{self.backend}'", None, fix)
        if self.sat_solver not in (None, *SAT_SOLVERS):
            message = f"there is no incremental SAT solver '{self.sat_solver}'"
            raise ModelError(message, None, f"choose from: {', '.join(SAT_SOLVERS)}")
        if self.workers is not None and not 1 <= self.workers <= _MOST_WORKERS:
            raise ModelError(f"the number of workers must be from 1 to {_MOST_WORKERS}")
        if not 0 <= self.seed < 2**31:
            raise ModelError(f"the seed must be from 0 to {2**31 - 1}")
