from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from readchan.files.captures import writing
from readchan.study import build_system, export_capture, load_design
from support.commands import readchan

pytestmark = pytest.mark.usefixtures("small")


def exported(design="wimax-576", snr_db=3, frames=3):
    export_capture(load_design(design), "c.mat", frames=frames, bits="known.mat", snr_db=snr_db)
    return loadmat("known.mat")["bits"]


def test_a_mat_file_holds_all_that_an_npz_does():
    known = exported(frames=2000)
    readchan("decode", "wimax-576", "c.mat", "--model", "fixed", "--out", "o.npz")
    files = ("--out", "o.mat", "--llrs", "l.mat", "--status", "s.mat")
    readchan("decode", "wimax-576", "c.mat", "--model", "fixed", *files)
    results, arrays = loadmat("o.mat"), np.load("o.npz")
    assert results["bits"][:3].tolist() == known[:3].tolist()
    assert results["start"].tolist() == [[576 * sector] for sector in range(2000)]
    assert {name for name in results if name[0] != "_"} == set(arrays)
    for name, values in arrays.items():
        np.testing.assert_array_equal(results[name].squeeze(), values)
    np.testing.assert_array_equal(loadmat("l.mat")["llr"], arrays["llr"])
    np.testing.assert_array_equal(loadmat("s.mat")["iterations"], results["iterations"])


@pytest.mark.parametrize("option", ["--out", "--llrs"])
def test_what_is_too_large_for_a_mat_file_is_refused(option, monkeypatch):
    exported()
    monkeypatch.setattr(writing, "_MOST_MAT_BYTES", 1000)
    assert "2 GB" in readchan("decode", "wimax-576", "c.mat", option, "o.mat", status=2).err
    assert not Path("o.mat").exists()


def test_fixed_llrs_are_written_as_hex_words_that_read_back():
    known = exported()
    readchan("decode", "wimax-576", "c.mat", "--model", "fixed", "--llrs", "l.hex")
    system = build_system(load_design("wimax-576"), model="fixed", snr_db=3)
    words = system.run(0, range(3)).received.posterior.ravel().tolist()
    remark, *lines = Path("l.hex").read_text().splitlines()
    assert remark.startswith("//")
    assert "s8/2" in remark
    assert lines == [word.to_bytes(1, signed=True).hex() for word in words]
    readchan("decode", "wimax-576", "l.hex", "--out", "o.npy")
    assert np.load("o.npy").tolist() == known.tolist()


@pytest.mark.parametrize(
    ("design", "model", "reason"),
    [("wimax-576", "golden", "add --model fixed"), ("pmr-parity", "fixed", "in every model")],
)
def test_llrs_with_fractions_are_not_written_as_words(design, model, reason):
    exported(design, 16, 1)
    options = ("--model", model, "--llrs", "l.hex")
    assert reason in readchan("decode", design, "c.mat", *options, status=2).err
    assert not Path("l.hex").exists()


def test_hex_llrs_without_a_negative_one_read_back_at_their_own_width(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("zeros.npy", np.random.default_rng(0).normal(12, 2, (1, 576)))
    readchan("decode", "wimax-576", "zeros.npy", "--model", "fixed", "--llrs", "final.hex")
    # As a word of the design's 7-bit channel LLRs, this would be −1.
    assert "7f" in Path("final.hex").read_text().split()
    readchan("decode", "wimax-576", "final.hex", "--out", "bits.npy")
    assert not np.load("bits.npy").any()
