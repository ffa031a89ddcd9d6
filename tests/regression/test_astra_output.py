"""`output.astra`: the files Xemit, Yemit and Zemit, and the particle files."""

import re
import signal

import numpy as np
import pytest
from decks import MASS, write_tree
from test_ranks import MPIEXEC, launch, run_on  # noqa: F401
from test_resume import contents, interrupt_run

LIGHT = 299792458.0
KINDS = ("Xemit", "Yemit", "Zemit")
# The first and the last place lie in the emission and at the stop, and the others in the iris and the wake.
PLACES = [2e-5, 0.0119, 0.03, 0.06]
GUN = f"""
beam:
  - name: electrons
    charge: 2 pC
    count: 300
    distribution:
      r: {{type: gaussian, sigma: 0.2 mm, cut: 2}}
      t: {{type: gaussian, sigma: 5 ps, cut: 2}}
      mean_transverse_energy: 0.1 eV
  - name: ions
    species: proton
    charge: 1e-18
    count: 3
    distribution: {{z: 50 mm, x: {{type: gaussian, sigma: 1 mm}}, kinetic_energy: 1 eV}}
cathode: {{z: 0 m}}
lattice:
  - {{name: gun, type: pillbox, z: 5 mm, length: 10 mm, frequency: 1 GHz, peak: -20 MV/m, phase: 0 deg}}
  - {{name: iris, type: aperture, z: 12 mm, radius: 0.25 mm}}
  - {{name: lens, type: solenoid, z: 30 mm, length: 20 mm, radius: 1 cm, field: 0.02 T, wake: tesla_tdr}}
space_charge: {{method: direct}}
tracking: {{stop: {{z: 60 mm}}}}
output:
  fields: true
  snapshots: [{", ".join(f"{{z: {z}}}" for z in PLACES)}]
"""
ASTRA = (
    "--set",
    "output.astra={name: my gun, run: 7, canonical: false, particles: true, high_res: true, "
    f"rows: [{{from: 0 m, to: 0.1 m, count: 101}}, {', '.join(map(str, PLACES))}]}}",
)


def emit_tables(folder, name="astra", run=1):
    return [np.loadtxt(folder / f"{name}.{kind}.{run:03}", ndmin=2) for kind in KINDS]


def results_in(folder):
    return {name: hash(data) for name, data in contents(folder).items() if not name.endswith("run.yaml")}


def plane_of(position, partner):
    """The sigmas of both, the emittance, and the covariance over the first sigma."""
    covariance = np.cov(position, partner, bias=True)
    sigma, spread = np.sqrt(np.diag(covariance))
    return sigma, spread, np.sqrt(np.linalg.det(covariance)), covariance[0, 1] / sigma


def rows_of(x, y, z, px, py, pz, nanoseconds):
    """By ASTRA's definitions, for electrons of equal weight."""
    rows = []
    for position, momentum in ((x, px), (y, py)):
        sigma, spread, emittance, slope = plane_of(1e3 * position, 1e3 * momentum / pz.mean())
        rows.append([1e3 * position.mean(), sigma, spread, emittance * pz.mean() / MASS, slope])
    energy = np.sqrt(px**2 + py**2 + pz**2 + MASS**2) - MASS
    rows.append([1e-6 * energy.mean(), *plane_of(1e3 * z, 1e-3 * energy)])
    return [[z.mean(), nanoseconds, *row] for row in rows]


@pytest.fixture(scope="module")
def gun(tmp_path_factory):
    deck = tmp_path_factory.mktemp("gun") / "gun.yaml"
    deck.write_text(GUN)
    return deck


@pytest.fixture(scope="module")
def results(run_deck, gun):
    return run_deck(gun, "--threads", 1, *ASTRA)


def test_the_first_row_is_astras_own(shared, run_deck, tmp_path):
    case = shared / "astra" / "cases" / "fodo_wide_positrons"
    deck = write_tree(tmp_path, {"charge": 1e-12}, [], {"z": 0.01}, output={"astra": {"rows": 0}})
    folder = run_deck(deck, "--set", f"beam={{file: {case / 'FODO_input.astra'}}}").folder
    for kind in KINDS:
        ours = (folder / f"astra.{kind}.001").read_text()
        theirs = (case / f"FODO.{kind}.001").read_text().splitlines(keepends=True)[0]
        # ASTRA's time is the mean of clocks that differ, although its particles start together.
        ours, theirs = (line[:12] + line[24:] for line in (ours, theirs))
        assert re.sub(r"\d", "0", ours) == re.sub(r"\d", "0", theirs)
        np.testing.assert_allclose(np.loadtxt([ours]), np.loadtxt([theirs]), rtol=1e-4)


