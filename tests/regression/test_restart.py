"""A run that starts from a screen or snapshot of another goes on as that one did."""

import shutil

import h5py
import numpy as np
import pytest
from beamphysics import ParticleGroup

# Two quarter turns, so that `back` lies behind the first bend's plane, and behind the cathode.
DECK = """
beam:
  charge: 1 fC
  count: 30
  distribution: {r: {type: uniform, max: 0.2 mm}, t: {type: uniform, width: 20 ps}, pz: 6 MeV/c}
cathode: {z: 0 m}
space_charge: {method: none}
frames: {table: {z: 0.1 m, offset: {y: 3 cm}, rotation: {x: 20 deg, z: 70 deg}}}
lattice:
  - {name: b1, type: sector_bend, s: 0.5 m, radius: 0.2 m, angle: 90 deg, field: 0.1000692 T}
  - {name: b2, type: sector_bend, s: 1 m, radius: 0.2 m, angle: 90 deg, field: 0.1000692 T}
  - {name: lens, type: quadrupole, s: 2.4 m, length: 0.1 m, gradient: 0.2 T/m}
tracking: {stop: {time: 10 ns}, accuracy: 1e-8, integrator: runge_kutta}
output:
  gdf: true
  snapshots: [3.33 ns, 7 ns]
  screens:
    - {name: plain, z: 0.1 m}
    - {name: askew, z: 0.2 m, offset: {x: 2 mm}, rotation: {y: 30 deg, z: 10 deg}, position: 7 m}
    - {name: within, s: 0.55 m}
    - {name: back, s: 2.2 m}
    - {name: end, s: 2.7 m}
"""


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    path = tmp_path_factory.mktemp("restart") / "deck.yaml"
    path.write_text(DECK)
    return path


@pytest.fixture(scope="module")
def whole(run_deck, deck):
    return run_deck(deck, "--set", "output.snapshot_frame=table").folder


@pytest.fixture
def restart(run_deck, deck):
    return lambda file, keys="": run_deck(deck, "--set", f"beam={{file: {file}, {keys}}}")


def assert_same_screen(found, expected, name="end"):
    a, b = (ParticleGroup(str(folder / f"screens/{name}.h5")) for folder in (found, expected))
    assert len(a) == len(b) == 30
    # The accuracy of 1e-8 times the line's length, and times the momentum, with a margin of a few.
    for key, tolerance in {"x": 1e-7, "y": 1e-7, "px": 0.2, "py": 0.2, "t": 1e-7 / 3e8}.items():
        np.testing.assert_allclose(a[key], b[key], rtol=0, atol=tolerance, err_msg=key)


def notices_of(results):
    return " ".join(results.record["notices"])


@pytest.mark.parametrize("name", ["plain", "askew", "within", "back"])
def test_a_screen_starts_a_run_where_it_stands(whole, restart, name):
    rest = restart(whole / f"screens/{name}.h5")
    assert_same_screen(rest.folder, whole, name)
    assert_same_screen(rest.folder, whole)
    assert ("where they were recorded" in notices_of(rest)) == (name != "plain")


@pytest.mark.parametrize(
    "name", ["0000", "0001"]
)  # astride the second bend's plane, and far along the last leg
def test_a_snapshot_in_a_frame_starts_a_run_on_its_leg(whole, restart, name):
    assert_same_screen(restart(whole / f"snapshots/{name}.h5").folder, whole)


def test_the_deck_may_take_the_coordinates_as_they_stand(whole, run_deck, tmp_path):
    (tmp_path / "next.yaml").write_text(
        f"beam: {{file: {whole}/screens/back.h5, frame: main}}\nspace_charge: {{method: none}}\n"
        "tracking: {stop: {z: 2.3 m}}\noutput: {screens: [{name: back, z: 2.2 m}]}"
    )
    assert_same_screen(run_deck(tmp_path / "next.yaml").folder, whole, "back")


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("screens/back.h5", "{s: 2.2 m}"),
        (
            "screens/askew.h5",
            "{z: 0.2 m, offset: {x: 2 mm}, rotation: {y: 30 deg, z: 10 deg}, position: 7 m}",
        ),
        ("snapshots/0001.h5", "table"),
        ("screens/plain.h5", None),
    ],
)
def test_a_file_without_its_frame_is_told_of_and_the_deck_states_it(
    hornbeam, deck, whole, restart, tmp_path, name, frame
):
    path = shutil.copytree(whole, tmp_path / "old") / name
    with h5py.File(path, "r+") as file:
        for key in ("frameOrigin", "frameAxes", "lineLeg"):
            del file["particles/electron"].attrs[key]
    checked = hornbeam("check", deck, "--set", f"beam={{file: {path}}}", "--set", "cathode=null")
    assert ("run.yaml shows" in checked.stderr) == (frame is not None)
    assert_same_screen(restart(path, f"frame: {frame}" if frame else "").folder, whole)


def test_other_formats_lose_the_frame_and_say_so(hornbeam, deck, whole, restart, tmp_path):
    hornbeam("convert", whole / "screens/back.h5", tmp_path / "back.h5")
    assert_same_screen(restart(tmp_path / "back.h5").folder, whole)
    assert "beam.frame" in hornbeam("convert", tmp_path / "back.h5", tmp_path / "back.txt").stderr
    assert "behind a bend" in notices_of(restart(tmp_path / "back.txt"))
    assert "run.yaml shows" in notices_of(restart(whole / "result.gdf", "select: {position: 7 m}"))
    assert_same_screen(
        restart(whole / "result.gdf", "select: {position: 2.2 m}, frame: {s: 2.2 m}").folder, whole
    )
    wrong = f"beam={{file: {tmp_path}/back.txt, frame: {{s: 2 m}}}}"
    assert "not all at this screen" in hornbeam("check", deck, "--set", wrong, status=2).stderr


@pytest.mark.filterwarnings("ignore:no particle reached")
def test_a_particle_group_of_a_screen_keeps_its_place(deck, whole, tmp_path):
    package = pytest.importorskip("hornbeam")
    beam = package.Run(whole).screen("back").copy()
    package.Deck(deck, {"beam": beam}).run(tmp_path / "rest", progress=False, threads=1)
    assert_same_screen(tmp_path / "rest", whole)
