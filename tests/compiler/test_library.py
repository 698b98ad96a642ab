from itertools import permutations, product

import pytest
from helpers import count, optimum, solve

LIBRARY = 'include "scheduling"\n'
RELATIONS = {
    "precedes": lambda a, b: a[1] < b[0],
    "meets": lambda a, b: a[1] == b[0],
    "overlaps": lambda a, b: a[0] < b[0] < a[1] < b[1],
    "starts": lambda a, b: a[0] == b[0] and a[1] < b[1],
    "during": lambda a, b: b[0] < a[0] and a[1] < b[1],
    "finishes": lambda a, b: b[0] < a[0] and a[1] == b[1],
}
INVERSES = ["preceded_by", "met_by", "overlapped_by", "started_by", "contains", "finished_by"]
TIMES = [[3, 1, 4], [2, 5, 1], [4, 2, 2]]
STEPS = {
    "Step": [{"job": j, "machine": m, "time": TIMES[j][m]} for j in range(3) for m in range(3)]
}


def test_exactly_one_of_allens_relations_holds():
    names = [*RELATIONS, *INVERSES, "equals"]
    text = LIBRARY + "horizon 4\ntask a { duration 1..4 }\ntask b { duration 1..4; optional }\n"
    text += "\n".join(f"cost is_{name} = {name}(a, b)" for name in names)
    for solution in solve(text, all_solutions=True).solutions:
        a, b = ((task.start, task.end) for task in solution.tasks.values())
        holding = [name for name in names if solution.costs[f"is_{name}"]]
        if not solution.tasks["b"].present:
            assert holding == names
            continue
        expected = [name for name, holds in RELATIONS.items() if holds(a, b)]
        expected += [
            name for name, holds in zip(INVERSES, RELATIONS.values(), strict=True) if holds(b, a)
        ]
        assert holding == (expected or ["equals"])


def test_objective_terms():
    terms = ["lateness", "tardiness", "earliness", "is_late", "flow_time"]
    text = (
        LIBRARY
        + "task t[i in 1..2] { duration 5; deadline 5 - i + 1; optional }\nrequire t[1].present\n"
    )
    text += "\n".join(
        f"cost _{name}[i in 1..2, due in [3, 9]] = {name}(t[i], due)" for name in terms
    )
    costs = solve(text).costs
    assert [[costs[f"_{name}[1,{due}]"] for name in terms] for due in (3, 9)] == [
        [2, 2, 0, 1, 2],
        [-4, 0, 4, 0, -4],
    ]
    assert not any(cost for name, cost in costs.items() if "[2," in name)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("capacity 0 during off_shift(4, 1, 3, 2)", {1, 2, 5, 6, 8, 9}),
        ("capacity 0 during off_shift(4, 3, 5, 2)", {3, 4, 7, 8, 9}),
        ("capacity 0; capacity 1 during shifts(4, 3, 5, 2)", {3, 4, 7, 8}),
        ("capacity 0 during weekends(1, 1)", {0, 1, 2, 3, 4, 7, 8, 9}),
    ],
)
def test_calendars(lines, expected):
    text = LIBRARY + f"horizon 10\nresource r {{ {lines} }}\ntask t {{ duration 1; uses r }}"
    assert {s.tasks["t"].start for s in solve(text, all_solutions=True).solutions} == expected


def test_in_order_reaches_past_an_absent_task():
    text = LIBRARY + "horizon 2\ntask t[i in 1..3] { duration 1; optional when i == 2 }\n"
    assert count(text + "require in_order(t)") == 1


def test_no_wait_and_blocking(backend):
    text = """
    resource m[1..2]
    task first { duration %s; uses m[1]; deadline 4 }
    task second { duration 1; uses m[2]; release 4 }
    task other { duration 1; uses m[1] }
    require no_wait([first, second]) and first.start <= 1
    minimize other.start - first.start
    horizon 9
    """
    assert solve(LIBRARY + text % "1", backend=backend).status == "infeasible"
    result = solve(LIBRARY + text % "blocking(1, 9)", backend=backend)
    assert (result.objective, result.tasks["first"].end) == (-1, 4)


@pytest.mark.parametrize("length", [2, 3])
def test_dictionary_order(backend, length):
    text = LIBRARY + f"var a[1..2]: 0..1\nvar b[1..{length}]: 0..1\n"
    pairs = list(product(product((0, 1), repeat=2), product((0, 1), repeat=length)))
    assert count(text + "require lex_less(a, b)", backend=backend) == sum(a < b for a, b in pairs)
    assert count(text + "require lex_at_most(a, b)", backend=backend) == sum(
        a <= b for a, b in pairs
    )


def test_flow_shop_and_open_shop(backend):
    def makespan(order):
        ends = [0] * 4
        for job, machine in product(order, range(3)):
            ends[machine + 1] = max(ends[machine : machine + 2]) + TIMES[job][machine]
        return ends[-1]

    best = min(map(makespan, permutations(range(3))))
    # With three machines, some best schedule keeps one order.
    for permutation in (False, True):
        assert (
            optimum('include "flowshop"', STEPS, {"permutation": permutation}, backend=backend)
            == best
        )
    assert optimum('include "openshop"', STEPS, backend=backend) == sum(row[0] for row in TIMES)
