"""The scheduling algorithms that exploit a plant's structure, and the slack of a schedule."""

import random
from itertools import permutations, product

import pytest
from helpers import SEEDS, error_in, job_shop, solve
from random_models.model import RandomModel
from random_models.sequences import RandomSequences

import csl
from csl.algorithms import settimes
from csl.algorithms.completable import completable_schedule
from csl.algorithms.names import RANKINGS
from csl.algorithms.one_machine import Job, preemptive_length, sequence
from csl.algorithms.project import project_of
from csl.compiler.symmetry import break_symmetry
from csl.generators import plant
from csl.model.diagnostics import Diagnostics
from csl.model.limits import Deadline
from csl.solving.loading import load_text

TWINS = """
resource a; resource b { capacity 2 }
task first[1..3] { duration 2; uses a }
task second[1..3] { duration 3; uses b }
for n in 1..3 { require first[n] before second[n] }
minimize makespan
"""


def flat(text):
    return load_text(text).ground([], Diagnostics(), Deadline())


def random_plant(seed, capacities=(1, 1, 2, 3)):
    """Copies of a few small projects, some with their first tasks done."""
    rng = random.Random(seed)
    limits = [rng.choice(capacities) for _ in range(3)]
    lines = [f"resource r{n} {{ capacity {limit} }}" for n, limit in enumerate(limits)]
    for family in range(2):
        size, bodies, links = rng.randint(1, 3), [], []
        for step in range(size):
            uses = [
                f"uses {rng.randint(1, limits[r])} of r{r}"
                for r in rng.sample(range(3), rng.choice([1, 1, 2]))
            ]
            extra = rng.choice(["", "", "", "release 2", "deadline 14"])
            bodies.append(f"duration {rng.randint(0, 4)}; {'; '.join(uses)}; {extra}")
            for later in rng.sample(range(step), min(step, rng.choice([1, 1, 2]))):
                links.append(
                    (
                        step,
                        rng.choice(["before", "before", "starts_before"]),
                        later,
                        rng.choice([0, 0, 1]),
                    )
                )
        for copy in range(rng.randint(1, 3 - family)):
            left, name = rng.choice([size, size, rng.randint(1, size)]), f"t{family}_{copy}_"
            lines += [f"task {name}{step} {{ {bodies[step]} }}" for step in range(left)]
            lines += [
                f"require {name}{a} {word} {name}{b} lag {lag}"
                for a, word, b, lag in links
                if a < left
            ]
    return "\n".join([*lines, "minimize makespan"])


def is_freely_completable(project, earliest, latest, starts):
    """The paper's definition, constraint by constraint and time by time."""
    for task, gaps in enumerate(project.after):
        for later, gap in gaps:
            if (task in starts or later in starts) and starts.get(
                task, latest[task]
            ) + gap > starts.get(later, earliest[later]):
                return False
    for (resource, capacity), time in product(
        enumerate(project.capacities), range(max(latest) + 5)
    ):
        certain = possible = 0
        for task, duration in enumerate(project.durations):
            amount = dict(project.needs[task]).get(resource, 0)
            if task in starts:
                certain += amount * (starts[task] <= time < starts[task] + duration)
            else:
                possible += amount * (earliest[task] <= time < latest[task] + duration)
        if certain and certain + possible > capacity:
            return False
    return all(earliest[task] <= start <= latest[task] for task, start in starts.items())


def test_figure_4b():
    rows = {"11": (1, 0, 2, 3), "12": (4, 1, 10, 1), "21": (2, 0, 3, 3), "22": (2, 2, 5, 2)}
    rows |= {"23": (5, 4, 10, 3), "31": (2, 0, 3, 2), "32": (4, 2, 7, 1), "33": (3, 6, 10, 2)}
    lines = [f"task t{name} {{ duration {d}; uses r[{r}] }}" for name, (d, _, _, r) in rows.items()]
    lines += [f"require t{x} before t{x + 1}" for x in (11, 21, 22, 31, 32)]
    project = project_of(flat("\n".join(["resource r[1..3]", *lines])), "settimes")
    windows = [row[1] for row in rows.values()], [row[2] - row[0] for row in rows.values()]
    starts = {
        list(rows)[task]: start for task, start in completable_schedule(project, *windows).items()
    }
    assert starts == {"11": 0, "21": 1, "22": 3, "23": 5, "31": 0, "33": 7}
    assert completable_schedule(project, *windows, branching_on=list(rows).index("12")) == {}


def test_partial_schedules_are_completable_and_no_optimum_changes(monkeypatch):
    sizes = []

    def checked(project, earliest, latest, rng, task):
        for stop_at in (None, task):
            starts = completable_schedule(project, earliest, latest, rng, stop_at)
            assert is_freely_completable(project, earliest, latest, starts)
            sizes.append(
                0 < len(starts) < sum(a < b for a, b in zip(earliest, latest, strict=True))
            )
        return starts

    monkeypatch.setattr(settimes, "completable_schedule", checked)
    ordered = 0
    for seed in range(30 * SEEDS):
        text = random_plant(seed)
        plain = solve(text, symmetry="off")
        for algorithm, symmetry in [
            (None, "auto"),
            *product(("settimes", "settimes+fc"), ("off", "auto")),
        ]:
            result = solve(text, algorithm=algorithm, symmetry=symmetry, seed=seed)
            assert (result.status, result.objective) == (plain.status, plain.objective), seed
        ordered += len(break_symmetry(model := flat(text), Deadline()).rules) > len(model.rules)
    assert sum(sizes) >= 10
    assert ordered >= 15


