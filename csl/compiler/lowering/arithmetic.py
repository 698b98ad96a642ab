"""Products, floor division and maxima of integer views."""

from __future__ import annotations

from csl.compiler.lowering.builder import Builder
from csl.model.diagnostics import ModelError
from csl.model.limits import MAX_DIGITS, MAX_MAGNITUDE
from csl.model.program import Maximum, Multiplication, View


def product(builder: Builder, left: View, right: View) -> View:
    ends = [(builder.least(view), builder.most(view)) for view in (left, right)]
    corners = [a * b for a in ends[0] for b in ends[1]]
    if max(map(abs, corners)) > MAX_MAGNITUDE:
        message = f"a product in this can have more than {2 * MAX_DIGITS} digits"
        raise ModelError(message, builder.span, "narrow the ranges of its variables")
    for (low, high), other in zip(ends, (right, left), strict=True):
        if low == high:
            return builder.sum_of([(other, low)])
    target = builder.integer(max(0, min(corners)) if left == right else min(corners), max(corners))
    builder.add(Multiplication(target, left, right, builder.span))
    return target


def floor_division(builder: Builder, dividend: View, divisor: View) -> tuple[View, View]:
    """Quotient and remainder, tied by linear constraints since solvers round differently."""
    is_zero = builder.equals(divisor, 0)
    divisor = builder.select([(is_zero, (0, 1)), (-is_zero, divisor)])
    low, high = builder.least(dividend), builder.most(dividend)
    least, most = builder.least(divisor), builder.most(divisor)
    extremes = [d for d in (least, -1, 1, most) if d and least <= d <= most]
    corners = [n // d for n in (low, high) for d in extremes]
    quotient = builder.integer(min(corners), max(corners))
    remainder = builder.integer(min(0, least + 1), max(0, most - 1))
    multiple = (quotient, least)
    if least != most:
        target = builder.integer(low - builder.most(remainder), high - builder.least(remainder))
        builder.add(Multiplication(target, quotient, divisor, builder.span))
        multiple = (target, 1)
        is_positive = builder.at_least(divisor, 1)
        builder.ordered((0, 0), remainder, 0, is_positive)
        builder.ordered(remainder, divisor, 1, is_positive)
        builder.ordered(remainder, (0, 0), 0, -is_positive)
        builder.ordered(divisor, remainder, 1, -is_positive)
    builder.linear([multiple, (remainder, 1), (dividend, -1)], 0, 0)
    return quotient, remainder


def maximum(builder: Builder, operands: list[list[tuple[View, int]]], exact: bool) -> View:
    """The greatest of the sums or, unless `exact`, any value above them all."""
    sums, lows, highs = [], [], []
    for operand in operands:
        terms, constant = builder.collect(operand)
        low, high = builder.program.range_of(terms)
        sums.append((terms, constant))
        lows.append(constant + low)
        highs.append(constant + high)
    least, most = max(lows), max(highs)
    floor = lows.index(least)
    kept = [n for n, high in enumerate(highs) if n == floor or high > least]
    if len(kept) == 1:
        return builder.sum_of(operands[floor])
    target = builder.integer(least, most)
    if exact:
        builder.add(Maximum(target, [builder.sum_of(operands[n]) for n in kept], builder.span))
        return target
    for n in kept:
        if highs[n] > least:
            terms, constant = sums[n]
            builder.bound_terms((*terms, (target[0], -1)), constant, None, 0)
    return target
