import json
import random
from itertools import product

import pytest
from helpers import SEEDS, solve
from random_models.model import RandomModel
from random_models.sequences import RandomSequences

import csl
from csl import ScheduledTask, Solution
from csl.generators import fleet, plant

SAW = """
table Job(name key, hours: int) = [("a", 2), ("b", 3), ("c", 1)]
table Stop(start: int, end: int) = []
resource saw { for x in Stop { capacity 0 from x.start to x.end } }
task cut[j in Job] { duration j.hours; uses saw }
minimize makespan
"""


def schedule(**times):
    tasks = {f"cut[{x}]": ScheduledTask(True, *span, None, {"saw": 1}) for x, span in times.items()}
    return Solution(tasks=tasks)


def nearest(candidates, old, distance, now, spanning, signs):
    """The contract's measures, straight from its words."""

    def measures(new):
        pairs = [(was, new.tasks[name]) for name, was in old.tasks.items()]
        both = [(a, b) for a, b in pairs if a.present and b.present]
        shift = sum(abs(a.start - b.start) + abs(a.end - b.end) for a, b in both)
        moved = sum(
            (a.start, a.end, a.mode, a.uses) != (b.start, b.end, b.mode, b.uses) for a, b in both
        )
        own = [sign * value for sign, value in zip(signs, new.objectives, strict=True)]
        return (
            sum(a.present != b.present for a, b in pairs),
            {"shift": shift, "moved": moved}[distance],
            own,
        )

    def keeps_past(new):
        for name, task in new.tasks.items():
            was = old.tasks.get(name)
            if was and was.present and was.start < now:
                if (task.start, task.mode, task.uses) != (was.start, was.mode, was.uses):
                    return False
            elif task.present and task.start < now and name not in spanning:
                return False
        return True

    return min((measures(new) for new in candidates if keeps_past(new)), default=None), measures


def check_against_listing(seeds, kind=RandomModel, **options):
    """The old schedule is a solution of the model without its rules, shaken a little."""
    moved = 0
    for seed in seeds:
        rng, text = random.Random(seed), kind(seed, schedules=True).text()
        loose = "\n".join(x for x in text.splitlines() if not x.startswith(("require", "bound")))
        try:
            model = csl.parse(text)
            listed = [
                x.solve(all_solutions=True, workers=1, time_limit=0.3)
                for x in (model, csl.parse(loose))
            ]
        except csl.ModelError:
            continue
        if not (listed[0].complete and listed[1].count and listed[1].tasks):
            continue
        old = rng.choice(listed[1].solutions)
        for task in old.tasks.values():
            if task.present and rng.random() < 0.4:
                task.start, task.end = task.start + 1, task.end + rng.randint(1, 2)
        if len(old.tasks) > 2:
            old.tasks.popitem()
        distance, now = rng.choice(["shift", "moved"]), rng.choice([0, 0, 1, 2])
        now *= (
            "setup uses" not in text and "setup attached" not in text
        )  # `nearest` knows no such work
        spanning = {
            x.split()[1] for x in text.splitlines() if x.startswith("task") and "spans" in x
        }
        signs = [
            -1 if x.startswith("max") else 1
            for x in text.splitlines()
            if x.startswith(("maxi", "mini"))
        ]
        signs = ([*signs, 1])[: len(listed[1].solutions[0].objectives)]
        expected, measures = nearest(listed[0].solutions, old, distance, now, spanning, signs)
        result = model.reschedule(old, distance=distance, now=now or None, workers=1, **options)
        assert result.status == ("infeasible" if expected is None else "optimal"), seed
        if expected:
            found = Solution(result.values, result.tasks, {}, result.objectives[1:])
            assert (measures(found), result.objective, result.bound) == (
                expected,
                expected[1],
                expected[1],
            ), seed
            moved += expected[1] > 0
    return moved


def test_the_nearest_schedule_matches_a_full_listing(backend):
    first = 100 * SEEDS * len(backend)
    assert check_against_listing(range(first, first + 50 * SEEDS), backend=backend) >= 2


def test_the_nearest_sequences_match_a_full_listing(backend):
    first = 100 * SEEDS * len(backend)
    seeds = range(first, first + 40 * SEEDS)
    assert check_against_listing(seeds, RandomSequences, backend=backend) >= 1


@pytest.mark.engine
def test_probing_matches_a_full_listing():
    assert check_against_listing(range(60 * SEEDS), algorithm="probing") >= 2


