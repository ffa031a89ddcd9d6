"""Times the treecode beside FMM3D and the method `stretch`, on one thread. Needs requirements.txt.

The beam is a Gaussian at gamma 50 that is round in its rest frame, where FMM3D solves it electrostatically.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import fmm3dpy
import numpy as np
from field_command import CHARGE, LIGHT_SPEED, Array, Beam, Solution, relative_error
from scipy.constants import epsilon_0

GAMMA = 50.0
MOMENTUM = np.sqrt(GAMMA**2 - 1)
SIZE = 1e-3  # m
CHIRP = 0.05  # of the momentum, over one sigma
SAMPLE = 1000  # particles at which errors are measured
FORCE_ERRORS = (1e-3, 3e-5)
# FMM3D's error moves in steps, so a setting that misses by a quarter or less counts in its favour.
LENIENCE = 1.25
FMM3D_SETTINGS = (0.9, 0.1, 1e-2, 1e-3, 1e-4)  # its eps, loosest first
STRETCH_SETTINGS = ((2, 0.5), (3, 0.6), (3, 0.5), (4, 0.6), (4, 0.5), (5, 0.5), (6, 0.5))  # degree and eta


class Contest:
    def __init__(self, folder: Path, count: int) -> None:
        self.at_rest = SIZE * np.random.default_rng(1).normal(size=(count, 3))
        position = self.at_rest / [1, 1, GAMMA]
        momentum = np.tile([0, 0, MOMENTUM], (count, 1))
        (folder / "chirped").mkdir()
        self.beam = Beam(folder, position, momentum)
        self.chirped = Beam(folder / "chirped", position, momentum * (1 + CHIRP * self.at_rest[:, 2:] / SIZE))
        self.sources = {
            "sources": np.asfortranarray(self.at_rest.T),
            "charges": np.full(count, -CHARGE / count),
        }
        direct = fmm3dpy.l3ddir(**self.sources, targets=self.at_rest[:SAMPLE].T, pgt=2)
        self.exact = self.force_from_gradient(direct.gradtarg)

    @staticmethod
    def force_from_gradient(gradient: Array) -> Array:
        """FMM3D's potential is q / (4 pi r)."""
        return np.asarray(-gradient.T[:SAMPLE] / epsilon_0 / [GAMMA, GAMMA, 1])

    def error(self, solution: Solution) -> float:
        force = solution.electric + np.cross([0, 0, LIGHT_SPEED * MOMENTUM / GAMMA], solution.magnetic)
        return relative_error(force[:SAMPLE], self.exact)

    def fmm3d(self, eps: float) -> tuple[float, float]:
        """Microseconds for each particle, and the force error."""
        start = time.perf_counter()
        result = fmm3dpy.lfmm3d(eps=eps, **self.sources, pg=2)
        microseconds = 1e6 * (time.perf_counter() - start) / len(self.at_rest)
        return microseconds, relative_error(self.force_from_gradient(result.grad), self.exact)

    def stretch(self, force_error: float) -> str:
        for degree, eta in STRETCH_SETTINGS:
            solution = self.beam.solve("--method", "stretch", "--degree", degree, "--eta", eta)
            if self.error(solution) <= LENIENCE * force_error:
                return f"{solution.microseconds:.0f} ({self.error(solution):.1e})"
        return "not reached"

    def row(self, force_error: float, trials: dict[float, tuple[float, float]], rounds: int) -> list[str]:
        eps = min((e for e in trials if trials[e][1] <= LENIENCE * force_error), key=lambda e: trials[e][0])
        options = ("--tolerance", force_error, "--repeat", max(1, 500_000 // len(self.at_rest)))
        times = []
        for _ in range(rounds):
            solution = self.beam.solve(*options)
            times.append(
                (solution.microseconds, self.fmm3d(eps)[0], self.chirped.solve(*options).microseconds)
            )
        tree, rival, _ = map(statistics.median, zip(*times, strict=True))
        return [
            f"{tree:.2f} ({self.error(solution):.1e})",
            f"{rival:.0f} ({trials[eps][1]:.1e})",
            f"{statistics.median(fmm / own for own, fmm, _ in times):.1f}",
            f"{statistics.median(chirp / own for own, _, chirp in times):.2f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=int, nargs="*", default=[100_000, 1_000_000])
    counts = parser.parse_args().counts
    print("Microseconds per particle (force error)\n")
    print("| particles | tolerance | `tree` | FMM3D | FMM3D / `tree` | with chirp / without | `stretch` |")
    print("| --- " * 7 + "|")
    for count in counts:
        with TemporaryDirectory() as folder:
            contest = Contest(Path(folder), count)
            small = count <= 100_000
            trials: dict[float, tuple[float, float]] = {}
            for eps in FMM3D_SETTINGS:
                trials[eps] = contest.fmm3d(eps)
                if trials[eps][1] <= LENIENCE * min(FORCE_ERRORS):
                    break
            for force_error in FORCE_ERRORS:
                cells = contest.row(force_error, trials, rounds=3 if small else 1)
                cells.append(contest.stretch(force_error) if small else "")
                print(f"| {count} | {force_error:.0e} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
