"""Runs a long call into the engine under a deadline."""

from __future__ import annotations

from collections.abc import Callable
from threading import Thread
from typing import TypeVar

from csl.model.limits import Deadline

T = TypeVar("T")

_POLL_SECONDS = 0.02


def watched(call: Callable[[], T], stop: Callable[[], None], deadline: Deadline) -> T:
    """The call gets a thread of its own, since only the main thread can hear Ctrl-C."""
    results: list[T] = []
    faults: list[Exception] = []

    def work() -> None:
        try:
            results.append(call())
        except Exception as fault:
            faults.append(fault)

    thread = Thread(target=work, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(_POLL_SECONDS)
        if deadline.remaining <= 0:
            stop()
    if faults:
        raise faults[0]
    return results[0]
