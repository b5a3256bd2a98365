"""The whole receiver as one core."""
