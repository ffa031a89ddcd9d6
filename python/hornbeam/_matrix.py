"""The transfer matrix between two places of a deck."""

import numbers
import warnings

import numpy as np
from numpy.typing import NDArray

from . import _core


def transfer_matrix(
    description: _core.Description, start: str | float | None, end: str | float | None
) -> NDArray[np.float64]:
    elements, doubts = description.matrix(_place_text(start, "start"), _place_text(end, "end"))
    for doubt in doubts:
        warnings.warn(doubt, RuntimeWarning, stacklevel=3)
    return np.array(elements).reshape(6, 6)


def _place_text(place: object, argument: str) -> str | None:
    if place is None or isinstance(place, str):
        return place
    if isinstance(place, numbers.Real) and not isinstance(place, bool):
        return f"s={float(place)!r}"  # so that it is not taken for a name
    raise _core.InputError(
        f"{argument}: a {type(place).__name__} is not a place\n"
        "  Give the name of a screen or an element, or a position along the line."
    )
