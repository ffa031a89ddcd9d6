"""ASTRA's tables, T7 maps and FieldMesh files, against closed forms and openPMD-beamphysics."""

import h5py
import numpy as np
import pytest
import yaml
from beamphysics import FieldMesh, ParticleGroup
from scipy.constants import c, epsilon_0

MESH = "ExternalFieldPath/1"
STIFF = 1e12  # eV/c: such an electron keeps its line and the speed of light
OMEGA = 2 * np.pi * 1.3e9


@pytest.fixture
def write_deck(tmp_path):
    def call(lattice, particle, stop):
        (tmp_path / "one.txt").write_text(" ".join(map(str, particle)))
        deck = {
            "beam": {"file": "one.txt", "charge": "1 fC"},
            "lattice": [
                {"name": f"m{i}", "type": "field_map", "z": 0, **keys} for i, keys in enumerate(lattice)
            ],
            "space_charge": {"method": "none"},
            "tracking": {"stop": {"z": stop}, "accuracy": 1e-6},
        }
        (tmp_path / "deck.yaml").write_text(yaml.safe_dump(deck))
        return tmp_path / "deck.yaml"

    return call


@pytest.fixture
def kick(write_deck, run_deck):
    """The momentum (eV/c) that a stiff electron gains from z = -0.2 m to 1 m. It passes z = 0 at t = 0."""

    def call(x=0.0, **keys):
        results = run_deck(write_deck([keys], [x, 0, -0.2, 0, 0, STIFF, -0.2 / c], 1.0))
        end = ParticleGroup(str(results.folder / "snapshots/0000.h5"))
        return np.array([end.px[0], end.py[0], end.pz[0] - STIFF])

    return call


@pytest.fixture
def table_of(hornbeam, tmp_path):
    def call(source, *options):
        hornbeam("convert", source, tmp_path / "table.csv", "--overwrite", *options)
        return np.genfromtxt(tmp_path / "table.csv", delimiter=",", names=True)

    return call


@pytest.fixture
def mesh_of(hornbeam, tmp_path):
    def call(source, *options):
        hornbeam("convert", source, tmp_path / "mesh.h5", "--overwrite", *options)
        return FieldMesh(str(tmp_path / "mesh.h5"))

    return call


def assert_same_fields(found, expected, rtol=1e-12):
    assert (found.geometry, found.frequency) == (expected.geometry, pytest.approx(expected.frequency))
    for axis in expected.axis_labels:
        np.testing.assert_allclose(found.coord_vec(axis), expected.coord_vec(axis), atol=1e-15)
    for key in (field + axis for field in "EB" for axis in expected.axis_labels):
        values = expected.scaled_component(key)
        np.testing.assert_allclose(found.scaled_component(key), values, atol=rtol * abs(values).max(), rtol=0)


def test_astra_tables_give_their_known_figures(hornbeam, table_of, shared, tmp_path):
    cavity = table_of(shared / "samples/astra_cavity_Ez.dat", "--columns", "z,Ez")
    assert cavity[0].tolist() == (0, 1.947037e7)
    np.testing.assert_allclose(np.diff(cavity["z"]), 1e-3)
    solenoid = table_of(shared / "samples/astra_solenoid_Bz.dat", "--columns", "z,Bz")
    assert (len(solenoid), *solenoid["z"][[0, -1]], solenoid["Bz"].max()) == (301, -0.3, 0.3, 8.351321e-3)
    hornbeam("convert", shared / "samples/astra_tws.dat", tmp_path / "tws.astra")
    assert (tmp_path / "tws.astra").read_text().startswith("0.0463882 0.146368 1 3\n0 0.000460828\n")


