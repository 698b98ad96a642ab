"""The native engine on models large enough to need its learning and its improving searches."""

import random

import pytest
from helpers import agree_with_cpsat, count, job_shop, optimum, project, solve

import csl

pytestmark = [pytest.mark.engine, pytest.mark.usefixtures("without_child_processes")]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("name", "generate"),
    [
        ("a_jss", lambda seed: job_shop(8, 6, seed)),
        ("a_fjs", lambda seed: job_shop(6, 4, seed, choices=3)),
        ("a_rcp", lambda seed: project(20, seed)),
    ],
    ids=["jss", "fjs", "rcp"],
)
def test_shops_and_projects(folder, name, generate, seed):
    folder(**{name: generate(seed)})
    agree_with_cpsat(csl.load(name.replace("_", ".")))


def plant(seed):
    """Seven tasks with a random mix of what the propagators handle."""
    rng = random.Random(seed)

    def maybe(text, chance=0.4):
        return text if rng.random() < chance else ""

    setups = [[rng.choice([0, 1, 2, 6]) for _ in range(3)] for _ in range(3)]
    setup = maybe(f"setup(f, g) = {setups}[f][g]", 0.6)
    breaks = maybe("capacity 0 during [(5, 8), (14, 15), (20, 24)]", 0.6)
    lines = [
        f"resource m[1..2] {{ {setup}; {breaks} }}",
        f"resource crew {{ capacity {rng.randint(2, 4)}; {maybe('capacity 1 from 9 to 12')} }}",
        "stock cash { initial 3; level 0..8 }",
    ]
    costs = []
    for n in range(7):
        size = rng.randint(1, 5)
        parts = [
            f"duration {size}{maybe(f'..{size + 2}', 0.2)}",
            f"family {rng.randint(1, 3)}; release {rng.randint(0, 6)}",
            rng.choice(["uses m[1]", "uses m[2]", "uses one of m"]),
            maybe(f"uses {rng.randint(1, 2)} of crew", 0.7),
            *(
                maybe(x, 0.3)
                for x in ("pauses", "optional", "consumes 2 of cash", "produces 3 of cash")
            ),
        ]
        lines += [f"task t{n} {{ {'; '.join(parts)} }}", f"prefer t{n}.present weight 9"]
        lines.append(
            maybe(f"require t{rng.randrange(n)} before t{n} {maybe('lag 0..4')}") if n else ""
        )
        lateness = f"(t{n}.end ?? 9) - {rng.randint(5, 15)}"
        costs.append(f"{rng.randint(1, 3)} * {rng.choice(['max(0, ', 'abs('])}{lateness})")
    lines.append(f"minimize penalty + {rng.choice(['makespan', ' + '.join(costs)])}")
    return "\n".join([*lines, "horizon 45"])


@pytest.mark.parametrize("seed", range(6))
def test_plants(seed):
    agree_with_cpsat(csl.parse(plant(seed)))


def network(seed):
    """Makespan problems at the edge of what counts as a shop or a project."""
    rng = random.Random(seed)
    capacities = rng.choice([[1, 1, 1], [1, 1, 1], [3, 1, 2]])
    lines = [f"resource r{n} {{ capacity {size} }}" for n, size in enumerate(capacities)]
    oddness, has_modes = rng.choice([0, 0.1, 0.3]), rng.random() < 0.5

    def work():
        used = rng.sample(range(3), rng.choice([0, 2]) if rng.random() < oddness else 1)
        size = rng.randint(0 if rng.random() < oddness else 1, 9)
        return "; ".join(
            [f"duration {size}", *(f"uses {rng.randint(1, capacities[n])} of r{n}" for n in used)]
        )

    for n in range(rng.randint(4, 9)):
        ways = [work() for _ in range(rng.randint(1, 3) if has_modes else 1)]
        parts = [f"mode m{number} {{ {way} }}" for number, way in enumerate(ways)]
        parts += [
            x
            for x in (f"release {rng.randint(0, 9)}", f"deadline {rng.randint(9, 30)}")
            if rng.random() < oddness
        ]
        lines.append(f"task t{n} {{ {'; '.join(parts)} }}")
        for other in rng.sample(range(n), min(n, rng.choice([0, 1, 1, 2]))):
            odd = rng.choice([f"starts_before t{n}", f"before t{n} lag {rng.randint(-2, 5)}"])
            lines.append(f"require t{other} {odd if rng.random() < oddness else f'before t{n}'}")
    ends = f"max(t{n}.end + {rng.randint(0, 3)}, t0.end, t1.end)"
    return "\n".join(
        [*lines, f"minimize {rng.choice(['makespan', 'makespan', '2 * makespan + 3', ends])}"]
    )


