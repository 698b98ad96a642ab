"""Turns Ctrl-C into the end of the time limit, so that the best solution so far is kept."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from csl.model.limits import Deadline


@contextmanager
def interruptible(
    deadline: Deadline, signals: tuple[int, ...] = (signal.SIGINT,)
) -> Iterator[None]:
    """A second signal raises KeyboardInterrupt."""

    def handle(number: int, frame: object) -> None:
        if deadline.was_interrupted:
            raise KeyboardInterrupt
        deadline.interrupt()

    is_main = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, handle) for number in signals if is_main}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
