"""The deflecting cavity: its phasing, and Panofsky and Wenzel's theorem."""

import numpy as np
import pytest
from decks import MASS, final_bunch, remarks, write_tree
from scipy import constants

FREQUENCY = 3e9
OMEGA = 2 * np.pi * FREQUENCY
FAST = 1e9  # eV/c
SLOW = MASS * 0.8 / 0.6  # beta = 0.8
PLANES = {"x": {}, "y": {"rotation": {"z": "90 deg"}}}


def speed(momentum, mass=MASS):
    return constants.c * momentum / np.hypot(momentum, mass)


def cavity(momentum=FAST, mass=MASS, **keys):
    length = speed(momentum, mass) / (2 * FREQUENCY)
    return {"type": "deflecting_cavity", "z": 0.3, "frequency": FREQUENCY, "cell_length": length, **keys}


@pytest.fixture
def send(run_deck, tmp_path):
    def call(element, momentum, *options, mass=MASS, **columns):
        beam = {"px": 0, "py": 0, "pz": momentum} | columns
        deck = write_tree(tmp_path, beam, [element], {"time": 0.6 / speed(momentum, mass)}, accuracy=1e-8)
        results = run_deck(deck, "--threads", 1, *options)
        return final_bunch(results), results

    return call


@pytest.mark.parametrize("plane", PLANES)
@pytest.mark.parametrize(("momentum", "cells"), [(FAST, 1), (FAST, 4), (SLOW, 1), (SLOW, 3)])
def test_the_energy_off_axis_follows_the_slope_of_the_kick(send, plane, momentum, cells):
    # dE/dx = -dpx/dt, for particles that the cavity hardly moves.
    voltage, offset, delay = 1e-4 * momentum, 1e-3, 1e-13
    element = cavity(momentum, cells=cells, deflecting_voltage=voltage, off_zero_crossing=0, **PLANES[plane])
    other = "y" if plane == "x" else "x"
    columns = {
        plane: np.array([offset, -offset, 0, 0, 0, 0]),
        other: np.array([0, 0, 0, 0, offset, -offset]),
        "t": np.array([0, 0, delay, -delay, 0, 0]),
    }
    bunch, _ = send(element, momentum, **columns)
    kicks, energies = bunch[f"p{plane}"], bunch["energy"]
    slope = (kicks[2] - kicks[3]) / (2 * delay)
    assert slope == pytest.approx(voltage * OMEGA, rel=1e-3)
    # At beta = 0.8 the kick grows off the axis as (k r / beta gamma)^2 / 6, which is 4e-4.
    assert (energies[0] - energies[1]) / (2 * offset) == pytest.approx(-slope / constants.c, rel=1e-3)
    assert abs(energies[4] - energies[5]) < 1e-6 * abs(energies[0] - energies[1])
    assert np.abs(bunch[f"p{other}"]).max() < 1e-5 * voltage


@pytest.mark.parametrize("species", ["electron", "positron"])
@pytest.mark.parametrize("degrees", [0, 60, 90, 180])
def test_the_phase_counts_from_the_greatest_kick_towards_x(send, species, degrees):
    element = cavity(cells=2, deflecting_voltage="1 MV", off_crest=f"{degrees} deg")
    bunch, results = send(element, FAST, "--set", f"beam.species={species}")
    assert bunch["px"][0] == pytest.approx(1e6 * np.cos(np.radians(degrees)), abs=300)
    assert "deflects by" in remarks(results, "notices")
    assert "deflecting_voltage" not in results.record["deck"]["lattice"][0]


def test_the_voltage_of_an_ion_is_for_each_of_its_charges(send):
    mass, momentum = 3.7e9, 2e9
    species = f"beam.species={{charge: 2 e, mass: {mass}}}"
    bunch, _ = send(cavity(momentum, mass, deflecting_voltage=1e5), momentum, "--set", species, mass=mass)
    assert bunch["px"][0] == pytest.approx(2e5, rel=1e-4)


def test_a_peak_field_gives_the_kick_of_its_transit_time_factor(send):
    peak, length, bore = 2e6, 0.04, 0.01
    element = cavity(peak=peak, off_crest=0, bore_radius=bore) | {"cell_length": length}
    bunch, _ = send(element, FAST)
    # The transform of a step, times that of the sech^2 that rounds it.
    k, steepness = OMEGA / constants.c, 3.8317 / (2 * bore)
    rounding = np.pi * k / (2 * steepness)
    kick = 2 / k * np.sin(k * length / 2) * rounding / np.sinh(rounding) / np.tanh(steepness * length / 2)
    assert bunch["px"][0] == pytest.approx(peak * kick, rel=1e-4)


@pytest.mark.parametrize("momentum", [5e6, SLOW])
@pytest.mark.parametrize("plane", PLANES)
def test_the_matrix_is_symplectic(hornbeam, tmp_path, momentum, plane):
    element = cavity(
        momentum, cells=3, deflecting_voltage=0.02 * momentum, off_crest="80 deg", **PLANES[plane]
    )
    beam = {"x": 1e-3, "y": -1e-3, "px": 0, "py": 0, "pz": momentum}
    deck = write_tree(tmp_path, beam, [element], {"z": 0.6})
    done = hornbeam("matrix", deck, "-o", tmp_path / "matrix.csv")
    assert "symplectic" not in done.stderr
    matrix = np.loadtxt(tmp_path / "matrix.csv", delimiter=",", skiprows=1)
    assert abs(matrix[1 if plane == "x" else 3, 4]) > 1


def test_a_beam_that_starts_inside_is_traced_back(send):
    _, results = send(cavity(cells=3, deflecting_voltage=1e5), FAST, z=0.3)
    assert "traced back" in remarks(results, "notices")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "'peak' is missing"),
        ({"peak": 1e6, "deflecting_voltage": 1e5}, "cannot be given together"),
        ({"energy_gain": 1e5}, "energy_gain"),
        ({"deflecting_voltage": "1 MeV"}, "voltage"),
        ({"deflecting_voltage": "100 MV"}, "cannot be reached"),
        ({"peak": 1e6, "bore_radius": 1}, "out of proportion"),
    ],
)
def test_bad_settings_are_refused(hornbeam, tmp_path, keys, message):
    deck = write_tree(tmp_path, {"px": 0, "py": 0, "pz": SLOW}, [cavity(SLOW, **keys)], {"z": 0.6})
    assert message in hornbeam("check", deck, status=2).stderr
