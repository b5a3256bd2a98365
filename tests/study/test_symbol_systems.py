"""Non-binary codes, improved BP and Reed–Solomon codes, from the design file."""

import numpy as np
import pytest

from readchan.golden import InputError
from readchan.golden.codes.field import galois_field
from readchan.golden.codes.symbols import symbols_of
from readchan.numerics.random import SectorStreams
from readchan.study import build_system, design_from_dict, load_design
from readchan.study.design import build_code
from readchan.study.stages.signals import Readback
from support.commands import readchan

EPR4 = {"kind": "pr", "target": "epr4"}
BINARY = {"block_rows": 3, "block_columns": 12, "circulant_size": 31}
GF16 = {"kind": "non-binary-qc", "block_rows": 3, "block_columns": 9, "circulant_size": 13}
RS = {"kind": "reed-solomon", "t": 3, "symbol_bits": 6}
DEFECT = {"kind": "media", "length": 20}


def system(snr_db=9, model="golden", channel=EPR4, **sections):
    design = design_from_dict({"channel": channel, **sections})
    return build_system(design, model=model, snr_db=snr_db)


def failed(track, sectors=64):
    written, received = track.run(0, range(sectors))
    return (track.extract(received.bits) != written.user).any(axis=1)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "user_bits", "channel_bits"),
    [("pmr-gf32", 4100, 4555), ("pmr-improved-bp", 4096, 4551), ("pmr-rs-ldpc", 4100, 5023)],
)
def test_presets_have_the_published_sizes_and_decode(name, user_bits, channel_bits):
    track = build_system(load_design(name), model="golden", snr_db=9)
    assert (track.user_bits, track.channel_bits) == (user_bits, channel_bits)
    assert not failed(track, 8).any()


@pytest.mark.parametrize(
    "code",
    [
        GF16 | {"field_size": 4, "break_size": 3, "break_checks": 3, "punctured": "0:4"},
        GF16 | {"field_size": 256, "field_polynomial": 0b100101011, "shortened": [1]},
        *(
            pytest.param(code, marks=pytest.mark.long)
            for code in (
                {"kind": "non-binary-peg", "n": 60, "m": 20},
                GF16 | {"kind": "non-binary-qc-peg", "block_rows": 4},
                GF16 | {"kind": "non-binary-coupled", "coupling_length": 3, "break_size": 4},
                {"kind": "non-binary-protograph", "family": "ar4ja", "circulant_size": 11},
            )
        ),
    ],
)
def test_each_form_writes_codewords_and_decodes_them(code):
    track = system(6.5, code=code)
    assert design_from_dict(track.design.to_dict()) == track.design
    symbol_code = track.design.code.symbol_code()
    field, (written, received) = symbol_code.field, track.run(0, range(8))
    terms = field.multiply(
        symbols_of(written.codeword, field.bits)[:, None], symbol_code.to_dense()
    )
    assert not np.bitwise_xor.reduce(terms, axis=2).any()
    assert ((received.raw_llr < 0) != written.channel).any()
    np.testing.assert_array_equal(received.bits, written.codeword)


def test_a_file_gives_its_weights_or_only_its_graph(tmp_path):
    (tmp_path / "gf8.txt").write_text("4 2 8\n1 2 2 1\n3 3\n1 0 2 3 3 1\n2 2 3 6 4 0\n")
    (tmp_path / "graph.txt").write_text("1 1 1 0\n0 1 1 1\n")

    def code(name, **keys):
        table = {"kind": "non-binary-file", "file": str(tmp_path / name), **keys}
        return design_from_dict({"channel": EPR4, "code": table}).code.symbol_code()

    assert code("gf8.txt").to_dense().tolist() == [[1, 3, 2, 0], [0, 4, 5, 1]]
    drawn = code("graph.txt", field_size=32)
    assert drawn.field == galois_field(32)
    assert (drawn.to_dense() > 0).tolist() == [[1, 1, 1, 0], [0, 1, 1, 1]]
    with pytest.raises(InputError, match=r"over GF\(8\)"):
        code("gf8.txt", field_size=16)


