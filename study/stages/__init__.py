"""The stages of a chain. Each section of a design file gives one.

``roles`` says what a kind of each section must offer, and ``kinds`` holds ours.
"""
