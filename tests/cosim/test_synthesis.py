import re
from pathlib import Path

import pytest

from readchan.cosim import Routing
from readchan.cosim.synthesis import synthesize_verilog

ONE_LUT_RAM = """
module top(input clk, enable, input [3:0] to, from, word, output reg [3:0] read);
  reg [3:0] words[0:15], address;
  always @(posedge clk) begin
    if (enable) words[to] <= word;
    address <= from;
    read <= words[address];
  end
endmodule
"""


@pytest.mark.long
def test_routing_counts_lut_ram_once():
    result = synthesize_verilog(
        ONE_LUT_RAM, "top", family="ecp5", routing=Routing(device="LFE5U-25F")
    )
    log = Path(result.logs, "nextpnr.log").read_text()
    assert result.lut_ram == 6 == int(re.search(r"Total LUT4s: +(\d+)", log)[1])
    assert result.luts == int(re.search(r"TRELLIS_COMB: +(\d+)", log)[1])
    # Besides, nextpnr may spend a LUT on each of the constants 0 and 1.
    assert 6 <= result.luts <= 8
    assert {name.partition(".")[0] for name in result.critical_path} & {"address", "words"}
