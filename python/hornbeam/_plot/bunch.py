"""A bunch's coordinates, and the tables of its slices."""

import numpy as np

from .records import Array, Tree


class Bunch:
    """Particles on a screen, which are spread in t, or at one time, which are spread in z."""

    def __init__(self, tree: Tree) -> None:
        self.x, self.y, self.longitudinal = tree["x"], tree["y"], tree["longitudinal"]
        self.title: str = tree["title"]
        self.along: str = tree["along"]
        self.along_unit = "s" if self.along == "t" else "m"
        self.charge: float = tree["charge"]
        weight = tree["weight"]
        self.share: Array = weight / weight.sum() if weight.any() else np.ones(len(weight)) / len(weight)
        self.px, self.py = (tree["rest_energy"] * tree[key] for key in ("ux", "uy"))  # eV/c
        squared = tree["ux"] ** 2 + tree["uy"] ** 2 + tree["uz"] ** 2
        self.kinetic_energy: Array = tree["rest_energy"] * squared / (np.sqrt(1 + squared) + 1)
        self.slices: dict[str, Tree] = tree.get("slices", {})
        """The columns of `hornbeam analyse --slices`, for each bunch of a train under its number."""

    def mean(self, values: Array) -> float:
        return float(self.share @ values)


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
