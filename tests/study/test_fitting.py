import numpy as np
import pytest

from readchan.golden import InputError
from readchan.study import design_from_dict, export_capture, fit_channel


def captured(folder, channel, snr_db):
    """Eight sectors, inverted and at another gain, offset and delay."""
    samples, bits = folder / "samples.npy", folder / "bits.npy"
    export_capture(
        design_from_dict({"channel": channel}), samples, frames=8, bits=bits, snr_db=snr_db
    )
    values = np.load(samples).ravel()
    np.save(samples, 3 - 40 * np.concatenate([values[-77:], values]))
    return samples, bits


@pytest.mark.parametrize(
    ("channel", "keys"),
    [
        ({"kind": "pmr"}, {"user_density": 1.6, "jitter_fraction": 0.6}),
        ({"kind": "pmr", "front_end": "direct"}, {"user_density": 0.9, "jitter_fraction": 0.8}),
        ({"kind": "lorentzian"}, {"user_density": 2.0}),
    ],
)
def test_the_fit_finds_the_channel_that_made_the_capture(channel, keys, tmp_path):
    found = fit_channel(
        design_from_dict({"channel": channel}), *captured(tmp_path, channel | keys, 12)
    )
    # 32,768 samples give a noise power to 0.04 dB; its parts trade off against each other.
    assert found.snr_db == pytest.approx(12, abs=0.2)
    assert found.design.design_snr_db == found.snr_db
    for key, value in keys.items():
        assert getattr(found.design.channel, key) == pytest.approx(value, abs=0.03)


def test_a_partial_response_gets_its_taps(tmp_path):
    target = np.array([1, 0.7, -1, -0.9])
    files = captured(tmp_path, {"kind": "pr", "target": target.tolist()}, 7)
    found = fit_channel(design_from_dict({"channel": {"kind": "pr"}}), *files)
    taps = np.array(found.design.channel.target)
    np.testing.assert_allclose(taps / taps[0], target, atol=0.02)
    assert found.snr_db == pytest.approx(7, abs=0.15)


def test_a_model_that_does_not_suit_the_capture_gets_a_warning(tmp_path):
    bent = {"kind": "lorentzian", "partial_erasure": 0.6}
    with pytest.warns(UserWarning, match="badly"):
        fit_channel(
            design_from_dict({"channel": {"kind": "lorentzian"}}), *captured(tmp_path, bent, 35)
        )


def test_a_design_without_a_detector_is_refused():
    with pytest.raises(InputError, match="cannot be fitted"):
        fit_channel(design_from_dict({"channel": {"kind": "awgn"}}), "a.csv", "b.txt")
