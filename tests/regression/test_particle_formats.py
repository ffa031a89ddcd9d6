"""ASTRA's and GPT's text particles, with openPMD-beamphysics as the other side."""

import numpy as np
import pytest
from beamphysics import ParticleGroup
from beamphysics.interfaces.astra import parse_astra_phase_file

KEYS = ("x", "y", "z", "px", "py", "pz", "t", "weight")


def random_bunch(species="electron", **fixed):
    random = np.random.default_rng(3)
    means, sigmas = [1e-3, -2e-3, 0.4, 300, -500, 4e6, 2e-9, 3e-15], [1e-3] * 3 + [1e3] * 3 + [1e-12, 5e-16]
    data = dict(zip(KEYS, random.normal(means, sigmas, (40, 8)).T, strict=True))
    data |= {key: np.full(40, value) for key, value in fixed.items()}
    return ParticleGroup(data={**data, "status": np.ones(40, dtype=int), "species": species})


def assert_same(found, expected):
    assert found.species == expected.species
    for key in KEYS:
        # ASTRA's files have 13 digits.
        np.testing.assert_allclose(found[key], expected[key], rtol=1e-12, atol=0, err_msg=key)


@pytest.fixture
def load(hornbeam, tmp_path):
    def call(source, *options):
        hornbeam("convert", source, tmp_path / "loaded.h5", "--overwrite", *options)
        return ParticleGroup(str(tmp_path / "loaded.h5"))

    return call


@pytest.mark.parametrize("species", ["electron", "proton"])
@pytest.mark.parametrize("extension", ["astra", "gdf", "h5", "txt", "csv"])
def test_a_bunch_survives_each_writable_format(hornbeam, load, tmp_path, extension, species):
    bunch = random_bunch(species)
    bunch.write(str(tmp_path / "in.h5"))
    hornbeam("convert", "in.h5", f"out.{extension}", cwd=tmp_path)
    assert_same(load((tmp_path / f"out.{extension}").rename(tmp_path / "no_extension")), bunch)


def test_a_snapshot_for_astra_opens_in_beamphysics(hornbeam, tmp_path):
    bunch = random_bunch(t=2e-9)
    bunch.write(str(tmp_path / "in.h5"))
    hornbeam("convert", "in.h5", "out.ini", cwd=tmp_path)
    found = ParticleGroup(data=parse_astra_phase_file(str(tmp_path / "out.ini")))
    assert_same(found, bunch)
    assert set(found.status) == {1}
    assert {len(line) for line in (tmp_path / "out.ini").read_text().splitlines()} == {8 * 20 + 2 * 4}


@pytest.mark.parametrize("fixed", [{"t": 2e-9}, {"z": 0.0}])
@pytest.mark.parametrize("writer", ["write_astra", "write_gpt"])
def test_text_that_beamphysics_writes_is_read(load, tmp_path, writer, fixed):
    bunch = random_bunch("positron", **fixed)
    getattr(bunch, writer)(str(tmp_path / "particles"))
    found = load(tmp_path / "particles")
    assert found.species == "positron"
    for key in KEYS:  # its electron mass is that of CODATA 2022, 1.4e-9 above ours
        np.testing.assert_allclose(found[key], bunch[key], rtol=1e-8 if "p" in key else 1e-11, err_msg=key)


def test_astra_statuses_and_clocks(hornbeam, load, tmp_path):
    statuses = [5, 3, 4, 6, 1, 0, -1, -3, -5, -4, -15, -91]
    rows = ["0 0 2 0 0 1E6 7 -1 1 -99"]
    rows += [
        f"{i} 0 {i}D-3 0 0 {i} 0.5 {(-1) ** i * 2} 1 {status}" for i, status in enumerate(statuses[::-1])
    ]
    (tmp_path / "run.0200.001").write_text("\r\n".join(rows))
    assert "left out 3" in hornbeam("convert", "run.0200.001", "out.txt", cwd=tmp_path).stderr
    bunch = load(tmp_path / "run.0200.001")
    kept = np.arange(3, 12)
    np.testing.assert_allclose([bunch.x, bunch.z, bunch.pz], [kept, 2 + kept / 1e3, 1e6 + kept], rtol=1e-14)
    np.testing.assert_allclose(bunch.t, [7.5e-9] * 3 + [7e-9] * 6, rtol=1e-14)
    np.testing.assert_allclose(bunch.weight, np.array([0, 2, 2, 0, 0, 2, 2, 2, 2]) * 1e-9, rtol=1e-14)
    assert list(bunch.id) == list(kept + 1)


