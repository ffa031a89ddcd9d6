"""Each example against physics worked out without Hornbeam. Fewer particles keep the tests quick."""

import runpy
import subprocess
import sys

import numpy as np
import pytest
from beamphysics import ParticleGroup
from scipy import constants
from scipy.integrate import solve_ivp, trapezoid
from scipy.linalg import expm
from scipy.optimize import brentq
from test_optimise import twiss

REST_ENERGY = constants.m_e * constants.c**2 / constants.e
NO_SPACE_CHARGE = ("--set", "space_charge.method=none")


@pytest.fixture(scope="module")
def models(root):
    return runpy.run_path(str(root / "lattices/make_fields.py"))


@pytest.fixture(scope="module")
def regression(program, root, tmp_path_factory):
    """Runs the examples once, with the particle counts of their case.yaml, for all the tests here."""
    folder = tmp_path_factory.mktemp("examples")
    command = [program, "regress", root / "examples", "-o", folder]
    return folder, subprocess.run(command, capture_output=True, text=True, timeout=1200)


@pytest.fixture(scope="module")
def example(regression, open_results):
    return lambda name: open_results(regression[0] / name)


def test_examples_give_their_stored_results(regression, root):
    done = regression[1]
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"\n{len(list(root.glob('examples/*.yaml')))} passed" in done.stdout


def test_field_tables_are_those_the_script_writes(root, tmp_path):
    subprocess.run([sys.executable, root / "lattices/make_fields.py", tmp_path], check=True)
    stored = sorted((root / "lattices/fields").iterdir())
    assert [path.name for path in stored] == sorted(path.name for path in tmp_path.iterdir())
    for path in stored:
        np.testing.assert_allclose(np.loadtxt(path), np.loadtxt(tmp_path / path.name), atol=1e-9)


def test_photoinjector_energy_follows_the_on_axis_particle(run_deck, root, models):
    peak = np.abs(np.loadtxt(root / "lattices/fields/s_band_gun.txt")[:, 1]).max()  # as `peak` is defined

    def motion(ct, state):
        z, u = state
        phase = 2 * np.pi * 2856e6 * ct / constants.c + np.radians(30)
        return u / np.hypot(1, u), 120e6 / peak / REST_ENERGY * models["s_band_gun"](z) * np.sin(phase)

    u = solve_ivp(motion, (0, 0.2), (0, 0), rtol=1e-10, atol=1e-12, max_step=1e-3).y[1, -1]
    single = ("--set", "beam.count=1", "--set", "beam.distribution={t: 0}")
    screens = run_deck(root / "examples/photoinjector.yaml", *single, *NO_SPACE_CHARGE).screens
    assert screens["mean_kinetic_energy"] == pytest.approx((np.hypot(1, u) - 1) * REST_ENERGY, rel=1e-4)


def test_photoinjector_compensates_its_emittance(example):
    solenoid_exit, end = example("photoinjector").screens
    thermal = 0.6e-3 * np.sqrt((1 - 0.5 / np.expm1(0.5)) * 0.4 / REST_ENERGY)
    assert end["n_alive"] == 3000
    assert thermal < end["norm_emit_x"] < 0.75 * solenoid_exit["norm_emit_x"]
    assert end["sigma_x"] < solenoid_exit["sigma_x"] / 2


def test_diffraction_bunch_is_compressed_as_by_a_thin_lens(run_deck, root):
    deck = root / "examples/electron_diffraction.yaml"
    # Without space charge or thermal motion, the bunch keeps its length up to the cavity.
    cold = ("--set", "beam.distribution={t: {type: gaussian, sigma: 100 fs}}", *NO_SPACE_CHARGE)
    entrance, sample = run_deck(deck, "--set", "electrons=200", *cold).screens
    gamma = 1 + 100e3 / REST_ENERGY
    speed = constants.c * np.sqrt(1 - gamma**-2)
    omega = 2 * np.pi * 3e9
    voltage = 1.12e6 * 2 * speed / omega * np.sin(omega * 0.005 / speed)
    focal_length = REST_ENERGY * (gamma * speed) ** 3 / (constants.c**2 * omega * voltage)
    assert sample["sigma_t"] / entrance["sigma_t"] == pytest.approx(abs(1 - 0.3 / focal_length), abs=0.02)


def test_diffraction_bunch_reaches_its_sample(run_deck, root):
    entrance, sample = run_deck(root / "examples/electron_diffraction.yaml", "--set", "electrons=500").screens
    assert sample["n_alive"] == 500
    assert sample["mean_kinetic_energy"] == pytest.approx(100e3, rel=1e-3)
    assert sample["sigma_t"] < entrance["sigma_t"] / 2


def test_dc_gun_gives_its_voltage(example):
    viewer = example("dc_gun").screens[-1]
    assert viewer["n_alive"] == 1000
    # The bunch's own potential, k Q / radius, is 180 V.
    assert viewer["mean_kinetic_energy"] == pytest.approx(350e3, abs=180)


