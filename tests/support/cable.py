"""A serial cable between the host and a simulated board, with faults."""

import os
import select
import threading
import tty

import numpy as np


class Cable:
    """``damage`` is each byte's chance of being changed, lost or doubled."""

    def __init__(self, board, damage=0.0):
        self._board = os.open(board.port, os.O_RDWR | os.O_NOCTTY)
        self._host, self._held = os.openpty()
        for end in (self._board, self._held):
            tty.setraw(end)
        self.port, self.faults, self.is_mute = os.ttyname(self._held), 0, False
        self._damage, self._rng = damage, np.random.default_rng(0)
        self._is_pulled = threading.Event()
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.pull()

    def pull(self):
        self._is_pulled.set()
        self._thread.join()

    def _damaged(self, byte):
        if self._rng.random() >= self._damage:
            return [byte]
        self.faults += 1
        return ([byte ^ int(self._rng.integers(1, 256))], [], [byte, byte])[self.faults % 3]

    def _carry(self):
        other = {self._host: self._board, self._board: self._host}
        while not self._is_pulled.is_set():
            for end in select.select(list(other), [], [], 0.02)[0]:
                data = bytes(each for byte in os.read(end, 4096) for each in self._damaged(byte))
                if not self.is_mute:
                    os.write(other[end], data)
        for end in (*other, self._held):
            os.close(end)
