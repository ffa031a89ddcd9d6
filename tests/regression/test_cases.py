"""Real beamlines against the final state that IMPACT-T or ASTRA gave."""

import numpy as np
import pytest

ENERGY = "mean_kinetic_energy"
SHAPE = ["sigma_x", "sigma_z", "sigma_energy", "norm_emit_x"]

TOLERANCES = {
    # IMPACT-T's emittance here still changes by 9 % between its two finest meshes.
    "rf_gun": {ENERGY: 1e-3, "sigma_x": 0.03, "sigma_z": 0.02, "sigma_energy": 0.02, "norm_emit_x": 0.15},
    "drift": {ENERGY: 2e-4, **dict.fromkeys(SHAPE, 0.01)},
    "rf_gun_no_space_charge": {ENERGY: 1e-4, **dict.fromkeys(SHAPE, 0.005)},
    # ASTRA's energy spread here, 2 eV in 500 keV, is its own numerical error.
    "astra_dc_gun": {ENERGY: 1e-4, "sigma_x": 0.005, "sigma_z": 0.005, "norm_emit_x": 0.005},
}


@pytest.mark.parametrize("name", TOLERANCES)
def test_final_state_matches_the_reference_code(name, shared, run_deck):
    case = shared / "cases" / name
    results = run_deck(case / "deck.yaml")
    final = results.snapshots[-1]
    expected = np.genfromtxt(case / "expected.csv", delimiter=",", names=True)[-1]

    assert results.record["losses"] == {}
    assert final["n_alive"] == len(np.loadtxt(case / "particles.txt"))
    errors = {column: float(final[column] / expected[column] - 1) for column in TOLERANCES[name]}
    print(name, errors)
    assert all(abs(errors[column]) <= limit for column, limit in TOLERANCES[name].items()), errors
