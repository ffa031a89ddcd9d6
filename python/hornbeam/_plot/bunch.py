"""A bunch's coordinates, and the quantities of its slices."""

from typing import NamedTuple

import numpy as np

from .records import Array, Tree

_SPEED_OF_LIGHT = 299792458.0  # m/s
_FEWEST_FOR_AN_EMITTANCE = 10


class Slices(NamedTuple):
    """Not a number where a slice has too few particles, or the charge is unknown."""

    current: Array
    """A"""
    emittance_x: Array
    """m, normalised"""
    emittance_y: Array


class Bunch:
    """Particles on a screen, which are spread in t, or at one time, which are spread in z."""

    def __init__(self, tree: Tree) -> None:
        is_finite = np.isfinite(sum(tree[key] for key in ("x", "y", "z", "t", "ux", "uy", "uz", "weight")))
        self.x, self.y, self.ux, self.uy, uz, self.longitudinal, weight = (
            tree[key][is_finite] for key in ("x", "y", "ux", "uy", "uz", tree["along"], "weight")
        )
        self.title: str = tree["title"]
        self.along: str = tree["along"]
        self.along_unit = "s" if self.along == "t" else "m"
        self.charge: float = tree["charge"]
        self.share: Array = np.abs(weight) if weight.any() else np.ones(len(weight))
        self.share /= self.share.sum() or 1
        self.px, self.py = (tree["rest_energy"] * u for u in (self.ux, self.uy))  # eV/c
        squared = self.ux**2 + self.uy**2 + uz**2
        gamma = np.sqrt(1 + squared)
        self.kinetic_energy: Array = tree["rest_energy"] * squared / (gamma + 1)
        self._rate = 1.0 if self.along == "t" else _SPEED_OF_LIGHT * uz / gamma  # of `longitudinal`, per s

    def mean(self, values: Array) -> float:
        return float(self.share @ values)

    def slices(self, edges: Array) -> Slices:
        """`edges` ascend, and are values of `longitudinal`."""
        count = len(edges) - 1
        index = np.digitize(self.longitudinal, edges)  # 0 and count + 1 are outside

        def total(values: Array | float) -> Array:
            return np.asarray(np.bincount(index, self.share * values, count + 2), dtype=np.float64)

        shares = total(1.0)
        shares[(np.bincount(index, minlength=count + 2) < _FEWEST_FOR_AN_EMITTANCE) | (shares == 0)] = np.nan

        def emittance(position: Array, momentum: Array) -> Array:
            q, u = (values - (total(values) / shares)[index] for values in (position, momentum))
            area = np.maximum(total(q * q) * total(u * u) - total(q * u) ** 2, 0)
            return np.asarray(np.sqrt(area) / shares)[1:-1]

        current = self.charge * total(self._rate)[1:-1] / np.diff(edges)
        return Slices(current, emittance(self.x, self.ux), emittance(self.y, self.uy))


def span(arrays: list[Array], margin: float) -> tuple[float, float]:
    """A range that holds all but far outliers, widened by the share `margin`. It is never empty."""
    lows, highs = [], []
    for values in arrays:
        least, low, high, most = np.percentile(values if len(values) else 0.0, [0, 0.5, 99.5, 100])
        lows.append(max(least, 2 * low - high))
        highs.append(min(most, 2 * high - low))
    low, high = min(lows), max(highs)
    size = max(abs(low), abs(high))
    extra = margin * (high - low) if high - low > 1e-9 * size else 0.1 * size or 1.0
    return float(low - extra), float(high + extra)
