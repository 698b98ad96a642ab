from __future__ import annotations

from csl.cli.invocation import Invocation
from csl.solving.saved.reviewing import review


def run(call: Invocation) -> int:
    path = call.arguments.solution
    return call.present(lambda: review(call.ground(), call.read_solution(path), str(path)), path)
