from pathlib import Path

import pytest

from readchan.files.captures import open_capture
from readchan.files.text import decode_text
from readchan.golden import InputError
from readchan.study.results.table import parse_table

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "utf-16-le", "utf-16-be"]
WESTERN = [
    "1",
    "+1\n",
    "+1\n-1\n" * 300,
    "% é\n77\n13\n",
    "1\xa00\n0\xa00\n",
    "# 25 °C ± 2, “hot” – very\n-1.5E+00;+2.5E-01\n",
    "0 0 0 0 1 0\n" * 900 + "# 25°\n",
    '# coding: utf-7\nfile = "Prüfmatrix.alist"\n',
]
WIDER = ["−1 −1\n−1 3\n", "# σ² = 0.1\n4;31\n", "# 校验矩阵\n１ ０ １\n0 1 1\n1 1 0\n"]


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
def test_text_reads_the_same_in_every_encoding(encoding, newline):
    for text in WESTERN + (WIDER if encoding in UNICODE else []):
        assert decode_text(text.replace("\n", newline).encode(encoding)) == text


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize(
    "remark", [b"\x81\x8d", "Матрица".encode("cp1251"), "測定データ".encode("shift_jis")]
)
def test_a_remark_in_another_code_page_does_no_harm(mark, remark):
    assert decode_text(mark + b"3 6\n2 4\n1 0 1\n0 1 1\n# " + remark).startswith("3 6\n2 4\n")


@pytest.mark.parametrize("data", [bytes(range(256)), bytes(64), "1 0\n".encode("utf-16")[:-1]])
def test_what_is_no_text_is_refused(data):
    with pytest.raises(InputError, match="binary"):
        decode_text(data)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"0.25\n" * 20_000 + "−1.5\n".encode(), [0.25] * 20_000 + [-1.5]),
        (b"0.25\n" * 20_000 + b"-1.5 # \xb5s\n", [0.25] * 20_000 + [-1.5]),
        *((b"\n" * shift + "−1.5\n".encode() * 10_000, [-1.5] * 10_000) for shift in range(4)),
    ],
    ids=range(6),
)
def test_a_long_capture_may_have_other_characters_anywhere(tmp_path, content, expected):
    (path := tmp_path / "capture").write_bytes(content)
    with open_capture(path, lengths=()) as capture:
        assert capture.read(0, capture.count).tolist() == expected


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("tail", [b"", b"1", bytes(4096)], ids=["whole", "torn", "zeros"])
def test_rows_are_added_to_a_results_file_in_its_own_encoding(mark, encoding, tail):
    text = (Path(__file__).parents[1] / "released/files/results-1.csv").read_text()
    data = f"{mark}Messung für Kopf 3\n{text}".encode(encoding)
    table = parse_table(data + tail, "r.csv")
    assert len(table.rows) == text.count("\n") - 1
    assert table.sound_bytes == len(data)
    assert table.dialect.header() == text.splitlines(keepends=True)[0].encode(encoding)
