"""Lays out the views. Margins are fixed, as matplotlib's layout engines would double the time taken."""

import math

import matplotlib
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from .bunch import Bunch
from .line import draw_line
from .particles import draw_losses, draw_trajectories
from .phase_space import draw_phase_spaces
from .records import Tree, items
from .slices import draw_slices
from .style import INK, RESULT_COLOURS, SETTINGS, literal, quantity_text

_LEFT, _RIGHT, _BOTTOM = 0.85, 0.25, 0.55  # inches
_HEADING = 0.22  # inches for each line


def _bunch_text(bunch: Bunch) -> str:
    facts = [f"{len(bunch.share)} particles", quantity_text(bunch.mean(bunch.kinetic_energy), "eV")]
    if math.isfinite(bunch.charge):
        facts.insert(1, quantity_text(bunch.charge, "C"))
    return f"{literal(bunch.title, 45)}: {', '.join(facts)}"


def _write(figure: Figure, left: float, line: int, text: str, colour: str = INK, bold: bool = False) -> None:
    width, height = figure.get_size_inches()
    place = left / width, 1 - (0.12 + line * _HEADING) / height
    figure.text(*place, text, va="top", size=10, color=colour, weight="bold" if bold else "normal")


def _area(figure: Figure, left: float, right: float, heading_lines: int) -> SubplotSpec:
    width, height = figure.get_size_inches()
    top = 1 - (0.3 + heading_lines * _HEADING) / height
    return figure.add_gridspec(left=left / width, right=right / width, bottom=_BOTTOM / height, top=top)[0]


def _write_heading(figure: Figure, names: list[str], bunches: list[Bunch], room: float) -> int:
    """Returns the number of lines. `room` is in inches."""
    line = 0
    for index, name in enumerate(names):
        letter, colour = (f"{'AB'[index]}: ", RESULT_COLOURS[index]) if len(names) > 1 else ("", INK)
        _write(figure, _LEFT, line, letter + literal(name, int(10 * room)), colour, bold=True)
        line += 1
        if bunches:
            _write(figure, _LEFT, line, _bunch_text(bunches[index]), colour)
            line += 1
    return line


def draw(figure: Figure, tree: Tree) -> None:
    names = items(tree, "names")
    bunches = [Bunch(bunch) for bunch in items(tree, "bunches")]
    with matplotlib.rc_context(SETTINGS):
        if "line" in tree and bunches:
            figure.set_size_inches(13, 8)
            _write_heading(figure, names, [], 4)
            draw_line(figure, _area(figure, _LEFT, 6.6, 1), tree["line"])
            _write(figure, 7.45, 0, _bunch_text(bunches[0]))
            grid = _area(figure, 7.45, 13 - _RIGHT, 1).subgridspec(2, 1, height_ratios=[3.4, 1], hspace=0.18)
            draw_phase_spaces(figure, grid[0], bunches)
            draw_slices(figure, grid[1], bunches, is_brief=True)
            return
        width, height = {
            "phase-space": (8.0, 7.6 + 0.4 * len(names)),
            "slices": (9.0, 3.6 + 2.9 * len(names)),
        }.get(tree["view"], (3.5 + 4.75 * len(names), 7.6))
        figure.set_size_inches(width, height)
        area = _area(figure, _LEFT, width - _RIGHT, _write_heading(figure, names, bunches, width - 3))
        if tree["view"] in ("losses", "trajectories"):
            (draw_losses if tree["view"] == "losses" else draw_trajectories)(figure, area, tree["line"])
        elif "line" in tree:
            draw_line(figure, area, tree["line"], tree["view"])
        else:
            (draw_slices if tree["view"] == "slices" else draw_phase_spaces)(figure, area, bunches)
