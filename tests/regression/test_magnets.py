"""Magnets that are set by their strength, and the dipoles of ASTRA and IMPACT-T, against closed forms."""

import numpy as np
import pytest
from decks import MASS, final_bunch, remarks, write_tree
from scipy.constants import c

P = 15e6  # eV/c
QUADRUPOLE = {"type": "quadrupole", "z": 1, "length": 0.1, "strength": -10}
PILLBOX = {"type": "pillbox", "z": 0.5, "length": 0.04, "frequency": 3e9}
# With a radius of 0.5 m it turns the design particle by 30 degrees, between two straights.
HARD_BEND = {"type": "traced_bend", "s": 0.1, "length": 0.07 + np.pi / 12, "field": P / c / 0.5, "gap": 0.01}
HARD_BEND |= {"design_momentum": P}
HARD_BEND |= {f"entrance_{key}": 0.02 for key in ("begin", "face", "end")}
HARD_BEND |= {f"exit_{key}": 0.27 for key in ("begin", "face", "end")}
SOFT_BEND = HARD_BEND | {"entrance_begin": 0, "entrance_end": 0.04, "exit_begin": 0.25, "exit_end": 0.29}
SOFT_BEND |= {"enge_1": 8}


def box(length):
    corners = {"x1": 1, "z1": 0, "x2": -1, "z2": 0, "x3": 1, "z3": length, "x4": -1, "z4": length}
    return {"type": "quadrilateral_dipole"} | corners


def momentum_after(gain):
    return np.sqrt((np.hypot(P, MASS) + gain) ** 2 - MASS**2)


def settings(run, key):
    return [float(item[key].split()[0]) for item in run.record["deck"]["lattice"] if key in item]


@pytest.fixture
def track(run_deck, tmp_path):
    def call(*deck, options=(), **sections):
        return run_deck(write_tree(tmp_path, *deck, **sections), "--threads", 1, *options)

    return call


def test_magnets_get_the_momentum_that_the_cavities_before_them_leave(track):
    lattice = [
        QUADRUPOLE | {"z": 2},
        PILLBOX | {"z": 1.5, "energy_gain": 2e6},
        QUADRUPOLE,
        PILLBOX | {"energy_gain": 1e6, "off_crest": "-20 deg"},
        QUADRUPOLE | {"z": 0.2, "fringe_b1": 20},  # its tail reaches through the first cavity
        QUADRUPOLE | {"z": -1},
        QUADRUPOLE | {"z": 3, "strength": 0},
    ]
    run = track({"pz": P}, lattice, {"z": 0.01})
    expected = -10 / c * np.array([momentum_after(3e6), momentum_after(1e6), P, P, 0])
    assert settings(run, "gradient") == pytest.approx(expected, rel=1e-6)
    assert "e5: gradient -0.500346 T/m, for 15 MeV/c at the start" in remarks(run, "notices")


def test_a_magnet_in_an_accelerating_field_is_set_for_its_middle(track):
    beam = {"charge": 1e-15, "count": 1, "species": "proton", "distribution": {"kinetic_energy": 1e6}}
    lattice = [{"type": "uniform_field", "z": 0, "ez": 1e6}, QUADRUPOLE, QUADRUPOLE | {"length": 0.5}]
    momentum = np.sqrt(2e6 * (2e6 + 2 * 938.272088e6))
    assert settings(track(beam, lattice, {"z": 0.01}), "gradient") == pytest.approx([-10 * momentum / c] * 2)


def test_a_cavity_behind_a_dipole_is_phased_on_the_bent_path(track):
    dipole = box(0.25) | {"z": 0.1, "curvature": 2}
    place = {
        "z": 0.35 + np.cos(np.pi / 6),
        "offset": {"x": 1 - np.cos(np.pi / 6) / 2},
        "rotation": {"y": "30 deg"},
    }
    lattice = [PILLBOX | place | {"energy_gain": 1e6}, dipole]
    bunch = final_bunch(track({"pz": P}, lattice, {"time": 6e-9}))
    assert [*bunch["px"], *bunch["pz"]] == pytest.approx(
        momentum_after(1e6) * np.sqrt([0.25, 0.75]), rel=1e-5
    )


def test_the_beams_own_reference_sets_magnets_and_cavities(track):
    def found(energy, **beam):
        beam |= {"charge": 1e-15, "count": 1, "distribution": {"kinetic_energy": energy}}
        run = track(beam, [PILLBOX | {"energy_gain": 1e6}, QUADRUPOLE], {"z": 0.01})
        return *settings(run, "gradient"), *settings(run, "phase")

    gradient, phase = found(1e6, reference={"pz": P, "t": 50e-12})
    assert gradient == pytest.approx(-10 * momentum_after(1e6) / c, rel=1e-6)
    assert (found(np.hypot(P, MASS) - MASS)[1] - phase) % 360 == pytest.approx(360 * 3e9 * 50e-12, abs=0.02)


def test_set_replaces_a_strength_and_a_gradient_by_each_other(track):
    lattice = [QUADRUPOLE, {"type": "quadrupole", "z": 2, "length": 0.1, "gradient": 1}]
    options = ["--set", "lattice.e0.gradient=3 T/m", "--set", "lattice.e1.strength=4 m^-2"]
    run = track({"pz": P}, lattice, {"z": 0.01}, options=options)
    assert settings(run, "gradient") == pytest.approx([3, 4 * P / c])


