"""What each release made, in a folder named for its commit. Nothing in those folders may change."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def release(folder):
    shutil.copytree(Path(__file__).parent / "b435322", folder(), dirs_exist_ok=True)


def test_the_model_means_the_same(command, backend):
    done = command("solve", "plant.csl", "from.csv", "--backend", backend, "--json")
    saved, found = json.loads(Path("solution.json").read_text()), json.loads(done.stdout)
    assert (found["status"], found["objectives"]) == ("optimal", saved["objectives"])
    assert (saved.keys() <= found.keys(), saved["clock"]) == (True, found["clock"])
    assert all(task.keys() <= found["tasks"][name].keys() for name, task in saved["tasks"].items())


@pytest.mark.parametrize("name", ["solution.json", "solution.xlsx"])
def test_the_saved_solution_opens(command, name):
    model = ("plant.csl", "from.csv")
    assert command("check", *model, "--solution", name).stdout == "valid: objective 9, 52\n"
    assert (
        json.loads(command("reschedule", *model, "--from", name, "--json").stdout)["changes"] == []
    )
    assert "start" not in command("solve", *model, "--start-from", name).stderr


def test_the_results_file_is_taken_up(command):
    before = Path("results.jsonl").read_text()
    words = ("plant.csl", "from.csv", "--backends", "native", "-o", "results.jsonl")
    done = command("bench", *words, "--time-limit", "20", "-D", "batches=1..3")
    assert "2 of 3 runs are in results.jsonl already" in done.stderr
    assert Path("results.jsonl").read_text().startswith(before)
    assert "20, 63" in done.stdout


def test_the_script_runs():
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "[9, 52] True\n"
