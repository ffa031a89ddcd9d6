"""Spin against closed forms and a direct integration of the Thomas-BMT equation."""

import h5py
import numpy as np
import pytest
from beamphysics import ParticleGroup
from decks import MASS, remarks, white, write_columns, write_tree
from scipy.constants import c
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

G = 1.15965218e-3
INTEGRATORS = ["boris", "higuera_cary", "runge_kutta"]
SPIN = ["mean_spin_x", "mean_spin_y", "mean_spin_z"]
PAST_SCREENS = {"after_output": True}
GAMMA_200 = 1 + 200e3 / MASS
P_200 = MASS * np.sqrt(GAMMA_200**2 - 1)


def spins(path):
    bunch = ParticleGroup(str(path))
    return np.column_stack([bunch.spin_x, bunch.spin_y, bunch.spin_z])[np.argsort(bunch.id)]


def momenta(path):
    bunch = ParticleGroup(str(path))
    return np.column_stack([bunch.px, bunch.py, bunch.pz])[np.argsort(bunch.id)] / MASS


def mean_spins(table):
    return np.column_stack([table[name] for name in SPIN])


def screen_at(s):
    return {"screens": [{"name": "end", "s": s}]}


def integrate(field, position, momentum, spin, end, anomaly):
    """An electron up to z = end. field(r) gives E and c B in V/m; the momentum is gamma beta."""

    def rates(z, state):
        u, s = state[2:5], state[5:]
        e, cb = (np.asarray(part) / -MASS for part in field(np.append(state[:2], z)))
        gamma = np.sqrt(1 + u @ u)
        beta = u / gamma
        omega = (
            anomaly * gamma / (gamma + 1) * (beta @ cb) * beta
            + (anomaly + 1 / (gamma + 1)) * np.cross(beta, e)
            - (anomaly + 1 / gamma) * cb
        )
        return np.concatenate([beta[:2], e + np.cross(beta, cb), np.cross(omega, s)]) / beta[2]

    state = np.concatenate([position[:2], momentum, spin])
    for first, last in zip([position[2], *end[:-1]], end, strict=True):
        state = solve_ivp(rates, (first, last), state, method="DOP853", rtol=1e-10, atol=1e-13).y[:, -1]
    return state[5:]


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_spin_line_meets_its_reference(run_deck, shared, integrator):
    case = shared / "cases/spin_line"
    options = ("--set", "beam.spin=[0.6, 0, 0.8]", "--set", f"tracking.integrator={integrator}")
    results = run_deck(case / "deck.yaml", *options)
    expected = np.loadtxt(case / "expected.csv", delimiter=",", skiprows=1)[:, -3:]
    names = ["after_solenoid", "after_quadrupole", "end"]
    found = np.concatenate([spins(results.folder / f"screens/{name}.h5") for name in names])
    np.testing.assert_allclose(found, expected, atol=1e-5, rtol=0)
    np.testing.assert_allclose(np.linalg.norm(found, axis=1), 1, atol=1e-12, rtol=0)


@pytest.mark.parametrize("integrator", INTEGRATORS)
@pytest.mark.parametrize(
    ("momentum", "element", "turn"),
    [
        (1e8, {"type": "sector_bend", "radius": 1, "angle": 0.8, "field": 1e8 / c}, [0, 0.181553, 0]),
        (1e8, {"type": "uniform_field", "length": 1, "bz": 0.3}, [0, 0, 0.900420]),
        (P_200, {"type": "uniform_field", "length": 0.4, "ex": 1e6, "by": 4.79731e-3}, [0, 0.837303, 0]),
        (P_200, {"type": "uniform_field", "length": 0.4, "ey": 1e6, "bx": -4.79731e-3}, [-0.837303, 0, 0]),
    ],
    ids=["dipole", "solenoid", "wien", "upright wien"],
)
def test_closed_forms(run_deck, tmp_path, integrator, momentum, element, turn):
    beam = {"pz": momentum} | dict(zip(["spin_x", "spin_y", "spin_z"], np.eye(3), strict=True))
    deck = write_tree(tmp_path, beam, [element | {"s": 0.6}], PAST_SCREENS, output=screen_at(1.2))
    results = run_deck(deck, "--set", f"tracking.integrator={integrator}")
    expected = Rotation.from_rotvec(turn).apply(np.eye(3))
    np.testing.assert_allclose(spins(results.folder / "screens/end.h5"), expected, atol=3e-6)


