"""Small random cores with the options of ``[hardware]``."""

from dataclasses import replace

import numpy as np

from readchan import cosim
from readchan.cosim import Stimulus, Traffic
from readchan.golden.codes import Encoder, ParityCheck
from support import configurations as random
from support import cores, legal, sectors
from support.configurations import awkward_words, between, pick
from support.cores import divisor_of, some_unwritten
from support.decoder_options import any_decoder_arithmetic

SECTORS = 12


def flip(rng):
    return bool(rng.random() < 0.5)


def with_several_shifts(rng, size):
    """Some blocks have two shifts or three, which are so far apart that a few lanes work."""
    plain, gap = random.random_code(rng, size), size // pick(rng, (3, 4))
    table = [plain.circulants]
    for times in (1, 2)[: between(rng, 1, 2)]:
        chosen = plain.circulants[(rng.random(len(plain.circulants)) < 0.6) | (times == 1)]
        table.append((chosen + np.array([0, 0, times * gap])) % np.array([99, 99, size]))
    return ParityCheck(np.vstack(table), plain.block_rows, plain.block_columns, size)


@legal.until_accepted
def decoder(rng, *, codes=1, several_shifts=False, size=None, **options):
    size = size or (12 if several_shifts else pick(rng, (1, 3, 4, 6, 8)))
    drawn = [with_several_shifts(rng, size)] * several_shifts
    drawn += [random.random_code(rng, size) for _ in range(codes - several_shifts)]
    first, *more = (some_unwritten(rng, code) for code in drawn)
    p = random.random_ldpc(rng, code=first)
    p = any_decoder_arithmetic(rng, p) if flip(rng) else p
    if options.get("compress_messages"):
        p = replace(p, saturation=pick(rng, ("whole", "freeze")))
    sizes = {
        "lanes": pick(rng, (1, 2, 3, 4)) if several_shifts else divisor_of(rng, size),
        "beat_words": divisor_of(rng, size),
        "deep_pipeline": flip(rng),
    }
    core = cosim.ldpc_core(p, **sizes | options, **({"more_codes": more} if more else {}))
    llr = awkward_words(rng, p.channel_llr, SECTORS, max(code.n for code in (first, *more)))
    llr[7:] = np.abs(llr[7:] // 2) - (rng.random(llr[7:].shape) < 0.1) * (p.channel_llr.max // 2)
    each = [replace(p, code=pick(rng, (first, *more)), iterations=between(rng, 1, 4)) for _ in llr]
    return core, Stimulus({"llr": llr}, each)


def encoders(rng):
    size = pick(rng, (2, 3, 6))
    codes = [some_unwritten(rng, random.random_code(rng, size)) for _ in range(3)]
    bits = rng.integers(0, 2, (SECTORS, max(Encoder(code).k for code in codes)))
    core = cosim.encoder_core(codes[0], more_codes=codes[1:])
    return core, Stimulus({"bit": bits}, [pick(rng, codes) for _ in bits])


def receiver(rng, width, *, with_format=False, **options):
    plain, stimulus = (
        sectors.receiver(rng, between(rng, 0, 15)) if with_format else cores.channel(rng)
    )
    if width:
        size = plain.parameters.decoder.code.circulant_size
        options = {
            "samples_per_clock": width,
            "detectors": between(rng, 1, 2 if with_format else 3),
            "decoders": between(rng, 1, 2),
            "loop_sectors": between(rng, 1, 6),
            "beat_words": pick(rng, (None, divisor_of(rng, size))),
        } | options
    return cosim.channel_core(plain.parameters, **plain.options | options), stimulus


def crowded(rng):
    """So many sectors for one detector that further passes overtake first ones."""
    core, stimulus = receiver(rng, 4, detectors=1, decoders=2, loop_sectors=16, beat_words=None)
    return core, replace(stimulus, inputs={"adc": np.tile(stimulus.inputs["adc"], (3, 1))})


def misframed(rng, core, stimulus):
    """The core with ``tlast`` and ``rst_n``, and every third packet of another length."""
    beats = min(core.component.input_beats)
    lengths = beats + between(rng, 1, beats + 2), 1, between(rng, 1, beats)
    surplus = [(lengths[at // 3 % 3] - beats) * (at % 3 == 1) for at in range(len(stimulus))]
    core = replace(core, is_framed=True, resets_low=True)
    return core, replace(stimulus, surplus_beats=surplus)


def unrelated_clocks(rng, stimulus):
    """An ADC that is faster, about as fast and slower; the last two with a reset in mid-sector."""
    seed = between(rng, 0, 999)
    return [
        (stimulus, Traffic(stalls=0.5, adc_period=0.23, seed=seed)),
        (stimulus, Traffic(gaps=0.1, adc_period=1.013, reset_at=between(rng, 30, 90), seed=seed)),
        (stimulus, Traffic(gaps=0.2, stalls=0.2, adc_period=3.7, reset_at=70, seed=seed)),
    ]


#: Each makes a core and its stimulus from a generator.
OPTIONS = {
    "lean": lambda rng: decoder(rng, lean=True),
    "compressed": lambda rng: decoder(rng, compress_messages=True, lean=flip(rng)),
    "codes": lambda rng: decoder(rng, codes=3, lean=flip(rng), compress_messages=flip(rng)),
    "shifts": lambda rng: decoder(
        rng, several_shifts=True, codes=between(rng, 1, 2), lean=flip(rng)
    ),
    "encoders": encoders,
    **{f"width {n}": lambda rng, n=n: receiver(rng, n) for n in (1, 2, 4, 8)},
    "wide format": lambda rng: receiver(rng, pick(rng, (2, 4)), with_format=True),
    "framed decoder": lambda rng: misframed(rng, *decoder(rng, codes=between(rng, 1, 2))),
    "framed encoder": lambda rng: misframed(rng, *pick(rng, (encoders, cores.encoder))(rng)),
    "framed detector": lambda rng: misframed(rng, *pick(rng, (cores.bcjr, cores.fir))(rng)),
    "framed receiver": lambda rng: misframed(
        rng, *receiver(rng, pick(rng, (None, 2)), tlast=True, supervision=True)
    ),
    "crossing": lambda rng: receiver(rng, pick(rng, (None, 4)), adc_clock=True, tlast=flip(rng)),
    "lean and narrow": lambda rng: decoder(
        rng, size=(size := pick(rng, (8, 10, 12))), lean=True, beat_words=1, lanes=2 + size // 12
    ),
    "crowded": crowded,
}


def option_case(name, seed):
    """A core, and the runs of its bench."""
    rng = np.random.default_rng([seed, list(OPTIONS).index(name)])
    core, stimulus = OPTIONS[name](rng)
    return core, (unrelated_clocks if name == "crossing" else cores.every_traffic)(rng, stimulus)
