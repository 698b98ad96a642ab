import json
import os
from itertools import permutations
from random import Random

import pytest
from helpers import error_in, solve
from random_models.domains import RandomDomain

import csl

SEEDS = int(os.environ.get("CSL_TEST_SEEDS", "1"))
ENCODINGS = ("successor-state", "straightforward")
PLANNERS = ("forward", "backward", "plan-space")
HANOI = """
param discs: int = 3
enum Peg = {left, middle, right}
state on[1..discs]: Peg = left
action move(d in 1..discs, a in Peg, b in Peg where a != b) {
  pre on[d] == a
  pre "nothing is in the way": all(on[e] != a and on[e] != b for e in 1..d - 1)
  effect on[d] = b
}
for d in 1..discs { goal on[d] == right }
"""
ERRANDS = """
state done[1..3]: bool = false
state paid: bool = false
action run(e in 1..3) { effect done[e] = true }
action pay { pre done[1] and done[2]; effect paid = true }
goal paid and done[3]
"""


def agrees_with_search(seeds, **options):
    """Returns how many had a plan. Where no proof is found, it may only say less."""
    solved = 0
    for seed in seeds:
        domain = RandomDomain(seed)
        expected, model = domain.optimum(), csl.parse(domain.text())
        seconds = 0.2 if options.get("algorithm") == "plan-space" else 60  # it may never end
        best = model.solve(
            workers=1, max_steps=max(12, 2 * int(expected or 0) + 1), time_limit=seconds, **options
        )
        allowed = {"infeasible"} if expected is None else {"optimal"}
        if options.get("algorithm") == "plan-space":
            allowed.add("unknown")
        if options.get("any_plan") or any(price == 0 for _, _, price in domain.actions):
            allowed |= {"unknown"} if expected is None else {"feasible"}
        assert best.status in allowed, seed
        if best.solved and not options.get("any_plan"):
            assert best.objective == expected, seed
        if expected is not None and best.bound is not None:
            assert best.bound <= expected, seed
        solved += best.solved and len(best.plan) > 1
    return solved


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings_agree_with_search(backend, encoding):
    first = 1000 * len(backend) + 500 * ENCODINGS.index(encoding)
    assert (
        agrees_with_search(range(first, first + 15 * SEEDS), backend=backend, encoding=encoding)
        >= 3
    )


def test_parallel_plans_are_valid(backend):
    assert agrees_with_search(range(15 * SEEDS), backend=backend, any_plan=True) >= 3


@pytest.mark.engine
@pytest.mark.parametrize("any_plan", [False, True])
@pytest.mark.parametrize("algorithm", PLANNERS)
def test_planners_agree_with_search(algorithm, any_plan):
    assert agrees_with_search(range(15 * SEEDS), algorithm=algorithm, any_plan=any_plan) >= 3


@pytest.mark.parametrize("algorithm", PLANNERS)
def test_hanoi(algorithm):
    result = solve(HANOI, algorithm=algorithm)
    assert (result.status, result.objective, result.plan[0]) == ("optimal", 7, "move(1,left,right)")
    assert result.values == {f"on[{disc}]": "right" for disc in (1, 2, 3)}


@pytest.mark.parametrize(
    "options", [{}, {"any_plan": True}, {"algorithm": "forward"}, {"algorithm": "backward"}]
)
def test_running_out_of_steps_is_unknown(options):
    assert solve(HANOI, max_steps=3, **options).status == "unknown"


def test_free_actions_can_make_a_long_plan_cheapest(backend):
    text = """
    state at: 0..6 = 0
    action crawl { effect at = at + 1; cost 0 }
    action slip { effect at = at - 1; cost 0 }
    action jump { pre at == 0; effect at = 6; cost 0.5 }
    state rung: bool = false
    action ring { pre at == 6; effect rung = true }
    goal rung and at == 5
    """
    result = solve(text, backend=backend)
    assert (result.status, result.objective) == ("optimal", 1)


def test_every_order_that_keeps_the_partial_order_is_a_plan():
    for text in (ERRANDS, *(RandomDomain(seed).text() for seed in range(20))):
        model = csl.parse(text)
        result = model.solve(any_plan=True, algorithm="forward")
        numbers = range(1, len(result.plan or ()) + 1) if len(result.plan or ()) < 6 else ()
        for order in permutations(numbers) if numbers else ():
            if all(
                order.index(x) < order.index(n) for n in order for x in result.steps[n - 1].after
            ):
                assert model.verify(csl.Solution(plan=[result.plan[n - 1] for n in order])) == []
    steps = {step.action: step for step in solve(ERRANDS).steps}
    assert (len(steps["pay"].after), steps["run(3)"].after) == (2, [])


