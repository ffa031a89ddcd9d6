"""CSR against closed forms, Lienard and Wiechert's fields, and itself where nothing should change."""

import numpy as np
import pytest
from beamphysics import ParticleGroup
from decks import MASS, final_bunch, remarks, write_columns, write_tree
from scipy.constants import c, epsilon_0
from scipy.stats import norm

COULOMB = 1 / (4 * np.pi * epsilon_0)
SIGMA = 1e-4
COUNT = 20000
QUANTILES = (np.arange(COUNT) + 0.5) / COUNT
GAUSSIAN = SIGMA * norm.ppf(QUANTILES)
START = -0.02


def momentum_of(kinetic):
    return np.sqrt(kinetic**2 + 2 * kinetic * MASS)


def bend(momentum, angle=0.4, s=0.0, radius=1.0, **keys):
    field = np.copysign(momentum / c / radius, angle)
    middle = s + radius * abs(angle) / 2
    return {"type": "sector_bend", "s": middle, "radius": radius, "angle": angle, "field": field} | keys


def line_beam(folder, z, momentum, charge=1e-13, **columns):
    columns = {"x": 0, "y": 0, "z": START + z, "px": 0, "py": 0, "pz": momentum} | columns
    return {"charge": charge, "file": write_columns(folder / "particles.txt", **columns)}


def energies_in(path):
    bunch = ParticleGroup(str(path))
    return bunch.energy[np.argsort(bunch.id)]


@pytest.fixture
def rates(run_deck, tmp_path):
    """dE/ds of each particle, in eV/m for 100 pC, when the centre has gone each of the `paths` from z = 0."""

    def call(z, momentum, lattice, paths, csr=None, species="electron"):
        step, charge = 2e-4, 2e-22 * momentum  # so little that the bunch stays rigid
        speed = c * momentum / np.hypot(momentum, MASS)
        times = [(s + side * step / 2 - START) / speed for s in paths for side in (-1, 1)]
        beam = line_beam(tmp_path, z, momentum, charge) | {"species": species}
        output = {"snapshots": times[:-1]}
        results = run_deck(
            write_tree(tmp_path, beam, lattice, {"time": times[-1]}, 1e-4, csr=csr or {}, output=output)
        )
        energies = np.array([energies_in(path) for path in sorted((results.folder / "snapshots").iterdir())])
        return (energies[1::2] - energies[::2]) / step * 1e-10 / charge

    return call


# keV/m at z = -sigma, 0 and +sigma, and the mean, for R = 1 m. They come from the formulas of Saldin et al.,
# and with plates from Agoh and Yokoya's impedance.
ENTRANCE, STEADY, BEHIND = 0.1, 0.39, 0.5
FAST, SLOW = 1e5 * MASS, 50e6
CHECK_VALUES = {
    (FAST, None): {
        STEADY: [-93.95, -107.72, -11.51, -67.86],
        ENTRANCE: [-100.78, -110.10, 45.70],
        BEHIND: [-31.61, -47.54, -21.77],
    },
    (SLOW, None): {
        STEADY: [-83.78, -104.60, -19.91, -66.29],
        ENTRANCE: [-87.61, -103.51, 24.08],
        BEHIND: [-23.94, -43.46, -27.19],
    },
    (FAST, 10e-3): {STEADY: [-80.93, -105.12, -14.69, -63.13]},
    (SLOW, 10e-3): {STEADY: [-70.24, -101.47, -22.73, -61.11]},
    (FAST, 5e-3): {STEADY: [1.91, -68.78, -19.28, -27.09]},
    (SLOW, 5e-3): {STEADY: [10.16, -64.52, -26.34, -25.39]},
    (FAST, 2e-3): {STEADY: [5.64, -1.00, -4.03, -0.04]},
    (SLOW, 2e-3): {STEADY: [14.18, -0.84, -12.82, -0.04]},
}


@pytest.mark.parametrize(("kinetic", "gap"), CHECK_VALUES)
def test_a_gaussian_has_the_known_rates(rates, kinetic, gap):
    expected = CHECK_VALUES[kinetic, gap]
    momentum = momentum_of(kinetic)
    # Between plates, the echoes of the entrance take long to pass.
    angle, places = (1.5, [1.45]) if gap else (0.4, sorted(expected))
    found = rates(GAUSSIAN, momentum, [bend(momentum, angle)], places, gap and {"gap": gap})
    for rate, (_, values) in zip(found / 1e3, sorted(expected.items()), strict=True):
        own = [*np.interp([-SIGMA, 0, SIGMA], GAUSSIAN, rate), rate.mean()]
        assert own[: len(values)] == pytest.approx(values, abs=0.5)  # 0.5 % of the peak in free space


