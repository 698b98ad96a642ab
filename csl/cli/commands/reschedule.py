from __future__ import annotations

from contextlib import suppress

from csl.cli.exit_codes import EXIT_CODES
from csl.cli.invocation import Invocation
from csl.model.limits import OutOfTime
from csl.solving.saved.rescheduling import Rescheduling


def run(call: Invocation) -> int:
    arguments = call.arguments
    old = call.read_solution(arguments.old)
    job = Rescheduling(old, str(arguments.old), arguments.distance, arguments.now)
    code = call.present(
        lambda: job.solve(call.ground, call.options, call.deadline, call.progress), arguments.old
    )
    if code == EXIT_CODES["infeasible"] and job.model:
        from csl.report.explanation import conflict_text
        from csl.solving.explaining.conflicts import explain

        with suppress(OutOfTime):
            why = explain(job.model, call.options, call.deadline, seeks_remedies=False)
            call.progress.note(conflict_text(why))
    return code
