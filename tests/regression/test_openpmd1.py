"""openPMD 1.1 files, as openPMD-api, openPMD-viewer and the validator read them."""

import shutil

import h5py
import numpy as np
import openpmd_api
import pytest
from beamphysics import ParticleGroup
from openpmd_validator.check_h5 import check_file
from openpmd_viewer import OpenPMDTimeSeries
from scipy.constants import atomic_mass, c, e, m_e, m_p

# Hornbeam has the constants of CODATA 2018, and scipy may have later ones, which differ by 2e-9.
CONSTANTS = 1e-8

# As the deck has it: the group's name, charge and mass.
SPECIES = {
    "electron": ("electron", -e, m_e),
    "proton": ("proton", e, m_p),
    "H2+": ("H2+", e, 2 * m_p + m_e),
    "{name: carbon, charge: 6 e, mass: 12 u}": ("custom", 6 * e, 12 * atomic_mass),
}

POSITIONS = np.array([[1e-3, -2e-3, 0.5e-3], [0, 1e-3, 3e-3], [-1e-3, 0, 2e-3]])  # [axis, particle]
GAMMA_BETA = np.array([[0.01, 0, -0.02], [0, 0.03, 0.01], [1, 2, 3]])
VELOCITIES = c * GAMMA_BETA / np.sqrt(1 + (GAMMA_BETA**2).sum(axis=0))
CHARGES = np.array([1e-15, 2e-15, 5e-15])
IDS = [3, 7, 2**40]

# The wall takes every particle before the last snapshot and the screen `behind`.
DRIFT = """
beam: {file: beam.txt}
lattice: [{name: wall, type: aperture, z: 1 m, length: 1 cm, radius: 1 um}]
space_charge: {method: none}
tracking: {stop: {time: 9 ns}}
output: {openpmd1: true, snapshots: [1 ns, 2 ns], screens: [{name: near, z: 0.2 m}, {name: behind, z: 2 m}]}
"""

BEND = """
beam:
  charge: 1 fC
  count: 30
  distribution: {r: {type: uniform, max: 0.2 mm}, t: {type: uniform, width: 20 ps}, pz: 6 MeV/c}
space_charge: {method: none}
frames: {table: {z: 0.1 m, offset: {y: 3 cm}, rotation: {x: 20 deg, z: 70 deg}}}
lattice: [{name: bend, type: sector_bend, s: 0.5 m, radius: 0.2 m, angle: 90 deg, field: 0.1000692 T}]
tracking: {stop: {time: 5 ns}, accuracy: 1e-8, integrator: runge_kutta}
output:
  openpmd1: true
  snapshots: [1 ns, 3 ns]
  snapshot_frame: table
  screens: [{name: askew, s: 0.9 m, rotation: {y: 30 deg}, position: 7 m}, {name: end, s: 1.3 m}]
"""


def write_beam(path, mass=m_e, charges=CHARGES, ids=IDS, times=(0, 0, 0)):
    rows = zip(*POSITIONS, *(GAMMA_BETA * mass * c**2 / e), times, charges, ids, strict=True)
    path.write_text("# x y z px py pz t weight id\n" + "".join(" ".join(map(str, r)) + "\n" for r in rows))
    return path


@pytest.fixture
def drift(tmp_path):
    write_beam(tmp_path / "beam.txt")
    (tmp_path / "deck.yaml").write_text(DRIFT)
    return tmp_path / "deck.yaml"


def read_with_api(path, iteration, group):
    series = openpmd_api.Series(str(path), openpmd_api.Access.read_only)
    step = series.iterations[iteration]
    species = step.particles[group]

    def load(record, axis=openpmd_api.Record_Component.SCALAR):
        component = species[record][axis]
        values = component.load_chunk()
        series.flush()
        return values if record == "id" else values * component.unit_SI

    found = {name: load(name) for name in ("weighting", "charge", "mass", "id", "time")}
    found["position"] = [load("position", axis) + load("positionOffset", axis) for axis in "xyz"]
    found["momentum"] = [load("momentum", axis) for axis in "xyz"]
    found["iteration_time"] = step.time * step.time_unit_SI
    series.close()
    return found


def read_with_viewer(path, iteration, group, backend):
    series = OpenPMDTimeSeries(str(path), backend=backend)

    def load(*names):
        return np.array(series.get_particle(list(names), species=group, iteration=iteration))

    found = {name: load(name)[0] for name in ("charge", "mass", "id", "time")}
    return found | {
        "weighting": load("w")[0],
        "position": load("x", "y", "z"),
        "momentum": load("ux", "uy", "uz") * found["mass"] * c,
        "iteration_time": series.t[iteration],
    }


