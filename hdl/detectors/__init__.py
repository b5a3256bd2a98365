"""The BCJR and SOVA cores."""