@pytest.mark.parametrize("first", [0, 20])
def test_networks(first):
    for seed in range(first, first + 20):
        agree_with_cpsat(csl.parse(network(seed)))


@pytest.mark.parametrize("seed", [*(pytest.param(n, marks=pytest.mark.long) for n in (0, 1)), 2])
def test_a_machine_too_large_for_order_booleans_still_keeps_its_setups(seed):
    rng = random.Random(seed)
    setups = [[rng.choice([0, 1, 5]) for _ in range(3)] for _ in range(3)]
    text = f"""
    resource m {{ setup(f, g) = {setups}[f][g] }}
    task early[i in 1..5] {{ duration 1 + i mod 2; family 1 + i mod 3; uses m; deadline 30
                            optional when i > 3 }}
    task late[i in 1..%d] {{ duration 1; family 1; uses m; window 40 + 9 * i to 42 + 9 * i }}
    minimize sum(i * (early[i].end ?? 9) for i in 1..5)
    """
    assert optimum(text % 200) == optimum(text % 0, backend="cpsat")


def test_puzzles():
    queens = """
    var row[1..7]: 1..7
    require all_different(row) and all_different(row[i] + i for i in 1..7)
    require all_different(row[i] - i for i in 1..7)
    """
    assert count(queens) == 40
    assert count("var next[1..6]: 1..6\nrequire circuit(next)") == 5 * 4 * 3 * 2
    assert count("var x: -99..99\nvar y: -99..99\nrequire x * y == 360") == 2 * (24 - 2 * 3)
    ruler = """
    var mark[1..5]: 0..20
    require mark[1] == 0 and all(mark[i] < mark[i + 1] for i in 1..4)
    require all_different(mark[j] - mark[i] for i in 1..5, j in i + 1..5)
    minimize mark[5]
    """
    assert optimum(ruler) == 11


def test_a_cycle_is_refuted_without_creeping_across_the_horizon():
    text = """
    var t[1..3]: 0..60000000000
    var swap: bool
    require t[1] < t[2] and t[2] < t[3]
    require if swap then t[3] < t[1] else t[3] < t[2]
    """
    assert solve(text).status == "infeasible"


def test_long_preemptive_tasks_are_dispatched_by_due_date_and_proved_by_overload():
    text = """
    resource cpu
    task run[i in 1..3] { duration 90; preemptive; release 20 * i; uses cpu }
    minimize max(run[i].end - (400 - 50 * i) for i in 1..3)
    """
    assert optimum(text) == 20 + 3 * 90 - 350


def test_bounds_past_32_bits():
    text = f"var x[1..3]: {-(2**35)}..{2**35}\n"
    text += f"for i in 1..3 {{ require x[i] <= {-(2**33)} * i or x[i] >= {2**33} * i }}\n"
    assert (
        optimum(text + f"require sum(x) >= {2**32}\nminimize max(abs(v) for v in x)") == 3 * 2**33
    )


@pytest.mark.long
@pytest.mark.parametrize("objective", ["makespan", "sum(t.end for t in op)"])
def test_one_worker_and_one_seed_repeat_exactly(folder, objective):
    folder(a_jss=job_shop(6, 6))
    first, second = (
        solve(f'include "jobshop"\nminimize {objective} + 0', "a.jss", seed=5) for _ in range(2)
    )
    assert first.status == "optimal"
    assert (first.tasks, first.stats["decisions"]) == (second.tasks, second.stats["decisions"])


def test_a_shop_written_pair_by_pair_is_recognised():
    text = """
    table Visit(part: int key, stage: int key, station: int, length: int)
    var begin[Visit]: 0..9999
    var finish: 0..9999
    for v in Visit { require begin[v] + v.length <= finish }
    for v in Visit where v.stage > 0 {
      require begin[v.part, v.stage - 1] + Visit[v.part, v.stage - 1].length <= begin[v]
    }
    for v in Visit, w in Visit where v.station == w.station and v < w {
      require begin[v] + v.length <= begin[w] or begin[w] + w.length <= begin[v]
    }
    minimize finish
    """
    rng = random.Random(1)
    visits = [
        [part, stage, station, rng.randint(1, 9)]
        for part in range(40)
        for stage, station in enumerate(rng.sample(range(3), 3))
    ]
    result = solve(text, {"Visit": visits})
    busiest = max(sum(v[3] for v in visits if v[2] == station) for station in range(3))
    # The shop's own search and bound settle it before any decision is made.
    assert (result.status, result.objective, result.stats["decisions"]) == ("optimal", busiest, 0)
