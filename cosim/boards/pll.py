"""A board's clock from its oscillator, by the PLL of an ECP5 or of a Xilinx 7-series part."""

from collections.abc import Iterator
from typing import NamedTuple

from amaranth.hdl import Instance, Module, Signal, Value

from ...numerics.errors import InputError


class Dividers(NamedTuple):
    """The clock is the reference over ``input``, times ``feedback``, over ``output``."""

    reference_mhz: float
    input: int
    feedback: int
    output: int

    @property
    def mhz(self) -> float:
        return self.reference_mhz / self.input * self.feedback / self.output


def _possible(family: str, reference_mhz: float) -> Iterator[Dividers]:
    """The limits are those of the data sheets for the slowest parts."""
    least_compared, lowest_vco, most_feedback = (10, 400, 80) if family == "ecp5" else (19, 800, 64)
    for divider in range(1, int(reference_mhz / least_compared) + 1):
        for feedback in range(2, most_feedback + 1):
            if lowest_vco <= reference_mhz / divider * feedback <= 2 * lowest_vco:
                yield from (Dividers(reference_mhz, divider, feedback, n) for n in range(1, 129))


def dividers_for(family: str, reference_mhz: float, mhz: float) -> Dividers:
    """The highest clock up to ``mhz``, with the fastest comparison and then the fastest VCO."""
    below = [each for each in _possible(family, reference_mhz) if each.mhz <= mhz * (1 + 1e-9)]
    if not below:
        raise InputError(f"the PLL cannot make {mhz:g} MHz from the board's {reference_mhz:g} MHz")
    return max(below, key=lambda each: (round(each.mhz, 6), -each.input, each.feedback))


def add_pll(m: Module, family: str, dividers: Dividers, reference: Value, clock: Value) -> Signal:
    """Returns whether it is locked."""
    locked, looped = Signal(name="locked"), Signal(name="looped")
    if family == "ecp5":
        # The loop closes through the first output, at the rate of the comparison.
        m.submodules.pll = Instance(
            "EHXPLLL",
            **{"a_ICP_CURRENT": "12", "a_LPF_RESISTOR": "8"},
            **{"a_MFG_ENABLE_FILTEROPAMP": "1", "a_MFG_GMCREF_SEL": "2"},
            **{"p_CLKI_DIV": dividers.input, "p_CLKFB_DIV": 1, "p_FEEDBK_PATH": "CLKOP"},
            **{"p_CLKOP_ENABLE": "ENABLED", "p_CLKOP_DIV": dividers.feedback},
            **{"p_CLKOP_CPHASE": dividers.feedback - 1, "p_CLKOP_FPHASE": 0},
            **{"p_CLKOS_ENABLE": "ENABLED", "p_CLKOS_DIV": dividers.output},
            **{"p_CLKOS_CPHASE": dividers.output - 1, "p_CLKOS_FPHASE": 0},
            **{"i_CLKI": reference, "i_RST": 0, "i_STDBY": 0, "i_CLKFB": looped},
            **{"o_CLKOP": looped, "o_CLKOS": clock, "o_LOCK": locked},
        )
        return locked
    unbuffered = Signal(name="unbuffered")
    m.submodules.pll = Instance(
        "PLLE2_BASE",
        **{"p_CLKIN1_PERIOD": 1000 / dividers.reference_mhz, "p_DIVCLK_DIVIDE": dividers.input},
        **{"p_CLKFBOUT_MULT": dividers.feedback, "p_CLKOUT0_DIVIDE": dividers.output},
        **{"i_CLKIN1": reference, "i_RST": 0, "i_PWRDWN": 0, "i_CLKFBIN": looped},
        **{"o_CLKFBOUT": looped, "o_CLKOUT0": unbuffered, "o_LOCKED": locked},
    )
    m.submodules.clock_buffer = Instance("BUFG", i_I=unbuffered, o_O=clock)
    return locked
