import functools
import gc
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

from intforce.cli.main import main

SHARED = Path(__file__).resolve().parents[2] / "shared"

# For the workers, and for the many commands that the tests start.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data, which is other people's and so not in the project."""
    if not SHARED.is_dir():
        pytest.skip("the reference data are not in ../shared")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def parsed_once():
    """Parse each of the last few Touchstone files once, however many tests read it."""
    from intforce.files.touchstone.reader import read_touchstone

    cached = functools.lru_cache(maxsize=32)(read_touchstone)
    with pytest.MonkeyPatch.context() as patch:
        for module in "files.fixed_channel", "lanes.segments":
            patch.setattr(f"intforce.{module}.read_touchstone", cached)
        yield


@dataclass
class Run:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """The tests already fill the cores, so more threads or processes only cost time."""
    monkeypatch.setattr("intforce.simulation.workers.pool._cores", lambda: 1)
    monkeypatch.setattr("intforce.simulation.workers.local_pool.SHORT_RUN_SECONDS", float("inf"))


@pytest.fixture
def small_batches(monkeypatch):
    """A search for an easy target needs far fewer frames at each SNR than one batch holds."""
    monkeypatch.setattr("intforce.frames.frame.Frame.most_batch_samples", 2**16)


def pytest_collection_finish():
    """Keep the collector from walking through every test and module, time after time."""
    gc.freeze()
    gc.set_threshold(50_000)