def test_knowing_more_fails_less_on_the_same_sectors():
    def failures(passes, **detector):
        sections = {
            "detector": detector,
            "decoder": {"iterations": 10},
            "turbo": {"iterations": passes},
        }
        return failed(system(3.2, code=GF16, **sections), 256).sum()

    bits = failures(1, kind="bcjr", max_star="exact", window=0)
    assert bits > failures(1, kind="obbd") == failures(1) > failures(4, kind="obbd") > failures(4)


def test_improved_bp_gains_and_with_a_window_of_one_is_sum_product():
    def run(detector, decoder, passes=3):
        turbo = {"iterations": passes, "feedback_scale": 0.75}
        decoder |= {"schedule": "flooding", "iterations": 8}
        return system(4.2, code=BINARY, detector=detector, decoder=decoder, turbo=turbo)

    plain = {"max_star": "exact", "window": 0}, {"rule": "sum-product"}
    expected = run(*plain).run(0, range(32)).received
    found = run({"kind": "obbd"}, {"kind": "improved-bp", "window": 1}).run(0, range(32)).received
    assert len(set(expected.passes)) > 1
    np.testing.assert_allclose(found.raw_llr, expected.raw_llr, atol=1e-8)
    for name in ("bits", "iterations", "passes", "converged"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))
    improved = {"kind": "obbd"}, {"kind": "improved-bp", "window": 5}
    turbo, once = (failed(run(*improved, passes), 128).sum() for passes in (3, 1))
    assert turbo < once < 0.7 * failed(run(*plain, 1), 128).sum()


@pytest.mark.parametrize(
    "sections",
    [
        {"channel": {"kind": "awgn"}},
        {"channel": EPR4 | {"precoder": "1+D^2"}, "detector": {"form": "general"}},
        {"decoder": {"schedule": "layered", "reliable_above": 0.99}},
        {"outer_code": RS},
    ],
)
def test_other_settings_decode(sections):
    assert not failed(system(7, code=GF16, **sections), 8).any()


def test_a_sector_does_not_depend_on_its_batch():
    track = system(
        3, code=GF16, decoder={"kind": "improved-bp", "window": 2}, turbo={"iterations": 2}
    )
    together, alone = track.run(0, range(20)).received, track.run(0, [17]).received
    for ours, theirs in zip(together, alone, strict=True):
        np.testing.assert_array_equal(ours[17], theirs[0])


@pytest.mark.parametrize("decoder", [{}, {"kind": "improved-bp"}])
def test_a_located_defect_is_erased_and_filled_in(decoder):
    track = system(12, code=GF16, decoder=decoder, defects=DEFECT)
    written, received = track.run(0, range(8))
    flags = track.design.defects.place(SectorStreams(0, 12, range(8)), track.medium)
    np.testing.assert_allclose(received.raw_llr[flags], 0, atol=1e-9)
    np.testing.assert_array_equal(received.bits, written.codeword)


@pytest.mark.long
def test_turbo_passes_help_on_a_page():
    page = {"channel": {"kind": "isi2d"}, "detector": {"kind": "ga-ircsdf"}, "code": GF16}
    once, turbo = (failed(system(4, **page, turbo={"iterations": n})).sum() for n in (1, 5))
    assert turbo < once


@pytest.mark.parametrize("model", ["golden", pytest.param("fixed", marks=pytest.mark.long)])
@pytest.mark.parametrize("inner", [{}, {"code": BINARY, "decoder": {"iterations": 1}}])
def test_the_outer_code_corrects_up_to_t_wrong_symbols(model, inner):
    track = system(5.5, model, outer_code=RS | {"data_symbols": 38}, **inner)
    streams = SectorStreams(0, 5.5, range(200))
    written = track.write(streams)
    samples = track.read(written.channel, streams)
    places = track.coding.encoder.information_positions if inner else np.arange(264)
    wrong_bits = (track.recover_inner(Readback(samples))[0].bits ^ written.codeword)[
        :, places[:264]
    ]
    wrong = wrong_bits.reshape(200, 44, 6).any(axis=2).sum(axis=1)
    assert {0, 3, 4} <= set(wrong)
    received = track.receive(samples)
    right = (track.extract(received.bits) == written.user).all(axis=1)
    np.testing.assert_array_equal(right & received.converged, wrong <= 3)


