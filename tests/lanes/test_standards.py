"""The standards' values, the keys that override them, and the warning at other baud rates."""

import json
import pickle
import tomllib

import numpy as np
import pytest
import skrf
from boards import FIXED, bus, lane_folder

from intforce import Channel, InputError, Lane, load_channel
from intforce.channels.channel import altered
from intforce.channels.notes import warnings_in
from intforce.channels.volts import wire_order_of

BOARD = bus(metres=0.1, frequency=skrf.Frequency(0, 100, 201, "GHz"))

# In mV, from PyChOpMarg 3.4.0's NoiseCalc: the cursor, and then rx, tx, fext, next and jitter.
# It ran its own sets for 802.3dj, and for 802.3by with the package of IEEE's 100GBASE-KR4 sheet.
# For 802.3ck it was given the KR sheet's values. Its frequency step must divide the baud rate.
PYCHOPMARG = [
    ("802.3by", "pam2", [-8], [55.5481, 0.73594, 3.47324, 0.44149, 0.05942, 2.92106]),
    ("802.3ck", "pam4", [-8, -3], [28.1064, 0.3721, 1.09642, 0.18985, 0.06804, 0.48669]),
    ("802.3dj", "pam4", [-8, -2.5], [12.8198, 0.38166, 0.72048, 0.11671, 0.08336, 0.17635]),
]


@pytest.mark.parametrize(("standard", "modulation", "ctle_db", "theirs"), PYCHOPMARG)
def test_the_voltages_are_pychopmargs(standard, modulation, ctle_db, theirs, shared):
    files = {"fext": "*fext1*", "next": "*next1*", "folder": shared / "lanes" / "cable20"}
    ends = {"tx": {"ffe": [-0.1, 0.8, -0.1]}, "rx": {"ctle_db": ctle_db}}
    budget = Lane(None, "*thru*", standard=standard, modulation=modulation, **files, **ends).budget
    assert [budget.cursor_mv, *budget.noise_mv.values()][:6] == pytest.approx(theirs, rel=0.02)
    assert budget.standard == standard


def test_the_ctle_and_the_receive_filter_pass_the_noise_of_their_keys():
    rx = {"ctle_db": -6, "ctle_zeros": 0.3, "ctle_poles": [0.5, 0.9, 2], "bandwidth": 0.6}
    u = np.linspace(0, 10, 100_001)
    ctle = (10**-0.6 + (u / 0.3) ** 2) / np.prod([1 + (u / p) ** 2 for p in (0.5, 0.9, 2)], axis=0)
    variance = 8.2e-18 * 50e9 * np.trapezoid(ctle / (1 + (u / 0.6) ** 8), u)
    assert Lane("50G", BOARD, rx=rx).budget.noise_mv["rx"] == pytest.approx(
        1e3 * variance**0.5, 1e-4
    )


def test_own_keys_override_the_standard():
    def figures(**keys):
        budget = Lane("53.125G", BOARD, **keys).budget
        return budget.cursor_mv, budget.noise_mv, budget.loss_db

    tx = {"rise_time": "7.5ps"}
    rx = FIXED | {"bandwidth": 0.75, "noise_density": 8.2e-18}
    for package in "none", "802.3ck-long":
        as_ck = figures(standard="802.3dj", package=package, tx=tx, rx=rx)
        assert as_ck == figures(package=package, rx=FIXED)
    own = figures(standard="802.3dj", rx=FIXED)
    assert figures(standard="IEEE P802.3dj", package={"cp": "40fF"}, rx=FIXED) == own
    assert figures(standard="802.3dj", package={"cp": "80fF"}, rx=FIXED)[2] > own[2]


