"""Users' own kinds: the examples, and what goes wrong with others."""

import copy
import math
import os
import subprocess
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import numpy as np
import pytest

from readchan.golden import InputError, SectorStreams
from readchan.study import build_system, load_design, plugins, read_results, simulate
from readchan.study.runner import session
from support.commands import readchan, start
from support.plugins import EXAMPLES, SETTINGS, own_register  # noqa: F401

HEAD = """
from typing import Literal
import numpy as np
from readchan.study.plugins import *
"""
WHITE = """
@register
class White(Channel):
    kind: Literal["white"]
    taps: list[float] = [1, 1, -1, -1]

    def read(self, levels, rng, snr_db, rate):
        deviation = (np.dot(self.taps, self.taps) / 10 ** (snr_db / 10)) ** 0.5
        return np.convolve(levels, self.taps)[: len(levels)] + rng.normal(0, deviation, len(levels))
"""
LEAST_SQUARES = """
@register
class LeastSquares(FrontEnd):
    kind: Literal["least-squares"]

    def fit(self, windows, levels):
        causes = np.hstack([windows, -levels[:, 1:]])
        found = np.linalg.lstsq(causes, levels[:, 0])[0]
        return lambda rows: rows @ found[: self.taps], np.append(1, found[self.taps :])
"""
FLOODING = """
@register
class Flooding(Decoder):
    kind: Literal["flooding"]

    def run(self, code, llr):
        from readchan.golden import LdpcParameters, decoders
        decoded = decoders.decode_ldpc(LdpcParameters(code=code, schedule="flooding"), llr)
        return decoded.posterior, decoded.iterations
"""
DAMPED = """
from pydantic import field_validator

@register
class Damped(CheckRule):
    kind: Literal["damped"]
    gain: float = 0.5

    @field_validator("gain")
    @classmethod
    def _damps(cls, gain):
        if gain > 1:
            raise ValueError("it must not amplify")
        return gain

    def update(self, messages):
        return self.gain * messages
"""
SMALL = ["code.block_rows=3", "code.block_columns=12", "code.circulant_size=16"]


def saved(text, name="own.py"):
    Path(name).write_text(HEAD + text, encoding="utf-8")
    return name


def outcome(preset, keys, snr_db, sectors=16, model="golden"):
    system = build_system(load_design(preset, keys), model=model, snr_db=snr_db)
    return system.run(0, range(sectors))


def raw_errors(*arguments, **keys):
    written, received = outcome(*arguments, **keys)
    return np.count_nonzero((received.raw_llr < 0) != written.channel)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(small):
    pass


@pytest.mark.parametrize("name", SETTINGS)
def test_an_example_is_short_and_counts_alike_on_two_workers(name, monkeypatch):
    assert len((EXAMPLES / name).read_text(encoding="utf-8").splitlines()) < 60
    monkeypatch.setattr(session, "_POOL_START_SECONDS", 0)
    plugins.load(EXAMPLES / name)
    design = load_design("pmr-512", SMALL + SETTINGS[name])
    limits = {"model": "golden", "min_errors": 0, "max_frames": 4000}
    (one,), (two,) = (simulate(design, 5, workers=workers, **limits) for workers in (1, 2))
    assert 0 < one.frame_errors == two.frame_errors
    assert (one.bit_errors, one.iterations) == (two.bit_errors, two.iterations)
    assert not simulate(design, 25, model="golden", max_frames=64, workers=1)[0].frame_errors


def test_a_channel_has_the_error_rate_of_its_closed_form():
    plugins.load(saved(WHITE))
    keys = ["code=", "channel.kind=white", "channel.taps=[1]"]
    # About 1500 errors are good to 2.6%.
    expected = 16 * 4096 * math.erfc(math.sqrt(10**0.6 / 2)) / 2
    assert raw_errors("epr4-512", keys, 6) == pytest.approx(expected, rel=0.1)