def test_the_outer_code_is_charged_for_its_rate():
    track = system(0, channel={"kind": "awgn"}, outer_code={"kind": "reed-solomon", "t": 24})
    assert (track.user_bits, track.channel_bits) == (4100, 4580)
    assert track.medium.channel.noise.energy == pytest.approx(4580 / 4100 / 2)


def test_erasures_correct_twice_as_long_a_defect():
    def failures(**keys):
        outer = RS | {"data_symbols": 38, **keys}
        defect = DEFECT | {"length": 31}  # six symbols, wherever it starts
        return failed(system(20, channel={"kind": "awgn"}, outer_code=outer, defects=defect))

    assert not failures().any()
    assert failures(erasures="never").mean() > 0.8


def test_the_microscopic_command_agrees_with_a_count(tmp_path):
    path = tmp_path / "rs.toml"
    path.write_text('[channel]\nkind = "pr"\n[outer_code]\nkind = "reed-solomon"\nt = 8\n')
    common = (path, "--snr", 7.8, "--model", "golden", "--workers", 1, "--json")
    [found] = readchan("analyze", "microscopic", *common, "--frames", 256).json["estimates"]
    [point] = readchan("simulate", *common, "--min-errors", 40).json["points"]
    assert 1 / 3 < found["estimated_fer"]["value"] * point["frames"] / point["frame_errors"] < 3
    assert "estimate" in readchan("analyze", "microscopic", *common[:-1], "--frames", 64).out


def test_the_best_windows_on_epr4_are_the_published_ones(tmp_path):
    path = tmp_path / "epr4.toml"
    path.write_text(
        '[channel]\nkind = "pr"\nsnr_definition = "signal-to-variance"\n'
        '[detector]\nmax_star = "exact"\nwindow = 0\n'
    )
    found = readchan("analyze", "correlation", path, "--snr", 8.6, "--frames", 256, "--json").json
    size = np.abs(found["autocorrelation"])
    assert size[2] > size[1] > size[4] > size[3]
    best = {each["window"]: each["before"] for each in found["windows"]}
    assert (best[3], best[5], best[7]) == (0, 2, 2)


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        ({"code": GF16 | {"field_size": 24}}, "power of two"),
        ({"code": GF16 | {"field_polynomial": 31}}, "no primitive polynomial"),
        ({"code": GF16, "decoder": {"kind": "ldpc"}}, "fft-bp"),
        ({"code": GF16, "decoder": {"kind": "ldpc"}, "outer_code": RS}, "fft-bp"),
        ({"code": GF16, "model": "fixed"}, "--model golden"),
        ({"code": GF16, "decoder": {"kind": "improved-bp", "window": 6}}, "shorter window"),
        ({"code": GF16, "decoder": {"kind": "improved-bp", "before": 3}}, "below window"),
        (
            {"code": GF16, "channel": EPR4 | {"precoder": "1+D"}},
            'form = "simplified" needs a channel without a precoder',
        ),
        ({"code": GF16, "detector": {"kind": "ga-ircsdf"}}, "does not go with"),
        ({"code": BINARY, "decoder": {"kind": "improved-bp"}}, "obbd"),
        ({"detector": {"kind": "obbd"}}, r"without \[code\]"),
        ({"code": BINARY, "outer_code": RS | {"t": 30}}, "lower outer_code.t"),
        ({"outer_code": RS}, "raise outer_code.symbol_bits"),
    ],
)
def test_what_cannot_work_is_refused(sections, cause):
    with pytest.raises(InputError, match=cause):
        system(**sections)


def test_results_of_different_fields_never_mix():
    small, large = (system(code=GF16 | {"field_size": size}) for size in (4, 16))
    assert small.digest != large.digest
    assert build_code(large.design).n == 9 * 13 * 4
