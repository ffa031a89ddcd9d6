"""Real beamlines against the final state that IMPACT-T or ASTRA gave."""

import numpy as np
import pytest
import yaml
from beamphysics import ParticleGroup
from scipy.constants import epsilon_0

pytestmark = pytest.mark.reference  # CMakeLists.txt here counts on that

ENERGY = "mean_kinetic_energy"
SHAPE = ["sigma_x", "sigma_z", "sigma_energy", "norm_emit_x"]

TOLERANCES = {
    # The file's 10 000 particles put IMPACT-T's own emittance 13 % high. A test with 100 000 holds it.
    "rf_gun": {ENERGY: 5e-4, "sigma_x": 0.015, "sigma_z": 0.015, "sigma_energy": 0.015, "norm_emit_x": 0.15},
    # Its energy has two tests of its own, below.
    "drift": dict.fromkeys(SHAPE, 0.01),
    "rf_gun_no_space_charge": {ENERGY: 1e-4, **dict.fromkeys(SHAPE, 0.005)},
    # ASTRA's energy spread here, 2 eV in 500 keV, is its own numerical error.
    "astra_dc_gun": {ENERGY: 1e-4, "sigma_x": 0.005, "sigma_z": 0.005, "norm_emit_x": 0.005},
}
DRIFT_ENERGY_TOLERANCE = 2e-4


@pytest.fixture(scope="module")
def drift(shared, run_deck):
    return run_deck(shared / "cases/drift/deck.yaml", "--set", "output.snapshots=[0 s]")


def last_expected_row(case):
    return np.genfromtxt(case / "expected.csv", delimiter=",", names=True)[-1]


def field_energy(bunch):
    """The energy, in eV for each electron, of the field of a bunch that moves rigidly along z."""
    gamma = bunch["mean_gamma"]
    at_rest = np.stack([bunch.x, bunch.y, gamma * bunch.z])
    total = 0
    for i in range(1, len(bunch)):
        squares = (at_rest[:, :i] - at_rest[:, i, None]) ** 2
        distance_squared = squares.sum(axis=0)
        total += np.sum((1 + (1 - gamma**-2) * squares[2] / distance_squared) / np.sqrt(distance_squared))
    return gamma * total * bunch.charge / (4 * np.pi * epsilon_0 * len(bunch) ** 2)


def test_a_drifting_bunch_gains_the_energy_that_its_field_loses(drift):
    first, last = (ParticleGroup(str(path)) for path in sorted((drift.folder / "snapshots").iterdir()))
    expected = first[ENERGY] + field_energy(first) - field_energy(last)
    assert last[ENERGY] == pytest.approx(expected, rel=DRIFT_ENERGY_TOLERANCE)


@pytest.mark.xfail(
    strict=True, reason="IMPACT-T's single rest frame misses half the gain; see docs/validation.md"
)
def test_drift_energy_matches_impact_t(drift, shared):
    expected = last_expected_row(shared / "cases/drift")
    assert drift.snapshots[-1][ENERGY] == pytest.approx(expected[ENERGY], rel=DRIFT_ENERGY_TOLERANCE)


@pytest.mark.parametrize("method", ["rings", "mesh"])
def test_one_rest_frame_gives_the_drift_impact_ts_energy(shared, run_deck, method):
    case = shared / "cases/drift"
    changes = f"space_charge={{method: {method}, one_rest_frame: true}}"
    final = run_deck(case / "deck.yaml", "--set", changes).snapshots[-1]
    assert final[ENERGY] == pytest.approx(last_expected_row(case)[ENERGY], rel=DRIFT_ENERGY_TOLERANCE)


@pytest.mark.parametrize("name", TOLERANCES)
def test_final_state_matches_the_reference_code(name, shared, run_deck):
    case = shared / "cases" / name
    results = run_deck(case / "deck.yaml")
    final = results.snapshots[-1]
    expected = last_expected_row(case)

    assert results.record["losses"] == {}
    assert final["n_alive"] == len(np.loadtxt(case / "particles.txt"))
    errors = {column: float(final[column] / expected[column] - 1) for column in TOLERANCES[name]}
    print(name, errors)
    assert all(abs(errors[column]) <= limit for column, limit in TOLERANCES[name].items()), errors


@pytest.mark.parametrize(
    ("method", "count"),
    [("tree", 100_000), ("mesh", 100_000), ("auto", 100_000), ("rings", 100_000), ("rings", 3000)],
)
def test_rf_gun_is_within_its_tolerances(shared, run_deck, method, count):
    case = shared / "cases/rf_gun"
    pulse = {
        "r": {"type": "gaussian", "sigma": "0.37 mm", "cut": 1.5},
        "t": {"type": "flat_top", "flat": "1.32 ps", "rise": "2.64 ps", "fall": "2.64 ps"},
        "mean_transverse_energy": "0.414 eV",
    }
    beam = yaml.safe_dump(
        {"charge": "250 pC", "count": count, "distribution": pulse}, default_flow_style=True, width=999
    )
    results = run_deck(
        case / "deck.yaml", "--set", f"beam={beam.strip()}", "--set", f"space_charge.method={method}"
    )
    final, expected = results.snapshots[-1], last_expected_row(case)
    print({column: float(final[column] / expected[column] - 1) for column in SHAPE}, final["norm_emit_x"])
    assert results.record["warnings"] == []
    assert final[ENERGY] == pytest.approx(expected[ENERGY], rel=5e-4)
    for column in ("sigma_x", "sigma_z", "sigma_energy"):
        assert final[column] == pytest.approx(expected[column], rel=0.015)
    # IMPACT-T's emittance falls with its mesh, from 0.696 um towards 0.66 to 0.68 um.
    assert 0.64e-6 < final["norm_emit_x"] < 0.72e-6
