"""A match from files to files."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...cosim.differences import Difference, difference_at, first_difference
from ...cosim.stimulus import Words
from ...files.captures.writing import format_for
from ...files.dumps import Dump
from ...files.output import marked
from ...fixed import Format
from ...numerics.errors import InputError, require_choice, require_range
from ..design import Design
from ..design.design import write_design
from ..stages.cores import decoder_words
from .decoder import DecoderSubject
from .detector import DetectorSubject
from .hints import hints
from .rivals import Rival, open_options
from .search import Search
from .subject import Choices
from .vectors import MAX_WORDS, Files, decoder_vectors, detector_vectors, write_words

CORES = ("ldpc", "bcjr", "sova")

Subject = DecoderSubject | DetectorSubject


@dataclass(frozen=True, kw_only=True)
class Match:
    """``design`` gives every word if ``matched``, and else is the nearest that was found.

    ``keys`` are those that were searched and have a value. ``open_options`` lists, for each key
    that the vectors left open, the other keys that give every word too. ``hints`` name likely
    mistakes in the files or the design.
    """

    matched: bool
    design: Design
    keys: dict[str, Any]
    frames: int
    mismatched_frames: int
    first_difference: Difference | None
    open_options: dict[str, list[dict[str, Any]]]
    hints: tuple[str, ...]
    candidates: int
    files: tuple[Path, ...]


def match(
    design: Design,
    input: str | Path,
    output: str | Path,
    *,
    core: str = "ldpc",
    out: str | Path | None = None,
    priors: str | Path | None = None,
    iterations: str | Path | None = None,
    converged: str | Path | None = None,
    invert: bool = False,
    file_format: str | None = None,
    probes: str | Path | None = None,
    dump: Dump | None = None,
    dump_holds: str | None = None,
    seconds: float = 45.0,
    progress: Callable[[int], object] = lambda _: None,
) -> Match:
    """Find the arithmetic by which a block turns the words of ``input`` into ``output``.

    The design gives the code or the target, and the ports' formats. ``out`` gets the design that
    was found, and ``probes`` inputs that would settle the options left open. ``iterations`` and
    ``converged`` name files with a value for each frame. ``seconds`` limits the search; with 0 the
    design is compared as it is. ``dump`` comes from ``read_dump``. ``progress`` is told how many
    candidates have been tried.
    """
    require_range("the seconds for the search", seconds, 0, 1_000_000)
    files = Files(
        input=input,
        output=output,
        priors=priors,
        iterations=iterations,
        converged=converged,
        invert=invert,
        file_format=file_format,
    )
    _require_new([out, probes], [input, output, priors, iterations, converged, dump and dump.name])
    if probes:
        format_for(Path(probes))
    subject = _subject(design, core)
    if isinstance(subject, DecoderSubject):
        inputs, outputs = decoder_vectors(subject, files)
    else:
        inputs, outputs = detector_vectors(subject, files)

    if seconds:
        subject.observe(inputs, outputs)
    search = Search(subject, inputs, outputs, progress)
    found = search.nearest(seconds) if seconds else subject.start
    wrong, frames = search.wrong_frames(found), len(next(iter(inputs.values())))
    keys = {key: _plain(value) for key, value in subject.keys(found).items()}
    result = design.with_overrides(keys)
    difference = _difference(subject, found, inputs, outputs, wrong, dump, dump_holds)
    rivals: list[Rival] = []
    written: list[Path] = []
    if out:
        verdict = f"{frames - len(wrong)} of {frames} frames"
        remark = f"{'NO MATCH: the nearest design' if len(wrong) else 'This'} gives {verdict}."
        written.append(write_design(out, result, [remark]))
    if not len(wrong) and seconds:
        rivals, settling = open_options(search, found, outputs)
        if probes and rivals:
            written += _write_inputs(subject, settling, Path(probes), invert=invert)
    options: dict[str, list[dict[str, Any]]] = {}
    for rival in rivals:
        options.setdefault(next(iter(rival)), []).append({k: _plain(v) for k, v in rival.items()})
    advice: tuple[str, ...] = ()
    if len(wrong) and isinstance(subject, DecoderSubject):
        advice = tuple(hints(subject, found, inputs, outputs))
    elif dump and difference and not len(wrong):
        advice = ("The outputs match but the dump does not: is it of the same frames?",)
    return Match(
        matched=not len(wrong),
        design=result,
        keys={key: value for key, value in keys.items() if value is not None},
        frames=frames,
        mismatched_frames=len(wrong),
        first_difference=difference,
        open_options=options,
        hints=advice,
        candidates=search.tried,
        files=tuple(written),
    )


def write_probes(
    design: Design,
    path: str | Path,
    *,
    core: str = "ldpc",
    frames: int = 400,
    seed: int = 0,
    invert: bool = False,
) -> list[Path]:
    """Inputs for a first ``match``, from faint to saturated and from clean to hopeless.

    A detector's priors go to a second file, whose name ends in ``priors``.
    """
    subject = _subject(design, core)
    length = next(iter(subject.probes(np.random.default_rng(0), 1).values())).shape[1]
    require_range("frames", frames, 1, MAX_WORDS // length)
    words = subject.probes(np.random.default_rng(seed), frames)
    return _write_inputs(subject, words, Path(path), invert=invert)


def _subject(design: Design, core: str) -> Subject:
    require_choice("the core to match", core, CORES)
    return DecoderSubject(design) if core == "ldpc" else DetectorSubject(design, core)


def _write_inputs(subject: Subject, words: Words, path: Path, *, invert: bool) -> list[Path]:
    if isinstance(subject, DecoderSubject):
        fmt = subject.given.channel_llr
        llr = np.minimum(-words["llr"], fmt.max) if invert else words["llr"]
        return [write_words(path, llr, fmt, "llr")]
    p = subject.given
    return [
        write_words(path, words["sample"], p.sample, "samples"),
        write_words(marked(path, "priors"), words["prior"], p.prior, "priors"),
    ]


def _difference(
    subject: Subject,
    found: Choices,
    inputs: Words,
    outputs: Words,
    wrong: np.ndarray[Any, Any],
    dump: Dump | None,
    holds: str | None,
) -> Difference | None:
    """By the dump, if that shows one; or else the first wrong output."""
    p = subject.parameters(found)
    is_decoder = isinstance(subject, DecoderSubject)
    at_ports = decoder_words(p.code, inputs["llr"]) if is_decoder else inputs
    if dump and (inner := first_difference(p, at_ports, dump, holds=holds)):
        return inner
    if not len(wrong):
        return None
    frame = int(wrong[0])
    ours = subject.run(p, {name: words[frame : frame + 1] for name, words in inputs.items()})
    name = next(name for name in outputs if (ours[name] != outputs[name][frame]).any())
    at = int(np.argmax(ours[name][0] != outputs[name][frame]))
    got = int(outputs[name][frame, at])
    if isinstance(subject, DecoderSubject) and name in ("bit", "posterior"):
        at = int(np.arange(p.code.n)[subject.shown][at])
    return difference_at(p, at_ports, frame, at, got, name)


def _require_new(written: list[Any], read: list[Any]) -> None:
    taken = [Path(path).resolve() for path in read if path]
    for path in filter(None, written):
        if Path(path).resolve() in taken:
            raise InputError(f"{path} is named twice, and would be overwritten; give another name")
        taken.append(Path(path).resolve())


def _plain(value: Any) -> Any:
    """As a design file has it."""
    if not isinstance(value, tuple | Format):
        return value
    return str(value) if isinstance(value, Format) else list(map(_plain, value))
