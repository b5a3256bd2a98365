import pytest

from readchan.study import build_code, load_design
from support.commands import readchan

FEW = "--samples", 1 << 16


@pytest.fixture
def regular(tmp_path):
    """The (3, 6) ensemble in white noise."""
    path = tmp_path / "regular.toml"
    path.write_text(
        '[channel]\nkind = "awgn"\n[code]\nkind = "qc-peg"\nblock_rows = 3\nblock_columns = 6'
    )
    return path


def analyze(*words):
    return readchan("analyze", *words, "--json").json


def is_picture(path):
    return path.read_bytes().startswith(b"\x89PNG")


def test_sir(tmp_path):
    found = analyze(
        "sir", "epr4-512", "--rate", 0.7, "--samples", 1 << 19, "--plot", tmp_path / "a.png"
    )
    assert found["interval_db"][0] < 2.445 < found["interval_db"][1]
    assert is_picture(tmp_path / "a.png")


def test_sir_bounds_on_a_page():
    found = analyze("sir", "awgn-512", "--set", "channel.kind=isi2d", "--rate", 0.5, *FEW)
    # No interference does better than none, whose limit is 0.187 dB.
    assert 0.187 < found["necessary_snr_db"] < found["snr_db"]


@pytest.mark.parametrize("method", ["density-evolution", "exit", "protograph"])
def test_threshold(regular, method, tmp_path):
    found = analyze("threshold", regular, "--method", method, "--plot", tmp_path / "a.png")
    assert found["sigma"] == pytest.approx(0.881, abs=0.001)
    assert is_picture(tmp_path / "a.png")


def test_a_larger_field_lowers_the_threshold_of_bits_of_degree_two():
    def threshold(size):
        code = "kind=non-binary-protograph", "edges=[[2, 2]]", f"field_size={size}"
        keys = [word for key in code for word in ("--set", f"code.{key}")]
        return analyze("threshold", "awgn-512", *keys, *FEW)["snr_db"]

    assert 0.187 < threshold(16) < threshold(4) - 0.5


@pytest.mark.parametrize("form", [("--asymptotic",), ("--frames", 8)])
def test_exit(regular, form, tmp_path):
    assert not analyze("exit", regular, "--snr", 0.5, *form)["open"]
    assert analyze("exit", regular, "--snr", 3, *form, "--plot", tmp_path / "a.png")["open"]
    assert is_picture(tmp_path / "a.png")


def test_weights(regular, tmp_path):
    found = analyze("weights", regular, "--plot", tmp_path / "a.png")
    assert found["distance_ratio"] == pytest.approx(0.0227, abs=5e-5)
    assert found["gilbert_varshamov_ratio"] == pytest.approx(0.11, abs=5e-4)
    assert is_picture(tmp_path / "a.png")


@pytest.mark.parametrize("search", [("degrees", "--max-degree", 6), ("protograph", "--steps", 300)])
def test_a_search_writes_a_better_code_of_the_same_size(regular, search, tmp_path):
    found = analyze(search[0], regular, *search[1:], "--out", tmp_path / "better.toml")
    assert 0.187 < found["snr_db"] < 1.05
    code = build_code(load_design(tmp_path / "better.toml"))
    assert (code.n, code.m) == (768, 384)


def test_code_build_writes_the_matrix_that_info_reads(tmp_path):
    keys = "--set", "code.kind=lattice", "--set", "code.slopes=[0, 1, 26]"
    built = readchan("code", "build", *keys, "--out", tmp_path / "h.alist", "--json").json
    assert (built["n"], built["k"]) == (4590, 4133)
    options = "--set-size", 3, "--no-burst", "--plot", tmp_path / "a.png", "--json"
    facts = readchan("code", "info", tmp_path / "h.alist", *options).json
    # With bits of degree 3, the (3, 3) absorbing sets are the six-cycles.
    assert facts["absorbing_sets"] == [{"a": 3, "b": 3, "sets": 20_502}]
    assert is_picture(tmp_path / "a.png")


def test_a_search_improves_a_non_binary_protograph():
    code = "kind=non-binary-protograph", "edges=[[2, 2, 2, 2], [3, 3, 3, 3]]", "field_size=4"
    keys = [word for key in code for word in ("--set", f"code.{key}")]
    before = analyze("threshold", "awgn-512", *keys, *FEW)["snr_db"]
    assert analyze("protograph", "awgn-512", *keys, "--steps", 30, *FEW)["snr_db"] < before - 0.2
