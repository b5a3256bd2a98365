import numpy as np
import pytest

from readchan.fixed import bcjr, kernels
from readchan.golden import InputError
from readchan.numerics.random import SectorStreams
from readchan.study import build_core, build_system, load_design

PDNP = {"detector.kind": "pdnp"}


def run(preset, changes, snr_db, model="golden", sectors=16):
    design = load_design(preset).with_overrides(changes)
    return build_system(design, model=model, snr_db=snr_db).run(0, range(sectors))


def raw_errors(outcome):
    return ((outcome.received.raw_llr < 0) != outcome.written.channel).sum()


def test_on_white_noise_every_pass_equals_the_plain_bcjr():
    whole = {"detector.window": 0}
    predicted, plain = (run("epr4-512", whole | kind, 4.5, sectors=8) for kind in (PDNP, {}))
    assert plain.received.passes.max() > 1
    np.testing.assert_allclose(predicted.received.raw_llr, plain.received.raw_llr, atol=1e-7)
    np.testing.assert_array_equal(predicted.received.bits, plain.received.bits)
    np.testing.assert_array_equal(predicted.received.iterations, plain.received.iterations)


@pytest.mark.parametrize("model", ["golden", "fixed"])
def test_under_jitter_it_beats_npml_and_the_tuned_bcjr(model):
    npml = PDNP | {"detector.pattern_bits": 0}
    predicted, *others = (raw_errors(run("pmr-512", each, 8, model)) for each in (PDNP, npml, {}))
    # On the same 1500 errors, chance moves the difference by about 2%.
    assert predicted < 0.95 * min(others)


@pytest.mark.parametrize("model", ["golden", "fixed"])
def test_less_noise_never_costs_errors(model):
    assert raw_errors(run("pmr-512", PDNP | {"channel.precoder": "1+D"}, 60, model, 2)) == 0


def test_the_kernel_equals_the_plain_block_on_real_sectors():
    system = build_system(load_design("pmr-512").with_overrides(PDNP))
    streams = SectorStreams(0, system.snr_db, range(2))
    words = system.hardware.digitize(system.read(system.write(streams).channel, streams))
    samples, parameters = kernels.fir(system.hardware.fir, words), system.hardware.detector
    np.testing.assert_array_equal(kernels.bcjr(parameters, samples), bcjr(parameters, samples))


def test_no_core_stands_in_for_it():
    design = load_design("pmr-512").with_overrides(PDNP)
    for core in ("bcjr", "sova", "channel"):
        with pytest.raises(InputError, match="pdnp"):
            build_core(design, core)
    with pytest.raises(InputError, match="--model fixed"):
        build_system(design, model="rtl")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"detector.memory": 4}, "at least 5"),
        ({"detector.memory": 6}, "only in the golden model"),
        ({"detector.memory": 11}, "from 1 to 10"),
    ],
)
def test_a_trellis_that_does_not_fit_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        run("pmr-512", PDNP | changes, 8, "fixed")
