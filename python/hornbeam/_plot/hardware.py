"""The drawing of a line's elements."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from .records import Tree
from .style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SMALL, VERMILION, Unit, literal

_OBSTACLES = {"aperture", "iris", "perforated_plate", "pipe", "removal_map"}
_BENDS = ("dipole", "quadrilateral_dipole", "rectangular_bend", "sector_bend", "traced_bend")
_BLOCKS = {**dict.fromkeys(_BENDS, BLUE), "multipole": PURPLE}
_UNSEEN = {"bounds", "handover", "outlier_cut"}  # rules, not hardware
_MOST_NAMED_SCREENS = 12
_NAME_ROWS = (-1.2, -1.85)

Outline = list[tuple[float, float]]


def _box(begin: float, end: float, low: float, high: float) -> Outline:
    return [(begin, low), (end, low), (end, high), (begin, high)]


def _outlines(element: Tree, begin: float, end: float) -> tuple[list[Outline], str, float]:
    """The shapes between heights of -1 and 1, their colour, and the place for the element's name."""
    kind, middle = element["type"], (begin + end) / 2
    if kind in _OBSTACLES:
        opening = 0.95 if kind == "pipe" else 0.45
        return [_box(begin, end, opening, 1), _box(begin, end, -1, -opening)], INK, middle
    if kind == "quadrupole":
        return [_box(begin, end, 0, -element["polarity"])], VERMILION, middle
    if kind not in _BLOCKS:
        for field, colour in (("electric", ORANGE), ("magnetic", GREEN)):
            if (amplitude := element.get(field, np.zeros(1))).max() > 0:
                places = np.linspace(begin, end, len(amplitude))
                heights = amplitude / amplitude.max()
                outline = [
                    *zip(places, heights, strict=True),
                    *zip(places[::-1], -heights[::-1], strict=True),
                ]
                return [outline], colour, float(np.average(places, weights=heights**2))
    return [_box(begin, end, -0.6, 0.6)], _BLOCKS.get(kind, GREY), middle


def _write_names(axes: Axes, names: list[tuple[float, str]]) -> None:
    """In two rows, leaving out those that find no room."""
    left, right = axes.get_xlim()
    letter = 0.6 * SMALL / 72 * axes.figure.dpi * (right - left) / axes.bbox.width
    taken: list[list[tuple[float, float]]] = [[] for _ in _NAME_ROWS]
    for place, name in names:
        if not left <= place <= right:
            continue
        half = letter * (min(len(name), 24) + 1) / 2
        middle = min(max(place, left + half - 2 * letter), right - half + 2 * letter)
        for height, row in zip(_NAME_ROWS, taken, strict=True):
            if all(abs(middle - other) >= half + other_half for other, other_half in row):
                row.append((middle, half))
                axes.text(middle, height, literal(name, 24), ha="center", va="top", size=SMALL, color=INK)
                break


def draw_hardware(axes: Axes, elements: list[Tree], screens: list[tuple[float, str]], unit: Unit) -> None:
    """The limits of the horizontal axis must be set."""
    left, right = axes.get_xlim()
    outlines: list[Outline] = []
    colours: list[str] = []
    names = []
    for element in elements:
        begin, end = (element[key] / unit.size for key in ("begin", "end"))
        if element["type"] in _UNSEEN or max(begin, end) < left or min(begin, end) > right:
            continue
        is_endless = not math.isfinite(end - begin)
        if is_endless:
            begin, end = (min(max(place, left), right) for place in (begin, end))
        shapes, colour, middle = _outlines(element, begin, end)
        outlines += shapes
        colours += [colour + ("30" if is_endless else "b0")] * len(shapes)
        names.append((min(max(middle, left), right), element["name"]))

    axes.axhline(0, color=GREY, linewidth=0.8, zorder=0)
    edges = [colour[:7] for colour in colours]
    axes.add_collection(PolyCollection(outlines, facecolors=colours, edgecolors=edges, linewidths=0.8), False)
    screens = [(place / unit.size, name) for place, name in screens]
    are_few = len(screens) <= _MOST_NAMED_SCREENS
    height, width = (0.7, 1.6) if are_few else (0.2, 0.6)
    axes.vlines([place for place, _ in screens], -height, height, color=GREY, linewidth=width)
    _write_names(axes, names + [screen for screen in screens if screen[1] and are_few])
    axes.set(ylim=(-2.6, 1.15), yticks=[])
    axes.spines["left"].set_visible(False)
