"""From a component to Verilog."""
