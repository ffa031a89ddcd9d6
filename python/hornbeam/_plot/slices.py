"""The tables of a bunch's slices."""

from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D

from .bunch import Bunch
from .line import frame_differences, in_percent, mark_outliers
from .records import Array, Tree
from .style import BLUE, GREY, INK, ORANGE, RESULT_COLOURS, SMALL, Unit, start_at_zero, unit_for

_FEWEST_FOR_A_MOMENT = 10  # particles in a slice
_MOST_BUNCHES = 8  # of a train
_STYLES = (".-", ".--")


class Quantity(NamedTuple):
    label: str
    base_unit: str
    columns: dict[str, str]
    """With their names in the legend."""


_CURRENT = Quantity("current", "A", {"current": ""})
_EMITTANCE = Quantity("slice emittance", "m", {"norm_emit_x": "x", "norm_emit_y": "y"})
_SPREAD = Quantity(
    "slice energy spread", "eV", {"sigma_energy": "rms", "sigma_energy_uncorrelated": "without the chirp"}
)
_MISMATCH = Quantity("mismatch", "", {"mismatch_x": "x", "mismatch_y": "y"})


class Profile(NamedTuple):
    """The slices of one bunch of one result."""

    table: Tree
    edges: Array
    """About the bunch's centre, in the unit of the axis."""
    colours: tuple[str, str]
    """For the first and the second column of a quantity."""

    @property
    def middles(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def values(self, column: str) -> Array:
        is_shown = (self.table["n_alive"] >= _FEWEST_FOR_A_MOMENT) | (column == "current")
        return np.where(is_shown, self.table[column], np.nan)


def _draw_current(axes: Axes, profiles: list[Profile], is_train: bool) -> None:
    currents = [profile.values("current") for profile in profiles]
    unit = unit_for("A", currents)
    for profile, current in zip(profiles, currents, strict=True):
        if np.isfinite(current).all():
            colour = profile.colours[0]
            if not is_train:
                axes.stairs(current / unit.size, profile.edges, fill=True, facecolor=colour + "38")
            axes.stairs(current / unit.size, profile.edges, color=colour, linewidth=1.2)
    if not axes.patches:
        lack = "length" if profiles[0].edges[0] == profiles[0].edges[-1] else "charge"
        axes.text(0.5, 0.5, f"no {lack}, so no current", transform=axes.transAxes, ha="center")
    axes.set_ylabel(unit.label("current"))
    if not any((current < 0).any() for current in currents):
        start_at_zero(axes)


def _draw_moments(axes: Axes, quantity: Quantity, profiles: list[Profile]) -> None:
    arrays = [profile.values(column) for profile in profiles for column in quantity.columns]
    unit = unit_for(quantity.base_unit, arrays)
    for profile in profiles:
        for column, style, colour in zip(quantity.columns, _STYLES, profile.colours, strict=True):
            values = profile.values(column) / unit.size
            axes.plot(profile.middles, values, style, color=colour, markersize=4, linewidth=1.2)
    axes.legend(axes.lines[:2], quantity.columns.values(), ncol=2, loc="best")
    axes.set_ylabel(unit.label(quantity.label))
    if quantity is _MISMATCH:  # which is never below 1
        reach = max(axes.dataLim.y1 - 1, 0.1) if np.isfinite(axes.dataLim.y1) else 0.1
        axes.set_ylim(1 - 0.04 * reach, 1 + 1.08 * reach)
    else:
        start_at_zero(axes)


def _draw_differences(axes: Axes, quantity: Quantity, pairs: list[list[Profile]]) -> None:
    places, differences = [], []
    for a, b in pairs:
        for column, style, colour in zip(quantity.columns, _STYLES, (INK, GREY), strict=False):
            places.append(a.middles)
            differences.append(in_percent(a.values(column) - b.values(column), b.values(column)))
            axes.plot(places[-1], differences[-1], style, color=colour, markersize=4, linewidth=1.2)
    frame_differences(axes, differences)
    mark_outliers(axes, np.concatenate(places), np.concatenate(differences))
    axes.set_ylabel("(A \N{MINUS SIGN} B) / B (%)")


def _profiles(bunches: list[Bunch]) -> tuple[dict[str, list[Profile]], Unit]:
    """For each result, under the number of the bunch. A long train is thinned out evenly."""
    numbers = list(bunches[0].slices)
    shown = np.unique(np.linspace(0, len(numbers) - 1, _MOST_BUNCHES).round().astype(int))
    unit = unit_for(bunches[0].along_unit, [bunches[0].slices[numbers[i]]["range"] for i in shown])
    profiles: dict[str, list[Profile]] = {}
    for index, shade in zip(shown, np.linspace(0, 0.85, len(shown)), strict=True):
        for bunch, result_colour in zip(bunches, RESULT_COLOURS, strict=False):
            colour = result_colour if len(bunches) > 1 else to_hex(matplotlib.colormaps["viridis"](shade))
            table = bunch.slices[numbers[index]]
            begin, end = table["range"]
            edges = np.linspace(begin, end, len(table["slice"]) + 1) / unit.size
            colours = (BLUE, ORANGE) if len(bunches) == len(numbers) == 1 else (colour, colour)
            profiles.setdefault(numbers[index], []).append(Profile(table, edges, colours))
    return profiles, unit


def _name_bunches(axes: Axes, profiles: dict[str, list[Profile]], bunches: list[Bunch]) -> None:
    total = len(bunches[0].slices)
    count = f"{len(profiles)} of {total}" if len(profiles) < total else str(total)
    axes.set_title(f"{count} bunches, each about its centre", loc="left", size=SMALL, pad=2)
    if len(bunches) == 1:
        handles = [Line2D([], [], color=own[0].colours[0]) for own in profiles.values()]
        axes.legend(handles, profiles, loc="upper right", handlelength=0.8, labelspacing=0.1, borderpad=0)


def draw_slices(figure: Figure, area: SubplotSpec, bunches: list[Bunch], is_brief: bool = False) -> None:
    """Two results get their differences below each quantity."""
    if not bunches[0].slices:
        return
    profiles, unit = _profiles(bunches)
    every = [profile for own in profiles.values() for profile in own]
    low, high = min(p.edges[0] for p in every), max(p.edges[-1] for p in every)
    margin = 0.04 * (high - low) or 1
    quantities = [_CURRENT, _EMITTANCE] if is_brief else [_CURRENT, _EMITTANCE, _SPREAD, _MISMATCH]
    grid = area.subgridspec(len(quantities) // 2, 2, hspace=0.26 / len(bunches), wspace=0.3)
    for index, quantity in enumerate(quantities):
        block = grid[index].subgridspec(len(bunches), 1, height_ratios=[2, 1][: len(bunches)], hspace=0.1)
        panels = [figure.add_subplot(block[row]) for row in range(len(bunches))]
        if quantity is not _CURRENT:
            _draw_moments(panels[0], quantity, every)
        else:
            _draw_current(panels[0], every, is_train=len(profiles) > 1)
            if len(profiles) > 1:
                _name_bunches(panels[0], profiles, bunches)
        if len(bunches) > 1:
            _draw_differences(panels[1], quantity, list(profiles.values()))
            panels[0].tick_params(labelbottom=False)
        for axes in panels:
            axes.grid(True)
            axes.set_axisbelow(True)
            axes.set_xlim(low - margin, high + margin)
        panels[-1].set_xlabel(unit.label(f"Δ{bunches[0].along}"))
