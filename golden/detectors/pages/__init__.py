"""Detectors for two-dimensional recording."""
