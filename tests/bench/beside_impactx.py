"""One solve of the method mesh beside one of ImpactX, on one thread and the same number of cells.

Needs requirements.txt. ImpactX's time is that of a slice with space charge, less that of one without.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from field_command import CHARGE, ELECTRON_REST_ENERGY, Beam
from impactx import ImpactX, distribution, elements

GAMMA = 50
SIZE = 1e-3  # m, rms, in the rest frame
SLICES = 4


def impactx_seconds(count, cells, space_charge):
    simulation = ImpactX()
    simulation.verbose = 0
    simulation.tiny_profiler = False
    simulation.max_level = 0
    simulation.n_cell = [cells] * 3
    simulation.blocking_factor_x = simulation.blocking_factor_y = simulation.blocking_factor_z = [8]
    simulation.max_grid_size = [cells]
    simulation.particle_shape = 1
    simulation.space_charge = space_charge
    simulation.poisson_solver = "fft"
    simulation.prob_relative = [1.1]
    simulation.diagnostics = False
    simulation.init_grids()
    reference = simulation.beam.ref
    rest_energy = 1e-6 * ELECTRON_REST_ENERGY
    reference.set_charge_qe(-1).set_mass_MeV(rest_energy).set_kin_energy_MeV((GAMMA - 1) * rest_energy)
    cold = {"lambdaPx": 0, "lambdaPy": 0, "lambdaPt": 0}
    gaussian = distribution.Gaussian(lambdaX=SIZE, lambdaY=SIZE, lambdaT=SIZE / GAMMA, **cold)
    simulation.add_particles(CHARGE, gaussian, count)
    simulation.lattice.append(elements.Drift(ds=1e-3, nslice=SLICES))
    simulation.track_particles()  # which plans the transforms
    start = time.process_time()
    simulation.track_particles()
    seconds = (time.process_time() - start) / SLICES
    simulation.finalize()
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1_000_000)
    parser.add_argument("--cells", type=int, nargs="*", default=[32, 64, 128])
    arguments = parser.parse_args()
    random = np.random.default_rng(1)
    position = SIZE * random.normal(size=(arguments.count, 3)) / [1, 1, GAMMA]
    momentum = np.sqrt(GAMMA**2 - 1) * ([0, 0, 1] + [1e-3, 1e-3, 1e-2] * random.normal(size=position.shape))
    print("| cells | ImpactX, ms | one rest frame, ms | ratio | with the spread in momentum, ms | ratio |")
    print("| --- " * 6 + "|")
    with TemporaryDirectory() as folder:
        beam = Beam(Path(folder), position, momentum)
        for cells in arguments.cells:
            peer = impactx_seconds(arguments.count, cells, "3D") - impactx_seconds(
                arguments.count, cells, False
            )
            options = [
                "--method",
                "mesh",
                "--cells-across",
                cells,
                "--cells-along",
                cells,
                "--repeat",
                SLICES,
            ]
            row = f"| {cells}³ | {1e3 * peer:.0f} |"
            for frames in (["--one-rest-frame"], []):
                own = 1e-6 * arguments.count * beam.solve(*options, *frames).microseconds
                row += f" {1e3 * own:.0f} | {peer / own:.1f} |"
            print(row, flush=True)


if __name__ == "__main__":
    main()
