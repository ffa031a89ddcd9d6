"""The current and the emittance along a bunch."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from .bunch import Bunch, span
from .line import frame_differences, in_percent, mark_outliers
from .records import Array
from .style import BLUE, GREY, INK, ORANGE, RESULT_COLOURS, ROUNDING, start_at_zero, unit_for


def _draw_current(axes: Axes, edges: Array, currents: list[Array]) -> None:
    unit = unit_for("A", currents)
    for current, colour in zip(currents, RESULT_COLOURS, strict=False):
        if np.isfinite(current).all():
            axes.stairs(current / unit.size, edges, fill=True, facecolor=colour + "38")
            axes.stairs(current / unit.size, edges, color=colour, linewidth=1.2)
    axes.set_ylabel(unit.label("current"))
    if not any((current < 0).any() for current in currents):
        start_at_zero(axes)


def _draw_emittances(axes: Axes, middles: Array, emittances: list[tuple[Array, Array]]) -> None:
    unit = unit_for("m", [values for pair in emittances for values in pair])
    for index, (in_x, in_y) in enumerate(emittances):
        colours = (BLUE, ORANGE) if len(emittances) == 1 else (RESULT_COLOURS[index],) * 2
        axes.plot(middles, in_x / unit.size, ".-", color=colours[0], markersize=4)
        axes.plot(middles, in_y / unit.size, ".--", color=colours[1], markersize=4)
    axes.legend(axes.lines[:2], ["x", "y"], ncol=2, loc="lower center")
    axes.set_ylabel(unit.label("slice emittance"))
    start_at_zero(axes)


def draw_slices(figure: Figure, area: SubplotSpec, bunches: list[Bunch]) -> None:
    """Two bunches are each cut about their own centre, and get their differences in a second row."""
    centres = [bunch.mean(bunch.longitudinal) for bunch in bunches]
    count = int(np.clip(np.sqrt(min(len(bunch.share) for bunch in bunches)) / 3, 6, 60))
    offsets = [bunch.longitudinal - centre for bunch, centre in zip(bunches, centres, strict=True)]
    edges = np.linspace(*span(offsets, 1e-6), count + 1)
    slices = [bunch.slices(edges + centre) for bunch, centre in zip(bunches, centres, strict=True)]
    unit = unit_for(bunches[0].along_unit, [edges])
    edges = edges / unit.size
    middles = (edges[1:] + edges[:-1]) / 2

    grid = area.subgridspec(len(bunches), 2, height_ratios=[2, 1][: len(bunches)], hspace=0.15, wspace=0.3)
    panels = [figure.add_subplot(grid[index]) for index in range(2 * len(bunches))]
    if all(
        (np.abs(offset) > ROUNDING * abs(centre)).any()
        for offset, centre in zip(offsets, centres, strict=True)
    ):
        _draw_current(panels[0], edges, [cut.current for cut in slices])
    else:
        panels[0].text(0.5, 0.5, "no length, so no current", transform=panels[0].transAxes, ha="center")
    _draw_emittances(panels[1], middles, [(cut.emittance_x, cut.emittance_y) for cut in slices])
    if len(bunches) > 1:
        differences = [in_percent(a - b, b) for a, b in zip(*slices, strict=True)]
        for axes, shown in ((panels[2], differences[:1]), (panels[3], differences[1:])):
            for values, style, colour in zip(shown, (".-", ".--"), (INK, GREY), strict=False):
                axes.plot(middles, values, style, color=colour, markersize=4, linewidth=1.2)
            frame_differences(axes, shown)
            mark_outliers(axes, np.tile(middles, len(shown)), np.concatenate(shown))
            axes.set_ylabel("(A \N{MINUS SIGN} B) / B (%)")
    for axes in panels:
        axes.grid(True)
        axes.set_axisbelow(True)
        axes.set_xlim(edges[0] - (edges[1] - edges[0]), edges[-1] + (edges[1] - edges[0]))
    for axes in panels[-2:]:
        axes.set_xlabel(unit.label(f"Δ{bunches[0].along}"))
