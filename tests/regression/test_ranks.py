"""The program under $HORNBEAM_MPIEXEC, on this machine alone."""

import csv
import os
import signal
import subprocess
import time
from pathlib import Path

import easygdf
import h5py
import numpy as np
import pytest
from beamphysics import ParticleGroup
from test_cases import TOLERANCES, last_expected_row
from test_field import ELECTRON, exact_fields, force, relative_error
from test_resume import EVERY_STEP, MODELS, assert_same_results, rows_so_far, write_deck
from test_scan import DECK as GAP_DECK
from test_scan import ENERGY as GAP_ENERGY

MPIEXEC = os.environ.get("HORNBEAM_MPIEXEC")
pytestmark = pytest.mark.skipif(not MPIEXEC, reason="the program was built without MPI")

OPEN_MPI_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_orte_execute_quiet": "1",
}
SHAPE = ["mean_kinetic_energy", "sigma_x", "sigma_z", "sigma_energy", "norm_emit_x"]
FLIGHT = """
beam:
  charge: 1 pC
  count: 1001
  distribution:
    r: {type: gaussian, sigma: 1 mm}
    z: {type: gaussian, sigma: 1 mm}
    px: {type: gaussian, sigma: 1 keV}
    py: {type: gaussian, sigma: 1 keV}
    kinetic_energy: {type: gaussian, centre: 1 MeV, sigma: 1 keV}
lattice: [{name: lens, type: solenoid, z: 0.1 m, length: 0.1 m, radius: 2 cm, field: 0.02 T}]
space_charge: {method: none}
tracking: {stop: {z: 0.1 m}, step: 0.1 ns, substep: 5 ps}
output: {snapshots: [0 s], screens: [{name: middle, z: 0.05 m}]}
"""


@pytest.fixture(scope="module")
def launch(program):
    def call(ranks, *arguments):
        command = [MPIEXEC, "-n", str(ranks), program, *map(str, arguments)]
        environment = os.environ | OPEN_MPI_SETTINGS
        return subprocess.Popen(
            command, env=environment, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        )

    return call


def finish(process, status=0):
    try:
        messages = process.communicate(timeout=600)[1]
    finally:
        process.terminate()
    assert process.returncode == status, messages
    return messages


@pytest.fixture(scope="module")
def run_on(launch, open_results, tmp_path_factory):
    def call(ranks, deck, *options):
        folder = tmp_path_factory.mktemp("ranks")
        messages = finish(launch(ranks, "run", deck, "-o", folder, *options))
        assert messages.count("Finished") == 1
        results = open_results(folder)
        assert results.record.get("ranks", 1) == ranks
        return results

    return call


@pytest.fixture(scope="module")
def gun(tmp_path_factory):
    return write_deck(tmp_path_factory.mktemp("gun"))


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    deck = tmp_path_factory.mktemp("flight") / "flight.yaml"
    deck.write_text(FLIGHT)
    return deck


def assert_close(found, expected, columns, tolerance):
    for column in columns:
        assert found[column] == pytest.approx(expected[column], rel=tolerance, abs=0), column


def particles_of(path):
    bunch = ParticleGroup(str(path))
    order = np.argsort(bunch.id)
    return np.array([bunch[key][order] for key in ("id", "x", "y", "z", "px", "py", "pz", "t", "weight")])


def test_the_line_losses_and_trajectories_are_those_of_one_rank(run_deck, run_on, flight):
    changes = [
        "lattice=[{name: b, type: sector_bend, s: 0.1 m, radius: 0.1 m, angle: 60 deg, field: 0.0474 T},"
        " {name: iris, type: aperture, s: 0.2 m, radius: 1.5 mm}]",
        "tracking={stop: {time: 1 ns}, step: 0.25 ns, substep: 5 ps}",
        "output={snapshots: [{s: 0.18 m}], trajectories: {count: 5}}",
    ]
    options = [f"--set={change}" for change in changes]
    alone, shared = run_deck(flight, *options), run_on(3, flight, *options)
    assert_close(shared.table("line")[1:], alone.table("line")[1:], ["s", "n_alive", *SHAPE], 1e-6)
    assert_close(shared.snapshots, alone.snapshots, ["time"], 1e-6)
    for name in ("losses", "trajectories"):
        assert len(alone.table(name)) > 50
        assert_close(shared.table(name), alone.table(name), ["id", "z", "pz", "t"], 1e-6)


@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_the_generated_bunch_and_its_statistics_are_those_of_one_rank(run_deck, run_on, flight, ranks):
    alone, shared = run_deck(flight), run_on(ranks, flight)
    first = "snapshots/0000.h5"
    assert (shared.folder / first).read_bytes() == (alone.folder / first).read_bytes()
    screen = "screens/middle.h5"
    assert particles_of(shared.folder / screen) == pytest.approx(
        particles_of(alone.folder / screen), rel=1e-9, abs=1e-15
    )
    spreads = [name for name in alone.stats.dtype.names if "emit" in name or name.startswith("sigma_e")]
    assert_close(shared.stats, alone.stats, ["n_alive", "charge", *SHAPE, *spreads], 1e-8)
    assert shared.stats[-1]["norm_emit_x"] > 1.1 * shared.stats[-1]["norm_emit_canonical_x"]


