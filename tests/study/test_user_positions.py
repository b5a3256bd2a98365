"""``code.user_positions``, from the encoder to the cores."""

from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest

from readchan.golden import InputError
from readchan.golden.codes import Encoder, ParityCheck, read_matrix
from readchan.study import build_system
from readchan.study.design import build_code, design_from_dict, load_design
from readchan.study.results.experiment import Experiment
from support.commands import readchan
from support.cores import require

PARITY_FIRST = [[1, 0, 0, 1, 1, 0, 1], [0, 1, 0, 1, 0, 1, 1], [0, 0, 1, 0, 1, 1, 1]]
#: The first three block columns are triangular, and so are the last three.
SHIFTS = [[0, -1, -1, 1, 3, 2, -1, -1], [2, 0, -1, 3, 1, 1, 0, -1], [1, 3, 0, 2, 0, 3, 1, 0]]
QC = ["code.base_matrix=" + str(SHIFTS), "code.circulant_size=4"]


@pytest.fixture
def parity_first(small):
    np.savetxt("h.txt", PARITY_FIRST, "%d")
    Path("d.toml").write_text('[channel]\nkind = "awgn"\n[code]\nfile = "h.txt"\n')
    return "d.toml"


@pytest.mark.parametrize("model", ["golden", "fixed"])
@pytest.mark.parametrize(
    ("where", "bits"), [("last", "1000"), ("First", "1101"), ("[0,1,2,5]", "1100")]
)
def test_decode_takes_the_user_bits_from_where_the_key_says(parity_first, model, where, bits):
    Path("llr.txt").write_text("-4 -4 4 -4 4 4 4\n")
    options = ("--set", f"code.user_positions={where}", "--model", model, "--out", "o.txt")
    readchan("decode", parity_first, "llr.txt", *options)
    assert "".join(Path("o.txt").read_text().split()) == bits


def test_just_the_information_sets_are_taken():
    dense = np.array([*PARITY_FIRST, np.bitwise_xor(*PARITY_FIRST[:2])])
    words = np.array([word for word in product((0, 1), repeat=7) if not (dense @ word % 2).any()])
    for positions in map(list, combinations(range(7), 4)):
        code = replace(ParityCheck.from_dense(dense), user_positions=positions)
        if len(np.unique(words[:, positions], axis=0)) == len(words):
            assert Encoder(code).encode(words[:, positions]).tolist() == words.tolist()
        else:
            with pytest.raises(InputError, match=r"no information set.*the nearest set is"):
                Encoder(code)


@pytest.mark.parametrize(
    ("where", "reason"),
    [
        ("0:3", "name 3 bits.*k = 4"),
        ("[6, 5, 4, 3]", "must rise"),
        ("4:8", "must be from 0 to 6"),
        ("middle", '"first", "last"'),
        ("[]", '"first", "last"'),
    ],
)
def test_positions_that_cannot_be_are_refused_with_the_reason(parity_first, where, reason):
    with pytest.raises(InputError, match=f"code.user_positions.*{reason}"):
        build_code(load_design(parity_first, [f"code.user_positions={where}"]))


def test_only_positions_that_change_the_encoder_change_the_results_key(parity_first):
    def key(*overrides):
        design = load_design(parity_first, overrides)
        return Experiment.of(design, "golden", build_system(design)).key

    assert key() == key("code.user_positions=first") == key("code.user_positions=0:4")
    assert key() != key("code.user_positions=last") == key("code.user_positions=3:7")


def test_an_archive_keeps_the_positions_and_other_formats_say_that_they_do_not(parity_first):
    sets = ("--set", "code.user_positions=last", "--set", "code.shortened=[6]")
    readchan("code", "convert", parity_first, *sets, "--out", "h.npz")
    assert read_matrix("h.npz").user_positions.tolist() == [3, 4, 5]
    done = readchan("code", "convert", "h.npz", "--out", "h.alist", "--positions", "p.txt")
    assert Path("p.txt").read_text().split() == ["3", "4", "5"]
    assert "cannot tell where the user bits lie" in done.err
    stored = load_design(parity_first, ["code.file=h.npz"])
    assert Encoder(build_code(stored)).information_positions.tolist() == [3, 4, 5]


@pytest.mark.parametrize("where", ["last", "12:32"])
def test_a_non_binary_code_counts_symbols(where):
    keys = {"base_matrix": SHIFTS, "circulant_size": 4, "field_size": 4, "user_positions": where}
    tables = {"channel": {"kind": "pmr"}, "code": {"kind": "non-binary-qc", **keys}}
    code = design_from_dict(tables).code.symbol_code()
    user = np.random.default_rng(0).integers(0, 4, (5, 20))
    words = code.encode(user)
    assert words[:, 12:].tolist() == user.tolist()
    terms = code.field.multiply(code.to_dense(), words[:, None, :])
    assert not np.bitwise_xor.reduce(terms, axis=2).any()


def test_a_pinned_parity_bit_takes_the_place_of_one_user_bit(small):
    pins = ["decoder.kind=pinning", "decoder.trapping_sets=[[0], [31]]"]
    design = load_design(small, [*QC, "code.user_positions=last", *pins])
    positions = set(
        build_system(design, model="golden").coding.encoder.information_positions.tolist()
    )
    assert len(positions) == 18
    assert positions < set(range(12, 31))


@pytest.mark.parametrize("core", ["encoder", pytest.param("channel", marks=pytest.mark.long)])
def test_the_cores_follow_the_key(small, core):
    require("icarus")
    sets = [word for key in (*QC, "code.user_positions=last") for word in ("--set", key)]
    readchan("verify", small, "--core", core, "--sim", "icarus", *sets)
