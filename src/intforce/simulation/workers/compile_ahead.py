"""Compiling on a second core, in a first run.

A process compiles one kernel at a time, and its other threads soon wait for that. So once it starts
to compile, a helper process takes up the jobs that come last. It leaves their kernels in the cache.
"""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from intforce.simd.jit import on_first_compile
from intforce.simulation.point import Job
from intforce.simulation.workers.process import WorkerLost, WorkerProcess, pickled


@contextmanager
def compiling_ahead(jobs: Iterable[Job]) -> Iterator[None]:
    """If this process has to compile meanwhile, warm these jobs up in a helper."""
    helpers: list[WorkerProcess] = []

    def warm_up(helper: WorkerProcess) -> None:
        with suppress(WorkerLost):
            for job in filter(None, map(pickled, jobs)):
                helper.call(job, "warm_up")

    def start() -> None:
        with suppress(WorkerLost):
            helpers.append(WorkerProcess())
            threading.Thread(target=warm_up, args=helpers, daemon=True).start()

    cancel = on_first_compile(start)
    try:
        yield
    finally:
        cancel()
        for helper in helpers:
            helper.stop()