@pytest.mark.parametrize("method", ["rings", "mesh", "auto"])
def test_grids_on_ranks_give_the_run_of_one(run_deck, run_on, root, method):
    options = (root / "examples/photoinjector.yaml", "--set", f"space_charge.method={method}")
    alone, shared = run_deck(*options), run_on(3, *options)
    assert shared.record["warnings"] == []
    assert_close(shared.screens, alone.screens, SHAPE, 0.01)


@pytest.mark.parametrize("ranks", [2, 3, 4])
@pytest.mark.parametrize("name", ["rf_gun", "drift"])
def test_reference_cases_keep_their_tolerances(run_on, shared, name, ranks):
    results = run_on(ranks, shared / "cases" / name / "deck.yaml")
    final, expected = results.snapshots[-1], last_expected_row(shared / "cases" / name)
    assert results.record["losses"] == {}
    assert final["n_alive"] == 10000
    for column, limit in TOLERANCES[name].items():
        assert_close(final, expected, [column], limit)


@pytest.mark.parametrize(("ranks", "count"), [(2, 2000), (3, 2000), (4, 2000), (4, 2)])
def test_the_solver_meets_its_tolerance(launch, tmp_path, ranks, count):
    random = np.random.default_rng(ranks)
    position = random.normal([0, 0, 2e-3], [1e-3, 1e-3, 2e-4], (count, 3))
    momentum = random.normal([0, 0, 5], 0.02, (count, 3))
    np.savetxt(tmp_path / "in.txt", np.column_stack([position, momentum * ELECTRON]))
    options = ("--charge", 1e-9, "--cathode", 0, "--tolerance", 1e-4)
    finish(launch(ranks, "field", tmp_path / "in.txt", "-o", tmp_path / "out.csv", *options))
    found = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)
    exact = exact_fields(position, momentum, np.full(count, -1e-9 / count), cathode=0)
    assert relative_error(force(found, momentum), force(exact, momentum)) < 1e-4


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("count", [3, 480])
def test_emission_and_losses_are_those_of_one_rank(run_deck, run_on, gun, model, count):
    options = ("--set", f"beam.count={count}", *MODELS[model])
    alone, shared = run_deck(gun, *options), run_on(4, gun, *options)
    assert shared.screens["n_alive"] == pytest.approx(alone.screens["n_alive"], rel=0.005)
    lost = sum(loss["count"] for loss in shared.record["losses"].values())
    assert lost + shared.snapshots[-1]["n_alive"] == count
    assert_close(shared.screens[0], alone.screens[0], ["mean_kinetic_energy", "sigma_x", "sigma_t"], 0.005)
    assert len(easygdf.load_screens_touts(str(shared.folder / "result.gdf"))["screens"]) == 3


@pytest.mark.parametrize("suffix", [".h5", ".txt", ".astra", ".gdf"])
@pytest.mark.parametrize("count", [2, 1001])
def test_each_rank_reads_its_share_of_a_file(hornbeam, run_deck, run_on, flight, tmp_path, suffix, count):
    file = tmp_path / f"beam{suffix}"
    hornbeam("convert", run_deck(flight, "--set", f"beam.count={count}").folder / "screens/middle.h5", file)
    options = (
        "--set",
        f"beam={{file: {file}, charge: 3 pC}}",
        "--set",
        "output={screens: [{name: end, z: 8 cm}]}",
    )
    alone, shared = run_deck(flight, *options), run_on(3, flight, *options)
    found, expected = (particles_of(results.folder / "screens/end.h5") for results in (shared, alone))
    assert found.shape == (9, count)
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-15)


def test_particles_without_ids_are_numbered_by_time_across_ranks(run_on, flight, tmp_path):
    times = np.random.default_rng(0).integers(-5, 5, 100) * 1e-13
    columns = dict.fromkeys(["y", "z", "GBx", "GBy"], 0 * times) | {"x": np.arange(100) * 1e-6, "t": times}
    easygdf.save_initial_distribution(str(tmp_path / "beam.gdf"), GBz=1 + 0 * times, **columns)
    options = ("--set", f"beam={{file: {tmp_path / 'beam.gdf'}, charge: 1 pC}}", "--set", "lattice=[]")
    x = particles_of(run_on(3, flight, *options).folder / "screens/middle.h5")[1]
    assert x == pytest.approx(columns["x"][np.argsort(times, kind="stable")])


def last_rank_of(process):
    children = Path(f"/proc/{process.pid}/task").glob("*/children")
    return max(int(pid) for file in children for pid in file.read_text().split())


@pytest.fixture(scope="module")
def interrupt(launch):
    """Sends a signal to just one of the ranks, once the run has that many rows of statistics."""

    def call(ranks, deck, folder, rows, number, *options):
        process = launch(ranks, "run", deck, "-o", folder, *options)
        while len(rows_so_far(folder)) < rows and process.poll() is None:
            time.sleep(0.001)
        os.kill(last_rank_of(process), number)
        messages = process.communicate(timeout=600)[1]
        assert process.returncode != 0, messages
        return messages

    return call


