"""Lets background threads leave the interpreter to quick calls."""

import math
import time


class Courtesy:
    """Quick calls set `last_call`, by `time.perf_counter`."""

    def __init__(self) -> None:
        self.last_call = -math.inf

    def give_way(self) -> None:
        """Background threads call this often; it slows them while quick calls are coming in."""
        if time.perf_counter() - self.last_call < 0.02:
            time.sleep(0.001)
