#!/usr/bin/env python3
"""Writes the on-axis tables in fields/. They are smooth models of typical hardware, not measurements."""

import math
import sys
from collections.abc import Callable
from pathlib import Path


def s_band_gun(z: float) -> float:
    """A 1.6-cell gun in its pi mode: one Gaussian for each cell, and the full cell's image in the cathode."""
    width, full_cell = 0.028, 0.06

    def cell(centre: float) -> float:
        return math.exp(-(((z - centre) / width) ** 2))

    return cell(0) - cell(full_cell) - cell(-full_cell)


def plateau(z: float, half_length: float, edge: float) -> float:
    """Close to one between soft edges. Its integral over z > 0 is half_length."""
    return (math.tanh((half_length + z) / edge) + math.tanh((half_length - z) / edge)) / 2


def dc_gun(z: float) -> float:
    """A flat cathode 50 mm from an anode with a hole, at one volt."""
    gap = 0.05
    return plateau(z, gap, 0.012) / gap


def shielded_solenoid(z: float) -> float:
    """A solenoid 180 mm long, whose iron yoke keeps its field off a nearby cathode."""
    return plateau(z, 0.09, 0.025)


def write_table(path: Path, field: Callable[[float], float], column: str, millimetres: range) -> None:
    rows = "".join(f"{z} {field(z / 1000):.10g}\n" for z in millimetres)
    path.write_text(f"# Written by make_fields.py\n# z[mm] {column}\n{rows}")


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "fields"
    write_table(folder / "s_band_gun.txt", s_band_gun, "Ez[V/m]", range(161))
    write_table(folder / "dc_gun.txt", dc_gun, "Ez[V/m]", range(131))
    write_table(folder / "shielded_solenoid.txt", shielded_solenoid, "Bz[T]", range(-220, 221, 4))


if __name__ == "__main__":
    main()
