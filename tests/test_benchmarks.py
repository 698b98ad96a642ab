"""That the benchmarks run and check their answers. Nothing here is timed."""

import csv
import json
import subprocess
import sys
from importlib import import_module
from random import Random

import pytest
from alone import run_alone
from helpers import ROOT, job_shop

import csl

BENCHMARKS = ROOT / "benchmarks"


def run(script, *words):
    return subprocess.run(
        [sys.executable, BENCHMARKS / script, *words], capture_output=True, text=True
    )


def test_both_sides_prove_the_same_makespans(folder):
    folder(
        a_jss=job_shop(4, 4),
        b_fjs=job_shop(3, 3, choices=2),
        bounds_tsv="file\tlower\tupper\na.jss\t1\t2\n",
    )
    rows = list(csv.DictReader(run("run.py", ".").stdout.splitlines(), delimiter="\t"))
    assert [(row["status"], row["makespan"]) for row in rows] == [
        ("optimal", row["best_known"]) for row in rows
    ]
    assert len(rows) == 4
    assert "contradicts the known bounds" in run("run.py", ".", "--bounds", "bounds.tsv").stderr


def test_the_benchmark_models_solve(folder):
    folder(plant_json=run("generate_plant.py", "10", "3").stdout, a_jss=job_shop(4, 5))
    for model, data in (("plant.csl", "plant.json"), ("rules/weighted.csl", "a.jss")):
        assert (
            csl.load(BENCHMARKS / "models" / model).solve(data, time_limit=60).status == "optimal"
        )


def test_every_benchmark_model_is_well_formed():
    assert (
        len([csl.load(path) for path in BENCHMARKS.rglob("*.csl") if "common" not in path.parts])
        > 70
    )


def test_the_coating_plant_has_a_schedule(folder):
    folder(coating_json=run("generate_coating.py", "40", "3").stdout)
    text = (BENCHMARKS / "models" / "coating.csl").read_text()
    outcome = run_alone(text, "reinsertion", 100_000, data=["coating.json"])
    assert (outcome.objective is not None, outcome.rejected) == (True, 0)


def test_probing_agrees_with_its_rivals():
    done = run("fleets.py", "--sizes", "6", "--instances", "1", "--seconds", "30")
    assert [line.split(" | ")[2] for line in done.stdout.splitlines()[1:]] == ["1"] * 7, done.stderr


def test_compiling_can_be_timed(folder):
    folder(a_jss=job_shop(2, 2))
    assert len(run("compile_speed.py", "csl", "a.jss").stdout.split()) == 2


def test_the_workbook_of_orders_is_read():
    assert run("read_speed.py", "20").stdout.count("20 rows:") == 3


