from decimal import Decimal
from fractions import Fraction

import pytest
from helpers import count, error_in, optimum, solve, value_of


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 + 2 * 3 - 4", 3),
        ("10 - 3 - 2", 5),
        ("0.1 + 0.2", Decimal("0.3")),
        ("1 / 3", Fraction(1, 3)),
        ("7 / 2 * 2", 7),
        ("1_000 / 8", 125),
        ("-7 div 2", -4),
        ("7 mod -2", -1),
        ("5.5 div 2", 2),
        ("true + true", 2),
        ("if 1 < 2 <= 2 then 5 else 6", 5),
        ("false -> false -> false", 1),
        ("not 1 == 2 and false", 0),
        ("sum(i * j for i in 1..3, j in i..3 where i + j != 4)", 18),
        ("sum([[1, 2], [3]], 4)", 10),
        ("count(i mod 2 == 0 for i in 1..9)", 4),
        ("size({1, 2, 2, 3})", 3),
        ("size(5..4)", 0),
        ("max(0, [])", 0),
        ("all([]) + any([])", 1),
        ("[4, 5, 6][2]", 5),
        ("(2, 1) in [(1, 2), (2, 1)]", 1),
        ("1.5 in 1..2", 0),
        ("1 > 2 and [1][9] == 1", 0),
        ("if true then 1 else 1 div 0", 1),
    ],
)
def test_constant_expression(expression, expected):
    assert value_of(expression) == expected


def test_line_ends_inside_brackets_and_after_operators_are_white_space():
    text = """
    set S = {1,   # a comment
       2}
    let a = 1 +
       2; let b = (3
       + 4)
    let c = if a > 0
       then 10
       else 20
    task t
    {
      duration a *
        2
    }
    minimize t.end + b + c + size(S)
    """
    assert optimum(text) == 6 + 7 + 10 + 2


def test_keywords_of_blocks_and_statements_are_legal_names():
    text = """
    table Row(key key, cost: int, from: int, in: int) = [("k", 1, 2, 3)]
    param window: int = 4
    param size: int = 5
    resource one
    task task { duration window; uses one }
    minimize task.end + sum(r.cost + r.from + r.in for r in Row) + size * size(Row)
    """
    assert optimum(text) == 4 + 6 + 5


def test_names_may_use_any_script():
    result = solve("var समय: 3..3\nvar 工时: 1..2\nrequire 工时 + 1 == समय")
    assert result.values == {"समय": 3, "工时": 2}


def test_members_follow_their_sets_order():
    text = 'set S = {"z", "a"}\nvar x: S\nvar y: S\nrequire x < y and x < "a"'
    assert solve(text).values == {"x": "z", "y": "a"}


def test_integer_members_out_of_order_compare_by_place_with_a_warning():
    result = solve("set S = {3, 1}\nvar x: S\nvar y: S\nrequire x < y\ncost gap = x - y")
    assert (result.values, result.costs) == ({"x": 3, "y": 1}, {"gap": 2})
    assert "follows the order of S" in result.warnings[0]


def test_keys_match_as_text_or_number_and_print_unambiguously():
    text = """
    table T(name key) = ["1", "a,b", "q\\"x"]
    table Pair(t: T key, n: int key, w: int = 7) = [(1, 2), ("a,b", 3, 8)]
    var v[T]: 0..0
    cost c[p in Pair] = p.w + v[1] + Pair["1", 2].w
    """
    result = solve(text)
    assert list(result.values) == ["v[1]", 'v["a,b"]', 'v["q\\"x"]']
    assert result.costs == {"c[1,2]": 14, 'c["a,b",3]': 15}


def test_a_row_may_refer_to_its_own_table():
    table = 'table Job(name key, next: Job, time: int) = [("a", "b", 1), ("b", "b", 2)]'
    assert value_of('Job["a"].next.time', table) == 2


def test_a_join_gives_what_a_plain_filter_does():
    table = "table T(a: int, b: int) = [(1, 2), (2, 3), (2, 5), (3, 1)]"
    joined = value_of("sum(x.a * y.b for x in T, y in T where y.a == x.b and x.a < 3)", table)
    assert joined == 1 * 3 + 1 * 5 + 2 * 1


def test_where_guards_an_index_that_follows_it():
    assert value_of("sum(1 for i in 1..3, j in 1..3 where j > i and [5, 6][i] > 5)") == 1


def test_a_let_is_defined_only_where_it_is_used(backend):
    text = "var x: 0..2\nlet q = 6 div x\nlet r[i in 0..1] = 6 div (x - i)\n"
    assert count(text, backend=backend) == 3
    assert count(text + "require if x != 0 then q > 0 else true", backend=backend) == 3
    assert count(text + "require r[1] < 99", backend=backend) == 2
    assert count(text + "require sum(r) < 99", backend=backend) == 1
    assert count(text + "require 0 * q == 0", backend=backend) == 2


