"""The SystemRDL and the C header, against what the Verilog answers at every address."""

import re
from pathlib import Path

import pytest
from systemrdl import RDLCompiler

from readchan.cosim import tools
from readchan.study import build_core, generate
from support.c_model import STRICT
from support.cores import bundle_design, require

SWEEP = """
module sweep;
  reg clk = 0, reset = 1, reads = 0, writes = 0;
  reg [11:0] address = 0;
  reg [31:0] word;
  wire [31:0] data;
  wire [1:0] read_response, write_response;
  wire has_data, has_response;
  always #5 clk = !clk;
  acme_channel dut (
      .clk(clk), {others}, .s_axis_tvalid(1'b0), .m_axis_tready(1'b1),
      .s_axil_araddr(address), .s_axil_arvalid(reads), .s_axil_rready(1'b1), .s_axil_rdata(data),
      .s_axil_rresp(read_response), .s_axil_rvalid(has_data),
      .s_axil_awaddr(address), .s_axil_awvalid(writes), .s_axil_wvalid(writes), .s_axil_wdata(word),
      .s_axil_wstrb(4'hf), .s_axil_bready(1'b1), .s_axil_bresp(write_response),
      .s_axil_bvalid(has_response));
  initial begin
    repeat (2) @(negedge clk);
    reset = 0;
    repeat (1024) begin
      @(negedge clk) reads = 1;
      @(posedge has_data) @(negedge clk) {{reads, writes, word}} = {{2'b01, data}};
      @(posedge has_response) @(negedge clk) writes = 0;
      if (read_response == 0) $display("%0d %0d %0d", address, word, write_response == 0);
      address = address + 4;
    end
    $finish;
  end
endmodule
"""


@pytest.mark.parametrize("name", ["pooled", "drive"])
def test_both_tell_each_address_and_reset_value_of_the_rtl(small, name):
    require("icarus")
    (design, core), folder = bundle_design(small, name), Path()
    generate(design, core, folder, name="acme")
    is_plain = build_core(design, core).interface.reset == "rst"
    others = ".rst(reset)" if is_plain else ".rst_n(!reset), .adc_clk(clk)"
    Path("sweep.v").write_text(SWEEP.format(others=others))
    tools.run(["iverilog", "-g2005", "-o", "sweep", "sweep.v", "acme_channel.v"], folder)
    lines = re.findall(r"(?m)^(\d+) (\d+) (\d)$", tools.run(["vvp", "sweep"], folder))
    in_rtl = {int(address): (int(word), written == "1") for address, word, written in lines}
    assert len(in_rtl) > 20

    compiler = RDLCompiler()
    compiler.compile_file("acme_channel.rdl")
    registers = list(compiler.elaborate().top.registers())
    assert in_rtl == {
        r.absolute_address: (
            sum(field.get_property("reset") << field.lsb for field in r.fields()),
            r.has_sw_writable,
        )
        for r in registers
    }
    tools.run(["peakrdl", "c-header", "acme_channel.rdl", "-o", "theirs.h"], folder)
    assert "acme_channel_t" in Path("theirs.h").read_text()

    names = {r.absolute_address: f"ACME_CHANNEL_{r.inst_name.upper()}" for r in registers}
    claims = (
        f'_Static_assert({name}_OFFSET == {at} && (uint32_t){name}_RESET == {in_rtl[at][0]}u, "");'
        for at, name in names.items()
    )
    headers = ['#include "acme_channel.h"', '#include "acme_channel_registers.h"']
    Path("driver.c").write_text("\n".join([*headers, *claims, ""]))
    tools.run(["cc", "-std=c11", *STRICT, "-c", "driver.c"], folder)
