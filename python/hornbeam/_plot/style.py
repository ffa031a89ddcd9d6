"""Colours, units and text that all the panels share."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from .records import Array

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
INK, GREY = "#222222", "#8a8a8a"
RESULT_COLOURS = (BLUE, VERMILION)
SMALL = 8  # points
ROUNDING = 1e-12  # a spread that is this share of its mean is drawn as none

SETTINGS: Any = {
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "legend.fontsize": SMALL,
    "xtick.labelsize": SMALL,
    "ytick.labelsize": SMALL,
}

_PREFIXES = dict(zip(range(-6, 5), ["a", "f", "p", "n", "µ", "m", "", "k", "M", "G", "T"], strict=True))


class Unit(NamedTuple):
    size: float
    symbol: str

    def label(self, quantity: str) -> str:
        return f"{quantity} ({self.symbol})" if self.symbol else quantity


def unit_for(base: str, arrays: Iterable[Array]) -> Unit:
    """The multiple of `base` in which the largest value lies between 0.5 and 500."""
    largest = max((float(np.abs(a[np.isfinite(a)]).max(initial=0)) for a in arrays), default=0.0)
    power = min(max(math.floor(math.log10(2 * largest) / 3), -6), 4) if largest > 0 and base else 0
    return Unit(1000.0**power, _PREFIXES[power] + base)


def quantity_text(value: float, base: str) -> str:
    unit = unit_for(base, [np.array([value / 2])])
    return f"{value / unit.size:.4g} {unit.symbol}"


def literal(text: str, longest: int = 70) -> str:
    """A user's text, shortened at the front, such that matplotlib shows it as it is."""
    shown = "".join(c if c.isprintable() else "?" for c in text)
    return (shown if len(shown) <= longest else "…" + shown[1 - longest :]).replace("$", r"\$")


def start_at_zero(axes: Axes) -> None:
    top = axes.dataLim.y1
    axes.set_ylim(0, 1.08 * top if math.isfinite(top) and top > 0 else 1)