def test_an_absent_task_or_unchosen_mode_needs_no_defined_duration(backend):
    text = "var x: 0..1\nhorizon 2\nrequire x == 0\n"
    assert count(text + "task t { duration 2 div x; optional }", backend=backend) == 1
    modes = "task t { mode a { duration 2 div x }; mode b { duration 2 } }"
    assert solve(text + modes, backend=backend).tasks["t"].mode == "b"


def test_a_variable_may_pick_a_task_or_a_resource(backend):
    text = """
    resource oven[1..2]
    var pick[1..3]: 1..2
    var first: 1..3
    task bake[i in 1..3] { duration i; uses oven[pick[i]] }
    require bake[first].start >= 1
    minimize makespan
    maximize bake[first].duration
    """
    assert solve(text, backend=backend).objectives == [3, 2]


def test_penalty_is_the_last_objective_unless_one_mentions_it():
    text = "var x: 0..3\nprefer x >= 2 weight 2.5\n"
    assert solve(text + "minimize x").objectives == [0, Decimal("2.5")]
    assert solve(text + "let total = x + penalty\nminimize total").objectives == [2]


def test_bound_holds_for_each_element():
    text = "var x[1..2]: 0..5\nparam top[1..2]: int = [1, 4]\ncost c[i in 1..2] = x[i]\n"
    assert optimum(text + "bound c <= 2\nmaximize sum(c)") == 4
    assert optimum(text + "bound 1 <= c <= top\nmaximize sum(c)") == 5


def test_an_empty_domain_has_no_solution(backend):
    result = solve("var x: 1..0", backend=backend)
    assert result.status == "infeasible"
    assert "no value to take" in result.warnings[0]


def test_an_empty_model_has_one_solution(backend):
    assert count("", backend=backend) == 1


def test_a_long_sum_and_a_long_chain_of_lets_compile():
    assert optimum("var x: 1..2\nminimize " + " + ".join(["x"] * 5000)) == 5000
    lets = "\n".join(f"let a{n} = max(a{n - 1}, x + {n})" for n in range(1, 400))
    assert optimum(f"var x: 0..9\nlet a0 = x\n{lets}\nminimize a399") == 399


def test_own_names_shadow_the_librarys_without_changing_it():
    text = """
    include "objectives"
    def lateness(a, b) = 1000
    let makespan = 5
    task t { duration 3 }
    minimize tardiness(t, 1) + lateness(t, 1) + makespan
    """
    assert optimum(text) == 2 + 1000 + 5


def test_includes_are_relative_read_once_and_yield_their_objectives(folder):
    folder(base_csl='include "./base.csl"\nvar x: 1..5\nminimize x')
    assert optimum('include "./base.csl"\ninclude "./base.csl"') == 1
    assert solve('include "./base.csl"\nmaximize x').objectives == [5]


def test_a_misspelt_mode_is_warned_of():
    text = 'task t { mode fast { duration 1 }; mode slow { duration 2 } }\nrequire t.mode != "fsat"'
    assert 'did you mean "fast"?' in solve(text).warnings[0]


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("require a.start >= 500\nminimize makespan", 502),
        ("require b.start - a.end >= 300 or a.start > 900\nminimize makespan", 305),
        ("require abs(a.start - b.start) >= 400\nminimize makespan", 402),
        ("require not (a starts_before b lag -70)\nminimize makespan", 73),
        ("require makespan >= 90\nminimize a.end", 2),
        ("minimize abs(a.end - 700) + b.end", 3),
        ("require a before b\nrequire b.end <= 60\nmaximize a.start", 55),
        ("bound max(0, a.end - 40) <= 5\nmaximize a.end", 45),
    ],
)
def test_derived_horizon(rules, expected):
    assert optimum("task a { duration 2 }\ntask b { duration 3 }\n" + rules) == expected


@pytest.mark.parametrize(
    "rule", ["require a.start mod 24 == 23", "maximize makespan", "minimize b.start - a.end"]
)
def test_a_horizon_is_asked_for_on_the_line_in_the_way(rule):
    report = error_in("task a { duration 2 }\ntask b { duration 3 }\n" + rule)
    assert report.startswith("<model>:3:")
    assert "horizon" in report


def test_counting_needs_bounded_times():
    assert "counting needs a horizon" in error_in("task a { duration 2 }", count=True)
    assert count("task a { duration 2 }\nrequire makespan <= 5") == 4