def test_a_channels_response_is_measured_and_a_defect_leaves_its_noise():
    plugins.load(saved(WHITE))
    design = load_design("epr4-512", ["code=", "channel.kind=white", "defects.length=2000"])
    system, streams = build_system(design, snr_db=10), SectorStreams(0, 10, range(2))
    channel = system.medium.channel
    np.testing.assert_allclose(channel.signal.trimmed().taps, [1, 1, -1, -1], atol=0.01)
    assert channel.noise.energy == pytest.approx(0.4, rel=0.02)
    samples, dead, *_ = system.read_back(system.write(streams).channel, streams)
    assert samples[:, system.span.lead :][:, :4096][dead].var() == pytest.approx(0.4, rel=0.1)


def test_a_front_end_by_least_squares_does_as_well_as_the_designed_one():
    plugins.load(saved(LEAST_SQUARES))
    own = ["equalizer.kind=least-squares", "fixed.float_stages=equalizer"]
    usual = raw_errors("pmr-512", [], 8)
    # The same noise on both, so that they differ by little more than a percent.
    assert raw_errors("pmr-512", own, 8) == pytest.approx(usual, rel=0.04)
    assert raw_errors("pmr-512", own, 8, model="fixed") == pytest.approx(usual, rel=0.06)
    assert raw_errors("pmr-512", [*own, "timing.kind=mueller-muller"], 14, sectors=2) < 10


def test_a_decoder_takes_the_place_of_ours_in_the_loop():
    plugins.load(saved(FLOODING))
    ours = outcome("epr4-512", [*SMALL, "decoder.schedule=flooding"], 4).received
    assert ours.passes.max() > 1
    for a, b in zip(
        outcome("epr4-512", [*SMALL, "decoder.kind=flooding"], 4).received, ours, strict=True
    ):
        np.testing.assert_array_equal(a, b)


@pytest.mark.parametrize("detector", ["bcjr", "message-passing"])
def test_with_every_edge_the_example_rule_is_sum_product(detector):
    plugins.load(EXAMPLES / "lambda_min_rule.py")
    keys = [*SMALL, f"detector.kind={detector}", "decoder.iterations=2"]
    own = outcome("epr4-512", [*keys, "decoder.rule=lambda-min", "decoder.minima=12"], 3).received
    exact = outcome("epr4-512", [*keys, "decoder.rule=sum-product"], 3).received
    np.testing.assert_allclose(own.posterior, exact.posterior, atol=1e-3)
    np.testing.assert_array_equal(own.iterations, exact.iterations)


def test_a_rules_keys_come_and_go_with_it_and_no_other_view_stands_in():
    plugins.load(EXAMPLES / "lambda_min_rule.py")
    design = load_design("wifi-648", ["decoder.rule=lambda-min", "decoder.minima=2"])
    assert copy.deepcopy(design) == design
    assert "minima" not in design.with_overrides(["decoder.rule=min-sum"]).to_dict()["decoder"]
    with pytest.raises(InputError, match=r"decoder\.minima is 1; it must be from 2"):
        design.with_overrides(["decoder.minima=1"])
    with pytest.raises(InputError, match=r"decoder\.minima is no key"):
        load_design("wifi-648", ["decoder.minima=2"])
    with pytest.raises(InputError, match='"lambda-min" exists only in the golden model'):
        build_system(design).run(0, [0])


def test_an_edit_starts_new_counts_and_only_an_edit_does():
    def key(text, name):
        words = "simulate", "epr4-512", "--set", "channel.kind=white", "--plugin", saved(text, name)
        return readchan(*words, "--max-frames", 4, "--out", "r.csv", "--json").json["points"][0][
            "key"
        ]

    first, edited = key(WHITE, "own.py"), key(WHITE.replace("/ 10)", "/ 20)"), "own.py")
    assert first != edited
    assert key(WHITE, "own.py") == key(WHITE.replace("\n", "\r\n"), "own.py") == first
    assert [point.frames for point in read_results("r.csv")] == [4, 4]


