import numpy as np
import pytest

from intforce.equalizers.design import design
from intforce.report.figures import random_taps


def test_the_command_writes_each_figure_twice(cli, tmp_path, rough_plots):
    folder = tmp_path / "new" / "figures"
    run = cli("figures", folder, "--channels", 10)
    assert run.code == 0
    assert sorted(run.out.splitlines()) == sorted(map(str, folder.iterdir()))
    assert [path.read_bytes()[1:4] for path in folder.glob("*.png")] == [b"PNG"] * 3

    real = np.genfromtxt(folder / "two-tap-real.csv", delimiter=",", names=True)
    a, gamma = np.abs(real["a"]), real["gamma_db"]
    assert (a[gamma.argmax()], round(gamma.max(), 2)) == (0.5, 1.25)
    assert gamma == pytest.approx(-10 * np.log10(np.maximum(1 - a * a, (1 + a) / 2)), abs=1e-4)
    assert real["zf_le_db"] == pytest.approx(-10 * np.log10(1 - a * a), abs=1e-4)
    assert (real["bound_db"] > gamma).all()

    for x, y, loss in np.loadtxt(folder / "two-tap-complex.csv", delimiter=",", skiprows=1)[::1500]:
        assert design([1, x + 1j * y], max_taps=16).loss_db["if"] == pytest.approx(loss, abs=1e-4)


def test_the_medians_match_an_independent_sample():
    table = random_taps(800, seed=0)[1]
    for p, median in {3: 1.23, 5: 1.82, 7: 2.22}.items():
        below = np.cumsum(table[f"density_p{p}"]) * 0.2
        assert below[-1] == pytest.approx(1)
        assert np.interp(0.5, below, table["gamma_db"] + 0.1) == pytest.approx(median, abs=0.2)


def test_a_file_is_not_a_folder(cli, tmp_path):
    (tmp_path / "taken").touch()
    run = cli("figures", tmp_path / "taken")
    assert run.code == 2
    assert "need a folder" in run.err