def test_dc_gun_focuses_as_the_paraxial_equation_says(run_deck, root, models):
    def gradient(z):
        return 350e3 / REST_ENERGY * models["dc_gun"](z)

    def motion(_, state):  # in the Larmor frame, against c t
        z, u, x, ux = state
        gamma = np.hypot(1, u)
        field = 0.027 * models["shielded_solenoid"](z - 0.3) / models["shielded_solenoid"](0)
        larmor = constants.c * field / (2 * REST_ENERGY)
        lens = (gradient(z + 1e-6) - gradient(z - 1e-6)) / 4e-6 + larmor**2 / gamma
        return u / gamma, gradient(z), ux / gamma, -lens * x

    def at_viewer(_, state):
        return state[0] - 1

    def ray(x, ux):
        return solve_ivp(motion, (0, 2), (0, 0, x, ux), events=at_viewer, rtol=1e-9, atol=1e-13).y_events[0][
            0, 2
        ]

    size = np.hypot(ray(0.5e-3, 0), ray(0, np.sqrt(0.12 / REST_ENERGY)))
    viewer = run_deck(root / "examples/dc_gun.yaml", *NO_SPACE_CHARGE).screens[-1]
    assert viewer["sigma_x"] == pytest.approx(size, rel=5e-3)


@pytest.mark.parametrize(("plane", "sign"), [("x", 1), ("y", -1)])
def test_fodo_beam_keeps_the_periodic_size(example, plane, sign):
    momentum = np.sqrt(10e6 * (10e6 + 2 * REST_ENERGY))
    strength = sign * 0.9 * constants.c / momentum
    cell = np.eye(2)
    for k, length in [(0, 0.2), (strength, 0.1), (0, 0.4), (-strength, 0.1), (0, 0.2)]:
        cell = expm(np.array([[0, 1], [-k, 0]]) * length) @ cell
    beta = cell[0, 1] / np.sqrt(1 - np.trace(cell) ** 2 / 4)
    screens = example("fodo").screens
    assert len(screens) == 6
    assert screens[f"sigma_{plane}"] == pytest.approx(np.sqrt(beta * 1e-6 * REST_ENERGY / momentum), rel=3e-3)
    assert screens[f"norm_emit_{plane}"] == pytest.approx(1e-6, rel=3e-3)


@pytest.mark.parametrize("plane", "xy")
def test_matching_section_follows_its_matrices(example, plane):
    results = example("matching")
    start, found = (
        (row[f"twiss_beta_{plane}"], row[f"twiss_alpha_{plane}"])
        for row in (results.stats[0], results.screens[0])
    )
    assert found == pytest.approx(twiss([-0.3, 0.3, -0.3, 0.3], plane, *start), rel=3e-3)


def test_sphere_expands_as_the_closed_form_says(example):
    scale = np.sqrt(2 * np.pi * constants.epsilon_0 * constants.m_e * 1e-9 / (constants.e * 10e-12))

    def growth(time):
        return brentq(lambda x: scale * (np.sqrt(x * (x - 1)) + np.arccosh(np.sqrt(x))) - time, 1, 100)

    snapshots = example("expanding_bunch").snapshots
    expected = [1e-3 / np.sqrt(5) * growth(time) for time in snapshots["time"]]
    assert expected[-1] > 2 * expected[0]
    for axis in "xyz":
        assert snapshots[f"sigma_{axis}"] == pytest.approx(expected, rel=5e-3)


def test_a_run_is_repeated_exactly_from_its_record(run_deck, root):
    changes = (
        "beam.count=200",
        "launch_phase=100deg/3",
        "lattice.solenoid.rotation.y=1mrad",
        "tracking.stop.z=0.5m",
    )
    first = run_deck(
        root / "examples/photoinjector.yaml", *(word for change in changes for word in ("--set", change))
    )
    second = run_deck(first.folder / "run.yaml")
    for name in ("stats.csv", "screens.csv", "snapshots.csv"):
        assert (second.folder / name).read_text() == (first.folder / name).read_text()


def test_compressor_shortens_the_bunch_by_its_chirp_and_r56(example):
    results = example("compressor")
    before, after = (
        ParticleGroup(str(results.folder / f"screens/{name}.h5")) for name in ("chirped", "compressed")
    )
    # The structures take Bane's loss factor of a 0.6 mm Gaussian from two crests' gain at 31 degrees.
    length, wavenumber = 87 * constants.c / 2856e6 / 3, 2 * np.pi * 2856e6 / constants.c
    s = np.linspace(0, 8e-3, 8001)
    weights = np.exp(-((s / 0.6e-3) ** 2) / 4)
    loss = 250 * 267.17 / 2 * trapezoid(weights * np.exp(-np.sqrt(s / 1.4712e-3)), s) / trapezoid(weights, s)
    gain = 20e6 * np.cos(np.radians(31)) * np.exp(-((wavenumber * 0.6e-3) ** 2) / 2)
    assert before["mean_kinetic_energy"] == pytest.approx(135e6 + 2 * length * (gain - loss), abs=3e3)
    # The path through four rectangular magnets, for each particle's own momentum.
    sine = np.sin(np.radians(6.4)) * 239.7e6 / before.p
    path = 4 * 0.25 * np.arcsin(sine) / sine + 2 * 2 / np.sqrt(1 - sine**2)
    assert after["sigma_t"] == pytest.approx(np.std(before.t + path / constants.c), rel=0.03)
    assert after["norm_emit_x"] > 1.5 * before["norm_emit_x"]
    assert after["norm_emit_y"] == pytest.approx(before["norm_emit_y"], rel=2e-3)
