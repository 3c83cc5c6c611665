"""A cluster gives the counts that threads give. Every socket here is this test's own."""

import socket
import sys
from dataclasses import replace

import pytest

from intforce import BCH, Channel, FrameFormat, InputError
from intforce.simulation import cluster
from intforce.simulation.simulate import simulate

distributed = pytest.importorskip("distributed", reason="the extra 'cluster' is not installed")
psutil = pytest.importorskip("psutil")


def run(**keywords):
    channel, frame = Channel([1, 0.9]).normalized(), FrameFormat(BCH(1023, 923))
    found = simulate(channel, frame, [18, 18.7, 30], max_frames=20_000, **keywords)
    return [replace(each, seconds=0) for each in found]


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "")  # Dask sets it, and it slows later children.


@pytest.fixture
def scheduler():
    options = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=options,
    ) as started:
        yield started


def test_a_local_cluster_stays_on_loopback_and_survives_a_killed_worker(monkeypatch):
    started, make, listening = [], distributed.LocalCluster, []
    monkeypatch.setattr(
        distributed,
        "LocalCluster",
        lambda **keywords: started.append(make(**keywords)) or started[0],
    )

    def kill_a_worker(rates):
        if rates.frames > 256 and not listening:
            workers = [psutil.Process(nanny.pid) for nanny in started[0].workers.values()]
            for process in psutil.Process(), *workers:
                sockets = process.net_connections()
                listening.extend(each.laddr.ip for each in sockets if each.status == "LISTEN")
            workers[0].kill()

    assert (
        run(cluster="local", workers=2, progress=kill_a_worker) == run(workers=1) == run(workers=2)
    )
    assert set(listening) == {"127.0.0.1"}


def test_an_address_joins_a_cluster_and_leaves_it_running(scheduler):
    for _ in range(2):
        assert run(cluster=scheduler.scheduler_address) == run()


def test_losing_the_scheduler_is_a_message(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    address = scheduler.scheduler_address
    with pytest.raises(OSError, match=f"the cluster at {address} failed"):
        run(cluster=address, progress=lambda _: scheduler.close())


def test_an_unreachable_scheduler_is_a_message(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            run(cluster=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match='extra "cluster"'):
        run(cluster="local")
