"""The library computes with one BLAS thread, and leaves the user's settings as they were."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import ThreadpoolController

import intforce
from intforce import blas
from intforce.blas import ONE_THREAD_ENVIRONMENT, one_blas_thread

BLAS = ThreadpoolController().select(user_api="blas")
pytestmark = pytest.mark.skipif(not BLAS.lib_controllers, reason="this BLAS has no control")


def threads():
    return {library.num_threads for library in BLAS.lib_controllers}


@pytest.fixture(autouse=True)
def three_threads():
    with BLAS.limit(limits=3):
        blas._set(BLAS.lib_controllers[0], 2)  # It frees the setting for other threads.
        blas._set(BLAS.lib_controllers[0], 3)
        yield


def test_a_simulation_and_its_workers_have_one_thread():
    seen = set()

    class Watched(intforce.Noise):
        def draw(self, *arguments):
            seen.update(threads())
            return super().draw(*arguments)

    channel = intforce.Channel([1, 0.5], noise=Watched())
    settings = {"max_frames": 100, "workers": 2, "progress": lambda _: seen.update(threads())}
    seen.clear()
    intforce.simulate(channel, "bch:63,51", 20, **settings)
    assert (seen, threads()) == ({1}, {3})


def test_nested_calls_and_errors_restore_the_threads():
    @one_blas_thread
    def outer():
        assert one_blas_thread(threads)() == threads() == {1}
        intforce.design([0, 0])

    with pytest.raises(intforce.InputError):
        outer()
    assert threads() == {3}


def test_the_limit_outlasts_the_call_that_set_it_while_another_runs():
    entered, may_leave = threading.Event(), threading.Event()

    @one_blas_thread
    def second():
        entered.set()
        may_leave.wait(60)
        return threads()

    @one_blas_thread
    def first():
        task = pool.submit(second)
        entered.wait(60)
        return task

    with ThreadPoolExecutor(1) as pool:
        task = first()
        may_leave.set()
        assert (task.result(), threads()) == ({1}, {3})


def test_a_setting_that_the_user_makes_meanwhile_stays():
    one_blas_thread(lambda: [each.set_num_threads(2) for each in BLAS.lib_controllers])()
    assert threads() == {2}


def test_a_count_that_belongs_to_a_thread_is_limited_and_restored_in_each(monkeypatch):
    class MKL(threading.local):
        internal_api, filepath, num_threads = "mkl", "mkl", 4

        def set_num_threads(self, count):
            self.num_threads = count

    library = MKL()
    monkeypatch.setattr(blas, "_libraries", lambda: [library])

    def inside_and_after():
        return one_blas_thread(lambda: library.num_threads)(), library.num_threads

    with ThreadPoolExecutor(1) as pool:
        assert one_blas_thread(lambda: pool.submit(inside_and_after).result())() == (1, 4)
    assert library.num_threads == 4


def in_a_new_process(script, *words):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("KMP")}
    environment |= dict.fromkeys(ONE_THREAD_ENVIRONMENT, "2")
    subprocess.run([sys.executable, "-c", script, *words], env=environment, check=True)


def test_the_first_call_limits_scipys_blas_too_and_leaves_the_environment():
    in_a_new_process("""
import os
from intforce.blas import one_blas_thread

@one_blas_thread
def work():
    import scipy.linalg, threadpoolctl
    assert {each["num_threads"] for each in threadpoolctl.threadpool_info()} == {1}

before = dict(os.environ)
work()
assert dict(os.environ) == before
""")


def test_the_command_line_starts_no_blas_threads():
    script = """
import contextlib, threadpoolctl
from intforce.cli.main import main

with contextlib.suppress(SystemExit):
    main()
import scipy.linalg
assert {each["num_threads"] for each in threadpoolctl.threadpool_info()} == {1}
"""
    in_a_new_process(script, "--version")