@pytest.mark.parametrize("model", MODELS)
def test_a_killed_run_resumes_to_the_same_bytes(launch, run_on, interrupt, gun, tmp_path, model):
    interrupt(3, gun, tmp_path, 20, signal.SIGKILL, *MODELS[model], *EVERY_STEP)
    assert "Resuming after step" in finish(launch(3, "run", gun, "-o", tmp_path, "--resume", *MODELS[model]))
    assert_same_results(tmp_path, run_on(3, gun, *MODELS[model]).folder)


@pytest.mark.parametrize(("before", "after"), [(3, 1), (1, 4), (4, 2)])
def test_a_checkpoint_resumes_on_other_ranks(
    launch, run_deck, open_results, interrupt, gun, tmp_path, before, after
):
    options = ("--set", "lattice.iris.radius=1m", "--set", "beam.count=3000")
    unbroken = run_deck(gun, *options)
    past_first_screen = np.searchsorted(unbroken.stats["mean_z"], 2e-3) + 1
    messages = interrupt(before, gun, tmp_path, past_first_screen, signal.SIGUSR1, *options)
    assert messages.count("Interrupted at") == 1
    assert "Error" not in messages
    with h5py.File(tmp_path / "checkpoint.h5") as file:
        assert file["crossings/count"][0] > 0
        shares = file["particles_on_ranks"][:]
    assert shares == pytest.approx([3000 / before] * before, rel=0.02)
    messages = finish(launch(after, "run", gun, "-o", tmp_path, "--resume", *options))
    assert f"rank count {after} in place of {before}" in messages
    found, expected = open_results(tmp_path).screens, unbroken.screens
    assert list(found["n_alive"]) == [3000] * 3
    assert list(ParticleGroup(str(tmp_path / "snapshots/0003.h5")).id) == list(range(1, 3001))
    assert_close(found, expected, ["mean_kinetic_energy", "sigma_x", "sigma_t", "norm_emit_x"], 0.005)


def test_bad_input_that_one_rank_finds_gives_one_message(launch, flight, tmp_path):
    (tmp_path / "beam.txt").write_text("x y z\n0 0 1\n0 0 1\n0 0 -1\n")
    options = ("--set", f"beam={{file: {tmp_path / 'beam.txt'}, charge: 1 pC}}", "--set", "cathode={z: 0 m}")
    messages = finish(launch(3, "run", flight, "-o", tmp_path / "out", *options), status=2)
    assert messages.count("Error:") == 1
    assert "particle 3 starts 1 m behind the cathode" in messages
    assert not (tmp_path / "out").exists()


def test_a_failure_on_one_rank_saves_the_whole_bunch(launch, open_results, flight, tmp_path):
    rows = [[0, 0, z, 0, 0, 1e6] for z in (-9, -8, 0)]
    np.savetxt(tmp_path / "beam.txt", rows)
    options = ("--set", f"beam={{file: {tmp_path / 'beam.txt'}, charge: 1 pC}}", "--set", "output={}")
    options += ("--set", "lattice=[{name: storm, type: uniform_field, z: 0.2 m, length: 0.1 m, ez: -1e300}]")
    messages = finish(launch(3, "run", flight, "-o", tmp_path / "out", *options), status=1)
    assert messages.count("Error:") == 1
    assert "particle 3" in messages
    assert "storm" in messages
    assert open_results(tmp_path / "out").record["status"] == "failed"
    assert list(ParticleGroup(str(tmp_path / "out/last_good.h5")).id) == [1, 2, 3]


def test_a_file_that_cannot_be_written_ends_all_ranks(launch, flight, tmp_path):
    (tmp_path / "file").touch()
    messages = finish(launch(3, "run", flight, "-o", tmp_path / "file/out"), status=2)
    assert messages.count("Error:") == 1


def test_ranks_on_one_machine_share_its_memory(launch, flight):
    count = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 100
    options = (
        "--set",
        f"beam.count={count}",
        "--set",
        "beam.distribution.x=oops",
    )  # so that nothing is allocated
    assert "particles are too many" in finish(launch(3, "run", flight, *options), status=2)


def test_a_scan_spreads_its_points(launch, tmp_path):
    (tmp_path / "gap.yaml").write_text(GAP_DECK)
    options = ("--vary", "field=1MV/m:7MV/m:7", "--vary", "beam.count=1,0", "-j", 1)
    messages = finish(launch(3, "scan", tmp_path / "gap.yaml", "-o", tmp_path / "out", *options), status=1)
    assert "14 points, 3 at a time" in messages
    assert messages.count("7 finished, 7 failed") == 1
    with (tmp_path / "out/scan.csv").open(newline="") as stream:
        energies = [float(row[GAP_ENERGY]) for row in csv.DictReader(stream) if row["status"] == "finished"]
    assert energies == pytest.approx(1e3 + 1e4 * np.arange(1, 8), rel=1e-3)
