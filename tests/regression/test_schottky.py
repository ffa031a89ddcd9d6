"""Charge that follows the field on the cathode."""

import json

import numpy as np
import pytest
from beamphysics import ParticleGroup
from decks import remarks, write_tree
from scipy import constants
from scipy.integrate import solve_ivp

CHARGE, FIELD, RADIUS = 40e-12, 5e6, 1e-3
LOWERING = np.sqrt(constants.e / (4 * np.pi * constants.epsilon_0))
COPPER = {"work_function": "4.6 eV", "photon_energy": "4.66 eV"}
LAWS = {
    "terms": (
        {"root_charge": "10 pC", "linear_charge": "8 pC"},
        lambda field: CHARGE + 10e-12 * np.sqrt(field / 1e6) + 8e-12 * field / 1e6,
    ),
    "photons": (
        COPPER | {"reference_field": "1 MV/m"},
        lambda field: CHARGE * ((0.06 + LOWERING * np.sqrt(field)) / (0.06 + LOWERING * 1e3)) ** 2,
    ),
    "threshold": (
        {"work_function": "4.7 eV", "photon_energy": "4.66 eV", "reference_field": "3 MV/m"},
        lambda field: (
            CHARGE * (np.maximum(0, LOWERING * np.sqrt(field) - 0.04) / (LOWERING * np.sqrt(3e6) - 0.04)) ** 2
        ),
    ),
}
STATIC = {"type": "uniform_field", "z": 0, "ez": -FIELD}


def cavity(frequency, phase):
    """Its field on the cathode draws electrons with FIELD sin(2 pi frequency t + phase)."""
    keys = {"z": 0, "length": 0.02, "frequency": frequency, "peak": FIELD, "phase": phase + np.pi / 2}
    return {"type": "pillbox", **keys}


def write_gun(folder, law, element, duration, count=1000, method="none", charge=CHARGE):
    distribution = {
        "r": {"type": "uniform", "max": RADIUS},
        "t": {"type": "uniform", "min": 0, "max": duration},
    }
    beam = {"charge": charge, "count": count, "distribution": distribution}
    sections = {"cathode": {"schottky": law}, "space_charge": {"method": method}}
    return write_tree(folder, beam, [element], {"time": 1.01 * duration}, accuracy=1e-3, **sections)


def lost_charge(results):
    return sum(loss["charge"] for loss in (results.record.get("losses") or {}).values())


@pytest.mark.parametrize("name", LAWS)
def test_a_static_field_draws_the_charge_of_the_law(run_deck, tmp_path, name):
    law, charge_at = LAWS[name]
    results = run_deck(write_gun(tmp_path, law, STATIC, 1e-12))
    assert results.snapshots["charge"][-1] == pytest.approx(charge_at(FIELD), rel=1e-8, abs=0)
    assert "draws" in remarks(results, "notices")


def test_a_beam_needs_next_to_no_charge_of_its_own_and_may_be_positive(run_deck, tmp_path):
    deck = write_gun(tmp_path, {"linear_charge": "2 pC"}, STATIC | {"ez": FIELD}, 1e-12, charge=1e-24)
    results = run_deck(deck, "--set", "beam.species=positron")
    assert results.snapshots["charge"][-1] == pytest.approx(10e-12, rel=1e-9, abs=0)


@pytest.mark.parametrize("name", LAWS)
def test_living_and_lost_charge_follow_an_rf_field_through_its_zero(run_deck, tmp_path, name):
    law, charge_at = LAWS[name]
    results = run_deck(write_gun(tmp_path, law, cavity(1e9, -0.3), 2e-10))
    fields = FIELD * np.sin(2 * np.pi * 1e9 * np.linspace(0, 2e-10, 100_001) - 0.3)
    assert (lost_charge(results) > 0) == (name != "threshold")
    emitted = results.snapshots["charge"][-1] + lost_charge(results)
    assert emitted == pytest.approx(charge_at(np.maximum(fields, 0)).mean(), rel=2e-3, abs=0)


