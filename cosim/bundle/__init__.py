"""A core as files that work without Python."""
