"""CP-SAT's parameters, chosen for the model and the number of workers."""

from __future__ import annotations

from csl.backends.interface import Job
from csl.model.program import Program

_FULL_PORTFOLIO = 8

# With few workers, the one complete search gets a light linear relaxation by default. That slows a
# schedule down, and is too weak to bound a long sum. By whether the model is a schedule and whether
# its objective is long: the relaxation for one worker, and the order of searches for several.
_CHOICES = {
    (True, False): (0, ["no_lp", "default_lp", "quick_restart_no_lp", "max_lp"]),
    (False, True): (2, ["max_lp", "no_lp", "default_lp", "core"]),
}


def parameters_text(job: Job, program: Program, seconds: float) -> str:
    settings = ["catch_sigint_signal: false", f"random_seed: {job.seed}"]
    # It measures the gap in doubles, where two large costs are one. At 0 it compares integers.
    settings += ["absolute_gap_limit: 0", "relative_gap_limit: 0"]
    settings.append(f"max_time_in_seconds: {max(0.0, seconds)}")
    if job.lists_all:
        return " ".join([*settings, "enumerate_all_solutions: true", "num_workers: 1"])
    settings.append(f"num_workers: {job.workers}")
    kind = (program.is_schedule(), job.program.has_long_objective())
    kind = (False, True) if job.program.has_long_maximum() else kind
    if job.workers < _FULL_PORTFOLIO and (choice := _CHOICES.get(kind)):
        level, order = choice
        settings.append(
            f"linearization_level: {level}" if job.workers == 1 else f"subsolvers: {order}"
        )
    return " ".join(settings)