@pytest.mark.engine
def test_slack_branching_is_exact_and_the_bottleneck_heuristic_is_valid():
    for seed in range(30 * SEEDS):
        text = random_plant(seed, capacities=(1,))
        best, slack = solve(text), solve(text, algorithm="slack")
        assert (slack.status, slack.objective) == (best.status, best.objective), seed
        shifted = solve(text, algorithm="shifting-bottleneck")
        assert shifted.solved or "deadline" in text, seed
        assert not shifted.solved or shifted.bound <= best.objective <= shifted.objective, seed


@pytest.mark.parametrize("name", RANKINGS)
def test_ranking_is_exact_on_plants_and_with_a_choice_of_machine(folder, name):
    folder(a_fjs=job_shop(4, 3, choices=2))
    models = [csl.parse(random_plant(seed, capacities=(1,))) for seed in range(12 * SEEDS)]
    for model in [csl.load("a.fjs"), *models]:
        best, ranked = model.solve(workers=1), model.solve(algorithm=name, time_limit=60)
        assert (ranked.status, ranked.objective) == (best.status, best.objective)


@pytest.mark.parametrize("kind", [RandomModel, RandomSequences])
def test_ranking_is_exact_whatever_else_a_model_has(kind):
    compared = 0
    for seed in range(120 * SEEDS):
        try:
            ranked = solve(text := kind(seed).text(), algorithm=RANKINGS[seed % len(RANKINGS)])
        except csl.ModelError:
            continue
        best, compared = solve(text), compared + 1
        assert (ranked.solved, ranked.objectives) == (best.solved, best.objectives), seed
    assert compared >= 10


def test_slack_picks_the_machine_with_more_room():
    text = """
    resource busy; resource idle
    task long { duration 6; uses busy }
    task brief { duration 1; uses idle }
    task either { duration 2; uses one of [busy, idle] }
    horizon 10
    """
    assert solve(text, algorithm="first").tasks["either"].uses == {"busy": 1}
    assert solve(text, algorithm="first+slack").tasks["either"].uses == {"idle": 1}
    assert "no tasks here compete" in error_in("var x: 0..3", algorithm="last")


def test_the_bottleneck_heuristic_comes_near_the_optimum(folder):
    folder(a_jss=job_shop(8, 6))
    model = csl.load("a.jss")
    assert model.solve(algorithm="shifting-bottleneck").objective <= 1.1 * model.solve().objective


def test_one_machine_matches_brute_force():
    def length(jobs):
        time = longest = 0
        for job in jobs:
            time = max(time, job.head) + job.duration
            longest = max(longest, time + job.tail)
        return longest

    for rng in map(random.Random, range(60)):
        jobs = [Job(rng.randint(0, 12), rng.randint(1, 6), rng.randint(0, 15)) for _ in range(5)]
        order, found, bound, _ = sequence(jobs, Deadline())
        assert (
            found == bound == length(jobs[n] for n in order) == min(map(length, permutations(jobs)))
        )
        assert preemptive_length(jobs, 0) <= found


def test_symmetry_serves_every_backend_and_spares_counting(backend):
    starts = [task.start for task in solve(TWINS, backend=backend, symmetry="on").tasks.values()]
    assert starts[:3] == [0, 2, 4]
    assert solve(TWINS + "horizon 9", backend=backend, count=True).count % 6 == 0


@pytest.mark.parametrize(
    "extra",
    [
        "require first[1].start > first[2].start and first[2].start > first[3].start",
        "maximize second[1].end - second[3].end + first[2].start - first[2].end\nhorizon 12",
        "task all { spans second }\nrequire all.start == 3",
    ],
)
def test_what_tells_tasks_apart_stops_it(extra):
    assert solve(TWINS + extra).objectives == solve(TWINS + extra, symmetry="off").objectives
    assert "cannot break symmetry" in error_in(TWINS + extra, symmetry="on")
    assert "needs only tasks, precedences" in error_in(TWINS + extra, algorithm="settimes+fc")


def test_discarding_solutions_is_refused_when_counting():
    assert "counting needs them all" in error_in(TWINS + "horizon 9", symmetry="on", count=True)
    assert "cannot count" in error_in(TWINS + "horizon 9", algorithm="settimes+fc", count=True)
    assert "can be shared" in error_in(TWINS, algorithm="slack")


def test_a_generated_plant(command):
    text = command("generate", "plant", "--tasks", "150", "--seed", "2").stdout
    assert text == plant.model_text(150, 2)
    default, paper = solve(text), solve(text, algorithm="settimes+fc")
    assert (len(default.tasks), default.status, paper.objective) == (
        150,
        "optimal",
        default.objective,
    )


def test_slack_and_the_critical_path():
    result = solve("""
        resource saw; resource drill
        task cut { duration 4; uses saw }
        task bore { duration 3; uses drill }
        task trim { duration 1; uses saw }
        task label { duration 1; deadline 3 }
        require cut before bore and cut before trim
        minimize makespan; minimize trim.end + label.end
    """)
    assert result.slack == {"cut": 0, "bore": 0, "trim": 2, "label": 2}
    assert result.critical_path == ["cut", "bore"]


def test_using_all_slack_at_once_keeps_the_schedule_valid():
    for seed in range(40):
        model = csl.parse(random_plant(seed))
        result = model.solve(workers=1)
        for name, task in result.tasks.items():
            task.start, task.end = task.start + result.slack[name], task.end + result.slack[name]
        assert not result.solved or model.verify(result) == [], seed
