"""One check of one core, on any simulator."""

import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from pathlib import Path

from ...files.text import read_text
from ...numerics.errors import InputError, require_choice
from .. import tools
from ..core import Core
from ..differences import Difference
from ..scoreboard import compare
from ..stimulus import Capture, Drive, PowerUp, Stimulus, Traffic
from . import power_up
from .amaranth_runner import run_on_amaranth
from .cocotb_runner import CocotbRunner
from .diagnosis import can_follow_writes, diagnose
from .failing_run import FailingRun
from .library import Library, port_widths
from .posterior_writes import RAM_NAME

#: The first two run the cocotb bench. ``verilated`` is Verilator with the loop in C++.
SIMULATORS = ("icarus", "verilator", "verilated", "amaranth")

_MAX_VERILOG_BYTES = 64 << 20
_Simulate = Callable[[Sequence[Drive]], list[Capture]]


@dataclass(frozen=True, kw_only=True)
class Check:
    """``details`` describes the first mismatches. ``waveform`` is a VCD file that shows them.

    ``first_difference`` tells where in ``failing_sector`` they begin, as far as the RTL shows it.
    """

    core: str
    simulator: str
    frames: int
    values_compared: int
    mismatches: int
    details: tuple[str, ...] = ()
    waveform: str | None = None
    failing_sector: str | None = None
    first_difference: Difference | None = None


def why_unavailable(simulator: str) -> str | None:
    require_choice("the simulator", simulator, SIMULATORS)
    return tools.why_unavailable("verilator" if simulator == "verilated" else simulator)


def check(
    core: Core,
    runs: Iterable[tuple[Stimulus, Traffic]],
    simulator: str,
    *,
    rtl: Sequence[str | Path] = (),
    top: str | None = None,
    waveform: str | Path | None = None,
    progress: tools.Progress = tools.quietly,
) -> Check:
    """Run stimuli through a core and compare every output value with its model.

    ``rtl`` names Verilog files to check in place of the generated core; their ``top`` module is
    found by its ports. On a mismatch that sector is run again, to write ``waveform`` and to find
    the first difference. Verilator has no X, so it runs the first sectors again from other
    power-up values.
    """
    if reason := why_unavailable(simulator):
        raise tools.ToolError(reason)
    if rtl and simulator == "amaranth":
        raise InputError("Amaranth's simulator cannot read Verilog; use icarus or verilator")
    sources: dict[str, str] = {}
    if rtl:
        sources = {
            _plain_name(at, Path(path)): read_text(path, _MAX_VERILOG_BYTES)
            for at, path in enumerate(rtl)
        }
        top = _find_top("\n".join(sources.values()), top, core.top())
    elif simulator != "amaranth":
        sources = {"core.v": core.verilog(progress=progress)}
    runner = CocotbRunner(simulator, sources, top or core.top(), progress)
    result = Check(core=core.name, simulator=simulator, frames=0, values_compared=0, mismatches=0)
    driven: Iterable[power_up.Run] = (
        (stimulus, core.drive(stimulus, traffic)) for stimulus, traffic in runs
    )
    if simulator in ("verilator", "verilated"):
        repeats = power_up.FOR_OTHER_RTL if rtl else power_up.FOR_OUR_CORES
        driven = power_up.with_repeats(driven, repeats)
    simulate = _simulation(core, runner, is_ours=not rtl)
    done: Counter[PowerUp] = Counter()
    for stimulus, drive, capture in _captures(driven, simulate, simulator):
        is_repeat = drive.power_up != PowerUp()
        if is_repeat and result.mismatches:
            break
        score = compare(core.interface, core.expected(stimulus), capture)
        if score.mismatches and not result.mismatches:
            causes = [_blame(drive.power_up) if is_repeat else None, score.trouble]
            details = [f"{_label(stimulus, wrong.sector)}, {wrong}" for wrong in score.first]
            result = replace(result, details=(*filter(None, causes), *details))
            if score.first:
                failing = score.first[0].sector
                until = slice(failing + 1)
                run = FailingRun(core, stimulus.part(until), drive.part(until), capture, simulate)
                result = _examined(result, run, done[drive.power_up] + failing, runner, waveform)
            elif waveform and _write_waveform(runner, drive, Path(waveform)):
                result = replace(result, waveform=str(waveform))
        done[drive.power_up] += len(stimulus)
        result = replace(
            result,
            frames=done[PowerUp()],
            values_compared=result.values_compared + (0 if is_repeat else score.values_compared),
            mismatches=result.mismatches + score.mismatches,
        )
    if not result.frames:
        raise InputError("there are no sectors to run, so nothing was checked")
    return result