def test_the_verifier_names_the_step_and_the_rule():
    model = csl.parse(HANOI)
    blocked = csl.Solution(plan=["move(2,left,right)"])
    assert 'before step 1, move(2,left,right), "nothing is in the way"' in model.verify(blocked)[0]
    assert "at the end" in model.verify(csl.Solution(plan=[]))[0]
    assert "no action" in model.verify(csl.Solution(plan=["fly"]))[0]
    assert "no plan" in model.verify(csl.Solution())[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("var x: 0..1\naction a { }", "'var' cannot stand beside 'action'"),
        ("state s: 0..1 = 0\nminimize s", "give the actions a 'cost' line"),
        ("state s: int = 0", "a state cannot have the type int"),
        ("state s: 0..1 = 2", "'2' is not in 0..1"),
        ("param p: int = 1\naction a { effect p = 2 }", "an effect can set only a state"),
        ("state s: 0..1 = 0\naction a { cost s }", "expected a constant cost"),
        ("action a { cost -1 }", "must not be negative"),
        ("action a { family 1 }", "an action has no 'family' line"),
        ("state s[1..2]: bool = false\naction a { effect s[3] = true }", "out of range"),
        ("state s: 0..1000000000 = 0", "more than 200,000 values"),
    ],
)
def test_errors(text, message):
    assert message in error_in(text)


def test_options_that_do_not_fit_are_refused():
    assert "takes no --count" in error_in(HANOI, count=True)
    assert "does not plan" in error_in(HANOI, algorithm="bt")
    assert "with actions" in error_in("var x: 0..1", any_plan=True)
    assert "is a planner" in error_in("var x: 0..1", algorithm="forward")


def test_the_commands(folder, command):
    folder(hanoi_csl=HANOI)
    flags = (
        "--backends",
        "native,sat",
        "--encodings",
        ",".join(ENCODINGS),
        "--algorithms",
        "forward",
    )
    runs = json.loads(command("compare", "hanoi.csl", *flags, "--json").stdout)["runs"]
    assert [run["objective"] for run in runs] == [7] * 5
    assert runs[1]["backend"] == "native/straightforward"
    assert command("solve", "hanoi.csl", "-o", "p.json").returncode == 0
    assert command("check", "hanoi.csl", "--solution", "p.json").stdout == "valid: objective 7\n"
    assert "give --steps" in command("compile", "hanoi.csl", "--to", "ir").stderr


@pytest.mark.parametrize(("steps", "has_plan"), [(6, False), (7, True), (9, True)])
def test_an_export_holds_the_plans_up_to_its_length(folder, command, steps, has_plan):
    from pysat.formula import CNF
    from pysat.solvers import Solver

    folder(hanoi_csl=HANOI)
    text = command("compile", "hanoi.csl", "--to", "dimacs", "--steps", steps).stdout
    assert "c move(1,left,right)@1 = " in text
    assert Solver(bootstrap_with=CNF(from_string=text)).solve() == has_plan


@pytest.mark.parametrize("any_plan", [False, True])
def test_the_only_way_to_the_goal_leaves_a_type(backend, any_plan):
    text = """
    state coins: 0..2 = 1
    state paid: bool = false
    action lose() { effect coins = 0 }
    action spend() { pre coins == 0; effect coins = coins - 1; effect paid = true }
    goal paid
    """
    assert solve(text, backend=backend, any_plan=any_plan).status == "infeasible"


def test_the_limit_on_values_holds_for_each_pair_of_effects(monkeypatch):
    monkeypatch.setattr("csl.compiler.planning.translation._MOST_CASES", 100)
    text = """
    state x: 0..MOST = 1; state y: 0..MOST = 0; state m: 0..2 = 0
    action a { effect y = x when m == 0; effect y = x when m == 1; effect y = x when m == 2 }
    goal y == 1
    """
    assert solve(text.replace("MOST", "9")).plan == ["a"]
    assert "combines more than 100 values" in error_in(text.replace("MOST", "10"))


TOWERS = """
param below[1..blocks]: int
param wanted[1..blocks]: int
state on[b in 1..blocks]: 0..blocks = below[b]
state clear[b in 1..blocks]: bool = all(below[other] != b for other in 1..blocks)
action unstack(b in 1..blocks, c in 1..blocks where b != c) {
  pre clear[b] and on[b] == c
  effect on[b] = 0
  effect clear[c] = true
}
action stack(b in 1..blocks, c in 1..blocks where b != c) {
  pre clear[b] and clear[c] and on[b] == 0
  effect on[b] = c
  effect clear[c] = false
}
for b in 1..blocks { goal on[b] == wanted[b] }
"""


@pytest.mark.engine
def test_goals_that_undo_each_other_are_put_in_order():
    blocks, random = 50, Random(1)

    def towers():
        order = random.sample(range(1, blocks + 1), blocks)
        below = {block: order[n - 1] if n % 17 else 0 for n, block in enumerate(order)}
        return [below[block] for block in sorted(below)]

    model = csl.parse(f"param blocks: int = {blocks}" + TOWERS)
    result = model.solve({"below": towers(), "wanted": towers()}, any_plan=True, workers=1)
    assert result.status == "feasible"
    assert len(result.plan) < 3 * blocks
    assert result.stats["nodes"] < 1000  # of greedy search, which ran beside the agenda