def test_a_module_beside_it_is_found_by_the_workers_and_its_edit_starts_new_counts():
    Path("lab").mkdir()
    name = saved("from taps import TAPS\n" + WHITE.replace("[1, 1, -1, -1]", "[1]"), "lab/own.py")
    use = f"""
from readchan.study import load_design, plugins, simulate
from readchan.study.runner import session
session._POOL_START_SECONDS = 0
plugins.load({name!r})
design = load_design("epr4-512", ["channel.kind=white", "code="])
print(simulate(design, 9, model="golden", max_frames=200, workers=2)[0].experiment.key)
"""
    keys = set()
    for taps in ("[1]", "[1, 1]"):
        Path("lab/taps.py").write_text(f"TAPS = {taps}")
        keys.add(subprocess.check_output([sys.executable, "-c", use]))
    assert len(keys) == 2


def test_a_rules_own_validator_is_heard_and_an_inherited_key_may_get_another_default():
    plugins.load(
        saved(DAMPED + WHITE.replace("    taps:", '    snr_definition: str = "E"\n    taps:'))
    )
    assert load_design("epr4-512", ["channel.kind=white"]).channel.snr_label == "E"
    with pytest.raises(InputError, match=r"decoder\.gain is 5; it must not amplify"):
        load_design("wifi-648", ["decoder.rule=damped", "decoder.gain=5"])


def test_no_file_causes_code_to_run_and_results_plot_without_it():
    name = saved(WHITE + "\nopen('ran', 'w').close()")
    Path("d.toml").write_text('[channel]\nkind = "white"\ntaps = [1, -1]\n')
    readchan("simulate", "d.toml", "--plugin", name, "--max-frames", 8, "--out", "r.csv")
    Path("ran").unlink()
    assert start("plot", "r.csv", "--out", "r.png").wait() == 0
    refused = start("simulate", "d.toml")
    assert "needs --plugin" in refused.communicate()[1]
    assert refused.returncode == 2
    assert not Path("ran").exists()


def test_an_installed_package_brings_its_kinds_and_a_broken_one_only_a_warning():
    saved(WHITE, "acme.py")
    Path("acme-1.dist-info").mkdir()
    Path("acme-1.dist-info/METADATA").write_text("Name: acme\nVersion: 1\n")
    Path("acme-1.dist-info/entry_points.txt").write_text("[readchan.plugins]\na = acme\nb = gone\n")
    words = "simulate", "epr4-512", "--set", "channel.kind=white", "--max-frames", 4
    run = start(*words, env=os.environ | {"PYTHONPATH": str(Path.cwd())})
    assert "the plug-in gone was not loaded" in run.communicate()[1]
    assert run.returncode == 0


def test_a_script_can_define_its_kind_and_use_workers():
    use = """
from readchan.study import load_design, simulate
from readchan.study.runner import session
session._POOL_START_SECONDS = 0
design = load_design("epr4-512", ["channel.kind=white", "code="])
print({simulate(design, 9, model="golden", min_errors=0, max_frames=200, workers=n)[0].bit_errors
       for n in (1, 2)}.__len__())
"""
    assert subprocess.check_output([sys.executable, saved(WHITE + use)]).strip() == b"1"


