from __future__ import annotations

import sys

from csl.cli.invocation import Invocation
from csl.report import checks
from csl.report.read_back import read_solution
from csl.solving.saved.checking import judge, measure, propagate


def run(call: Invocation) -> int:
    arguments, model = call.arguments, call.ground()
    if arguments.solution:
        verdict = judge(model, read_solution(arguments.solution))
        sys.stdout.write(checks.verdict_report(verdict, arguments.json))
        return 1 if verdict.violations else 0
    if arguments.propagate:
        domains = propagate(model, arguments.propagate, call.deadline)
        sys.stdout.write(checks.domains_report(domains, arguments.propagate, arguments.json))
        return 1 if domains is None else 0
    sys.stdout.write(checks.size_report(measure(model, call.deadline), arguments.json))
    return 0
