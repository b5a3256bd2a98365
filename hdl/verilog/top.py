"""A core behind plain AXI ports, or behind its own."""

from typing import Any

from amaranth import Cat, ClockDomain, Const, Module, Shape, Signal, Value
from amaranth.lib import data, wiring

from ..shared.ports import ADC_CLOCK, CONTROL_PREFIX, Field, Interface, Port, Setting, Stream

_STREAM_PREFIXES = {"i": "s_axis", "o": "m_axis"}


class AxiTop(wiring.Component):
    """The core behind its AXI ports, on which each word fills whole bytes.

    ``interface`` lists them. A core whose ``has_adc_clock`` is true has its input in the domain
    ``adc``. With ``resets_low`` there is ``rst_n`` in place of ``rst``.
    """

    def __init__(self, core: Any, *, resets_low: bool = False) -> None:
        self.core = core
        clocks = ["clk", *[ADC_CLOCK] * getattr(core, "has_adc_clock", False)]
        reset = "rst_n" if resets_low else "rst"
        self._members: dict[str, Any] = dict.fromkeys((*clocks, reset), wiring.In(1))
        #: For each port, the core's words in it, each with the bits that it takes there.
        self._slots: dict[str, list[tuple[Any, int]]] = {}
        streams, settings, flags = [], [], []
        for name, member in core.signature.members.items():
            value = getattr(core, name)
            if member.is_signature and "payload" in member.signature.members:
                streams.append(self._add_stream(name, value))
            elif member.is_signature:
                for (leaf,), port, signal in value.signature.flatten(value):
                    self._add_port(CONTROL_PREFIX + leaf, signal, port.flow)
            elif member.flow == wiring.In:
                settings.append(_setting(name, value))
                self._add_port(settings[-1].port, value, wiring.In)
            elif name in getattr(core, "flags", ()):
                flags.append(name)
                self._add_port(name, value, wiring.Out)
        streams.sort(key=lambda s: (s.prefix != "s_axis", s.prefix != "m_axis"))
        ports = [Port(name, m.shape, m.flow == wiring.In) for name, m in self._members.items()]
        self.interface = Interface(
            tuple(ports),
            streams[0],
            tuple(streams[1:]),
            tuple(settings),
            getattr(core, "registers", ()),
            reset=reset,
            flags=tuple(flags),
        )
        super().__init__(self._members)

    def _add_port(self, name: str, value: Any, flow: Any) -> None:
        self._members[name] = flow(len(Value.cast(value)))
        self._slots[name] = [(Value.cast(value), len(Value.cast(value)))]

    def _add_stream(self, name: str, port: Any) -> Stream:
        prefix = _STREAM_PREFIXES.get(name, name)
        flow = wiring.In if name == "i" else wiring.Out
        fields = {
            part: self._add_fields(f"{prefix}_t{part}", port.payload[part], flow)
            for part in ("data", "user")
            if part in port.payload.shape().members
        }
        self._add_port(f"{prefix}_tlast", port.payload.last, flow)
        self._add_port(f"{prefix}_tvalid", port.valid, flow)
        has_ready = not isinstance(port.ready, Const)
        if has_ready:
            self._add_port(f"{prefix}_tready", port.ready, flow.flip())
        return Stream(prefix, fields["data"], fields.get("user", ()), has_ready)

    def _add_fields(self, port: str, struct: Any, flow: Any) -> tuple[Field, ...]:
        fields: list[Field] = []
        slots = self._slots[port] = []
        for name in struct.shape().members:
            words = _words(struct[name])
            offset = fields[-1].end if fields else 0
            field = Field(name, offset, len(words[0]), words[0].shape().signed, len(words))
            slots += [(word, field.stride) for word in words]
            fields.append(field)
        self._members[port] = flow(8 * fields[-1].end)
        return tuple(fields)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = self.core
        m.domains.sync = domain = ClockDomain()
        reset = getattr(self, self.interface.reset)
        m.d.comb += [domain.clk.eq(self.clk), domain.rst.eq(reset == self.interface.reset_level)]
        if self.interface.input_clock == ADC_CLOCK:
            m.domains.adc = adc = ClockDomain(reset_less=True)
            m.d.comb += adc.clk.eq(self.adc_clk)
        for name, slots in self._slots.items():
            pins, low = getattr(self, name), 0
            if self._members[name].flow == wiring.Out:
                value = Cat(_extended(word, bits) for word, bits in slots)
                # AXI forbids VALID during reset, and a register falls only at the next edge.
                m.d.comb += pins.eq(value & ~domain.rst if name.endswith("valid") else value)
                continue
            for word, bits in slots:
                m.d.comb += word.eq(pins[low : low + len(word)])
                low += bits
        return m


class PlainTop(wiring.Component):
    """The core behind its own ports, with a clock and a synchronous reset."""

    def __init__(self, core: Any) -> None:
        self.core = core
        self._leaves = {"_".join(path): leaf for path, *leaf in core.signature.flatten(core)}
        members = {name: member.flow(len(value)) for name, (member, value) in self._leaves.items()}
        super().__init__({"clk": wiring.In(1), "rst": wiring.In(1), **members})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = self.core
        m.domains.sync = domain = ClockDomain()
        m.d.comb += [domain.clk.eq(self.clk), domain.rst.eq(self.rst)]
        for name, (member, value) in self._leaves.items():
            pins = getattr(self, name)
            m.d.comb += pins.eq(value) if member.flow == wiring.Out else value.eq(pins)
        return m


def _extended(word: Any, bits: int) -> Any:
    filler = word[-1] if word.shape().signed else Const(0, 1)
    return Cat(word, filler.replicate(bits - len(word)))


def _words(value: Any) -> list[Any]:
    if isinstance(value, data.View):
        return [value[index] for index in range(value.shape().length)]
    return [value]


def _setting(name: str, value: Any) -> Setting:
    words = _words(value)
    shape = Shape.cast(words[0].shape())
    signal: Signal = Value.cast(value)
    default = (Const(signal.init >> i * shape.width, shape).value for i in range(len(words)))
    return Setting(name, shape.width, shape.signed, tuple(default))
