#!/usr/bin/env python3
"""Prints the GPT figures of docs/validation.md: a GPT deck's result beside GPT's, and with more particles.

    tools/gpt_space_charge_study.py CASE/gpt.in 7e-9

CASE also holds the deck's gpt_particles.gdf, and GPT's statistics as expected_touts.csv.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import easygdf  # type: ignore[import-untyped]
import numpy as np
from numpy.typing import NDArray
from scipy.stats import norm, qmc

Array = NDArray[np.float64]

# Column, heading, and the heading's unit in the column's.
QUANTITIES = [
    ("mean_kinetic_energy", "energy (keV)", 1e3),
    ("sigma_x", "sigma_x (mm)", 1e-3),
    ("sigma_z", "sigma_z (mm)", 1e-3),
    ("sigma_energy", "sigma_energy (keV)", 1e3),
    ("norm_emit_x", "norm_emit_x (um)", 1e-6),
]


def row_at(table: Path, time: float) -> Array:
    rows = np.genfromtxt(table, delimiter=",", names=True, ndmin=1)
    row = rows[np.isclose(rows["time"], time, rtol=1e-9, atol=0)][0]
    return np.array([row[column] / unit for column, _, unit in QUANTITIES])


def write_larger_beam(source: Path, count: int, target: Path) -> None:
    """A round cathode beam with the source's charge, profiles in r and t, and rms momenta."""
    given = {block["name"]: block["value"] for block in easygdf.load(str(source))["blocks"]}
    u = qmc.Halton(5, scramble=False).random(count + 1)[1:].T

    def like(values: Array, fractions: Array) -> Array:
        return np.asarray(np.quantile(values, fractions, method="hazen"))

    radius = np.sqrt(like(given["x"] ** 2 + given["y"] ** 2, (np.arange(count) + 0.5) / count))
    columns = {
        "x": radius * np.cos(2 * np.pi * u[0]),
        "y": radius * np.sin(2 * np.pi * u[0]),
        "t": like(given["t"], u[1]),
        "GBx": given["GBx"].std() * norm.ppf(u[2]),
        "GBy": given["GBy"].std() * norm.ppf(u[3]),
        "GBz": like(given["GBz"], u[4]),
        "weight": np.full(count, abs(given["q"] @ given["nmacro"]) / count),
    }
    np.savetxt(target, np.transpose(list(columns.values())), header=" ".join(columns))


def run(program: Path, deck: Path, time: float, folder: Path, method: str, *settings: str) -> Array:
    settings = (f"tracking.stop.time={time}", f"space_charge.method={method}", *settings)
    words = [f"--set={setting}" for setting in settings]
    subprocess.run([program, "run", deck, "-o", folder, *words], check=True, capture_output=True)
    return row_at(folder / "snapshots.csv", time)


def print_row(label: str, cells: list[str]) -> None:
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


def print_values(label: str, values: Array) -> None:
    print_row(label, [f"{values[0]:.2f}", *(f"{value:#.3g}" for value in values[1:])])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("deck", type=Path)
    parser.add_argument("time", type=float, help="of the tout to compare, in s")
    parser.add_argument("--counts", type=int, nargs="*", default=[500, 2000, 8000])
    parser.add_argument("--method", default="tree", help="of space charge")
    parser.add_argument("--program", type=Path, default=Path(__file__).parents[1] / "build" / "hornbeam")
    options = parser.parse_args()
    program, deck, time = options.program.resolve(), options.deck, options.time

    print_row("", [heading for _, heading, _ in QUANTITIES])
    print_row("---", ["---"] * len(QUANTITIES))
    theirs = row_at(deck.parent / "expected_touts.csv", time)
    print_values("GPT", theirs)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        ours = run(program, deck, time, scratch / "same", options.method)
        print_values("Hornbeam, the same particles", ours)
        print_row("difference", [f"{100 * share:+.3g} %" for share in ours / theirs - 1])
        for count in options.counts:
            beam = scratch / f"{count}.txt"
            write_larger_beam(deck.parent / "gpt_particles.gdf", count, beam)
            values = run(program, deck, time, scratch / str(count), options.method, f"beam.file={beam}")
            print_values(f"Hornbeam, {count} particles", values)


if __name__ == "__main__":
    main()
