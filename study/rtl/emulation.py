"""A design's emulator, built for a board."""

import warnings
from dataclasses import dataclass
from pathlib import Path

from ...cosim import tools
from ...cosim.boards import simulated
from ...cosim.boards.bitstream import build_for
from ...files.output import make_folder, write_atomically
from ..design import Design
from ..runner import Runner
from ..runner.emulated import emulator_of
from ..stages.kinds.boards import board_named

#: The rate is that of so many channel bits, or of a few sectors if they are long.
_TIMED_BITS, _FEWEST_TIMED_SECTORS = 1 << 22, 64


@dataclass(frozen=True, kw_only=True)
class Emulation:
    """The files for a board, and what they make.

    Only a board that ``is_built`` has a bitstream, an ``fmax_mhz`` and rates. The rates are of user
    bits, at ``clock_mhz`` and the design's SNR. They are timed on the simulated board, and so need
    Verilator. ``brams`` counts 36-kbit blocks on xc7 and 18-kbit blocks on ECP5.
    """

    board: str
    device: str
    files: list[Path]
    is_built: bool
    instances: int
    luts: int
    flip_flops: int
    brams: float
    dsps: int
    clock_mhz: float
    fmax_mhz: float | None
    snr_db: float
    megabits_per_second: float | None
    sectors_per_day: float | None
    tools: tuple[str, ...]
    logs: str


def emulate(
    design: Design,
    board: str,
    out: str | Path,
    *,
    clock_mhz: float | None = None,
    seed: int = 1,
    progress: tools.Progress = tools.quietly,
) -> Emulation:
    """Build the emulator for a board. One that does not fit or misses timing is refused."""
    known, emulator = board_named(board), emulator_of(design)
    platform, folder = known.platform(), make_folder(out)
    wanted = known.clock_mhz if clock_mhz is None else clock_mhz
    built = build_for(
        emulator,
        platform,
        clock_mhz=wanted,
        held_high=known.held_high,
        seed=seed,
        progress=progress,
    )
    files = [write_atomically(folder / name, content) for name, content in built.files.items()]
    area, sectors = built.synthesis, None
    if area.fmax_mhz:
        progress("Timing one instance on the simulated board")
        try:
            a_cycle = _sectors_in_a_cycle(design, emulator.parameters.channel.bits)
            sectors = emulator.instances * a_cycle * built.clock_mhz * 1e6
        except tools.ToolError as error:
            warnings.warn(
                f"the bitstream is built, but its rate is not timed: {error}", stacklevel=2
            )
    return Emulation(
        board=known.kind,
        device=area.device or platform.device,
        files=files,
        is_built=bool(area.fmax_mhz),
        instances=emulator.instances,
        **{name: getattr(area, name) for name in ("luts", "flip_flops", "brams", "dsps")},
        clock_mhz=built.clock_mhz,
        fmax_mhz=area.fmax_mhz,
        snr_db=design.design_snr_db,
        megabits_per_second=sectors and round(sectors * emulator.parameters.user_bits / 1e6, 1),
        sectors_per_day=sectors and float(f"{sectors * 86_400:.3g}"),
        tools=area.tools,
        logs=area.logs,
    )


def _sectors_in_a_cycle(design: Design, bits: int) -> float:
    """In one range, with the time that it takes to fill the emulator and to empty it."""
    single = design.with_overrides({"hardware.instances": None})
    sectors = range(max(_TIMED_BITS // bits, _FEWEST_TIMED_SECTORS))
    with Runner(port=simulated.PORT) as runner:
        job, _ = runner.job(single, "board", design.design_snr_db, 0, checked=False)
        with runner.on_board(job) as board:
            return len(sectors) / board.counted(sectors)[0].clock_cycles
