import json
import os
import pty
import re
import signal
import subprocess
import sys
import time
from decimal import Decimal
from pathlib import Path

import pytest
from helpers import job_shop

from csl.backends.registry import BACKENDS

MODEL = """
param n: int = 2
resource saw
var colour: {"red"}
task cut[i in 1..n] { duration i; uses saw }
task extra { duration 9; optional }
prefer not extra.present
cost third = cut[1].end / 3
minimize 0.1 * sum(t.end for t in cut)
"""
CSL = [sys.executable, "-m", "csl"]
ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def test_json_is_the_saved_solution_format(folder, command):
    folder(m_csl=MODEL)
    done = command("solve", "m.csl", "--json", "--backend", "native", "-o", "out.json")
    answer = json.loads(done.stdout, parse_float=Decimal)
    assert (done.returncode, done.stderr, Path("out.json").read_text()) == (0, "", done.stdout)
    assert answer.pop("stats").keys() >= {"compile_seconds", "solve_seconds"}
    assert answer == {
        "format": 1,
        "status": "optimal",
        "backend": "native",
        "stopped": "proved",
        "broken": [],
        "objective": Decimal("0.4"),
        "objectives": [Decimal("0.4"), 0],
        "bound": Decimal("0.4"),
        "values": {"colour": "red"},
        "costs": {"third": "1/3"},
        "changeovers": [],
        "tasks": {
            "cut[1]": {"present": True, "start": 0, "end": 1, "mode": None, "uses": {"saw": 1}},
            "cut[2]": {"present": True, "start": 1, "end": 3, "mode": None, "uses": {"saw": 1}},
            "extra": {"present": False},
        },
        "slack": {"cut[1]": 0, "cut[2]": 0},
        "critical_path": ["cut[1]", "cut[2]"],
    }


def test_check_verifies_a_saved_solution(folder, command):
    folder(m_csl=MODEL)
    assert command("check", "m.csl").stdout.startswith("ok: 1 variable, 3 tasks, 1 resource")
    saved = command("solve", "m.csl", "--json").stdout
    folder(
        good_json=saved,
        clash_json=saved.replace('"start": 1, "end": 3', '"start": 0, "end": 2'),
        boast_json=saved.replace('"objective": 0.4', '"objective": 0.3'),
        typo_json=saved.replace('"start": 1', '"start": "1"'),
        newer_json=saved.replace('"format": 1', '"format": 99'),
    )
    good, clash, boast, typo, newer = (
        command("check", "m.csl", "--solution", f"{name}.json")
        for name in ("good", "clash", "boast", "typo", "newer")
    )
    assert [done.returncode for done in (good, clash, boast, typo, newer)] == [0, 1, 1, 2, 2]
    assert "m.csl:3:10: broken: at time 0, saw has capacity 1 but a load of 2" in clash.stdout
    assert "the solution says 0.3" in boast.stdout
    assert "tasks.cut[2].start must be a whole number" in typo.stderr


@pytest.mark.parametrize(
    ("words", "code", "text"),
    [
        ("solve m.csl -D n=3", 0, "optimal: objectives 1, 0"),
        ("solve m.csl data.json -D n=1", 0, "optimal: objectives 0.1, 0"),
        ("solve m.csl --seed 1 data.json", 0, "optimal: objectives 2, 0"),
        ("solve two.csl --all", 0, "solution 2\n\nx = "),
        ("solve two.csl --count --backend sat", 0, "\n2 solutions"),
        ("solve none.csl", 1, "infeasible: no solution exists"),
        ("solve m.csl --time-limit 0", 3, "unknown"),
        ("solve m.csl -D n=x", 2, "-D n=x: error: param n: 'x' is not a number"),
        ("solve m.csl -D nn=3", 2, "did you mean 'n'?"),
        ("solve mm.csl", 2, "did you mean 'm.csl'?"),
        ("solve data.json", 2, "give the model first"),
        ("solve m.csl --backend cp-sat", 2, "did you mean 'cpsat'?"),
        ("solve m.csl --sat-solver kissat", 2, "no incremental SAT solver"),
        ("solve m.csl --workers 0", 2, "workers"),
        ("solve m.csl --time-limit soon", 2, "not a number of seconds"),
        ("solve m.csl -o out.doc", 2, ".json or .csv"),
        ("solve m.csl -o nowhere/out.json", 2, "cannot write"),
        ("compile m.csl --to flatzinc", 0, "only one objective"),
        ("", 2, "commands:"),
    ],
)
def test_exit_codes_and_messages(folder, command, words, code, text):
    folder(m_csl=MODEL, none_csl="require false", two_csl="var x: bool", data_json='{"n": 4}')
    done = command(*words.split())
    assert done.returncode == code
    assert text in done.stdout + done.stderr


