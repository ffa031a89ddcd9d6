"""Fields as arrays, and the space-charge solver."""

from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import InputError

Array = NDArray[np.float64]
Model = Literal["point_to_point", "mean_field"]


class Fields(NamedTuple):
    """The last axis holds x, y and z."""

    electric: Array
    """V/m"""
    magnetic: Array
    """T"""


def finite_array(values: ArrayLike, name: str) -> Array:
    try:
        array = np.asarray(values).astype(np.float64, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise InputError(f"{name}: this is not an array of real numbers") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name}: a value is not finite\n  Remove or correct it.")
    return array


def vector_array(values: ArrayLike, name: str) -> Array:
    array = finite_array(values, name)
    if array.shape[-1:] != (3,):
        raise InputError(f"{name}: the shape is {array.shape}\n  Put x, y and z along the last axis.")
    return array


def spread(array: Array, shape: tuple[int, ...], name: str) -> Array:
    try:
        return np.ascontiguousarray(np.broadcast_to(array, shape))
    except ValueError:
        raise InputError(f"{name}: the shape {array.shape} does not fit {shape}") from None


def solve_field(
    position: ArrayLike,
    momentum: ArrayLike,
    charge: ArrayLike,
    *,
    method: str = "tree",
    model: Model = "point_to_point",
    tolerance: float = 1e-3,
    softening: float = 0.0,
    cathode_z: float | None = None,
    threads: int | None = None,
) -> Fields:
    """The field that charges in uniform motion make at each other's positions.

    `position` (m) has the shape (n, 3). `momentum` is gamma beta, and `charge` is each particle's, signed, in
    C; either may be one value for all. A charge of zero is a probe. `tolerance` is the tree's relative error
    of the force, `softening` a Plummer radius (m), and `cathode_z` (m) a grounded plane that faces +z.
    The methods `rings` and `mesh` always give the mean field, and warn if the beam does not suit them.
    """
    for name, word, choices in (("method", method, _core.field_methods()), ("model", model, get_args(Model))):
        if word not in choices:
            raise InputError(f"{name}: {word!r} is not known\n  Give {' or '.join(choices)}.")
    points = vector_array(position, "position")
    if points.ndim != 2:
        raise InputError(f"position: the shape is {points.shape}\n  Give one row for each particle.")
    if cathode_z is not None and (behind := np.count_nonzero(points[:, 2] < cathode_z)):
        raise InputError(f"cathode_z: {behind} particles lie behind the cathode, which faces +z")
    return Fields(
        *_core.solve_field(
            np.ascontiguousarray(points),
            spread(vector_array(momentum, "momentum"), points.shape, "momentum"),
            spread(finite_array(charge, "charge"), (len(points),), "charge"),
            method=method,
            mean_field=model == "mean_field",
            tolerance=tolerance,
            softening=softening,
            cathode_z=cathode_z,
            threads=threads,
        )
    )
