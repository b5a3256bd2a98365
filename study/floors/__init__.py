"""Failure rates that are too low to count, and what causes them."""