def test_a_slanted_face_of_a_quadrilateral_dipole_focuses_vertically(track):
    # The beam enters square to the face, and leaves at 30 degrees to the other.
    dipole = box(0.25) | {"z": 0.1, "curvature": 2, "entrance_gap": 1e-4, "exit_gap": 1e-4}
    bunch = final_bunch(track({"y": np.array([0, 1e-5]), "pz": P}, [dipole], {"time": 2e-9}))
    assert bunch["px"][0] == pytest.approx(P / 2, rel=1e-5)
    # The cuts of the fringe leave out 0.5 % of its rise.
    assert bunch["py"][1] / P == pytest.approx(-1e-5 * 2 * np.tan(np.pi / 6) * np.tanh(3), rel=1e-3)


def test_the_line_goes_on_from_the_end_of_a_traced_bend(track):
    output = {"screens": [{"name": "a", "s": 1}, {"name": "b", "frame": "e0", "z": 0}]}
    run = track({"pz": P}, [HARD_BEND], {"time": 4e-9}, output=output)
    times = np.array([0.1 + HARD_BEND["length"], 1]) * np.hypot(P, MASS) / (P * c)
    assert sorted(run.screens["mean_t"]) == pytest.approx(times, rel=1e-6, abs=0)
    assert run.screens["mean_x"] == pytest.approx(0, abs=2e-6)
    beyond = 4e-9 * c * P / np.hypot(P, MASS) - 0.12 - np.pi / 12
    assert final_bunch(run)["x"] == pytest.approx(0.5 * (1 - np.cos(np.pi / 6)) + beyond / 2, abs=2e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {"entrance_slope": 0.3, "exit_slope": -0.5, "enge_0": 0.4, "enge_2": -0.5, "enge_3": 0.3},
        {
            "field": -4 * P / c,
            "exit_slope": 4,
            "exit_begin": 0.7,
            "exit_face": 0.8,
            "exit_end": 0.9,
            "length": 0.5,
        },
        {"enge_1": 1, "entrance_begin": -0.05, "exit_end": 0.4},
        {"field": 0},
    ],
)
def test_the_design_particle_stays_on_the_line_behind_traced_bends(track, changes):
    lattice = [SOFT_BEND | changes, SOFT_BEND | {"s": 1}]
    run = track({"pz": P}, lattice, {"time": 7e-9}, 1e-8, output={"screens": [{"s": 2}]})
    assert run.screens["mean_x"] == pytest.approx(0, abs=1e-6)
    assert run.screens["mean_t"] == pytest.approx(2 * np.hypot(P, MASS) / (P * c), rel=1e-6, abs=0)
    assert (
        np.abs(run.table("line")["s"] - run.table("line")["mean_t"] * c * P / np.hypot(P, MASS)).max() < 1e-4
    )


def test_a_traced_bend_radiates_as_the_same_sector_bend(track):
    sector = {"type": "sector_bend", "s": 0.12 + np.pi / 24, "radius": 0.5, "angle": "30 deg"}
    distribution = {"kinetic_energy": np.hypot(P, MASS) - MASS, "z": {"type": "gaussian", "sigma": 1e-3}}
    beam = {"charge": 1e-10, "count": 500, "distribution": distribution}
    losses = [
        distribution["kinetic_energy"]
        - final_bunch(track(beam, [bend], {"time": 2e-9}, 1e-3, csr={}))["energy"].mean()
        for bend in (HARD_BEND, sector | {"field": HARD_BEND["field"]})
    ]
    assert losses[1] > 1e3
    assert losses[0] == pytest.approx(losses[1], rel=0.01)


@pytest.mark.parametrize(
    ("lattice", "message"),
    [
        ([QUADRUPOLE | {"gradient": 1}], "'gradient'"),
        ([{"type": "quadrupole", "z": 1, "length": 0.1}], "or 'strength'"),
        ([QUADRUPOLE | {"fringe_model": "astra"}], "hard edges"),
        ([QUADRUPOLE | {"fringe_b1": 50, "field_length": 0.2}], "only the fringe model 'impact'"),
        ([QUADRUPOLE, {"type": "bounds", "z": 0, "z_max": 0.5}], "never reaches the magnet"),
        ([box(0.1) | {"z": 1, "field": 1, "x3": -1, "x4": 1}], "convex"),
        ([box(0) | {"z": 1, "field": 1}], "convex"),
        ([HARD_BEND | {"length": 0.2}], "has not reached the exit face"),
        ([HARD_BEND | {"field": 1e9}], "more than 180 degrees"),
        ([SOFT_BEND | {"enge_1": 0}], "would not fall"),
        ([SOFT_BEND | {"exit_begin": 0.03}], "overlap"),
        ([HARD_BEND, HARD_BEND], "'s' is the entrance"),
    ],
)
def test_faults_are_named(hornbeam, tmp_path, lattice, message):
    deck = write_tree(tmp_path, {"pz": P}, lattice, {"time": 1e-9})
    assert message in hornbeam("check", deck, status=2).stderr
