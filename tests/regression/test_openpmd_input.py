"""openPMD particles as other programs write them: the base standard, ED-PIC, and BeamPhysics' options."""

import h5py
import numpy as np
import pytest
from beamphysics import ParticleGroup
from scipy.constants import c, e, m_e, m_p

COUNTS = np.array([1e3, 2e3, 5e3])
X = np.array([1.0, -2.0, 4.0])  # um
PZ = np.array([3e6, 4e6, 5e6])  # eV/c
CHARGE_POWERS = [0, 0, 1, 1, 0, 0, 0]


def put(group, name, values, **attributes):
    """A dataset, or a constant record for a single number."""
    if name in group:
        del group[name]
    if np.ndim(values) == 0:
        node = group.create_group(name)
        node.attrs.update(value=values, shape=np.array([3], dtype=np.uint64))
    else:
        node = group.create_dataset(name, data=values)
    node.attrs.update({"unitSI": 1.0, **attributes})


def add_species(file, iteration, name, charge=-e, mass=m_e):
    """As a PIC code writes it, with the iteration's number as its time in fs and its z in mm."""
    file.attrs.update(openPMD="1.1.0", openPMDextension=np.uint32(1))
    file.attrs.update(basePath="/data/%T/", particlesPath="particles/")
    file.require_group(f"data/{iteration}").attrs.update(time=float(iteration), dt=1.0, timeUnitSI=1e-15)
    group = file.create_group(f"data/{iteration}/particles/{name}")
    for axis, position, cell, momentum in zip(
        "xyz", [X, 0.0, 0.0], [2, 0, iteration], [0.0, 0.0, PZ], strict=True
    ):
        put(group, f"position/{axis}", position, unitSI=1e-6)
        put(group, f"positionOffset/{axis}", cell, unitSI=1e-3)
        put(group, f"momentum/{axis}", momentum, unitSI=e / c)
    put(group, "weighting", COUNTS, macroWeighted=1, weightingPower=1.0)
    put(group, "charge", charge, macroWeighted=0, weightingPower=1.0)
    put(group, "mass", mass, macroWeighted=0, weightingPower=1.0)
    return group


@pytest.fixture
def file(tmp_path):
    with h5py.File(tmp_path / "in.h5", "w", locking=False) as opened:
        yield opened


@pytest.fixture
def convert(hornbeam, file, tmp_path):
    """Gives the bunch, unless the file is to be refused, and the messages."""

    def call(*options, status=0):
        file.flush()
        done = hornbeam("convert", "in.h5", "out.h5", "--overwrite", *options, cwd=tmp_path, status=status)
        return None if status else ParticleGroup(str(tmp_path / "out.h5")), done.stderr

    return call


@pytest.fixture
def check(hornbeam, file, tmp_path):
    def call(keys, status=0):
        file.flush()
        (tmp_path / "deck.yaml").write_text(f"beam: {{file: in.h5, {keys}}}\ntracking: {{stop: {{z: 1 m}}}}")
        done = hornbeam("check", tmp_path / "deck.yaml", status=status)
        return done.stdout + done.stderr

    return call


@pytest.fixture
def extended(file):
    """A species of the BeamPhysics extension, with neither times nor weights."""
    group = add_species(file, 0, "bunch")
    group.attrs.update(speciesType="electron", numParticles=3)
    for name in ("weighting", "charge", "mass"):
        del group[name]
    return group


@pytest.mark.parametrize("macro_weighted", [False, True])
def test_a_pic_bunch_keeps_its_units_offsets_and_weights(file, convert, macro_weighted):
    group = add_species(file, 40, "driver", e, m_p)
    if macro_weighted:
        put(group, "momentum/z", PZ * COUNTS, unitSI=e / c)
        put(group, "charge", COUNTS.astype(np.float32), unitSI=e)
        put(group, "mass", COUNTS.astype(np.float32), unitSI=m_p)
        for name in ("momentum", "charge", "mass"):
            group[name].attrs.update(macroWeighted=1, weightingPower=1.0)
        group["position"].attrs.update(macroWeighted=1, weightingPower=0.0)
    bunch, messages = convert()
    assert "Notice" not in messages
    assert bunch.species == "proton"
    expected = {"x": 2e-3 + 1e-6 * X, "z": 0.04, "pz": PZ, "t": 40e-15, "weight": e * COUNTS}
    for key, values in expected.items():
        np.testing.assert_allclose(bunch[key], values, rtol=1e-14, err_msg=key)


def test_staggered_times_and_packed_ids_are_told_of(file, convert):
    group = add_species(file, 40, "beam")
    group["position"].attrs["timeOffset"] = 0.5
    put(group, "id", np.arange(3, dtype=np.uint64) + np.uint64(2**63))
    bunch, messages = convert()
    np.testing.assert_allclose(bunch.t, 40.5e-15, rtol=1e-14)
    assert list(bunch.id) == [1, 2, 3]
    assert "-5e-16 s" in messages
    assert "counted from 1" in messages


