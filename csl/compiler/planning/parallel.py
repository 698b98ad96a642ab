"""Exists-step plans (Rintanen, Heljanko and Niemelä 2006).

Operators share a step if one fixed order can run them: none reads what an earlier one writes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from csl.compiler.planning.unrolling import Chosen, Unrolling
from csl.model.program import FALSE, Lit


class Parallel(Unrolling):
    @cached_property
    def order(self) -> list[int]:
        """Depth first, each operator after those that read what it writes, as far as can be."""
        readers = defaultdict(list)
        for number, (reads, _) in enumerate(self.footprints):
            for variable in sorted(reads):
                readers[variable].append(number)
        order, seen = [], set()
        pending = [(number, False) for number in reversed(range(len(self.footprints)))]
        while pending:
            number, is_done = pending.pop()
            if is_done:
                order.append(number)
            elif number not in seen:
                seen.add(number)
                pending.append((number, True))
                for variable in sorted(self.footprints[number][1]):
                    pending += [(other, False) for other in readers.pop(variable, ())]
        return order

    def constrain_step(self, chosen: Chosen) -> None:
        builder = self.builder
        was_written: dict[int, Lit] = {}
        unchained: dict[int, list[Lit]] = defaultdict(list)
        for number in self.deadline.pacing([number for number in self.order if number in chosen]):
            reads, writes = self.footprints[number]
            for variable in reads:
                if writers := unchained.pop(variable, None):
                    earlier = was_written.get(variable, FALSE)
                    was_written[variable] = builder.any_of([earlier, *writers], False, True)
                builder.clause(-chosen[number], -was_written.get(variable, FALSE))
            for variable in writes:
                unchained[variable].append(chosen[number])

    def plan_in(self, values: Iterable[int], length: int) -> list[int]:
        known = list(values)
        return [
            n for step in self.steps[:length] for n in self.order if n in step and known[step[n]]
        ]
