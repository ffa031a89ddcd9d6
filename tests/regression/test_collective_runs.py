"""CSR, wakes, a deflector and spin together: threads, ranks, checkpoints, Python and converge."""

import signal

import numpy as np
import pytest
import yaml
from beamphysics import ParticleGroup
from decks import MASS, final_bunch, write_columns, write_tree
from scipy.constants import c
from test_converge import converge  # noqa: F401
from test_python import hb  # noqa: F401
from test_ranks import MPIEXEC, assert_close, launch, run_on  # noqa: F401
from test_resume import EVERY_STEP, assert_same_results, interrupt_run
from test_wake_kicks import CHARGE, GAUSSIAN, STIFF, pipe

DECK = """
beam:
  charge: 200 pC
  count: 2500
  spin: [0, 0, 1]
  train: {count: 2, frequency: 3 GHz}
  distribution:
    kinetic_energy: {type: gaussian, centre: 50 MeV, sigma: 1 keV}
    x: 0.2 mm
    z: {type: gaussian, sigma: 0.1 mm}
    twiss_x: {beta: 1 m, norm_emit: 0.2 um}
    twiss_y: {beta: 1 m, norm_emit: 0.2 um}
lattice:
  - {name: deflector, type: deflecting_cavity, z: 0.15 m, frequency: 3 GHz, cells: 2,
     deflecting_voltage: 50 kV, off_zero_crossing: 0 deg, wake: slac}
  - {name: bend, type: sector_bend, s: 0.4 m, radius: 1 m, angle: 0.2 rad, field: 0.16848 T}
  - {name: chamber, type: pipe, s: 0.7 m, length: 0.2 m, radius: 2 mm, wake: {material: copper}}
space_charge: {method: none}
csr: {gap: 20 mm}
tracking: {stop: {time: 3.5 ns}}
output: {screens: [{name: inside, s: 0.7 m}, {name: end, s: 0.9 m}]}
"""
SHAPE = ["sigma_energy", "sigma_x", "sigma_t", "mean_x", "norm_emit_x", "mean_spin_x"]


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    path = tmp_path_factory.mktemp("collective") / "line.yaml"
    path.write_text(DECK)
    return path


@pytest.fixture(scope="module")
def unbroken(run_deck, deck):
    results = run_deck(deck, "--threads", 1)
    assert results.screens["mean_kinetic_energy"][-1] < 50e6 - 2e4
    return results


def test_threads_give_the_same_bytes(run_deck, deck):
    one, two = (run_deck(deck, "--threads", n, "--set", "beam.count=20000") for n in (1, 2))
    assert_same_results(one.folder, two.folder)


@pytest.mark.parametrize("share", [0.3, 0.6])
def test_a_resumed_run_gives_the_same_bytes(program, hornbeam, deck, unbroken, tmp_path, share):
    rows = int(share * len(unbroken.stats))
    interrupt_run(program, deck, tmp_path, signal.SIGKILL, rows, *EVERY_STEP)
    assert "Resuming after step" in hornbeam("run", deck, "-o", tmp_path, "--resume").stderr
    assert_same_results(tmp_path, unbroken.folder)


@pytest.mark.skipif(not MPIEXEC, reason="the program was built without MPI")
def test_ranks_agree_with_one(run_on, deck, unbroken):  # noqa: F811
    results = run_on(3, deck)
    assert_close(results.screens, unbroken.screens, SHAPE, 2e-3)
    assert results.record["warnings"] == unbroken.record["warnings"]


def test_python_runs_it_from_a_dictionary(hb, unbroken, tmp_path):  # noqa: F811
    with pytest.warns(RuntimeWarning, match="each other's wakes"):
        run = hb.Deck(yaml.safe_load(DECK)).run(tmp_path / "run")
    assert_close(run.screens, unbroken.screens, SHAPE, 1e-12)


def test_converge_covers_the_difference_from_a_far_finer_run(converge, run_deck, deck):  # noqa: F811
    single = ("--set", "beam.train=null", "--set", "csr={}")
    _, rows = converge(DECK, *single, "--set", "beam.count=1000")
    fine = run_deck(deck, *single, "--set", "beam.count=30000", "--set", "tracking.accuracy=1e-4").screens[-1]
    for name in ("sigma_energy", "norm_emit_x"):
        row = rows["screen.end"][name]
        assert abs(row["value"] - fine[name]) < 2 * row["error"] < 0.1 * fine[name]


def test_a_wake_kicks_each_species_by_its_charge_and_turns_its_spin(run_deck, tmp_path):
    """A positron behind electrons is sped up, pushed away, and precesses by 1 + G gamma times that."""
    columns = {"x": 1e-5, "y": 0, "px": 0, "py": 0, "pz": STIFF}
    driver = write_columns(tmp_path / "driver.txt", z=GAUSSIAN / 100, **columns)
    witness = write_columns(tmp_path / "witness.txt", z=np.array([-1e-3]), **columns)
    beams = [
        {"name": "witness", "species": "positron", "charge": 1e-19, "file": witness, "spin": [0, 0, 1]},
        {"name": "driver", "charge": CHARGE, "file": driver},
    ]
    deck = write_tree(tmp_path, {"charge": 0}, [pipe("slac")], {"time": 1.3 / c}, 1e-3)
    deck.write_text(yaml.safe_dump(yaml.safe_load(deck.read_text()) | {"beam": beams}))
    results = run_deck(deck)
    bunch = final_bunch(results)
    assert bunch["pz"][0] - STIFF == pytest.approx(117.15e3, rel=1e-3)
    assert bunch["px"][0] == pytest.approx(-1924.6e3 * 1e-5, rel=1e-3)
    spin = ParticleGroup(str(max((results.folder / "snapshots").iterdir()))).spin_x
    assert spin[0] == pytest.approx((1 + 1.15965218e-3 * STIFF / MASS) * bunch["px"][0] / STIFF, rel=1e-3)


def test_csr_refuses_a_second_species(hornbeam, tmp_path):
    beam = {"charge": 1e-12, "count": 10, "distribution": {"kinetic_energy": 1e7}}
    deck = write_tree(tmp_path, beam, [], {"time": 1e-9}, csr={})
    beams = [beam | {"name": "a"}, beam | {"name": "b", "species": "proton"}]
    deck.write_text(yaml.safe_dump(yaml.safe_load(deck.read_text()) | {"beam": beams}))
    assert "'b' is of another" in hornbeam("check", deck, status=2).stderr


def test_two_beams_that_cancel_point_by_point_fly_freely_in_few_steps(run_deck, tmp_path):
    beam = {
        "charge": 1e-11,
        "count": 500,
        "distribution": {"ellipsoid": {"radius": 1e-3}, "kinetic_energy": 5e4},
    }
    beams = [beam | {"name": "a", "species": "proton"}, beam | {"name": "b", "species": "H-"}]
    (tmp_path / "deck.yaml").write_text(yaml.safe_dump({"beam": beams, "tracking": {"stop": {"time": 2e-8}}}))
    results = run_deck(tmp_path / "deck.yaml")
    assert results.record["steps"] < 200
    assert results.snapshots[-1]["sigma_x"] == pytest.approx(1e-3 / np.sqrt(5), rel=0.01)
