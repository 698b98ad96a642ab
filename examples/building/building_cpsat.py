"""building.csl, written directly for CP-SAT's Python API."""

import csv
from pathlib import Path

from ortools.sat.python import cp_model

DEPOSIT = 40


def read(name: str) -> list[dict[str, str]]:
    with Path(__file__).with_name(name).open(newline="") as file:
        return list(csv.DictReader(file))


crews, jobs, links = read("crew.csv"), read("job.csv"), read("link.csv")
horizon = sum(int(job["days"]) for job in jobs) + sum(int(link["wait"] or 0) for link in links)

model = cp_model.CpModel()
starts, ends, intervals = {}, {}, {}
for job in jobs:
    name = job["name"]
    starts[name] = model.new_int_var(0, horizon, f"start of {name}")
    ends[name] = model.new_int_var(0, horizon, f"end of {name}")
    intervals[name] = model.new_interval_var(starts[name], int(job["days"]), ends[name], name)

for crew in crews:
    own = [job for job in jobs if job["crew"] == crew["name"]]
    model.add_cumulative(
        [intervals[job["name"]] for job in own],
        [int(job["people"]) for job in own],
        int(crew["size"]),
    )

for link in links:
    model.add(ends[link["first"]] + int(link["wait"] or 0) <= starts[link["second"]])

# A reservoir starts at 0, so the deposit becomes its lowest level.
times = [*starts.values(), *ends.values()]
changes = [-int(job["outlay"]) for job in jobs] + [int(job["payment"] or 0) for job in jobs]
model.add_reservoir_constraint(times, changes, -DEPOSIT, sum(map(abs, changes)))

makespan = model.new_int_var(0, horizon, "makespan")
model.add_max_equality(makespan, ends.values())
model.minimize(makespan)

solver = cp_model.CpSolver()
status = solver.solve(model)
if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
    raise SystemExit(solver.status_name(status))
for name in starts:
    print(name, solver.value(starts[name]), solver.value(ends[name]))
print(solver.status_name(status), solver.value(makespan))
