"""A worker process on this machine, which runs jobs sent to it through a pipe.

``multiprocessing`` would import the user's script in each process, and so run it again unless it
has a main guard. This worker imports only intforce. It never reports errors: if it fails, the
caller reruns the task itself, and any real error is raised there.
"""

import atexit
import functools
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from intforce.blas import ONE_THREAD_ENVIRONMENT
from intforce.simd import sources

if TYPE_CHECKING:
    from intforce.simulation.point import Job

IDLE_SECONDS = 20  # for which a worker waits for more work, such as that of the next call
_spares: list["WorkerProcess"] = []


class WorkerLost(Exception):
    """The worker process did not start, or exited before it answered."""


class WorkerProcess:
    def __init__(self) -> None:
        if not Path(sys.executable or "").name.lower().startswith("python"):
            raise WorkerLost  # Python is embedded in some other program.
        path = os.pathsep.join(map(str, sys.path))
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"import {__name__} as worker; worker.serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | ONE_THREAD_ENVIRONMENT | {"PYTHONPATH": path},
            )
        except OSError:
            raise WorkerLost from None

    @classmethod
    def spare_or_new(cls) -> "WorkerProcess":
        with suppress(IndexError):
            while (worker := _spares.pop())._process.poll() is not None:
                worker.stop()
            return worker
        return cls()

    def call(self, job: bytes, method: str, *arguments: int) -> Any:
        """Return what a method of the pickled job returns."""
        requests, answers = self._process.stdin, self._process.stdout
        assert requests
        assert answers
        try:
            pickle.dump((sources.DIGEST, job, method, arguments), requests)
            requests.flush()
            return pickle.load(answers)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            self.stop()
            raise WorkerLost from None

    def set_aside(self) -> None:
        _spares.append(self)

    def stop(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:  # Leaving it closes the pipes, and waits.
            pass


def pickled(job: "Job") -> bytes | None:
    """Return a job as a worker takes it; or ``None``, as for one with a user's own parts."""
    with suppress(pickle.PicklingError, TypeError, AttributeError):
        return None if job.experiment.own_parts() else pickle.dumps(job)
    return None


@atexit.register
def stop_spares() -> None:
    while _spares:
        _spares.pop().stop()


if hasattr(os, "register_at_fork"):  # Two processes on one pipe would read each other's answers.
    os.register_at_fork(after_in_child=_spares.clear)


def serve() -> None:
    """Run jobs until the parent exits, sends none for a while, or turns out to be another build."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for standard in 0, 1:  # Nothing else may touch the pipes.
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[requests, inbox], daemon=True).start()
    unpickled = functools.lru_cache(maxsize=32)(pickle.loads)  # A point then keeps its design.
    with suppress(queue.Empty):
        while (request := inbox.get(timeout=IDLE_SECONDS))[0] == sources.DIGEST:
            _, job, method, arguments = request
            pickle.dump(getattr(unpickled(job), method)(*arguments), answers)
            answers.flush()


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[Any]) -> None:
    """Read requests. The pipe closes when the parent exits, which ends even a long task."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os.kill(os.getpid(), signal.SIGTERM)
