"""That the benchmarks run and check their answers. Nothing here is timed."""

import csv
import subprocess
import sys
from importlib import import_module
from random import Random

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
    assert len([csl.load(path) for path in (BENCHMARKS / "models").rglob("*.csl")]) > 30


def test_the_coating_plant_has_a_schedule(folder):
    folder(coating_json=run("generate_coating.py", "40", "3").stdout)
    text = (BENCHMARKS / "models" / "coating.csl").read_text()
    outcome = run_alone(text, "line search", 100_000, data=["coating.json"])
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
