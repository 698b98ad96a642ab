"""Stop rules, streams, starts, alternatives and trade-offs."""

import itertools
import json
import random
from pathlib import Path
from threading import Event

import openpyxl
import pytest
from helpers import SEEDS, job_shop, solve
from random_models.model import RandomModel

import csl

BACKENDS = ["native", "cpsat", "sat", "smt"]
SAW = "resource saw\ntask job[j in 1..3] { duration j + 1; uses saw }\n"
SAW += "minimize sum(t.end for t in job)"
CREW = """var crew: 1..5
param hours[1..5]: int = [2, 3, 3, 4, 6]
resource people { capacity crew }
task job[j in 1..5] { duration hours[j]; uses people }
minimize makespan
minimize crew
"""
PLAN = "state n: 0..3 = 0\naction up { effect n = n + 1 }\n"
PLAN += "action leap { effect n = 3; cost 9 }\ngoal n == 3"


@pytest.fixture
def hard(folder):
    folder(a_jss=job_shop(20, 15))
    return csl.load("a.jss")


@pytest.mark.parametrize("name", BACKENDS)
def test_a_gap_stops_it(hard, name):
    model = csl.parse('include "jobshop"\nminimize makespan + 1000')
    result = model.solve("a.jss", backend=name, gap=0.6, time_limit=30)
    assert (result.status, result.stopped) == ("feasible", "gap")
    assert result.objective - result.bound <= 0.6 * result.objective


@pytest.mark.parametrize("name", BACKENDS)
def test_a_stall_or_a_cancel_stops_it(folder, name):
    folder(a_jss=job_shop(30, 25))
    model, cancel = csl.load("a.jss"), Event()
    assert model.solve(backend=name, stall=0.1, time_limit=100).stopped == "stall"
    result = model.solve(backend=name, cancel=cancel, on_solution=lambda _: cancel.set())
    assert (result.stopped, result.interrupted, result.solved) == ("interrupted", True, True)


def test_why_it_stopped(hard):
    assert solve(SAW).stopped == solve("var x: 1..0").stopped == solve(PLAN).stopped == "proved"
    assert (
        solve("var x: bool").stopped
        == solve(PLAN, any_plan=True, encoding="straightforward").stopped
        == "solved"
    )
    assert solve(PLAN.replace("cost 9", "pre n == 2"), max_steps=1).stopped == "gave up"
    assert hard.solve(time_limit=0).stopped == "time"


def test_a_proved_objective_does_not_end_the_next(backend):
    assert solve(CREW, backend=backend, gap=0).objectives == [6, 3]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (CREW, {}),
        (SAW, {"strategy": "descend"}),
        (PLAN, {}),
        (SAW.replace("minimize", "horizon 20\nmaximize"), {}),
    ],
)
def test_each_better_solution_is_passed_on(backend, text, options):
    found, model = [], csl.parse(text)
    result = model.solve(backend=backend, on_solution=found.append, **options)
    costs = [[-x if "maximize" in text else x for x in one.objectives] for one in found]
    assert all(a > b for a, b in itertools.pairwise(costs))
    assert found[-1].objectives == result.objectives
    assert not any(map(model.verify, found))


def test_the_stream(folder, command):
    folder(a_jss=job_shop(8, 8))
    *news, last = map(json.loads, command("solve", "a.jss", "--stream").stdout.splitlines())
    assert (last["stopped"], news[-1]["objective"]) == ("proved", last["objective"])
    assert all(x["status"] == "feasible" and "stopped" not in x for x in news)
    Path("first.json").write_text(json.dumps(news[0]))
    assert command("check", "a.jss", "--solution", "first.json").returncode == 0
    lines = command("reschedule", "a.jss", "--from", "first.json", "--stream").stdout.splitlines()
    assert all(json.loads(line)["distance"] == "shift" for line in lines)


@pytest.mark.parametrize("options", [*({"backend": x} for x in BACKENDS), {"strategy": "descend"}])
def test_a_valid_start_is_never_lost(hard, options):
    good = hard.solve(time_limit=60, gap=0.15)
    cancel = Event()
    result = hard.solve(
        start_from=good, cancel=cancel, on_solution=lambda _: cancel.set(), **options
    )
    assert result.objective <= good.objective
    assert not hard.verify(result)


def test_a_start_reaches_the_search(hard, monkeypatch):
    from csl.solving.optimising import best

    good = hard.solve(time_limit=60, gap=0.15)
    monkeypatch.setattr(best, "_keep_if_better", lambda *_: None)
    assert hard.solve(start_from=good, gap=0.9).objective <= good.objective


def test_a_stale_start_only_guides(backend):
    tasks = {x: csl.ScheduledTask(True, 0, 1) for x in ("job[1]", "job[3]", "gone")}
    result = solve(SAW, backend=backend, start_from=csl.Solution({"gone": 3}, tasks))
    assert (result.status, result.objective) == ("optimal", 16)
    assert "only guides the search" in result.warnings[0]
    assert "not used" in solve(SAW, start_from=solve("var x: bool")).warnings[0]


