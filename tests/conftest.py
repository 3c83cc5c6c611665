from dataclasses import dataclass
from pathlib import Path

import pytest

from intforce.cli.main import main

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data, which is other people's and so not in the project."""
    if not SHARED.is_dir():
        pytest.skip("the reference data are not in ../shared")
    return SHARED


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
