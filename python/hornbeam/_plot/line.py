"""Statistics along the line, above its elements, and the differences between two results."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from .hardware import draw_hardware
from .records import Array, Tree, items
from .style import BLUE, GREY, INK, ORANGE, ROUNDING, SKY, SMALL, VERMILION, Unit, start_at_zero, unit_for

_ABSCISSAE = {"z": ("z", "m"), "path": ("path of the bunch's centre", "m"), "time": ("time", "s")}
_COLOURS = ((BLUE, SKY), (VERMILION, ORANGE))  # of each result, for x and y
_FEWEST_FOR_A_CURVE = 12
_MANY_SCREENS = 30
_LEAST_REACH = 1e-4  # percent, so that rounding does not look like a difference


class Panel(NamedTuple):
    title: str
    base_unit: str
    columns: tuple[str, ...]
    is_signed: bool = False


# Hornbeam's definition of a quantity, and then those of other programs' tables.
_CANONICAL = Panel("canonical\nemittance", "m", ("norm_emit_canonical_x", "norm_emit_canonical_y"))
_SIZES = [
    Panel("rms\nsize", "m", ("sigma_x", "sigma_y")),
    Panel("rms size\nat one z", "m", ("sigma_drifted_x", "sigma_drifted_y")),
]
_EMITTANCES = [
    Panel("normalised\nemittance", "m", ("norm_emit_x", "norm_emit_y")),
    _CANONICAL,
    Panel("emittance\nat one z", "m", ("norm_emit_drifted_x", "norm_emit_drifted_y")),
    Panel("GDFA's\nemittance", "m", ("nemixrms", "nemiyrms")),
    Panel("GDFA's\nnemirrms", "m", ("nemirrms",)),
]
_ENERGIES = [Panel("kinetic\nenergy", "eV", ("mean_kinetic_energy",)), Panel("mean\ngamma", "", ("avgG",))]
_ENERGY_SPREADS = [Panel("energy\nspread", "eV", ("sigma_energy",)), Panel("rms\ngamma", "", ("stdG",))]
_OPTICS = [
    [
        Panel("beta\nfunction", "m", ("twiss_beta_x", "twiss_beta_y")),
        Panel("GDFA's\nbeta", "m", ("CSbetax", "CSbetay")),
    ],
    [
        Panel("alpha", "", ("twiss_alpha_x", "twiss_alpha_y"), is_signed=True),
        Panel("GDFA's\nalpha", "", ("CSalphax", "CSalphay"), is_signed=True),
    ],
    [Panel("dispersion", "m", ("twiss_eta_x", "twiss_eta_y"), is_signed=True)],
    [Panel("centre in the\nlaboratory", "m", ("mean_x", "mean_y"), is_signed=True)],
]


def _has(table: Tree, column: str) -> bool:
    return column in table and bool(np.isfinite(table[column]).any())


def _needs_canonical(results: list[Tree]) -> bool:
    """Whether all have the emittance that a solenoid does not inflate, and it is not just the usual one."""
    traces = [result["trace"] for result in results]
    return all(_has(trace, "norm_emit_canonical_x") for trace in traces) and any(
        not np.allclose(trace["norm_emit_canonical_x"], trace["norm_emit_x"], rtol=1e-3, atol=0)
        for trace in traces
    )


def _first_shared(results: list[Tree], *definitions: Panel) -> Panel:
    """The first that all have, or else that any has. Two definitions never share a panel."""

    def holders(panel: Panel) -> int:
        return sum(any(_has(r[kind], panel.columns[0]) for kind in ("trace", "screens")) for r in results)

    return max(definitions, key=holders)


def _choose_panels(results: list[Tree]) -> list[Panel]:
    have_traces = all(len(result["trace"]["place"]) > 1 for result in results)
    has_screens = any(len(result["screens"]["place"]) for result in results)
    panels = [
        _first_shared(results, *_SIZES),
        _CANONICAL if _needs_canonical(results) else _first_shared(results, *_EMITTANCES),
        Panel("rms\nlength", "m", ("sigma_z",))
        if have_traces or not has_screens
        else Panel("rms\nduration", "s", ("sigma_t",)),
        _first_shared(results, *_ENERGIES),
        _first_shared(results, *_ENERGY_SPREADS),
    ]
    if any((np.diff(result["trace"]["n_alive"]) < 0).any() for result in results):
        panels.append(Panel("charge", "C", ("charge",)))
    if len(results) == 1 and _has(results[0]["trace"], "polarisation"):
        panels.append(Panel("mean\nspin", "", ("mean_spin_x", "mean_spin_y", "mean_spin_z"), is_signed=True))
    return panels


def _is_measured(kind: str, column: str) -> bool:
    """A screen has no extent in z and an origin of its own, and a snapshot has no extent in time."""
    return column not in (("sigma_z", "mean_x", "mean_y") if kind == "screens" else ("sigma_t",))


def _dwarfs_the_rest(values: Array) -> bool:
    """As the emittance does inside a solenoid."""
    return len(values) > 0 and bool(values.max() > 10 * np.median(values) > 0)


def _broken_at_jumps(places: Array, values: Array) -> tuple[Array, Array]:
    """The centre falls back when a train's next pulse appears, and nothing has travelled that way."""
    jumps = np.flatnonzero(np.diff(places) < -0.1 * np.ptp(places)) + 1
    return np.insert(places, jumps, np.nan), np.insert(values, jumps, np.nan)