def test_rows_hold_the_moments_of_the_particle_files(results):
    tables = emit_tables(results.folder, "my gun", 7)
    expected = np.unique(np.round([*np.linspace(0.001, 0.06, 60), *PLACES], 9))
    np.testing.assert_array_equal(tables[0][:, 0], expected)
    assert results.snapshots["n_alive"][0] < 300
    assert results.record["losses"]["aperture iris"]["count"] > 10
    for place in PLACES:
        lines = np.loadtxt(results.folder / f"my gun.{round(100 * place):04}.007")
        lines[1:, [2, 5, 6]] += lines[0, [2, 5, 6]]
        for table, row in zip(tables, rows_of(*lines[1:, :6].T, lines[0, 6]), strict=True):
            # A row's sub-steps end elsewhere than the snapshot's.
            np.testing.assert_allclose(table[table[:, 0] == place][0], row, rtol=1e-3, atol=2e-6)
    ions = emit_tables(results.folder / "beams" / "ions", "my gun", 7)[0]
    np.testing.assert_array_equal(ions[:, 1], tables[0][-len(ions) :, 1])
    np.testing.assert_allclose(ions[:, 0], 0.05, rtol=1e-3)


def test_rows_change_nothing_in_the_run(run_deck, gun, results):
    plain = run_deck(gun, "--threads", 1)
    assert plain.record["space_charge_solves"] == results.record["space_charge_solves"]
    assert results_in(plain.folder).items() < results_in(results.folder).items()


@pytest.mark.parametrize("option", ["canonical", "projected"])
def test_the_options_take_out_a_rotation_and_a_flight(option, run_deck, tmp_path):
    x, y, z, px, py = np.random.default_rng(1).normal(size=(5, 50)) * [[1e-3], [2e-3], [0.01], [300], [200]]
    pz, field = np.full(50, 3e6), 0.1
    if option == "canonical":  # p = P - q A
        given = {"x": x, "y": y, "px": px - LIGHT * field * y / 2, "py": py + LIGHT * field * x / 2}
    else:
        given = {"x": x + (z - z.mean()) * px / pz, "y": y + (z - z.mean()) * py / pz, "px": px, "py": py}
    lattice = [{"type": "uniform_field", "z": 0, "bz": field}]
    astra = {"rows": -1, "canonical": option == "canonical", "projected": option == "projected"}
    deck = write_tree(tmp_path, given | {"z": z, "pz": pz}, lattice, {"time": 1e-12}, output={"astra": astra})
    across = np.concatenate(emit_tables(run_deck(deck).folder)[:2])
    np.testing.assert_allclose(across, rows_of(x, y, z, px, py, pz, 0)[:2], rtol=1e-4)


