import hashlib
import pickle
from io import BytesIO

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, sparse

from readchan.golden import InputError
from readchan.golden.codes import Encoder, ParityCheck, format_matrix, girth_six_qc, read_matrix
from readchan.golden.codes.from_file import parse_matrix
from support.fuzzing import fuzz
from support.reference import reference_index, reference_path

CODE = girth_six_qc(block_rows=3, block_columns=7, circulant_size=11)
HAMMING = [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
ALIST = """7 3
3 4
2 2 2 3 1 1 1
4 4 4
1 2 0
1 3 0
2 3 0
1 2 3
1 0 0
2 0 0
3 0 0
1 2 4 5
1 3 4 6
2 3 4 7
"""


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        path = tmp_path / "matrix"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_matrix(path, **options)

    return from_content


@pytest.mark.parametrize(
    "content",
    [
        ALIST,
        ALIST.replace(" 0", ""),
        ALIST.replace(" ", "\t").replace("\n", " \r\n"),
        "# Hamming\n" + ALIST.rstrip(),
        ALIST.encode("utf-8-sig"),
        ALIST.encode("utf-16"),
        "\n".join(",".join(map(str, row)) for row in HAMMING),
    ],
)
def test_a_matrix_reads_the_same_however_it_was_saved(read, content):
    assert read(content).to_dense().tolist() == HAMMING


def test_an_alist_is_written_in_the_usual_form():
    assert format_matrix(ParityCheck.from_dense(HAMMING), "alist").decode() == ALIST


@pytest.mark.parametrize("file_format", ["alist", "qc", "mtx", "npz"])
def test_what_is_written_reads_back_with_its_circulants(read, file_format):
    code = read(format_matrix(CODE, file_format))
    assert code.circulant_size == 11
    np.testing.assert_array_equal(code.to_dense(), CODE.to_dense())


def test_scipy_reads_our_files_and_we_read_its(tmp_path):
    dense = CODE.to_dense()
    for name, load in (("mtx", io.mmread), ("npz", sparse.load_npz)):
        (tmp_path / name).write_bytes(format_matrix(CODE, name))
        with (tmp_path / name).open("rb") as file:
            np.testing.assert_array_equal(load(file).toarray(), dense)
    io.mmwrite(tmp_path / "h.mtx", sparse.coo_array(dense))
    io.savemat(tmp_path / "h.mat", {"H": sparse.csc_array(dense.astype(float))})
    sparse.save_npz(tmp_path / "h.npz", sparse.csc_array(dense))
    for name in ("h.mtx", "h.mat", "h.npz"):
        np.testing.assert_array_equal(read_matrix(tmp_path / name).to_dense(), dense)


def test_bare_shifts_need_their_circulant_size(read):
    shifts = "0 3 -1 2 4\n2 -1 1 0 3\n"
    with pytest.raises(InputError, match="circulant"):
        read(shifts)
    expected = ParityCheck.from_base_matrix([[0, 3, -1, 2, 4], [2, -1, 1, 0, 3]], 5)
    np.testing.assert_array_equal(read(shifts, circulant_size=5).to_dense(), expected.to_dense())


@pytest.mark.parametrize(
    "content",
    [
        "",
        "no matrix here",
        ALIST[:30],
        ALIST.replace("2 3 4 7", "2 3 4 6"),
        b"\x00\x01\xff" * 50,
        "999999999 5\n3 4\n",
    ],
)
def test_a_damaged_file_is_refused_by_name(read, content):
    with pytest.raises(InputError, match="matrix"):
        read(content)


def test_files_of_other_tools_give_their_known_matrices():
    for entry in reference_index()["matrices"]:
        size = entry["Z"] if entry.get("format") in ("bg", "bare") else None
        if entry.get("malformed"):
            with pytest.raises(InputError):
                read_matrix(reference_path(entry["file"]))
            continue
        code = read_matrix(reference_path(entry["file"]), circulant_size=size)
        rows = np.split(code.edge_columns, code.row_starts[1:-1])
        text = "\n".join(" ".join(map(str, sorted(row.tolist()))) for row in rows)
        assert hashlib.sha256(text.encode()).hexdigest() == entry["h_sha256"], entry["file"]
        if not len(code.shortened):
            assert Encoder(code).rank == entry["rank"], entry["file"]


def rows_as_text(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


PAIRS = rows_as_text(np.argwhere(HAMMING), ",")
TRANSPOSED_ALIST = "".join(
    ALIST.splitlines(keepends=True)[line] for line in (3, 2, 11, 12, 13, *range(4, 11))
)


@pytest.mark.parametrize(
    "content",
    [
        "3 7\n4 3\n" + TRANSPOSED_ALIST,
        ALIST.replace("1 2 4 5", "5 1 4 2"),
        "Hamming 7 4\n" + ALIST,
        "Row,Col\n" + PAIRS,
        rows_as_text(np.argwhere(HAMMING) + 1, "\t"),
        "3 7\n" + rows_as_text(HAMMING),
        rows_as_text(HAMMING, ""),
        "My code\n\n" + rows_as_text(np.array(HAMMING, float), ";").replace(".", ","),
        f"H = {HAMMING}",
    ],
)
def test_every_layout_gives_the_same_matrix(read, content):
    assert read(content).to_dense().tolist() == HAMMING


def test_a_base_matrix_may_have_several_shifts_in_a_block_and_a_puncturing_line(read):
    code = read("4 2 5\n0+2 -1 1 4\n3 0 -1 1\n1 0 1 1\n")
    identity = np.eye(5, dtype=int)
    assert np.array_equal(code.to_dense()[:5, :5], identity + np.roll(identity, 2, axis=1))
    assert code.punctured.tolist() == [5, 6, 7, 8, 9]
    again = read(format_matrix(code, "qc"))
    assert (again.digest, again.punctured.tolist()) == (code.digest, [5, 6, 7, 8, 9])


@pytest.mark.parametrize(
    "content",
    [
        "3 1 4\n1 3\n1 1 1\n3\n1 1\n1 2\n1 3\n1 1 2 2 3 3\n",
        "3 1 4\n1 1 1\n3\n1 0 2 1 3 2\n",
    ],
    ids=["values", "powers"],
)
def test_a_non_binary_alist_gives_its_binary_image(read, content):
    # Times 1, α and α² in GF(4), where α² = α + 1, with the factor of α first.
    with pytest.warns(UserWarning, match="binary image"):
        assert read(content).to_dense().tolist() == [[1, 0, 1, 1, 0, 1], [0, 1, 1, 0, 1, 1]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n", "empty"),
        (ALIST.replace("2 3 4 7", "2 3 4 6"), "row and column lists disagree"),
        (ALIST.replace("2 3 4 7", "2 3 4 8"), "line 14: index 8 is out of range"),
        (ALIST[:-8], "cut short"),
        ("nan" + rows_as_text(HAMMING, ",")[1:], "line 1: 'nan'"),
        ("#DIV/0!" + rows_as_text(HAMMING, ",")[1:], "line 1: '#DIV/0!'"),
        ("about " + rows_as_text(HAMMING, ","), "line 1: 'about'"),
        ("row,col\nn/a" + PAIRS[1:], "line 2: 'n/a'"),
        ("3,,1,2\n0,4,,1\n", "line 1 has an empty cell"),
        ("16777217 4\n3 4\n1 1 1\n", "must be from 1 to 16777216"),
        ("2 1 16777216\n0 0\n", "code length"),
        (pickle.dumps(HAMMING), "pickle"),
    ],
)
def test_the_message_names_the_damage(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 1 << 30),
    shape=st.tuples(st.integers(1, 4), st.integers(5, 9)),
    size=st.integers(1, 7),
    file_format=st.sampled_from(["alist", "qc", "mtx", "npz"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    line_end=st.sampled_from(["\n", "\r\n", " \n\n"]),
)
def test_any_code_survives_any_format(seed, shape, size, file_format, encoding, line_end):
    shifts = np.random.default_rng(seed).integers(-1, size, shape)
    shifts[0, 0] = 0
    code = ParityCheck.from_base_matrix(shifts, size)
    data = format_matrix(code, file_format)
    if file_format != "npz":
        data = data.decode().replace("\n", line_end).encode(encoding)
    again = parse_matrix(data)
    np.testing.assert_array_equal(again.to_dense(), code.to_dense())
    assert again.circulant_size >= size


@pytest.mark.parametrize("inputs", [500, pytest.param(None, marks=pytest.mark.long)])
def test_fuzzed_matrices_are_read_or_refused(tmp_path, inputs):
    texts = [
        ALIST,
        "nc: 7\nmc: 3\npuncture [1]: 2\n" + PAIRS,
        rows_as_text(HAMMING, ","),
        "4 2 5\n0+2 -1 1 4\n3 0 -1 1\n1 0 1 1\n",
        "0 3 -1 2 4\n2 -1 1 0 3\n",
        "Row index;Column index\n0;0;9;1;0;7;3;1;2;5\n;1;7;9;0;1;6;3;2;4\n1;2;1;2;3;4;5;6;7;8\n",
        "3 1 4\n1 3\n1 1 1\n3\n1 1\n1 2\n1 3\n1 1 2 2 3 3\n",
        "3 1 4\n1 1 1\n3\n1 0 2 1 3 2\n",
    ]
    seeds = [text.encode() for text in texts] + [ALIST.encode("utf-16")]
    seeds += [format_matrix(CODE, name) for name in ("alist", "qc", "mtx", "npz")]
    dense = np.array(HAMMING, float)
    for save in (
        lambda file: np.save(file, dense),
        lambda file: np.savez(file, H=dense),
        lambda file: sparse.save_npz(file, sparse.coo_array(dense), compressed=False),
        lambda file: io.savemat(file, {"H": sparse.csc_array(dense)}),
        lambda file: io.savemat(file, {"code": {"H": dense}}, do_compression=True),
    ):
        save(file := BytesIO())
        seeds.append(file.getvalue())

    def read(path, rng):
        read_matrix(path, circulant_size=rng.choice((None, None, 5, 16)))

    fuzz(read, seeds, tmp_path / "matrix", inputs=inputs)


@pytest.mark.long
@pytest.mark.parametrize("file_format", ["alist", "mtx"])
def test_a_million_bits_load(read, file_format):
    shifts = np.random.default_rng(0).integers(0, 1 << 15, (3, 32))
    code = read(format_matrix(ParityCheck.from_base_matrix(shifts, 1 << 15), file_format))
    assert np.array_equal(code.circulants[:, 2], shifts.ravel())


@pytest.mark.parametrize(
    "text",
    [
        "0 0 0 0 0 0\nx x 1 x 2 x\n0 1 2 3 4 5\n",
        "I 3 I 2 I I\n0 0 0 0 0 0\n0 1 2 3 4 5\n",
        "0 0 0 0\n0 1 2 3\nxx 2 4 6\n",
    ],
)
def test_a_row_with_letters_is_not_taken_for_a_title(read, text):
    with pytest.raises(InputError, match="not a whole number"):
        read(text, circulant_size=7)


def test_a_base_matrix_of_two_columns_is_not_taken_for_pairs(read):
    code = ParityCheck.from_base_matrix([[0, 3], [1, 5]], 8)
    np.testing.assert_array_equal(read(format_matrix(code, "qc")).to_dense(), code.to_dense())


def test_no_alist_is_written_that_would_read_as_its_transpose():
    with pytest.raises(InputError, match="transpose"):
        format_matrix(ParityCheck.from_dense(np.transpose(HAMMING)), "alist")
