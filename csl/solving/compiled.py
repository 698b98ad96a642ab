"""A flat model with its lowerings, each made once however many searches share it."""

from __future__ import annotations

from csl.compiler.lowering.lower import Lowered, lower
from csl.model.flat import FlatModel
from csl.model.limits import Deadline
from csl.solving.options import Options


class Compiled:
    def __init__(self, model: FlatModel, deadline: Deadline) -> None:
        self.model, self.deadline = model, deadline
        self._lowered: dict[bool, Lowered] = {}

    def prepare(self, options: Options) -> None:
        """Does the work that counts as compiling, and finds the errors that it would."""
        if not options.algorithm:
            self.lowered(options)

    def lowered(self, options: Options) -> Lowered:
        if options.enumerates not in self._lowered:
            self._lowered[options.enumerates] = lower(self.model, self.deadline, options.enumerates)
        return self._lowered[options.enumerates]
