"""losses.csv and trajectories.csv, against straight lines and helices."""

import numpy as np
import pytest
from decks import MASS, final_bunch, write_tree
from scipy import constants

MOMENTUM = 1e6  # eV/c


def read(results, name):
    return np.genfromtxt(
        results.folder / f"{name}.csv", delimiter=",", names=True, dtype=None, encoding="utf-8", ndmin=1
    )


def speed(px, pz):
    return constants.c * pz / np.sqrt(px**2 + pz**2 + MASS**2)


def test_each_loss_has_its_place_time_and_cause(run_deck, tmp_path):
    slopes = np.linspace(0.0005, 0.0495, 50)
    beam = {"px": slopes * MOMENTUM, "py": 0, "pz": MOMENTUM, "t": slopes * 1e-9, "weight": slopes * 1e-13}
    lattice = [
        {"name": "wall", "type": "aperture", "z": 0.5, "length": 1, "radius": 0.02},
        {"name": "iris", "type": "aperture", "z": 2, "radius": 0.01},
    ]
    results = run_deck(write_tree(tmp_path, beam, lattice, {"time": 12e-9}))
    lost = read(results, "losses")
    hit = slopes[slopes > 0.005]
    z = np.where(hit > 0.02, 0.02 / hit, 2)
    assert lost["id"].tolist() == list(range(6, 51))
    assert lost["cause"].tolist() == [
        '"aperture wall"' if slope > 0.02 else '"aperture iris"' for slope in hit
    ]
    assert (lost["z"], lost["x"]) == (pytest.approx(z), pytest.approx(hit * z))
    assert lost["t"] == pytest.approx(hit * 1e-9 + z / speed(hit * MOMENTUM, MOMENTUM), rel=1e-9, abs=0)
    assert lost["px"] == pytest.approx(hit * MOMENTUM)
    assert lost["weight"] == pytest.approx(1e-15 * hit / slopes.sum(), rel=1e-12, abs=0)


def test_a_particle_that_returns_within_a_substep_is_lost_on_its_return(run_deck, tmp_path):
    momentum, field = np.array([100.0, 500.0]), 1e5
    beam = {"px": 50, "py": 0, "pz": momentum}
    lattice = [{"type": "uniform_field", "z": 0, "ez": field}]
    lost = read(
        run_deck(write_tree(tmp_path, beam, lattice, {"time": 1e-7}, 1e-3, cathode={"z": 0})), "losses"
    )
    assert lost["t"] == pytest.approx(2 * momentum / (constants.c * field), rel=0.01, abs=0)
    assert lost["pz"] == pytest.approx(-momentum, rel=0.01)


def test_living_and_lost_charge_add_up_at_every_row(run_deck, root):
    """The cathode takes back part of too great a charge, and an iris and a cut take more."""
    lattice = """[{name: gap, type: uniform_field, z: 5 mm, length: 10 mm, ez: -5 MV/m},
      {name: iris, type: aperture, z: 20 mm, radius: 1.5 mm},
      {name: tails, type: outlier_cut, z: 0, sigmas_z: 2.5}]"""
    changes = [f"lattice={lattice}", "beam.count=600", "beam.charge=100pC", "tracking.stop={time: 0.4 ns}"]
    changes += ["output=null", "space_charge.method=rings"]
    results = run_deck(root / "examples/photoinjector.yaml", *(f"--set={change}" for change in changes))
    lost, line = read(results, "losses"), results.table("line")
    assert len(results.record["losses"]) == 3
    for cause, total in results.record["losses"].items():
        own = lost[np.char.strip(lost["cause"], '"') == cause]
        assert (len(own), own["weight"].sum()) == pytest.approx(
            (total["count"], total["charge"]), rel=1e-12, abs=0
        )
    for row in line[line["time"] > 10e-12]:
        gone = lost[lost["t"] <= row["time"]]
        assert row["n_alive"] + len(gone) == 600
        assert row["charge"] + gone["weight"].sum() == pytest.approx(1e-10, rel=1e-12, abs=0)


def test_trajectories_follow_helices_from_birth_to_loss(run_deck, tmp_path):
    field = 0.05
    px = np.array([1e4, 2e4, 3e4, 8e4])
    births = np.array([0, 1e-10, 2e-9, 0])
    lattice = [
        {"type": "uniform_field", "z": 0, "bz": field},
        {"type": "aperture", "z": 2, "length": 2, "radius": 6e-3},
    ]
    beam = {"px": px, "py": 0, "pz": MOMENTUM, "t": births}
    output = {"trajectories": {"ids": [4, 1, 3]}}
    results = run_deck(write_tree(tmp_path, beam, lattice, {"time": 1e-8}, accuracy=1e-3, output=output))
    points = read(results, "trajectories")
    assert np.unique(points["id"]).tolist() == [1, 3, 4]
    for i in (0, 2, 3):
        path = points[points["id"] == i + 1]
        radius = px[i] / constants.c / field
        phase = field * constants.c / MOMENTUM * path["z"]
        assert path["t"][0] == births[i]
        assert 0 < np.diff(phase).min() <= np.diff(phase).max() < 0.3
        assert path["z"] == pytest.approx(speed(px[i], MOMENTUM) * (path["t"] - births[i]), abs=1e-6)
        assert path["x"] + 1j * path["y"] == pytest.approx(
            1j * radius * (1 - np.exp(1j * phase)), abs=2e-3 * radius
        )
    assert points[points["id"] == 3]["x"][-1] == final_bunch(results)["x"][2]
    assert points["t"][-1] == read(results, "losses")["t"][0]


def test_trajectories_change_no_result_and_feel_the_space_charge(run_deck, root):
    deck = [root / "examples/expanding_bunch.yaml", "--set=beam.count=500"]
    results = run_deck(*deck, "--set=output.trajectories.count=7")
    assert (results.folder / "stats.csv").read_bytes() == (run_deck(*deck).folder / "stats.csv").read_bytes()
    points = read(results, "trajectories")
    assert len(np.unique(points["id"])) == 7
    for one in np.unique(points["id"]):
        path = points[points["id"] == one]
        gamma = np.sqrt(1 + (path["px"] ** 2 + path["py"] ** 2 + path["pz"] ** 2) / MASS**2)
        velocity = constants.c * path["px"] / MASS / gamma
        moved = np.cumsum(np.diff(path["t"]) * (velocity[1:] + velocity[:-1]) / 2)
        assert path["x"][1:] - path["x"][0] == pytest.approx(moved, abs=1e-3 * abs(moved[-1]))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("{ids: [1, 5001]}", "no particle with the id 5001"),
        ("{ids: [1.5]}", "not an id"),
        ("{ids: []}", "Give from 1"),
        ("{ids: 1, count: 2}", "together"),
        ("{count: 100000}", "10000"),
        ("{}", "no particle is chosen"),
    ],
)
def test_a_bad_choice_is_refused(hornbeam, root, value, message):
    deck = root / "examples/fodo.yaml"
    assert message in hornbeam("check", deck, f"--set=output.trajectories={value}", status=2).stderr


def test_a_users_line_csv_beside_an_older_run_is_kept(hornbeam, root, tmp_path):
    (tmp_path / "run.yaml").write_bytes((root / "tests/regression/format_1/run.yaml").read_bytes())
    (tmp_path / "line.csv").write_text("mine")
    refusal = hornbeam("run", root / "examples/fodo.yaml", "-o", tmp_path, "--overwrite", status=2)
    assert "in the way" in refusal.stderr
    assert (tmp_path / "line.csv").read_text() == "mine"
