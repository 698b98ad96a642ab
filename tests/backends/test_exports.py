"""Each export goes to a solver that is not ours, which must give our answer."""

import re
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from helpers import solve
from ortools.sat.python import cp_model
from random_models.model import RandomModel
from random_models.sequences import RandomSequences
from random_models.working_time import RandomWorkingTime

import csl
from csl.model.diagnostics import Diagnostics
from csl.model.limits import Deadline
from csl.solving.exporting import export
from csl.solving.loading import load_text
from csl.solving.options import Options


def exported(text, target):
    model = load_text(text).ground([], Diagnostics(), Deadline())
    return export(model, target, Options(), None, Diagnostics(), Deadline())


def outside(program, name, text, *flags):
    path = shutil.which(program) or shutil.which(program, path=Path(sys.executable).parent)
    if path is None:
        pytest.skip(f"{program} is not installed")
    Path(name).write_text(text)
    return subprocess.run([path, *flags, name], capture_output=True, text=True, timeout=60).stdout


def in_user_units(text, value):
    unit, offset = re.search(r"objective 1 = (\S+) \* .* \+ (\S+)\n", text).groups()
    return Fraction(unit) * int(value) + Fraction(offset)


def by_gecode(model):
    text = exported(model, "flatzinc")
    output = outside("fzn-gecode", "model.fzn", text)
    if "=====UNSATISFIABLE=====" in output:
        return None
    assert "==========" in output
    return in_user_units(text, re.findall(r"goal = (-?\d+)", output)[-1])


def by_z3(model):
    text = exported(model, "smtlib")
    output = outside("z3", "model.smt2", text)
    if output.startswith("unsat"):
        return None
    assert output.startswith("sat")
    return in_user_units(text, "".join(re.search(r"\(goal1 \(?(-?) ?(\d+)", output).groups()))


def by_cpsat(model):
    problem, solver = cp_model.CpModel(), cp_model.CpSolver()
    assert problem.proto.parse_text_format(exported(model, "cpsat"))
    solver.parameters.num_workers, solver.parameters.catch_sigint_signal = 1, False
    status = solver.solve(problem)
    assert status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
    return (
        Fraction(solver.objective_value).limit_denominator(10**5)
        if status == cp_model.OPTIMAL
        else None
    )


def by_highs(model):
    Path("model.mps").write_text(text := exported(model, "mps"))
    # In a process of its own, since OR-Tools brings another version of HiGHS.
    script = (
        "import highspy; h = highspy.Highs(); h.silent(); h.readModel('model.mps'); "
        "h.setOptionValue('mip_rel_gap', 0); h.run(); "
        "print(h.getModelStatus().name, h.getInfo().objective_function_value)"
    )
    status, cost = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert status in ("kOptimal", "kInfeasible")
    return in_user_units(text, round(float(cost))) if status == "kOptimal" else None


def random_cases():
    kinds = [RandomModel] * 30 + [RandomSequences] * 20 + [RandomWorkingTime] * 15
    for seed, kind in enumerate(kinds, 3000):
        generated = kind(seed)
        try:
            result = solve(generated.text())
        except csl.ModelError:
            continue
        yield generated, Fraction(result.objective) if result.solved else None


@pytest.mark.parametrize("solver", [by_gecode, by_z3, by_cpsat, by_highs])
def test_an_outside_solver_finds_our_optimum(folder, solver):
    for generated, expected in random_cases():
        assert solver(generated.text()) == expected, generated.text()


@pytest.mark.parametrize(
    ("program", "target", "yes", "no"),
    [("cadical", "dimacs", "s SATISFIABLE", "s UNSATISFIABLE"), ("cvc5", "smtlib", "sat", "unsat")],
)
def test_an_outside_solver_reaches_our_optimum_and_no_further(folder, program, target, yes, no):
    for generated, best in random_cases():
        term, sign = generated.objectives[0]
        rules = re.sub(
            r"^(minimize|maximize) (.*)", r"require \2 < 99999", generated.text(), flags=re.M
        )
        rules = re.sub(r"^prefer (.*) weight.*", r"require \1 + 0 < 2", rules, flags=re.M)
        limits = [("<=", yes), ("<", no)] if best is not None else [("<=", no)]
        for relation, expected in limits:
            text = f"{rules}require {sign} * {term.text} {relation} {sign * (best or 0)}"
            output = outside(
                program, "model.smt2" if target == "smtlib" else "model.cnf", exported(text, target)
            )
            assert expected in output.splitlines(), text


def test_dimacs_comments_tell_how_to_read_a_solution(folder):
    text = exported(
        "var x: 3..9\nvar y: 0..99999\nrequire (x == 5 and y == 70000) or x > y + 9", "dimacs"
    )
    lines = outside("cadical", "model.cnf", text).splitlines()
    true = {int(word) for line in lines if line.startswith("v") for word in line.split()[1:]}
    found = {}
    for name, base, kind, first, last in re.findall(
        r"c (\w) = (\d+) \+ (\w+) (\d+)\.\.(\d+)", text
    ):
        digits = [n in true for n in range(int(first), int(last) + 1)]
        found[name] = int(base) + sum(x << n * (kind == "binary") for n, x in enumerate(digits))
    assert found == {"x": 5, "y": 70000}


def test_mps_has_a_column_for_each_named_variable():
    text = exported("var x: 0..9 step 0.5\nvar y: {1, 4, 7}\nrequire x > y\nminimize x", "mps")
    assert re.findall(r"\* v\d+ is (.*)", text) == ["x (in steps of 0.5 from 0)", "y"]


def test_smtlib_uses_difference_logic_where_it_can():
    shop = "resource r\ntask t[1..3] { duration 2; uses r }\n"
    assert "(set-logic QF_IDL)" in exported(shop + "minimize makespan", "smtlib")
    assert "(set-logic QF_LIA)" in exported(shop + "minimize sum(x.end for x in t)", "smtlib")


def test_ir_is_readable_and_cites_lines():
    text = "resource saw\ntask t[1..2] { duration 2; uses saw }\nrequire t[1] before t[2] lag 1"
    lines = exported(text, "ir").splitlines()
    assert "t[1].start - t[2].start <= -3  # <model>:3" in lines
    assert lines[-3:] == [
        "no_overlap  # <model>:1",
        "  t[1].start to t[1].start + 2",
        "  t[2].start to t[2].start + 2",
    ]
    for generated, _ in random_cases():
        assert all(
            "# <model>:" in line
            for line in exported(generated.text(), "ir").splitlines()
            if line[0] != " " and not line.startswith("minimize")
        )


def test_ir_spells_out_orders_and_tariffs():
    text = """
    resource m { setup(f, g) = 2; setup attached }
    task t[i in 1..2] { duration 2; uses m; family i }
    task u[1..2] { duration 1 }
    require same_order(t, u) and next(t[1], m).present
    minimize m.setup_time + overlap(t[1], [(0, 3, 5)])
    """
    words = [
        "succession one at a time",
        "its setup time",
        "the one after 1",
        "same_order",
        "(0, 3, 5)",
    ]
    assert [x for x in words if x not in exported(text, "ir")] == []
