"""The turbo loop for many sectors at once: detectors and decoders around shared stores."""
