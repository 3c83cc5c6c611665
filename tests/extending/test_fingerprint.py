"""Any change to a user's part changes its digest, and running it again does not."""

import os
import subprocess
import sys
import textwrap

import pytest

from intforce.simulation.storage.fingerprint import Fingerprint

HELPERS = "GAIN = 2\ndef scale(x): return GAIN * x\ndef late(x): return x + 3"
PART = """
import dataclasses, enum, functools, logging
import numba
import numpy as np
import scipy.stats
import intforce
import helpers

TABLE = {"a": np.arange(4.0), "b": {"x", "y", "z"}}
log = logging.getLogger("mine")

class Mode(enum.Enum):
    FAST = 11

@numba.njit
def compiled(x): return x * 5

@functools.cache
def cached(x): return x * 6

@dataclasses.dataclass
class Base(intforce.Noise):
    rate: float = 0.25
    @property
    def size(self): return 7
    @staticmethod
    def half(): return 0.5

class Mine(Base):
    def draw(self, count, rng, is_complex=False, *, extra=8):
        from helpers import late
        log.debug("drawing")  # A comment.
        inner = [np.sin(each) * 9 for each in TABLE["a"]]
        return helpers.scale(compiled(cached(late(inner[1])))), Mode.FAST

class Scaled:
    def __init__(self, function, factor):
        functools.update_wrapper(self, function)
        self.factor = factor
    def __getstate__(self): return {}

Made = dataclasses.make_dataclass("Made", [], namespace={"size": lambda self: 12})

def make(offset):
    return functools.partial(lambda a, b: (a + offset, b), b=intforce.BCH(15, 7))

part = Mine(0.125), make(10), intforce.Channel([1, 0.75], "its name")
part += Scaled(cached, 13), Made(), helpers, scipy.stats.t(14)
"""


@pytest.fixture
def digest(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def of(old="", new=""):
        assert old in PART + HELPERS
        (tmp_path / "helpers.py").write_text(HELPERS.replace(old, new))
        sys.modules.pop("helpers", None)
        names = {"__name__": "__main__"}
        exec(PART.replace(old, new), names)
        return Fingerprint(names["part"]).digest

    yield of
    sys.modules.pop("helpers", None)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Mine(0.125)", "Mine(0.126)"),
        ("make(10)", "make(10.0)"),
        ("15, 7", "15, 5"),
        ("0.75", "0.7"),
        ("extra=8", "extra=1"),
        ("* 9", "* 1"),
        ("np.sin", "np.cos"),
        ("arange(4.0)", "arange(4)"),
        ('"z"', '"w"'),
        ("FAST = 11", "FAST = 1"),
        ("x * 5", "x + 5"),
        ("x * 6", "x + 6"),
        ("return 7", "return 1"),
        ("return 0.5", "return 1"),
        ("GAIN = 2", "GAIN = 1"),
        ("x + 3", "x - 3"),
        ("cached, 13", "cached, 1"),
        ("self: 12", "self: 1"),
        ("t(14)", "t(4)"),
    ],
)
def test_a_change_anywhere_is_seen(digest, old, new):
    assert digest(old, new) != digest()


def test_a_script_is_the_users_though_an_installed_tool_runs_it(digest, monkeypatch):
    """That is so under ``python -m cProfile script.py``."""
    monkeypatch.setattr(sys.modules["__main__"], "__file__", pytest.__file__, raising=False)
    assert digest("* 9", "* 1") != digest()


@pytest.mark.parametrize(
    ("old", "new"),
    [("# A comment.", "# Another."), ("\nclass Mine", "\n\n\nclass Mine"), ("its name", "renamed")],
)
def test_what_changes_no_count_is_not_seen(digest, old, new):
    assert digest(old, new) == digest()


def test_the_digest_is_the_same_in_every_process_and_after_use(tmp_path):
    (tmp_path / "helpers.py").write_text(HELPERS)
    ending = """
        import os
        from intforce.simulation.storage.fingerprint import Fingerprint
        print(Fingerprint(part).digest)
        if os.environ["PYTHONHASHSEED"] == "1":  # Compiling is slow, and once is enough.
            part[0].draw(1, None), part[2].apply([1.0]), np.random.rand()
        print(Fingerprint(part).digest)
    """
    (tmp_path / "main.py").write_text(PART + textwrap.dedent(ending))
    digests = [
        subprocess.check_output(
            [sys.executable, tmp_path / "main.py"], env=os.environ | {"PYTHONHASHSEED": seed}
        ).split()
        for seed in "12"
    ]
    assert digests == [[digests[0][0]] * 2] * 2
