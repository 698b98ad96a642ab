"""What the benchmark scripts share: running the command, timed as a whole process."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Iterable
from statistics import geometric_mean
from typing import Any

Answer = dict[str, Any]


def csl(*words: object) -> str:
    line = [sys.executable, "-m", "csl", *map(str, words)]
    return subprocess.run(line, capture_output=True, text=True, check=False).stdout


def timed(*words: object) -> Answer:
    """The command's JSON, with `seconds` added."""
    began = time.perf_counter()
    output = csl(*words, "--json")
    answer = json.loads(output) if output else {"status": "refused", "objective": None, "stats": {}}
    return answer | {"seconds": time.perf_counter() - began}


def proofs_in(answers: Iterable[Answer]) -> list[Answer]:
    return [answer for answer in answers if answer["status"] in ("optimal", "infeasible")]


def mean_seconds(answers: list[Answer], limit: float) -> float:
    """Geometric. A run with no proof counts as twice the limit."""
    times = [answer["seconds"] for answer in proofs_in(answers)]
    return geometric_mean(times + [2 * limit] * (len(answers) - len(times)))


def check_agreement(name: object, answers: Iterable[Answer]) -> None:
    """No answer to one problem may beat, or contradict, another's proof."""
    answers = list(answers)
    found = [x["objective"] for x in answers if x["status"] in ("optimal", "feasible")]
    for proof in proofs_in(answers):
        if found and proof["objective"] != min(found):
            raise SystemExit(f"the answers on {name} contradict each other")


def print_row(*cells: object) -> None:
    texts = [f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells]
    print("|", " | ".join(texts), "|", flush=True)