def test_t7_maps_give_their_known_figures_and_those_of_beamphysics(mesh_of, shared):
    source = shared / "samples/superfish_rf_gun.T7"
    gun = mesh_of(source)
    assert tuple(gun.shape) == (22, 1, 252)
    assert [*gun.maxs, gun.Ez[0, 0, 0]] == pytest.approx([0.05, 0, 0.29270745, 2.12689164e6], rel=1e-12)
    assert gun.frequency == pytest.approx(1300.013339e6, abs=0.5)
    assert_same_fields(gun, FieldMesh.from_superfish(str(source)), rtol=1e-8)  # its mu0 is CODATA 2022's

    source = shared / "samples/poisson_solenoid.T7"
    solenoid = mesh_of(source, "--unit", "G")
    assert tuple(solenoid.shape) == (20, 1, 200)
    assert list(solenoid.maxs) == pytest.approx([0.05, 0, 1], rel=1e-12)
    axis = solenoid.Bz[0, 0].real
    assert [axis.max(), solenoid.coord_vec("z")[axis.argmax()]] == pytest.approx(
        [0.487894, 0.502513], abs=5e-7
    )
    assert_same_fields(solenoid, FieldMesh.from_superfish(str(source), type="magnetic"))


def test_field_meshes_give_their_known_figures_and_survive_text(table_of, mesh_of, shared, tmp_path):
    source = shared / "samples/fieldmesh_solenoid.h5"
    table = table_of(source)
    assert [len(set(table[axis])) for axis in "rz"] == [101, 201]
    assert [table["r"].max(), table["z"].min(), table["z"].max()] == pytest.approx([0.1, -0.1, 0.1])
    assert abs(table["Bz"]).max() == pytest.approx(2.150107, abs=5e-7)
    assert_same_fields(mesh_of(tmp_path / "table.csv"), FieldMesh(str(source)))

    source = shared / "samples/fieldmesh_rfgun_rectangular.h5"
    gun = mesh_of(source)
    assert (tuple(gun.shape), gun.frequency, gun.maxs[2]) == ((3, 3, 457), 2856e6, pytest.approx(0.114))
    assert abs(gun.Ez).max() == pytest.approx(253.85e6, abs=0.005e6)
    table_of(source)
    assert_same_fields(mesh_of(tmp_path / "table.csv", "--frequency", "2856MHz"), FieldMesh(str(source)))


def test_a_superfish_map_drives_at_its_own_frequency_unless_the_deck_gives_one(kick, tmp_path):
    # The field near the axis of a pillbox 5 cm long, with the records wrapped as Superfish does.
    records = [f"2 0 2\r\n{OMEGA * epsilon_0 * r / 2 * 2e6}\r\n" for r in (0, 0.01) for _ in range(6)]
    (tmp_path / "cell").write_text("0\t5 5\r\n1300\r\n0 1 1\r\n\r\n" + "".join(records))
    phases = np.array([0.3, 0.3 + OMEGA * 0.05 / c])
    found = kick(x=4e-3, file="cell", phase=0.3)
    assert found[2] == pytest.approx(-2e6 * c / OMEGA * np.diff(np.sin(phases))[0], rel=1e-5)
    # Ampere's law gives Bphi = -(omega r / 2 c^2) Ez sin(phase).
    assert found[0] == pytest.approx(2e6 * 4e-3 / 2 * np.diff(np.cos(phases))[0], rel=1e-5)
    retuned = kick(file="cell", frequency="650 MHz", peak="1 MV/m")
    assert retuned[2] == pytest.approx(-1e6 * 2 * c / OMEGA * np.sin(OMEGA / 2 * 0.05 / c), rel=1e-5)


def test_a_poisson_map_is_what_the_deck_says(hornbeam, write_deck, kick, tmp_path):
    (tmp_path / "map").write_text("0 1 1\n0 10 2\n" + "0 300\n-20 300\n" * 3)
    assert kick(x=5e-3, file="map", field="magnetic")[1] == pytest.approx(10e-4 * 0.1 * c, rel=1e-5)
    assert kick(file="map", field="electric", scale=1e4)[2] == pytest.approx(-3e5, rel=1e-5)
    for keys in ({}, {"field": "electric"}):
        deck = write_deck([{"file": "map", "field": "magnetic"}, {"file": "map", **keys}], [0] * 5 + [1e6], 1)
        assert "100 for V/cm" in hornbeam("check", deck, status=2).stderr


def write_mesh(path, components, **attributes):
    attributes = {
        "eleAnchorPt": "beginning",
        "gridGeometry": "rectangular",
        "axisLabels": ("x", "y", "z"),
        "gridLowerBound": (0, 0, 0),
        "gridOriginOffset": (-0.01, -0.01, 0.02),
        "gridSpacing": (0.02, 0.01, 0.01),
        "gridSize": next(iter(components.values())).shape,
        "harmonic": 2,
        "fundamentalFrequency": 650e6,
        **attributes,
    }
    FieldMesh(data={"attrs": attributes, "components": components}).write(str(path))
    return path


