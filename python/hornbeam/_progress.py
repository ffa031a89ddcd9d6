"""What a run shows of itself while it goes."""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple


class Progress(NamedTuple):
    fraction: float
    """An estimate of the share of the work done, from 0 to 1."""
    time: float
    """s"""
    mean_z: float
    """m"""
    n_alive: int


class Display:
    """True shows the messages, and a bar on a terminal or in a notebook. A function gets the Progress."""

    def __init__(self, progress: bool | Callable[[Progress], object]) -> None:
        self._progress = progress
        self._bar: Any = None
        self._told: set[str] = set()

    def update(self, fraction: float, time: float, mean_z: float, n_alive: int) -> None:
        if callable(self._progress):
            self._progress(Progress(fraction, time, mean_z, n_alive))
        elif self._progress:
            if self._bar is None:
                from tqdm.auto import tqdm

                layout = "{percentage:3.0f}%|{bar}| {remaining} left{postfix}"
                self._bar = tqdm(total=1.0, bar_format=layout, leave=False, disable=None, miniters=0)
            status = f"t = {1e9 * time:.4g} ns, z = {mean_z:.4g} m, {n_alive} alive"
            self._bar.set_postfix_str(status, refresh=False)
            self._bar.update(min(max(fraction, 0.0), 1.0) - getattr(self._bar, "n", 0.0))

    def tell(self, message: str) -> None:
        # Warnings are raised as Python's once the run is over.
        is_new = message not in self._told and not message.startswith("Warning: ")
        if self._progress and not callable(self._progress) and is_new:
            self._told.add(message)
            self.close()
            print(message, file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
