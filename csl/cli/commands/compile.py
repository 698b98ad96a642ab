from __future__ import annotations

from csl.cli.invocation import Invocation
from csl.model.diagnostics import Diagnostics
from csl.solving.exporting import export


def run(call: Invocation) -> int:
    call.check_output(None)
    diagnostics = Diagnostics()
    text = export(
        call.ground(),
        call.arguments.to,
        call.options,
        call.arguments.steps,
        diagnostics,
        call.deadline,
    )
    call.warn(diagnostics)
    call.write(text)
    return 0
