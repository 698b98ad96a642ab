"""Uses all of the release's public API."""

import json
import pickle
from decimal import Decimal

import csl

model = csl.load("plant.csl", format=None, code_page=None)
result = model.solve("from.csv", {"batches": 2}, backend="native", time_limit=60, workers=1, seed=1)
assert (result.status, result.solved, result.interrupted) == ("optimal", True, False)
assert isinstance(result, csl.Solution)
stalls = ("stall[red]", "stall[blue]")
assert result.costs["setup_cost"] + Decimal(0) == 9 - sum(result.values[x] for x in stalls)
assert result.objective == result.bound == result.objectives[0]
assert (result.backend, result.count, result.complete, result.solutions) == ("native", *[None] * 3)
assert (result.plan, result.warnings) == (None, [])
assert result.slack[result.critical_path[-1]] == 0
assert {"compile_seconds", "solve_seconds"} <= result.stats.keys()
task = result.tasks["next[b]"]
assert task == csl.ScheduledTask(True, task.start, task.end, None, {"refills": 1}, task.pieces)
assert json.loads(result.to_json())["values"] == result.values
assert list(result.to_frame("costs")["cost"]) == list(result.costs)
assert pickle.loads(pickle.dumps(result)) == result
result.save("again.json")
assert model.verify("again.json", "from.csv") == model.verify(result, "from.csv") == []
assert model.reschedule(result, "from.csv", now=2, distance="moved", workers=1).objective == 0

small = csl.parse("var x: 0..3\nminimize -x", code_page=None)
assert small.solve(count=True).count == len(small.solve(all_solutions=True).solutions) == 4
series = {"strategy": "descend", "start_bound": 0, "step": 1, "iterative_learning": False}
assert small.solve(algorithm="bj+dvo+lrn", learning_order=3, symmetry="off", **series).bound == -3
assert small.solve(backend="sat", sat_solver="glucose").objective == -3
plan = csl.parse("state n: 0..1 = 0\naction up { effect n = 1 }\ngoal n == 1")
assert plan.solve(encoding="straightforward", any_plan=True, max_steps=3).plan == ["up"]
try:
    small.solve(algoritm="bj")
except csl.ModelError as error:
    is_ours = isinstance(error, csl.InternalError)
    print(result.objectives, "did you mean 'algorithm'" in str(error) and not is_ours)