def _simulation(core: Core, runner: CocotbRunner, *, is_ours: bool) -> _Simulate:
    @cache
    def library() -> Library:
        widths = None if is_ours else port_widths(runner.verilog, runner.top)
        return Library(runner.verilog, runner.top, core.interface, runner.progress, widths)

    if runner.simulator == "verilated":
        return lambda drives: list(map(library().run, drives))
    if runner.simulator == "amaranth":
        return lambda drives: [
            run_on_amaranth(core.framed(core.build()), drive) for drive in drives
        ]
    return runner.run


def _captures(
    runs: Iterable[power_up.Run], simulate: _Simulate, simulator: str
) -> Iterator[tuple[Stimulus, Drive, Capture]]:
    if simulator in ("verilated", "amaranth"):
        yield from ((stimulus, drive, simulate([drive])[0]) for stimulus, drive in runs)
        return
    for _, group in groupby(runs, key=lambda pair: pair[1].power_up):
        stimuli, drives = zip(*group, strict=True)
        yield from zip(stimuli, drives, simulate(drives), strict=True)


def _examined(
    result: Check, run: FailingRun, frame: int, runner: CocotbRunner, waveform: str | Path | None
) -> Check:
    """With the waveform and the first difference of the run's last sector, which is ``frame``."""
    result = replace(result, failing_sector=_label(run.stimulus, len(run.stimulus) - 1))
    has_our_ram = can_follow_writes(run.core) and any(
        RAM_NAME in text for text in runner.verilog.values()
    )
    runner.progress("Looking for the first difference")
    try:
        with tempfile.TemporaryDirectory(prefix="readchan-") as folder:
            path, traced = Path(waveform or Path(folder, "run.vcd")), None
            if waveform or has_our_ram:
                run = run.shortened()
                traced = _write_waveform(runner, run.drive, path)
                result = replace(result, waveform=str(waveform) if traced and waveform else None)
            # Another bench has other timing, and its waveform may show no fault.
            if traced and has_our_ram and not (shown := replace(run, capture=traced)).outputs.agree:
                found = diagnose(shown, path)
            else:
                found = diagnose(run, None)
    except Exception as error:  # The mismatch must be reported, whatever the RTL does now.
        trouble = f"the search for the first difference failed: {error}"
        return replace(result, details=(*result.details, trouble))
    return replace(result, first_difference=found and replace(found, frame=frame))


def _blame(start: PowerUp) -> str:
    values = "other random values" if start.bits == "random" else f"all {start.bits}"
    return f"an output depends on an unreset register or an X: it fails from a power-up of {values}"


def _write_waveform(runner: CocotbRunner, drive: Drive, path: Path) -> Capture | None:
    if runner.simulator == "amaranth":
        return None
    runner.progress("Writing a waveform")
    tracer = replace(runner, simulator="icarus" if runner.simulator == "icarus" else "verilator")
    return tracer.run([drive], waveform=path)[0]


def _label(stimulus: Stimulus, sector: int) -> str:
    return stimulus.labels[sector] if stimulus.labels else f"sector {sector}"


def _plain_name(number: int, path: Path) -> str:
    """A name that shows in the tools' messages, but that none of them can take for an option."""
    stem = re.sub(r"[^A-Za-z0-9_]", "_", path.stem)[:60]
    return f"{number}_{stem}{'.sv' if path.suffix.lower() == '.sv' else '.v'}"


def _find_top(text: str, chosen: str | None, usual: str) -> str:
    code = re.sub(r"//[^\n]*|/\*.*?\*/", "", text, flags=re.DOTALL)
    modules = dict(
        re.findall(r"\bmodule\s+([A-Za-z_]\w*)(.*?)\bendmodule\b", code, re.DOTALL | re.ASCII)
    )
    if (chosen or usual) in modules:
        return chosen or usual
    if chosen:
        raise InputError(f"the Verilog has no module {chosen!r}")
    bodies = "\n".join(modules.values())
    tops = [
        name
        for name, body in modules.items()
        if "s_axis_tdata" in body and not re.search(rf"\b{name}\b\s*[#\w]", bodies)
    ]
    if len(tops) != 1:
        cure = (
            f"choose one of {', '.join(tops)} with --top"
            if tops
            else "see the ports in the data sheet from `readchan generate`"
        )
        raise InputError(
            f"the Verilog has {len(tops) or 'no'} top modules with a port s_axis_tdata; {cure}"
        )
    return tops[0]
