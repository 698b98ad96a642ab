from __future__ import annotations

from csl.cli.invocation import Invocation
from csl.solving.solve import solve


def run(call: Invocation) -> int:
    return call.present(lambda: solve(call.ground, call.options, call.deadline, call.progress))
