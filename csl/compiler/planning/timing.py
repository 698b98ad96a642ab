"""Translates a timed model: its operators, and what each needs of time, states and resources."""

from __future__ import annotations

from collections import Counter, defaultdict
from functools import lru_cache
from itertools import combinations

from csl.compiler.mentions import conjuncts
from csl.compiler.planning.criteria import criteria_of
from csl.compiler.planning.simplification import simplify
from csl.compiler.planning.translation import Translator
from csl.model.diagnostics import ModelError
from csl.model.expressions import Term, Variable, states_in
from csl.model.flat import Action, Effect, FlatModel, Resource, Snap, Task
from csl.model.limits import Deadline
from csl.model.numbers import Number
from csl.model.planning import Nodes, Operator
from csl.model.timed import FOREVER, MOST_STEPS, Access, Demands, TimedTask, Timing

_MOST_CASES = 10_000  # of an action's duration and amounts, and ways to choose its resources
_MOST_PAIRS = 100_000
_LATEST = 2**31


def timed_task(model: FlatModel, deadline: Deadline) -> TimedTask | None:
    """None if it is plain that no sequence of the actions reaches the goal."""
    planning = model.planning
    assert planning is not None
    translator, locks = Translator(model, deadline), _Locks(model)
    capacities = [[(x.start, _whole(x.capacity)) for x in y.periods] for y in model.resources]
    numbers = {resource: number for number, resource in enumerate(model.resources)}
    peaks = [max(capacity for _, capacity in steps) for steps in capacities]
    timings: dict[str, Timing] = {}
    for action in deadline.pacing(planning.actions):
        assert action.task is not None
        operator, cases = translator.operator(action), _cases(action, translator)
        for number, ((duration, *amounts), condition) in enumerate(cases, 1):
            openings = _openings(action.task, duration, model.horizon)
            modes = [
                mode
                for mode in _modes(action.task, amounts, numbers)
                if all(amount <= peaks[resource] for resource, amount in mode)
            ]
            if openings and modes:
                name = f"{action.name}#{number}" if cases[1:] else action.name
                timings[name] = Timing(
                    action, duration, locks.of(action, duration), openings, modes
                )
                _, cost, needs, effects = operator
                needs = translator.gates.condition(needs + condition) if condition else needs
                translator.task.operators.append(Operator(name, cost, needs, effects))
    dearest = max((operator.cost for operator in translator.task.operators), default=0)
    extremes = (MOST_STEPS * _latest(model, list(timings.values())), MOST_STEPS * dearest)
    objectives, bounds = criteria_of(model, translator.task.unit, extremes)
    if (task := simplify(translator.task, deadline)) is None:
        return None
    kept = _without_idle_reads([timings[operator.name] for operator in task.operators])
    return TimedTask(
        *(task, kept, model.resources, capacities, objectives, bounds),
        *(len(planning.initial), locks.count),
        is_coupled=_is_coupled(kept, len(planning.initial), peaks),
        is_durative=planning.is_durative,
    )


def _whole(term: Term) -> int:
    assert isinstance(term, int)
    return term


def _latest(model: FlatModel, timings: list[Timing]) -> int:
    """Of the dates and durations, which must be small enough that no plan nears FOREVER."""
    dates = [(max(x.duration, x.openings[-1][0]), x.action.span) for x in timings]
    dates += [
        (max(x.periods[-1].start, *[_whole(y.capacity) for y in x.periods]), x.span)
        for x in model.resources
    ]
    for date, span in dates:
        if date > _LATEST:
            message = f"in a plan, a time or a capacity can be at most {_LATEST:,}"
            raise ModelError(message, span, "use a coarser unit")
    return max((date for date, _ in dates), default=0)


def _cases(action: Action, translator: Translator) -> list[tuple[list[int], Nodes]]:
    """The values that its timing can take, each with the condition on the states for that."""
    cases: list[tuple[list[int], Nodes]] = [([], ())]
    gates, least = translator.gates, int(action.phases is None)
    for term in action.timing_terms():
        options: dict[Number, int] = translator.cases(term)
        cases = [
            ([*values, int(value)], wider)
            for values, condition in cases
            for value, node in options.items()
            if value >= (0 if values else least) and value.denominator == 1
            if (wider := gates.condition((*condition, node))) != (gates.false,)
        ]
        if len(cases) > _MOST_CASES:
            message = f"the timing of {action.name} has more than {_MOST_CASES:,} cases"
            raise ModelError(message, action.span, "let it depend on fewer states")
    return cases


def _openings(task: Task, duration: int, horizon: int | None) -> list[tuple[int, int]]:
    closes = min(x for x in (task.deadline, horizon, FOREVER) if x is not None)
    windows = sorted(window[:2] for window in task.windows) or [(0, FOREVER)]
    clipped = [(max(start, task.release), min(end, closes)) for start, end in windows]
    return [(start, end) for start, end in clipped if start + duration <= end]


