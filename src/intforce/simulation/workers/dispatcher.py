"""Dispatching tasks to the workers, while accumulating each point's batches strictly in order."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from typing import Any

from intforce.errors import InputError
from intforce.simulation.counts import Budget
from intforce.simulation.error_rates import ErrorRates
from intforce.simulation.point import Job, Point
from intforce.simulation.predicted_point import PredictedPoint
from intforce.simulation.storage.store import Store, StorePath
from intforce.simulation.workers.compile_ahead import compiling_ahead
from intforce.simulation.workers.point_state import Run, run_for
from intforce.simulation.workers.pool import Pool, open_pool

# A procedure, such as the search for an SNR, is a generator that yields one point after another and
# is sent the error rates of each. If a point cannot be designed, or its prediction fails,
# the exception is thrown into the generator.
Request = tuple[Point, Budget] | PredictedPoint
Procedure = Generator[Request, Any, None]
Progress = Callable[[ErrorRates], None]


def run_procedures(
    procedures: Iterable[Procedure],
    *,
    workers: int | None,
    store: StorePath | None,
    cluster: str | None,
    progress: Progress | None = None,
    later_jobs: Sequence[Job] = (),
) -> None:
    """Run every procedure to its end. The next one starts when workers would otherwise be idle.

    ``later_jobs`` are like those that the last procedures will ask for, in the same order.
    """
    with ExitStack() as stack:
        pool = stack.enter_context(open_pool(workers, cluster))
        if later_jobs and cluster is None and pool.workers() > 1:
            stack.enter_context(compiling_ahead(later_jobs[::-1]))
        saved = None if store is None else stack.enter_context(Store(store, create=True))
        _Dispatcher(pool, saved, progress).run(procedures)


class _Dispatcher:
    def __init__(self, pool: Pool, store: Store | None, progress: Progress | None) -> None:
        self._pool, self._store, self._progress = pool, store, progress
        self._runs: dict[Run, Procedure] = {}

    def run(self, procedures: Iterable[Procedure]) -> None:
        try:
            self._work(iter(procedures))
        finally:
            for run in self._runs:
                run.cancel()

    def _work(self, waiting: Iterator[Procedure]) -> None:
        while True:
            workers = self._pool.workers()
            while len(self._unfinished()) < 2 * workers:
                # A stalled task must not let those behind it pile up.
                ready = (run for run in self._runs if len(run.tasks) < 8 * workers)
                if run := next((run for run in ready if run.wants_more), None):
                    run.submit(self._pool, workers)
                elif len(self._runs) < 4 * workers and (procedure := next(waiting, None)):
                    self._runs |= self._advance(procedure, None)
                else:
                    break
            if not self._runs:
                return
            if not any(run.tasks and run.tasks[0].done() for run in self._runs):
                heads = [run.tasks[0] for run in self._runs if run.tasks]
                wait({*heads, *self._unfinished()}, 0.5, FIRST_COMPLETED)
            self._runs = dict(each for run in self._runs for each in self._collect(run).items())
            if self._store:
                self._store.save_if_due()

    def _unfinished(self) -> list[Future[Any]]:
        return [task for run in self._runs for task in run.tasks if not task.done()]

    def _collect(self, run: Run) -> dict[Run, Procedure]:
        """Collect finished tasks in order. Return the run, or its successor if it is done."""
        while not run.is_done and run.tasks and run.tasks[0].done():
            run.take(self._pool.result(run.tasks.popleft()), self._store)
            self._report(run)
        if not run.is_done:
            return {run: self._runs[run]}
        run.cancel()
        return self._advance(self._runs[run], run)

    def _advance(self, procedure: Procedure, done: Run | None) -> dict[Run, Procedure]:
        """Return the procedure's next run that is not already in the store, if there is one."""
        try:
            request = next(procedure) if done is None else _answer(procedure, done)
            while True:
                try:
                    run = run_for(request)
                except InputError as error:
                    request = procedure.throw(error)
                    continue
                if self._store:
                    run.resume(self._store)
                self._report(run)
                if not run.is_done:
                    return {run: procedure}
                request = _answer(procedure, run)
        except StopIteration:
            return {}

    def _report(self, run: Run) -> None:
        if self._progress and (rates := run.rates()):
            self._progress(rates)


def _answer(procedure: Procedure, run: Run) -> Request:
    return procedure.throw(run.failure) if run.failure else procedure.send(run.answer())
