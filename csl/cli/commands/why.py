from __future__ import annotations

import sys

from csl.cli.invocation import Invocation
from csl.model.diagnostics import ModelError
from csl.report.reasons import reasons_for, reasons_json, reasons_text
from csl.solving.saved.reviewing import review


def run(call: Invocation) -> int:
    arguments = call.arguments
    if arguments.want is not None:
        from csl.cli.commands.reschedule import reschedule

        return reschedule(call, arguments.solution, compares_costs=True)
    if not arguments.data:
        raise ModelError(
            "there is nothing to explain", None, "name a task, or add --want CONDITION"
        )
    changes = (arguments.now, arguments.actuals, arguments.freeze_until, arguments.change_price)
    if arguments.pins or any(option is not None for option in changes):
        message = "these options are for a new schedule, and this explains the saved one"
        raise ModelError(
            message, None, "add --want, or save a schedule with 'csl reschedule' first"
        )
    name = arguments.data.pop()
    call.check_output((".json",), arguments.solution)
    model, saved = call.ground(), call.read_solution(arguments.solution)
    reasons = reasons_for(name, review(model, saved, str(arguments.solution), False), model)
    sys.stdout.write(reasons_json(reasons) if arguments.json else reasons_text(reasons))
    call.save(lambda _: reasons_json(reasons))
    return 0