def two_horns(z):
    """A flat top with soft ends, a horn at its head and a lesser one at its tail."""
    top = norm.cdf((z + 2e-4) / 3e-5) - norm.cdf((z - 2e-4) / 3e-5)
    return top / 4e-4 * 0.7 + 0.2 * norm.pdf(z, 1.5e-4, 2e-5) + 0.1 * norm.pdf(z, -1.5e-4, 3e-5)


def quantiles_of(density):
    z = np.linspace(-5e-4, 5e-4, 20001)
    shares = np.cumsum(density(z)) - density(z) / 2
    return np.interp(QUANTILES, shares / density(z).sum(), z)


def stupakov_emma(density, z, angle, behind):
    """eV/m for 100 pC at infinite gamma and R = 1 m."""

    def lead(psi):
        return psi**3 * (psi + 4 * behind) / (24 * (psi + behind))

    ends = np.linspace(1e-9, angle, 4001)
    middles = (ends[1:] + ends[:-1]) / 2
    within = -np.diff(density(z[:, None] - lead(ends))) @ (1 / (middles + 2 * behind))
    edge = density(z - lead(angle)) - density(z - angle**2 * (angle + 3 * behind) / 6)
    return -4e-10 * COULOMB * (edge / (angle + 2 * behind) + within)


@pytest.mark.parametrize(("tilt", "species", "sign"), [(0, "electron", 1), ("90 deg", "positron", -1)])
def test_two_horns_follow_the_closed_form_in_either_plane(rates, tilt, species, sign):
    z = quantiles_of(two_horns)
    magnet = bend(FAST, tilt=tilt)
    magnet["field"] *= sign
    found = rates(z, FAST, [magnet], [0.08, 0.35, 0.55], species=species)
    for rate, (angle, behind) in zip(found, [(0.08, 0), (0.35, 0), (0.4, 0.15)], strict=True):
        expected = stupakov_emma(two_horns, z[::50], angle, behind)
        assert np.abs(rate[::50] - expected).max() < 0.02 * np.abs(expected).max()


def retarded_rate(orbit, s, z, gamma):
    """eV/m for a Gaussian of 100 pC: the retarded fields along `orbit`, less those on a straight line."""
    beta = np.sqrt(1 - gamma**-2)
    back = np.geomspace(1e-5, 300, 200001)
    places, tangents, bends = orbit(s - back)
    place, tangent, _ = (vector[0] for vector in orbit(np.array([s])))
    distance = np.linalg.norm(place - places, axis=1)
    n = (place - places) / distance[:, None]
    kappa = 1 - beta * np.sum(n * tangents, axis=1)
    towards = n - beta * tangents
    radiated = np.cross(n, np.cross(towards, beta**2 * bends)) / distance[:, None]
    field = (towards / (gamma * distance[:, None]) ** 2 + radiated) @ tangent / kappa**3
    lead = back - beta * distance
    weights = (field - 1 / (gamma * lead) ** 2) * kappa * np.gradient(back)
    return 1e-10 * COULOMB * norm.pdf(z[:, None] - lead, 0, SIGMA) @ weights


def test_a_corrector_that_the_line_does_not_follow_radiates_as_the_retarded_fields_say(rates):
    """At gamma = 10, on a circle that is no part of the deck's geometry."""
    gamma, radius = 10, 0.05
    momentum = MASS * np.sqrt(gamma**2 - 1)

    def orbit(s):
        turn = np.maximum(s, 0) / radius
        zero = 0 * s
        place = np.column_stack([zero, radius * (1 - np.cos(turn)), radius * np.sin(turn) + np.minimum(s, 0)])
        curvature = np.column_stack([zero, np.cos(turn), -np.sin(turn)]) * (s > 0)[:, None] / radius
        return place, np.column_stack([zero, np.sin(turn), np.cos(turn)]), curvature

    lattice = [{"type": "uniform_field", "z": 0.5, "length": 1, "bx": -momentum / c / radius}]
    found = rates(GAUSSIAN, momentum, lattice, [0.05])[0, 250::500]
    expected = retarded_rate(orbit, 0.05, GAUSSIAN[250::500], gamma)
    assert np.abs(found - expected).max() < 0.01 * np.abs(expected).max()


def gaussian_beam(charge=1e-10, count=4000, **keys):
    distribution = {
        "kinetic_energy": {"type": "gaussian", "centre": SLOW, "sigma": 1e3},
        "z": {"type": "gaussian", "centre": START, "sigma": SIGMA},
        "twiss_x": {"beta": 0.5, "alpha": 1, "norm_emit": 2e-7},
        "twiss_y": {"beta": 1, "norm_emit": 2e-7},
    }
    return {"charge": charge, "count": count, "distribution": distribution | keys}


