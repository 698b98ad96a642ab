"""Sets up the search that the options name."""

from __future__ import annotations

from importlib.util import find_spec

from csl.algorithms import names
from csl.algorithms.trials import Trials
from csl.backends.interface import Job
from csl.model.diagnostics import Refusal
from csl.model.limits import Deadline
from csl.solving.optimising.compiled import Compiled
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
    if name == "probing":
        if find_spec("highspy") is None:
            raise Refusal("probing needs HiGHS", None, "pip install 'csl[compiled]'")
        from csl.algorithms.probing import ProbingTrials

        return ProbingTrials(compiled.lowered(options), deadline)
    if name in names.RANKINGS:
        from csl.algorithms.ranking import RankingTrials

        return RankingTrials(compiled.lowered(options), name, deadline)
    if name in names.SCHEDULERS:
        return _on_project(compiled, name, options, deadline)
    return _classic(compiled, name, options, deadline)


def _on_project(compiled: Compiled, name: str, options: Options, deadline: Deadline) -> Trials:
    from csl.algorithms.bottleneck import BottleneckTrials
    from csl.algorithms.project import project_of
    from csl.algorithms.settimes import SetTimesTrials
    from csl.algorithms.slack_branching import SlackTrials

    project = project_of(compiled.searched(options), name)
    if name == "shifting-bottleneck":
        return BottleneckTrials(project, deadline)
    lowered = compiled.lowered(options)
    if name == "slack":
        return SlackTrials(project, lowered, deadline)
    return SetTimesTrials(project, lowered, deadline, options.seed if "fc" in name else None)


def _classic(compiled: Compiled, name: str, options: Options, deadline: Deadline) -> Trials:
    from csl.algorithms.classic import MinConflictsTrials, TreeTrials
    from csl.compiler.network.build import Network

    network = Network(compiled.searched(options), deadline, options.enumerates)
    if name == names.LOCAL_SEARCH:
        return MinConflictsTrials(network, options.seed, deadline)
    return TreeTrials(network, names.parts_of(name), options.learning_order, deadline)
