"""The emulator on a board, real or simulated: building it, and talking to it."""
