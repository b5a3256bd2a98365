"""A design as Verilog that a person can review.

Amaranth's own route, through Yosys, gives a wire for each operator, numbers for names, and every
bit that was computed. Here each port and register bears the generator's name for it, and only the
bits that reach an output are written.
"""

import re
import textwrap
from collections import defaultdict
from typing import Any

from amaranth.hdl._ir import build_netlist

from .circuit import Circuit
from .module import Child, ModuleWriter, Port, ports_from
from .names import Labels, Named, Namespace, as_identifier
from .pieces import LiveCircuit

_COMMENT_WIDTH = 100


def write_modules(design: Any, top: str, reserved: str) -> str:
    """A prepared design's modules, the top first. Equal ones are written once."""
    netlist = build_netlist(design)
    circuit, names = Circuit(netlist), Namespace()
    labels, ports = Labels(design, netlist, circuit), _top_ports(design, netlist, circuit)
    parents = [module.parent for module in netlist.modules]
    live = LiveCircuit(circuit, [p.variable.nets for p in ports if not p.is_input], parents)
    names.claim(reserved.removeprefix(top))
    children: dict[int, list[Child]] = defaultdict(list)
    written: dict[tuple[str, str], tuple[int, str]] = {}

    def write(number: int, own_ports: list[Port]) -> str:
        path = netlist.modules[number].name
        for child in netlist.modules[number].submodules:
            if leaving := live.leaving[child]:
                name, candidates = netlist.modules[child].name[-1], labels.for_ports(child, number)
                inner = ports_from(candidates, live.entering[child], leaving, name)
                children[number].append(Child(write(child, inner), name, inner))
        writer = ModuleWriter(number, own_ports, live, labels)
        key = labels.purposes[number], writer.text(as_identifier(path[-1]), children[number])
        if key not in written:
            steps = map(as_identifier, path[2:] or path[1:])
            own = "_".join(re.sub(r"_\d+$", "", step) for step in steps)
            written[key] = number, f"{top}_{names.claim(own).rstrip('_')}" if number else top
        return written[key][1]

    write(0, ports)
    return "\n".join(
        f"{_comment(purpose)}module {name}{text}"
        for (purpose, text), (_, name) in sorted(written.items(), key=lambda item: item[1])
    )


def _top_ports(design: Any, netlist: Any, circuit: Circuit) -> list[Port]:
    inputs, outputs = netlist.top.ports_i, netlist.top.ports_o
    return [
        Port(Named(name, circuit.resolve(netlist.signals[signal])), name in inputs)
        for name, signal, _ in design.ports
        if name in inputs or name in outputs
    ]


def _comment(text: str) -> str:
    return "".join(f"// {line}\n" for line in textwrap.wrap(text, _COMMENT_WIDTH - 3))
