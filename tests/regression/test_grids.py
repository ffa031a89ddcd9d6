"""Runs with the methods rings, mesh and auto."""

import json
import signal

import numpy as np
import pytest
from decks import remarks
from lumps import ellipsoid, growth_of_sphere, momentum_of, write_beam, write_deck
from test_resume import EVERY_STEP, assert_same_results, interrupt_run

MOMENTUM = momentum_of(600e3)
GAMMA = np.hypot(1, MOMENTUM)
# A round beam from a cathode, which a quadrupole then flattens.
FLATTENED = {
    "beam": {
        "charge": "5 pC",
        "count": 24000,
        "distribution": {
            "r": {"type": "gaussian", "sigma": "0.5 mm", "cut": 1.5},
            "t": {"type": "gaussian", "sigma": "2 ps", "cut": 2},
            "mean_transverse_energy": "0.1 eV",
        },
    },
    "cathode": {"z": 0},
    "lattice": [
        {"name": "gap", "type": "uniform_field", "z": "10 mm", "length": "20 mm", "ez": "-10 MV/m"},
        {"name": "lens", "type": "quadrupole", "z": "60 mm", "length": "20 mm", "gradient": "0.3 T/m"},
    ],
    "tracking": {"stop": {"z": "0.2 m"}},
    "output": {"snapshots": ["0.3 ns"], "screens": [{"name": "s", "z": "0.15 m"}]},
}


@pytest.fixture(scope="module")
def flattened(tmp_path_factory):
    return write_deck(tmp_path_factory.mktemp("flattened"), **FLATTENED)


@pytest.fixture(scope="module")
def by_method(run_deck, flattened):
    methods = ("tree", "rings", "mesh", "auto")
    return {m: run_deck(flattened, "--threads", 1, "--set", f"space_charge.method={m}") for m in methods}


@pytest.mark.parametrize("method", ["rings", "mesh"])
def test_a_cold_sphere_expands_as_its_closed_form_says(run_deck, tmp_path, method):
    radius, charge, time = 5e-4, 2e-12, 1.5e-9
    write_beam(tmp_path / "beam.txt", ellipsoid(10000, [radius] * 3, charge, MOMENTUM, centre=(0.1, 0, -2)))
    sections = {"beam": {"file": "beam.txt"}, "space_charge": {"method": method}}
    results = run_deck(write_deck(tmp_path, **sections, tracking={"stop": {"time": time}}))
    final = results.snapshots[-1]
    size = radius / np.sqrt(5) * growth_of_sphere(radius, charge, time / GAMMA)
    assert [final["sigma_x"], final["sigma_y"], GAMMA * final["sigma_z"]] == pytest.approx(
        [size] * 3, rel=0.005
    )
    assert results.record["warnings"] == []


def test_auto_leaves_rings_when_the_beam_is_no_longer_round_and_records_that(by_method):
    record = by_method["auto"].record
    spells = record["space_charge_methods"]
    assert [spell["method"] for spell in spells] == ["tree", "rings", "mesh"]  # the first is of one particle
    assert sum(spell["solves"] for spell in spells) == record["space_charge_solves"]
    steps = by_method["auto"].stats
    assert 0.05 < np.interp(spells[2]["since"], steps["time"], steps["mean_z"]) < 0.09


@pytest.mark.parametrize("method", ["mesh", "auto"])
def test_a_flattened_beam_is_as_with_the_tree(by_method, method):
    found, tree = by_method[method].screens[0], by_method["tree"].screens[0]
    assert tree["sigma_x"] > 1.4 * tree["sigma_y"]
    for column in ("sigma_x", "sigma_y", "sigma_t", "sigma_energy", "norm_emit_x", "norm_emit_y"):
        assert found[column] == pytest.approx(tree[column], rel=0.05 if "emit" in column else 0.02), column
    assert by_method[method].record["warnings"] == []


def test_rings_warn_of_a_beam_that_is_not_round(by_method):
    assert "since the beam is not round" in remarks(by_method["rings"], "warnings")


def test_a_mesh_warns_of_a_train(run_deck, tmp_path):
    bunches = (ellipsoid(2000, [5e-4] * 3, 1e-12, MOMENTUM, centre=(0, 0, 0.1 * k)) for k in range(5))
    write_beam(tmp_path / "beam.txt", *bunches)
    sections = {"beam": {"file": "beam.txt"}, "space_charge": {"method": "mesh"}}
    results = run_deck(write_deck(tmp_path, **sections, tracking={"stop": {"time": 1e-10}}))
    assert "Use the method auto or tree" in remarks(results, "warnings")


@pytest.mark.parametrize("method", ["tree", "rings", "mesh", "auto"])
def test_a_run_resumes_to_the_same_bytes_on_other_threads(
    program, hornbeam, flattened, by_method, tmp_path, method
):
    options = ("--set", f"space_charge.method={method}")
    rows = (
        4 * len(by_method[method].stats) // 5 if method == "auto" else 8
    )  # after the change, and in the pulse
    interrupt_run(program, flattened, tmp_path / "out", signal.SIGTERM, rows, *options, *EVERY_STEP)
    hornbeam("run", flattened, "-o", tmp_path / "out", "--resume", "--threads", 3, *options)
    assert_same_results(tmp_path / "out", by_method[method].folder)


def test_a_grid_refuses_point_charges_and_auto_gives_them_to_the_tree(hornbeam, run_deck, flattened):
    points = (
        "--set",
        "beam.count=200",
        "--set",
        "beam.charge=200 e",
        "--set",
        "space_charge.model=point_to_point",
    )
    refusal = hornbeam("check", flattened, *points, "--set", "space_charge.method=mesh", status=2)
    assert "gives only the mean field" in refusal.stderr
    auto = run_deck(flattened, *points, "--set", "space_charge.method=auto")
    assert auto.snapshots.tobytes() == run_deck(flattened, *points).snapshots.tobytes()


def test_the_field_command_takes_a_grid_and_warns(hornbeam, tmp_path):
    rows = ellipsoid(5000, [2e-3, 1e-3, 1e-3], 1e-12, MOMENTUM)
    command = ("field", write_beam(tmp_path / "beam.txt", rows), "-o", tmp_path / "fields.csv", "--method")
    assert "not round" in hornbeam(*command, "rings").stderr
    assert "Warning" not in hornbeam(*command, "mesh", "--cells-across", 20, "--cells-along", 12).stderr
    assert "2 cells are out of range" in hornbeam(*command, "mesh", "--cells-along", 2, status=2).stderr


@pytest.mark.parametrize("method", ["mesh", "rings"])
def test_a_sheet_is_left_to_the_tree_until_it_has_a_thickness(method, tmp_path, run_deck):
    disc = {"r": {"type": "uniform", "max": "1 mm"}, "kinetic_energy": "2 MeV"}
    beam = {"charge": "100 pC", "count": 1000, "distribution": disc}
    (tmp_path / "deck.yaml").write_text(json.dumps({"beam": beam, "tracking": {"stop": {"time": "0.3 ns"}}}))
    results = run_deck(tmp_path / "deck.yaml", "--set", f"space_charge.method={method}")
    direct = run_deck(tmp_path / "deck.yaml", "--set", "space_charge.method=direct")
    for column in ["sigma_x", "sigma_z", "sigma_energy"]:
        assert results.snapshots[-1][column] == pytest.approx(direct.snapshots[-1][column], rel=0.1)
    assert results.record["steps"] < 150
