import json
import random
from itertools import product

import pytest
from differential import compare_with_brute_force
from helpers import ROOT, SEEDS, error_in, solve

import csl

pytestmark = pytest.mark.engine

NAMED = ("backtracking", "backmarking", "forward-checking", "bt+dvo", "bt+dvo+iac", "bj+dvo")
NAMED += ("bj+dvo+lvo", "bj+dvo+lrn", "bj+dvo+lrn+lvo")
MIXED = ("bj", "bj+lrn+deg", "bm+mw", "bj+iac+lrn+lvo+mw", "bj+dvo+lrn/bisect")
QUEENS = """
param n: int = 8
var q[1..n]: 1..n
for i in 1..n, j in i + 1..n { require q[i] != q[j] and abs(q[i] - q[j]) != j - i }
"""
SQUARE = (ROOT / "examples" / "lecture" / "square.csl").read_text()


def random_network(seed, variables=9):
    """Binary and ternary tables near the threshold, and a cost."""
    rng, lines = random.Random(seed), [f"var x[1..{variables}]: 0..2"]
    for arity in [2] * (variables + 3) + [3] * 3:
        scope = ", ".join(f"x[{n}]" for n in rng.sample(range(1, variables + 1), arity))
        rows = rng.sample(list(product(range(3), repeat=arity)), 3 if arity == 2 else 6)
        lines.append(f"require forbidden([{scope}], {rows})")
    terms = " + ".join(f"{rng.randint(1, 9)} * x[{n + 1}]" for n in range(variables))
    return "\n".join(lines), f"\nmaximize {terms}"


@pytest.mark.parametrize("algorithm", NAMED + MIXED)
def test_solution_sets_and_optima_match_brute_force(algorithm):
    first = 40 * SEEDS * (NAMED + MIXED).index(algorithm)
    counts = [
        compare_with_brute_force(seed, [algorithm]) for seed in range(first, first + 20 * SEEDS)
    ]
    assert sum(map(bool, counts)) >= 3


@pytest.mark.parametrize("algorithm", NAMED + MIXED)
def test_networks_that_need_search(algorithm):
    algorithm, _, strategy = algorithm.partition("/")
    for seed in range(3 * SEEDS):
        rules, objective = random_network(seed)
        assert solve(rules, algorithm=algorithm, count=True).count == solve(rules, count=True).count
        found = solve(rules + objective, algorithm=algorithm, strategy=strategy or None)
        assert (found.status, found.objective) == (
            (x := solve(rules + objective)).status,
            x.objective,
        )


@pytest.mark.parametrize("order", ["", "+deg", "+mw"])
def test_what_each_part_saves_under_one_order(order):
    """The hierarchy of Kondrak and van Beek."""
    saved = set()
    for seed in range(6):
        names = ("bt", "bm", "bj", "fc", "bj+fc", "iac")
        bt, bm, bj, fc, both, iac = (
            solve(random_network(seed)[0], algorithm=name + order, count=seed % 2).stats
            for name in names
        )
        assert both["nodes"] <= fc["nodes"] <= bt["nodes"] >= bj["nodes"]
        assert iac["nodes"] <= fc["nodes"]
        assert (bm["nodes"], bt["backjumps"]) == (bt["nodes"], 0)
        assert bm["checks"] <= bt["checks"]
        saved |= {"bj"} if bj["nodes"] < bt["nodes"] and bj["backjumps"] else set()
        saved |= {"bm"} if bm["checks"] < bt["checks"] else set()
    assert saved == {"bj", "bm"}


def test_backtracking_visits_the_textbook_nodes():
    """Eight queens has 2,057 consistent placements of the first columns, of which 92 are whole."""
    result = solve(QUEENS, algorithm="bt", count=True)
    assert (result.count, result.stats["nodes"]) == (92, 8 * (2057 - 92))


def test_the_learning_order_limits_what_is_recorded():
    learnt = [
        solve(QUEENS, algorithm="bj+dvo+lrn", learning_order=n).stats["learnt"] for n in (1, 8)
    ]
    assert learnt[0] == 0 < learnt[1]


def test_the_least_constraining_value_goes_first():
    text = "var x: 1..3\nvar y: 1..3\nrequire x > y - 1"
    assert [solve(text, algorithm=name).values["x"] for name in ("fc", "fc+lvo")] == [1, 3]


def test_min_conflicts_never_claims_a_proof():
    assert solve(QUEENS, {"n": 20}, algorithm="min-conflicts").status == "feasible"
    model = csl.parse(QUEENS)
    assert model.solve({"n": 3}, algorithm="min-conflicts").status == "unknown"
    best = solve("var x: 0..9\nminimize x", algorithm="min-conflicts")
    assert (best.status, best.objective, best.bound) == ("feasible", 0, None)
    assert "cannot count" in error_in(QUEENS, algorithm="min-conflicts", count=True)


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        ("bj+dov", "did you mean 'bj+dvo'"),
        ("bt+bj", "both bt and bj"),
        ("bt+lrn", "backjumping"),
        ("bm+fc", "alone"),
    ],
)
def test_parts_that_do_not_combine(algorithm, message):
    assert message in error_in(QUEENS, algorithm=algorithm)


def domains_after(level, text, folder, command):
    folder(model_csl=text)
    return json.loads(command("check", "model.csl", "--propagate", level, "--json").stdout)[
        "domains"
    ]


def test_arc_consistency_on_the_semi_magic_square(folder, command):
    cells = ["".join(map(str, x)) for x in domains_after("arc", SQUARE, folder, command).values()]
    assert cells == ["1", "23", "23", "23", "23", "12", "23", "12", "23"]
    assert list(domains_after("node", SQUARE, folder, command).values())[:2] == [[1], [1, 2, 3]]


def test_path_consistency_sees_what_arcs_cannot(folder, command):
    text = "var x[1..3]: 1..2\nrequire all_different(x)"
    assert domains_after("arc", text, folder, command)["x[1]"] == [1, 2]
    assert domains_after("path", text, folder, command) is None


def test_consistency_keeps_every_solution():
    from csl.model.diagnostics import Diagnostics
    from csl.model.limits import Deadline
    from csl.solving.loading import load_text
    from csl.solving.saved.checking import propagate

    for seed in range(10):
        text = random_network(seed, 6)[0]
        model = load_text(text).ground([], Diagnostics(), Deadline())
        arc, path = (propagate(model, level, Deadline()) for level in ("arc", "path"))
        for solution in solve(text, all_solutions=True).solutions:
            assert all(x in path[name] and x in arc[name] for name, x in solution.values.items())
