"""From a wrong output back to the first difference that the RTL lets us see."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...fixed import kernels
from ...fixed.kernels.turbo import BLOCKS
from ...fixed.parameters import (
    DetectorParameters,
    LdpcParameters,
    ReceiverParameters,
)
from ...fixed.turbo import run_blocks
from ...numerics.arrays import Integers
from ...numerics.errors import InputError
from ..core import Core
from ..cores import told_of
from ..differences import Difference, difference_at
from ..differences.cursor import Cursor
from ..differences.decoder import DecoderReading, within_iteration, wrong_output
from ..differences.decoder_steps import starting_posterior
from ..differences.locating import output_bits, written_llr
from ..stimulus import Words
from .failing_run import FailingRun, Outputs
from .posterior_writes import rows_after_layers, writes_by_decoding

_STATUS = ("iterations", "passes", "converged")
_LATER_PASS = "feedback, detector or decoder"


class _Decoding(NamedTuple):
    """What the model's decoder gets in one pass, and the bit at each position of its output."""

    p: LdpcParameters
    llr: Integers
    bits: Integers

    def wrong_output(self, outputs: Outputs) -> Difference:
        expected, got = np.zeros((2, self.p.code.n), np.int64)
        expected[self.bits] = outputs.expected["posterior"]
        got[self.bits[: len(outputs.got["posterior"])]] = outputs.got["posterior"]
        wrong = self.bits[outputs.wrong("posterior")]
        return wrong_output(self.p, self.llr, 0, wrong, expected, got)


def can_follow_writes(core: Core) -> bool:
    """Whether it has one decoder of one code, which takes the passes in the model's order."""
    is_plain = not core.codes and not core.options.get("samples_per_clock")
    return is_plain and core.name in ("ldpc", "channel")


def diagnose(run: FailingRun, waveform: Path | None) -> Difference | None:
    """``waveform`` is this run's. None if no word is wrong, or the core has no inner steps."""
    p = run.parameters
    if isinstance(p, DetectorParameters):
        return _in_detector(p, run.inputs, run.outputs, "llr")
    if isinstance(p, ReceiverParameters):
        return _in_channel(run, waveform)
    if isinstance(p, LdpcParameters):
        decoding = _Decoding(p, written_llr(p, run.inputs)[0], output_bits(p, run.inputs))
        return _by_writes(run, waveform, [decoding]) or _by_iterations(run, run.outputs, decoding)
    return None


def _in_detector(p: Any, inputs: Words, outputs: Outputs, signal: str) -> Difference | None:
    if not len(wrong := outputs.wrong(signal)):
        return None
    found = difference_at(p, inputs, 0, int(wrong[0]), outputs.got[signal][wrong[0]])
    return replace(found, signal=signal)


def _in_channel(run: FailingRun, waveform: Path | None) -> Difference | None:
    p = run.parameters
    samples, decodings = _passes(p, run.inputs)
    inputs = {"sample": samples, "prior": np.zeros_like(samples)}
    if found := _in_detector(p.detector, inputs, run.outputs, "raw_llr"):
        blocks = ["defect finder"] * bool(p.finder) + ["equalizer"] * bool(p.fir) + ["detector"]
        expected = int(run.outputs.expected["raw_llr"][found.bit])
        return replace(found, turbo_pass=0, block=" or ".join(blocks), expected=expected)
    return _by_writes(run, waveform, decodings) or _by_passes(run, decodings)


def _passes(p: ReceiverParameters, inputs: Words) -> tuple[Integers, list[_Decoding]]:
    """The detector's samples, and each pass's decoding."""
    adc, decodings = inputs["adc"], []

    def decode(decoder: LdpcParameters, llr: Integers) -> Any:
        decodings.append(_Decoding(decoder, llr[0].copy(), np.arange(decoder.code.n)))
        return kernels.decode_ldpc(decoder, llr)

    run_blocks(BLOCKS._replace(decode_ldpc=decode), p, adc, told_of(p, inputs))
    return kernels.fir(p.fir, adc) if p.fir else adc, decodings


def _in_pass(run: FailingRun, found: Difference, number: int) -> Difference:
    """The monitors show the detector's output in the first pass alone."""
    if run.core.name != "channel":
        return found
    return replace(found, turbo_pass=number, block=_LATER_PASS if number else "decoder")


