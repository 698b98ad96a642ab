"""Runs the engine in a fork, so that a crash in it leaves the best solution with the command.

Unlike a new process, a fork needs nothing imported or sent, and costs a few milliseconds.
"""

from __future__ import annotations

import os
import pickle
import select
import signal
import time
import warnings
from contextlib import suppress
from threading import Event, Thread
from typing import Any, NoReturn

from csl.backends.interface import RUNNING, Run, Values
from csl.backends.native.backend import NativeRun
from csl.model.diagnostics import Crash, OutOfMemory

_POLL_SECONDS, _REPORT_SECONDS = 0.005, 0.1
_STOPPING_SECONDS = 2  # for the searches to hand in what they have
_PATIENCE = 10  # it searches for so many times as long as it takes to send a solution
_FIELDS = ("best", "bound", "is_proved", "is_over", "finder", "statistics")


class ForkedRun(Run):
    def __init__(self, run: NativeRun) -> None:
        """`run` has not been started."""
        super().__init__()
        self.statistics, self.inherited_bytes = dict(run.statistics), _anonymous_bytes()
        self._values: Values = ()
        self._listed: list[Values] = []
        self._was_starved = self._has_ended = False
        (self._up, report), (listen, self._down) = os.pipe(), os.pipe()
        with warnings.catch_warnings():  # of other threads, which here only watch limits
            warnings.simplefilter("ignore", DeprecationWarning)
            self.pid = os.fork()
        for end in (self._up, self._down) if self.pid == 0 else (report, listen):
            os.close(end)
        if self.pid == 0:
            _serve(run, listen, report)
        RUNNING.add(self)

    def poll(self, seconds: float) -> None:
        if self._has_ended or not select.select([self._up], [], [], max(0.0, seconds))[0]:
            return
        if (news := _receive(self._up)) is None:
            self._end()
            code = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
            if self._was_starved:
                raise OutOfMemory("the native backend ran out of memory")
            how = f"was ended by a signal ({signal.strsignal(-code)})" if code < 0 else "crashed"
            raise Crash(f"the native backend {how}")
        self._values = news.pop("values", self._values)
        self._listed += news.pop("listed")
        fault = news.pop("fault")
        vars(self).update(news)
        if self.is_over:
            self._end()
            Thread(target=os.waitpid, args=(self.pid, 0), daemon=True).start()
        if fault:
            raise fault

    def values(self) -> Values:
        return self._values

    def take_listed(self) -> list[Values]:
        listed, self._listed = self._listed, []
        return listed

    def share(self, values: Values | None, bound: int | None) -> None:
        self._tell((values, bound))

    def use_workers(self, workers: int) -> None:
        self._tell(workers)

    def stop(self) -> None:
        give_up = time.monotonic() + _STOPPING_SECONDS
        self._tell("stop")
        with suppress(OSError, Crash):
            while not self._has_ended and time.monotonic() < give_up:
                self.poll(give_up - time.monotonic())
        self._end()

    def starve(self) -> None:
        self._was_starved = True
        RUNNING.discard(self)
        with suppress(OSError):
            os.kill(self.pid, signal.SIGKILL)

    def _tell(self, message: object) -> None:
        with suppress(OSError):
            if not self._has_ended:
                _send(self._down, message)

    def _end(self) -> None:
        """The fork ends itself once its pipe is closed."""
        if not self._has_ended:
            self._has_ended = self.is_over = True
            RUNNING.discard(self)
            os.close(self._up)
            os.close(self._down)


def _serve(run: NativeRun, listen: int, report: int) -> NoReturn:
    code = 1
    try:
        for number in (signal.SIGINT, signal.SIGTERM):  # the command decides what they mean
            signal.signal(number, signal.SIG_IGN)
        for stream in (0, 1):  # so that no reader of the command's output waits for this
            os.dup2(os.open(os.devnull, os.O_RDWR), stream)
        must_stop = Event()
        Thread(target=_listen, args=(run.start(), listen, must_stop), daemon=True).start()
        _report(run, report, must_stop)
        code = 0
    finally:
        os._exit(code)


def _listen(run: NativeRun, pipe: int, must_stop: Event) -> NoReturn:
    while (message := _receive(pipe)) is not None:
        if message == "stop":
            must_stop.set()
        elif isinstance(message, int):
            run.use_workers(message)
        else:
            run.share(*message)
    os._exit(0)


def _report(run: NativeRun, pipe: int, must_stop: Event) -> None:
    best, sent_at, rest = None, time.monotonic(), 0.0
    while True:
        fault = None
        try:
            run.poll(_POLL_SECONDS)
        except Crash as crash:
            fault = crash
        if fault or run.is_over or must_stop.is_set():
            with suppress(Crash):
                run.stop()
        listed, now = run.take_listed(), time.monotonic()
        is_due = now > sent_at + (rest if run.best != best else max(rest, _REPORT_SECONDS))
        if not (run.is_over or listed or is_due):
            continue
        news: dict[str, Any] = {name: getattr(run, name) for name in _FIELDS}
        if run.best != best:
            best, news["values"] = run.best, run.values()
        content = pickle.dumps(news | {"listed": listed, "fault": fault}, pickle.HIGHEST_PROTOCOL)
        rest = _PATIENCE * (time.monotonic() - now) if "values" in news else 0
        _write(pipe, content)
        sent_at = time.monotonic()
        if run.is_over:
            return


def _anonymous_bytes() -> int:
    with suppress(OSError), open("/proc/self/statm") as sizes:
        _, resident, shared, *_ = map(int, sizes.read().split())
        return (resident - shared) * os.sysconf("SC_PAGE_SIZE")
    return 0


def _send(pipe: int, message: object) -> None:
    _write(pipe, pickle.dumps(message, pickle.HIGHEST_PROTOCOL))


def _write(pipe: int, content: bytes) -> None:
    left = memoryview(len(content).to_bytes(8) + content)
    while left:
        left = left[os.write(pipe, left) :]


def _receive(pipe: int) -> Any:
    """None once the other end has gone."""
    content = (size := _read(pipe, 8)) and _read(pipe, int.from_bytes(size))
    return pickle.loads(content) if content else None


def _read(pipe: int, size: int) -> bytearray | None:
    content = bytearray()
    while len(content) < size:
        if not (chunk := os.read(pipe, size - len(content))):
            return None
        content += chunk
    return content
