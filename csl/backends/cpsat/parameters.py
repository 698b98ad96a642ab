"""CP-SAT's parameters, chosen for the model and the number of workers."""

from __future__ import annotations

from csl.backends.interface import Job
from csl.model.program import Program

_FULL_PORTFOLIO = 8


def parameters_text(job: Job, program: Program, seconds: float) -> str:
    settings = ["catch_sigint_signal: false", f"random_seed: {job.seed}"]
    settings.append(f"max_time_in_seconds: {max(0.0, seconds)}")
    if job.lists_all:
        return " ".join([*settings, "enumerate_all_solutions: true", "num_workers: 1"])
    settings.append(f"num_workers: {job.workers}")
    is_schedule = program.is_schedule() and not job.program.has_long_objective()
    # With few workers, the defaults spend the only complete search on a linear relaxation.
    if is_schedule and job.workers == 1:
        settings.append("linearization_level: 0")
    elif is_schedule and job.workers < _FULL_PORTFOLIO:
        settings.append('subsolvers: ["no_lp", "default_lp", "quick_restart_no_lp", "max_lp"]')
    return " ".join(settings)