def test_nothing_is_overwritten_by_mistake(folder, command):
    folder(m_csl=MODEL, none_csl="require false", data_json='{"n": 1}', old_json="{}")
    assert command("solve", "m.csl", "data.json", "-o", "./data.json").returncode == 2
    assert command("compile", "m.csl", "--to", "ir", "-o", "m.csl").returncode == 2
    assert "left as it was" in command("solve", "none.csl", "-o", "old.json").stderr
    assert [Path(name).read_text() for name in ("m.csl", "data.json", "old.json")] == [
        MODEL,
        '{"n": 1}',
        "{}",
    ]


def test_csv_output_keeps_text_from_becoming_a_formula(folder, command):
    folder(m_csl='var x: {"=1+1"}\nvar y: -2..-2\ntask t { duration 2 }')
    command("solve", "m.csl", "-o", "out.csv")
    rows = Path("out.csv").read_text().splitlines()
    assert rows[1:] == ["task,t,present,0,2,,,,0", "variable,x,'=1+1,,,,,,", "variable,y,-2,,,,,,"]


def test_a_native_solve_imports_no_other_solver(folder):
    folder(m_csl=MODEL)
    script = (
        "import sys; from csl.cli.main import main; main(['solve', 'm.csl']); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "csl.backends.native._engine" in modules
    assert not {"ortools", "pandas", "z3", "pysat", "pysmt"}.intersection(modules)


@pytest.mark.parametrize("name", BACKENDS)
def test_the_time_limit_ends_a_search_with_what_it_has(folder, command, name):
    folder(a_jss=job_shop(20, 20))
    done = command("solve", "a.jss", "--backend", name, "--time-limit", 3, "--json")
    assert (json.loads(done.stdout)["status"], done.returncode) in [("feasible", 0), ("unknown", 3)]


def test_the_time_limit_holds_while_compiling(folder, command):
    folder(m_csl="require sum(1 for a in 1..30000, b in 1..30000 where a * b < 0) == 0")
    assert command("solve", "m.csl", "--time-limit", 0.5).returncode == 3


def start_on_terminal(*words):
    """Starts a long solve, and returns once its live line shows a solution."""
    terminal, stream = pty.openpty()
    process = subprocess.Popen(
        [*CSL, *words, "--time-limit", "100"], stdout=subprocess.PIPE, stderr=stream, text=True
    )
    os.close(stream)
    shown = b""
    while b"gap" not in shown:
        shown += os.read(terminal, 1000)
    assert re.search(rb"best \d+ by \w[\w ]+, bound", shown)
    return process, terminal


def children_of(process):
    return [
        int(pid)
        for pid in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    ]


@pytest.mark.parametrize(
    ("name", "number"),
    [("native", signal.SIGINT), ("cpsat", signal.SIGINT), ("smt", signal.SIGTERM)],
)
def test_an_interrupt_prints_the_best_solution_so_far(folder, name, number):
    folder(a_jss=job_shop(15, 15) if name == "smt" else job_shop(20, 20))
    process, terminal = start_on_terminal("solve", "a.jss", "--json", "--backend", name)
    process.send_signal(number)
    answer = json.loads(process.communicate()[0])
    os.close(terminal)
    assert (process.returncode, answer["status"]) == (130, "feasible")


@ON_LINUX
def test_a_killed_solver_leaves_its_best_solution(folder):
    folder(a_jss=job_shop(20, 20))
    process, terminal = start_on_terminal("solve", "a.jss", "--json", "--backend", "cpsat")
    os.kill(children_of(process)[0], signal.SIGKILL)
    answer = json.loads(process.communicate()[0])
    os.close(terminal)
    assert (process.returncode, answer["status"]) == (0, "feasible")


@ON_LINUX
def test_a_solver_dies_with_its_parent(folder):
    folder(a_jss=job_shop(20, 20))
    process, terminal = start_on_terminal("solve", "a.jss", "--backend", "cpsat")
    status = Path(f"/proc/{children_of(process)[0]}/status")
    process.kill()
    process.communicate()
    os.close(terminal)

    def is_alive():
        try:
            return "zombie" not in status.read_text()
        except OSError:
            return False

    assert not all(time.sleep(0.05) or is_alive() for _ in range(400))
