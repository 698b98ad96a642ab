from itertools import product
from pathlib import Path

import pytest
from helpers import ROOT

import csl
from csl.generators.maintenance import definition_text, read_scheme
from csl.model.text import source_of

SCHEME = """
5 4 2
0 250
4 450
EOL
40000 3000
200 25
2 1
1000
0 10000 10000 10000 10000
4 13000 16000 7000 10000
2000
0 5000 5000 5000 5000
1
"""
XYZ = 'include "maintenance_xyz"'


def definition(seed, scheme=SCHEME):
    return definition_text(read_scheme(source_of("a.scheme", scheme)), seed)


def brute_force(text, combine):
    rows = [list(map(int, x.split())) for x in text.splitlines() if x[0].isdigit()]
    (weeks, units, crews), limit = rows[0], rows[6][0]
    plant, repair, running, pairs = rows[7:11], rows[11:16], rows[16:21], rows[21:]

    def cost(week, down):
        if len(down) > crews or any(set(pair) <= down for pair in pairs):
            return limit + 1
        ways = (on for on in product((0, 1), repeat=units) if not any(on[u] for u in down))
        enough = (
            on
            for on in ways
            if sum(x * unit[0] for x, unit in zip(on, plant, strict=False)) >= rows[1 + week][0]
        )
        least = min(
            (sum(x * c for x, c in zip(on, running[week], strict=False)) for on in enough),
            default=limit + 1,
        )
        return least + sum(repair[week][u] for u in down)

    values = []
    for starts in product(*[range(weeks - unit[1] + 1) for unit in plant]):
        costs = [
            cost(w, {u for u, s in enumerate(starts) if s <= w < s + plant[u][1]})
            for w in range(weeks)
        ]
        values += [combine(costs)] * (max(costs) <= limit)
    return min(values, default=None)


@pytest.mark.parametrize(("criterion", "combine"), [("dearest_week", max), ("total", sum)])
def test_both_models_match_brute_force(folder, criterion, combine):
    solved = 0
    for seed in range(6):
        folder(a_def=definition(seed))
        expected, data = brute_force(definition(seed), combine), {"criterion": criterion}
        assert csl.load("a.def").solve(data, workers=1).objective == expected
        assert csl.parse(XYZ).solve("a.def", data, workers=1).objective == expected
        solved += expected is not None
    assert solved >= 2


@pytest.mark.engine
def test_a_cost_against_a_demand_matches_cpsat():
    """Sums this long get the engine's knapsack bound."""
    import random

    for seed in range(8):
        rng = random.Random(seed)
        data = {name: [rng.randint(-2, 30) for _ in range(12)] for name in ("price", "power")}
        model = csl.parse("""
            param price[1..12]: int; param power[1..12]: int
            var x[i in 1..12]: 0..1 + i mod 2
            require sum(power[i] * x[i] for i in 1..12) >= 120
            require sum(x[i] * (i mod 4) for i in 1..12) <= 12
            minimize sum(price[i] * x[i] for i in 1..12)
        """)
        assert (
            model.solve(data, backend="native").objective
            == model.solve(data, algorithm="bj+dvo").objective
        )


def test_more_work_than_the_crews_have_is_infeasible(folder, command):
    """As in the report's own sample: ten weeks of work, and two crews for four weeks."""
    units = "".join(f"200 {length} 0 3\n" for length in (1, 3, 1, 1, 2, 2))
    folder(a_def="4 6 2\n" + "1\n" * 4 + "60000 3000\n" + units + "1 1 1 1 1 1\n" * 8 + "EOL\n")
    assert command("solve", "a.def").returncode == 1
    assert "raise the capacity of crew to 3" in command("explain", "a.def").stdout


def test_the_generator_repeats_and_interpolates(folder, command):
    folder(a_scheme=SCHEME)
    text = command("generate", "maintenance", "a.scheme", "--seed", "3").stdout
    assert text == definition(3) != definition(4)
    assert "\n250\n300\n350\n400\n450\n" in text
    assert (
        command("generate", "maintenance", "a.scheme", "--count", "2", "-o", "out").returncode == 0
    )
    Path("out/a-1.def").write_text("mine")
    assert (
        "exists already"
        in command("generate", "maintenance", "a.scheme", "--count", "2", "-o", "out").stderr
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("EOL\n", "", "must be at most 4"),
        ("\n1\n", "\n7\n", "at most 6"),
        ("200 25", "200", "is missing"),
    ],
)
def test_a_bad_scheme(old, new, message):
    with pytest.raises(csl.ModelError, match=message):
        definition(0, SCHEME.replace(old, new))


def test_a_definition_that_is_cut_short(folder):
    folder(a_def=definition(0)[:260])
    with pytest.raises(csl.ModelError, match=r"(?s)a.def:\d+.*is missing"):
        csl.load("a.def")


def test_the_decrement_is_the_usual_step_of_a_descent():
    model = csl.load(ROOT / "examples" / "outages" / "plant.def")

    def bounds(**options):
        return [x.bound for x in model.solve(start_bound=60000, workers=1, **options).trace]

    assert bounds(strategy="descend") == bounds(strategy="descend", step=3000)
    assert all(x % 3000 == 0 for x in bounds(strategy="descend"))
    assert model.solve(strategy="descend", step=1).status == "optimal"
    assert model.solve(strategy="bisect").status == "optimal"
