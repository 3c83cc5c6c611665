"""Which of a folder's files make a lane. Only their names matter."""

from pathlib import Path

import pytest

from intforce import InputError
from intforce.lanes.folder import files_by_role, role_of


def sorted_out(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.s4p").touch()
    roles, warnings = files_by_role(folder)
    found = {Path(x).relative_to(folder).as_posix()[:-4]: r for r in roles for x in roles[r]}
    return "".join(found.get(name, "-")[0] for name in names), " ".join(warnings)


@pytest.mark.parametrize(
    ("names", "roles", "warning"),
    [
        ("boardthru boardfext1 boardNEXT2", "tfn", ""),
        ("L_P1_to_P2_Through L_P3_to_P2_FEXT L_P4_to_P2_NEXT", "tfn", ""),
        ("bp_8in_THRU bp_8in_FENA12 bp_8in_NENB34", "tfn", ""),
        ("fence_thru fence_far_end fence_NearEnd2", "tfn", ""),
        ("NextGen_thru NextGen_fext1 NextGen_next1", "tfn", ""),
        ("NextGen_Through", "t", ""),
        ("thru_next_gen fext1_next_gen next1_next_gen", "tfn", ""),
        ("a_thru a_thru_fext1 a_thru_next1", "tfn", ""),
        ("a_thru1 a_xtalk1_Fext a_xtalk2_Next", "tfn", ""),
        ("T_THRU_C8C9 T_FEXT_B8B9_C8C9 T_NEXT_D8D9_C8C9", "tfn", ""),
        ("victim_thru aggressor1_fext next_1 next_2", "tfnn", ""),
        ("a_thru_1 a_fext_1 a_fext_2", "tff", ""),
        ("a_THRU FEXT/a_FEXT1 NEXT/a_NEXT1", "tfn", ""),
        ("Thru/a Fext/a xtalk/Next/a xtalk/a_fext2", "tfnf", ""),
        ("a_thru a_fext old/a_thru old/FEXT/a_fext", "tf--", ""),
        ("a_thru a_fext backup/a_fext", "tf-", "a_fext.s4p: left out, in a subfolder"),
        ("short_THRU short_FEXT1 long_FEXT1", "tf-", "long_FEXT1.s4p: left out as another lane's"),
        ("THRU_12dB FEXT1_12dB FEXT1_28dB", "tf-", "FEXT1_28dB.s4p: left out as another lane's"),
        ("short_THRU long_FEXT1", "tf", "long_FEXT1.s4p: added, though not named like short_THRU"),
        ("short_THRU FEXT/short_1 FEXT/long_1", "tf-", "long_1.s4p: left out as another lane's"),
        ("bp_thru bp_fext1 bp_fext1_old", "tff", "bp_fext1_old.s4p: added, though"),
        ("thru fext1 long_fext1", "tff", "long_fext1.s4p: added, though"),
        ("B1_thru B1_fext1 B12_fext1", "tff", "B12_fext1.s4p: added, though"),
        ("thru fext_100 fext_200 next_100", "tffn", "fext_100.s4p, fext_200.s4p: all added"),
        ("a_thru a_12dB_next a_28dB_next", "tnn", "a_28dB_next.s4p: all added"),
        ("a_thru a_fext101 a_fext102 a_next1 a_next3", "tffnn", ""),
        ("a_thru a_fext_B12 a_fext_B34", "tff", ""),
        ("bp_thru bp_fext1 bp_long_fext1", "tff", "bp_long_fext1.s4p: added, though"),
    ],
)
def test_each_file_has_its_role(tmp_path, names, roles, warning):
    found, warnings = sorted_out(tmp_path, names.split())
    assert found == roles
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("a_thru a_package", "a_package.s4p does not say"),
        ("NextGen_thru NextGen_xtalk", "NextGen_xtalk.s4p does not say"),
        ("a_thru a_fext_next", "a_fext_next.s4p does not say"),
        ("a_thru b_through", "THRU in its name, not 2"),
        ("a/a_thru b/b_thru", "THRU in its name, not 0"),
    ],
)
def test_an_unclear_folder_is_refused(tmp_path, names, message):
    with pytest.raises(InputError, match=message):
        sorted_out(tmp_path, names.split())


def test_a_cascade_is_not_warned_of_for_a_role_inside_a_word():
    names = "NextGen_thru", "NextGen_board", "board_next1"
    assert [role_of(Path(f"{name}.s4p")) for name in names] == ["thru", "", "next"]


def test_a_copy_of_an_aggressor_gets_a_warning(tmp_path):
    for name, text in ("a_fext", "1"), ("a_next", "2"), ("a_fext - Copy", "1"):
        (tmp_path / f"{name}.s4p").write_text(text)
    warning = "warning: a_fext - Copy.s4p: a copy of another aggressor, and added again"
    assert sorted_out(tmp_path, ["a_thru"]) == ("t", warning)
