"""Beam dynamics with space charge, for electron guns and injectors."""

import os

from . import _core
from ._core import InputError, RunError
from ._deck import Deck
from ._fields import Fields, solve_field
from ._optimise import Optimum
from ._progress import Progress
from ._run import Run

__all__ = ["Deck", "Fields", "InputError", "Optimum", "Progress", "Run", "RunError", "solve_field"]
__version__: str = _core.version

# A forked child, as multiprocessing makes, would wait for ever for OpenMP threads that it does not have.
os.register_at_fork(before=_core.end_idle_threads)