def test_a_bunch_that_turns_back_and_is_lost_has_a_row_at_each_new_place(run_deck, tmp_path):
    energy, field = 1e5, 1e6
    momentum = np.sqrt(energy**2 + 2 * energy * MASS)
    lattice = [
        {"type": "uniform_field", "z": 0, "ez": field},
        {"type": "aperture", "z": -0.0505, "radius": 1e-4},
    ]
    output = {"astra": {"rows": {"from": -0.1, "to": 0.2, "count": 101}}}
    deck = write_tree(tmp_path, {"x": 1e-3, "pz": momentum}, lattice, {"time": 1e-8}, output=output)
    z, nanoseconds, energies = emit_tables(run_deck(deck, "--set", "tracking.step=0.55 ns").folder)[2].T[:3]
    np.testing.assert_allclose(z, [0, *np.arange(2, 99, 3) / 1e3, *-np.arange(1, 50, 3) / 1e3], atol=1e-9)
    np.testing.assert_allclose(1e6 * energies, energy - field * z, rtol=1e-4)
    left = np.sqrt((energy - field * z + MASS) ** 2 - MASS**2) * np.where(z < 0, -1, 1)
    np.testing.assert_allclose(nanoseconds, 1e9 * (momentum - left) / (field * LIGHT), rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize(
    ("snapshots", "labels"),
    [
        ([{"z": 0.125}, {"z": -0.02}], ["-002", "0013", "0150"]),
        ([{"z": 1.498}], ["1498", "1500"]),
        ([{"z": 1}, {"z": 1 + 1e-7}], ["0100", "0100-2", "0150"]),
    ],
)
def test_particle_files_are_named_by_their_position(snapshots, labels, run_deck, tmp_path):
    output = {"snapshots": snapshots, "astra": {"name": "a.b", "particles": True}}
    deck = write_tree(tmp_path, {"z": [-0.031, -0.029], "pz": 1e6}, [], {"z": 1.5}, output=output)
    folder = run_deck(deck).folder
    assert {file.name for file in folder.glob("a.b.*")} == {f"a.b.{label}.001" for label in labels}
    assert {len(line) for line in (folder / f"a.b.{labels[-1]}.001").read_text().splitlines()} == {8 * 12 + 8}


def test_a_particle_file_starts_a_later_run(results, run_deck, tmp_path):
    deck = write_tree(tmp_path, {"charge": 1}, [], {"z": 0.07})
    later = run_deck(deck, "--set", f"beam={{file: {results.folder / 'my gun.0006.007'}}}")
    for column in ("time", "n_alive", "charge", "mean_z", "sigma_z", "sigma_energy", "norm_emit_x"):
        assert later.stats[column][0] == pytest.approx(results.stats[column][-1], rel=1e-9, abs=0)


def test_overwrite_removes_only_the_files_of_the_earlier_run(hornbeam, tmp_path):
    deck = write_tree(tmp_path, {"pz": 1e6}, [], {"z": 1}, output={"astra": {"rows": 1, "particles": True}})
    folder = tmp_path / "out"
    hornbeam("run", deck, "-o", folder)
    (folder / "astra.0050.001").write_text("the user's")
    assert "astra.0050.001" in hornbeam("run", deck, "-o", folder, "--overwrite", status=2).stderr
    hornbeam("run", deck, "-o", folder, "--overwrite", "--set", 'output.astra.name="b\\tc"')
    expected = {"astra.0050.001", "b_c.0100.001", *(f"b_c.{kind}.001" for kind in KINDS)}
    assert {file.name for file in folder.glob("*.001")} == expected


@pytest.mark.parametrize(
    ("astra", "message"),
    [
        ({"name": "../up"}, "cannot begin the name of a file"),
        ({"rows": {"from": 0, "to": 1, "count": 200_000}}, "too many"),
        ({"rows": {"from": 0, "to": 1, "count": 2, "along": "s"}}, "unknown value 's'"),
        ({"rows": "1 ns"}, "Give a length"),
    ],
)
def test_faults_are_named(astra, message, hornbeam, tmp_path):
    deck = write_tree(tmp_path, {"pz": 1e6}, [], {"z": 1}, output={"astra": astra})
    assert message in hornbeam("check", deck, status=2).stderr


def test_a_resumed_run_writes_the_same_files(program, hornbeam, gun, results, tmp_path):
    folder = tmp_path / "out"
    interrupt_run(program, gun, folder, signal.SIGINT, len(results.stats) - 10, *ASTRA)
    assert (folder / "my gun.Xemit.007").stat().st_size > 0
    hornbeam("run", gun, "-o", folder, "--resume", "--threads", 1, *ASTRA)
    assert results_in(folder) == results_in(results.folder)


@pytest.mark.skipif(not MPIEXEC, reason="the program was built without MPI")
def test_ranks_write_the_same_rows(run_on, gun, results):  # noqa: F811
    shared_out = run_on(2, gun, "--threads", 1, *ASTRA)
    assert shared_out.record["files"] == results.record["files"]
    for ours, alone in zip(
        *(emit_tables(run.folder, "my gun", 7) for run in (shared_out, results)), strict=True
    ):
        assert np.all(np.abs(ours - alone) <= 0.01 * np.abs(alone).max(axis=0))  # ten times the accuracy
