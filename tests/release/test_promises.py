"""A program written against a release keeps working, and its stored counts keep their meaning."""

import json
import shutil
from itertools import chain
from pathlib import Path

import promises
import pytest

import intforce

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/counts.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def promised(part):
    """Return every release's entries in one part of its record, as a test's parameters."""
    return [
        pytest.param(name, value, id=f"{release.name}-{name[:40]}")
        for release in RELEASES
        for name, value in json.loads((release / f"{part}.json").read_text()).items()
    ]


@pytest.fixture(scope="module")
def api():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("intforce.frames.frame.Frame.most_batch_samples", 2**16)
        return promises.python_api(whole=True)


@pytest.fixture(scope="module")
def json_keys(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:  # The keys do not depend on the size of a search.
        patch.setattr("intforce.frames.frame.Frame.most_batch_samples", 2**16)
        patch.setattr("intforce.modem.probe.probe._LENGTHS", (256,))
        patch.setattr("intforce.modem.probe.probe._FINALISTS", 1)
        return promises.json_keys(tmp_path_factory.mktemp("json"))


def assert_takes_the_same_calls(now, then):
    """A required argument may gain a default. Nothing else about an argument may change."""
    required = {name for name, _, default in then if default is None}
    now = [[name, kind, None if name in required else default] for name, kind, default in now]
    positional = [each for each in then if each[1] in POSITIONAL]
    assert now[: len(positional)] == positional
    assert [each for each in then if each not in now] == []
    added = [each for each in now if each not in then]
    assert [name for name, kind, default in added if default is None and kind[:3] != "VAR"] == []


@pytest.mark.parametrize(
    "now",
    [
        [["b", "POSITIONAL_OR_KEYWORD", None], ["c", "KEYWORD_ONLY", "1"]],
        [["a", "POSITIONAL_OR_KEYWORD", None], ["c", "KEYWORD_ONLY", "2"]],
        [["a", "POSITIONAL_OR_KEYWORD", None]],
        [
            ["a", "POSITIONAL_OR_KEYWORD", None],
            ["c", "KEYWORD_ONLY", "1"],
            ["d", "KEYWORD_ONLY", None],
        ],
    ],
    ids=["renamed", "new default", "removed", "newly required"],
)
def test_a_changed_call_is_noticed(now):
    then = [["a", "POSITIONAL_OR_KEYWORD", None], ["c", "KEYWORD_ONLY", "1"]]
    with pytest.raises(AssertionError):
        assert_takes_the_same_calls(now, then)


@pytest.mark.parametrize(("name", "then"), promised("calls"))
def test_public_names_take_the_same_calls(api, name, then):
    assert_takes_the_same_calls(api["calls"][name], then)


@pytest.mark.parametrize(("name", "then"), promised("members"))
def test_objects_keep_their_members(api, name, then):
    now = api["members"][name]
    assert then.keys() - now.keys() == set()
    for member, parameters in then.items():
        if parameters is None:
            assert now[member] is None, f"{member} has become a method"
        else:
            assert_takes_the_same_calls(now[member], parameters)


@pytest.mark.parametrize(("command", "then"), promised("options"))
def test_commands_keep_their_options_and_defaults(command, then):
    now = promises.options()[command]
    assert {flag: now.get(flag) for flag in then} == then


@pytest.mark.parametrize(("command", "then"), promised("json"))
def test_commands_keep_their_json_keys(json_keys, command, then):
    assert set(then) - set(json_keys[command]) == set()


@pytest.mark.parametrize("arguments", dict.fromkeys(x.values[0] for x in promised("counts")))
def test_the_same_settings_give_the_same_key_and_counts(arguments, tmp_path, rough_outage):
    """Only a higher revision may change either, and then the key must change with the counts."""
    now = promises.counts(arguments, tmp_path / "runs.db")
    records = [each.values[1] for each in promised("counts") if each.values[0] == arguments]
    for scheme, (key, settings, frame_errors, bit_errors) in chain(*(x.items() for x in records)):
        new_key, new_settings, new_frame_errors, new_bit_errors = now[scheme]
        assert new_settings | {"revision": settings["revision"]} == settings
        if new_settings["revision"] > settings["revision"]:
            assert new_key != key
            assert new_frame_errors <= 1.1 * frame_errors + 2, f"{scheme} has got worse"
            continue
        assert new_key == key, scheme
        # Another processor may round a rare decision otherwise, and so lose a frame or two more.
        assert new_frame_errors == pytest.approx(frame_errors, abs=2), scheme
        assert new_bit_errors == pytest.approx(bit_errors, rel=3 / max(frame_errors, 1)), scheme


def kept_files(*suffixes):
    """Return the files of these kinds that each release wrote, with what they must read as."""
    return [
        pytest.param(release / "files" / name, content, id=f"{release.name}-{name}")
        for release in RELEASES
        for name, content in json.loads((release / "files.json").read_text()).items()
        if name.endswith(suffixes)
    ]


@pytest.mark.parametrize(("path", "then"), kept_files(".db"))
def test_a_store_opens_whole_and_merges(path, then, tmp_path):
    store = shutil.copy(path, tmp_path)
    assert promises.curves(store) == then
    intforce.merge_stores(store, into=tmp_path / "merged.db")
    assert promises.curves(tmp_path / "merged.db") == then


@pytest.mark.parametrize(("path", "then"), kept_files(".sigmf-meta", ".flac"))
def test_a_recording_gives_its_file(path, then, cli, tmp_path):
    options = ["--code", "bch:63,45"] if path.stem == "symbols" else []  # Sound names its code.
    assert cli("receive", path, "--out", tmp_path / "message.bin", *options).code == 0
    assert (tmp_path / "message.bin").read_bytes().hex() == then


@pytest.mark.parametrize(("path", "then"), kept_files("lane.toml"))
def test_a_lane_file_gives_the_same_budget(path, then, tmp_path):
    folder = shutil.copytree((promises.PROJECT / promises.LANE).parent, tmp_path / "lane")
    now = promises.budget(shutil.copy(path, folder))
    for name in "cursor_mv", "noise_mv", "snr_db", "loss_db", "ctle_db":
        assert now[name] == pytest.approx(then[name], rel=1e-4), name


@pytest.mark.parametrize(("path", "then"), kept_files("capture.toml"))
def test_a_capture_file_gives_the_same_measurements(path, then):
    now = promises.captured(path)
    assert (now["modulation"], now["sent"]) == (then["modulation"], then["sent"])
    assert now["symbols"] == pytest.approx(then["symbols"], rel=0.02)
    for name in "sndr_db", "snr_db":
        assert now[name] == pytest.approx(then[name], abs=0.1), name
