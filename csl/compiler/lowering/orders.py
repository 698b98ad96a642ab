"""Rewrites the constraints on the order of intervals, with a Boolean for each pair."""

from __future__ import annotations

from itertools import combinations, permutations
from typing import NamedTuple

from csl.compiler.lowering import arithmetic
from csl.compiler.lowering.builder import Builder
from csl.model import program as p
from csl.model.flat import Sharing
from csl.model.program import FALSE, TRUE, Lit, View

_NOBODY = -1


class _Arc(NamedTuple):
    """`head` comes just after `tail`, and in the same group if it `joins`."""

    tail: int
    head: int
    taken: Lit
    joins: bool = False


def sequencing(builder: Builder, c: p.Sequencing) -> None:
    builder.add(p.Disjunctive(c.intervals, c.span))
    arcs = _outer_arcs(builder, len(c.intervals))
    for (i, a), (j, b) in permutations(enumerate(c.intervals), 2):
        gap = c.setups[c.families[i]][c.families[j]]
        if builder.least(a.end) + gap <= builder.most(b.start):
            arcs.append(_Arc(i, j, builder.boolean()))
            builder.ordered(a.end, b.start, gap, arcs[-1].taken)
    _one_path(builder, c, arcs)


def succession(builder: Builder, c: p.Succession) -> None:
    _Succession(builder, c).post()


def same_order(builder: Builder, c: p.SameOrder) -> None:
    for (a, b), (x, y) in combinations(zip(c.firsts, c.seconds, strict=True), 2):
        when = builder.all_of((a.present, b.present, x.present, y.present))
        if c.are_apart and when == TRUE:
            _one_turn(builder, [(a, x), (b, y)])
            continue
        for sign in (1, -1):
            pairs = [[(u.start, sign), (v.start, -sign)] for u, v in ((a, x), (b, y))]
            first, second = map(builder.is_nonpositive, pairs)
            builder.clause(-when, -first, second)
            builder.clause(-when, first, -second)


def _one_turn(builder: Builder, pairs: list[tuple[p.Interval, p.Interval]]) -> None:
    """A chain of such rules shares one Boolean for each two jobs."""
    known = [builder.turns[pair] for pair in pairs if pair in builder.turns]
    is_first = known[0] if known else builder.boolean()
    for a, b in pairs:
        if (a, b) not in builder.turns:
            builder.turns[a, b] = is_first
            builder.ordered(a.end, b.start, 0, is_first)
            builder.ordered(b.end, a.start, 0, -is_first)
    if len(known) == 2:
        builder.equate(p.view_of(known[0]), p.view_of(known[1]))


def _outer_arcs(builder: Builder, size: int) -> list[_Arc]:
    ends = [pair for node in range(size) for pair in ((_NOBODY, node), (node, _NOBODY))]
    return [_Arc(tail, head, builder.boolean()) for tail, head in ends]


def _one_path(builder: Builder, c: p.Sequencing | p.Succession, arcs: list[_Arc]) -> None:
    """Node 0 stands before and after all intervals."""
    links = [(0, 0, builder.all_of(-interval.present for interval in c.intervals))]
    links += [(node, node, -interval.present) for node, interval in enumerate(c.intervals, 1)]
    links += [(tail + 1, head + 1, taken) for tail, head, taken, _ in arcs]
    builder.add(p.Tour(len(c.intervals) + 1, [x for x in links if x[2] != FALSE], c.span, True))


