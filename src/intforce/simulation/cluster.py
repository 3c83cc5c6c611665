"""What is sent to a Dask worker: a pickled job, and the function that runs it.

A worker with another version of intforce must be able to reject a job with a clear message. So a
job is a pair of plain values that any version can unpickle. For the same reason ``_run``, which
workers look up by name, must keep its name, its module and its arguments.
"""

import functools
import pickle
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from intforce.blas import one_blas_thread
from intforce.errors import InputError
from intforce.simd import sources
from intforce.simulation.point import Job
from intforce.simulation.storage.fingerprint import Fingerprint


def remote_call(point: Job) -> tuple[Callable[..., Any], bytes]:
    """Return the function for a worker to call, and its first argument."""
    return _run, _job(point)


@functools.lru_cache(maxsize=32)
def _job(point: Job) -> bytes:
    """Pickle a point. The user's own code goes by value, so a worker never imports a stale copy."""
    import cloudpickle  # It comes with Dask.

    with ExitStack() as stack:
        try:
            names = Fingerprint(point.experiment.own_parts()).modules - {"__main__"}
            for name in (names & sys.modules.keys()) - cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            return pickle.dumps((sources.DIGEST, cloudpickle.dumps(point)))
        except (InputError, TypeError, pickle.PicklingError) as error:
            raise InputError(f"your own parts cannot be sent to a cluster: {error}") from None


@one_blas_thread
def _run(job: bytes, start: int, end: int, max_errors: int) -> Any:
    return _point(job).run(start, end, max_errors)


@functools.lru_cache(maxsize=32)
def _point(job: bytes) -> Job:
    """Cache the point between tasks, so that a worker designs its link once."""
    digest, point = pickle.loads(job)
    if digest != sources.DIGEST:
        import distributed

        raise InputError(
            f"the worker at {distributed.get_worker().address} runs another intforce than this "
            "machine: their sources differ. Install the same on both, and start both again"
        )
    return pickle.loads(point)