def test_a_species_that_astra_does_not_name_is_asked_for(hornbeam, load, tmp_path):
    bunch = random_bunch("H-")
    bunch.write(str(tmp_path / "in.h5"))
    assert "species 5" in hornbeam("convert", "in.h5", "out.part", cwd=tmp_path).stderr
    assert "--species" in hornbeam("convert", "out.part", "out.txt", cwd=tmp_path, status=2).stderr
    assert_same(load(tmp_path / "out.part", "--species", "H-"), bunch)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 0 0 0 0 1 0 1 1 5\n0 0 0 0 0 1 0 1 1", "in:2: the row has 9 columns"),
        ("0 0 0 0 0 1 0 1 1 5\n0 0 0 0 0 1 0 1 3 5", "in:2: species 3 follows species 1"),
        ("0 0 0 0 0 1 0 1 1 5\n0 0 NaN 0 0 1 0 1 1 5", "in:2: 'NaN' is not a finite"),
        ("0 0 0 0 0 1 0 1 0.5 0.1", "not a species and a status"),
        ("0 0 0 0 0 1 0 1 1 -15", "no living particle"),
        ("x y z GBx GBy GBz m q\n0 0 0 0 0 1 1e-30 1e-19\n0 0 0 0 0 1 2e-30 1e-19", "in:3: m is 2e-30"),
        ("x y z GBy GBz nmacro\n0 0 0 0 1 1", "'gbx' is missing"),
    ],
)
def test_faulty_text_is_refused(hornbeam, tmp_path, text, message):
    (tmp_path / "in").write_text(text)
    assert message in hornbeam("convert", "in", "out.txt", cwd=tmp_path, status=2).stderr


def test_known_figures_of_the_samples(load, shared):
    """Those of openPMD-beamphysics' example files, to the digits that were noted."""
    source = shared / "samples/astra_cathode_particles.part"
    astra = load(source)
    assert len(astra) == 999
    assert astra.charge == pytest.approx(0.1e-9, rel=1e-11, abs=0)
    assert astra["sigma_x"] == pytest.approx(0.192278e-3, abs=0.5e-9)
    assert astra.pz[0] == pytest.approx(1010.94, abs=0.005)
    # Both statuses wait at the cathode, each for its own time.
    table = np.loadtxt(source)
    assert [np.sum(table[:, 9] == status) for status in (-1, -3)] == [993, 6]
    np.testing.assert_allclose(astra.t, 1e-9 * table[:, 6], rtol=1e-14)
    assert load(shared / "samples/openpmd_particles_distgen.h5")["mean_pz"] == pytest.approx(
        221.056, abs=5e-4
    )


def test_a_bunch_of_distgen_runs_alike_from_each_of_its_formats(run_deck, shared, tmp_path):
    bunch = ParticleGroup(str(shared / "samples/openpmd_particles_distgen.h5"))[:300]
    (tmp_path / "deck.yaml").write_text("""
        beam: {file: particles}
        cathode: {z: 0 m}
        lattice: [{name: gap, type: field_map, field: electric, file: gap.txt, z: 0 m}]
        space_charge: {method: none}
        tracking: {stop: {time: 0.1 ns}}
    """)
    (tmp_path / "gap.txt").write_text("0 -5e6\n0.1 -5e6\n")
    ends = []
    for write in (bunch.write, bunch.write_astra, bunch.write_gpt):
        write(str(tmp_path / "particles"))
        ends.append(run_deck(tmp_path / "deck.yaml").snapshots[-1])
    # A particle at rest gains the momentum e E t, so the pulse's length becomes a spread in momentum.
    pz = bunch.pz + 5e6 * 299792458 * (0.1e-9 - bunch.t)
    energy = np.sqrt(bunch.mass**2 + bunch.px**2 + bunch.py**2 + pz**2)
    for end in ends:
        assert end["charge"] == pytest.approx(bunch.charge, rel=1e-10, abs=0)
        assert end["sigma_energy"] == pytest.approx(energy.std(), rel=1e-6)
        assert end["norm_emit_x"] == pytest.approx(ends[0]["norm_emit_x"], rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("z", "status", "times", "notice"),
    [(0, 5, [0, 2e-12], "at its own clock"), (1e-3, 5, [0, 0], "start together"), (0, -1, [0, 2e-12], "")],
)
def test_a_deck_says_what_became_of_astras_clocks(hornbeam, load, tmp_path, z, status, times, notice):
    (tmp_path / "in").write_text(f"0 0 0 0 0 1E3 0 -1E-3 1 {status}\n1E-3 0 {z} 0 0 0 2E-3 -1E-3 1 {status}")
    (tmp_path / "deck.yaml").write_text("beam: {file: in}\ntracking: {stop: {time: 1 ns}}")
    messages = hornbeam("check", tmp_path / "deck.yaml").stderr
    assert notice in messages if notice else not messages
    np.testing.assert_allclose(load(tmp_path / "in").t, times, rtol=1e-14)