def test_electrostatic_bend(run_deck, tmp_path):
    """In a field that is linear in x and z, and so radial, the electron keeps to a circle."""
    radius, angle = 0.5, 1.0
    gradient = P_200**2 / (GAMMA_200 * MASS) / radius**2
    x, y, z = np.meshgrid(*[np.linspace(-0.6, 0.6, 9)] * 3, indexing="ij")
    table = write_columns(tmp_path / "map.txt", x=x, y=y, z=z, Ex=gradient * x, Ey=0, Ez=gradient * z)
    stop = {"time": angle * radius * GAMMA_200 * MASS / (P_200 * c)}
    element = {"type": "field_map", "file": table, "z": 0}
    results = run_deck(write_tree(tmp_path, {"x": -radius, "pz": P_200, "spin_z": 1}, [element], stop))
    turn = (1 - 0.717926) * angle
    np.testing.assert_allclose(mean_spins(results.snapshots)[-1], [np.sin(turn), 0, np.cos(turn)], atol=3e-6)
    # The line has the beam's own axes.
    line = results.table("line")
    np.testing.assert_allclose(line["mean_spin_x"], np.sin(-0.717926 * line["s"] / radius), atol=1e-4)


@pytest.mark.parametrize(("kind", "strength"), [("Bz", 0.02), ("Ez", -2e6)])
def test_ends_of_a_table_act_as_narrow_fringes(run_deck, tmp_path, kind, strength):
    anomaly, width = 1.5, 1e-7
    start, momentum, spin = np.array([3e-3, -2e-3, 0]), np.array([0.01, 0.02, 1]), np.array([0.6, 0, 0.8])

    def field(r):
        ramps = np.clip((r[2] - np.array([0.1, 0.3])) / width, 0, 1)
        slope = 6 * ramps * (1 - ramps) / width @ [1, -1]
        shape = np.array([-r[0] / 2 * slope, -r[1] / 2 * slope, ramps**2 * (3 - 2 * ramps) @ [1, -1]])
        return (0 * shape, c * strength * shape) if kind == "Bz" else (strength * shape, 0 * shape)

    table = write_columns(tmp_path / "map.txt", z=np.linspace(0.1, 0.3, 21), **{kind: strength})
    names = ["x", "y", "z", "GBx", "GBy", "GBz", "spin_x", "spin_y", "spin_z"]
    beam = dict(zip(names, [*start, *momentum, *spin], strict=True))
    element = {
        "type": "field_map",
        "field": "magnetic" if kind == "Bz" else "electric",
        "file": table,
        "z": 0,
    }
    deck = write_tree(tmp_path, beam, [element], PAST_SCREENS, output=screen_at(0.4))
    results = run_deck(deck, "--set", f"beam.anomaly={anomaly}", "--set", "lattice.e0.edges=open")
    expected = integrate(field, start, momentum, spin, [0.1, 0.1 + width, 0.3, 0.3 + width, 0.4], anomaly)
    np.testing.assert_allclose(mean_spins(results.screens)[0], expected, atol=2e-5)


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_fast_precession_in_a_quadrupole_at_the_default_accuracy(run_deck, tmp_path, integrator):
    """With G gamma = 400 the spin turns by 10 rad, and the orbit hardly at all."""
    start, momentum, spin = np.array([4e-3, 1e-3, 0]), np.array([0, 0.4, 200]), np.array([0, 0, 1])
    beam = {"x": start[0], "y": start[1], "GBy": momentum[1], "GBz": momentum[2], "spin_z": 1}
    element = {"type": "quadrupole", "z": 0.25, "length": 0.5, "gradient": 4}
    deck = write_tree(tmp_path, beam, [element], PAST_SCREENS, 1e-3, output=screen_at(0.5))
    results = run_deck(deck, "--set", "beam.anomaly=2", "--set", f"tracking.integrator={integrator}")
    expected = integrate(
        lambda r: ([0, 0, 0], [4 * c * r[1], 4 * c * r[0], 0]), start, momentum, spin, [0.5], 2
    )
    np.testing.assert_allclose(mean_spins(results.screens)[0], expected, atol=1e-3)