@pytest.mark.parametrize("name", SETTINGS)
def test_an_examples_capture_is_decoded(name):
    own = ["--plugin", EXAMPLES / name, "--model", "golden", "--snr", 16]
    own += [word for key in SMALL + SETTINGS[name] for word in ("--set", key)]
    readchan(
        "simulate",
        "pmr-512",
        *own,
        "--max-frames",
        24,
        "--capture",
        "c.npy",
        "--capture-bits",
        "b.npy",
    )
    for training in ((), ("--training", "b.npy")):
        done = readchan("decode", "pmr-512", "c.npy", *own, *training, "--out", "o.npy", "--json")
        assert done.json["converged"] == 24
        np.testing.assert_array_equal(np.load("o.npy"), np.load("b.npy"))


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "floats", "left_out"),
    [
        ("tapered_channel.py", "[]", ()),
        ("feedback_detector.py", "detector", ("branch_metric", "prior")),
        ("lambda_min_rule.py", "decoder", ("posterior", "message")),
    ],
)
def test_the_other_stages_are_quantized(name, floats, left_out):
    keys = [*SMALL, *SETTINGS[name], f"fixed.float_stages={floats}", "equalizer.taps=7"]
    words = [word for key in keys for word in ("--set", key)]
    words += ["--plugin", EXAMPLES / name, "--target-fer", 0.2, "--max-loss-db", 1]
    found = readchan(
        "quantize", "pmr-512", *words, "--min-errors", 50, "--workers", 2, "--json"
    ).json
    searched = set(found["formats"])
    assert found["met"]
    assert {"adc", "tap", "sample", "channel_llr"} <= searched
    assert searched.isdisjoint(left_out)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "registers no kind"),
        ("1 +", "SyntaxError"),
        ("\nmissing", r"own.py, line 6: NameError"),
        (WHITE.replace('"white"', '"pmr"'), 'has a channel "pmr" of its own'),
        (WHITE.replace('"white"', '"My_Kind"'), "lower case with hyphens"),
        (WHITE.replace('    kind: Literal["white"]\n', ""), "Literal"),
        (WHITE.replace("def read", "def red"), "must define read"),
        (WHITE.replace("taps", "stage"), "itself uses the name stage"),
        (WHITE.replace("taps", "precoder"), "itself uses the name precoder"),
        (DAMPED.replace("gain", "iterations"), "itself uses the name iterations"),
        (DAMPED.replace("gain", "max_pinned"), "itself uses the name max_pinned"),
        (WHITE.replace("taps", "Taps"), "call Taps taps"),
        (WHITE.replace("list[float]", "np.ndarray"), "no design file can hold"),
        (WHITE + WHITE.replace("White", "Pink"), 'White and Pink are both "white"'),
        (WHITE + DAMPED.replace("@register", ""), "Damped is not registered"),
        (WHITE.replace("rng.normal", "np.random.normal"), "take all noise from rng"),
        (WHITE.replace("[1, 1, -1, -1]", "[0] * 9 + [1, 2, 1]"), "10 bits after their levels"),
        (WHITE.replace("[1, 1, -1, -1]", "[0] * 40 + [1]"), "do not depend on the levels"),
        (WHITE.replace("(Channel)", ""), "must derive from"),
        (
            WHITE.replace("[: len(levels)] + rng", "[:5] #"),
            r'"white"\'s read is float64 shaped \(5,\)',
        ),
        (WHITE.replace(" + rng", " * np.nan + rng"), "not finite"),
    ],
)
@pytest.mark.filterwarnings("ignore:Field name")
def test_a_faulty_plug_in_is_named(text, message):
    def use():
        plugins.load(saved(text))
        outcome("epr4-512", ["channel.kind=white"], 5)

    with pytest.raises(InputError, match=message):
        use()


def test_a_kind_of_our_own_with_a_golden_view_is_one_file():
    """The example in the manual, as a module of ``study/stages/kinds``."""
    text = (EXAMPLES.parent / "docs" / "architecture.md").read_text(encoding="utf-8")
    Path("slicer.py").write_text(text.split("```python\n")[1].split("```")[0], encoding="utf-8")
    spec = spec_from_file_location("readchan.study.stages.kinds.slicer", "slicer.py")
    spec.loader.exec_module(module_from_spec(spec))
    listed = [
        each for each in readchan("kinds", "--json").json["kinds"] if each["kind"] == "slicer"
    ]
    assert [(each["section"], each["views"]) for each in listed] == [("detector", ["golden"])]
    keys = ["code=", "channel.target=[1,0]", "detector.kind=slicer"]
    expected = 16 * 4096 * math.erfc(math.sqrt(10**0.3)) / 2
    assert raw_errors("epr4-512", keys, 3) == pytest.approx(expected, rel=0.1)