def _by_writes(
    run: FailingRun, waveform: Path | None, decodings: list[_Decoding]
) -> Difference | None:
    """None if the waveform does not show our decoder's RAM at work on this sector."""
    decoder, written = getattr(run.core.component, "decoder", run.core.component), []
    with suppress(InputError):
        written = writes_by_decoding(waveform, decoder) if waveform else []
    passes = run.core.expected(run.stimulus).get("passes", np.ones(len(run.stimulus)))
    if not (written := written[int(passes[:-1].sum()) :]):
        return None
    for number, ((p, llr, _), writes) in enumerate(zip(decodings, written, strict=False)):
        rows = rows_after_layers(writes, decoder, starting_posterior(p, llr))
        found, _ = DecoderReading(p, llr[None], "layer").follow_frame(Cursor("", rows), 0)
        if found and (found.signal != "rows" or not len(run.outputs.wrong("iterations"))):
            return _in_pass(run, found, number)
    if found := _wrong_status(run.outputs) or _wrong_on_the_way_out(run.outputs, decodings[-1]):
        agreed = "every layer that both ran wrote the right posteriors"
        return replace(found, notes=(agreed, *found.notes))
    return None


def _wrong_status(outputs: Outputs) -> Difference | None:
    names = (name for name in _STATUS if name in outputs.expected and len(outputs.wrong(name)))
    if not (name := next(names, None)):
        return None
    expected, got = ({key: int(side[key][0]) for key in (name, "iterations")} for side in outputs)
    done, is_one_pass = min(expected["iterations"], got["iterations"]), True
    if "passes" in outputs.expected:
        is_one_pass = outputs.expected["passes"][0] == outputs.got["passes"][0] == 1
    return Difference(
        frame=0,
        signal=name,
        iteration=done - 1 if done and is_one_pass else None,
        expected=expected[name],
        got=got[name],
        notes=("the test for stopping differs, or the report of it",),
    )


def _wrong_on_the_way_out(outputs: Outputs, decoding: _Decoding) -> Difference | None:
    for name in ("posterior", "bit", "crc_passed"):
        if name in outputs.expected and len(wrong := outputs.wrong(name)):
            return Difference(
                frame=0,
                signal=name,
                block="output",
                bit=int(decoding.bits[wrong[0]] if name == "posterior" else wrong[0]),
                expected=int(outputs.expected[name][wrong[0]]),
                got=int(outputs.got[name][wrong[0]]),
            )
    return None


def _by_iterations(
    run: FailingRun,
    outputs: Outputs,
    decoding: _Decoding,
    settings: Callable[[LdpcParameters], Any] = lambda decoder: decoder,
) -> Difference | None:
    """Stop the RTL after 1, 2, ... iterations. ``settings`` makes the core's parameters."""
    p, agreed = decoding.p, 0
    if not outputs.is_whole or outputs.agree:
        return None
    most = min(p.iterations, int(outputs.expected["iterations"][0]) + 1)
    limits = (replace(p, iterations=limit) for limit in range(1, most + 1))
    reason = None
    for rerun in run.reruns(map(settings, limits)):
        if not rerun.is_whole or rerun.got["iterations"][0] > agreed + 1:
            reason = f"with a limit of {agreed + 1} iterations the RTL does not stop there"
            break
        if len(rerun.wrong("posterior")) and not len(rerun.wrong("iterations")):
            until = decoding._replace(p=replace(p, iterations=agreed + 1))
            return replace(within_iteration(p, until.wrong_output(rerun)), iteration=agreed)
        if not rerun.agree:
            return _wrong_status(rerun) or _wrong_on_the_way_out(rerun, decoding)
        agreed += 1
    return _unplaced(outputs, decoding, reason or _why_unseen(agreed, most, "iterations"))


def _by_passes(run: FailingRun, decodings: list[_Decoding]) -> Difference | None:
    """Stop the RTL after 1, 2, ... passes."""
    p, agreed = run.parameters, 0
    if not run.outputs.is_whole or run.outputs.agree:
        return None
    for rerun in run.reruns(replace(p, passes=at + 1) for at in range(len(decodings))):
        if not rerun.is_whole or rerun.got["passes"][0] > agreed + 1:
            reason = f"with a limit of {agreed + 1} passes the RTL does not stop there"
            return _unplaced(run.outputs, decodings[-1], reason)
        if not rerun.agree:
            if agreed:
                reason = "this is the first pass whose output is wrong"
                found = _unplaced(rerun, decodings[agreed], reason)
            else:
                found = _by_iterations(
                    run, rerun, decodings[0], lambda d: replace(p, passes=1, decoder=d)
                )
            return _in_pass(run, found, agreed) if found else None
        agreed += 1
    return _unplaced(run.outputs, decodings[-1], _why_unseen(agreed, len(decodings), "passes"))


def _why_unseen(agreed: int, most: int, steps: str) -> str:
    if agreed < most:
        return f"the first {agreed} {steps} agree; there was no time to try more"
    return "alone and without gaps the sector is right, so the cause lies in the traffic before it"


def _unplaced(outputs: Outputs, decoding: _Decoding, reason: str) -> Difference | None:
    found = _wrong_status(outputs) or _wrong_on_the_way_out(outputs, decoding)
    if len(outputs.wrong("posterior")):
        found = decoding.wrong_output(outputs)
    return replace(found, is_first=False, notes=(*found.notes, reason)) if found else None
