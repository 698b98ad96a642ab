"""A plan that a program keeps open, edits and solves on."""

from __future__ import annotations

from collections.abc import Callable, Collection
from datetime import datetime
from decimal import Decimal
from threading import Event
from typing import Literal

from csl.api.calls import Call, with_known_keywords
from csl.api.results import Result
from csl.model import solution as vocabulary
from csl.solving.room import as_guest
from csl.solving.saved.editing import Editor

Time = int | str | datetime


class LivePlan:
    """From `Model.open`. One thread at a time may use it.

    An edit pushes what is in its way later, and returns the verified `result`, with its `changes`.
    If pushing is not enough, that has no solution and its `warnings` say why, until `solve` has
    found one.
    """

    def __init__(
        self, editor: Editor, opening: Call, make_call: Callable[[dict[str, object]], Call]
    ) -> None:
        self._editor, self._opening, self._make_call = editor, opening, make_call
        self.result = self._edit(editor.mend)

    @property
    def pins(self) -> list[str]:
        return list(self._editor.pins)

    def move(
        self, task: str, start: Time, *, mode: int | str | None = None, uses: Collection[str] = ()
    ) -> Result:
        """Puts a task at a start, and perhaps in another mode or on other resources.

        If no pushing makes room for it, a ModelError names the rule, and nothing changes.
        """
        names = [uses] if isinstance(uses, str) else uses
        return self._edit(lambda: self._editor.move(task, start, mode, names))

    def pin(self, name: str, value: object = None) -> Result:
        """Keeps a task or a variable as it is, or with this start or value, in all that follows."""
        return self._edit(lambda: self._editor.pin(name, value))

    def unpin(self, name: str) -> None:
        self._editor.unpin(name)
        self.result.pins = self.pins

    def set_capacity(
        self, resource: str, capacity: int | float | Decimal, start: Time, end: Time | None = None
    ) -> Result:
        """As a last line `capacity ... from start to end` would. The default end is the horizon."""
        return self._edit(lambda: self._editor.set_capacity(resource, capacity, start, end))

    def set_window(self, task: str, start: Time | None = None, end: Time | None = None) -> Result:
        """Takes the place of the task's `window` lines. With neither time, it gets those back."""
        return self._edit(lambda: self._editor.set_window(task, start, end))

    @with_known_keywords
    def solve(
        self,
        *,
        change_price: int | float | Decimal | str | None = 0,
        distance: Literal["shift", "moved"] = "shift",
        backend: Literal["auto", "native", "cpsat", "sat", "smt", "highs"] = "auto",
        workers: int | None = None,
        seed: int = 0,
        time_limit: float | None = None,
        gap: float | None = None,
        stall: float | None = None,
        cancel: Event | None = None,
        on_solution: Callable[[Result], object] | None = None,
    ) -> Result:
        """Searches on from the plan, and keeps its pins. It is as `Model.reschedule` from here.

        By default a change costs nothing. With a `change_price` of None, it finds the nearest.
        """
        editor = self._editor
        keywords = locals() | {"pin": editor.pins, "now": editor.solution.now}
        call = self._make_call(keywords)
        call.model = editor.written
        result = call.reschedule(editor.solution, lambda: editor.written)
        if result.solved:
            as_guest(lambda: editor.adopt(result))
            self.result = result
        return result

    def _edit(self, edit: Callable[[], vocabulary.Result]) -> Result:
        self.result = self._opening.presented(as_guest(edit))
        return self.result