def _draw_values(axes: Axes, panel: Panel, results: list[Tree], along: Unit) -> None:
    kinds = [kind for kind in ("trace", "screens") if _is_measured(kind, panel.columns[0])]
    values = np.concatenate([r[kind][column] for r in results for kind in kinds for column in panel.columns])
    values = values[np.isfinite(values)]
    is_logarithmic = panel.columns[0].startswith(("norm_emit", "nemi", "twiss_beta")) and _dwarfs_the_rest(
        values
    )
    unit = unit_for(panel.base_unit, [np.median(values, keepdims=True) if is_logarithmic else values])
    for index, result in enumerate(results):
        for plane, column in enumerate(panel.columns):
            colour = _COLOURS[index][plane] if len(results) > 1 else (BLUE, ORANGE, GREY)[plane]
            for kind in kinds:
                points = result[kind]["place"] / along.size, result[kind][column] / unit.size
                size = (5.5 if len(points[0]) < _MANY_SCREENS else 2.5) * (1 - 0.4 * index)
                if kind == "screens":
                    axes.plot(*points, "o", color=colour, markerfacecolor="white", markersize=size, zorder=3)
                elif len(points[0]) < _FEWEST_FOR_A_CURVE:
                    axes.plot(*points, "D", color=colour, markersize=3, zorder=3)
                else:
                    axes.plot(
                        *_broken_at_jumps(*points),
                        ("-", "--", ":")[plane],
                        color=colour,
                        linewidth=1.6 - 0.6 * index,
                    )
    axes.set_ylabel(unit.label(panel.title), size=SMALL)
    if is_logarithmic:
        axes.set_yscale("log")
        lowest = max(
            np.percentile(values, 0 if panel.columns[0] == "twiss_beta_x" else 5), 1e-3 * np.median(values)
        )
        axes.set_ylim(0.6 * lowest / unit.size, 1.5 * values.max() / unit.size)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if values.max() < 100 * lowest else (1,)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_locator(NullLocator())
    else:
        if not panel.is_signed:
            start_at_zero(axes)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if panel.columns[0] in ("sigma_x", "sigma_drifted_x", "twiss_beta_x", "CSbetax"):
        colours = (BLUE, ORANGE) if len(results) == 1 else (INK, GREY)
        keys = [Line2D([], [], color=colours[0]), Line2D([], [], color=colours[1], linestyle="--")]
        keys.append(Line2D([], [], color=GREY, marker="o", markerfacecolor="white", linestyle=""))
        names = ["x", "y", "screen"][: 3 if any(len(r["screens"]["place"]) for r in results) else 2]
        axes.legend(keys[: len(names)], names, ncol=3, loc="lower right", bbox_to_anchor=(1, 0.95))
    if panel.columns[0] == "mean_spin_x":
        axes.legend([Line2D([], [], color=GREY, linestyle=":")], ["z"], loc="center left")


