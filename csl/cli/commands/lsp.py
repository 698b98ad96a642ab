from __future__ import annotations

import gc
import signal
from importlib.util import find_spec

from csl.cli.invocation import Invocation
from csl.model.diagnostics import ModelError


def run(call: Invocation) -> int:
    if find_spec("pygls") is None:
        raise ModelError("the language server needs pygls", None, "pip install 'csl[lsp]'")
    from csl.editors.server import serve

    # It runs for days, and has no best solution to keep.
    gc.enable()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    try:
        serve()
    except SystemExit as ending:  # the protocol's `exit`, which is 1 with no `shutdown` before it
        return ending.code if isinstance(ending.code, int) else 0
    return 0
