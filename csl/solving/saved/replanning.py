"""The models that a rescheduling solves: the user's, with the past, the pins and the distance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from csl.compiler import algebra
from csl.compiler.normal.rewriting import as_truth
from csl.compiler.perturbation import (
    changed_variables,
    distance_terms,
    past_rules,
    reassignments,
    with_first_objectives,
)
from csl.data.actuals import read_actuals
from csl.data.supplied import Supplied
from csl.model.clock import time_text
from csl.model.diagnostics import Diagnostics, ModelError
from csl.model.expressions import Expr, Term, Truth
from csl.model.flat import FlatModel, OldSchedule, Period, Resource, Rule, Task
from csl.model.limits import Deadline
from csl.model.numbers import Reported, simplest
from csl.model.record import replaced
from csl.model.solution import Edited, Facts, ScheduledTask, Solution
from csl.model.source import Span
from csl.solving.loading import WANT
from csl.solving.saved.adapting import adapted, with_known_modes
from csl.solving.saved.facts import facts_from, facts_typed
from csl.solving.saved.narrowing import narrowed
from csl.solving.saved.past import Past
from csl.solving.saved.pins import (
    Pin,
    PinRules,
    Pins,
    pins_by_date,
    pins_given,
    pins_typed,
    time_given,
)
from csl.solving.saved.promptness import Promptness
from csl.solving.timetable.pushing import Pushing, solution_in
from csl.solving.timetable.timetable import Timetable


class Request(NamedTuple):
    """The options of `csl reschedule`. `source` names the old solution."""

    old: Solution
    source: str
    distance: str = "shift"
    now: object = None
    actuals: Callable[[], list[Supplied]] | None = None
    freeze_until: object = None
    pins: Pins = ()
    change_price: Reported | None = None


class Attempt(NamedTuple):
    """`model` is to be searched. `stated` has its pins as rules, so that `explain` names them.

    `level` counts the objectives that come before the distance, and are not reported.
    """

    model: FlatModel
    stated: FlatModel
    level: int
    start: Solution
    reassignments: list[Truth]


class Replanning:
    """`base` is the model once the facts are taken as given. `old` is of the written one."""

    def __init__(
        self, written: FlatModel, request: Request, diagnostics: Diagnostics, deadline: Deadline
    ) -> None:
        self.written, self._request, self._deadline = written, request, deadline
        self._span, self._diagnostics = Span.named(request.source), diagnostics
        self._check_match(request.old)
        typed = request.old.typed if isinstance(request.old, Edited) else {}
        self.old = old = with_known_modes(adapted(request.old, written), written)
        self.now = self._now()
        self.facts = self._facts([name for name, parts in typed.items() if "end" in parts])
        self._done = self.facts.done if self.facts else {}
        wanted = [rule for rule in written.rules if rule.origin.span.source.name == WANT]
        own = replaced(
            written, rules=[x for x in written.rules if x.origin.span.source.name != WANT]
        )
        self.past = Past(own, self.facts, old) if self.facts else None
        self.base = self.past.model if self.past else own
        diagnostics.warnings += self.past.warnings if self.past else []
        self._inner = self.past.hidden(old) if self.past else old
        self._hard = pins_given(request.pins, written, old)
        named, rule_of = {pin.name for pin in self._hard}, PinRules(written, self._span)
        self._typed = [
            pin
            for pin in pins_typed(typed, old)
            if rule_of.knows(pin) and pin.name not in named and pin.name not in self._done
        ]
        self.typed_rules = {pin.name: self._rule(rule_of(pin)) for pin in self._typed}
        rules = [*wanted, *map(PinRules(written, Span.named("--pin")), self._hard)]
        if self.now is not None:
            dated = pins_by_date(written, old, self.now)
            rules += map(PinRules(written, self._span, "is past, and stays"), dated)
        self._rules = list(map(self._rule, rules))
        self._floors: dict[Task, int] = {}
        self._fixed = self._keep_past()
        until = 0 if request.freeze_until is None else request.freeze_until
        self._freeze_ends = time_given(until, written.clock, "the end of the freeze")
        self._frozen = self._frozen_tasks()
        running = self.facts.remaining if self.facts else {}
        self._prompt = Promptness(self.base, self._inner, running, self._frozen, self._fixed)
        self._rules += self._prompt.rules()

    @property
    def pinned(self) -> list[str]:
        return list(dict.fromkeys([*(x.name for x in (*self._hard, *self._typed)), *self._frozen]))

    @property
    def has_second_attempt(self) -> bool:
        return bool(self._typed or self._prompt.tasks)

    def first_attempt(self) -> Attempt:
        """With every typed change kept, and the running and frozen tasks pushed into place."""
        rules = [*self.base.rules, *self._rules, *self.typed_rules.values()]
        model, pins = replaced(self.base, rules=rules), [*self._typed, *self._hard]
        periods: dict[Resource, list[Period]] = {}
        if self._prompt.tasks:
            floors = dict.fromkeys(self._prompt.tasks, self.now or 0)
            places = self._prompt.places(model, floors, self._deadline)
            settling, periods = self._prompt.settling(places)
            model = replaced(model, rules=rules + settling)
            pins = [*(Pin(task.name, at) for task, at in places.items()), *pins]
            self._warn_of_long_freeze(*self._prompt.longest_hold(places))
        return self._attempt(model, [], pins, periods)

    def second_attempt(self) -> Attempt:
        """It keeps as many typed changes as it can, and then starts those tasks soonest."""
        first = [algebra.total(algebra.negation(x.holds) for x in self.typed_rules.values())]
        first = first * bool(self._typed) + [self._prompt.lateness()] * bool(self._prompt.tasks)
        rules = [*self.base.rules, *self._rules, *self._prompt.others_wait()]
        return self._attempt(replaced(self.base, rules=rules), first, self._hard, {})

    def _warn_of_long_freeze(self, last: int, resources: list[Resource]) -> None:
        if resources and last > 2 * self._freeze_ends - (self.now or 0):
            until = time_text(last, self.written.clock)
            message = f"the freeze keeps {resources[0].name} from other work until {until}"
            fix = "its frozen tasks are held up; to free one, --pin it, or freeze less"
            self._diagnostics.warn(message, Span.named("--freeze-until"), fix)

    def _attempt(
        self,
        stated: FlatModel,
        first: list[Term],
        pins: Sequence[Pin],
        periods: dict[Resource, list[Period]],
    ) -> Attempt:
        """`first` are objectives that come before the distance."""
        done = [task for task in self.written.tasks if task.name in self._done]
        terms = [
            *first,
            *map(self._term, distance_terms(done, self.old, self._request.distance, True)),
        ]
        given = {x.name: x.value for x in pins if isinstance(x.value, ScheduledTask)}
        given |= {
            name: self._inner.tasks[name]
            for name in (*self._frozen, *(x.name for x in self._fixed))
        }
        kept = {
            task: given[task.name]
            for task in stated.tasks
            if task.name in given and task.name not in self._done and given[task.name].present
        }
        model, floors = stated, self._floors
        if kept or periods:
            copier = narrowed(stated, kept, periods)
            model, terms = copier.copy_whole(), list(map(copier.term, terms))
            named = {task.name: task for task in model.tasks}
            floors = {named[task.name]: time for task, time in floors.items()}
        model, level = self._with_objectives(model, terms[:-2], (terms[-2], terms[-1]), floors)
        choices = reassignments(model.tasks, self._inner)
        return Attempt(model, stated, level, self._pushed(model, pins), choices)

    def _check_match(self, old: Solution) -> None:
        model = self.written
        things, known = (model.tasks, old.tasks) if model.tasks else (model.variables, old.values)
        if model.planning:
            raise ModelError(
                "a plan of actions cannot be rescheduled", model.planning.span, "solve it again"
            )
        if not any(thing.name in known for thing in things):
            noun = "task" if model.tasks else "variable"
            message = f"the old schedule and the model have no {noun} in common"
            fix = f"{noun}s are matched by name; is it the right file?"
            raise ModelError(message, self._span, fix)
        for span in model.numbered_tasks:
            message = (
                "these tasks are named by row number, so adding or removing a row mismatches them"
            )
            self._diagnostics.warn(message, span, "give the table a key column")

    def _now(self) -> int | None:
        given, facts, clock = self._request.now, self.old.facts, self.written.clock
        if given is None and self._request.actuals:
            raise ModelError("actuals need the time up to which they go", None, "add --now")
        now = facts and facts.now if given is None else time_given(given, clock, "now")
        if facts and now is not None and now < facts.now:
            message = f"the old schedule has facts up to {time_text(facts.now, clock)}"
            raise ModelError(message, self._span, "give a --now that is no earlier")
        return now

    def _facts(self, with_typed_ends: Sequence[str]) -> Facts | None:
        model, now, old = self.written, self.now, self.old
        if now is not None and self._request.actuals:
            if not model.tasks:
                raise ModelError(
                    "actuals are about tasks, and this model has none", None, "use --pin"
                )
            rows = read_actuals(self._request.actuals(), model.clock, now, self._diagnostics)
            return facts_from(rows, now, model, old, self._diagnostics)
        ends = {name: old.tasks[name].end for name in with_typed_ends}
        finished = {
            x for x, end in ends.items() if None not in (end, now) and (end or 0) <= (now or 0)
        }
        return (
            facts_typed(finished, now or 0, model, old, self._deadline) if finished else old.facts
        )

    def _term(self, term: Term) -> Term:
        return self.past.term(term) if self.past else term

    def _rule(self, rule: Rule) -> Rule:
        return rule._replace(holds=as_truth(self._term(rule.holds)))

    def _keep_past(self) -> dict[Task, int]:
        """Adds the rules of `--now`, and returns the starts that are settled."""
        if (now := self.now) is None:
            return {}
        started = {
            x: at for x, at in self._inner.tasks.items() if at.present and (at.start or 0) < now
        }
        over = self._done.keys() - (self.facts.remaining if self.facts else ())
        tasks, settled = self._inner.tasks, over
        if self.facts and self.facts.now == now:  # then only what they list has started
            written = {task.name for task in self.written.tasks}
            late = started.keys() & written - over
            started = {name: at for name, at in started.items() if name not in late}
            tasks = {name: at for name, at in tasks.items() if name not in late}
            settled = written
        rules, self._floors = past_rules(
            self.base, replaced(self._inner, tasks=tasks), now, self._span, settled
        )
        self._rules += rules
        started |= {name: self._inner.tasks[name] for name in over if name in self._inner.tasks}
        own = (x for x in self.base.tasks if x.name in started and x.spans is None)
        return {task: started[task.name].start or 0 for task in own}

    def _frozen_tasks(self) -> list[str]:
        until = self._freeze_ends
        pinned = {pin.name for pin in (*self._hard, *self._typed)}
        return [
            task.name
            for task in self.base.tasks
            if (at := self.old.tasks.get(task.name)) and at.present and (at.start or 0) < until
            if task.spans is None and task not in self._fixed
            if task.name not in self._done and task.name not in pinned
        ]

    def _with_objectives(
        self,
        model: FlatModel,
        first: list[Term],
        of_done: tuple[Term, Term],
        floors: dict[Task, int],
    ) -> tuple[FlatModel, int]:
        """`of_done` is what the tasks that have started add to the terms of the distance."""
        distance, price = self._request.distance, self._request.change_price
        others = distance_terms(
            (x for x in model.tasks if x.name not in self._done), self.old, distance
        )
        flips, total = map(algebra.total, zip(others, of_done, strict=True))
        total = total if model.tasks else changed_variables(model, self.old)
        goal = model.objectives[0] if model.objectives and price is not None else None
        if price is not None:
            weight = Fraction(price) * (-1 if goal and goal.maximize else 1)
            total = algebra.weighted_sum(
                [(goal.value if goal else 0, 1), (total, simplest(weight))]
            )
        terms = [*first, *[flips] * (price is None and isinstance(flips, Expr)), total]
        kind, level = distance if price is None and model.tasks else None, len(terms) - 1
        new = with_first_objectives(
            model, terms, OldSchedule(self._inner.tasks, kind, level, floors), self._span
        )
        if goal:
            new.objectives[level] = new.objectives[level]._replace(maximize=goal.maximize)
            new.glossary.objectives[level] = next(iter(model.glossary.objectives), None)
        return new, level

    def _pushed(self, model: FlatModel, pins: Sequence[Pin]) -> Solution:
        """The old solution with the pins put in, and all that is then in the way pushed later."""
        old = replaced(self._inner, values=dict(self._inner.values), tasks=dict(self._inner.tasks))
        starts = {task.name: start for task, start in self._fixed.items()}
        for name, value, _ in (pin for pin in pins if pin.name not in starts):
            if not isinstance(value, ScheduledTask):
                old.values[name] = value
            elif not value.present:
                old.tasks[name] = value
            else:
                starts[name], was = value.start or 0, old.tasks.get(name)
                if value.end is not None and was:
                    old.tasks[name] = replaced(was, mode=value.mode, uses=value.uses)
        if not model.tasks:
            return old
        timetable = Timetable(model, old)
        fixed = {task: starts[task.name] for task in model.tasks if task.name in starts}
        floors = dict.fromkeys(model.tasks, self.now or 0)
        pushing = Pushing(timetable, fixed, floors, self._deadline)
        pushing.may_reassign, placed = True, timetable.reading.placements
        pushing.settle(x for x in model.tasks if x in placed or x in fixed or not x.optional)
        return solution_in(timetable, pushing.changed)