def assert_all_read(path, iteration, group, iteration_time, **expected):
    """`expected` is in the order of the ids."""
    errors, _ = check_file(str(path))
    assert errors == 0
    viewed = [read_with_viewer(path, iteration, group, backend) for backend in ("openpmd-api", "h5py")]
    for found in [read_with_api(path, iteration, group), *viewed]:
        np.testing.assert_allclose(found["iteration_time"], iteration_time, rtol=CONSTANTS)
        for name, values in expected.items():
            assert np.shape(found[name]) == np.shape(values), name
            ordered = np.array(found[name])[..., np.argsort(found["id"])]
            np.testing.assert_allclose(ordered, values, rtol=0 if name == "id" else CONSTANTS, err_msg=name)


@pytest.mark.parametrize("species", SPECIES)
def test_readers_find_a_drifting_beam_in_si_units(run_deck, drift, species):
    group, charge, mass = SPECIES[species]
    write_beam(drift.parent / "beam.txt", mass)
    results = run_deck(drift, "--set", f"beam.species={species}")
    snapshots, screens = results.folder / "snapshots.h5", results.folder / "screens.h5"

    def expected(times):
        return {
            "position": POSITIONS + VELOCITIES * times,
            "momentum": GAMMA_BETA * mass * c,
            "time": times,
            "weighting": CHARGES / abs(charge),
            "charge": [charge] * 3,
            "mass": [mass] * 3,
            "id": IDS,
        }

    for iteration, time in enumerate([1e-9, 2e-9]):
        assert_all_read(snapshots, iteration, group, iteration_time=time, **expected(np.full(3, time)))
    arrivals = (0.2 - POSITIONS[2]) / VELOCITIES[2]
    assert_all_read(
        screens, 0, group, iteration_time=np.average(arrivals, weights=CHARGES), **expected(arrivals)
    )

    nothing = {name: np.array(values)[..., :0] for name, values in expected(arrivals).items()}
    assert_all_read(snapshots, 2, group, iteration_time=results.snapshots["time"][2], **nothing)
    assert_all_read(screens, 1, group, iteration_time=0, **nothing)


def test_records_state_their_dimensions_and_screens_their_names(run_deck, drift):
    series = openpmd_api.Series(str(run_deck(drift).folder / "screens.h5"), openpmd_api.Access.read_only)
    assert [step.get_attribute("screenName") for _, step in series.iterations.items()] == ["near", "behind"]
    records = series.iterations[0].particles["electron"]
    assert {name: record.unit_dimension[:4] for name, record in records.items()} == {
        "position": [1, 0, 0, 0],  # powers of length, mass, time and current
        "positionOffset": [1, 0, 0, 0],
        "momentum": [1, 1, -1, 0],
        "time": [0, 0, 1, 0],
        "charge": [0, 0, 1, 1],
        "mass": [0, 1, 0, 0],
        "weighting": [0, 0, 0, 0],
        "id": [0, 0, 0, 0],
    }
    assert records["id"][openpmd_api.Record_Component.SCALAR].dtype == np.uint64


@pytest.mark.parametrize(("charges", "mean_time"), [(CHARGES, 4.375e-12), (np.zeros(3), 3e-12)])
def test_one_file_converts_with_or_without_charge(hornbeam, tmp_path, charges, mean_time):
    times = np.array([1e-12, 2e-12, 6e-12])
    hornbeam("convert", write_beam(tmp_path / "in.txt", times=times), tmp_path / "in.h5")
    with h5py.File(tmp_path / "in.h5", "r+") as file:
        file["particles/electron/weight"][:] = charges
        file["particles/electron"].attrs["totalCharge"] = charges.sum()
    hornbeam("convert", tmp_path / "in.h5", tmp_path / "out.h5", "--openpmd1")
    expected = {"momentum": GAMMA_BETA * m_e * c, "weighting": charges / e, "time": times, "id": IDS}
    assert_all_read(
        tmp_path / "out.h5", 0, "electron", iteration_time=mean_time, position=POSITIONS, **expected
    )
    hornbeam("convert", tmp_path / "out.h5", tmp_path / "back.h5")
    assert_same_bunch(tmp_path / "back.h5", tmp_path / "in.h5")


def assert_same_bunch(found, expected):
    with h5py.File(found) as a, h5py.File(expected) as b:
        (a,), (b,) = a["particles"].values(), b["particles"].values()
        assert (a.name, set(a.attrs)) == (b.name, set(b.attrs))
        for name in set(b.attrs) - {"totalCharge"}:
            np.testing.assert_array_equal(a.attrs[name], b.attrs[name], err_msg=name)
        for name in ("position/x", "position/y", "position/z", "time", "id"):
            np.testing.assert_array_equal(a[name], b[name], err_msg=name)
        for name in ("momentum/x", "momentum/y", "momentum/z", "weight"):  # a few roundings of their units
            np.testing.assert_allclose(a[name], b[name], rtol=1e-15, err_msg=name)


