"""Receiver settings that suit a design's own channel."""
