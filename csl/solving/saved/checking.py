"""What `csl check` finds out."""

from __future__ import annotations

from fractions import Fraction

from csl.backends.registry import require_engine
from csl.compiler.horizon.derivation import horizon_of, with_horizon
from csl.model.diagnostics import Diagnostic, ModelError
from csl.model.expressions import Shown
from csl.model.flat import FlatModel
from csl.model.limits import Deadline
from csl.model.numbers import number_text
from csl.model.planning import PlanningTask
from csl.model.record import replaced
from csl.model.solution import Result, Solution
from csl.solving.guards import cut_off
from csl.solving.optimising.compiled import Compiled
from csl.solving.options import Options
from csl.solving.saved.adapting import adapted
from csl.solving.saved.advice import Advice, advice_on
from csl.solving.saved.past import Past
from csl.verify.verifier import Verdict, verify

LEVELS = ("node", "arc", "path")

Domains = dict[str, list[Shown]]


def measure(model: FlatModel, deadline: Deadline) -> tuple[dict[str, int], list[Advice]]:
    """The model's size, and advice on it. Lowering it also finds the errors that solving would."""
    compiled, began = Compiled(model, deadline), deadline.elapsed
    if model.planning:
        with cut_off(deadline):
            task = compiled.task() or PlanningTask()
        counts = (model.planning.initial, model.planning.actions, task.domains, task.operators)
        names = ("states", "actions", "variables", "operators")
        return dict(zip(names, map(len, counts), strict=True)), []
    kinds = ("variables", "tasks", "resources", "stocks", "rules", "objectives")
    size = {kind: len(getattr(model, kind)) for kind in kinds}
    size["resources"] = len(model.declared_resources())
    with cut_off(deadline):
        lowered = compiled.lowered(Options(symmetry="off"), is_exact=False)
        if model.tasks and model.horizon is not None:
            size["horizon"] = model.horizon
        elif model.tasks:  # a normal form may count in another unit
            size["horizon"] = horizon_of(model, False) if lowered.normal else lowered.horizon
    return size, advice_on(model, lowered, deadline.elapsed - began, deadline)


def propagate(model: FlatModel, level: str, deadline: Deadline) -> Domains | None:
    """The values left to each variable and start, or None if there can be no solution."""
    require_engine("propagation")

    from csl.algorithms.consistency import narrowed
    from csl.compiler.network.build import Network

    if model.planning:
        raise ModelError("a planning model has no domains to narrow", model.planning.span)
    network = Network(replaced(with_horizon(model), objectives=[]), deadline)
    left = narrowed(network, level, deadline)
    return None if left is None else network.named(left)


def judge(model: FlatModel, solution: Solution) -> Verdict:
    """Verifies a solution, and also the costs and objectives that it claims."""
    fitted = adapted(solution, model)
    past = Past(model, fitted.facts, fitted) if fitted.facts else None
    verdict = verify(past.model, past.hidden(fitted)) if past else verify(model, fitted)
    verdict.violations.extend(past.departures(fitted) if past else ())
    claims = [(name, claimed, verdict.costs.get(name)) for name, claimed in solution.costs.items()]
    # A rescheduling's first objective is its distance, which the model does not know.
    own = solution.objectives[isinstance(solution, Result) and bool(solution.distance) :]
    claims += [("the objective", *pair) for pair in zip(own, verdict.objectives, strict=False)]
    for name, claimed, true in claims if not verdict.violations else ():
        if true is not None and Fraction(claimed) != Fraction(true):
            message = f"{name} is {number_text(true)}, but the solution says {number_text(claimed)}"
            verdict.violations.append(Diagnostic(message, None, None, "broken"))
    return verdict
