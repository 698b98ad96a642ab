"""Fills in what lies between the tasks of each resource, once tasks and capacities are known."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, MutableSequence, Sequence
from fractions import Fraction
from math import lcm

from csl.compiler.calendars import longest_opening
from csl.compiler.grounding.blocks import Action, Blocks
from csl.compiler.grounding.context import Thunk
from csl.compiler.grounding.conversions import as_amount, as_integer, as_number
from csl.compiler.grounding.evaluator import Evaluator
from csl.compiler.grounding.pair_formulas import PairFormula
from csl.compiler.grounding.values import Key, Misuse, Value, unexpected
from csl.dsl.structure import CHANGEOVER_LINES
from csl.dsl.syntax import Declaration, Line, locals_in
from csl.model.diagnostics import ModelError
from csl.model.expressions import Expr
from csl.model.flat import NO_FAMILY, Changeovers, PairTable, Resource, Sharing, Task
from csl.model.matrices import fits_packed, packed
from csl.model.numbers import Number, simplest

_SHARINGS = {"batches": Sharing.BATCHES, "one family": Sharing.ONE_FAMILY}
_TABLES = ("setup", "setup_cost")
FEWEST_FAMILIES_FOR_NUMPY = 600  # a smaller table takes less time than importing it
_Pair = tuple[int, int]


def list_users(tasks: list[Task]) -> None:
    users: defaultdict[Resource, list[Task]] = defaultdict(list)
    for task in tasks:
        takes_no_time = task.spans is None and all(x.most == 0 for x in task.durations())
        if takes_no_time and not task.is_uncertain():
            continue
        for use in task.possible_uses():
            for resource in use.resources if use.amount != 0 else ():
                users[resource].append(task)
    for resource, own in users.items():
        resource.users = list(dict.fromkeys(own))


class ChangeoverLines:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.context = evaluator, evaluator.context
        self._lines: dict[Resource, dict[str, Line]] = {}
        self._tables: dict[tuple[object, ...], tuple[PairTable, Number]] = {}
        self._families: dict[Hashable, tuple[Counter[int], Hashable]] = {}  # by the users

    def fill(self, declared: Declaration, resources: dict[Key, Value]) -> None:
        """The tables come second, since the other lines decide which pairs can occur."""
        for compile_line in (self._setting, self._table):
            for resource, actions in Blocks(self.evaluator, compile_line).each(declared, resources):
                for action in actions:
                    action(resource)

    def check(self, resources: Iterable[Resource]) -> None:
        """Call this once the amounts are whole."""
        for resource in resources:
            if resource.changeovers:
                self._check(resource, resource.changeovers, self._lines[resource])

    def _rules_of(self, resource: Resource, line: Line) -> Changeovers:
        self._lines.setdefault(resource, {})[line.keyword] = line
        resource.changeovers = resource.changeovers or Changeovers()
        return resource.changeovers

    def _setting(self, line: Line) -> Action[Resource] | None:
        keyword, converted = line.keyword, self.evaluator.converted
        if keyword not in CHANGEOVER_LINES or keyword in _TABLES:
            return None
        written, subject = line.operands[:-1], line.operands[-1] if line.operands else None
        is_family = keyword in ("initial", "final")
        amount = converted(written[0], self._as_helping_amount) if written else lambda: 1
        value = subject and converted(
            subject, self.context.families.code if is_family else _as_helper
        )

        def run(resource: Resource) -> None:
            rules = self._rules_of(resource, line)
            rules.is_work |= keyword.startswith("setup")
            rules.is_attached |= keyword == "setup attached"
            if keyword in _SHARINGS:
                if rules.sharing not in (Sharing.NONE, _SHARINGS[keyword]):
                    message = f"resource {resource.name} has both 'batches' and 'one family'"
                    raise ModelError(message, line.span, "keep one; a batch has one family too")
                rules.sharing = _SHARINGS[keyword]
            elif value and is_family:
                setattr(rules, keyword, value())
            elif value and (needed := amount()):
                if (helper := value()) is resource:
                    message = f"a changeover holds {resource.name} anyway"
                    raise ModelError(message, line.span, "name another resource, such as a fitter")
                rules.helpers[helper] = rules.helpers.get(helper, 0) + needed

        return run

    def _as_helping_amount(self, value: Value) -> Number:
        if isinstance(amount := self.context.amounts.unsigned(value), Expr):
            raise unexpected(value, "a constant number")
        return amount

    def _table(self, line: Line) -> Action[Resource] | None:
        if line.keyword not in _TABLES:
            return None
        is_cost, [body] = line.keyword == "setup_cost", line.operands
        entry = self.evaluator.converted(body, _as_price if is_cost else _as_constant_amount)
        # Many machines with one long table are common, so that is worked out once.
        is_shared = all(
            local in line.parameters or body.span.start <= local.span.start < body.span.end
            for local in locals_in(body)
        )

        def run(resource: Resource) -> None:
            rules = self._rules_of(resource, line)
            counts, repeats = self._families_on(resource, rules)
            key = (line, is_shared or object(), repeats, rules.sharing, rules.initial, rules.final)
            if key not in self._tables:
                self._tables[key] = self._tabulate(line, entry, counts, rules)
            if is_cost:
                rules.costs, rules.cost_unit = self._tables[key]
            else:
                rules.times, _ = self._tables[key]

        return run

    def _families_on(self, resource: Resource, rules: Changeovers) -> tuple[Counter[int], Hashable]:
        """How often each may come, and all that a table depends on in that."""
        if (key := (tuple(resource.users), rules.sharing)) not in self._families:
            counts = _family_counts(resource, rules)
            self._families[key] = counts, frozenset((x, n > 1) for x, n in counts.items())
        return self._families[key]

    def _tabulate(
        self, line: Line, entry: Thunk, counts: Counter[int], rules: Changeovers
    ) -> tuple[PairTable, Number]:
        """Takes a row at a time. One that is not plain goes pair by pair, which finds its error."""
        families, values = sorted(counts), self.context.families.values
        ends = [x for x in (rules.initial, rules.final) if x is not None]
        positions = {x: n for n, x in enumerate(dict.fromkeys(families + ends))}
        before, after = (self.context.cells[local] for local in line.parameters)
        columns = [values[family] for family in families]
        formula = PairFormula(self.evaluator, line.operands[0], line.parameters, columns)
        table = _GrowingTable(positions, line.keyword == "setup_cost")
        if len(families) >= FEWEST_FAMILIES_FOR_NUMPY:
            from csl.compiler.grounding.pair_grids import pair_grid

            repeats = [_may_repeat(family, counts, rules) for family in families]
            grid = pair_grid(self.evaluator, line.operands[0], line.parameters, columns, repeats)
            if grid:
                table.take_grid(*grid)
        for first in counts:
            self.context.deadline.check()
            pairs = list(_end_pairs(first, rules))
            if not table.has_row(first):
                skipped = None if _may_repeat(first, counts, rules) else positions[first]
                row = formula.row(values[first], skipped)
                if not (row and row.is_whole() and table.take_row(first, row.values, skipped)):
                    pairs[:0] = _inner_pairs(first, counts, rules)
            for pair in pairs:
                before.value, after.value = values[pair[0]], values[pair[1]]
                table.cells[pair] = entry()
        return table.finished()

    def _check(self, resource: Resource, rules: Changeovers, lines: dict[str, Line]) -> None:
        has_table = not lines.keys().isdisjoint(_TABLES)
        if has_table and not (rules.sharing or resource.is_unary()):
            message = f"resource {resource.name} has setups, so its capacity must be 1"
            message += ", and tasks must take it whole" * (resource.unit != 1)
            fix = "model each unit as a resource of its own, or add 'batches' or 'one family'"
            raise ModelError(message, resource.span, fix)
        if rules.is_work and "setup" not in lines:
            line = lines.get("setup uses") or lines["setup attached"]
            message = f"resource {resource.name} does not say how long a changeover takes"
            raise ModelError(message, line.span, "add a line such as 'setup(f, g) = 15'")
        if not has_table and (idle := lines.get("initial") or lines.get("final")):
            message = f"resource {resource.name} has no changeovers, so this has no effect"
            self.context.diagnostics.warn(message, idle.span, "add 'setup(f, g) = ...'")
        if not (has_table or rules.sharing):
            resource.changeovers = None
        elif rules.is_work:
            self._check_shifts(resource, rules, lines["setup"])

    def _check_shifts(self, resource: Resource, rules: Changeovers, line: Line) -> None:
        """A changeover that fits nowhere is an error if it cannot be avoided."""
        needs = {resource: 1, **rules.helpers}
        longest = longest_opening(needs)
        if not resource.users or rules.times.most <= longest:
            return
        possible = _family_counts(resource, rules)
        entries = {x: rules.times(*x) for x in _pairs(possible, rules) if x[1] in possible}
        entered = {
            g for (f, g), x in entries.items() if x <= longest and (f != g or f == rules.initial)
        }
        if rules.sharing == Sharing.ONE_FAMILY and rules.initial is not None:
            entered.add(rules.initial)
        sure = {x.families[0] for x in resource.users if _surely_holds(x, resource)}
        stuck = sure - entered
        is_certain = len(stuck) > (rules.initial is None)
        misfits = [(f, g) for (f, g), x in entries.items() if x > longest]
        for pair in [x for x in misfits if x[1] in stuck or not is_certain][:1]:
            old, new = (self.context.model.families[family] for family in pair)
            names = " and ".join(x.name for x in needs)
            message = (
                f"the changeover from {old} to {new} takes {entries[pair]} and runs unbroken, "
                f"but {names} can give it at most {longest} at a stretch"
            )
            fix = "lengthen a shift or raise a capacity, or shorten the changeover"
            if is_certain:
                raise ModelError(message, line.span, fix)
            self.context.diagnostics.warn(message, line.span, fix)


class _GrowingTable:
    """A table under construction, from whole rows and single `cells`, which may be fractions."""

    def __init__(self, positions: dict[int, int], may_be_negative: bool) -> None:
        self.cells: dict[_Pair, Number] = {}
        self._positions, self._may_be_negative = positions, may_be_negative
        self._rows: dict[int, MutableSequence[int]] = {}
        self._least = self._most = 0

    def has_row(self, family: int) -> bool:
        return self._positions[family] in self._rows

    def take_grid(self, rows: Sequence[MutableSequence[int]], least: int, most: int) -> None:
        """Takes the first rows, which lack the ends' columns, unless a value is not allowed."""
        if least >= 0 or self._may_be_negative:
            for row in rows:
                row.extend([0] * (len(self._positions) - len(rows)))
            self._rows, self._least, self._most = dict(enumerate(rows)), least, most

    def take_row(self, family: int, values: list[int], skipped: int | None) -> bool:
        """False if a value is not allowed. `values` lack the column `skipped` and the ends'."""
        row = values + [0] * (len(self._positions) - len(values) - (skipped is not None))
        if skipped is not None:
            row.insert(skipped, 0)
        if (least := min(row)) < 0 and not self._may_be_negative:
            return False
        self._least, self._most = min(self._least, least), max(self._most, max(row))
        self._rows[self._positions[family]] = packed(row)
        return True

    def finished(self) -> tuple[PairTable, Number]:
        """The table in whole numbers, and the unit in which they count."""
        positions, scale = self._positions, lcm(*{x.denominator for x in self.cells.values()})
        cells = {pair: int(x * scale) for pair, x in self.cells.items()}
        least = min(self._least * scale, *cells.values(), 0)
        most = max(self._most * scale, *cells.values(), 0)
        rows = [self._rows.get(n) or packed([0] * len(positions)) for n in positions.values()]
        if scale > 1 or not fits_packed(least, most):
            rows = [[x * scale for x in row] for row in rows]
        for (before, after), x in cells.items():
            rows[positions[before]][positions[after]] = x
        return PairTable(positions, rows, least, most), simplest(Fraction(1, scale))