@pytest.mark.engine
@pytest.mark.parametrize("seed", range(4))
def test_probing_matches_brute_force_on_two_resources(seed):
    """Durations are free in a range, and times are linked."""
    for rng in (random.Random(100 * seed + n) for n in range(4 * SEEDS)):
        lengths = [(least := rng.randint(1, 2), least + rng.randint(0, 1)) for _ in range(4)]
        needs = [(rng.randint(1, 2), rng.randint(0, 1)) for _ in lengths]
        old = [(start := rng.randint(0, 3), start + rng.randint(1, 3)) for _ in lengths]
        lines = [
            "horizon 6",
            "resource a { capacity 3 }",
            "resource b",
            "require t0.start - t1.end <= 1",
        ]
        lines += [
            f"task t{n} {{ duration {least}..{most}; uses {a} of a; uses {b} of b }}"
            for n, ((least, most), (a, b)) in enumerate(zip(lengths, needs, strict=True))
        ]
        options = [[(s, s + d) for d in range(a, b + 1) for s in range(7 - d)] for a, b in lengths]
        shifts = [
            sum(abs(s - a) + abs(e - b) for (s, e), (a, b) in zip(spans, old, strict=True))
            for spans in product(*options)
            if spans[0][0] - spans[1][1] <= 1
            and all(
                sum(x[r] for x, (s, e) in zip(needs, spans, strict=True) if s <= time < e)
                <= capacity
                for time, _ in spans
                for r, capacity in enumerate((3, 1))
            )
        ]
        was = Solution(tasks={f"t{n}": ScheduledTask(True, *span) for n, span in enumerate(old)})
        result = csl.parse("\n".join(lines)).reschedule(was, algorithm="probing")
        assert (result.status, result.objective) == (
            ("optimal", min(shifts)) if shifts else ("infeasible", None)
        )


def test_generated_fleets_agree(folder):
    for seed in range(4):
        model, old = fleet.problem_texts(8, 0.02, 1, seed)
        folder(old_json=old)
        probed, learnt = (
            csl.parse(model).reschedule("old.json", **x) for x in ({"algorithm": "probing"}, {})
        )
        assert (probed.status, probed.objective) == (learnt.status, learnt.objective)
        assert csl.parse(model).verify("old.json")


@pytest.mark.engine
@pytest.mark.parametrize("distance", ["shift", "moved"])
def test_a_plant_is_repaired(distance):
    model = csl.parse(plant.model_text(150, 1))
    old = model.solve(time_limit=20)
    name, busy = next(
        (x, t) for x, t in old.tasks.items() if t.start > 20 and t.end < old.objective / 2
    )
    stop = {"Stop": [[int(next(iter(busy.uses))[8:-1]), busy.start, busy.start + 30]]}
    result = model.reschedule(old, stop, distance=distance, now=10, time_limit=2, backend="native")
    assert name in [move.task for move in result.changes]
    assert all(move.old.start >= 10 for move in result.changes)


def test_added_and_removed_tasks_cost_nothing():
    result = csl.parse(SAW).reschedule(schedule(a=(0, 2), b=(4, 7), z=(2, 4)))
    assert (result.objectives, result.tasks["cut[c]"].start < 4) == ([0, 7], True)
    assert "added" in str(result)
    assert [(move.task, move.new) for move in result.changes][-1] == ("cut[z]", None)


def test_a_running_task_keeps_its_start_and_takes_its_new_length():
    result = csl.parse(SAW).reschedule(schedule(a=(0, 1), b=(1, 4), c=(4, 5)), now=1)
    assert [(task.start, task.end) for task in result.tasks.values()] == [(0, 2), (2, 5), (5, 6)]
    assert "1 longer" in str(result)


def test_a_past_that_breaks_the_model_is_explained(folder, command):
    folder(saw_csl=SAW)
    command("solve", "saw.csl", "-D", 'Job=[["a", 4]]', "-o", "old.json")
    done = command(
        "reschedule", "saw.csl", "--from", "old.json", "--now", "1", "-D", "Stop=[[1, 5]]"
    )
    assert done.returncode == 1
    assert "cut[a] started at 0 on saw" in done.stderr
    assert "saw.csl:4: capacity 0 from x.start to x.end" in done.stderr
    assert (
        "is an input"
        in command("reschedule", "saw.csl", "--from", "old.json", "-o", "old.json").stderr
    )


def test_the_result_is_a_saved_solution_of_the_model(folder, command):
    folder(saw_csl=SAW)
    command("solve", "saw.csl", "-o", "old.json")
    stop = ("-D", "Stop=[[0, 1]]")
    saved = json.loads(
        command(
            "reschedule", "saw.csl", *stop, "--from", "old.json", "-o", "new.json", "--json"
        ).stdout
    )
    assert (saved["distance"], saved["objective"], saved["objectives"][1]) == ("shift", 6, 7)
    assert len(saved["changes"]) == 3
    assert (
        command("check", "saw.csl", *stop, "--solution", "new.json").stdout
        == "valid: objective 7\n"
    )


def test_slips_are_reported():
    numbered = csl.parse(SAW.replace("name key", "name"))
    assert "named by row number" in numbered.reschedule(numbered.solve()).warnings[0]
    with pytest.raises(csl.ModelError, match="no task in common"):
        numbered.reschedule(solve(SAW))
    with pytest.raises(csl.ModelError, match="the nearest may be among them"):
        csl.parse(SAW).reschedule(solve(SAW), symmetry="on")
    with pytest.raises(csl.ModelError, match="near its old time"):
        csl.parse(SAW).reschedule(solve(SAW), algorithm="settimes+fc")