@pytest.mark.parametrize(("count", "integrator"), [(300, "boris"), (300, "runge_kutta"), (3000, "boris")])
def test_own_field_gives_the_thomas_precession(run_deck, tmp_path, count, integrator):
    """A kick across turns the spin by 1 - gamma times as much. A large bunch corrects its forecasts."""
    gamma = 5
    shape = {"ellipsoid": {"x": 1e-3, "y": 1e-3, "z": 1e-3}, "kinetic_energy": (gamma - 1) * MASS}
    beam = {"charge": 2e-11, "count": count, "spin": [0, 0, 1], "distribution": shape}
    deck = write_tree(tmp_path, beam, [], {"z": 0.3}, 1e-3, space_charge={}, output={"snapshots": [0]})
    results = run_deck(deck, "--set", f"tracking.integrator={integrator}", "--set", "tracking.step=0.25ns")
    before, after = (momenta(results.folder / f"snapshots/000{i}.h5") for i in (0, 1))
    middle = (before + after) / 2
    turns = np.cross(after, before) / (1 + np.sqrt(1 + np.sum(middle**2, axis=1)))[:, None]
    expected = Rotation.from_rotvec(turns).apply([0, 0, 1])
    size = np.abs(expected[:, :2]).max()
    assert size > 1e-3
    np.testing.assert_allclose(spins(results.folder / "snapshots/0001.h5"), expected, atol=1e-4 * size)


@pytest.fixture(scope="module")
def bent(run_deck, tmp_path_factory):
    """Protons, 70 % of them with the spin forwards and the rest backwards, through two bends."""
    folder = tmp_path_factory.mktemp("bent")
    x, y = 1e-5 * white(2000, 2).T
    beam = {"x": x, "y": y, "pz": 1e9, "spin_z": np.where(np.arange(2000) < 1400, 1, -1)}
    bends = [{"type": "sector_bend", "s": s, "radius": 1, "angle": 1, "field": -1e9 / c} for s in (0.6, 2)]
    screens = [{"name": "middle", "s": 1.3}, {"name": "end", "s": 2.7}]
    deck = write_tree(folder, beam, bends, PAST_SCREENS, 1e-4, output={"screens": screens})
    return deck, run_deck(deck, "--set", "beam.species=proton")


def test_line_follows_the_mean_spin_of_a_partly_polarised_beam(bent):
    line = bent[1].table("line")
    per_radian = 1.79284734 * np.hypot(1, 1e9 / 938272088.16)

    def expected(s):
        turn = per_radian * (np.clip(s - 0.1, 0, 1) + np.clip(s - 1.5, 0, 1))
        return 0.4 * np.column_stack([np.sin(turn), 0 * s, np.cos(turn)])

    np.testing.assert_allclose(mean_spins(line), expected(line["s"]), atol=1e-3)
    np.testing.assert_allclose(line["polarisation"], 0.4, atol=1e-3)
    between = (mean_spins(line)[1:] + mean_spins(line)[:-1]) / 2
    np.testing.assert_allclose(between, expected((line["s"][1:] + line["s"][:-1]) / 2), atol=0.01)


