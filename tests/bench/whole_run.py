"""CPU time and results of whole runs on one thread, beside RF-Track and IMPACT-T's recorded figures.

Needs requirements.txt, and the reference cases in $HORNBEAM_SHARED or ../shared.
"""

import os

# RF-Track would otherwise use every core, print a banner and look for updates on the network.
os.environ.update(RF_TRACK_NUMBER_OF_THREADS="1", RF_TRACK_NO_SPLASH="1", RF_TRACK_NO_UPDATE_CHECK="1")

import argparse
import itertools
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import RF_Track as rft
import yaml
from deck_runs import CASES, run_deck
from field_command import ELECTRON_REST_ENERGY, LIGHT_SPEED
from scipy.constants import elementary_charge

COLUMNS = ["mean_kinetic_energy", "sigma_x", "sigma_z", "sigma_energy", "norm_emit_x"]
LASER_PULSE = {
    "r": {"type": "gaussian", "sigma": "0.37 mm", "cut": 1.5},
    "t": {"type": "flat_top", "flat": "1.32 ps", "rise": "2.64 ps", "fall": "2.64 ps"},
    "mean_transverse_energy": "0.414 eV",
}
GAUSSIAN = {
    **{
        axis: {"type": "gaussian", "sigma": sigma, "cut": 4}
        for axis, sigma in [("x", 1e-3), ("y", 1e-3), ("z", 1e-4)]
    },
    "kinetic_energy": "10 MeV",
}
# Of IMPACT-T 3.0's reference runs, which were made on another machine, an AMD EPYC.
IMPACT_T_SECONDS = {"drift": 94, "rf_gun_no_space_charge": 33, "rf_gun": 463, "rf_gun_linac": 595}


def expected_row(case):
    return np.genfromtxt(CASES / case / "expected.csv", delimiter=",", names=True)[-1]


def write_deck(case, count, folder):
    """The case's deck with a generated beam."""
    deck = yaml.safe_load((CASES / case / "deck.yaml").read_text())
    distribution = GAUSSIAN if case == "drift" else LASER_PULSE
    deck["beam"] = {"charge": deck["beam"]["charge"], "count": count, "distribution": distribution}
    for element in deck["lattice"]:
        element["file"] = str(CASES / case / element["file"])
    (folder / "deck.yaml").write_text(yaml.safe_dump(deck))
    return folder / "deck.yaml"


def run_hornbeam(case, count, method, folder):
    settings = [] if case == "rf_gun_no_space_charge" else [f"space_charge.method={method}"]
    usage, record, (*_, final) = run_deck(write_deck(case, count, folder), *settings)
    solves = record["space_charge_solves"]
    label = f"{method}, {count} particles, {solves} solves, {usage.ru_maxrss / 1024:.0f} MB"
    return label, usage.ru_utime + usage.ru_stime, [final[column] for column in COLUMNS]


def rf_track_volume(case, mesh):
    volume = rft.Volume()
    solver = rft.SpaceCharge_PIC_FreeSpace(mesh, mesh, mesh)
    if case == "rf_gun":
        z, ez = np.loadtxt(CASES / case / "gun_Ez.txt").T
        gun = rft.RF_FieldMap_1d_CINT(ez, z[1], z[-1], 2856e6, 1)
        gun.set_t0(0)
        gun.set_phid(303.937231)
        volume.add(gun, 0, 0, 0)
        z, bz = np.loadtxt(CASES / case / "solenoid_Bz.txt").T
        volume.add(rft.Static_Magnetic_FieldMap_1d_CINT(bz, z[1]), 0, 0, 0)
        solver.set_mirror(0)
        volume.emission_nsteps, volume.emission_range = 40, 10
    volume.set_s0(0 if case == "rf_gun" else -0.1)
    volume.set_s1(2)
    volume.odeint_algorithm = "rk2"
    volume.dt_mm, volume.sc_dt_mm = (0.5, 2) if case == "rf_gun" else (5, 10)
    volume.t_max_mm = 1e3 * LIGHT_SPEED * expected_row(case)["mean_t"]
    return volume, solver


def run_rf_track(case, mesh):
    """With the case's own 10 000 particles. RF-Track's units are mm, MeV and mm/c."""
    x, y, z, px, py, pz, t = np.loadtxt(CASES / case / "particles.txt").T
    electrons = (1e-9 if case == "drift" else 250e-12) / elementary_charge / len(x)
    mass = 1e-6 * ELECTRON_REST_ENERGY
    columns = [
        1e3 * x,
        1e-6 * px,
        1e3 * y,
        1e-6 * py,
        1e3 * z,
        1e-6 * pz,
        mass,
        -1,
        electrons,
        1e3 * LIGHT_SPEED * t,
    ]
    bunch = rft.Bunch6dT(np.column_stack(np.broadcast_arrays(*columns)))
    volume, solver = rf_track_volume(case, mesh)
    rft.cvar.SC_engine = solver
    start = time.process_time()
    x, px, z, energy = volume.track(bunch).get_phase_space("%X %Px %Z %K").T
    seconds = time.process_time() - start
    emittance = 1e-3 * np.sqrt(np.linalg.det(np.cov(x, px, bias=True))) / mass
    values = [1e6 * energy.mean(), 1e-3 * x.std(), 1e-3 * z.std(), 1e6 * energy.std(), emittance]
    return f"RF-Track {rft.version}, {len(x)} particles, {mesh}³ mesh", seconds, values


def print_row(case, label, seconds, values):
    expected = expected_row(case)
    differences = [
        f"{100 * (value / expected[column] - 1):+.2f}" for column, value in zip(COLUMNS, values, strict=True)
    ]
    print(
        f"| {case} | {label} | {seconds:.1f} | {' | '.join(differences)} | {1e6 * values[-1]:.3f} |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=IMPACT_T_SECONDS, help=", ".join(IMPACT_T_SECONDS))
    parser.add_argument("--counts", type=int, nargs="*", default=[100_000], help="Hornbeam's particle counts")
    parser.add_argument("--methods", nargs="*", default=["tree"], help="Hornbeam's methods")
    parser.add_argument("--meshes", type=int, nargs="*", default=[32], help="RF-Track's mesh sizes")
    arguments = parser.parse_args()
    print("| case | code | CPU s | energy, % | σx, % | σz, % | σE, % | emittance, % | emittance, µm |")  # noqa: RUF001
    print("| --- " * 9 + "|")
    for case in arguments.cases:
        print_row(
            case,
            "IMPACT-T, recorded",
            IMPACT_T_SECONDS[case],
            [expected_row(case)[column] for column in COLUMNS],
        )
        for count, method in itertools.product(arguments.counts, arguments.methods):
            with TemporaryDirectory() as folder:
                print_row(case, *run_hornbeam(case, count, method, Path(folder)))
        for mesh in arguments.meshes if case in ("drift", "rf_gun") else []:
            print_row(case, *run_rf_track(case, mesh))


if __name__ == "__main__":
    main()
