"""Drives `hornbeam field` from the benchmarks."""

import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("HORNBEAM_PROGRAM", ROOT / "build/hornbeam"))
ELECTRON_REST_ENERGY = 510998.95  # eV
LIGHT_SPEED = 299792458.0
CHARGE = 1e-10  # C


@dataclass
class Solution:
    electric: Array
    magnetic: Array
    microseconds: float  # for each particle, without reading and writing
    sampled_error: float | None


class Beam:
    """Electrons in a file of `folder`. Momenta are gamma beta."""

    def __init__(self, folder: Path, position: Array, momentum: Array) -> None:
        self.position = position
        self.momentum = momentum
        self.path = folder / "particles.txt"
        np.savetxt(
            self.path, np.column_stack([position, ELECTRON_REST_ENERGY * momentum, 0 * position[:, 0]])
        )

    def solve(self, *options: object, threads: int = 1, program: Path = PROGRAM) -> Solution:
        output = self.path.with_name("fields.csv")
        arguments = ["field", self.path, "--charge", CHARGE, "-o", output, "--threads", threads, *options]
        done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True, check=True)
        fields = np.loadtxt(output, delimiter=",", skiprows=1)
        microseconds = float(re.findall(r"(\S+) us per particle", done.stderr)[0])
        error = re.search(r"force error: (\S+)", done.stderr)
        return Solution(fields[:, :3], fields[:, 3:], microseconds, float(error[1]) if error else None)


def relative_error(found: Array, exact: Array) -> float:
    return float(np.linalg.norm(found - exact) / np.linalg.norm(exact))
