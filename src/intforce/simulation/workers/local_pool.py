"""A pool on this machine's cores: threads as far as the GIL allows, and worker processes beyond.

A thread costs nothing to start, while a process takes about a second. So work begins on threads,
and each job states how many threads of one process it can keep busy. If the run lasts long enough,
the remaining workers become processes. Jobs with a user's own parts stay on threads, since they may
not be picklable.
"""

import functools
import threading
import time
from collections import deque
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from intforce.blas import one_blas_thread
from intforce.errors import InputError
from intforce.simulation.point import Job
from intforce.simulation.workers.process import WorkerLost, WorkerProcess, pickled

SHORT_RUN_SECONDS = 0.1  # before which no worker process is started


class LocalPool:
    task_seconds = 0.1

    def __init__(self, workers: int) -> None:
        self._workers, self._opened = workers, time.monotonic()
        self._executor = ThreadPoolExecutor(workers, "intforce")
        self._pickled = functools.lru_cache(maxsize=8 * workers)(pickled)
        self._changed = threading.Condition()  # It guards all that follows.
        self._waiting: deque[object] = deque()  # tasks, which take their turns in order
        self._running_here, self._is_open = 0, True
        self._requested = 0  # worker processes, started or starting
        self._processes: list[WorkerProcess] = []
        self._idle: list[WorkerProcess] = []

    def workers(self) -> int:
        return self._workers

    def submit(self, point: Job, start: int, end: int, max_errors: int) -> Future[Any]:
        try:
            return self._executor.submit(self._run, point, start, end, max_errors)
        except RuntimeError:  # The system would start no more threads.
            raise InputError(
                f"cannot start {self._workers:,} threads within this process's limits on memory "
                "and threads; ask for fewer workers"
            ) from None

    def result(self, task: Future[Any]) -> Any:
        return task.result()

    def close(self) -> None:
        with self._changed:
            self._is_open = False
            self._changed.notify_all()
        for process in self._processes:
            if process in self._idle:
                process.set_aside()
            else:
                process.stop()
        self._executor.shutdown(cancel_futures=True)

    @one_blas_thread
    def _run(self, job: Job, *arguments: int) -> Any:
        message = self._pickled(job) if job.threads < self._workers else None
        if message is None:
            return job.run(*arguments)
        while process := self._take_turn(job.threads, message):
            with suppress(WorkerLost):
                result = process.call(message, "run", *arguments)
                self._offer(process)
                return result
            with self._changed:  # It may just have timed out while idle, so allow a replacement.
                self._requested -= 1
        try:
            return job.run(*arguments)
        finally:
            with self._changed:
                self._running_here -= 1
                self._changed.notify_all()

    def _take_turn(self, threads: int, message: bytes) -> WorkerProcess | None:
        """Wait for an idle worker process, or for a free thread here, in which case return None."""
        has_asked = False
        with self._changed:
            self._waiting.append(ticket := object())
            while self._is_open:
                if self._waiting[0] is ticket and (self._running_here < threads or self._idle):
                    self._waiting.popleft()
                    self._changed.notify_all()
                    if self._running_here >= threads:
                        return self._idle.pop()
                    self._running_here += 1
                    return None
                is_long = time.monotonic() > self._opened + SHORT_RUN_SECONDS
                if is_long and not has_asked and self._requested < self._workers - threads:
                    has_asked = True
                    self._requested += 1
                    threading.Thread(target=self._spawn, args=[message], daemon=True).start()
                self._changed.wait(0.1)
        raise CancelledError

    def _spawn(self, message: bytes) -> None:
        """Start a worker process. It gets no task until it has loaded its kernels."""
        with suppress(WorkerLost):
            with self._changed:
                if not self._is_open:
                    return
                self._processes.append(process := WorkerProcess.spare_or_new())
            process.call(message, "warm_up")
            self._offer(process)

    def _offer(self, process: WorkerProcess) -> None:
        with self._changed:
            if self._is_open:
                self._idle.append(process)
                self._changed.notify_all()