def in_percent(difference: Array, reference: Array) -> Array:
    """Not a number where the reference all but vanishes, as it does at a cathode."""
    size = np.abs(reference)
    known = size[np.isfinite(size)]
    floor = 0.01 * np.median(known) if len(known) else 0.0
    return np.asarray(100 * difference / np.where(size > floor, size, np.nan))


def frame_differences(axes: Axes, differences: list[Array]) -> float:
    """Returns how far the axis reaches. A few outliers may run off it, so that they do not hide the rest."""
    reach = _LEAST_REACH
    for values in differences:
        if len(sizes := np.abs(values[np.isfinite(values)])):
            reach = max(reach, min(sizes.max(), 3 * np.percentile(sizes, 80) or np.inf))
    axes.set_ylim(-1.15 * reach, 1.15 * reach)
    axes.axhline(0, color=GREY, linewidth=0.8, zorder=1.9)
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda value, _: f"{value:.3g}".replace("-", "\N{MINUS SIGN}"))
    )
    return reach


def mark_outliers(axes: Axes, place: Array, values: Array) -> None:
    """With triangles on the edge that they are beyond, and the largest in writing."""
    top = axes.get_ylim()[1]
    for sign, marker, alignment in ((1, "^", "top"), (-1, "v", "bottom")):
        if (is_beyond := sign * values > top).any():
            axes.scatter(
                place[is_beyond],
                [sign * top] * is_beyond.sum(),
                s=14,
                c=VERMILION,
                marker=marker,
                clip_on=False,
            )
            text = f"to {sign * (sign * values[is_beyond]).max():+.3g} %"
            axes.text(
                1,
                (1 + sign) / 2,
                text,
                transform=axes.transAxes,
                ha="right",
                va=alignment,
                color=VERMILION,
                size=SMALL,
            )


class Differences(NamedTuple):
    """In percent."""

    place: Array
    values: Array
    error: Array
    """Of the interpolation."""
    plane: int
    kind: str


def _differences(panel: Panel, line: Tree, along: Unit) -> list[Differences]:
    found = []
    for plane, column in enumerate(panel.columns):
        for kind, pair in (("trace", line["paired_traces"]), ("screens", line["paired_screens"])):
            if _is_measured(kind, column):
                a, b = pair["a"][column], pair["b"][column]
                error = in_percent(pair["error"][column] if kind == "trace" else 0 * b, b)
                found.append(
                    Differences(pair["b"]["place"] / along.size, in_percent(a - b, b), error, plane, kind)
                )
    return found


def _draw_differences(axes: Axes, panel: Panel, line: Tree, along: Unit) -> None:
    """Where the steps are too long to tell a difference from the interpolation's error, there is a gap."""
    series = _differences(panel, line, along)
    resolved = [each.values[each.error <= np.abs(each.values) / 2] for each in series]
    reach = frame_differences(axes, resolved if any(map(len, resolved)) else [each.error for each in series])
    shown = [
        np.where(each.error <= np.maximum(reach, np.abs(each.values)) / 3, each.values, np.nan)
        for each in series
    ]
    mark_outliers(axes, np.concatenate([each.place for each in series]), np.concatenate(shown))
    for (place, _, error, plane, kind), values in zip(series, shown, strict=True):
        colour = (INK, GREY)[plane]
        if kind == "screens":
            size = 5 if len(place) < _MANY_SCREENS else 2.5
            axes.plot(place, values, "o", color=colour, markerfacecolor="white", markersize=size, zorder=3)
        elif len(place) < _FEWEST_FOR_A_CURVE:
            axes.errorbar(place, values, error, fmt="D", color=colour, markersize=3, linewidth=0.8)
        else:
            axes.plot(place, values, ".--" if plane else ".-", color=colour, linewidth=1.2, markersize=2)
            axes.fill_between(place, values - error, values + error, color="#0000001a", linewidth=0)
    axes.set_ylabel("%", size=SMALL)
    if not any(np.isfinite(each.values).any() for each in series):
        axes.text(0.5, 0.6, "nothing to compare", transform=axes.transAxes, ha="center", color=GREY)


