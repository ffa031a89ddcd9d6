"""GDF files and `hornbeam convert`, with easygdf and openPMD-beamphysics as the other side."""

import struct

import easygdf
import numpy as np
import pytest
from beamphysics import ParticleGroup
from scipy import constants

REST_ENERGY = 510998.95
POSITIONS = {"x": np.array([1e-3, 2e-3, 3e-3]), "y": np.array([0, -1e-3, 0]), "z": np.zeros(3)}
MOMENTA = {"GBx": np.array([0.1, 0, -0.1]), "GBy": np.zeros(3), "GBz": np.array([1.0, 2, 30])}
GAMMA = np.sqrt(1 + sum(u**2 for u in MOMENTA.values()))
VELOCITIES = {name[1:]: u / GAMMA for name, u in MOMENTA.items()}

DECK = """
beam:
  charge: 3 pC
  count: 50
  distribution: {kinetic_energy: 1 MeV, x: {type: gaussian, sigma: 1 mm}, z: {type: gaussian, sigma: 1 mm}}
space_charge: {method: none}
tracking: {stop: {time: 2 ns}}
output: {gdf: true, snapshots: [1 ns], screens: [{name: near, z: 0.2 m}, {name: unreached, z: 9 m}]}
"""


def save(path, **columns):
    blocks = [{"name": name, "value": np.broadcast_to(value, 3).copy()} for name, value in columns.items()]
    easygdf.save(str(path), blocks)
    return path


def load_columns(path):
    return {block["name"]: block["value"] for block in easygdf.load(str(path))["blocks"]}


@pytest.fixture
def to_openpmd(hornbeam, tmp_path):
    def call(source, *options):
        hornbeam("convert", source, tmp_path / "out.h5", "--overwrite", *options)
        return ParticleGroup(str(tmp_path / "out.h5"))

    return call


@pytest.mark.parametrize("motion", [MOMENTA, VELOCITIES, {**VELOCITIES, "G": GAMMA}])
def test_gdf_particles_are_read_and_numbered_by_release_time(to_openpmd, tmp_path, motion):
    times, counts = np.array([2e-12, -1e-12, 2e-12]), np.array([1, 2, 5], dtype=np.int32)
    beam = to_openpmd(save(tmp_path / "in.gdf", **POSITIONS, **motion, t=times, nmacro=counts))
    assert beam.species == "electron"
    assert list(beam.id) == [2, 1, 3]
    np.testing.assert_array_equal([beam.x, beam.t], [POSITIONS["x"], times])
    np.testing.assert_allclose(beam.pz, MOMENTA["GBz"] * REST_ENERGY, rtol=1e-12)
    np.testing.assert_allclose(beam.weight, counts * constants.e, rtol=1e-14)


@pytest.mark.parametrize(
    ("q", "m", "species"),
    [
        (-1.6021892e-19, 9.10953e-31, "electron"),
        (-1.6e-19, 9.1e-31, "electron"),
        (1.602e-19, 9.11e-31, "positron"),
        (constants.e, 1.67265e-27, "proton"),
        (constants.e, 3.3435837724e-27, "custom"),  # a deuteron is not H2+
    ],
)
def test_species_is_recognised_from_rounded_constants(hornbeam, tmp_path, q, m, species):
    hornbeam("convert", save(tmp_path / "in.gdf", **POSITIONS, **MOMENTA, q=q, m=m), tmp_path / "out.txt")
    assert (tmp_path / "out.txt").read_text().startswith(f"# species: {species}\n# x y z px py pz t id\n")


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({**MOMENTA, "q": [-1.6e-19, 1.6e-19, -1.6e-19]}, "differs between particles"),
        ({**MOMENTA, "ID": [1, 2, 2]}, "two particles have the id 2"),
        ({**MOMENTA, "ID": [1, 2, 2.5]}, "not a whole number"),
        ({**MOMENTA, "t": [0, np.nan, 0]}, "not finite"),
        ({**MOMENTA, "G": 2.0}, "its motion gives"),
        ({**VELOCITIES, "Bz": 1.0, "nmacro": 1.0}, "not slower than light"),
        ({"GBx": 0.0, "GBy": 0.0}, "no column 'GBz'"),
        (MOMENTA, "gives no charge"),
    ],
)
def test_faulty_particles_are_refused(hornbeam, tmp_path, columns, cause):
    source = save(tmp_path / "in.gdf", **POSITIONS, **columns)
    assert cause in hornbeam("convert", source, tmp_path / "out.h5", status=2).stderr
    assert not (tmp_path / "out.h5").exists()


