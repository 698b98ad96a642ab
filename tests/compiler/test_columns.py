"""What is worked out a column at a time equals what is worked out a turn or a cell at a time."""

import random

import pytest
from helpers import SEEDS

import csl
from csl.compiler.grounding import changeovers, columns, evaluator, pair_grids, param_arrays
from csl.compiler.grounding.binders import _Containing
from csl.compiler.grounding.readings import Readings
from csl.model.diagnostics import Diagnostics
from csl.model.limits import Deadline
from csl.model.solution import ScheduledTask, Solution
from csl.solving.loading import load_text
from csl.verify.placing import place
from csl.verify.violation import Violations

NEVER = 10**9
DECLARATIONS = """
table Item(name key, size: int, price: decimal, colour, tags: list of int)
param distance[1..6, 1..6]: int
var x[1..6]: 0..5
var on[Item]: bool
resource van[1..3]
task visit[i in 1..6] { duration i mod 3; uses i of van[1 + i mod 2]; uses one of van }
task trip[i in 1..6] { duration 1; mode m in 1..3 { uses van[m] } }
def twice(a) = 2 * a
"""


def data_for(rng):
    items = [
        [f"i{n}", rng.randint(0, 6), rng.randint(1, 40) / 4, rng.choice("rgb"), tags]
        for n in range(5)
        for tags in [rng.choices(range(1, 5), k=rng.randint(0, 3))]
    ]
    return {"Item": items, "distance": [[rng.randint(0, 9) for _ in range(6)] for _ in range(6)]}


def number(rng, leaves, depth):
    """The text of a number. A few have no value for some turns."""
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(leaves)
    a, b, c = (number(rng, leaves, depth - 1) for _ in range(3))
    relation = rng.choice(["==", "!=", "<", ">="])
    return rng.choice(
        [
            *(f"({a} + {b})", f"({a} - {b} + {c})", f"({a} * {b})", f"(-{a})", f"abs({a})"),
            *(f"min({a}, {b})", f"max({a}, {b}, {c})", f"twice({a})"),
            *(f"({a} mod 4)", f"({a} div -3)", f"({a} div (1 + abs({b})))", f"({a} mod {b})"),
            f"(if {a} {relation} {b} then {c} else {rng.choice(leaves)})",
        ]
    )


def long_loop(rng):
    leaves = ["i", "i", "k", "3", "x[i]", "x[k]", "distance[i, k]", "distance[x[i], 2]", "x[i + 1]"]
    leaves += ["holds(visit[i], van[k])", "holds(trip[i], van[k])", "(trip[i].mode == k)"]
    leaves += ["visit[i].end", "(i / 2)", "sum(x[j] for j in 1..i)"]
    binders = "i in 1..6" + rng.choice(["", " where i != k", " where i < 6", " where i < 6"])
    if rng.random() < 0.4:
        binders = "t in Item, " + binders
        leaves += ["t.size", "t.price", "on[t]", '(t.colour == "r")', "Item[t].size"]
    item = number(rng, leaves, rng.randint(0, 2))
    if rng.random() < 0.5:
        item = f"{rng.choice(['i', '(i - 2)', 'k'])} * {item}"
    return f"cost total[k in 1..3] = {rng.choice(['sum', 'sum', 'max'])}({item} for {binders})"


def grounded(text, data):
    try:
        return load_text(text).ground([data], Diagnostics(), Deadline())
    except csl.ModelError as error:
        return str(error)


def meaning(model, seed):
    """For some random assignments: the costs, or None if a rule that defines them is broken."""
    if isinstance(model, str):
        return model
    rng, found = random.Random(seed), []
    for _ in range(8):
        solution = Solution()
        for variable in model.variables:
            domain = getattr(variable, "domain", (False, True))
            solution.values[variable.name] = rng.choice([*domain, *domain[1:], *domain[1:]])
        for task in model.tasks:
            start, mode = rng.randint(0, 9), rng.randint(1, 3)
            placed = ScheduledTask(True, start, start + task.duration.least)
            placed.mode, placed.uses = mode if task.modes else None, {f"van[{mode}]": 1}
            solution.tasks[task.name] = placed
        value = place(model, solution, Violations()).value
        is_defined = all(value(rule.holds) for rule in model.rules)
        found.append([value(cost.value) for cost in model.costs] if is_defined else None)
    return found