@pytest.mark.parametrize("shape", [(2, 3, 5), (1, 1, 5)])
def test_a_field_mesh_keeps_its_scale_phase_and_frequency(kick, mesh_of, tmp_path, shape):
    origin = (0, 0, 0.02) if shape[0] == 1 else (-0.01, -0.01, 0.02)
    components = {"electricField/z": np.full(shape, 1e6 + 2e6j)}
    source = write_mesh(tmp_path / "in.h5", components, fieldScale=-3.0, RFphase=0.1, gridOriginOffset=origin)
    phases = OMEGA * np.array([0.02, 0.06]) / c + 2 * np.pi * 0.1 + 0.5
    voltage = (0.5 * -3 * (1e6 + 2e6j) * 1j * c / OMEGA * np.diff(np.exp(-1j * phases))[0]).real
    assert kick(file="in.h5", scale=0.5, phase=0.5)[2] == pytest.approx(-voltage, rel=1e-5)
    np.testing.assert_allclose(mesh_of(source).Ez, FieldMesh(str(source)).Ez, rtol=1e-12)


def replace_component(file, name, **dataset):
    attributes = dict(file[MESH][name].attrs)
    del file[MESH][name]
    node = file[MESH].create_dataset(name, **dataset) if dataset else file[MESH].create_group(name)
    node.attrs.update(attributes)
    return node


@pytest.mark.parametrize("mark", ["axisLabels", "gridDataOrder"])
def test_transposed_real_and_constant_components(mesh_of, tmp_path, mark):
    values = np.arange(30.0).reshape(2, 3, 5)
    source = write_mesh(tmp_path / "in.h5", {"electricField/x": values, "magneticField/y": values})
    with h5py.File(source, "r+") as file:
        electric = replace_component(file, "electricField/x", data=values.T.astype(np.float32))
        electric.attrs["unitSI"] = 1000
        if mark == "axisLabels":
            file[MESH].attrs["axisLabels"] = ["z", "y", "x"]
        else:
            electric.attrs["gridDataOrder"] = "F"
        replace_component(file, "magneticField/y").attrs.update(value=2j, shape=values.shape)
    mesh = mesh_of(source)
    np.testing.assert_array_equal(mesh.Ex, 1000 * values)
    np.testing.assert_array_equal(mesh.By, 2j)


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"gridSize": [2, 3, 10**12]}, "but gridSize is"),
        ({"gridSize": [2, 3]}, "has 2 values, not 3"),
        ({"gridSize": [2, -3, 5]}, "is not the axis"),
        ({"gridSpacing": [0.1, 0, 0.1]}, "do not ascend"),
        ({"gridOriginOffset": [0, np.nan, 0]}, "do not ascend"),
        ({"gridCurvatureRadius": 2.0}, "curved"),
        ({"axisLabels": ["y", "x", "z"]}, "axisLabels"),
        ({"gridLowerBound": [0, 0.5, 0]}, "gridLowerBound"),
        ({"fieldScale": np.inf}, "fieldScale"),
        ({"fundamentalFrequency": 0}, "has no frequency"),
    ],
)
def test_faulty_meshes_are_refused(hornbeam, tmp_path, attributes, message):
    source = write_mesh(tmp_path / "in.h5", {"electricField/z": np.arange(30.0).reshape(2, 3, 5)})
    with h5py.File(source, "r+") as file:
        file[MESH].attrs.update(attributes)
    assert message in hornbeam("convert", source, tmp_path / "out.h5", status=2).stderr


def test_a_mesh_starts_at_its_lower_bound_and_needs_no_labels(mesh_of, tmp_path):
    values = np.arange(30.0).reshape(2, 3, 5)
    source = write_mesh(tmp_path / "in.h5", {"electricField/z": values})
    with h5py.File(source, "r+") as file:
        file[MESH].attrs.update(
            gridOriginOffset=[0.5, 0, 1], gridSpacing=[0.1, 0.2, 0.3], gridLowerBound=[1, -1, -4]
        )
        del file[MESH].attrs["axisLabels"]
    mesh = mesh_of(source)
    np.testing.assert_allclose([mesh.mins, mesh.maxs], [[0.6, -0.2, -0.2], [0.7, 0.2, 1]], rtol=1e-14)
    np.testing.assert_array_equal(mesh.Ez, values)


