"""The baseline: a shop or project written directly for CP-SAT, in its usual formulation."""

from __future__ import annotations

from typing import Any

from instances import Instance
from ortools.sat.python import cp_model


def solve_directly(
    instance: Instance, seconds: float, workers: int, is_tuned: bool
) -> dict[str, Any]:
    """Returns the fields of `csl solve --json` that the benchmark reads."""
    model = cp_model.CpModel()
    horizon = sum(max(time for time, _ in modes) for modes in instance.modes.values())
    starts = {name: model.new_int_var(0, horizon, name) for name in instance.modes}
    ends: dict[str, Any] = {}
    choices: dict[str, list[Any]] = {}
    loads: dict[str, dict[Any, int]] = {resource: {} for resource in instance.capacities}
    for name, modes in instance.modes.items():
        times = [time for time, _ in modes]
        choices[name], ends[name] = [True], starts[name] + times[0]
        if len(modes) > 1:
            choices[name], ends[name] = (
                [model.new_bool_var("") for _ in modes],
                model.new_int_var(0, horizon, ""),
            )
            length = model.new_int_var(min(times), max(times), "")
            model.add_exactly_one(choices[name])
            model.add(length == cp_model.LinearExpr.weighted_sum(choices[name], times))
            model.new_interval_var(starts[name], length, ends[name], "")
        for chosen, (time, needs) in zip(choices[name], modes, strict=True):
            if chosen is True:
                interval = model.new_fixed_size_interval_var(starts[name], time, "")
            else:
                interval = model.new_optional_fixed_size_interval_var(
                    starts[name], time, chosen, ""
                )
            for resource in needs if time else ():
                loads[resource][interval] = needs[resource]
    for resource, capacity in instance.capacities.items():
        if capacity == 1:
            model.add_no_overlap(list(loads[resource]))
        else:
            model.add_cumulative(list(loads[resource]), list(loads[resource].values()), capacity)
    makespan, last = model.new_int_var(0, horizon, "makespan"), dict(ends)
    for first, second in instance.links:
        model.add(ends[first] <= starts[second])
        last.pop(first, None)
    for end in last.values():
        model.add(end <= makespan)
    model.minimize(makespan)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = workers, seconds
    if is_tuned:
        solver.parameters.subsolvers.append("no_lp")
    status = solver.status_name(solver.solve(model)).lower()
    tasks = {}
    for name, modes in instance.modes.items() if status in ("optimal", "feasible") else ():
        needs = modes[[solver.boolean_value(chosen) for chosen in choices[name]].index(True)][1]
        tasks[name] = {
            "start": solver.value(starts[name]),
            "end": solver.value(ends[name]),
            "uses": needs,
        }
    return {"status": status, "bound": round(solver.best_objective_bound), "tasks": tasks}