def _family_counts(resource: Resource, rules: Changeovers) -> Counter[int]:
    """How often each family may come to the resource."""
    visits: list[int] = []
    for task in resource.users:
        if task.families[0] == NO_FAMILY and not rules.sharing:
            message = f"task {task.name} needs a family: resource {resource.name} has setups"
            raise ModelError(message, task.span, "add a line such as 'family j.colour'")
        visits += [*task.families] * 2 if task.preemptive else task.families
    return Counter(visits)


def _pairs(counts: Counter[int], rules: Changeovers) -> Iterator[_Pair]:
    """Those that can occur. The others need not be in the user's data."""
    for first in counts:
        yield from _inner_pairs(first, counts, rules)
        yield from _end_pairs(first, rules)


def _may_repeat(family: int, counts: Counter[int], rules: Changeovers) -> bool:
    return rules.sharing != Sharing.ONE_FAMILY and counts[family] > 1


def _inner_pairs(first: int, counts: Counter[int], rules: Changeovers) -> Iterator[_Pair]:
    return ((first, x) for x in counts if x != first or _may_repeat(first, counts, rules))


def _end_pairs(family: int, rules: Changeovers) -> Iterator[_Pair]:
    may_repeat = rules.sharing != Sharing.ONE_FAMILY
    if rules.initial is not None and (may_repeat or family != rules.initial):
        yield rules.initial, family
    if rules.final is not None and (may_repeat or family != rules.final):
        yield family, rules.final


def _surely_holds(task: Task, resource: Resource) -> bool:
    is_settled = task.surely_takes_time() and not task.optional and len(task.families) == 1
    return is_settled and any(
        use.resources == (resource,) and type(use.amount) is int and use.number is None
        for use in task.uses
    )


def _as_constant_amount(value: Value) -> int:
    return value if type(value) is int and value >= 0 else as_integer(as_amount(value))


def _as_price(value: Value) -> Number:
    if isinstance(number := as_number(value), Expr):
        raise unexpected(value, "a constant number")
    return number + 0


def _as_helper(value: Value) -> Resource:
    if type(value) is not Resource:
        raise Misuse("a changeover uses one given resource", "make a pool with a larger capacity")
    return value
