"""What `csl compile` writes."""

from __future__ import annotations

from importlib import import_module

from csl.backends.exports.names import legend_of
from csl.compiler.lowering.lower import lower
from csl.model.diagnostics import Diagnostics
from csl.model.flat import FlatModel
from csl.model.limits import Deadline

# How many objectives each format can state.
_OBJECTIVES = {"ir": None, "smtlib": None, "cpsat": 1, "flatzinc": 1, "dimacs": 0}


def export(model: FlatModel, target: str, diagnostics: Diagnostics, deadline: Deadline) -> str:
    lowered = lower(model, deadline)
    if (room := _OBJECTIVES[target]) is not None and len(model.objectives) > room:
        kept = "only one objective" if room else "no objective"
        fix = "fix the earlier ones with 'require'" if room else "bound it with 'require' instead"
        diagnostics.warn(
            f"{target} states {kept}, so this is not optimised", model.objectives[room].span, fix
        )
    lowered.program.objective = lowered.levels[0].view if lowered.levels else None
    exporter = import_module(f"csl.backends.exports.{target}")
    return "\n".join(exporter.export(lowered.program, legend_of(lowered), deadline)) + "\n"
