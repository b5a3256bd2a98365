"""Simulated sectors as a capture, to try ``decode`` on or to feed another receiver."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ...files.captures.writing import SectorWriter, format_for, holds_words
from ...files.output import replacing, require_distinct
from ...numerics.errors import InputError, require_range
from ...numerics.random import SectorStreams
from ..chain import Chain
from ..design import Design
from .llrs import is_memoryless


def export_capture(
    design: Design,
    path: str | Path,
    *,
    frames: int,
    bits: str | Path | None = None,
    snr_db: float | None = None,
    seed: int = 0,
) -> None:
    """Write the first sectors that ``simulate`` sees, and to ``bits`` their user bits.

    The capture holds samples, or for ``awgn`` LLRs. Integer formats hold the design's words. The
    integer channel's samples are those words in any format.
    """
    require_range("the number of sectors", frames, 1, 1 << 62)
    require_distinct([path, bits])
    file_format = format_for(Path(path))
    system = Chain(design, model="golden", snr_db=snr_db)
    is_llr, as_words = is_memoryless(system), holds_words(file_format)
    if as_words and (design.timing or not system.is_track):
        raise InputError(f"no ADC words are made of {design.name}'s samples; write floats")
    word = design.fixed.channel_llr if is_llr else design.fixed.adc
    source = (
        f"Simulated by readchan: {design.name} at {system.snr_definition} = {system.snr_db:g} dB "
        f"with seed {seed}."
    )
    unit = ("LLRs" if is_llr else "samples") + (f" as {word} words" if as_words else "")
    with ExitStack() as stack:
        signal = SectorWriter(
            stack.enter_context(replacing(path)),
            file_format,
            remark=f"{source} Each sector has {system.samples_per_sector} {unit}.",
            word_bits=word.width,
            name="llr" if is_llr else "samples",
        )
        known = None
        if bits:
            bits_format = format_for(Path(bits), bits=True)
            remark = f"{source} Each sector has {system.user_bits} user bits."
            known = SectorWriter(
                stack.enter_context(replacing(bits)), bits_format, remark=remark, name="bits"
            )
        for first in range(0, frames, system.batch_size):
            numbers = range(first, min(first + system.batch_size, frames))
            written = system.write(streams := SectorStreams(seed, system.snr_db, numbers))
            if system.medium.has_words(streams):
                front = system.hardware.front
                samples = front.analog(front.read(written.channel, streams), np.float32)
            else:
                samples = system.read(written.channel, streams)
            if as_words:
                signal.write(system.hardware.digitize(samples))
            else:
                gain = 2 / system.front_end.equalizer.mse if is_llr else 1
                signal.write(samples.astype(np.float32) * np.float32(gain))
            if known:
                known.write(written.user)
        for writer in filter(None, (signal, known)):
            writer.finish()
