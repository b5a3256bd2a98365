"""Detectors for tracks that interfere with their neighbours."""
