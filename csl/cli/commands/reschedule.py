from __future__ import annotations

import sys
from pathlib import Path

from csl.cli.invocation import Invocation
from csl.data.actuals import TABLE
from csl.data.supplied import Supplied
from csl.model.diagnostics import Diagnostics
from csl.model.solution import Result
from csl.model.text import reading
from csl.solving.loading import table_in
from csl.solving.saved.replanning import Request
from csl.solving.saved.rescheduling import Rescheduling


def run(call: Invocation) -> int:
    return reschedule(call, call.arguments.old, compares_costs=False)


def reschedule(call: Invocation, old: Path, compares_costs: bool) -> int:
    arguments, conflict = call.arguments, list[str]()

    def actuals() -> list[Supplied]:
        with reading(arguments.code_page, diagnostics := Diagnostics()):
            supplied = table_in(arguments.actuals, TABLE)
        call.warn(diagnostics)
        return supplied

    request = Request(
        *(call.read_solution(old), str(old), arguments.distance, arguments.now),
        *(actuals if arguments.actuals else None, arguments.freeze_until),
        *(arguments.pins, arguments.change_price),
    )
    job = Rescheduling(request, compares_costs)

    def solve() -> Result:
        result = job.solve(call.ground, call.options, call.deadline, call.progress)
        if result.status == "infeasible" and job.model:
            from csl.report.explanation import note_conflict

            conflict.append(note_conflict(result, job.model, call.options, call.deadline))
        return result

    code = call.present(solve, old, *filter(None, [arguments.actuals]))
    sys.stdout.flush()
    for text in filter(None, conflict):
        call.progress.note(text)
    return code