class _Succession:
    """An interval's `reach` is the latest end so far in its group."""

    def __init__(self, builder: Builder, c: p.Succession) -> None:
        self.builder, self.c, size = builder, c, len(c.intervals)
        self.reaches = [interval.end for interval in c.intervals]
        if c.sharing == Sharing.ONE_FAMILY:
            latest = max(map(builder.most, self.reaches), default=0)
            self.reaches = [builder.integer(builder.least(end), latest) for end in self.reaches]
        self.arcs = _outer_arcs(builder, size)
        for tail, head in permutations(range(size), 2):
            self._link(tail, head)
        self.into: list[list[_Arc]] = [[] for _ in range(size + 1)]
        self.out_of: list[list[_Arc]] = [[] for _ in range(size + 1)]
        for arc in self.arcs:
            self.into[arc.head].append(arc)
            self.out_of[arc.tail].append(arc)

    def post(self) -> None:
        builder, c = self.builder, self.c
        if c.intervals:
            _one_path(builder, c, self.arcs)
        if not c.sharing and len(c.intervals) > 1:
            builder.add(p.Disjunctive(c.intervals, c.span))
        for arc in self.out_of[_NOBODY]:
            gap = self._entry(c.times, arc)
            builder.ordered((0, gap), c.intervals[arc.head].start, 0, arc.taken)
        for table, total in ((c.times, c.total_time), (c.costs, c.total_cost)):
            if total is not None:
                entries = [self._entry_into(table, head) for head in range(-1, len(c.intervals))]
                builder.linear([*((x, 1) for x in entries), (total, -1)], 0, 0)
        added = [self._added_time(node) for node in range(len(c.intervals))]
        if c.busy is not None:
            builder.linear([*((x, 1) for x in added if x), (c.busy, -1)], 0, 0)
        for node, (start, length) in enumerate(c.work):
            builder.equate(length, self._entry_into(c.times, node), c.intervals[node].present)
            for tail, _, taken, joins in self.into[node]:
                if tail != _NOBODY and not joins:
                    builder.ordered(self.reaches[tail], start, 0, taken)
        for relay in c.relays:
            self._relay(relay)

    def _link(self, tail: int, head: int) -> None:
        builder, c = self.builder, self.c
        a, b, is_alike = c.intervals[tail], c.intervals[head], c.families[tail] == c.families[head]
        if is_alike and c.sharing == Sharing.ONE_FAMILY:
            self.arcs.append(arc := _Arc(tail, head, builder.boolean(), True))
            builder.ordered(a.start, b.start, int(head < tail), arc.taken)
            return
        if is_alike and c.sharing == Sharing.BATCHES and tail < head and self._may_coincide(a, b):
            self.arcs.append(arc := _Arc(tail, head, builder.boolean(), True))
            builder.equate(a.start, b.start, arc.taken)
            builder.equate(a.end, b.end, arc.taken)
        gap = c.times[c.families[tail]][c.families[head]]
        if builder.least(a.end) + gap <= builder.most(b.start):
            self.arcs.append(arc := _Arc(tail, head, builder.boolean()))
            builder.ordered(self.reaches[tail], b.start, gap, arc.taken)

    def _may_coincide(self, a: p.Interval, b: p.Interval) -> bool:
        least, most = self.builder.least, self.builder.most
        return all(
            max(least(x), least(y)) <= min(most(x), most(y))
            for x, y in zip(a[:3], b[:3], strict=True)
        )

    def _entry(self, table: p.Matrix, arc: _Arc) -> int:
        row, column = (0 if x == _NOBODY else self.c.families[x] for x in arc[:2])
        return 0 if arc.joins else table[row][column]

    def _by_arc(self, options: list[tuple[Lit, View]], otherwise: int = 0) -> View:
        """The value beside whichever of some arcs is taken, of which at most one is."""
        builder, literals = self.builder, dict[View, list[Lit]]()
        for taken, value in options:
            literals.setdefault(value, []).append(taken)
        literals.pop((0, otherwise), None)
        merged = [(builder.any_of(own), value) for value, own in literals.items()]
        return builder.select([*merged, (-builder.any_of(x for x, _ in merged), (0, otherwise))])

    def _entry_into(self, table: p.Matrix, head: int) -> View:
        options = [(arc.taken, (0, self._entry(table, arc))) for arc in self.into[head]]
        entry = self._by_arc(options)
        if head != _NOBODY:  # implied, but it is all the bound that a sum of entries has at first
            least = min(value for _, (_, value) in options)
            self.builder.ordered((0, least), entry, 0, self.c.intervals[head].present)
        return entry

    def _added_time(self, node: int) -> View | None:
        """What the interval adds to the union of those before it. It also settles the reach."""
        builder, c, interval = self.builder, self.c, self.c.intervals[node]
        joined = [arc for arc in self.into[node] if arc.joins]
        if c.sharing != Sharing.ONE_FAMILY:
            if c.busy is None:
                return None
            leads = builder.all_of((interval.present, -builder.any_of(x.taken for x in joined)))
            return self._by_arc([(leads, interval.size)])
        carried = self._by_arc([(arc.taken, self.reaches[arc.tail]) for arc in joined])
        builder.add(p.Maximum(self.reaches[node], [carried, interval.end], c.span))
        if c.busy is None:
            return None
        covered = arithmetic.maximum(builder, [[(carried, 1)], [(interval.start, 1)]], True)
        length = builder.sum_of([(self.reaches[node], 1), (covered, -1)])
        added = self._by_arc([(interval.present, length)])
        builder.ordered((0, 0), added)
        return added

    def _relay(self, relay: p.Relay) -> None:
        for node, target in relay.targets:
            arcs = (self.out_of if relay.is_next else self.into)[node]
            others = [(arc.taken, arc.head if relay.is_next else arc.tail) for arc in arcs]
            options = [(taken, relay.sources[x]) for taken, x in others if x != _NOBODY]
            value = self._by_arc(options, relay.missing)
            self.builder.equate(target, value, self.c.intervals[node].present)
