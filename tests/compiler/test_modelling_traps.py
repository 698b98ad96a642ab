"""Cases in which other scheduling tools have surprised their users."""

from decimal import Decimal

import pytest
from helpers import count, error_in, optimum, solve


def starts_of(task, text, backend):
    return {s.tasks[task].start for s in solve(text, backend=backend, all_solutions=True).solutions}


@pytest.mark.parametrize("sharing", ["uses saw", ""])
def test_an_instant_may_lie_inside_another_task(backend, sharing):
    text = f"""
    resource saw
    task cut {{ duration 2; deadline 2; {sharing} }}
    task mark {{ duration 0; window 1 to 1; {sharing} }}
    require no_overlap(cut, mark)
    """
    assert count(text, backend=backend) == 1


def test_an_oversized_demand_forces_a_duration_of_zero(backend):
    text = """
    resource r
    task t[i in 1..3] { duration 0..1; uses [1, 5, 1][i] of r }
    horizon 3
    maximize sum(t[i].duration * i for i in 1..3)
    """
    assert optimum(text, backend=backend) == 1 + 3


def test_instants_make_no_breaks_but_windows_do(backend):
    text = "resource room\nhorizon 13\n"
    text += "task mark[i in 0..4] { duration 0; uses room; window 3 * i + 1 to 3 * i + 1 }\n"
    lesson = "task lesson { duration 2; uses room; release 1; %s }"
    assert starts_of("lesson", text + lesson % "", backend) == set(range(1, 12))
    windows = "for i in 0..3 { window 3 * i + 1 to 3 * i + 4 }"
    assert starts_of("lesson", text + lesson % windows, backend) == {1, 2, 4, 5, 7, 8, 10, 11}


def test_rules_do_not_bind_absent_tasks(backend):
    lessons = """
    resource room
    task lesson[1..5] { duration 1; uses room; optional; window 1 to 4 }
    maximize count(t.present for t in lesson)
    """
    assert optimum(lessons, backend=backend) == 3
    chain = "task t[i in 1..3] { duration 1; optional when i == 2 }\nhorizon 1\n"
    assert count(chain + "require t[1] before t[2] and t[2] before t[3]", backend=backend) == 1


def test_a_task_that_nothing_asks_for_is_legal_either_way_and_warned_of(backend):
    text = "task extra { duration 1; optional }\nhorizon 1\n"
    assert count(text, backend=backend) == 2
    assert "nothing requires or rewards" in solve(text, backend=backend).warnings[0]
    assert not solve(text + "prefer extra.present", backend=backend).warnings


def test_makespan_and_span_of_nothing(backend):
    text = """
    task a { duration 3; optional; release 5 }
    task whole { spans [a]; optional }
    require not a.present
    cost last = max(a.end ?? -1, whole.end ?? -2)
    maximize makespan
    horizon 20
    """
    result = solve(text, backend=backend)
    assert (result.objective, result.costs["last"], result.tasks["whole"].present) == (0, -1, False)


@pytest.mark.parametrize(("a", "b"), [(-7, 2), (7, -2), (-7, -2), (-4, 4)])
def test_division_floors(backend, a, b):
    text = f"""
    var x: -9..9; var y: -9..9; var q: -9..9; var r: -9..9
    require x * x * x == {a**3} and y * y * y == {b**3}
    require q == x div y and r == x mod y and q == {a} div {b} and r == {a} mod {b}
    """
    result = solve(text, backend=backend, count=True)
    assert (result.count, result.values["q"], result.values["r"]) == (1, a // b, a % b)


def test_large_coefficients_do_not_wrap(backend):
    text = "var x: 1..10\nvar y: 1..10\nrequire 214748365 * x - y >= 2147483650"
    assert solve(text, backend=backend).status == "infeasible"


def test_a_huge_range_is_solved_or_refused_with_its_name_and_the_limit(backend):
    text = (
        f"var stock_value: 0..{10**14}\nrequire 3 * stock_value <= {10**14}\nmaximize stock_value"
    )
    if backend == "native":
        assert (
            "stock_value can reach 33,333,333,333,333, past the native backend's limit of"
            in error_in(text)
        )
    else:
        assert optimum(text, backend=backend) == 10**14 // 3


def test_decimals_are_exact_and_come_back_in_the_users_units(backend):
    text = "var n: 0..9\ncost bill = 30.55 * n\nbound bill <= 91.65\nmaximize bill"
    result = solve(text, backend=backend)
    assert result.objective == result.bound == result.costs["bill"] == Decimal("91.65")


def test_the_horizon_allows_for_releases_lags_breaks_and_setups(backend):
    text = """
    resource m { capacity 0 from 40 to 100; setup(f, g) = 70 }
    task a { duration 2; release 39; uses m; family 1 }
    task b { duration 1; uses m; family 2 }
    task c { duration 1 }
    require a before b and b before c lag 30
    minimize makespan
    """
    assert optimum(text, backend=backend) == 100 + 2 + 70 + 1 + 30 + 1
    assert solve(text + "horizon 203", backend=backend).status == "infeasible"


def test_a_setup_binds_only_the_next_task(backend):
    text = """
    resource press { setup(f, g) = if g - f == 2 then 10 else 1 }
    task run[i in 1..3] { duration 1; family i; uses press }
    require run[1] before run[2] and run[2] before run[3]
    minimize makespan
    """
    assert optimum(text, backend=backend) == 5


@pytest.mark.parametrize("tasks", [0, 1])
def test_a_machine_with_setups_may_stay_nearly_empty(backend, tasks):
    text = f"""
    resource press[1..3] {{ setup(f, g) = 4 }}
    task run[1..{tasks}] {{ duration 1; family 1; uses one of press }}
    task spare[1..2] {{ duration 9; family 1; uses press[3]; optional }}
    minimize makespan
    """
    assert optimum(text, backend=backend) == tasks


def test_a_task_on_another_machine_does_not_cancel_a_setup(backend):
    text = """
    resource press[1..2] { setup(f, g) = f * g }
    task run[1..2] { duration 1; family 1; uses press[1] }
    task other { family 0; mode here { duration 9; uses press[1] }
                 mode there { duration 1; uses press[2] } }
    minimize makespan
    """
    assert optimum(text, backend=backend) == 3


def test_a_setup_may_lie_in_a_break(backend):
    text = """
    resource m { capacity 0 from 1 to 4; setup(f, g) = 3 }
    task run[1..2] { duration 1; family 1; uses m }
    minimize makespan
    """
    assert optimum(text, backend=backend) == 5


def test_work_pauses_over_a_break(backend):
    text = "resource m { capacity 0 from 4 to 5 }\ntask t { duration 5; uses m; pauses }\n"
    text += "minimize makespan"
    result = solve(text, backend=backend)
    assert (result.objective, result.tasks["t"].pieces) == (6, [(0, 4), (5, 6)])


def test_a_paused_task_keeps_its_other_resources(backend):
    text = """
    resource m { capacity 0 from 1 to 3 }
    resource fixture
    task t { duration 2; uses m; uses fixture; pauses; deadline 4 }
    task other { duration 1; uses fixture }
    minimize other.start
    """
    assert optimum(text, backend=backend) == 4
