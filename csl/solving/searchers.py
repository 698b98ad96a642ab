"""Sets up the search that the options name."""

from __future__ import annotations

from csl.algorithms import names
from csl.algorithms.trials import Trials
from csl.backends.interface import Job
from csl.model.diagnostics import Refusal
from csl.model.limits import Deadline
from csl.solving.compiled import Compiled
from csl.solving.options import Options


def trials_for(compiled: Compiled, options: Options, deadline: Deadline) -> Trials:
    name = options.algorithm
    if name is None:
        from csl.algorithms.on_backend import BackendTrials

        lowered = compiled.lowered(options)
        job = Job(lowered.program, options.threads, options.seed, sat_solver=options.sat_solver)
        return BackendTrials(lowered, options.backend, job, deadline)
    if name in names.PLANNERS:
        raise Refusal(f"{name} is a planner, and this model has no actions")
    if options.enumerates and name in (names.LOCAL_SEARCH, *names.SCHEDULERS):
        raise Refusal(f"{name} skips solutions, so it cannot count them", None, "try bj+dvo")
    return _classic(compiled, name, options, deadline)


def _classic(compiled: Compiled, name: str, options: Options, deadline: Deadline) -> Trials:
    from csl.algorithms.classic import MinConflictsTrials, TreeTrials
    from csl.compiler.network.build import Network

    network = Network(compiled.model, deadline, options.enumerates)
    if name == names.LOCAL_SEARCH:
        return MinConflictsTrials(network, options.seed, deadline)
    return TreeTrials(network, names.parts_of(name), options.learning_order, deadline)
