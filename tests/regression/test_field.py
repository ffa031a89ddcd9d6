"""`hornbeam field` against the closed-form field of charges in uniform motion."""

import h5py
import numpy as np
import pytest
from beamphysics import ParticleGroup

LIGHT = 299792458.0
COULOMB = 1 / (4 * np.pi * 8.8541878128e-12)
ELECTRON = 510998.95
PROTON = 938272088.16
COUNT = 1500


def exact_fields(position, momentum, charge, cathode=None):
    """Jackson, Classical Electrodynamics, section 11.10. Momenta are gamma beta."""
    sources = [(position, momentum, charge)]
    if cathode is not None:
        mirror = np.array([1, 1, -1])
        sources.append((position * mirror + [0, 0, 2 * cathode], momentum * mirror, -charge))
    total = np.zeros((len(charge), 6))
    for x, u, q in sources:
        r = position[:, None] - x
        square = (r**2).sum(2) + (r * u).sum(2) ** 2
        np.fill_diagonal(square, np.inf)
        strength = (COULOMB * q / square**1.5)[..., None]
        total[:, :3] += (strength * np.sqrt(1 + (u**2).sum(1))[:, None] * r).sum(1)
        total[:, 3:] += (strength * np.cross(u, r)).sum(1) / LIGHT
    return total


def relative_error(found, exact):
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)


def force(fields, momentum):
    velocity = LIGHT * momentum / np.sqrt(1 + (momentum**2).sum(1))[:, None]
    return fields[:, :3] + np.cross(velocity, fields[:, 3:])


@pytest.fixture
def beam():
    random = np.random.default_rng(1)
    position = random.normal([0, 0, 2e-3], [1e-3, 1e-3, 2e-4], (COUNT, 3))
    return position, random.normal([0, 0, 5], 0.02, (COUNT, 3))


@pytest.fixture
def solve(hornbeam, tmp_path):
    def call(position, momentum, *options, rest_energy=ELECTRON, weight=None, status=0):
        columns = [position, momentum * rest_energy, np.zeros(len(position))]
        header = "" if weight is None else "x y z px py pz t weight"
        table = np.column_stack(columns if weight is None else [*columns, weight])
        np.savetxt(tmp_path / "in.txt", table, header=header)
        output = tmp_path / "out.csv"
        done = hornbeam("field", tmp_path / "in.txt", "-o", output, *options, status=status)
        assert done.stdout == ""
        if status:
            assert not output.exists()
            return done.stderr
        assert "Solve time" in done.stderr
        assert output.read_text().startswith("Ex,Ey,Ez,Bx,By,Bz\n")
        return np.loadtxt(output, delimiter=",", skiprows=1, ndmin=2)

    return call


@pytest.mark.parametrize("charge", ["1e-9", "-1e-9", "1nC", "-1000 pC"])
def test_direct_sum_of_electrons_whatever_the_sign_given(solve, beam, charge):
    found = solve(*beam, "--charge", charge, "--method", "direct")
    exact = exact_fields(*beam, np.full(COUNT, -1e-9 / COUNT))
    assert relative_error(found[:, :3], exact[:, :3]) < 1e-12
    assert relative_error(found[:, 3:], exact[:, 3:]) < 1e-12


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_tree_meets_its_tolerance(solve, beam, tolerance):
    found = solve(*beam, "--charge", 1e-9, "--tolerance", tolerance)
    exact = exact_fields(*beam, np.full(COUNT, -1e-9 / COUNT))
    assert relative_error(force(found, beam[1]), force(exact, beam[1])) < tolerance


@pytest.mark.parametrize("method", ["uniform", "stretch", "rest-frame"])
def test_published_methods_converge_with_degree(solve, beam, method):
    position, momentum = beam[0], np.tile([0, 0, 2.0], (COUNT, 1))
    exact = exact_fields(position, momentum, np.full(COUNT, -1e-9 / COUNT))
    options = ["--charge", 1e-9, "--method", method, "--eta", 0.6, "--leaf-size", 30]
    low, high = (relative_error(solve(position, momentum, *options, "--degree", n), exact) for n in (1, 4))
    assert high < low / 10
    assert high < 1e-2


def test_protons_with_images(solve, beam):
    options = ["--charge", 1e-9, "--method", "direct", "--species", "proton", "--cathode", "1 mm"]
    exact = exact_fields(*beam, np.full(COUNT, 1e-9 / COUNT), cathode=1e-3)
    assert relative_error(solve(*beam, *options, rest_energy=PROTON), exact) < 1e-12


def test_weights_of_one_sign_belong_to_the_species_and_of_both_to_themselves(solve, beam):
    weight = np.linspace(1e-15, 3e-15, COUNT)
    found = solve(*beam, "--method", "direct", weight=weight)
    assert relative_error(found, exact_fields(*beam, -weight)) < 1e-12

    weight[::2] *= -1
    exact = exact_fields(*beam, weight)
    assert relative_error(solve(*beam, "--method", "direct", weight=weight), exact) < 1e-12
    doubled = solve(*beam, "--method", "direct", "--charge", 2 * np.abs(weight).sum(), weight=weight)
    assert relative_error(doubled, 2 * exact) < 1e-12


def test_threads_and_repeats_change_no_bit(solve, beam):
    once = solve(*beam, "--charge", 1e-9, "--threads", 1)
    assert np.array_equal(once, solve(*beam, "--charge", 1e-9, "--threads", 3, "--repeat", 2))


def test_a_lone_particle_feels_nothing(solve, beam):
    assert solve(beam[0][:1], beam[1][:1], "--charge", 1e-9).tolist() == [[0] * 6]


def test_a_file_of_openpmd_beamphysics_gives_species_weights_and_losses(hornbeam, tmp_path, beam):
    position, momentum = beam
    status = np.where(np.arange(COUNT) % 3, 1, -15)
    data = dict(zip(["x", "y", "z", "px", "py", "pz"], [*position.T, *(momentum.T * PROTON)], strict=True))
    data |= {"t": np.zeros(COUNT), "weight": np.full(COUNT, 1e-15), "status": status, "species": "proton"}
    with h5py.File(tmp_path / "in.h5", "w") as file:
        file.attrs.update(basePath="/data/%T/", particlesPath="particles/")
        ParticleGroup(data=data).write(file.create_group("data/7/particles"))

    done = hornbeam("field", tmp_path / "in.h5", "-o", tmp_path / "out.csv", "--method", "direct")
    alive = status == 1
    exact = exact_fields(position[alive], momentum[alive], data["weight"][alive])
    assert relative_error(np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1), exact) < 1e-12
    assert "500 particles that the file marks as lost" in done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "--charge is needed"),
        ("--charge 1mm", "--charge"),
        ("--charge nan", "--charge"),
        ("--charge -1nC --species proton", "proton is positive"),
        ("--charge 1nC --species protn", "proton"),
        ("--charge 1nC --method strech", "stretch"),
        ("--charge 1nC --tolerance 1", "tolerance"),
        ("--charge 1nC --repeat 0", "--repeat"),
        ("--charge 1nC --threads 0", "--threads"),
        ("--charge 1nC --cathode 2mm", "behind the cathode"),
    ],
)
def test_bad_options_exit_2_and_write_nothing(solve, beam, options, message):
    assert message in solve(*beam, *options.split(), status=2)


def test_the_particle_file_is_never_the_output(hornbeam, tmp_path):
    file = tmp_path / "in.txt"
    file.write_text("0 0 0 0 0 0 0\n")
    hornbeam("field", file, "--charge", 1, "-o", file, status=2)
    assert file.read_text() == "0 0 0 0 0 0 0\n"
