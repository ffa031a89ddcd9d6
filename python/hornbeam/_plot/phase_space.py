"""Phase spaces with their projections."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator

from .bunch import Bunch, span
from .records import Array
from .style import RESULT_COLOURS, ROUNDING, unit_for

_MOST_DOTS = 30_000
_PROJECTION_SHARE = 0.16  # of a panel's height or width


class Coordinate(NamedTuple):
    name: str
    base_unit: str
    values: list[Array]
    """For each bunch."""


def _density(across: Array, up: Array, share: Array) -> Array:
    """At each particle, up to a factor. The cells follow the slope, so that they resolve a thin line."""
    offset = across - across.mean()
    if spread := offset @ offset:
        up = up - (offset @ up) / spread * offset
    count = 128
    cells = tuple(np.digitize(v, np.linspace(*span([v], 0.01), count - 1)) for v in (across, up))
    grid = np.zeros((count, count))
    np.add.at(grid, cells, share)
    width = max(2.0, 1.7 * count / np.sqrt(len(up)))  # in cells
    blur = np.exp(-0.5 * (np.subtract.outer(np.arange(count), np.arange(count)) / width) ** 2)
    return np.asarray((blur @ grid @ blur)[cells])


def _draw_dots(axes: Axes, across: list[Array], up: list[Array], bunches: list[Bunch]) -> None:
    """Two bunches get equally many dots, in a mixed order, so that neither hides the other."""
    random = np.random.default_rng(0)
    counts = [len(values) for values in across]
    shown = min(max(min(counts), 1000), _MOST_DOTS)
    starts = np.cumsum([0, *counts])
    dots = np.concatenate(
        [start + random.permutation(n)[:shown] for start, n in zip(starts, counts, strict=False)]
    )
    x, y = np.concatenate(across), np.concatenate(up)
    size = float(np.clip(150 / np.sqrt(len(dots) + 1), 1, 20)) * axes.bbox.width / axes.figure.dpi / 2.5
    if len(bunches) > 1:
        random.shuffle(dots)
        colours = to_rgba_array(list(RESULT_COLOURS), 0.7)[(dots >= counts[0]).astype(int)]
        axes.scatter(x[dots], y[dots], size, colours, linewidths=0, rasterized=True)
    elif len(dots):
        density = _density(x, y, bunches[0].share)
        dots = dots[np.argsort(density[dots], kind="stable")]
        axes.scatter(x[dots], y[dots], size, density[dots], vmin=0, linewidths=0, rasterized=True)


def _draw_projections(axes: Axes, values: list[Array], bunches: list[Bunch], is_across: bool) -> None:
    """On the lower or the left edge. All have the same area."""
    count = int(np.clip(np.sqrt(min(map(len, values))) / 1.5, 10, 80))
    edges = np.linspace(*span(values, 1e-6), count + 1)
    profiles = [np.histogram(v, edges, weights=b.share)[0] for v, b in zip(values, bunches, strict=True)]
    scale = _PROJECTION_SHARE / (max(profile.max() for profile in profiles) or 1)
    fill = axes.fill_between if is_across else axes.fill_betweenx
    transform = axes.get_xaxis_transform() if is_across else axes.get_yaxis_transform()
    for profile, colour in zip(profiles, RESULT_COLOURS, strict=False):
        outline = np.repeat(edges, 2)[1:-1], np.repeat(scale * profile, 2)
        fill(*outline, transform=transform, facecolor=colour + "38", edgecolor=colour, linewidth=0.7)


def _draw_plane(axes: Axes, across: Coordinate, up: Coordinate, bunches: list[Bunch]) -> None:
    scaled = []
    for coordinate, axis, limit in ((across, axes.xaxis, axes.set_xlim), (up, axes.yaxis, axes.set_ylim)):
        low, high = span(coordinate.values, 0.04)
        unit = unit_for(coordinate.base_unit, [np.array([low, high])])
        limit(
            (low - (high - low) * _PROJECTION_SHARE / (1 - _PROJECTION_SHARE)) / unit.size, high / unit.size
        )
        axis.set_label_text(unit.label(coordinate.name))
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        scaled.append([values / unit.size for values in coordinate.values])
    _draw_dots(axes, scaled[0], scaled[1], bunches)
    _draw_projections(axes, scaled[0], bunches, is_across=True)
    _draw_projections(axes, scaled[1], bunches, is_across=False)


def draw_phase_spaces(figure: Figure, area: SubplotSpec, bunches: list[Bunch]) -> None:
    def coordinate(name: str, base_unit: str) -> Coordinate:
        return Coordinate(name, base_unit, [getattr(bunch, name) for bunch in bunches])

    def deviation(name: str, base_unit: str, arrays: list[Array]) -> Coordinate:
        mean = bunches[0].mean(arrays[0])
        return Coordinate(
            name, base_unit, [(v - mean) * (np.abs(v - mean) > ROUNDING * abs(mean)) for v in arrays]
        )

    first = bunches[0]
    planes = [
        (coordinate("x", "m"), coordinate("y", "m")),
        (
            deviation(f"Δ{first.along}", first.along_unit, [bunch.longitudinal for bunch in bunches]),
            deviation("ΔE", "eV", [bunch.kinetic_energy for bunch in bunches]),
        ),
        (coordinate("x", "m"), coordinate("px", "eV/c")),
        (coordinate("y", "m"), coordinate("py", "eV/c")),
    ]
    grid = area.subgridspec(2, 2, hspace=0.26, wspace=0.3)
    for index, (across, up) in enumerate(planes):
        _draw_plane(figure.add_subplot(grid[index], box_aspect=1), across, up, bunches)
