"""Repeats the studies of Kan et al. (2023), prints their tables, and draws the plots of docs/benchmarks.md.

Needs requirements.txt. It takes some minutes, and its last table should be timed on an idle machine.
"""

import os
import platform
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from field_command import ROOT, Beam, Solution, relative_error
from matplotlib.figure import Figure

GAMMA = 50.0
COUNT = 80_000
THREADS = os.cpu_count() or 1
DEGREES = (2, 3, 4, 5, 6, 7)
ETAS = (0.3, 0.5, 0.7)
SPREADS = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
COUNTS = (10_000, 20_000, 40_000, 80_000, 160_000)

INTRODUCTION = f"""# The paper's studies

This repeats the studies of Kan, Kärtner, Le Borne and Zemke,
Comput. Phys. Commun. 286 (2023) 108668, with Hornbeam's versions of their three methods. The beam is {COUNT}
random electrons in a cube at gamma {GAMMA:g}. The error is theirs: the larger of the relative L2 errors of E
and B against the direct sum.
"""


@dataclass
class Panel:
    """One table and its plot: a curve for each label."""

    title: str
    abscissa: str
    points: Sequence[float]
    ordinate: str = "error"
    curves: dict[str, list[float]] = field(default_factory=dict)

    def add(self, label: str, value: float) -> None:
        self.curves.setdefault(label, []).append(value)

    def table(self) -> str:
        style = ".1e" if self.ordinate == "error" else ".3g"
        rows = [[f"{self.title}; {self.abscissa}", *(f"{point:g}" for point in self.points)]]
        rows.append(["---"] * len(rows[0]))
        rows += [
            [label, *(format(value, style) for value in values)] for label, values in self.curves.items()
        ]
        return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def cube(folder: Path, count: int, transverse: float = 0, longitudinal: float = 0) -> Beam:
    random = np.random.default_rng(1)
    position = random.uniform(size=(count, 3))
    spread = random.normal(size=(count, 3)) * [transverse, transverse, longitudinal]
    return Beam(folder, position, np.sqrt(GAMMA**2 - 1) * (spread + np.array([0, 0, 1])))


def paper_error(found: Solution, exact: Solution) -> float:
    return max(relative_error(found.electric, exact.electric), relative_error(found.magnetic, exact.magnetic))


def against_degree(folder: Path) -> list[Panel]:
    beam = cube(folder, COUNT)
    exact = beam.solve("--method", "direct", threads=THREADS)
    panels = [Panel(method, "degree", DEGREES) for method in ("uniform", "stretch", "rest-frame")]
    for panel in panels:
        for eta in ETAS:
            for degree in DEGREES:
                found = beam.solve("--method", panel.title, "--degree", degree, "--eta", eta, threads=THREADS)
                panel.add(f"eta {eta}", paper_error(found, exact))
    return panels


def against_spread(folder: Path) -> list[Panel]:
    panels = [Panel(direction, "spread", SPREADS) for direction in ("transverse", "longitudinal")]
    for spread in SPREADS:
        for panel, spreads in zip(panels, [(spread, 0.0), (0.0, spread)], strict=True):
            beam = cube(folder, COUNT, *spreads)
            exact = beam.solve("--method", "direct", threads=THREADS)
            for method in ("stretch", "rest-frame"):
                found = beam.solve("--method", method, "--leaf-size", 256, threads=THREADS)
                panel.add(method, paper_error(found, exact))
            panel.add(
                "tree, tolerance 1e-4", paper_error(beam.solve("--tolerance", 1e-4, threads=THREADS), exact)
            )
    return panels


def against_count(folder: Path) -> list[Panel]:
    time, error = Panel("µs per particle", "particles", COUNTS, "time"), Panel("error", "particles", COUNTS)
    settings = {f"stretch, degree {n}": ("--method", "stretch", "--degree", str(n)) for n in (2, 4, 6)}
    for count in COUNTS:
        beam = cube(folder, count)
        exact = beam.solve("--method", "direct")
        for label, options in {**settings, "tree, tolerance 1e-4": ("--tolerance", "1e-4")}.items():
            found = beam.solve(*options)
            time.add(label, found.microseconds)
            error.add(label, paper_error(found, exact))
        time.add("direct", exact.microseconds)
    return [time, error]


def section(heading: str, text: str, name: str, panels: list[Panel]) -> str:
    figure = Figure(figsize=(4 * len(panels), 3.2), layout="constrained")
    shared = len({panel.ordinate for panel in panels}) == 1
    for axes, panel in zip(figure.subplots(1, len(panels), sharey=shared), panels, strict=True):
        for label, values in panel.curves.items():
            axes.semilogy(panel.points, values, "o-", label=label)
        axes.set(
            title=panel.title, xlabel=panel.abscissa, xscale="linear" if panel.abscissa == "degree" else "log"
        )
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    figure.savefig(ROOT / "docs/images" / f"{name}.png", dpi=90)
    tables = "\n".join(panel.table() for panel in panels)
    return f"## {heading}\n\n{text}\n\n{tables}"


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else []
    return names[0] if names else platform.machine()


def main() -> None:
    (ROOT / "docs/images").mkdir(exist_ok=True)
    with TemporaryDirectory() as name:
        folder = Path(name)
        sections = [
            INTRODUCTION,
            section(
                "Error against degree and eta",
                "Leaves hold up to (degree + 1)³ particles.",
                "paper-degree",
                against_degree(folder),
            ),
            section(
                "Error against momentum spread",
                "The spread is Gaussian and relative to the mean momentum. Degree 4, eta 0.5, leaves of 256.",
                "paper-spread",
                against_spread(folder),
            ),
            section(
                "Time and error against count",
                f"Eta 0.5, on one thread of an {processor()}.",
                "paper-count",
                against_count(folder),
            ),
        ]
    print("\n".join(sections))


if __name__ == "__main__":
    main()
