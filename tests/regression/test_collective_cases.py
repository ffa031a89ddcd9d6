"""Chicanes and a bend against Ocelot, a linac against RF-Track, and shielding against another integration."""

import numpy as np
import pytest
from beamphysics import ParticleGroup
from decks import remarks

pytestmark = pytest.mark.reference  # CMakeLists.txt here counts on that

SLAC = "{iris: 11.6 mm, gap: 29.2 mm, period: 35 mm}"
# Those of the means are absolute.
COLUMNS = ["mean_kinetic_energy", "mean_x", "sigma_energy", "sigma_t", "sigma_x", "norm_emit_x"]
ONE_BEND = np.array([500, 1.5e-6, 0.02, 0.001, 0.01, 0.01])
CASES = {
    "zeuthen_5gev": (["csr={}"], "expected", [45e3, 1.5e-6, 0.001, 0.006, 0.01, 0.02]),
    "zeuthen_500mev": (["csr={}"], "expected", [45e3, 5e-6, 0.006, 0.007, 0.015, 0.03]),
    "bend_transients": (["csr={}"], "expected", ONE_BEND),
    "bend_transients, shielded": (["csr={gap: 10 mm}"], "shielded", 2 * ONE_BEND),
    "linac_wakes": (
        [f"lattice.first.wake={SLAC}", f"lattice.second.wake={SLAC}"],
        "expected",
        [15e3, 1.5e-6, 0.015, 0.001, 0.007, 0.007],
    ),
}


def read_table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def in_order(path, key):
    bunch = ParticleGroup(str(path))
    return bunch[key][np.argsort(bunch.id)]


@pytest.mark.parametrize("name", CASES)
def test_screens_match_the_reference_code(name, shared, run_deck):
    settings, table, tolerances = CASES[name]
    case = shared / "cases" / name.split(",")[0]
    results = run_deck(
        case / "deck.yaml", *(f"--set={word}" for word in [*settings, "output.snapshots=[0 s]"])
    )
    expected = read_table(case / f"{table}.csv")
    for column, tolerance in zip(COLUMNS, tolerances, strict=True):
        bound = {"abs": tolerance, "rel": 0} if column.startswith("mean") else {"rel": tolerance, "abs": 0}
        assert results.screens[column] == pytest.approx(expected[column], **bound), column
    warnings = results.record.get("warnings") or []
    assert ["Derbenev" in warning for warning in warnings] == [True] * name.startswith("zeuthen")

    if name == "linac_wakes":
        without = run_deck(case / "deck.yaml")
        assert remarks(without, "warnings") == ""
        loss = without.screens["mean_kinetic_energy"] - results.screens["mean_kinetic_energy"]
        assert loss[-1] == pytest.approx(414.3e3, rel=0.01)
    elif table == "expected":
        first, last = sorted((results.folder / "snapshots").iterdir())
        z, gains = in_order(first, "z") + 0.1, in_order(last, "energy") - in_order(first, "energy")
        profile = read_table(case / "energy_change.csv")
        half = np.diff(profile["initial_z"]).mean() / 2
        found = [gains[np.abs(z - centre) < half].mean() for centre in profile["initial_z"]]
        assert found == pytest.approx(
            profile["energy_change"], abs=0.02 * np.abs(profile["energy_change"]).max()
        )
