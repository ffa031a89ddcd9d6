"""Public decks of ASTRA, unchanged, against what ASTRA printed or wrote for them."""

import re

import numpy as np
import pytest

pytestmark = pytest.mark.reference  # CMakeLists.txt here counts on that

ENERGY = "mean_kinetic_energy"
WIDTHS = ["sigma_x", "sigma_y"]
SIZES = [*WIDTHS, "sigma_z"]
EMITTANCES = ["norm_emit_x", "norm_emit_y"]


def within(*groups):
    return {column: tolerance for columns, tolerance in groups for column in columns}


# Each case's own page gives these, with its reasons.
FINAL_STATES = {
    "apex_gun_space_charge": within(([ENERGY], 1e-3), (SIZES, 0.02), (["sigma_energy", *EMITTANCES], 0.03)),
    "ares_quadrupoles_dipoles": within((["mean_x", "mean_y", ENERGY], 1e-3), (SIZES + EMITTANCES, 5e-3)),
    "drift_3d_space_charge": within(([ENERGY], 2e-3), ([*SIZES, "sigma_energy", *EMITTANCES], 0.02)),
    "gun_travelling_wave": within(
        ([ENERGY], 2.5e-3), (["sigma_z", *EMITTANCES], 0.01), (["sigma_energy"], 0.05)
    ),
    "tesla_cavity_space_charge": within(([ENERGY], 1.5e-3), (SIZES, 0.02), (EMITTANCES, 0.03)),
}
CRESTS = {
    "apex_gun_space_charge": [261.45],
    "gun_travelling_wave": [46.221, 306.08],
    "tesla_cavity_space_charge": [299.38],
}


def deck_of(case):
    (deck,) = (path for path in case.glob("*.in") if path.name != "generator.in")
    return deck


def expected_rows(case):
    return np.genfromtxt(case / "expected.csv", delimiter=",", names=True, ndmin=1)


def emit_rows(results, stem, places):
    """Those rows of the run's emit files that are nearest to the places, in SI and eV."""
    x, y, z = (np.loadtxt(results.folder / f"{stem}.{plane}emit.001") for plane in "XYZ")
    rows = np.abs(x[:, 0] - places[:, None]).argmin(axis=1)
    columns = {"mean_z": z[:, 0], ENERGY: 1e6 * z[:, 2], "sigma_z": 1e-3 * z[:, 3]}
    for axis, table in {"x": x, "y": y}.items():
        columns |= {f"sigma_{axis}": 1e-3 * table[:, 3], f"norm_emit_{axis}": 1e-6 * table[:, 5]}
    return {name: column[rows] for name, column in columns.items()}


# The tree's shapes were not fitted on the APEX gun, which is thus an independent check of them.
@pytest.mark.parametrize(
    ("name", "method"), [*((name, None) for name in FINAL_STATES), ("apex_gun_space_charge", "tree")]
)
def test_the_final_state_is_astras(name, method, shared, run_deck):
    case = shared / "astra/cases" / name
    results = run_deck(deck_of(case), *(["--set", f"space_charge.method={method}"] if method else []))
    (expected,) = expected_rows(case)
    for column, tolerance in FINAL_STATES[name].items():
        assert results.snapshots[-1][column] == pytest.approx(expected[column], rel=tolerance, abs=0), column
    crests = re.findall(r"crest at ([\d.]+) deg", "\n".join(results.record.get("notices", [])))
    assert [(float(crest) + 90) % 360 for crest in crests] == pytest.approx(CRESTS.get(name, []), abs=0.5)


def test_wide_positrons_follow_astras_rows(shared, run_deck):
    case = shared / "astra/cases/fodo_wide_positrons"
    expected = expected_rows(case)
    rows = emit_rows(run_deck(case / "FODO.in"), "FODO", expected["mean_z"])
    for column in SIZES:
        assert rows[column] == pytest.approx(expected[column], rel=1e-3), column
    for column in EMITTANCES:
        assert rows[column][-1] == pytest.approx(expected[column][-1], rel=5e-3), column


def test_a_gun_with_a_smoothed_table_follows_astras_rows(shared, run_deck):
    case = shared / "astra/cases/apex_gun_no_space_charge"
    expected = expected_rows(case)
    # ASTRA's rows are only near their places, so they are met by time.
    times = ", ".join(map(str, expected["mean_t"][:-1]))
    rows = run_deck(case / "astra.in", "--set", f"output={{snapshots: [{times}]}}").snapshots
    for column, tolerance in within(([ENERGY], 1e-3), (SIZES + EMITTANCES, 5e-3)).items():
        assert rows[column] == pytest.approx(expected[column], rel=tolerance, abs=0), column


def test_every_deck_passes_check_or_names_only_its_missing_files(shared, hornbeam):
    missing = {
        "ares_ea1.in": ["distribution.ini"],
        "ares_ea_fun_beam.in": ["interesting_initial_beam.001"],
        "lcls2_injector": ["astra.particles"],
        "solenoid_lens": ["beam.ini", "field.dat"],
    }
    decks = sorted((shared / "astra/decks").glob("*/*.in"))
    assert len(decks) == 13
    for deck in decks:
        files = missing.get(deck.name) or missing.get(deck.parent.name, [])
        errors = hornbeam("check", deck, status=2 if files else 0).stderr
        faults = re.findall(rf"{re.escape(str(deck))}:\d+: (.*)", errors) if files else []
        assert len(faults) == len(files), errors
        assert all(file in fault for file, fault in zip(files, faults, strict=True)), errors
