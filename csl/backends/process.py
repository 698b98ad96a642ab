"""Runs a backend in a child process, which can be ended however the solver behaves."""

from __future__ import annotations

import contextlib
import pickle
import signal
import subprocess
import sys
import tempfile
from queue import Empty, Queue, SimpleQueue
from threading import Thread
from typing import IO, Any

from csl.backends.interface import Job, Run, Values
from csl.model.diagnostics import Crash, Refusal
from csl.model.limits import Deadline
from csl.model.program import value_of

_MOST_WAITING = 256
_LAUNCH = "import sys; sys.path[:] = sys.argv[1:]; from csl.backends.child import main; main()"


class ProcessRun(Run):
    def __init__(self, backend: str, job: Job, deadline: Deadline) -> None:
        super().__init__()
        self._backend = backend
        self._objective = job.program.objective or (0, 0)
        self._values: Values = ()
        self._listed: list[Values] = []
        self._inbox: Queue[tuple[str, Any]] = Queue(_MOST_WAITING)
        self._outbox: SimpleQueue[object] = SimpleQueue()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        # In a session of its own it never sees Ctrl-C, which some solvers mishandle.
        self._child = subprocess.Popen(
            [sys.executable, "-c", _LAUNCH, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,
        )
        self._outbox.put((backend, job, deadline))
        self._reader = Thread(target=self._read, args=(self._child.stdout,), daemon=True)
        self._reader.start()
        Thread(target=self._write, args=(self._child.stdin,), daemon=True).start()

    def poll(self, seconds: float) -> None:
        with contextlib.suppress(Empty):
            self._handle(*self._inbox.get(timeout=max(0.0, seconds)))
            for _ in range(_MOST_WAITING):
                self._handle(*self._inbox.get_nowait())

    def values(self) -> Values:
        return self._values

    def take_listed(self) -> list[Values]:
        listed, self._listed = self._listed, []
        return listed

    def share(self, values: Values | None, bound: int | None) -> None:
        self._outbox.put((values, bound))

    def stop(self) -> None:
        self.is_over = True
        self._child.kill()
        self._outbox.put(None)
        while self._reader.is_alive() or not self._inbox.empty():
            with contextlib.suppress(Refusal, Crash):
                self.poll(0.001)
        self._errors.close()
        # Freeing a large process takes a while, and the answer need not wait for it.
        Thread(target=self._child.wait, daemon=True).start()

    def _handle(self, kind: str, content: Any) -> None:
        match kind:
            case "solution":
                objective = value_of(self._objective, content)
                if self.best is None or objective < self.best:
                    self.best, self._values = objective, content
            case "listed":
                self._listed.append(content)
            case "bound":
                self.bound = content if self.bound is None else max(self.bound, content)
            case "statistics":
                self.statistics.update(content)
            case "finished":
                self.is_over, self.is_proved = True, content
            case "refused":
                raise Refusal.of(content)
            case "failed":
                raise Crash(f"the {self._backend} backend failed: {content}")
            case "closed" if not self.is_over:
                raise Crash(f"the {self._backend} backend {self._cause_of_death()}")

    def _cause_of_death(self) -> str:
        code = self._child.wait()
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().splitlines()[-1:]
        cause = f"was ended by a signal ({signal.strsignal(-code)})" if code < 0 else "crashed"
        return ": ".join([cause, *last_words])

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._inbox.put(pickle.load(pipe))
        self._inbox.put(("closed", None))

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while (message := self._outbox.get()) is not None:
                pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
                pipe.flush()
