"""Optimises one objective after another, or lists every solution, and verifies what it returns."""

from __future__ import annotations

import copy
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

from csl.backends.interface import Job, Values
from csl.compiler.lowering.builder import Builder
from csl.compiler.lowering.lower import Level, Lowered
from csl.compiler.structure.describe import structure_of
from csl.model.diagnostics import InternalError, OutOfMemory
from csl.model.flat import FlatModel
from csl.model.limits import Deadline, OutOfTime
from csl.model.numbers import reported
from csl.model.program import Program
from csl.model.solution import Result, Solution
from csl.solving.choice import Plan, plan_for, plan_on
from csl.solving.listing import Listing
from csl.solving.observer import Observer
from csl.solving.options import Options
from csl.solving.race import Race
from csl.verify.verifier import verified

_EFFORT = ("conflicts", "decisions", "encode_seconds")


class Driver:
    """`reserve` is the time to leave for verifying and printing."""

    def __init__(
        self,
        model: FlatModel,
        lowered: Lowered,
        options: Options,
        deadline: Deadline,
        observer: Observer,
        reserve: float = 0,
    ) -> None:
        self.model, self.lowered, self.options = model, lowered, options
        self.deadline, self.observer, self.reserve = deadline, observer, reserve
        self.result = Result(backend=options.backend)
        self._notes: set[str] = set()
        self._level = 0

    def solve(self) -> Result:
        if self.options.enumerates:
            self._enumerate()
        else:
            self._optimise()
        return self.result

    def _optimise(self) -> None:
        program, hint, result = self.lowered.program, None, self.result
        for number, level in enumerate(self.lowered.levels or [None]):
            program, self._level = copy.copy(program), number
            program.objective = level and level.view
            race = self._race(program, hint, self._progress(number, level))
            values = race.values()
            if values is None and race.is_proved:
                if hint is not None:
                    raise InternalError(
                        f"{race.leader} calls the model infeasible after solving it"
                    )
                result.status = "infeasible"
                return
            if values is not None and self._keep_if_better(self._verified(values), number):
                hint = values
            if level is None or not self._settle(number, level, race):
                return
            if number + 1 < len(self.lowered.levels):
                program = program.copy()
                builder = Builder(program)
                builder.span = self.model.objectives[number].span
                builder.ordered(
                    level.view, (0, level.in_program_units(Fraction(result.objectives[number])))
                )
        result.status = "optimal"

    def _keep_if_better(self, solution: Solution, number: int) -> bool:
        result = self.result
        if result.solved:
            if solution.objectives[:number] != result.objectives[:number]:
                raise InternalError(
                    f"{result.backend} improved on an objective that was proved optimal"
                )
            gain = Fraction(result.objectives[number]) - Fraction(solution.objectives[number])
            if gain * self.lowered.levels[number].unit < 0:
                return False
        result.adopt(solution)
        result.status = "feasible"
        return True

    def _settle(self, number: int, level: Level, race: Race) -> bool:
        """Records the bound, and returns whether this objective is proved optimal."""
        result = self.result
        if number == 0 and race.bound is not None:
            result.bound = reported(level.in_user_units(race.bound))
        if not result.solved:
            return False
        value = level.in_program_units(Fraction(result.objectives[number]))
        if (race.bound is not None and value < race.bound) or (
            race.best is not None and value > race.best
        ):
            raise InternalError(f"{race.leader} reports an objective that its solution contradicts")
        return value == race.bound

    def _progress(self, number: int, level: Level | None) -> Callable[[Race], None]:
        latest = None

        def report(race: Race) -> None:
            nonlocal latest
            if race.best != latest:
                latest = race.best
                self.result.stats.setdefault("first_seconds", self.deadline.elapsed)
                self.result.stats["best_seconds"] = self.deadline.elapsed
            best, bound = (
                level.in_user_units(x) if level and x is not None else None
                for x in (race.best, race.bound)
            )
            self.observer.progress(number, best, bound, race.finder)

        return report

    def _enumerate(self) -> None:
        listing, was_cut_short = Listing(self.model, self.options.lists_all), False

        def collect(race: Race) -> None:
            nonlocal was_cut_short
            for values in race.take_listed():
                if listing.count and self.deadline.remaining <= 0:
                    was_cut_short = True
                    break
                listing.add(self._verified(values))
            self.observer.counted(listing.count)
            self.reserve = max(self.reserve, listing.printing_seconds)

        race = self._race(self.lowered.program, None, collect)
        listing.report(self.result, race.is_proved and not was_cut_short)

    def _race(self, program: Program, hint: Values | None, watch: Callable[[Race], None]) -> Race:
        if not self.options.cluster:
            return self._run(plan_for(program, self.options), program, hint, watch)
        from csl.backends.cluster import connected, hosts_of

        with connected(self.options.cluster) as client:
            return self._run(plan_on(hosts_of(client), program, self.options), program, hint, watch)

    def _run(
        self, plan: Plan, program: Program, hint: Values | None, watch: Callable[[Race], None]
    ) -> Race:
        options, result = self.options, self.result
        if plan.reason and plan.reason not in self._notes:
            self._notes.add(plan.reason)
            self.observer.note(plan.reason)
        job = Job(program, 1, options.seed, options.enumerates, hint, options.sat_solver)
        deadline = self.deadline.part(self.deadline.remaining - self.reserve)
        race = Race(
            plan,
            self._with_structure(job, plan, deadline),
            deadline,
            self.observer,
            options.isolated,
        )
        try:
            while not race.is_over and (seconds := self.deadline.remaining - self.reserve) > 0:
                race.poll(seconds)
                watch(race)
        except OutOfTime:
            pass
        finally:
            race.stop()
        watch(race)
        result.backend = race.leader.partition(" ")[0]
        for name, figure in race.statistics().items():
            if name in _EFFORT:
                figure += result.stats.get(name, 0)
            result.stats[name] = figure
        if race.finder:
            result.stats["found_by"] = race.finder
        crashes = [fault for fault in race.faults if not isinstance(fault, OutOfMemory)]
        if crashes and not (race.is_proved or race.best is not None or result.solved):
            raise crashes[0]
        result.warnings += [f"warning: {fault}" for fault in race.faults]
        return race

    def _with_structure(self, job: Job, plan: Plan, deadline: Deadline) -> Job:
        if job.lists_all or all(entrant.backend != "native" for entrant in plan.entrants):
            return job
        settled = [Fraction(x) for x in self.result.objectives[: self._level]]
        with suppress(OutOfTime):
            job = job._replace(structure=structure_of(self.lowered, settled, deadline))
        return job

    def _verified(self, values: Values) -> Solution:
        return verified(self.model, self.lowered.decoder.solution(values), self.result.backend)
