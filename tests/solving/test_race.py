"""How a rival borrows workers from the native engine, and gives them back."""

import pytest

from csl.backends import registry
from csl.backends.interface import Job, Run
from csl.model.limits import Deadline
from csl.model.program import Program
from csl.solving.observer import Observer
from csl.solving.optimising.choice import Entrant, Plan
from csl.solving.optimising.race import Race


class Stuck(Run):
    def __init__(self, workers, best, bound):
        super().__init__()
        self.workers, self.best, self.bound = [workers], best, bound

    def poll(self, seconds):
        pass

    def values(self):
        return []

    def take_listed(self):
        return []

    def share(self, values, bound):
        pass

    def use_workers(self, workers):
        self.workers.append(workers)

    def stop(self):
        self.is_over = True


@pytest.mark.parametrize(
    ("workers", "trial", "rival", "history"),
    [
        (2, 1000, (120, 10), [2, 1]),
        (2, 0, (120, 10), [2, 1, 2]),
        (2, 0, (None, None), [2, 1, 2]),
        (2, 0, (120, 80), [2, 1, 2]),
        (2, 0, (120, 97), [2, 1]),
        (2, 0, (90, 10), [2, 1]),
        (1, 0, (90, 10), [1, 0, 1]),
        (1, 0, (90, 89), [1, 0]),
    ],
)
def test_a_rival_keeps_a_worker_only_while_it_is_of_use(
    monkeypatch, workers, trial, rival, history
):
    runs = {}

    def start(backend, job, *_):
        runs[backend] = Stuck(job.workers, *((100, 50) if backend == "native" else rival))
        return runs[backend]

    monkeypatch.setattr(registry, "start", start)
    plan = Plan([Entrant("native", workers), Entrant("cpsat", 1, trial=trial)])
    race = Race(plan, Job(Program()), Deadline(), Observer(), None)
    for _ in range(3):
        race.poll(0)
    assert runs["native"].workers == history
    assert runs["cpsat"].is_over == (history[-1] == workers)
    assert race.best == min(100, rival[0] or 100)
