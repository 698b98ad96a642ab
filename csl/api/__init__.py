"""The Python API. Import its names from `csl`."""

from csl.api.live import LivePlan
from csl.api.model import Model, load, parse
from csl.api.results import Check, Comparison, Explanation, Reasons, Result, Risk
from csl.model.diagnostics import InternalError, ModelError
from csl.model.solution import ScheduledTask, Solution

__all__ = [
    "Check",
    "Comparison",
    "Explanation",
    "InternalError",
    "LivePlan",
    "Model",
    "ModelError",
    "Reasons",
    "Result",
    "Risk",
    "ScheduledTask",
    "Solution",
    "load",
    "parse",
]
