"""Both Zeuthen chicanes with CSR, on one thread, beside Ocelot at several numbers of kicks.

The miss is the largest difference from the case's expected.csv on any screen, over the tolerance of its
case.md, so a run is accurate enough if that is below 1. Ocelot's time leaves out its start, its beam and its
compilation, and it writes nothing. Hornbeam's is that of the whole process.
"""

import argparse
import os
import time

os.environ |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")

import numpy as np
import ocelot
from deck_runs import CASES, run_deck
from field_command import ELECTRON_REST_ENERGY, LIGHT_SPEED
from scipy.stats import norm, qmc

ANGLE = np.radians(2.77)
ARC = 0.5 / np.sin(ANGLE) * ANGLE
SLANT = 5 / np.cos(ANGLE)
COLUMNS = ["mean_kinetic_energy", "mean_x", "sigma_energy", "sigma_t", "sigma_x", "norm_emit_x"]
# The total energy in GeV, and the tolerances of the columns. The first two are absolute.
CHICANES = {
    "zeuthen_5gev": (5.0, [45e3, 1.5e-6, 0.001, 0.006, 0.01, 0.02]),
    "zeuthen_500mev": (0.5, [45e3, 5e-6, 0.006, 0.007, 0.015, 0.03]),
}


class FollowingCsr(ocelot.CSR):
    """With the long lead-in, and the smoothing that follows the bunch, that the reference needed."""

    def prepare(self, lat):
        super().prepare(lat)
        lead_in = np.repeat(self.csr_traj[:, :1], 200, axis=1)
        lead_in[[0, 3]] -= np.geomspace(1e4, self.traj_step, 200)
        self.csr_traj = np.hstack([lead_in, self.csr_traj])
        return self.csr_traj

    def apply(self, p_array, delta_s):
        self.sigma_min = 0.08 * p_array.tau().std()
        super().apply(p_array, delta_s)


def make_bunch(energy, count):
    x, xp, y, yp, tau, spread = norm.ppf(qmc.Sobol(6, seed=1).random(count)).T
    emittance = 1e-6 * ELECTRON_REST_ENERGY / (1e9 * energy)
    bunch = ocelot.ParticleArray(count)
    for row, (place, angle, beta, alpha) in {0: (x, xp, 40, 2.6), 2: (y, yp, 13, 1.0)}.items():
        bunch.rparticles[row] = np.sqrt(emittance * beta) * place
        bunch.rparticles[row + 1] = np.sqrt(emittance / beta) * (angle - alpha * place)
    bunch.rparticles[4] = 200e-6 * tau
    bunch.rparticles[5] = 36 * 200e-6 * tau + 1e-5 / energy * spread
    bunch.q_array[:] = 1e-9 / count
    bunch.E = energy
    return bunch


def columns_of(bunch):
    x, xp, _, _, tau, delta = bunch.rparticles
    energy = 1e9 * bunch.E
    emittance = np.sqrt(np.linalg.det(np.cov(x, xp, bias=True))) * energy / ELECTRON_REST_ENERGY
    kinetic = energy * (1 + delta.mean()) - ELECTRON_REST_ENERGY
    return [kinetic, -x.mean(), energy * delta.std(), tau.std() / LIGHT_SPEED, x.std(), emittance]


def transport(element, bunch):
    for transformation in element.tms:
        transformation.apply(bunch)


def run_ocelot(energy, count, kicks):
    """With so many centred kicks in each bend. In the drifts they grow apart with the distance from it."""
    parts = []
    for sign, face, length in [(1, "e2", SLANT), (-1, "e1", 1), (-1, "e2", SLANT), (1, "e1", 2)]:
        for k in range(2 * kicks):
            edge = {face: sign * ANGLE} if k == (0 if face == "e1" else 2 * kicks - 1) else {}
            parts.append(ocelot.SBend(l=ARC / kicks / 2, angle=sign * ANGLE / kicks / 2, **edge))
        ends = [0, *np.geomspace(0.1, 1, kicks // 3 + 2)]
        ends += list(np.geomspace(1, length, kicks // 3 + 2)[1:]) if length > 1 else []
        parts += [ocelot.Drift(l=step / 2) for step in np.diff(ends) for _ in range(2)]
    line = ocelot.MagneticLattice(parts, method={"global": ocelot.SecondTM})
    csr = FollowingCsr(traj_step=0.002, apply_step=ARC / kicks / 2, n_bin=100)
    csr.indx0, csr.indx1 = 0, len(parts) - 1
    bunch = make_bunch(energy, count)
    screens = np.genfromtxt(CASES / "zeuthen_5gev/expected.csv", delimiter=",", names=True)["position"]
    rows, s = [], 0
    start = time.process_time()
    csr.prepare(line)
    for first, second in zip(parts[::2], parts[1::2], strict=True):
        s += first.l + second.l
        transport(first, bunch)
        csr.z0 = s
        csr.apply(bunch, first.l + second.l)
        transport(second, bunch)
        if np.isclose(s, screens, atol=1e-4).any():
            rows.append(columns_of(bunch))
    return time.process_time() - start, np.array(rows)


def print_row(case, label, count, seconds, rows):
    table = np.genfromtxt(CASES / case / "expected.csv", delimiter=",", names=True)
    expected = np.column_stack([table[name] for name in COLUMNS])
    scales = np.where(np.arange(len(COLUMNS)) < 2, 1, expected) * CHICANES[case][1]
    misses = np.abs((rows - expected) / scales).max(axis=0)
    print(f"| {case} | {count} | {label} | {seconds:.3g} | {misses.max():.2f} | {COLUMNS[misses.argmax()]} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--counts", type=int, nargs="+", default=[4096, 65536])
    parser.add_argument("--kicks", type=int, nargs="+", default=[3, 5, 10], help="in each bend")
    options = parser.parse_args()
    run_ocelot(5.0, 1024, 3)  # compiles
    print("| case | particles | code | CPU s | miss | in |\n" + "| --- " * 6 + "|")
    for case, (energy, _) in CHICANES.items():
        for count in options.counts:
            settings = ["csr={}", f"beam.count={count}"]
            usage, _, screens = run_deck(CASES / case / "deck.yaml", *settings, table="screens")
            rows = np.column_stack([screens[name] for name in COLUMNS])
            print_row(case, "Hornbeam", count, usage.ru_utime + usage.ru_stime, rows)
            for kicks in options.kicks:
                print_row(case, f"Ocelot, {kicks} kicks", count, *run_ocelot(energy, count, kicks))


if __name__ == "__main__":
    main()
