"""Mistakes in calls from Python are refused, and never read as something else."""

import numpy as np
import pytest

from readchan import fixed
from readchan.golden import BcjrParameters, Decoded, InputError, SectorStreams, turbo_equalize
from readchan.golden.channels import Filter, partial_response
from readchan.golden.codes import ParityCheck, girth_six_qc
from readchan.golden.detectors import trellis_bcjr
from readchan.golden.equalizers import channel_statistics, mmse
from readchan.golden.trellises import partial_response_trellis, precode

WORD = fixed.Format.parse("s6/2")
CODE = ParityCheck.from_dense([[1, 1, 0], [0, 1, 1]])
DICODE = partial_response([1, -1], 0.1)
STREAMS = SectorStreams(0, 0, [0])


def statistics(taps=5):
    return channel_statistics(DICODE, taps=taps, target_length=3)


def decoder(**changes):
    formats = dict.fromkeys(("channel_llr", "posterior", "message"), WORD)
    return fixed.LdpcParameters(code=CODE, **formats | changes)


MISTAKES = {
    "the seed is -1": lambda: SectorStreams(-1, 0, [0]),
    "the seed is 1.5": lambda: SectorStreams(1.5, 0, [0]),
    "the seed is -2": lambda: girth_six_qc(
        block_rows=2, block_columns=3, circulant_size=5, seed=-2
    ),
    "sector numbers": lambda: SectorStreams(0, 0, [0.5]),
    "SNR is inf": lambda: SectorStreams(0, np.inf, [0]),
    "the stream is": lambda: STREAMS.normals(1 << 31, 1),
    "the count is -1": lambda: STREAMS.bits(0, -1),
    "finite numbers": lambda: Filter([1, np.nan]),
    "samples is -1": lambda: DICODE.read([[0]], STREAMS, samples=-1),
    "needs the term 1": lambda: precode([[0, 1]], 0b110),
    "precoder is '1": lambda: BcjrParameters(target=(1, -1), noise_variance=1, precoder="1+D"),
    "window is 0.5": lambda: BcjrParameters(target=(1, -1), noise_variance=1, window=0.5),
    "target must be a list": lambda: BcjrParameters(target="pr4", noise_variance=1),
    "given_metrics": lambda: trellis_bcjr(partial_response_trellis(1), np.zeros((1, 5, 4))),
    "taps is 5.5": lambda: statistics(5.5),
    "5 numbers, not 1": lambda: statistics().mse([1], [1, 0, 0]),
    "3 numbers, not 2": lambda: mmse(statistics(), [1, 1]),
    "added variance": lambda: statistics().with_white_noise(-5),
    "count, 3": lambda: ParityCheck([[0, 0], [0, 1], [1, 0]], 2, 2),
    "lists of one length": lambda: ParityCheck.from_entries([0, 1], [0], (2, 2)),
    "rows of the shifts": lambda: ParityCheck.from_base_matrix([[0, 1], [0]], 3),
    "scale is 1.5": lambda: decoder(scale=1.5),
    "must be a Format": lambda: decoder(message="s6/2"),
    "word of taps is 0.5": lambda: fixed.FirParameters(taps=[0.5], adc=WORD, tap=WORD, sample=WORD),
    "quantize them first": lambda: fixed.saturate([1.9], WORD),
    "only a signed": lambda: fixed.adc([[-3.0]], 1, fixed.Format.parse("u4/0"), symmetric=True),
    "erased must be shaped": lambda: in_turns(np.ones((3, 2)), erased=[True, False, False]),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(InputError, match=message):
        MISTAKES[message]()


def in_turns(samples, **options):
    """A loop in which LLRs pass unchanged, and a sector converges if none is 0."""

    def decode(llr):
        return Decoded(llr.copy(), np.ones(len(llr), int), llr.all(axis=1).astype(int))

    return turbo_equalize(lambda values, _: values, decode, samples, passes=2, **options)


def test_flags_may_be_zeros_and_ones():
    samples = np.ones((3, 2))
    received = in_turns(samples, erased=np.uint8([[0, 0], [0, 0], [0, 1]]), early_stop=1)
    assert received.posterior.tolist() == [[1, 1], [1, 1], [1, 0]]
    assert received.passes.tolist() == [1, 1, 2]
    assert samples.all()
