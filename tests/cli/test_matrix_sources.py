"""The flags and the keys that tell how a matrix file is meant."""

import re
from pathlib import Path

import pytest

from support.commands import readchan

pytestmark = pytest.mark.usefixtures("small")

SCRIPT = "code.first = [0 1 2 3 0 -1; 4 0 3 1 0 0];\ncode.second = [2 4 1 -1; 1 -1 0 2];\n"
SHIFT_SETS = "Row index;Column index;Set index\n" + "".join(
    f"{row};{column};" + ";".join(str(row * column + at) for at in range(8)) + "\n"
    for row in range(2)
    for column in range(5)
)


def design(*keys):
    Path("d.toml").write_text("\n".join(['[channel]\nkind = "awgn"\n[code]', *keys]))
    return "d.toml"


def convert(source, *options, status=0):
    done = readchan("code", "convert", source, "--out", "h.mtx", *options, status=status)
    return done.err, "" if status else Path("h.mtx").read_text().split("\n")[1]


def test_a_matrix_is_named_by_flag_or_by_key():
    Path("codes.m").write_text(SCRIPT)
    assert "1 'code.first' (2×6, line 1), 2" in convert("codes.m", status=2)[0]
    assert convert("codes.m", "--circulant-size", 5, "--variable", "second") == ("", "10 20 30")
    source = design('file = "codes.m"', "circulant_size = 5", "variable = 2")
    assert convert(source) == ("", "10 20 30")
    assert convert(source, "--variable", "first") == ("", "10 30 55")


def test_an_address_table_gets_its_length_by_flag_or_by_key():
    Path("t.csv").write_text("0,411,902,77\n1,650,1013\n2,38,524\n")
    assert "--code-length" in convert("t.csv", status=2)[0]
    assert convert("t.csv", "--code-length", 2160) == ("", "1080 2160 5759")
    assert convert(design('file = "t.csv"', "code_length = 2160")) == ("", "1080 2160 5759")


def test_a_5g_table_tells_of_its_unsent_bits_until_the_design_does():
    Path("bg.csv").write_text(SHIFT_SETS)
    note = r'5G does not send the first 2Z = 32 bits.*code.punctured = "0:32"'
    keys = ('file = "bg.csv"', "circulant_size = 16")
    assert re.search(note, convert("bg.csv", "--circulant-size", 16)[0])
    assert re.search(note, convert(design(*keys))[0])
    for punctured in ('"0:32"', "[]"):
        assert "5G" not in convert(design(*keys, f"punctured = {punctured}"))[0]
