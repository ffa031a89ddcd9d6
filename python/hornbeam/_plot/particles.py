"""Where particles were lost, and the paths of chosen ones."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from .line import axis_along, stack_panels
from .records import Array, Tree, items
from .style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, SMALL, VERMILION, literal, quantity_text, unit_for

_COLOURS = (VERMILION, BLUE, GREEN, ORANGE, PURPLE, SKY)
_BINS = 150


def _by_charge(causes: list[Tree]) -> list[Tree]:
    """The greatest first, and all for which no colour is left as one."""
    causes = sorted(causes, key=lambda cause: (-cause["charge"].sum(), -cause["count"]))
    kept, rest = causes[: len(_COLOURS) - 1], causes[len(_COLOURS) - 1 :]
    if len(rest) < 2:
        return causes
    others = {key: np.concatenate([c[key] for c in rest]) for key in ("place", "time", "momentum", "charge")}
    return [*kept, others | {"cause": f"{len(rest)} others", "count": sum(c["count"] for c in rest)}]


def draw_losses(figure: Figure, area: SubplotSpec, line: Tree) -> None:
    causes = _by_charge(items(line, "losses"))
    axis = axis_along(line, [cause["place"] for cause in causes])
    amount, *scatters = stack_panels(figure, area, 3 if causes else 1, line, axis)
    if not causes:
        amount.text(0.5, 0.5, "No particle was lost.", transform=amount.transAxes, ha="center", color=GREY)
        amount.set_yticks([])
        return
    edges = np.linspace(*axis.limits, _BINS + 1)
    heights = [np.histogram(cause["place"], edges, weights=cause["charge"])[0] for cause in causes]
    unit = unit_for("C", [np.sum(heights, axis=0)])
    below = np.zeros(_BINS)
    for cause, height, colour in zip(causes, heights, _COLOURS, strict=False):
        charge = quantity_text(cause["charge"].sum(), "C")
        label = f"{literal(cause['cause'], 30)}: {cause['count']:.0f}, {charge}"
        top = below + height / unit.size
        amount.stairs(top, edges / axis.unit.size, baseline=below, fill=True, color=colour, label=label)
        below = top
    amount.set_ylabel(
        unit.label(f"charge lost in\neach {quantity_text(edges[1] - edges[0], axis.base)}"), size=SMALL
    )
    amount.legend()
    for axes, (key, base) in zip(scatters, (("time", "s"), ("momentum", "eV")), strict=True):
        unit = unit_for(base, [cause[key] for cause in causes])
        for cause, colour in zip(causes, _COLOURS, strict=False):
            size = 4 if len(cause[key]) < 200 else 1.5
            points = cause["place"] / axis.unit.size, cause[key] / unit.size
            axes.plot(*points, ".", color=colour, markersize=size, rasterized=True)
        axes.set_ylabel(f"{key} ({unit.symbol}{'/c' if key == 'momentum' else ''})", size=SMALL)
        axes.set_ylim(*np.array([min(0, axes.dataLim.y0), max(0, axes.dataLim.y1) or 1]) * 1.08)


def draw_trajectories(figure: Figure, area: SubplotSpec, line: Tree) -> None:
    """In the laboratory, so those of a line that bends are its floor plan."""
    points = line["trajectories"]
    if line["abscissa"] == "path":
        line = {"abscissa": "z"}
    along: Array = points["t" if line["abscissa"] == "time" else "z"]
    axis = axis_along(line, [along])
    momentum = np.sqrt(points["px"] ** 2 + points["py"] ** 2 + points["pz"] ** 2)
    panels = [("x", points["x"], "m"), ("y", points["y"], "m"), ("momentum", momentum, "eV")]
    starts = np.flatnonzero(np.diff(points["id"])) + 1
    for axes, (name, values, base) in zip(stack_panels(figure, area, 3, line, axis), panels, strict=True):
        unit = unit_for(base, [values])
        paths = np.split(np.column_stack([along / axis.unit.size, values / unit.size]), starts)
        width = 1.2 if len(paths) < 10 else 0.6
        axes.add_collection(LineCollection(paths, colors=_COLOURS, linewidths=width))
        axes.autoscale(axis="y")
        if name == "momentum":
            axes.set_ylim(0, 1.08 * values.max(initial=0) / unit.size or 1)
        axes.set_ylabel(f"{name} ({unit.symbol}{'/c' if name == 'momentum' else ''})", size=SMALL)
