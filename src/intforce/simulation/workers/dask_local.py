"""A Dask scheduler and its worker processes on this machine, which listen on loopback only."""

import inspect
import logging
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from intforce.blas import left_unset
from intforce.errors import InputError

# The pages that Dask serves even without a dashboard.
_NO_PAGES: Any = {f"distributed.{part}.http.routes": [] for part in ("scheduler", "worker")}


@contextmanager
def local_cluster(workers: int) -> Iterator[Any]:
    import dask
    import distributed

    class Nanny(distributed.Nanny):
        async def instantiate(self) -> Any:
            """Do not retry a worker that never started, as older versions of Dask do for ever."""
            self.pre_spawn_env: dict[
                str, str
            ] = {}  # Dask would leave these in our own environment.
            if self.process is not None and self.status != distributed.Status.running:
                return distributed.Status.failed
            with left_unset("__DASK_PARENT_PID"):
                return await super().instantiate()

    if _is_starting_as_a_worker():
        raise SystemExit(1)  # The process that started this one gives the message, once.
    with dask.config.set(_NO_PAGES):
        try:
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                worker_class=Nanny,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
                preload=["import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"],
            )
        except RuntimeError:
            raise InputError(
                "the local cluster's processes did not start. Each imports your script, so keep "
                'its work under `if __name__ == "__main__":`. If it is, ask for fewer workers'
            ) from None
        try:
            yield cluster
        finally:
            cluster.close()


def _is_starting_as_a_worker() -> bool:
    """Say whether this is a new process that is still importing its parent's script."""
    script = "__mp_main__", "<module>"  # as multiprocessing names it there
    frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
    return any((each.f_globals.get("__name__"), each.f_code.co_name) == script for each in frames)
