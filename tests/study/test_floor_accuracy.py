"""Estimates beside counts that took up to an hour each, with `simulate`."""

import pytest

from readchan.study import Runner, design_from_dict, estimate_floor, load_design

pytestmark = pytest.mark.long

DEGREE_3 = ["code.block_rows=3", "code.block_columns=27", "code.circulant_size=64"]
NARROW = ["fixed.message=s4/1", "fixed.posterior=s6/1", "fixed.channel_llr=s5/1"]
PDNP = {
    "channel": {"kind": "pmr"},
    "equalizer": {"target_length": 3, "design_snr_db": 8.0},
    "detector": {"kind": "pdnp", "look_ahead": 1, "predictor_taps": 2},
    "code": {"block_rows": 4, "block_columns": 36, "circulant_size": 64},
    "turbo": {"iterations": 3},
}
SHORT = {
    "channel": {"kind": "pmr", "user_density": 1.1},
    "equalizer": {"taps": 11, "target_length": 3, "design_snr_db": 10},
    "code": {"block_rows": 3, "block_columns": 15, "circulant_size": 32},
    "turbo": {"iterations": 2},
}


@pytest.mark.parametrize(
    ("design", "keys", "model", "snr_db", "failures", "sectors"),
    [
        ("pmr-512", [], "fixed", 8.8, 22, 100_000_000),
        ("pmr-512-lean", [], "fixed", 8.8, 100, 9_155_648),
        ("pmr-512-designed", [], "fixed", 8.8, 35, 23_221_696),
        ("pmr-512", ["detector.kind=sova"], "fixed", 8.8, 31, 16_125_696),
        ("pmr-512", DEGREE_3, "fixed", 9.9, 100, 22_704_896),
        ("pmr-512", DEGREE_3, "golden", 9.6, 29, 8_000_000),
        (PDNP, [], "fixed", 9.2, 40, 10_365_120),
        ("epr4-512", [], "fixed", 6.5, 25, 27_397_056),
        ("awgn-512", NARROW, "fixed", 4.8, 60, 18_232_256),
    ],
)
def test_an_estimate_is_within_a_factor_of_two(design, keys, model, snr_db, failures, sectors):
    loaded = design_from_dict(design) if isinstance(design, dict) else load_design(design, keys)
    with Runner(check_formats=False) as runner:
        found = estimate_floor(runner, loaded, snr_db, model=model, frames=20_000)
    assert 0.5 < found.fer.value * sectors / failures < 2


def test_the_interval_covers_the_counted_rate_for_34_of_40_seeds():
    design, counted = design_from_dict(SHORT), 1600 / 90_829_760
    with Runner(check_formats=False) as runner:
        rates = [estimate_floor(runner, design, 9.8, frames=5000, seed=s).fer for s in range(40)]
    assert sum(rate.low <= counted <= rate.high for rate in rates) >= 34