@pytest.mark.parametrize("first_seed", range(0, 300 * SEEDS, 100))
def test_a_loop_means_the_same_by_the_column(first_seed, monkeypatch):
    valued = faulty = 0
    for seed in range(first_seed, first_seed + 100):
        rng = random.Random(seed)
        text, data = DECLARATIONS + long_loop(rng), data_for(rng)
        monkeypatch.setattr(evaluator, "TURNS_BEFORE_COLUMNS", NEVER)
        monkeypatch.setattr(param_arrays, "FEWEST_DENSE_CELLS", NEVER)
        expected = meaning(grounded(text, data), seed)
        monkeypatch.setattr(evaluator, "TURNS_BEFORE_COLUMNS", 1)
        monkeypatch.setattr(columns, "_FEWEST_TURNS", 2)
        monkeypatch.setattr(columns, "_MOST_TURNS", rng.choice([2, 7, 100]))
        monkeypatch.setattr(param_arrays, "FEWEST_DENSE_CELLS", 1)
        assert meaning(grounded(text, data), seed) == expected, text
        faulty += isinstance(expected, str)
        valued += isinstance(expected, list) and any(expected)
    assert valued > 50
    assert faulty > 2


@pytest.mark.parametrize("task", ["visit", "trip"])
def test_holds_in_a_rule_means_what_its_stand_in_does(task, monkeypatch):
    text = (
        f"{DECLARATIONS}\nminimize sum(i * k * holds({task}[i], van[k]) for i in 1..6, k in 1..3)"
    )
    text, data = text.replace("uses i of", "uses"), data_for(random.Random(0))
    direct = csl.parse(text).solve(data, workers=1)

    def deferred(self, tasks, resource, span):
        return [self.defer(span, self._holds, x, resource) for x in tasks]

    monkeypatch.setattr(Readings, "each_holds", deferred)
    expected = csl.parse(text).solve(data, workers=1)
    assert (direct.status, direct.objective) == ("optimal", expected.objective)


def test_a_dense_array_has_the_cells_of_a_dictionary(monkeypatch):
    text = """
        param p[{"b", "a"}, 1..2, 0..2]: int
        cost cell[k in 0..2] = p["a", 1, k]
        cost whole = sum(p) + 100 * size(p)
    """
    data = {"p": [[[1, 2, 3], [4, 5, 6]], [[7, 8, 9], [10, 11, 12]]]}
    slips = [f"{text}\ncost slip = p[{x}]" for x in ('"a", 3, 0', '"a", 1', "1", '"a", 1, 0, 0')]
    errors = [grounded(slip, data) for slip in slips]
    monkeypatch.setattr(param_arrays, "FEWEST_DENSE_CELLS", 1)
    assert [cost.value for cost in grounded(text, data).costs] == [7, 8, 9, 1278]
    assert [grounded(slip, data) for slip in slips] == errors


@pytest.mark.parametrize("own", ["t.tags", "1..t.size", "[t.size, 2]", "[t.size, x[1]]", "t.size"])
def test_a_join_on_membership_finds_what_testing_each_row_does(own, monkeypatch):
    loop = f"sum(t.price + 100 for t in Item where k in {own} and t.size != 4)"
    text = f"{DECLARATIONS}\ncost total[k in 0..5] = {loop}"
    cases = [data_for(random.Random(seed)) for seed in range(5)]
    found = [meaning(grounded(text, data), 0) for data in cases]
    monkeypatch.setattr(_Containing, "_looked_up", lambda _: None)
    assert found == [meaning(grounded(text, data), 0) for data in cases]


def table_of(model):
    if isinstance(model, str):
        return model
    rules = model.resources[0].changeovers
    table = rules.times or rules.costs
    return [list(row) for row in table.rows], table.positions, table.least, table.most


def test_a_table_from_numpy_equals_one_worked_out_by_the_row(monkeypatch):
    grids, pair_grid = [], pair_grids.pair_grid

    def noting(*arguments):
        grids.append(pair_grid(*arguments))
        return grids[-1]

    monkeypatch.setattr(pair_grids, "pair_grid", noting)
    monkeypatch.setattr(pair_grids, "_CELLS_IN_BLOCK", 10)
    leaves = ["f", "g", "f", "g", "2", "(f * f - 9)", "gap(g, f)", "gap(f, 3)", f"(g * {2**59})"]
    for seed in range(120 * SEEDS):
        rng = random.Random(seed)
        formula = number(rng, leaves, rng.randint(1, 2))
        line = rng.choice(["setup(f, g) = abs", "setup(f, g) = ", "setup_cost(f, g) = "])
        ends = rng.choice(["capacity 1", "initial 0; final 9", "initial 2", "one family"])
        text = f"""
            def twice(a) = 2 * a
            def gap(a, b) = abs(twice(a) - b)
            resource van {{ {line}({formula}); {ends} }}
            task visit[j in 1..7] {{ duration 1; family 1 + j mod 5; uses van }}
        """
        monkeypatch.setattr(changeovers, "FEWEST_FAMILIES_FOR_NUMPY", NEVER)
        expected = table_of(grounded(text, {}))
        monkeypatch.setattr(changeovers, "FEWEST_FAMILIES_FOR_NUMPY", 1)
        assert table_of(grounded(text, {})) == expected, text
    assert len(grids) / 3 < sum(map(bool, grids)) < len(grids)
