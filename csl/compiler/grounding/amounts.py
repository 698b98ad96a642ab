"""Makes decimal amounts whole, by counting each resource and stock in a unit of its own."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from math import floor, lcm

from csl.compiler import algebra
from csl.compiler.grounding.conversions import as_number
from csl.compiler.grounding.values import Misuse, NotWhole, Value
from csl.model.diagnostics import ModelError
from csl.model.expressions import Expr, Term
from csl.model.flat import FlatModel, Resource, Stock
from csl.model.numbers import number_text, simplest
from csl.model.working_time import Quota

_FINEST = 10**9


class Amounts:
    """Converts the values of lines that state an amount, and notes whether any is not whole."""

    def __init__(self) -> None:
        self.are_whole = True
        self.must_be_whole = False  # as in a timed plan

    def signed(self, value: Value) -> Term:
        if type(value) is int:
            return value
        number = as_number(value)
        if algebra.is_integral(number):
            return number if isinstance(number, Expr) else int(number)
        if self.must_be_whole:
            raise NotWhole(number)
        self.are_whole = False
        return number

    def unsigned(self, value: Value) -> Term:
        number = value if type(value) is int else self.signed(value)
        if not isinstance(number, Expr) and number < 0:
            raise Misuse(f"this is {number_text(number)}, but it must not be negative")
        return number


def count_in_units(model: FlatModel) -> None:
    """Resources that a line chooses among get one unit, since they share its amount."""
    scales: defaultdict[Resource | Stock, int] = defaultdict(lambda: 1)
    for owner, amount in _amounts_in(model):
        scales[owner] = lcm(scales[owner], algebra.denominator(amount))
        if scales[owner] > _FINEST:
            message = f"the amounts of {owner.name} have too many decimals between them"
            raise ModelError(message, owner.span, "round them, as in round(100 * x) / 100")
    lists = {x.resources for task in model.tasks for x in task.possible_uses() if x.resources[1:]}
    while uneven := [own for own in lists if len({scales[x] for x in own}) > 1]:
        for own in uneven:
            scales |= dict.fromkeys(own, lcm(*map(scales.__getitem__, own)))
    for owner, scale in scales.items():
        owner.unit = simplest(Fraction(1, scale))
    for holder in (x for task in model.tasks for x in task.with_modes()):
        holder.uses = tuple(
            x._replace(amount=_scaled(x.amount, x.resources[0])) if x.resources else x
            for x in holder.uses
        )
        holder.changes = tuple(
            x._replace(amount=_scaled(x.amount, x.stock)) for x in holder.changes
        )
    for resource in model.resources:
        _scale_resource(resource)
    for stock in model.stocks:
        stock.initial, stock.lowest = _scaled(stock.initial, stock), _scaled(stock.lowest, stock)
        stock.highest = None if stock.highest is None else _scaled(stock.highest, stock)
        stock.receipts = tuple(x._replace(amount=_scaled(x.amount, stock)) for x in stock.receipts)


def _amounts_in(model: FlatModel) -> Iterator[tuple[Resource | Stock, Term]]:
    for task in model.tasks:
        yield from ((x, use.amount) for use in task.possible_uses() for x in use.resources)
        yield from ((change.stock, change.amount) for change in task.possible_changes())
    for resource in model.resources:
        yield from ((resource, line.capacity) for line in resource.lines)
        yield from resource.changeovers.helpers.items() if resource.changeovers else ()
    for stock in model.stocks:
        levels = (stock.initial, stock.lowest, stock.highest or 0)
        yield from ((stock, x) for x in (*levels, *(x.amount for x in stock.receipts)))


def _scale_resource(resource: Resource) -> None:
    scaled = {x.capacity: _scaled(x.capacity, resource) for x in resource.lines}
    resource.lines = [x._replace(capacity=scaled[x.capacity]) for x in resource.lines]
    resource.periods = [x._replace(capacity=scaled[x.capacity]) for x in resource.periods]
    resource.quotas = tuple(x._replace(most=_scaled(x.most, resource)) for x in resource.quotas)
    if rules := resource.changeovers:
        rules.helpers = {x: int(amount * x.one) for x, amount in rules.helpers.items()}


def _scaled(amount: Term, owner: Resource | Stock) -> Term:
    return amount if owner.unit == 1 else algebra.times(owner.unit.denominator, amount)


def whole_quotas(quotas: tuple[Quota, ...]) -> tuple[Quota, ...]:
    """What they limit is whole, so rounding their limits down changes nothing."""

    def rounded(most: Term) -> Term:
        if not isinstance(most, Expr):
            return floor(most)
        return most if algebra.is_integral(most) else algebra.floor_divide(most, 1, False)

    return tuple(quota._replace(most=rounded(quota.most)) for quota in quotas)
