"""LUTs, memory and multipliers, from a model that is fitted to synthesis for Xilinx 7-series."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from ...numerics.errors import InputError, require_choice
from ..chain import Chain
from ..design import Design, load_design
from ..stages.fitting import in_words_of, require_studied
from . import structure
from .signals import own_cores
from .structure import Memory, Structure

CORES = ("fir", "bcjr", "sova", "ldpc")

#: A LUT can hold this many bits, which sets the rate between logic and memory.
BITS_PER_LUT = 64

# The detectors share their branch metrics and recursions, and so the prices of those.
_FAMILY = {"fir": "fir", "bcjr": "detector", "sova": "detector", "ldpc": "ldpc"}


@dataclass(frozen=True)
class Cost:
    """``luts`` includes ``lut_ram``, as ``synth`` counts. Flip-flops are not counted.

    ``multipliers`` are those that get a DSP block, and ``product_bits`` their partial products.
    """

    luts: int = 0
    lut_ram: int = 0
    memory_bits: int = 0
    multipliers: int = 0
    product_bits: int = 0

    @property
    def area(self) -> float:
        """Logic LUTs, and one for each partial product and each 64 bits of memory."""
        return self.luts - self.lut_ram + self.product_bits + self.memory_bits / BITS_PER_LUT

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(*(ours + vars(other)[name] for name, ours in vars(self).items()))


class SynthesisRun(NamedTuple):
    design: Design
    core: str
    luts: int


def require_cores(design: Design) -> None:
    require_studied(design, design.name)
    if not (design.detector or design.code):
        raise InputError(f"{design.name} has neither a [detector] nor a [code], so it has no core")
    if not own_cores(design):
        raise InputError(f"fixed.float_stages leaves {design.name} no stage that has a core")


def estimate_cost(design: Design, core: str | None = None) -> Cost:
    """One core's cost; or by default the receiver's, with its queue, buffers and coefficients."""
    require_cores(design)
    system = Chain(design)
    if core:
        require_choice("the core of a cost estimate", core, CORES)
        return _priced(core, structure_of(system, core))
    buffered = sum(width * depth for width, depth, _ in buffers_of(system))
    total = Cost(memory_bits=buffered + _coefficient_bits(system))
    return sum((_priced(name, structure_of(system, name)) for name in own_cores(design)), total)


def _coefficient_bits(system: Chain) -> int:
    hardware, formats = system.hardware, system.hardware.design.fixed
    fixed = in_words_of(hardware.design)
    taps = len(hardware.fir.taps) * formats.tap.width if "equalizer" in fixed else 0
    if "detector" not in fixed:
        return taps
    coefficients = hardware.detector.coefficients.values()
    return taps + sum(np.size(each.words) * each.width for each in coefficients)


def structure_of(system: Chain, core: str) -> Structure:
    hardware = system.hardware
    if core == "fir":
        return structure.fir_structure(hardware.fir)
    if core == "bcjr":
        return structure.bcjr_structure(hardware.bcjr, system.channel_bits)
    if core == "sova":
        return structure.sova_structure(hardware.sova)
    from ...hdl.ldpc.plan import require_lanes

    decoder, size = hardware.decoder, hardware.design.hardware
    assert size
    require_lanes(decoder.code.circulant_size, size.lanes, size.beat_words or size.lanes)
    return structure.ldpc_structure(decoder, size)


def buffers_of(system: Chain) -> list[Memory]:
    """The RAMs of the ``channel`` core that belong to none of its blocks."""
    design = system.hardware.design
    if not ({"detector", "decoder"} <= in_words_of(design) and design.hardware):
        return []
    p, bits = system.hardware.detector, system.channel_bits
    return [
        Memory(
            design.fixed.adc.width + 1,
            design.hardware.queue_sectors * system.span.samples_for(bits) + 1,
        ),
        Memory(p.sample.width, bits + p.memory),
        Memory(p.llr.width, bits),
    ]


def lut_ram(memories: Iterable[Memory]) -> int:
    """The LUTs of those RAMs that Yosys would not put in block RAM."""
    total = 0
    for width, depth, block in memories:
        # Four LUTs hold 32 words of 6 bits, or 64 of 3. Yosys prices them at 8, a block at 129.
        quads = -(-width // 6) if depth <= 32 else -(-width // 3) * -(-depth // 64)
        blocks = max(-(-width // 36), -(-width * depth // 18432))
        total += 4 * quads if not block and 8 * quads < 129 * blocks else 0
    return total


def _priced(core: str, parts: Structure) -> Cost:
    prices, in_luts = _prices()[_FAMILY[core]], lut_ram(parts.memories)
    logic = sum(prices[kind] * count for kind, count in parts.logic.items())
    bits = sum(width * depth for width, depth, _ in parts.memories)
    multipliers = sum(each.number for each in parts.multipliers if each.are_blocks)
    products = sum(each.bits for each in parts.multipliers)
    return Cost(round(logic) + in_luts, in_luts, bits, multipliers, products)


def synthesis_runs(name: str) -> list[SynthesisRun]:
    """The stored runs: those that the model is ``fitted`` to, or those ``held_out`` to check it."""
    text = files(__package__).joinpath("synthesis_runs.toml").read_text(encoding="utf-8")
    tables = tomllib.loads(text)

    def design(preset: str, own: str) -> Design:
        return load_design(
            preset, ["fixed=", *tables["shared"].get(preset, "").split(), *own.split()]
        )

    return [
        SynthesisRun(design(run["preset"], run["set"]), run["core"], run["luts"])
        for run in tables[name]
    ]


@cache
def _prices() -> dict[str, dict[str, float]]:
    """LUTs for one bit of each kind of logic: least squares on relative errors, none negative."""
    from scipy.optimize import nnls

    families: dict[str, list[tuple[Structure, int]]] = {}
    for design, core, luts in synthesis_runs("fitted"):
        parts = structure_of(Chain(design), core)
        families.setdefault(_FAMILY[core], []).append((parts, luts))
    prices = {}
    for family, runs in families.items():
        kinds = sorted({kind for parts, _ in runs for kind in parts.logic})
        counts = np.array([[p.logic.get(kind, 0) / luts for kind in kinds] for p, luts in runs])
        wanted = np.array([1 - lut_ram(parts.memories) / luts for parts, luts in runs])
        # Rounded, so that no processor's last digit can steer a search.
        prices[family] = dict(zip(kinds, nnls(counts, wanted)[0].round(4).tolist(), strict=True))
    return prices