def test_an_iteration_and_a_species_are_selected(file, convert, check):
    for iteration in (9, 10):
        add_species(file, iteration, "beam")
        add_species(file, iteration, "plasma")["weighting"][...] *= 2
        add_species(file, iteration, "ions", e, m_p)
    file.create_group("data/11/meshes")
    assert "The iterations are 9, 10." in convert(status=2)[1]
    assert "beam, ions, plasma" in convert("--iteration", 9, "--species", "electron", status=2)[1]
    assert "The nearest is at 10." in convert("--iteration", 11, status=2)[1]
    assert "no species group 'bean'" in convert("--iteration", 9, "--group", "bean", status=2)[1]
    for choice in (["--iteration", 10], ["--time", "10fs"], ["--position", "10mm"]):
        bunch = convert(*choice, "--group", "plasma")[0]
        np.testing.assert_allclose([bunch.z[0], bunch.charge], [0.01, 2 * e * COUNTS.sum()], rtol=1e-14)
    assert "Beam: proton" in check("select: {iteration: 9}, species: proton")
    assert "Beam: proton" in check("select: {time: 9 fs, species: ions}")
    assert "together" in check("select: {time: 9 fs, iteration: 9}", status=2)


@pytest.mark.parametrize(("name", "species"), [("positrons", "positron"), ("witness", "electron")])
def test_without_charge_and_mass_the_group_names_the_species_or_a_notice_does(file, convert, name, species):
    group = add_species(file, 0, name)
    del group["charge"], group["mass"]
    bunch, messages = convert()
    assert bunch.species == species
    assert ("taken for electrons" in messages) == (name == "witness")


@pytest.mark.parametrize(
    ("record", "values", "message"),
    [
        ("charge", -e * COUNTS, "differs between particles"),
        ("mass", 0.0, "mass is zero"),
        ("momentum/z", PZ, "unitSI"),
        ("position/y", None, "position/y is missing"),
        ("weighting", np.ones(4), "has 4 values"),
    ],
)
def test_what_could_be_misread_is_refused(file, convert, record, values, message):
    group = add_species(file, 0, "beam")
    if values is None:
        del group[record]
    else:
        put(group, record, values)
    assert message in convert(status=2)[1]


@pytest.mark.parametrize(
    ("record", "values", "powers", "total", "notice"),
    [
        ("weight", e * COUNTS, [0] * 7, 1, ""),  # as Bmad has it
        ("weight", e * COUNTS, [0] * 7, None, ""),
        ("weight", COUNTS, [0] * 7, 1, "shares of totalCharge"),
        ("weight", COUNTS / COUNTS.sum(), CHARGE_POWERS, 1, "shares of totalCharge"),
        ("weight", e * COUNTS, CHARGE_POWERS, 2, "are kept"),
        ("weighting", COUNTS, [0] * 7, 1, ""),
    ],
)
def test_weights_become_coulombs(extended, convert, record, values, powers, total, notice):
    put(extended, record, values, unitDimension=powers)
    if total:
        extended.attrs.update(totalCharge=total * COUNTS.sum(), chargeUnitSI=e)
    bunch, messages = convert()
    np.testing.assert_allclose(bunch.weight, e * COUNTS, rtol=1e-14)
    assert notice in messages if notice else "Notice" not in messages


@pytest.mark.parametrize("weights", [None, 0.0, COUNTS])
def test_the_user_gives_the_charge_that_the_file_does_not(extended, convert, check, weights):
    if weights is not None:
        put(extended, "weight", weights)
    assert "Add the bunch's charge" in check("species: electron", status=2)
    assert "8 pC in 3" in check("charge: 8 pC")
    bunch = convert("--charge", "8pC")[0]
    np.testing.assert_allclose(bunch.weight, 1e-15 * COUNTS if weights is COUNTS else 8e-12 / 3, rtol=1e-14)
    assert not bunch.t.any()


@pytest.mark.parametrize(("name", "ours"), [("anti-muon", "antimuon"), ("anti-proton", "antiproton")])
def test_the_standard_spellings_of_species_are_known(extended, check, name, ours):
    extended.attrs["speciesType"] = name
    assert f"Beam: {ours}," in check("charge: 1 pC")


@pytest.mark.parametrize("name", ["=2*3", "ion,@x", "ion\n7"])
def test_a_species_name_that_a_spreadsheet_would_act_on_is_refused(extended, convert, name):
    extended.attrs.update(speciesType=name, speciesCharge=2.0, speciesRestEnergy=4e9)
    assert "cannot be the name of a species" in convert("--charge", "1pC", status=2)[1]


def test_a_missing_filter_is_named(file, convert):
    group = add_species(file, 0, "beam")
    del group["weighting"]
    group.create_dataset("weighting", data=COUNTS, maxshape=(None,), chunks=(999,), compression="lzf")
    messages = convert(status=2)[1]
    assert "filter 'lzf'" in messages
    assert "damaged" not in messages
