"""Plans whose actions take time."""

import json
from collections import Counter

import pytest
from helpers import ROOT, SEEDS, error_in, solve
from random_models.timed import RandomTimed

import csl

FERRY = """
enum Place = {home, quay, island, town}
resource ferry { capacity 0 from 0 to 3 }
state at: Place = home
action motorway { duration 9; pre at == home; effect at = town }
action walk { duration 1; pre at == home; effect at = quay }
action sail { duration 2; uses ferry; pre at == quay; effect at = island }
action bridge { duration 1; pre at == island; effect at = town }
goal at == town
"""
WALLS = """
enum Coat = {bare, primed, painted}
param area[1..3]: int = [1, 1, 2]
resource painters { capacity 2 }
state wall[1..3]: Coat = bare
action prime(w in 1..3) {
  duration area[w]; uses painters; pre wall[w] == bare; effect wall[w] = primed
}
action paint(w in 1..3) {
  duration 2 * area[w]; uses painters; pre wall[w] == primed; effect wall[w] = painted
}
for w in 1..3 { goal wall[w] == painted }
"""


def test_more_steps_may_end_sooner(backend):
    result = solve(FERRY, backend=backend)
    assert (result.status, result.objective) == ("optimal", 6)
    assert (result.plan, result.times[1:]) == (["walk", "sail", "bridge"], [(3, 5), (5, 6)])


def test_actions_share_a_capacity(backend):
    result = solve(WALLS, backend=backend)
    assert (result.status, result.objective) == ("optimal", 6)
    assert result.times == sorted(result.times, key=lambda pair: pair[0])


def compare_with_brute_force(seeds, **options):
    found = Counter()
    for seed in seeds:
        generated = RandomTimed(seed)
        best = generated.optimum()
        is_open = best is None and not generated.horizon
        limit = 0.3 if is_open else 60
        result = csl.parse(generated.text()).solve(workers=1, time_limit=limit, **options)
        found[result.status] += 1
        if is_open:
            assert not result.solved or result.objective > 16, seed
        else:
            expected = ("infeasible", []) if best is None else ("optimal", best)
            assert (result.status, result.objectives) == expected, seed
    return found


@pytest.mark.engine
def test_the_search_agrees_with_brute_force():
    found = compare_with_brute_force(range(100 * SEEDS), algorithm="forward")
    assert min(found["optimal"], found["infeasible"]) >= 20


@pytest.mark.parametrize("encoding", ["successor-state", "straightforward"])
def test_the_backends_agree_with_brute_force(backend, encoding):
    found = compare_with_brute_force(range(25 * SEEDS), backend=backend, encoding=encoding)
    assert found["optimal"] >= 5


@pytest.mark.engine
def test_annealing_improves_on_the_first_plan_and_repeats():
    folder = ROOT / "examples" / "couriers"
    model = csl.load(folder / "couriers.csl")
    first = model.solve(folder, any_plan=True, workers=1)
    best, again = (model.solve(folder, workers=1, seed=3) for _ in "ab")
    assert (first.status, best.status) == ("feasible", "optimal")
    assert best.objective < first.objective
    assert (best.plan, best.times) == (again.plan, again.times)


@pytest.mark.parametrize(
    ("text", "step", "times", "message"),
    [
        (FERRY, 1, [2, 4], "ferry has capacity 0"),
        (FERRY, 1, [3, 4], "lasts 1, not 2"),
        (FERRY, 2, [4, 5], "writes at while"),
        (FERRY, 0, [7, 8], "at the start of step 2"),
        (FERRY + "horizon 6", 2, [6, 7], "horizon"),
        (FERRY + "require makespan <= 6", 2, [6, 7], "makespan <= 6"),
    ],
)
def test_the_verifier_replays_a_saved_plan(folder, text, step, times, message):
    folder()
    model = csl.parse(text)
    model.solve().save("plan.json")
    assert model.verify("plan.json") == []
    saved = json.loads(folder().joinpath("plan.json").read_text())
    saved["times"][step] = times
    folder(plan_json=json.dumps(saved))
    assert message in "".join(model.verify("plan.json"))


def test_a_plan_is_charted_saved_and_used_as_a_start(folder, command):
    here = folder(m_csl=WALLS)
    for name in ("p.json", "p.svg", "p.html", "p.csv", "p.xlsx", "p.plan"):
        done = command("solve", "m.csl", "-o", name)
        assert (done.returncode, "optimal" in done.stdout) == (0, True), done.stderr
        assert name.endswith("xlsx") or "paint" in (here / name).read_text()
    assert (here / "p.plan").read_text().count("]") == 6
    assert command("check", "m.csl", "--solution", "p.json").stdout == "valid: objective 6\n"
    begun = command("solve", "m.csl", "--start-from", "p.json", "--any-plan", "--json")
    assert json.loads(begun.stdout)["objective"] == 6
    assert "The backends agree" in command("compare", "m.csl").stdout
    assert command("compile", "m.csl", "--to", "dimacs", "--steps", "6").stdout.count("p cnf") == 1


def test_a_saved_plan_need_not_say_what_its_last_steps_hold(folder):
    model = csl.parse(FERRY)
    saved = json.loads(model.solve().to_json())
    del saved["steps"][2:]
    here = folder(p_json=json.dumps(saved))
    result = model.solve(start_from="p.json", any_plan=True)
    assert [x["uses"] for x in json.loads(result.to_json())["steps"]] == [{}, {"ferry": 1}, {}]
    result.save("p.csv")
    assert all("bridge" in text for text in (str(result), (here / "p.csv").read_text()))


def test_a_limit_on_steps_proves_nothing():
    result = solve(FERRY, backend="auto", max_steps=1)
    assert (result.status, result.plan) == ("feasible", ["motorway"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("duration 9; ", "", "duration"),
        ("duration 9", "duration 0", "at least 1"),
        ("duration 9", "duration 8..9", "duration"),
        ("duration 9", "duration 9 varies 8..10", "var"),
        ("goal at == town", "goal makespan < 4", "limit those with 'require'"),
        ("goal at", "minimize -makespan\ngoal at", "would gain from a longer"),
    ],
)
def test_errors(old, new, message):
    first, *_, last = error_in(FERRY.replace(old, new)).splitlines()
    assert first.startswith("<model>:")
    assert message in first + last
