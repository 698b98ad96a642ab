"""Times reading and compiling a job shop beside building the same model in CPMpy.

    python benchmarks/compile_speed.py FILE.jss ...

Each side runs in a fresh process and ends with the model in its solver's own form. Imports are not
timed. It needs `pip install cpmpy`.
"""

from __future__ import annotations

import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

from instances import read_instance


def time_csl(path: Path) -> tuple[float, float]:
    from csl.backends.native.backend import load_engine
    from csl.compiler.structure.describe import structure_of
    from csl.model.diagnostics import Diagnostics
    from csl.model.limits import Deadline
    from csl.solving.loading import load_file
    from csl.solving.optimising.compiled import Compiled
    from csl.solving.options import Options
    from csl.solving.room import room_to_compile

    deadline = Deadline()
    with room_to_compile():
        model = load_file(path).ground([], Diagnostics(), deadline)
        built = deadline.elapsed
        lowered = Compiled(model, deadline).lowered(Options())
        lowered.program.objective = lowered.levels[0].view
        engine = load_engine(lowered.program, structure_of(lowered, [], deadline), deadline)
        finished = deadline.elapsed
    del engine
    return built, finished


def time_cpmpy(path: Path) -> tuple[float, float]:
    import cpmpy
    from ortools.sat.python import cp_model  # noqa: F401

    began = time.perf_counter()
    instance = read_instance(path)
    durations = {name: modes[0][0] for name, modes in instance.modes.items()}
    horizon = sum(durations.values())
    starts = dict(zip(durations, cpmpy.intvar(0, horizon, shape=len(durations)), strict=True))
    ends = dict(zip(durations, cpmpy.intvar(0, horizon, shape=len(durations)), strict=True))
    model = cpmpy.Model([ends[first] <= starts[second] for first, second in instance.links])
    users = defaultdict(list)
    for name, modes in instance.modes.items():
        users[next(iter(modes[0][1]))].append(name)
    for names in users.values():
        model += cpmpy.NoOverlap(
            *([table[n] for n in names] for table in (starts, durations, ends))
        )
    followed = {first for first, _ in instance.links}
    model.minimize(cpmpy.max([end for name, end in ends.items() if name not in followed]))
    built = time.perf_counter() - began
    cpmpy.SolverLookup.get("ortools", model)
    return built, time.perf_counter() - began


def main(arguments: list[str]) -> None:
    if arguments[0] in ("csl", "cpmpy"):
        print(*(time_csl if arguments[0] == "csl" else time_cpmpy)(Path(arguments[1])))
        return
    for path in arguments:
        for side in ("csl", "cpmpy"):
            output = subprocess.check_output([sys.executable, __file__, side, path])
            built, finished = map(float, output.split())
            print(f"{Path(path).name} {side}: model {built:.2f} s, ready to solve {finished:.2f} s")


if __name__ == "__main__":
    main(sys.argv[1:])
