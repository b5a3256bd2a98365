"""The encoders: for a quasi-cyclic code, for a page, and for several codes."""
