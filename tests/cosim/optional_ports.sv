// A FIR core with AXI4-Stream's optional ports. Its one tap chooses a fault, so one build serves all.
module mine (
    input logic clk, rst,
    input logic [15:0] s_axis_tdata,
    input logic [1:0] s_axis_tkeep, s_axis_tstrb,
    input logic [3:0] s_axis_tid, s_axis_tdest, s_axis_tuser,
    input logic s_axis_tlast, s_axis_tvalid, s_axis_twakeup,
    output logic s_axis_tready,
    output logic [15:0] m_axis_tdata,
    output logic [1:0] m_axis_tkeep, m_axis_tstrb,
    output logic [3:0] m_axis_tid, m_axis_tuser,
    output logic m_axis_tlast, m_axis_tvalid,
    input logic m_axis_tready,
    input logic [4:0] cfg_taps
);
  logic flip;
  logic [31:0] one, other;
  always_ff @(posedge clk) {flip, one, other} <= {flip, one, other};

  wire [31:0] faults = {25'b0, 1'bx, one != other, ~|one, &one, !flip, flip, 1'b0};
  wire is_data = &{s_axis_tkeep, s_axis_tstrb, s_axis_twakeup, ~s_axis_tid, ~s_axis_tdest, ~s_axis_tuser};
  wire [15:0] result;
  assign m_axis_tdata = result ^ faults[cfg_taps];
  assign m_axis_tkeep = {!(cfg_taps == 7 && m_axis_tlast), 1'b1} & {2{m_axis_tvalid}};
  assign {m_axis_tid, m_axis_tuser} = 8'h5a;
  assign m_axis_tstrb = {1'b1, cfg_taps != 8};

  readchan_fir core (.s_axis_tdata(is_data ? s_axis_tdata : 16'b0), .m_axis_tdata(result), .*);
endmodule
