"""CSL: a small declarative language for scheduling and constraint problems.

These names are the public API. Everything in the subpackages may change.
"""

from __future__ import annotations

TYPE_CHECKING = False  # spares `csl --help` the import of typing
if TYPE_CHECKING:
    from csl.api import (
        Check,
        Comparison,
        Explanation,
        InternalError,
        LivePlan,
        Model,
        ModelError,
        Reasons,
        Result,
        Risk,
        ScheduledTask,
        Solution,
        load,
        parse,
    )

__version__ = "0.1.0"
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


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'csl' has no attribute '{name}'")
    from csl import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
