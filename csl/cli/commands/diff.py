from __future__ import annotations

import sys
from pathlib import Path

from csl.cli.invocation import Invocation
from csl.report.differences import difference_json, difference_text
from csl.report.formats import RESULT_FORMATS, check_whose
from csl.solving.saved.reviewing import difference


def run(call: Invocation) -> int:
    arguments = call.arguments
    call.check_output(RESULT_FORMATS, arguments.old, arguments.new)
    check_whose(arguments.whose, call.outputs)
    old, new = map(call.read_solution, (arguments.old, arguments.new))
    result = difference(model := call.ground(), old, new, str(arguments.new))
    for warning in result.warnings:
        call.progress.note(warning)
    sys.stdout.write(difference_json(result) if arguments.json else difference_text(result, model))

    def content(path: Path) -> str | bytes | None:
        is_json = path.suffix.lower() == ".json"
        return difference_json(result) if is_json else call.result_file(result, path)

    call.save(content)
    return 0