class Axis(NamedTuple):
    """The horizontal one."""

    title: str
    base: str
    unit: Unit
    limits: tuple[float, float]
    """In the base unit."""


def axis_along(line: Tree, more_places: list[Array]) -> Axis:
    title, base = _ABSCISSAE[line["abscissa"]]
    own = [result[kind]["place"] for result in items(line, "results") for kind in ("trace", "screens")]
    places = np.concatenate(own + more_places)
    places = places[np.isfinite(places)] if np.isfinite(places).any() else np.zeros(1)
    margin = 0.015 * (np.ptp(places) or abs(places[0]) or 1)
    return Axis(title, base, unit_for(base, [places]), (places.min() - margin, places.max() + margin))


def stack_panels(figure: Figure, area: SubplotSpec, count: int, line: Tree, axis: Axis) -> list[Axes]:
    """Empty panels on one axis, with the line's elements drawn below them."""
    elements = items(line, "elements")
    heights = [1.0] * count + [0.16 * max(count, 2)] * bool(elements or not count)
    grid = area.subgridspec(len(heights), 1, height_ratios=heights, hspace=0.16)
    column = [figure.add_subplot(grid[row]) for row in range(len(heights))]
    column[0].set_xlim(axis.limits[0] / axis.unit.size, axis.limits[1] / axis.unit.size)
    for axes in column[1:]:
        axes.sharex(column[0])
    for axes in column[:count]:
        axes.grid(True)
        axes.set_axisbelow(True)
        axes.tick_params(labelbottom=axes is column[-1])
    if elements:
        named = max(items(line, "results"), key=lambda result: any(items(result, "screen_names")))
        screens = list(zip(named["screens"]["place"], items(named, "screen_names"), strict=True))
        draw_hardware(column[-1], elements, screens, axis.unit)
    column[-1].set_xlabel(axis.unit.label(axis.title))
    figure.align_ylabels(column)
    return column[:count]


def draw_line(figure: Figure, area: SubplotSpec, line: Tree, view: str = "line") -> None:
    results = items(line, "results")
    for table in (result[kind] for result in results for kind in ("trace", "screens")):
        is_noise = table["sigma_energy"] < ROUNDING * table["mean_kinetic_energy"]
        table["sigma_energy"] = np.where(is_noise, 0.0, table["sigma_energy"])
    tables = [result[kind] for result in results for kind in ("trace", "screens")]
    wanted = (
        [_first_shared(results, *row) for row in _OPTICS] if view == "optics" else _choose_panels(results)
    )
    panels = [panel for panel in wanted if any(_has(table, panel.columns[0]) for table in tables)]
    axis = axis_along(line, [])
    sides = area.subgridspec(1, len(results), wspace=0.17)
    for side in range(len(results)):
        column = stack_panels(figure, sides[side], len(panels), line, axis)
        for axes, panel in zip(column, panels, strict=True):
            if side == 0:
                _draw_values(axes, panel, results, axis.unit)
            else:
                _draw_differences(axes, panel, line, axis.unit)
        if side == 1 and column:
            column[0].set_title("(A \N{MINUS SIGN} B) / B", size="medium")