def test_custom_species_and_unusual_ids_come_back(hornbeam, run_deck, drift, tmp_path):
    write_beam(tmp_path / "beam.txt", 12 * atomic_mass, ids=[-4, 0, 5])
    folder = run_deck(drift, "--set", "beam.species={name: carbon, charge: 6 e, mass: 12 u}").folder
    with h5py.File(folder / "snapshots/0001.h5", "r+") as file:
        file["particles/custom/id"][:] = [2**62 + 1, 2**62 + 2, 1]
    hornbeam("convert", folder, tmp_path / "series.h5", "--openpmd1")
    for iteration in (0, 1):
        hornbeam("convert", tmp_path / "series.h5", tmp_path / f"{iteration}.h5", "--iteration", iteration)
        assert_same_bunch(tmp_path / f"{iteration}.h5", folder / f"snapshots/000{iteration}.h5")


@pytest.mark.parametrize(
    ("series", "key", "value", "original"),
    [
        ("snapshots.h5", "time", "3ns", "snapshots/0001.h5"),
        ("screens.h5", "position", "7m", "screens/askew.h5"),
    ],
)
def test_a_run_goes_on_from_a_series_beyond_a_bend(
    hornbeam, run_deck, tmp_path, series, key, value, original
):
    (tmp_path / "deck.yaml").write_text(BEND)
    whole = run_deck(tmp_path / "deck.yaml").folder
    moved = shutil.copy(whole / series, tmp_path)
    hornbeam("convert", moved, tmp_path / "back.h5", f"--{key}", value)
    assert_same_bunch(tmp_path / "back.h5", whole / original)

    rest = run_deck(
        tmp_path / "deck.yaml", "--set", f"beam={{file: {moved}, select: {{{key}: {value}}}}}"
    ).folder
    found, expected = (ParticleGroup(str(folder / "screens/end.h5")) for folder in (rest, whole))
    assert len(found) == len(expected) == 30
    for axis in "xy":  # the accuracy times the line's length, with a margin of a few
        np.testing.assert_allclose(found[axis], expected[axis], rtol=0, atol=1e-7)


def test_convert_gives_the_bytes_that_the_run_wrote(hornbeam, run_deck, drift, tmp_path):
    with_series, without = run_deck(drift).folder, run_deck(drift, "--set", "output.openpmd1=false").folder
    assert not list(without.glob("*.h5"))
    for name, options in {"snapshots.h5": [], "screens.h5": ["--screens"]}.items():
        hornbeam("convert", without, tmp_path / name, "--openpmd1", *options)
        assert (tmp_path / name).read_bytes() == (with_series / name).read_bytes()


@pytest.mark.parametrize("name", ["snapshots.h5", "screens.h5"])
def test_a_run_replaces_only_its_own_series(hornbeam, drift, tmp_path, name):
    run = ["run", drift, "-o", tmp_path / "out", "--overwrite"]
    hornbeam(*run)
    hornbeam(*run)
    hornbeam(*run, "--set", "output.openpmd1=false")
    file = tmp_path / "out" / name
    assert not file.exists()
    file.write_text("mine")
    assert "in the way" in hornbeam(*run, status=2).stderr
    hornbeam(*run, "--set", "output.openpmd1=false")
    assert file.read_text() == "mine"


def test_bad_conversions_write_nothing(hornbeam, drift, tmp_path):
    hornbeam("run", drift, "-o", tmp_path / "run", "--set", "output.screens=[]")
    assert not (tmp_path / "run/screens.h5").exists()
    (tmp_path / "map.txt").write_text("# z Ez\n0 0\n1 1\n2 0\n")
    shutil.copytree(tmp_path / "run", tmp_path / "cut")
    (tmp_path / "cut/snapshots/0001.h5").write_bytes((tmp_path / "run/snapshots/0001.h5").read_bytes()[:999])

    def contents():
        return {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}

    before = contents()
    for words, complaint in {
        "run out.h5": "--openpmd1",
        "run out.gdf --openpmd1": "for HDF5 files",
        "run out.gdf --screens": "--openpmd1",
        "run out.h5 --openpmd1 --screens": "no screens",
        "run out.h5 --openpmd1 --time 1ns": "only as a whole",
        "run run/snapshots/0000.h5 --openpmd1 --overwrite": "would replace the input",
        "cut out.h5 --openpmd1": "0001.h5",
        "beam.txt out.h5 --openpmd1 --screens": "a run's folder",
        "map.txt out.h5 --openpmd1": "for particles",
    }.items():
        assert complaint in hornbeam("convert", *words.split(), cwd=tmp_path, status=2).stderr, words
    assert contents() == before