@pytest.mark.parametrize("form", ["", "copy.h5", "copy.txt", "series.h5", "package.h5"])
def test_restart_from_a_screen_behind_a_bend(hornbeam, run_deck, bent, tmp_path, form):
    deck, whole = bent
    file = whole.folder / "screens/middle.h5"
    if form == "package.h5":
        ParticleGroup(str(file)).write(str(tmp_path / form))
    elif form:
        hornbeam("convert", file, tmp_path / form, *(["--openpmd1"] if form == "series.h5" else []))
    frame = ("--set", "beam.frame={s: 1.3}") if form in ("copy.txt", "package.h5") else ()
    rest = run_deck(deck, "--set", f"beam.file={tmp_path / form if form else file}", *frame)
    found, expected = (spins(run.folder / "screens/end.h5") for run in (rest, whole))
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_compare_sees_a_change_of_spin_alone(hornbeam, run_deck, bent):
    deck, results = bent
    other = run_deck(deck, "--set", "beam.species=proton", "--set", "beam.anomaly=1.8")
    done = hornbeam("compare", other.folder, results.folder, status=1)
    assert "beyond the tolerance in mean_spin_x, mean_spin_z, particle_spin_x" in done.stdout + done.stderr
    plain = run_deck(deck, "--set", "beam.species=proton", "--set", "beam.spin=none")
    hornbeam("compare", results.folder, plain.folder)
    assert "polarisation" not in plain.stats.dtype.names
    with h5py.File(plain.folder / "screens/end.h5") as file:
        assert "spin" not in file["particles/proton"]


def test_the_other_commands_know_of_spin(hornbeam, bent, tmp_path):
    deck, results = bent
    hornbeam("analyse", results.folder, "--at", "end", "-o", tmp_path / "bunch.csv")
    table = np.genfromtxt(tmp_path / "bunch.csv", delimiter=",", names=True, ndmin=1)
    np.testing.assert_allclose(mean_spins(table)[0], mean_spins(results.screens)[-1], atol=1e-12)
    assert "polarisation" in hornbeam("converge", deck, "--set", "beam.species=proton").stdout
    hornbeam("plot", results.folder, "--view", "line", "-o", tmp_path / "line.svg")
    assert "spin" in (tmp_path / "line.svg").read_text()
    done = hornbeam("convert", results.folder / "screens/end.h5", tmp_path / "end.gdf")
    assert "the spins are left out" in done.stderr


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("spin=[0, 0, 90]", "its length is 90"),
        ("spin=[0, 1]", "not a list of three numbers"),
        ("spin=up", "not a list of three numbers"),
        ("spin=[0, 0, 1 m]", "length"),
        ("species=H-", "no known magnetic anomaly"),
    ],
)
def test_bad_spins_are_refused(hornbeam, tmp_path, setting, cause):
    beam = {"charge": 1e-15, "count": 1, "spin": [0, 0, 1], "distribution": {"kinetic_energy": 1e6}}
    deck = write_tree(tmp_path, beam, [], {"z": 1})
    assert cause in hornbeam("run", deck, "-o", tmp_path / "out", "--set", f"beam.{setting}", status=2).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("spin", "species", "notice"), [(2, "proton", "length 2"), (1, "H-", "anomaly")])
def test_spins_of_a_file_that_cannot_be_tracked_are_left_out(run_deck, tmp_path, spin, species, notice):
    deck = write_tree(tmp_path, {"pz": 1e6, "spin_z": spin}, [], {"z": 1})
    results = run_deck(deck, "--set", f"beam.species={species}")
    assert notice in remarks(results, "notices")
    assert "polarisation" not in results.stats.dtype.names


def test_the_example_turns_its_spins_by_the_angle_asked_for(run_deck, root):
    options = ("--set", "beam.count=100", "--set", "spin_angle=-60 deg", "--set", "space_charge.method=none")
    screens = run_deck(root / "examples/polarised_source.yaml", *options).screens
    np.testing.assert_allclose(mean_spins(screens), [[0, 0, 0.9], [-0.9 * 0.75**0.5, 0, 0.45]], atol=2e-3)
