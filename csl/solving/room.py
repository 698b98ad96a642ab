"""The interpreter's settings that compiling gains from. They hold for a whole process."""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock
from typing import TypeVar

from csl.model.diagnostics import TOO_DEEP, ModelError

T = TypeVar("T")

_RECURSION_LIMIT = 10_000
_LOCK = Lock()
_HOSTS_LIMITS: list[int] = []  # an entry for each that needs a higher one


@contextmanager
def room_to_compile() -> Iterator[None]:
    """For a process of our own. Compiling makes millions of objects and no garbage."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        with _deep_stack():
            yield
    finally:
        if was_collecting:
            gc.enable()


def as_guest(work: Callable[[], T]) -> T:
    """In a host's process, only a model that is too deep without it gets a higher limit."""
    try:
        return work()
    except RecursionError:
        pass
    except ModelError as error:
        if all(diagnostic.message != TOO_DEEP for diagnostic in error.diagnostics):
            raise
    with _deep_stack():
        return work()


@contextmanager
def _deep_stack() -> Iterator[None]:
    """`let`s can nest deeply."""
    with _LOCK:
        _HOSTS_LIMITS.append(sys.getrecursionlimit())
        sys.setrecursionlimit(max(_HOSTS_LIMITS[0], _RECURSION_LIMIT))
    try:
        yield
    finally:
        with _LOCK:
            limit = _HOSTS_LIMITS.pop()
            if not _HOSTS_LIMITS:
                sys.setrecursionlimit(limit)
