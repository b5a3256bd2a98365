"""Running a core on Verilator, Icarus or Amaranth's simulator."""
