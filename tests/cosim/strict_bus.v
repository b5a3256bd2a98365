// The channel core behind a port that takes an address before its data, and answers late.
// A breach of AXI by either side spoils the output for good. The test fills in the macros.
module readchan_channel (`PORTS);
  reg breached = 0, has_address = 0, has_data = 0, is_reading = 0;
  reg [11:0] inner_s_axil_awaddr;
  reg [2:0] waited = 0;
  wire [7:0] inner_m_axis_tdata;
  wire [1:0] inner_s_axil_bresp;
  wire inner_s_axil_awready, inner_s_axil_bvalid, inner_s_axil_rvalid;
  wire inner_s_axil_awvalid = has_address && !has_data;
  wire inner_s_axil_bready = s_axil_bready && &waited;
  wire inner_s_axil_rready = s_axil_rready && &waited;

  assign s_axil_awready = !has_address;
  assign s_axil_bvalid = inner_s_axil_bvalid && &waited;
  assign s_axil_rvalid = inner_s_axil_rvalid && &waited;
  assign s_axil_bresp = `REFUSES ? 2'b10 : inner_s_axil_bresp;
  assign m_axis_tdata = inner_m_axis_tdata ^ breached;

  always @(posedge clk) begin
    waited <= inner_s_axil_bvalid || inner_s_axil_rvalid ? waited + 1 : 0;
    if (s_axil_awvalid && s_axil_awready) {has_address, inner_s_axil_awaddr} <= {1'b1, s_axil_awaddr};
    if (s_axil_wvalid && s_axil_wready) has_data <= 1;
    if (s_axil_arvalid && s_axil_arready) is_reading <= 1;
    if (rst || s_axil_bvalid && s_axil_bready) {has_address, has_data} <= 0;
    if (rst || s_axil_rvalid && s_axil_rready) is_reading <= 0;
    if (rst ? s_axis_tvalid || m_axis_tvalid : s_axil_awvalid && has_address || s_axil_wvalid && has_data)
      breached <= 1;
    // Reads come after the last output, so a breach there withholds the answer.
    if (s_axil_arvalid && is_reading) waited <= 0;
  end

  inner core (`CONNECTIONS);
endmodule
