"""The LDPC decoder core, and its form for pages."""
