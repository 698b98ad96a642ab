"""The Python API, as a guest in a larger program."""

import gc
import inspect
import io
import json
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from threading import Event

import openpyxl
import pytest
from helpers import ROOT, job_shop

import csl
from csl.solving.options import OPTIONS

WEEK = csl.parse("""param crew: int = 2
resource people { capacity crew }
task job[1..2] { duration 3; uses people; deadline 4 }
minimize makespan""")


def test_every_option_is_a_typed_keyword():
    keywords = inspect.signature(csl.Model.solve).parameters
    for name, declared in OPTIONS.items():
        assert keywords[declared.keyword].default == declared.default, name
    for _, method in inspect.getmembers(csl.Model, inspect.isfunction):
        assert all(x.kind != x.VAR_KEYWORD for x in inspect.signature(method).parameters.values())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"gap": 5}, "gap must be a share, such as 2% or 0.02, not 5"),
        ({"workers": 0}, "workers must be a whole number from 1 to 256"),
        ({"stal": 3}, "did you mean 'stall'"),
        ({"within": 0.1}, "--within belongs to --alternatives"),
        ({"pareto": True, "count": True}, "leave out --pareto or --count"),
        ({"time_limit": -1}, "number of seconds"),
    ],
)
def test_bad_options(keywords, message):
    with pytest.raises(csl.ModelError, match=message):
        WEEK.solve(**keywords)


def test_explain():
    why = WEEK.explain({"crew": 1})
    assert (why.status, why.minimal, len(why.conflict)) == ("infeasible", True, 3)
    assert "raise the capacity of people to 2" in [x["text"] for x in why.remedies]
    assert str(why).startswith("infeasible: these 3")
    assert json.loads(why.to_json())["rechecked"]


def test_compare(tmp_path):
    found = WEEK.compare(backends=["native", "sat"], time_limit=60)
    assert (found.agree, [x["backend"] for x in found.runs]) == (True, ["native", "sat"])
    assert found.results["sat"].objective == 3
    found.save(tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().count("optimal") == 2


def test_check_export_and_template():
    assert WEEK.check().size["tasks"] == 2
    assert WEEK.check(propagate="arc").domains["job[1].start"] == [0, 1]
    broken = WEEK.check({"crew": 1}, solution=WEEK.solve())
    assert (broken.valid, broken.violations[0]["line"]) == (False, 2)
    assert "(check-sat)" in WEEK.export(to="smtlib")
    assert openpyxl.load_workbook(io.BytesIO(WEEK.template())).sheetnames == ["Params"]
    with pytest.raises(csl.ModelError, match="no format 'lp'"):
        WEEK.export(to="lp")


def test_solves_run_side_by_side_and_leave_the_host_alone():
    model = csl.parse(
        "param n: int\nresource r\ntask t[i in 1..n] { duration i; uses r }\nminimize makespan"
    )
    settings, seen = (gc.isenabled(), sys.getrecursionlimit()), set()

    def look(_):
        seen.add((gc.isenabled(), sys.getrecursionlimit()))

    def makespan(n):
        return model.solve(
            {"n": n}, backend=("native", "cpsat")[n % 5 == 0], on_solution=look
        ).objective

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(makespan, range(1, 13))) == [n * (n + 1) // 2 for n in range(1, 13)]
    assert seen == {settings}


def test_a_deep_model_still_compiles():
    steps = "".join(f"let a{n + 1} = max(a{n}, x - {n})\n" for n in range(700))
    limit, data = sys.getrecursionlimit(), io.BytesIO(b'{"least": 2}')
    model = csl.parse(f"param least: int\nvar x: least..9\nlet a0 = x\n{steps}minimize a700")
    assert (model.solve(data).objective, sys.getrecursionlimit()) == (2, limit)


def test_cancel(folder, backend):
    cancel = Event()
    cancel.set()
    assert WEEK.solve(cancel=cancel, backend=backend).stopped == "interrupted"
    with pytest.raises(TimeoutError):
        csl.parse("var x[1..200000]: 0..9").export(to="ir", cancel=cancel)


def test_an_error_in_the_callback_ends_the_solve(folder):
    folder(a_jss=job_shop(20, 20))
    with pytest.raises(ZeroDivisionError):
        csl.load("a.jss").solve(on_solution=lambda _: 1 / 0)


def test_a_confined_model_includes_only_from_its_folder(folder, command):
    inside = folder(secret_csl="var x: 1..1") / "models"
    inside.mkdir()
    (inside / "own.csl").write_text('include "objectives"\nvar x: 2..2')
    (inside / "link.csl").symlink_to("../secret.csl")
    assert csl.parse('include "./own.csl"', confine_to=inside).solve().values == {"x": 2}
    for path in ("../secret.csl", "./link.csl", "../secrt.csl", inside.parent / "secret.csl"):
        with pytest.raises(csl.ModelError, match="outside the folder"):
            csl.parse(f'include "{path}"', confine_to=inside)
    (inside / "main.csl").write_text('include "../secret.csl"')
    assert "outside" in command("check", "models/main.csl", "--confine-to", "models").stderr


def test_the_service_streams_and_cancels():
    rng = random.Random(0)
    many = "".join(f"o{n},{rng.randint(1, 30)},{rng.randint(1, 200)}\n" for n in range(80))
    words = [sys.executable, ROOT / "examples" / "service.py", "0"]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as service:
        try:
            port = int(service.stdout.readline().split()[-1])

            def post(rows):
                connection = HTTPConnection("127.0.0.1", port, timeout=60)
                connection.request("POST", "/", f"name,hours,due\n{rows}")
                return connection.getresponse()

            *news, last = map(json.loads, post("a,2,2\nb,2,2\nc,2,2"))
            assert (news[-1], last["status"]) == ({"lateness": 2}, "optimal")
            assert "is not a number" in json.load(post("a,two,2"))["error"]
            with post(many) as answer:
                assert "lateness" in json.loads(answer.readline())
            endings = [service.stdout.readline() for _ in range(2)]
            assert endings == ["stopped: proved\n", "stopped: interrupted\n"]
        finally:
            service.kill()
