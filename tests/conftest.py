import functools
import gc
import hashlib
import os
import pickle
from dataclasses import dataclass
from pathlib import Path

import pytest

from intforce.cli.main import main

SHARED = Path(__file__).resolve().parents[2] / "shared"

# For the workers, and for the many commands that the tests start.
# NumPy reads the first on import, so the fixtures below import what they need themselves.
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
    """Parse each of the last few Touchstone files once. Small ones cannot evict the large."""
    from intforce.files.touchstone.reader import read_touchstone

    small, large = (functools.lru_cache(maxsize=size)(read_touchstone) for size in (32, 40))

    def cached(name, text):
        return (large if len(text) > 10**6 else small)(name, text)

    with pytest.MonkeyPatch.context() as patch:
        for module in "files.fixed_channel", "lanes.segments":
            patch.setattr(f"intforce.{module}.read_touchstone", cached)
        yield


@pytest.fixture(scope="session", autouse=True)
def tuned_once():
    """Search for a lane's best setting once, however many tests build the very same lane."""
    from intforce.lanes.tuning import best_setting

    settings = {}

    def cached(*arguments):
        key = hashlib.sha256(pickle.dumps(arguments)).digest()
        if key not in settings:
            settings[key] = best_setting(*arguments)
        return settings[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("intforce.lanes.lane.best_setting", cached)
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


@functools.cache
def with_own_cache(trial):
    from intforce.schemes.trials import once_per_channel

    return once_per_channel(trial.__wrapped__)


@pytest.fixture
def short_trials(monkeypatch):
    """For tests that any filter or precoder must pass. The choices stay out of the usual cache."""
    from intforce.schemes.forcing import filter_trial
    from intforce.schemes.rivals import precoder_trial

    for module, trial in (filter_trial, "_ranked"), (precoder_trial, "_best"):
        monkeypatch.setattr(module, "_ERRORS", module._ERRORS // 16)
        monkeypatch.setattr(module, trial, with_own_cache(getattr(module, trial)))


@pytest.fixture
def rough_predictions(monkeypatch):
    """Less work on each prediction, and on its check, where its accuracy is not under test."""
    monkeypatch.setattr("intforce.prediction.words._WORDS", 200)
    monkeypatch.setattr("intforce.simulation.frame_search.ranking._MAX_ERRORS", 10)
    monkeypatch.setattr("intforce.simulation.required_snr.by_prediction._CHECK_WORK", 1e8)


@pytest.fixture
def rough_outage(monkeypatch):
    """The outage probability from few draws, which stay out of the other tests' cache."""
    from intforce.simulation import outage

    monkeypatch.setattr(outage, "_DRAWS", 200)
    monkeypatch.setattr(outage, "_needed_snrs", functools.cache(outage._needed_snrs.__wrapped__))


@pytest.fixture
def rough_plots(monkeypatch):
    """Draw all of each figure, but skip the layout, which takes longer than the drawing."""
    from intforce.report import style

    monkeypatch.setitem(style._STYLE, "figure.constrained_layout.use", False)
    monkeypatch.setitem(style._STYLE, "savefig.dpi", 30)


def pytest_collection_finish():
    """Keep the collector from walking through every test and module, time after time."""
    gc.freeze()
    gc.set_threshold(50_000)
