"""A whole read channel on one FPGA: source, encoder, channel, receiver, counters, and a link."""
