import pytest

from intforce import BCH, InputError, load_code

# Three checks of the Hamming code, which are not all of their shifts.
HAMMING = """7 3
3 4
1 1 2 2 3 2 1
4 4 4
1 0 0
2 0 0
1 3 0
1 2 0
1 2 3
2 3 0
3 0 0
1 3 4 5
2 4 5 6
3 5 6 7
"""


@pytest.mark.parametrize(
    "content",
    [
        HAMMING.encode(),
        HAMMING.replace(" 0", "").replace("\n", " \r\n\r\n").encode("utf-8-sig"),
        ("# made by hand\n" + HAMMING.replace(" ", "\t")).encode("utf-16"),
    ],
)
def test_a_cyclic_alist_is_read_however_it_was_saved(tmp_path, content):
    path = tmp_path / "a+b.alist"
    path.write_bytes(content)
    code = load_code(f"alist:{path}")
    assert code.generator.tolist() == BCH(7, 4).generator.tolist()
    assert code.decode_soft([2, 2, 2, -1, 2, 2, 2]).codewords.tolist() == [0] * 7


def test_an_alist_that_is_not_cyclic_is_refused(shared):
    with pytest.raises(InputError, match="not define a cyclic code"):
        load_code(f"alist:{shared}/reference/not-cyclic.alist")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "header"),
        (HAMMING[:-4], "promise 24"),
        (HAMMING.replace("3 5 6 7", "3 5 6 9"), "different matrices"),
        (HAMMING.replace("7 3", "7 x"), "'x'"),
        ("99999999 1 1 1", "columns"),
    ],
)
def test_a_damaged_alist_gets_a_message(tmp_path, text, cause):
    (tmp_path / "h.alist").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_code(f"alist:{tmp_path}/h.alist")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("polar:8,4", "family"),
        ("bch:1023", "bch:N,K"),
        ("bch:a,b", "bch:N,K"),
        ("eg:64,37", r"\(63,37\)"),
        ("alist:nowhere", "nowhere"),
        ("none:99999", "65,535"),
    ],
)
def test_a_wrong_name_gets_a_message(text, cause):
    with pytest.raises(InputError, match=cause):
        load_code(text)