def test_a_project_of_the_benchmark_gets_a_safe_schedule(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    uncertainty = import_module("uncertainty")
    model = csl.parse(uncertainty.project(*uncertainty.PROJECTS["reacting"], Random(2), size=60))
    result = model.solve(safe=True, stall=1, time_limit=100)
    risk = model.risk(result, runs=100)
    assert (result.solved, result.control, risk.control) == (True, "dynamic", "dynamic")
    model = csl.parse(uncertainty.plant("setup uses fitter", Random(0), jobs=6))
    assert model.risk(model.solve(stall=0.2), runs=100).control == "strong"


def last_line(done):
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_every_greedy_plan_from_practice_is_valid_at_its_cost(folder):
    kept = folder() / "kept"
    done = run("practice/run.py", "--seconds", "0", "--scale", "0.15", "--keep", kept)
    assert done.returncode == 0, done.stderr
    names = [line.split()[0] for line in done.stdout.splitlines() if "checked" in line]
    assert len(names) == 17
    assert all((kept / f"{name}.json").exists() for name in names)


def test_a_plan_that_is_invalid_or_mispriced_is_not_confirmed(folder, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    harness = import_module("harness")
    here = folder(cut_csl="task cut { duration 2 }\nminimize makespan", data_json="{}")

    def confirm(end, cost):
        cut = {"present": True, "start": 0, "end": end, "mode": None, "uses": {}}
        saved = harness.save_solution(here / "plan.json", {"cut": cut}, {})
        harness.confirm([sys.executable, "-m", "csl"], "cut.csl", "data.json", saved, cost)

    with pytest.raises(SystemExit, match="is not valid"):
        confirm(end=1, cost=1)
    with pytest.raises(SystemExit, match="costs 2"):
        confirm(end=2, cost=1)


def test_an_optimum_is_no_dearer_than_the_greedy_plan():
    done = run("practice/run.py", "--round", "3", "--only", "runways|steel", "--scale", "0.02")
    ratios = last_line(done)["ratios"]
    assert (list(ratios), "optimal" in done.stdout) == (["runways"], True)
    assert ratios["runways"] <= 1


def test_both_sides_agree_on_a_family_and_wrong_bounds_are_caught(folder):
    # Machine 2 has 2 + 4 hours of work, and nothing keeps it waiting.
    rows = "family\tfile\tlower\tupper\nopenshop\ta.txt\t{0}\t{0}\n"
    here = folder(right_tsv=rows.format(6), wrong_tsv=rows.format(7))
    assert (
        "lacks 1, such as openshop/a.txt"
        in run("families/run.py", ".", "--suite", "right.tsv").stderr
    )
    (here / "openshop").mkdir()
    (here / "openshop" / "a.txt").write_text("2 2\n3 2\n1 4\n")
    totals = last_line(run("families/run.py", ".", "--suite", "right.tsv", "--peer", "tuned"))
    assert [totals[side]["bounds"] for side in ("csl", "cpsat")] == [{"openshop": 100}] * 2
    assert (totals["csl"]["gap"], totals["cpsat"]["gap"], totals["wrong"]) == (0, 0, 0)
    done = run("families/run.py", ".", "--suite", "wrong.tsv", "--peer", "none")
    assert (done.returncode, "contradicts the published bounds" in done.stdout) == (1, True)


def test_every_family_of_the_suites_has_a_reader_a_model_and_a_checker(monkeypatch):
    home = BENCHMARKS / "families"
    monkeypatch.syspath_prepend(home)
    rows = [row for suite in home.glob("*.tsv") for row in suite.read_text().splitlines()[1:]]
    names = {row.split("\t")[0] for row in rows}
    assert names == {path.parent.name for path in home.glob("*/model.csl")}
    for name in names:
        assert {"read", "cpsat_model", "score"} <= set(vars(import_module(f"{name}.family")))


def test_a_family_s_checker_refuses_an_overlap(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS / "families")
    score = import_module("openshop.family").score
    data = {"Job": [1, 2], "Machine": [1], "hours": [[2], [3]]}

    def answer(second_start):
        first = {"present": True, "start": 0, "end": 2}
        second = {"present": True, "start": second_start, "end": second_start + 3}
        return {"tasks": {"op[1,1]": first, "op[2,1]": second}}

    assert score(data, answer(2)) == 5
    with pytest.raises(ValueError, match="machine 1"):
        score(data, answer(1))


def test_the_plant_is_planned_no_worse_than_by_its_macro(folder):
    done = run("plant/run.py", folder(), "--orders", "2", "--only", "^crews$", "--seconds", "60")
    totals = last_line(done)
    assert totals["unsolved"] == []
    assert totals["ratios"]["crews"] <= 1


def test_the_plant_has_a_schedule_with_handovers(folder):
    done = run("plant/run.py", folder(), "--orders", "1", "--only", "handover", "--seconds", "60")
    assert last_line(done)["unsolved"] == []


def test_the_wordings_of_a_problem_have_one_optimum():
    totals = last_line(run("wordings/run.py", "--small", "--only", "flexible_shop"))
    assert totals == {"mean": 0, "worst": 0, "unsolved": [], "disagree": []}


def test_the_general_problems_are_solved_and_no_bound_is_above_a_solution():
    done = run("general/run.py", "--scale", "0.1", "--seconds", "1", "--backends", "auto")
    assert last_line(done) == {"auto": 0}, done.stdout