def _modes(task: Task, amounts: list[int], numbers: dict[Resource, int]) -> list[Demands]:
    modes: list[Demands] = [()]
    for use, amount, number in zip(task.uses, amounts[::2], amounts[1::2], strict=True):
        wider: dict[Demands, None] = {}
        for chosen in combinations(use.resources, number):
            more = Counter({numbers[resource]: amount for resource in chosen})
            wider |= {tuple(sorted((Counter(dict(mode)) + more).items())): None for mode in modes}
            if len(wider) > _MOST_CASES:
                message = f"{task.name} has more than {_MOST_CASES:,} ways to choose its resources"
                raise ModelError(message, use.span, "use one resource with a larger capacity")
        modes = list(wider)
    return modes


class _Locks:
    """One for each state, then one for each invariant over several."""

    def __init__(self, model: FlatModel) -> None:
        assert model.planning is not None
        self.numbers = {state: number for number, state in enumerate(model.planning.initial)}
        self.count = len(self.numbers)
        self.scopes: dict[Variable, list[int]] = defaultdict(list)
        for part in (part for rule in model.rules for part in conjuncts(rule.holds)):
            if len(scope := states_in([part])) > 1:
                for state in scope:
                    self.scopes[state].append(self.count)
                self.count += 1

    def of(self, action: Action, duration: int) -> tuple[Access, ...]:
        reads: dict[int, tuple[int, int]] = {}
        writes: dict[int, tuple[int, int]] = {}
        for terms, effects, begins, ends in _phases(action, duration):
            for state in states_in(terms) if terms else ():
                lock = self.numbers[state]
                reads[lock] = reads[lock][0] if lock in reads else begins, ends
            for state, _, _ in effects:
                lock = self.numbers[state]
                writes[lock] = writes[lock][0] if lock in writes else begins, ends
                for lock in self.scopes.get(state, ()):
                    writes[lock] = duration, duration
        return (
            *[_access(x, False, span) for x, span in reads.items() if writes.get(x) != span],
            *[_access(x, True, span) for x, span in writes.items()],
        )


@lru_cache(maxsize=1 << 16)
def _access(lock: int, writes: bool, span: tuple[int, int]) -> Access:
    return Access(lock, writes, *span)


def _phases(action: Action, duration: int) -> list[tuple[list[Term], list[Effect], int, int]]:
    """In order of time: what it reads and writes, from when and until when."""
    if action.phases is None:
        return [(list(action.footprint()[0]), action.effects, 0, duration)]
    start, throughout, end = action.phases
    return [
        (_read_by(start), start.effects, 0, 0),
        (_read_by(Snap(throughout, [])), [], 0, duration),
        (_read_by(end), end.effects, duration, duration),
    ]


def _read_by(snap: Snap) -> list[Term]:
    conditions: list[Term] = [x.condition for x in snap.effects if x.condition is not True]
    return conditions if snap.needs is True else [snap.needs, *conditions]


def _without_idle_reads(timings: list[Timing]) -> list[Timing]:
    accesses = {x for timing in timings for x in timing.accesses}
    written = {x.lock for x in accesses if x.writes}
    idle = {x for x in accesses if x.lock not in written}
    return [
        timing
        if idle.isdisjoint(timing.accesses)
        else timing._replace(accesses=tuple(x for x in timing.accesses if x not in idle))
        for timing in timings
    ]


def _is_coupled(timings: list[Timing], first_order_lock: int, peaks: list[int]) -> bool:
    """Whether two operators that affect one invariant may be able to overlap."""
    sharers: dict[int, list[Timing]] = defaultdict(list)
    for timing in timings:
        for access in timing.accesses:
            if access.lock >= first_order_lock:
                sharers[access.lock].append(timing)

    def are_apart(a: Timing, b: Timing) -> bool:
        own = [x for x in a.accesses if x.lock < first_order_lock]
        return any(
            x.lock == y.lock and (x.writes or y.writes) for x in own for y in b.accesses
        ) or all(
            any(
                resource == other and amount + more > peaks[resource]
                for resource, amount in x
                for other, more in y
            )
            for x in a.modes
            for y in b.modes
        )

    def share_a_state(own: list[Timing]) -> bool:
        written = [
            {x.lock for x in y.accesses if x.writes and x.lock < first_order_lock} for y in own
        ]
        return bool(set.intersection(*written))

    pairs = (x for own in sharers.values() if not share_a_state(own) for x in combinations(own, 2))
    return any(n == _MOST_PAIRS or not are_apart(*pair) for n, pair in enumerate(pairs))
