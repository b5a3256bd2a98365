"""Small random cores, with stimuli that mix corner cases, decodable sectors and new settings."""

import os
import re
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from readchan import cosim
from readchan.cosim import Stimulus, Traffic, tools
from readchan.cosim.simulators.checking import why_unavailable
from readchan.fixed import quantize
from readchan.golden.codes import Encoder
from readchan.study import load_design
from support import configurations as random
from support import legal
from support.configurations import awkward_words, between, pick, random_words

SECTORS = 10


def require(simulator):
    if reason := why_unavailable(simulator):
        (pytest.fail if os.environ.get("READCHAN_REQUIRE_SIMULATORS") else pytest.skip)(reason)


def some_unwritten(rng, code):
    """Half of the time, the code with some bits punctured and some shortened."""
    while True:
        positions = rng.permutation(code.n)[: between(rng, 0, code.n // 3) * between(rng, 0, 1)]
        changed = replace(code, punctured=positions[0::2], shortened=positions[1::2])
        if Encoder(changed).k:
            return changed


def divisor_of(rng, size):
    return pick(rng, [count for count in range(1, size + 1) if size % count == 0])


def fir(rng):
    p = random.random_fir(rng)
    samples = len(p.taps) + between(rng, 0, 20)
    retuned = [
        replace(p, taps=tuple(random_words(rng, p.tap, len(p.taps)).tolist()))
        for _ in range(SECTORS)
    ]
    return cosim.fir_core(p, samples=samples), Stimulus(
        {"adc": awkward_words(rng, p.adc, SECTORS, samples)}, retuned
    )


def _detector(rng, make, p):
    bits = p.parity.length * between(rng, 1, 12) if p.parity else between(rng, 1, 50)
    inputs = {
        "sample": awkward_words(rng, p.sample, SECTORS, bits + p.memory),
        "prior": rng.permutation(awkward_words(rng, p.prior, SECTORS, bits + p.memory)),
    }
    retuned = [p] * 7 + [
        replace(
            p,
            target=tuple(random_words(rng, p.target_tap, len(p.target)).tolist()),
            noise_scale=between(rng, 0, p.noise_scale_format.max // 2),
        )
        for _ in range(SECTORS - 7)
    ]
    return make(p, bits=bits), Stimulus(inputs, retuned)


def bcjr(rng, **choices):
    return _detector(
        rng, cosim.bcjr_core, random.random_bcjr(rng, **{"memory": between(rng, 1, 3)} | choices)
    )


def sova(rng, **choices):
    return _detector(
        rng, cosim.sova_core, random.random_sova(rng, **{"memory": between(rng, 1, 3)} | choices)
    )


def retrained(rng, p):
    """With other words in the place of all that a predictor takes at run time."""
    old = p.predictor
    new = replace(
        old,
        weights=tuple(map(tuple, rng.permuted(old.weights).tolist())),
        levels=tuple(rng.permutation(old.levels).tolist()),
        biases=tuple(legal.any_words(rng, p.branch_metric, len(old.biases)).tolist()),
        rest=int(random_words(rng, p.sample, ())),
    )
    return replace(p, predictor=new)


def pdnp(rng, p=None):
    p = p or random.random_pdnp(rng)
    bits = p.parity.length * between(rng, 1, 12) if p.parity else pick(rng, (1, 2, 9, 40))
    shape = SECTORS, bits + p.tail_samples
    inputs = {
        "sample": awkward_words(rng, p.sample, *shape),
        "prior": rng.permutation(awkward_words(rng, p.prior, *shape)),
    }
    settings = [p, *(retrained(rng, p) for _ in range(SECTORS - 1))]
    return cosim.bcjr_core(p, bits=bits), Stimulus(inputs, settings)


def ldpc(rng, code=None, lanes=None, **choices):
    code = code or some_unwritten(rng, random.random_code(rng))
    p, size = random.random_ldpc(rng, code=code, **choices), code.circulant_size
    core = cosim.ldpc_core(
        p,
        lanes=lanes or divisor_of(rng, size),
        beat_words=divisor_of(rng, size),
        deep_pipeline=bool(rng.random() < 0.5),
    )
    llr = awkward_words(rng, p.channel_llr, SECTORS + 4, code.n)
    llr[7:] = np.abs(llr[7:] // 2) - (rng.random(llr[7:].shape) < 0.1) * (p.channel_llr.max // 2)
    retuned = [
        replace(
            p, iterations=between(rng, 1, 4), scale=between(rng, 6, 16), offset=between(rng, 0, 2)
        )
        for _ in llr[1:]
    ]
    return core, Stimulus({"llr": llr}, [p, *retuned])


def encoder(rng, code=None):
    code = code or some_unwritten(rng, random.random_code(rng))
    return cosim.encoder_core(code), Stimulus(
        {"bit": rng.integers(0, 2, (SECTORS, Encoder(code).k))}
    )


def channel(rng):
    code = some_unwritten(rng, random.random_code(rng, pick(rng, (2, 3, 4))))
    p = random.random_receiver(rng, memory=1, code=code)
    core = cosim.channel_core(
        p, lanes=divisor_of(rng, code.circulant_size), queue_sectors=between(rng, 1, 2)
    )
    words = awkward_words(rng, p.adc, 8, p.samples_per_sector)
    words[-1] = quantize(rng.normal(0.3, 0.2, p.samples_per_sector), p.adc)
    retuned = replace(
        p,
        passes=between(rng, 2, 3),
        feedback_scale=between(rng, 4, 16),
        decoder=replace(p.decoder, iterations=between(rng, 1, 3), scale=between(rng, 8, 16)),
        detector=replace(p.detector, noise_scale=between(rng, 12, 60)),
    )
    return core, Stimulus({"adc": words}, [retuned])


CASES = {
    "fir": fir,
    "bcjr": bcjr,
    "sova": sova,
    "ldpc": ldpc,
    "encoder": encoder,
    "channel": channel,
}
#: The stored design and the core of some further bundles.
_STORED = {
    "page": ("page", "ldpc"),
    "drive": ("drive", "channel"),
    "writer": ("drive", "encoder"),
    "pooled": ("pooled", "channel"),
    "codes": ("codes", "ldpc"),
    "encoders": ("codes", "encoder"),
    "page encoder": ("page", "encoder"),
    "framed": ("pooled", "fir"),
}
#: Every kind of bundle.
BUNDLES = (*CASES, *_STORED)


def bundles(*also_long):
    """As parameters of a test. Those that differ little from another are long."""
    long = ("encoders", "page encoder", *also_long)
    return [pytest.param(name, marks=[pytest.mark.long] * (name in long)) for name in BUNDLES]


def bundle_design(small, name):
    """A small design for this kind of bundle, and the name of its core."""
    if name in _STORED:
        file, core = _STORED[name]
        return load_design(Path(__file__).parents[1] / "released" / "cores" / f"{file}.toml"), core
    return load_design(small, ["equalizer.taps=3", "equalizer.target_length=2"]), name


def bench_output(folder, top, standard="-g2005"):
    tools.run(["iverilog", standard, "-o", "bench", f"{top}_tb.v", f"{top}.v"], folder)
    return subprocess.run(
        [tools.find("vvp"), "bench"], cwd=folder, capture_output=True, text=True
    ).stdout


def small_case(name, seed):
    """A core, and the runs of its bench."""
    rng = np.random.default_rng([seed, list(CASES).index(name)])
    forms = {"max_star": ("max", "table")[seed % 2]} if name == "bcjr" else {}
    core, stimulus = CASES[name](rng, **forms)
    return core, every_traffic(rng, stimulus)


def every_traffic(rng, stimulus):
    """Back to back; then gaps; then stalls, with a reset in mid-sector."""
    seed = between(rng, 0, 999)
    traffics = [
        Traffic(),
        Traffic(gaps=0.5, stalls=0.1, seed=seed),
        Traffic(gaps=0.1, stalls=0.6, reset_at=between(rng, 5, 150), seed=seed),
    ]
    return [(stimulus, traffic) for traffic in traffics]


def assert_reviewable(core):
    """Every module tells what it does, every name is the generator's, and the lint is clean."""
    verilog = core.verilog()
    assert not re.findall(r"(?m)^(?!//).*\nmodule \w+", verilog)
    assert not re.findall(
        r"\\|\$(?!signed)|lint_off|\b(?:signal|like|shared|U)(?:_\d+)?\b[,;]", verilog
    )
    if not why_unavailable("verilator"):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "core.v").write_text(verilog)
            waived = ("-Wno-DECLFILENAME", "-Wno-UNUSEDPARAM")
            tools.run(["verilator", "--lint-only", "-Wall", *waived, "core.v"], Path(folder))


def assert_matches(core, runs, simulator):
    require(simulator)
    assert_reviewable(core)
    result = cosim.check(core, runs, simulator)
    assert not result.mismatches, (result.details, core.parameters, core.options)
    assert result.values_compared >= sum(len(stimulus) for stimulus, _ in runs)
