"""What `--backend auto` runs."""

from __future__ import annotations

from typing import NamedTuple

from csl.model import program as p
from csl.solving.options import Options

_LONG_SUM = 10


class Entrant(NamedTuple):
    backend: str
    workers: int
    delay: float = 0  # a rival waits, since most small models are solved before it could start


class Plan(NamedTuple):
    """The entrants race. If every one refuses the model, the reserves are tried in turn."""

    entrants: list[Entrant]
    reserves: tuple[str, ...] = ()
    reason: str | None = None


def plan_for(program: p.Program, options: Options) -> Plan:
    workers = options.threads
    if options.backend != "auto":
        return Plan([Entrant(options.backend, workers)])
    return Plan([Entrant("native", workers)], ("cpsat",))
