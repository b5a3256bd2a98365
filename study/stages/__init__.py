"""The stages of a chain. Each section of a design file gives one.

``roles`` says what a kind of each section must offer, and ``kinds`` holds ours.
"""

from importlib import import_module

import_module(".kinds", __name__)
