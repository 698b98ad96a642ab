"""Times `csl explain` on a generated plant whose first product has an impossible deadline.

python benchmarks/explain_speed.py [TASKS]
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from harness import csl, print_row, timed

DEADLINE = "extend task work[s in Step where s == Step[1, 1]] { deadline 120 }\n"


def main(tasks: str = "500") -> None:
    print_row("seed", "conflict", "minimal", "remedies", "seconds")
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(3):
            model = Path(folder, "plant.csl")
            model.write_text(csl("generate", "plant", "--tasks", tasks, "--seed", seed) + DEADLINE)
            why = timed("explain", model)
            print_row(
                seed, len(why["conflict"]), why["minimal"], len(why["remedies"]), why["seconds"]
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