def test_a_mode_is_known_by_its_resource_when_rows_are_renumbered():
    text = """table Way(machine: int)\nresource m[1..3]
    task t { mode w in Way { duration 1; uses m[w.machine] }; deadline 1 }"""
    model = csl.parse(text)
    old, ways = model.solve({"Way": [[2]]}), {"Way": [[1], [2], [3]]}
    assert model.solve(ways, start_from=old).tasks["t"].mode == 2
    assert model.reschedule(old, ways, now=1).changes == []


def test_a_start_that_needs_no_search():
    text = "var x: 0..9\nrequire x > 2"
    assert solve(text, start_from=csl.Solution({"x": 7})).values == {"x": 7}
    assert solve(PLAN, start_from=csl.Solution(plan=["leap"]), any_plan=True).plan == ["leap"]
    assert solve(PLAN, start_from=csl.Solution(plan=["leap"])).objective == 3


def test_idle_time_makes_no_alternative(backend):
    text = """horizon 30\nresource saw\nresource crew { capacity 5 }
    task a { duration 1; uses saw; deadline 1 }\ntask b[1..2] { duration 2; uses saw }
    task note[1..2] { duration 1; uses crew }\nminimize makespan"""
    result = solve(text, backend=backend, alternatives=5)
    assert (result.objective, result.count, result.complete) == (5, 2, True)
    assert {x.tasks["b[1]"].start for x in result.solutions} == {1, 3}


@pytest.mark.parametrize(
    ("text", "options", "count"),
    [
        (SAW, {}, 1),
        (SAW, {"within": 0.1}, 3),
        (SAW, {"within": 1}, 6),
        ("resource m[1..3]\ntask t { duration 1; uses one of m }\nminimize makespan", {}, 3),
        ("task t { mode a { duration 1 }; mode b { duration 1 }; optional }\nprefer true", {}, 3),
        ("var x[1..2]: 0..1\nvar y: 0..9\nrequire y == sum(x)\nmaximize -y", {"within": 1}, 1),
        ("var x: 0..9\nmaximize x", {"within": 0.25}, 3),
        ("task t[1..2] { duration 1 }\nrequire no_overlap(t)\nminimize makespan", {}, 2),
    ],
)
def test_all_alternatives(text, options, count):
    result = solve(text, alternatives=9, **options)
    assert (result.count, result.complete, len(result.solutions)) == (count, True, count)
    assert result.solutions[0].objectives == result.objectives


def test_alternatives_are_far_apart():
    first, second = solve("var x[1..30]: bool\nrequire sum(x) == 15", alternatives=2).solutions
    assert all(first.values[name] != second.values[name] for name in first.values)


@pytest.mark.parametrize("time_limit", [None, 100])
def test_trade_offs(backend, time_limit):
    result = csl.parse(CREW).solve(backend=backend, pareto=True, time_limit=time_limit)
    assert [x.objectives for x in result.solutions] == [[6, 3], [9, 2], [18, 1]]
    assert (result.status, result.count, result.complete, result.stopped) == (
        "optimal",
        3,
        True,
        "proved",
    )


def front_of(costs):
    return sorted(
        x for x in costs if not any(y != x and all(map(lambda a, b: a <= b, y, x)) for y in costs)
    )


@pytest.mark.parametrize("seed", range(12 * SEEDS))
def test_the_front_of_a_random_model_is_whole(seed):
    rng, generated = random.Random(seed), RandomModel(seed, schedules=seed % 2)
    rules = [
        x
        for x in generated.text().splitlines()
        if not x.startswith(("minimize", "maximize", "prefer"))
    ]
    signs = [rng.choice([1, -1]) for _ in range(2 + seed % 2)]
    rules += [f"cost aim{n} = {generated.expressions.number(2).text}" for n in range(len(signs))]
    rules += [f"{'minimize' if x > 0 else 'maximize'} aim{n}" for n, x in enumerate(signs)]
    model = csl.parse("\n".join(rules))

    def costs(result):
        return [
            tuple(a * b for a, b in zip(signs, x.objectives, strict=True)) for x in result.solutions
        ]

    expected = front_of(set(costs(model.solve(all_solutions=True))))
    assert costs(model.solve(pareto=True, time_limit=rng.choice([None, 100]))) == expected


def test_reports_of_several_solutions(folder):
    result = solve(CREW, pareto=True)
    assert "3           18            1    18" in str(result)
    assert str(result).endswith("3 trade-offs")
    result.save(folder() / "a.html")
    assert "<td>crew</td><td>3</td>" in Path("a.html").read_text()
    assert "<title>Trade-offs</title>" in Path("a.html").read_text()
    solve(SAW, alternatives=2, within=1).save("a.xlsx")
    assert openpyxl.load_workbook("a.xlsx")["Differences"]["A2"].value == "order on saw"