@pytest.fixture
def final_row(run_deck, tmp_path):
    def call(beam, lattice, s=1.0, **sections):
        output = {"screens": [{"name": "end", "s": s}]}
        deck = write_tree(tmp_path, beam, lattice, {"after_output": True}, 1e-3, output=output, **sections)
        results = run_deck(deck)
        assert remarks(results, "warnings") == ""
        return results.screens[-1]

    return call


def test_there_is_none_on_a_straight_line(final_row):
    lattice = [
        {"type": "quadrupole", "z": 0.1, "length": 0.1, "gradient": 2},
        {
            "type": "standing_wave_cavity",
            "z": 0.5,
            "cells": 3,
            "frequency": 1.3e9,
            "peak": 3e7,
            "off_crest": 0,
        },
    ]
    weak, strong = (final_row(gaussian_beam(charge), lattice, csr={}) for charge in (1e-20, 1e-8))
    # Its space charge would give the strong one a spread of some MeV.
    for column in ("mean_kinetic_energy", "sigma_energy"):
        assert strong[column] == pytest.approx(weak[column], abs=1)


def test_it_does_not_change_when_a_drift_or_a_bend_is_split(final_row):
    momentum = momentum_of(SLOW)
    whole = final_row(gaussian_beam(), [bend(momentum)], csr={})
    pipes = [{"type": "pipe", "s": s, "length": 0.1, "radius": 0.02} for s in (0.45, 0.55, 0.8)]
    halves = [bend(momentum, 0.15), bend(momentum, 0.25, s=0.15)]
    for lattice in ([bend(momentum), {"type": "handover", "s": 0.6}, *pipes], halves):
        split = final_row(gaussian_beam(), lattice, csr={})
        assert split["mean_kinetic_energy"] - SLOW == pytest.approx(
            whole["mean_kinetic_energy"] - SLOW, rel=1e-3
        )
        for column in ("sigma_energy", "mean_x", "norm_emit_x"):
            assert split[column] == pytest.approx(whole[column], rel=1e-3)


def test_it_adds_to_space_charge_and_counts_nothing_twice(run_deck, tmp_path):
    """With little charge each is a small kick, and here they are about equally strong."""
    momentum = momentum_of(SLOW)
    beam = gaussian_beam(1e-13, 3000, kinetic_energy=SLOW)

    def gains(**sections):
        deck = write_tree(tmp_path, beam, [bend(momentum)], {"time": 1 / c}, 1e-3, **sections)
        return final_bunch(run_deck(deck))["energy"] - SLOW

    tree = {"method": "tree"}
    of_csr, of_space_charge = gains(csr={}), gains(space_charge=tree)
    assert 0.2 < of_space_charge.std() / of_csr.std() < 5
    assert np.std(gains(csr={}, space_charge=tree) - of_csr - of_space_charge) < 0.01 * of_csr.std()


@pytest.fixture
def chicane(run_deck, tmp_path):
    """The energies that particles at `z` gain in a chicane that compresses each bunch fivefold."""
    momentum, angle, radius = 2e8, 0.1, 2.0
    arc = radius * angle
    faces = [
        (1, "exit_angle", 0),
        (-1, "entrance_angle", 1),
        (-1, "exit_angle", 1.5),
        (1, "entrance_angle", 2.5),
    ]
    lattice = [bend(momentum, sign * angle, s, radius, **{face: angle}) for sign, face, s in faces]
    r56 = 2 * angle**2 * (1 - arc / 3)

    def call(z, within, weights=1.0):
        momenta = momentum * (1 - 0.8 * within / r56)
        beam = line_beam(tmp_path, z, momenta, weight=weights) | {"charge": 1e-10 * len(z) / 4000}
        screens = {"screens": [{"name": "end", "s": 3.2}]}
        results = run_deck(
            write_tree(tmp_path, beam, lattice, {"after_output": True}, 1e-3, csr={}, output=screens)
        )
        return energies_in(results.folder / "screens/end.h5") - np.hypot(momenta, MASS), results

    return call


def test_each_bunch_of_a_train_radiates_as_it_would_alone(chicane):
    z = GAUSSIAN[2::5]
    alone, _ = chicane(z, z)
    train, results = chicane(np.concatenate([z - gap for gap in (0, 0.23, 1.1)]), np.tile(z, 3))
    assert "orbit" not in remarks(results, "warnings")
    for bunch in train.reshape(3, -1):
        assert np.std(bunch - alone) < 0.01 * alone.std()
        assert bunch.mean() == pytest.approx(alone.mean(), rel=0.01)