@pytest.mark.parametrize(
    ("name", "is_rf", "method"),
    [
        ("terms", False, "rings"),
        ("photons", True, "rings"),
        ("threshold", False, "auto"),
        ("photons", True, "tree"),
    ],
)
def test_the_charge_ahead_shields_the_cathode(run_deck, tmp_path, name, is_rf, method):
    # While the layer is thin, it lessens the field on the cathode by its charge over epsilon_0 and its area.
    law, charge_at = LAWS[name]
    duration, frequency, phase = 2e-12, 5e9, 0.6
    element = cavity(frequency, phase) if is_rf else STATIC
    results = run_deck(write_gun(tmp_path, law, element, duration, 8000, method), "--threads", 1)

    def current(time, charge):
        field = FIELD * np.sin(2 * np.pi * frequency * time + phase) if is_rf else FIELD
        return charge_at(np.maximum(0, field - charge / (constants.epsilon_0 * np.pi * RADIUS**2))) / duration

    exact = solve_ivp(current, [0, duration], [0], rtol=1e-9, atol=1e-24).y[0, -1]
    assert exact < 0.9 * charge_at(FIELD)
    # The tree's macroparticles blur the layer, as at the limit of a short pulse, which is held to 4 %.
    emitted = results.snapshots["charge"][-1] + lost_charge(results)
    assert emitted == pytest.approx(exact, rel=0.01 if method == "rings" else 0.04, abs=0)


@pytest.mark.parametrize(
    ("law", "setting", "message"),
    [
        ({}, "beam.count=10", "'work_function' is missing"),
        (COPPER | {"root_charge": 1e-12}, "beam.count=10", "cannot be given together"),
        (COPPER | {"photon_energy": "4 eV"}, "beam.count=10", "free no charge"),
        ({"linear_charge": "-1 pC"}, "beam.count=10", "out of range"),
        (COPPER, "space_charge={model: point_to_point}", "cannot follow the field"),
        (COPPER, "beam.distribution.z=1mm", "no particle starts on the cathode"),
    ],
)
def test_a_law_that_cannot_apply_is_refused(hornbeam, tmp_path, law, setting, message):
    deck = write_gun(tmp_path, law, STATIC, 1e-12)
    assert message in hornbeam("check", deck, "--set", setting, status=2).stderr


def test_a_field_below_the_threshold_draws_nothing(run_deck, tmp_path):
    deck = write_gun(tmp_path, LAWS["threshold"][0], STATIC | {"ez": -1e5}, 1e-12, 200, "tree")
    results = run_deck(deck, "--threads", 1)
    assert results.snapshots["charge"][-1] == 0
    assert "draws no charge" in remarks(results, "warnings")


def test_a_pulse_without_a_duration_is_warned_of(run_deck, tmp_path):
    deck = write_gun(tmp_path, COPPER, STATIC, 1e-12, 200, "tree", charge=1e-13)
    assert "born at once" in remarks(
        run_deck(deck, "--set", "beam.distribution.t=0", "--threads", 1), "warnings"
    )


def test_the_first_particles_of_a_faint_pulse_do_not_shield_themselves(run_deck, tmp_path):
    distribution = {"r": {"type": "uniform", "max": 7e-4}, "t": {"type": "gaussian", "sigma": 3e-12}}
    law = {"work_function": 4.31, "photon_energy": 4.4, "reference_field": 1e7}
    deck = {
        "beam": {"charge": 1e-14, "count": 500, "distribution": distribution},
        "cathode": {"schottky": law},
        "lattice": [{"name": "gun", "type": "uniform_field", "z": 2.5e-3, "length": 5e-3, "ez": -1e7}],
        "tracking": {"stop": {"time": 4e-11}},
    }
    (tmp_path / "faint.yaml").write_text(json.dumps(deck))
    bunch = ParticleGroup(str(max((run_deck(tmp_path / "faint.yaml").folder / "snapshots").iterdir())))
    assert bunch.weight == pytest.approx(1e-14 / 500, rel=1e-3, abs=0)
