"""What `--backend auto` runs, and why."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from csl.backends.registry import has_engine
from csl.model import program as p
from csl.solving.options import Options

if TYPE_CHECKING:
    from csl.backends.cluster import Host

# Most small models are solved before a rival's process could even start.
_RIVAL_DELAY = 0.3
# The native engine first needs this many workers to prove and to improve at once.
_WORKERS_FOR_SCHEDULING = 3


class Entrant(NamedTuple):
    backend: str
    workers: int
    delay: float = 0
    host: Host | None = None

    @property
    def name(self) -> str:
        return f"{self.backend} on {self.host.address}" if self.host else self.backend


class Plan(NamedTuple):
    """The entrants race. If every one refuses the model, the reserves are tried in turn."""

    entrants: list[Entrant]
    reserves: tuple[str, ...] = ()
    reason: str | None = None


def plan_for(program: p.Program, options: Options) -> Plan:
    workers = options.threads
    if options.backend != "auto":
        return Plan([Entrant(options.backend, workers)])
    entrants, why = _choose(program, options.enumerates, workers)
    names = " racing ".join(entrant.backend for entrant in entrants)
    return Plan(entrants, ("cpsat", "smt"), f"auto: {names}, since {why}")


def plan_on(hosts: list[Host], program: p.Program, options: Options) -> Plan:
    """One search for each host. The backend that `auto` trusts more gets two of every three."""
    turn = [options.backend]
    if options.backend == "auto":
        is_for_cpsat = program.has_long_objective() and not program.is_schedule()
        turn = ["cpsat", "native", "cpsat"] if is_for_cpsat else ["native", "cpsat", "native"]
    entrants = [
        Entrant(turn[number % len(turn)], options.workers or host.threads, 0, host)
        for number, host in enumerate(hosts)
    ]
    return Plan(entrants, (), f"cluster: {', '.join(entrant.name for entrant in entrants)}")


def _choose(program: p.Program, enumerates: bool, workers: int) -> tuple[list[Entrant], str]:
    def race(rival: str, share: int) -> list[Entrant]:
        rivals = [Entrant(rival, share, _RIVAL_DELAY)] if share else []
        return [Entrant("native", workers - share), *rivals]

    if not has_engine():
        return [Entrant("cpsat", workers)], "the native engine is not installed"
    if enumerates:
        return [Entrant("native", workers)], "it lists solutions fastest"
    if program.is_schedule():
        spare = max(0, workers - _WORKERS_FOR_SCHEDULING + 1) // 2
        return race("cpsat", spare), "the model schedules tasks on resources"
    if program.has_long_objective():
        why = "the objective is a long sum, which CP-SAT's linear relaxation can bound"
        return race("cpsat", (workers + 1) // 2) if workers > 1 else [Entrant("cpsat", 1)], why
    if all(most - least <= 1 for least, most in zip(program.lower, program.upper, strict=True)):
        return race("sat", min(1, workers - 1)), "every variable is Boolean"
    return race("cpsat", workers // 2), "the model is over integers, with no long objective"
