"""The keys of ``[hardware]`` reach the cores, or are refused with the reason."""

from pathlib import Path

import pytest

from readchan.golden import InputError
from readchan.study import build_core, load_design
from support.commands import readchan
from support.cores import bundle_design, require

SECOND = "\n[[hardware.more_codes]]\nblock_rows = 3\nblock_columns = 7\ncirculant_size = 8\n"


def with_text(small, text):
    small.write_text(small.read_text() + text)
    return small


def test_further_codes_are_shown_as_they_are_read(small):
    design, _ = bundle_design(small, "codes")
    Path("shown.toml").write_text(design.to_toml())
    again = load_design("shown.toml")
    assert again.to_dict() == design.to_dict()
    assert [(code.n, code.written_bits) for code in build_core(again, "ldpc").codes] == [
        (48, 48),
        (56, 53),
        (32, 32),
    ]


def test_the_file_of_a_further_code_lies_beside_the_design(small, monkeypatch):
    readchan("code", "convert", small, "--out", "own.qc")
    with_text(small, '\n[[hardware.more_codes]]\nkind = "file"\nfile = "own.qc"\n')
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert [code.n for code in build_core(load_design(small), "encoder").codes] == [48, 48]


@pytest.mark.parametrize(
    ("text", "core", "told"),
    [
        ("[hardware]\nmore_codes = 3", "ldpc", r"as \[\[hardware.more_codes\]\]"),
        (SECOND.replace("block_rows", "block_row"), "ldpc", "code 1 of .*block_rows"),
        (SECOND + SECOND.replace("= 3", "= 0"), "ldpc", "code 2 of .*block_rows"),
        (SECOND.replace("= 8", "= 9"), "ldpc", "code 1 of .* circulants of 9"),
        (SECOND.replace("= 8", "= 9"), "encoder", "code 1 of .* circulants of 9"),
        (SECOND * 128, "ldpc", "the number of hardware.more_codes"),
        ("[sector]\nscrambler = true\n" + SECOND, "encoder", "made for one code"),
        ("[hardware]\nsamples_per_clock = 3", "channel", "one of 1, 2, 4, 8"),
        ("[hardware]\ndetectors = 2", "channel", "needs hardware.samples_per_clock"),
        ("[hardware]\ncompress_messages = true", "ldpc", 'fixed.saturation is "applied"'),
    ],
)
def test_what_cannot_be_built_is_refused(small, text, core, told):
    with pytest.raises(InputError, match=told):
        build_core(load_design(with_text(small, "\n" + text)), core)


def test_a_key_of_the_receiver_draws_a_warning_where_there_is_none():
    with pytest.warns(UserWarning, match=r"adc_clock has no effect without \[detector\]"):
        load_design("wifi-648", ["hardware.adc_clock=true"])


def test_a_lean_decoder_has_no_multiplier_and_no_port_for_its_scale(small):
    plain, lean = (
        build_core(load_design(small, [f"hardware.lean_decoder={chosen}"]), "ldpc")
        for chosen in ("false", "true")
    )
    assert [" * " in core.verilog() for core in (plain, lean)] == [True, False]
    assert [setting.name for setting in lean.interface.settings] == ["iterations"]


@pytest.mark.long
def test_the_rtl_model_of_a_wide_core_counts_as_fixed_does_and_tells_its_rate(small):
    require("verilator")
    words = ("simulate", small, "--set", "hardware.samples_per_clock=4", "--snr", 4, "--json")
    words += ("--max-frames", 200, "--min-errors", 0, "--workers", 1, "--model")
    (rtl,), (fixed,) = (readchan(*words, model).json["points"] for model in ("rtl", "fixed"))
    assert rtl["bit_errors"] == fixed["bit_errors"] > 0
    assert (1 < rtl["samples_per_clock"] < 4, fixed["samples_per_clock"]) == (True, None)