def test_a_faint_halo_leaves_the_core_its_field(chicane):
    z = GAUSSIAN[2::5]
    alone, _ = chicane(z, z)
    halo = np.concatenate([np.linspace(-0.015, 0.015, 200), -np.geomspace(0.02, 3, 40)])
    weights = np.concatenate([np.ones_like(z), np.full_like(halo, 0.01)])
    found, _ = chicane(np.concatenate([z, halo]), np.concatenate([z, 0 * halo]), weights)
    share = len(z) / weights.sum() * len(weights) / len(z)
    assert np.std(found[: len(z)] / share - alone) < 0.02 * alone.std()


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"twiss_x": {"beta": 5, "norm_emit": 3e-4}}, "Derbenev"),
        ({"z": {"type": "gaussian", "centre": -0.3, "sigma": 0.05}}, "too long for its bend"),
        ({"count": 5}, "too few particles"),
    ],
)
def test_it_warns_where_its_model_fails(run_deck, tmp_path, changes, warning):
    beam = gaussian_beam(1e-12, **{"count": 500} | changes)
    deck = write_tree(tmp_path, beam, [bend(momentum_of(SLOW))], {"time": 1 / c}, 1e-3, csr={})
    assert remarks(run_deck(deck), "warnings").count(warning) == 1


def test_a_wide_beam_meets_derbenevs_criterion_across_the_bends_plane(final_row):
    beam = gaussian_beam(1e-12, 500, twiss_y={"beta": 5, "norm_emit": 3e-4})
    assert final_row(beam, [bend(momentum_of(SLOW))], csr={})["mean_kinetic_energy"] < SLOW - 100


def test_it_warns_of_a_bunch_that_takes_another_path(run_deck, tmp_path):
    z = GAUSSIAN[20::40]
    momenta = np.repeat([5e7, 3e7], len(z))
    beam = line_beam(tmp_path, np.concatenate([z, z - 0.2]), momenta)
    deck = write_tree(tmp_path, beam, [bend(5e7)], {"time": 1 / c}, 1e-3, csr={})
    assert "has left the orbit" in remarks(run_deck(deck), "warnings")


def test_a_variable_may_still_be_called_csr(hornbeam, tmp_path):
    beam = gaussian_beam("csr * (1 pC)", 10)
    deck = write_tree(tmp_path, beam, [], {"time": 1e-12}, variables={"csr": 1})
    described = hornbeam("check", deck, "--set", "csr=7").stdout
    assert "7 pC" in described
    assert "CSR" not in described
    assert "CSR" in hornbeam("check", deck, "--set", "csr={}").stdout


def test_a_ripple_keeps_its_field_or_the_run_says_that_it_is_smoothed_away(rates, run_deck, tmp_path):
    def rippled(z):
        return norm.pdf(z, 0, SIGMA) * (1 + 0.6 * np.cos(2 * np.pi * z / 3e-5))

    z = quantiles_of(rippled)
    expected = stupakov_emma(rippled, z[::20], 0.2, 0)
    assert np.std(rates(z, FAST, [bend(FAST)], [0.2])[0, ::20] - expected) < 0.1 * expected.std()
    deck = write_tree(tmp_path, line_beam(tmp_path, z[20::40], FAST), [], {"time": 1e-10}, 1e-3, csr={})
    assert "smoothed over a ripple" in remarks(run_deck(deck), "warnings")


def test_plates_without_space_charge_warn_at_a_low_energy_and_refuse_a_pipe(hornbeam, run_deck, tmp_path):
    beam = gaussian_beam(count=500, kinetic_energy=5e6)
    deck = write_tree(tmp_path, beam, [], {"time": 1 / c}, 1e-3, csr={"gap": 0.01})
    assert "space charge that is left out" in remarks(run_deck(deck), "warnings")
    walls = "space_charge={method: rings, pipe: {radius: 5 mm}}"
    assert "would both shield" in hornbeam("check", deck, "--set", walls, status=2).stderr


def test_a_straight_gun_gives_no_warning_and_no_change(run_deck, root):
    deck, options = (
        root / "examples/photoinjector.yaml",
        ["--set=beam.count=1000", "--set=space_charge.method=rings"],
    )
    without, with_csr = run_deck(deck, *options), run_deck(deck, *options, "--set=csr={}")
    assert "CSR" not in remarks(with_csr, "warnings")
    for column in ("sigma_x", "sigma_energy", "norm_emit_x"):
        assert with_csr.screens[column] == pytest.approx(without.screens[column], rel=0.01)