def test_a_mesh_is_refused_only_if_too_large_for_memory(hornbeam, tmp_path):
    source = write_mesh(tmp_path / "in.h5", {"electricField/z": np.ones((2, 3, 5))})
    with h5py.File(source, "r+") as file:
        file[MESH].attrs["gridSize"] = [10**5] * 3
        replace_component(file, "electricField/z").attrs["value"] = 1.0
    assert "coarser" in hornbeam("convert", source, tmp_path / "out.txt", status=2).stderr
    with h5py.File(source, "r+") as file:
        file[MESH].attrs["gridSize"] = [150] * 3
    assert "is a grid" in hornbeam("convert", source, tmp_path / "out.astra", status=2).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 5 1e15\n1300\n0 1 1e15\n1 2 3 4\n", "after its header, not 4"),
        ("0 5 1\n1300\n0 1 1\n" + "1 0 1 0\n" * 5, "16 numbers after its header, not 20"),
        ("0 5 1\n1300\n", "not a range"),
        ("0 5 1\n-3\n0 1 1\n", "in:2: the frequency is -3"),
        ("0 1 1\n0 1 1\n0 1\n0 1\n0 ***\n0 1\n", "in:5: '***'"),
        ("0 1 1\n0 1 1\n" + "0 1\n" * 4, "--unit"),
        ("2DDynamic XZ\n0 5 1\n1300\n", "OPAL"),
        ("0 1 1 2\n0 1\n1 1\n", "no multiple of pi"),
        ("0 2 1 3\n0 1\n1 1\n", "not within the table"),
        ("0 1 1 3\n0 1\n1 1\n1 1\n", "in:4: this is not the next row"),
    ],
)
def test_faulty_text_maps_are_refused(hornbeam, tmp_path, text, message):
    (tmp_path / "in").write_text(text)
    assert message in hornbeam("convert", "in", "out.txt", cwd=tmp_path, status=2).stderr


OWN_LAYOUTS = {
    "wave": "0 0.3 1 3\n0 1.5\n0.1 -0.5\n0.2 -0.5\n0.3 1.5\n",
    "poisson": "0 1.5 1\n0 2.5 1\n0 1.5\n0.5 1.5\n0 2.5\n0.5 2.5\n",
    "astra": "0 0 1.5 0 0 1.5E6 0 -0.5 1 5\n0.001 0 0.5 0 0 2.5 0 -0.5 1 5\n",
}
OTHER_FORMS = {
    "comment": lambda text: "# from the lab\n" + text,
    "title": lambda text: "Gun of 2019\n\n" + text,
    "remarks": lambda text: text.replace("\n", "#checked\n"),
    "slashes": lambda text: text.replace("\n", " / z (cm), 2 fields in MV/m\n"),
    "close slashes": lambda text: text.replace("\n", "/end\n") + "/\n",
    "commas": lambda text: text.replace(" ", ","),
    "semicolons": lambda text: text.replace(" ", ";").replace(".", ","),
}


@pytest.mark.parametrize("layout", OWN_LAYOUTS)
def test_other_programs_layouts_are_known_in_any_form(hornbeam, tmp_path, layout):
    def converted(text):
        (tmp_path / "in.dat").write_text(text)
        options = ("--unit", "G") * (layout == "poisson")
        hornbeam("convert", tmp_path / "in.dat", tmp_path / "out.txt", "--overwrite", *options)
        return (tmp_path / "out.txt").read_text()

    text = OWN_LAYOUTS[layout]
    clean = converted(text)
    for form, change in OTHER_FORMS.items():
        assert converted(change(text)) == clean, form
    if layout == "wave":
        head, *rows = text.splitlines()
        assert converted("\n".join([head, *reversed(rows)])) == clean