def test_particles_survive_every_format_and_open_in_easygdf(hornbeam, tmp_path):
    (tmp_path / "0.txt").write_text(
        "# species: proton\nx[mm] y[mm] z[mm] pz[MeV/c] t id\n1 2 0 40 0 7\n3 4 0 50 1e-9 5\n"
    )
    hornbeam("convert", "0.txt", "1.gdf", "--charge", "2pC", cwd=tmp_path)
    for source, target in [("1.gdf", "2.h5"), ("2.h5", "3.csv"), ("3.csv", "4.txt"), ("4.txt", "5.gdf")]:
        hornbeam("convert", source, target, cwd=tmp_path)
    beam = easygdf.load_initial_distribution(str(tmp_path / "5.gdf"))
    expected = {
        "x": [1e-3, 3e-3],
        "GBz": np.array([40, 50]) / 938.27208816,
        "t": [0, 1e-9],
        "ID": [7, 5],
        "m": 1.67262192369e-27,
        "q": constants.e,
        "nmacro": 1e-12 / constants.e,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(beam[name], values, rtol=1e-10, err_msg=name)


def test_maps_keep_their_names_and_come_in_si(hornbeam, tmp_path):
    (tmp_path / "map.txt").write_text(
        "# R [mm]  Z [cm]  Er [MV/m]  Ez amplitude [MV/m]\n0 0 0 1.5\n2 1 -0.25 3\n"
    )
    for source, target in [("map.txt", "1.gdf"), ("1.gdf", "2.txt"), ("2.txt", "3.gdf")]:
        hornbeam("convert", source, target, cwd=tmp_path)
    columns = {name: list(values) for name, values in load_columns(tmp_path / "3.gdf").items()}
    assert columns == {"R": [0, 2e-3], "Z": [0, 1e-2], "Er": [0, -0.25e6], "Ez": [1.5e6, 3e6]}


def test_a_magnetic_map_is_not_taken_for_particles(hornbeam, tmp_path):
    hornbeam("convert", save(tmp_path / "in.gdf", **POSITIONS, **VELOCITIES), tmp_path / "map.csv")
    hornbeam("convert", tmp_path / "map.csv", tmp_path / "out.gdf")
    np.testing.assert_equal(load_columns(tmp_path / "out.gdf"), {**POSITIONS, **VELOCITIES})


def test_convert_needs_names_and_replaces_nothing_unasked(hornbeam, tmp_path):
    (tmp_path / "map.txt").write_text("0 1\n1 2\n")
    command = ("convert", "map.txt", "map.gdf")
    assert "--columns" in hornbeam(*command, cwd=tmp_path, status=2).stderr
    hornbeam(*command, "--columns", "z,=1+1", cwd=tmp_path, status=2)
    hornbeam(*command, "--columns", "z,Ez", cwd=tmp_path)
    hornbeam(*command, "--columns", "z,Bz", cwd=tmp_path, status=2)
    hornbeam("convert", "map.gdf", "./map.gdf", "--overwrite", cwd=tmp_path, status=2)
    assert list(load_columns(tmp_path / "map.gdf")) == ["z", "Ez"]


@pytest.fixture(scope="module")
def run(run_deck, tmp_path_factory):
    deck = tmp_path_factory.mktemp("gdf") / "deck.yaml"
    deck.write_text(DECK)
    return run_deck(deck).folder


def test_a_result_opens_in_easygdf(hornbeam, run, tmp_path):
    result = easygdf.load_screens_touts(str(run / "result.gdf"))
    assert [tout["time"] for tout in result["touts"]] == [1e-9, 2e-9]
    assert [(screen["position"], len(screen["x"])) for screen in result["screens"]] == [(0.2, 50), (9, 0)]
    screen, expected = result["screens"][0], ParticleGroup(str(run / "screens/near.h5"))
    np.testing.assert_array_equal(
        [screen["ID"], screen["x"], screen["t"]], [expected.id, expected.x, expected.t]
    )
    np.testing.assert_allclose(screen["G"] * screen["Bz"] * REST_ENERGY, expected.pz, rtol=1e-14)
    np.testing.assert_allclose(screen["nmacro"] @ screen["q"], -3e-12, rtol=1e-14)
    hornbeam("convert", run, tmp_path / "later.gdf")
    assert (tmp_path / "later.gdf").read_bytes() == (run / "result.gdf").read_bytes()


def test_overwriting_a_run_removes_only_its_own_gdf(hornbeam, run, tmp_path):
    command = ("run", run / "run.yaml", "-o", tmp_path, "--overwrite")
    hornbeam(*command)
    hornbeam(*command, "--set", "output.gdf=false")
    assert not (tmp_path / "result.gdf").exists()
    (tmp_path / "result.gdf").write_text("from GPT")
    hornbeam(*command, status=2)
    hornbeam(*command, "--set", "output.gdf=false")
    assert (tmp_path / "result.gdf").read_text() == "from GPT"


def test_one_bunch_of_a_result_is_selected(hornbeam, run_deck, to_openpmd, run, tmp_path):
    source = run / "result.gdf"
    np.testing.assert_array_equal(to_openpmd(source, "--time", "1ns").t, 1e-9)
    np.testing.assert_array_equal(to_openpmd(source, "--position", "20cm").z, 0.2)
    for options, cause in [
        ((), "several"),
        (("--time", "1.1ns"), "nearest"),
        (("--position", "9"), "no particle"),
    ]:
        assert cause in hornbeam("convert", source, tmp_path / "x.h5", *options, status=2).stderr
    restarted = run_deck(run / "run.yaml", "--set", f"beam={{file: {source}, select: {{time: 1 ns}}}}")
    assert restarted.stats["time"][0] == 1e-9
    hornbeam("compare", restarted.folder / "snapshots.csv", run / "snapshots.csv", "--tolerance", "1e-9")


def test_damaged_files_are_refused(hornbeam, run, tmp_path):
    whole = (run / "result.gdf").read_bytes()
    group = struct.pack("<16sIId", b"time", 0x503, 8, 0)
    damaged = [whole[:length] for length in (4, 47, 60, 200, len(whole) // 2 + 1, len(whole) - 24)]
    damaged += [whole[:48] + bytes(1000), whole[:48] + group * 100000]
    damaged += [whole[:48] + struct.pack("<16sII", b"x", 0x803, size) + bytes(7) for size in (7, 2**32 - 8)]
    for content in damaged:
        (tmp_path / "in.gdf").write_bytes(content)
        assert "damaged" in hornbeam("convert", "in.gdf", "out.txt", cwd=tmp_path, status=2).stderr


def test_gpt_maps_survive_text(hornbeam, shared, tmp_path):
    for name in ("dcgun_mesh_sc/solenoid_SLA_L60.gdf", "cu_injector_mesh_sc/icm_1d.gdf"):
        source = shared / "gpt/cases" / name
        hornbeam("convert", source, tmp_path / "map.txt", "--overwrite")
        hornbeam("convert", tmp_path / "map.txt", tmp_path / "map.gdf", "--overwrite")
        np.testing.assert_equal(load_columns(tmp_path / "map.gdf"), load_columns(source))


@pytest.mark.parametrize("names", [("z", "G"), ("z", "t"), ("x", "y", "z", "G"), ("z", "ID", "Bz")])
def test_a_table_that_cannot_be_particles_keeps_its_columns(hornbeam, tmp_path, names):
    columns = {name: np.arange(3.0) + i for i, name in enumerate(names)}
    hornbeam("convert", save(tmp_path / "in.gdf", **columns), tmp_path / "table.csv")
    hornbeam("convert", tmp_path / "table.csv", tmp_path / "out.gdf")
    np.testing.assert_equal(load_columns(tmp_path / "out.gdf"), columns)


def test_the_end_of_a_group_that_never_began_is_passed_over(to_openpmd, tmp_path):
    source = save(tmp_path / "in.gdf", **POSITIONS, **MOMENTA)
    source.write_bytes(source.read_bytes() + struct.pack("<16sII", b"", 0x210, 0))
    np.testing.assert_array_equal(to_openpmd(source, "--charge", "1pC").x, POSITIONS["x"])
