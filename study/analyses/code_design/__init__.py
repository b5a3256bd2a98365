"""A design's channel and code, put to the tools of ``golden.analysis``."""
