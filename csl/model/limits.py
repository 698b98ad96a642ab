"""The time limit, and the sizes past which input is refused."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")

MAX_NESTING = 200
MAX_INCLUDE_DEPTH = 100
MAX_DIGITS = 100
MAX_FILE_BYTES = 100_000_000  # of a workbook once unpacked, too
MAX_TOKENS = 1_000_000  # in one model file
MAX_COLLECTION = 3_000_000  # members of a range, list, index or loop
MAX_MODEL_SIZE = 5_000_000  # cells of declarations, and rules
MAX_TURNS = 1_000_000_000  # of one loop, before its `where` drops any
MAX_CALLS = 100_000  # to which one call of a `def` expands
MAX_MAGNITUDE = 10 ** (2 * MAX_DIGITS)  # of any value that an expression can take
DEFAULT_RUNS, MOST_RUNS = 10_000, 10_000_000  # of a sample of durations


class OutOfTime(Exception):
    """The time limit passed before the search could start."""


class Deadline:
    def __init__(self, seconds: float | None = None, began: float | None = None) -> None:
        self.began = time.monotonic() if began is None else began
        self.ends = math.inf if seconds is None else self.began + seconds
        self.reason: str | None = None  # why it was ended early
        self._parts: list[Deadline] = []

    def part(self, seconds: float = math.inf) -> Deadline:
        """A limit that starts now, ends no later than this one, and is ended early with it."""
        self._parts.append(part := Deadline(min(seconds, self.remaining)))
        if self.reason:
            part.end(self.reason)
        return part

    def end(self, reason: str) -> None:
        """Ends the time now. It is safe to call from a signal handler, or from any thread."""
        if self.reason is None or reason == "interrupted":
            self.reason = reason
        self.ends = -math.inf
        for part in self._parts:
            part.end(reason)

    def interrupt(self) -> None:
        self.end("interrupted")

    @property
    def was_interrupted(self) -> bool:
        return self.reason == "interrupted"

    @property
    def lacks_memory(self) -> bool:
        return self.reason == "memory"

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began

    @property
    def remaining(self) -> float:
        return self.ends - time.monotonic()

    def check(self) -> None:
        if time.monotonic() > self.ends:
            raise OutOfTime

    def pacing(self, items: Sequence[T]) -> Iterator[T]:
        """Yields the items, and checks the time between batches."""
        for first in range(0, len(items), 16):
            self.check()
            yield from items[first : first + 16]


def peak_megabytes() -> int:
    """The most memory that this process has held, or 0 where the system does not tell."""
    if sys.platform == "win32":
        return 0
    if sys.platform == "linux":  # getrusage would count the parent's memory before exec
        with open("/proc/self/status") as status:
            return next((int(x.split()[1]) >> 10 for x in status if x.startswith("VmHWM")), 0)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 20
