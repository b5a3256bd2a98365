"""What the generators call their signals and modules, as names that Verilog takes."""

import inspect
import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

from amaranth.hdl import Signal, Value
from amaranth.lib import wiring

from .circuit import Circuit
from .statements import Nets

# Of Verilog and of SystemVerilog, and the three classes that Verilator reserves.
_RESERVED_WORDS = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
begin bind bins binsof bit bool break buf bufif0 bufif1 byte case casex casez cell chandle checker
class clocking cmos config const constraint context continue cover covergroup coverpoint cross
deassign default defparam design disable dist do edge else end endcase endchecker endclass
endclocking endconfig endfunction endgenerate endgroup endinterface endmodule endpackage
endprimitive endprogram endproperty endsequence endspecify endtable endtask enum event eventually
expect export extends extern final first_match for force foreach forever fork forkjoin function
generate genvar global highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies
import incdir include initial inout input inside instance int integer interconnect interface
intersect join join_any join_none large let liblist library local localparam logic longint
macromodule mailbox matches medium modport module nand negedge nettype new nexttime nmos nor
noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge primitive
priority process program property protected pull0 pull1 pulldown pullup pulsestyle_ondetect
pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime ref reg reject_on
release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime
s_until s_until_with scalared semaphore sequence shortint shortreal showcancelled signed small soft
solve specify specparam static string strong strong0 strong1 struct super supply0 supply1
sync_accept_on sync_reject_on table tagged task this throughout time timeprecision timeunit tran
tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union unique unique0 unsigned until
until_with untyped use uwire var vectored virtual void wait wait_order wand weak weak0 weak1 while
wildcard wire with within wone wor wreal xnor xor
"""
_RESERVED = frozenset(_RESERVED_WORDS.split())
_IN_ASCII = str.maketrans(
    {"−": "-", "×": "x", "·": "*", "`": None, "√": "sqrt", "σ": " sigma", "²": "^2", "±": "+/-"}
)


class Named(NamedTuple):
    """Bit i of ``nets`` is bit ``low`` + i of what bears the name."""

    name: str
    nets: Nets
    low: int = 0


class Namespace:
    def __init__(self) -> None:
        self._counts: dict[str, int] = {}

    def claim(self, wish: str) -> str:
        name = wish = as_identifier(wish)
        while name in self._counts:
            self._counts[wish] += 1
            name = f"{wish.rstrip('_')}_{self._counts[wish]}"
        self._counts[name] = 1
        return name


def as_identifier(wish: str) -> str:
    # Amaranth tells equal names apart by `$` and a number.
    name = re.sub(r"(\$\d+|[^A-Za-z0-9])+", "_", wish).strip("_")
    return f"{name}_" if name in _RESERVED else name if name[:1].isalpha() else f"signal_{name}"


def in_ascii(text: str) -> str:
    """For a comment, as some tools take no other characters."""
    plain = unicodedata.normalize("NFKD", text.translate(_IN_ASCII))
    return plain.encode("ascii", "ignore").decode()


class Labels:
    """The signals and the purpose of each module of a prepared design and its netlist."""

    def __init__(self, design: Any, netlist: Any, circuit: Circuit) -> None:
        self._netlist, self._circuit = netlist, circuit
        self._signals: dict[int, list[Signal]] = {}
        self._owners: dict[int, int] = {}
        self._fields: dict[int, list[Named]] = {}
        self.purposes: dict[int, str] = {}
        fragments = {info.name: (fragment, info) for fragment, info in design.fragments.items()}
        for number, module in enumerate(netlist.modules):
            fragment, info = fragments[module.name]
            self._signals[number] = list(info.used_signals)
            self.purposes[number] = _purpose(fragment.origins or ())
            self._owners |= dict.fromkeys(map(id, _port_signals(fragment.origins or ())), number)
        #: The signal that a net is assigned to, before any other is to that one.
        self._first_signal: dict[int, Signal] = {}
        for late, net in netlist.connections.items():
            self._first_signal.setdefault(net, netlist.late_to_signal[late][0])

    def for_ports(self, module: int, parent: int) -> Iterator[Named]:
        """The best first: its component's ports, and then signals that its parent knows too."""
        outside = set(map(id, self._signals[parent]))

        def rank(signal: Signal) -> tuple[bool, bool]:
            return self._owners.get(id(signal)) != module, id(signal) not in outside

        for signal in sorted(self._signals[module], key=rank):
            yield from self._named(signal, module)[1:]

    def for_wire(self, nets: Nets, module: int) -> Named | None:
        """The signal that the first net is assigned to. It has ``nets`` if it has them all."""
        if (signal := self._first_signal.get(nets[0])) is None:
            return None
        whole, *fields = self._named(signal, module)
        for name, own, _ in (*fields, whole):
            if nets[0] in own and own[(low := own.index(nets[0])) :][: len(nets)] == nets:
                return Named(name, nets, low)
        return Named(whole.name, ())

    def _named(self, signal: Signal, module: int) -> list[Named]:
        """The whole signal, and then its fields. Another component's port bears that one's name."""
        if id(signal) not in self._fields:
            self._fields[id(signal)] = self._split(signal)
        owner = self._owners.get(id(signal), module)
        prefix = "" if owner == module else f"{self._netlist.modules[owner].name[-1]}_"
        return [each._replace(name=prefix + each.name) for each in self._fields[id(signal)]]

    def _split(self, signal: Signal) -> list[Named]:
        fields = self._netlist.signal_fields[signal]
        paths = [path for path in fields if all(isinstance(step, str) for step in path)]
        leaves = [path for path in paths if not any(p and p[:-1] == path for p in paths)]
        stem = signal.name.removesuffix("__payload")
        return [
            Named(
                "_".join([stem, *path]) if path else signal.name,
                self._circuit.resolve(fields[path].value),
            )
            for path in [(), *leaves]
        ]


def _port_signals(origins: tuple[Any, ...]) -> Iterator[Value]:
    for origin in origins:
        if isinstance(origin, wiring.Component):
            yield from (Value.cast(value) for *_, value in origin.signature.flatten(origin))


def _purpose(origins: tuple[Any, ...]) -> str:
    """The first paragraph of the docstring of a component, or of a module that was given one."""
    for origin in origins:
        is_amaranths = type(origin).__module__.startswith("amaranth.")
        if text := vars(origin).get("__doc__") if is_amaranths else origin.__doc__:
            return in_ascii(inspect.cleandoc(text).partition("\n\n")[0])
    return ""