@pytest.mark.parametrize("separator", [" ", ",", ";"])
def test_ten_named_columns_are_not_taken_for_astras(hornbeam, tmp_path, separator):
    text = "x y z px py pz t weight id status\n" + OWN_LAYOUTS["astra"]
    (tmp_path / "in.txt").write_text("# " + text.replace(" ", separator))
    assert "status" in hornbeam("convert", tmp_path / "in.txt", tmp_path / "out.txt", status=2).stderr


def test_tables_become_meshes_only_if_they_fit(hornbeam, mesh_of, tmp_path):
    (tmp_path / "table").write_text("# z [cm] Bz [mT]\n0 1\n1 2\n2 4\n")
    mesh = mesh_of(tmp_path / "table")
    np.testing.assert_allclose([mesh.coord_vec("z"), mesh.Bz[0, 0]], [[0, 0.01, 0.02], [1e-3, 2e-3, 4e-3]])
    hornbeam("convert", "mesh.h5", "table.astra", cwd=tmp_path)
    assert (tmp_path / "table.astra").read_text() == "0 0.001\n0.01 0.002\n0.02 0.004\n"
    (tmp_path / "table").write_text("z Bz\n0 1\n1 2\n3 4\n")
    assert "even spacing" in hornbeam("convert", "table", "uneven.h5", cwd=tmp_path, status=2).stderr
    assert not list(tmp_path.glob("uneven*"))


@pytest.mark.parametrize(("n", "m", "cells"), [(1, 3, 6), (1, 3, 7), (1, 4, 5), (2, 5, 1)])
def test_a_travelling_wave_table_gives_the_wave_of_its_space_harmonics(kick, tmp_path, n, m, cells):
    k, advance = OMEGA / c, 2 * np.pi * n / m
    cell, start = advance / k, 0.05

    def wave(s):
        return 1e6 * (np.exp(-1j * k * s) + 0.3 * np.exp(-1j * (k - 2 * np.pi / cell) * s))

    z = np.linspace(0, 2 * start + m * cell, 600)
    head = f"{start} {start + m * cell} {n}.0 {m}.0"
    np.savetxt(tmp_path / "tws", np.column_stack([z, wave(z - start).real]), header=head, comments="")
    voltage = 0
    for begin, length, amplitude in [
        (-start, start, lambda s: wave(s).real),
        (0, cells * cell, wave),
        (cells * cell, start, lambda s: wave(s - cells * cell).real * np.exp(-1j * cells * advance)),
    ]:
        s = np.linspace(begin, begin + length, 20001)
        voltage += np.trapezoid(amplitude(s) * np.exp(1j * (k * (s + start) - 0.9)), s).real
    found = kick(file="tws", frequency="1.3 GHz", phase=-0.9, cells=cells)
    assert found[2] == pytest.approx(-voltage, rel=1e-5)


def test_a_travelling_wave_table_gives_the_energy_of_impact_t(
    hornbeam, write_deck, run_deck, shared, tmp_path
):
    case = shared / "cases/rf_gun_linac"
    entrance, body, leaving = (
        np.loadtxt(case / f"tw_{part}_Ez.txt") for part in ("entrance", "body1", "exit")
    )
    start, period = body[0, 0], (body[-1, 0] - body[0, 0]) / 28
    body = body[(body[:, 0] > start) & (body[:, 0] < start + period - 1e-5)] * [1, np.sin(np.pi / 3)]
    table = np.vstack([entrance, body, leaving - [27 * period, 0]])
    np.savetxt(tmp_path / "tws", table, header=f"{start} {start + period} 1 3", comments="")
    gun = {
        "file": str(case / "gun_Ez.txt"),
        "field": "electric",
        "frequency": 2856e6,
        "phase": "303.937231 deg",
    }
    linac = {"file": "tws", "frequency": 2856e6, "phase": "264.5 deg"}
    electron = [0, 0, 0, 0, 0, 511]
    assert "'cells'" in hornbeam("check", write_deck([gun, linac], electron, 4.6), status=2).stderr
    end = run_deck(write_deck([gun, {**linac, "cells": 84}], electron, 4.6)).snapshots[-1]
    # IMPACT-T gives 63.4088 MeV, and an integration of the four tables 63.4098 MeV.
    assert end["mean_kinetic_energy"] == pytest.approx(63.4098e6, rel=1e-4)
