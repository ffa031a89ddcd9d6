"""The case linac_wakes without its wakes, on one thread, beside RF-Track at several numbers of steps.

The errors are those of the last screen, against the case's no_effect.csv. Needs what whole_run.py needs.
"""

import time

import numpy as np
from deck_runs import CASES, run_deck
from field_command import ELECTRON_REST_ENERGY, LIGHT_SPEED
from scipy.stats import norm, qmc
from whole_run import rft

CASE = CASES / "linac_wakes"
COUNT = 8192
COLUMNS = ["mean_kinetic_energy", "sigma_energy", "mean_x", "sigma_x", "norm_emit_x"]
FREQUENCY = 2856e6
CELLS = 87
LENGTH = CELLS * LIGHT_SPEED / FREQUENCY / 3
MASS = 1e-6 * ELECTRON_REST_ENERGY  # RF-Track's units are mm, mrad, MeV and mm/c


def make_bunch(phase_space):
    return rft.Bunch6d(MASS, 1, -1, np.atleast_2d(phase_space))


def run_rf_track(algorithm, steps):
    x, xp, y, yp, t, energy = norm.ppf(qmc.Sobol(6, seed=1).random(COUNT)).T
    momentum = np.sqrt((135 + MASS) ** 2 - MASS**2)
    size = 1e3 * np.sqrt(10 * 1e-6 * MASS / momentum)
    columns = [0.5 + size * x, size / 10 * xp, size * y, size / 10 * yp, 0.8 * t, momentum + 0.01 * energy]
    line = rft.Lattice()
    for gap, phase in [(0.2, 0), (3.4 - LENGTH, -20)]:
        structure = rft.TW_Structure(19e6, 0, FREQUENCY, 2 * np.pi / 3, CELLS)
        structure.set_odeint_algorithm(algorithm)
        structure.set_nsteps(steps)
        structure.set_phid(phase)
        line.append(rft.Drift(gap))
        line.append(structure)
    line.append(rft.Drift(5.4 - LENGTH))
    line.autophase(make_bunch([0, 0, 0, 0, 0, momentum]))
    bunch = make_bunch(np.column_stack(columns))
    start = time.process_time()
    x, px, energy = line.track(bunch).get_phase_space("%x %Px %K").T
    seconds = time.process_time() - start
    emittance = 1e-3 * np.sqrt(np.linalg.det(np.cov(x, px, bias=True))) / MASS
    return seconds, [1e6 * energy.mean(), 1e6 * energy.std(), 1e-3 * x.mean(), 1e-3 * x.std(), emittance]


def print_row(label, seconds, values):
    expected = np.genfromtxt(CASE / "no_effect.csv", delimiter=",", names=True)[-1]
    errors = (
        f"{100 * (value / expected[name] - 1):+.3f}" for name, value in zip(COLUMNS, values, strict=True)
    )
    print(f"| {label} | {seconds:.3g} | {' | '.join(errors)} |", flush=True)


def main():
    print(f"| code | CPU s | {', % | '.join(COLUMNS)}, % |\n" + "| --- " * 7 + "|")
    usage, _, (*_, final) = run_deck(CASE / "deck.yaml", f"beam.count={COUNT}", table="screens")
    print_row("Hornbeam", usage.ru_utime + usage.ru_stime, [final[name] for name in COLUMNS])
    for algorithm in ["leapfrog", "rk2", "rk4"]:
        for steps in [1, 2, 5, 20]:
            print_row(f"RF-Track, {algorithm}, {steps} steps", *run_rf_track(algorithm, steps))


if __name__ == "__main__":
    main()