def test_best_keeps_to_the_standards_limits():
    short = {"tx": {"ffe": "best"}, "ffe_taps": 1, "dfe_taps": 0, "extra_loss_db": 30}
    budget = Lane(None, BOARD, standard="802.3by", modulation="pam2", **short).budget
    before, cursor, after = budget.tx_ffe
    assert budget.ctle_db == (-12,)
    assert (before >= -0.18, cursor, after >= -0.38) == (True, 0.62, True)
    with pytest.raises(InputError, match=r"rx\.ctle_db must be one gain"):
        Lane(None, BOARD, standard="802.3by", rx=FIXED)
    with pytest.raises(InputError, match=r"standard must be one of 802\.3by, 802\.3ck, 802\.3dj"):
        Lane(None, BOARD, standard="802.3cd")


OWN = {"tx": {"rise_time": "12ps", "snr_db": 30}, "rx": FIXED | {"noise_density": 2e-17}}


@pytest.mark.parametrize(
    ("baud", "keys", "said"),
    [
        ("25.78125G", {"modulation": "pam2"}, "for the values of 802.3by, give --standard 802.3by"),
        ("26.5625G", {}, "no standard here is for pam4 at this rate"),
        ("112G", {}, 'set standard = "802.3dj"'),
        ("53G", {"standard": "802.3dj"}, "--standard 802.3ck"),
        ("106G", {"standard": "802.3dj", "tx": {"rise_time": "7.5ps"}}, "802.3dj, delete the keys"),
        ("10G", {"standard": "802.3by", "modulation": "pam2"}, "put in your own values"),
        ("58G", {}, None),
        ("112G", {"standard": "802.3dj"}, None),
        ("26.5625G", OWN, None),
    ],
)
def test_values_far_from_their_rate_get_a_warning(baud, keys, said):
    gains = [-8] if keys.get("standard") == "802.3by" else FIXED["ctle_db"]
    warnings = warnings_in(
        Lane(baud, BOARD, package="none", **{"rx": {"ctle_db": gains}} | keys).notes
    )
    assert [said in each for each in warnings] == [True] * bool(said)


def test_the_order_on_the_wire_stays_with_the_lane():
    lane = Lane(None, BOARD, standard="802.3ck", rx=FIXED)
    twins = lane.tuned("pam4", 8, 1), lane.at_peak(2), altered(lane, name="x")
    for each in (*twins, pickle.loads(pickle.dumps(lane))):
        assert wire_order_of(each) == {"bit_mux": 4, "interleave": 2}
    dj = Lane(None, BOARD, standard="802.3dj", rx=FIXED)
    assert wire_order_of(dj) == {"bit_mux": 1, "interleave": 4}
    for each in Lane(None, BOARD, standard="802.3by"), Lane("53G", BOARD, rx=FIXED), Channel([1]):
        assert wire_order_of(each) == {}


def test_budget_takes_a_standard_and_writes_it(cli, tmp_path):
    folder, out = lane_folder(tmp_path), tmp_path / "lane.toml"
    runs = [cli("budget", folder, "--standard", "802.3by", "--json", "--out", out)]
    runs.append(cli("budget", out, "--json"))
    first, second = (json.loads(run.out) | {"channel": "", "notes": ""} for run in runs)
    assert first == second
    assert (first["baud"], first["standard"]) == (25.78125e9, "802.3by")
    assert first["bare_loss_db"] < first["channel_and_package_loss_db"] < first["loss_db"]
    assert all("best for pam2" in run.err and "warning" not in run.err for run in runs)
    assert tomllib.loads(out.read_text())["version"] == 2
    assert load_channel(out).power == 1
    assert "802.3by is for pam2, and this is pam4" in cli("budget", out, "--modulation", "pam4").err
    assert "edit the lane file" in cli("budget", out, "--standard", "802.3ck").err


def test_the_warning_outlives_writing_the_values_out(cli, tmp_path):
    folder, out = lane_folder(tmp_path), tmp_path / "lane.toml"
    cli("budget", folder, "--baud", "25G", "--package", "none", "--out", out)
    assert 'standard = "802.3by"' in cli("budget", out).err
    out.write_text(out.read_text().replace('# standard = "802.3ck"', 'standard = "802.3by"'))
    assert "delete the keys that hold 802.3ck's values" in cli("budget", out).err
    out.write_text(out.read_text().partition("\n[tx]")[0])
    assert "warning" not in cli("budget", out).err
