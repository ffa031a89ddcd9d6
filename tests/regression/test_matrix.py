"""`hornbeam matrix` against closed forms and independent integrations of the linear equations."""

import importlib
import re
import sys

import numpy as np
import pytest
from decks import write_columns, write_tree
from scipy import constants
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag, expm

C = constants.c
ELECTRON = constants.value("electron mass energy equivalent in MeV") * 1e6
PROTON = constants.value("proton mass energy equivalent in MeV") * 1e6
P = 5e6  # eV/c
RIGIDITY = -P / C  # T m, of an electron
GAMMA = np.hypot(1, P / ELECTRON)
FORM = block_diag(*[[[0, 1], [-1, 0]]] * 3)


def product(*matrices):
    """In the order of the beam."""
    return np.linalg.multi_dot(matrices[::-1])


def body(length, k=0.0, h=0.0, gamma=GAMMA):
    """Hill's equations. k > 0 focuses in x, and h > 0 bends towards -x."""
    rates = np.zeros((6, 6))
    rates[0, 1] = rates[2, 3] = 1
    rates[1, 0], rates[1, 5], rates[3, 2] = -k - h**2, h, k
    rates[4, 0], rates[4, 5] = -h, 1 / gamma**2
    return expm(length * rates)


def edge(h, angle):
    matrix = np.eye(6)
    matrix[1, 0], matrix[3, 2] = abs(h) * np.tan(angle), -abs(h) * np.tan(angle)
    return matrix


def roll(angle):
    """To axes that are turned about z."""
    c, s = np.cos(angle), np.sin(angle)
    return block_diag(np.kron([[c, s], [-s, c]], np.eye(2)), np.eye(2))


def solenoid(length, field, rigidity=RIGIDITY, gamma=GAMMA):
    k = field / (2 * rigidity)
    c, s = np.cos(k * length), np.sin(k * length)
    lens = [[c, s / k], [-k * s, c]]
    return roll(-k * length).T @ block_diag(lens, lens, [[1, length / gamma**2], [0, 1]])


def bend(s, length, angle, **keys):
    field = -RIGIDITY * angle / length
    return {"type": "sector_bend", "s": s, "length": length, "angle": angle, "field": field, **keys}


def quadrupole(s, length, k, **keys):
    return {"type": "quadrupole", "s": s, "length": length, "gradient": k * RIGIDITY, **keys}


def coil(z, length, field, **keys):
    return {"type": "uniform_field", "z": z, "length": length, "bz": field, **keys}


def assert_close(matrix, expected, tolerance=1e-6):
    np.testing.assert_allclose(matrix, expected, rtol=0, atol=tolerance)


def printed(done, pattern):
    return [float(number) for number in re.findall(pattern + r" ([-+.e\d]+)", done.stdout)]


class Line:
    def __init__(self, hornbeam, deck):
        self.hornbeam, self.deck, self.done = hornbeam, deck, None
        self.output = deck.parent / "matrix.csv"

    def call(self, start, end, options, status):
        places = [f"--{key}={place}" for key, place in (("from", start), ("to", end)) if place is not None]
        self.output.unlink(missing_ok=True)
        self.done = self.hornbeam("matrix", self.deck, *places, *options, "-o", self.output, status=status)

    def matrix(self, start=None, end=None, *options, doubtful=False):
        self.call(start, end, options, 0)
        assert bool(re.search("resolved|kink|symplectic", self.done.stderr)) == doubtful, self.done.stderr
        return np.loadtxt(self.output, delimiter=",", skiprows=1)

    def refusal(self, start=None, end=None, *options, status=2):
        self.call(start, end, options, status)
        assert not self.output.exists()
        assert not self.done.stdout
        return self.done.stderr


@pytest.fixture
def line(hornbeam, tmp_path):
    """line(lattice, beam's columns, stop, sections); the beam is one electron of the momentum P."""

    def make(lattice, beam=None, stop=None, **sections):
        beam = {"px": 0, "py": 0, "pz": P} | (beam or {})
        return Line(hornbeam, write_tree(tmp_path, beam, lattice, stop or {"time": 1e-8}, **sections))

    return make


@pytest.mark.parametrize(("species", "mass", "p"), [("electron", ELECTRON, 1e4), ("proton", PROTON, 1e7)])
def test_slow_particles_in_a_drift_and_a_solenoid(line, species, mass, p):
    rigidity, gamma = p / C * (1 if species == "proton" else -1), np.hypot(1, p / mass)
    deck = line([coil(2.5, 1, 3 * p / C)], {"pz": p})
    chosen = ("--set", f"beam.species={species}")
    assert_close(deck.matrix(None, 2, *chosen), body(2, gamma=gamma))
    assert_close(deck.matrix("e0", "e0", *chosen), solenoid(1, 3 * p / C, rigidity, gamma))


def test_hard_edged_solenoids_that_abut(line):
    deck = line([coil(0.15, 0.3, 0.1), coil(0.4, 0.2, -0.25)])
    first, second = solenoid(0.3, 0.1), solenoid(0.2, -0.25)
    assert_close(deck.matrix(None, 1), product(first, second, body(0.5)))
    assert_close(deck.matrix("e0", "e0"), first)
    assert_close(deck.matrix(0.3, 0.5), second)
    assert deck.done.stderr == ""


@pytest.mark.parametrize("depth", [1e-7, 1e-5, 0.1])
def test_inside_a_solenoid_the_slopes_are_mechanical(line, depth):
    deck = line([coil(0.5, 0.4, 0.1)])
    entrance = np.eye(6)
    entrance[1, 2], entrance[3, 0] = 0.05 / RIGIDITY, -0.05 / RIGIDITY
    assert_close(deck.matrix(0.3, 0.3 + depth), entrance @ solenoid(depth, 0.1))
    assert "mechanical, not canonical" in deck.done.stderr
    assert_close(deck.matrix(0.3 + depth, 0.7), solenoid(0.4 - depth, 0.1) @ np.linalg.inv(entrance))


def test_a_current_sheet_follows_the_paraxial_equation(line):
    length, radius, field = 0.2, 0.03, 0.15
    deck = line([{"type": "solenoid", "z": 6, "length": length, "radius": radius, "field": field}])

    def primitive(z):
        return field * np.hypot(length / 2, radius) / length * np.hypot(z, radius) / (2 * RIGIDITY)

    def wavenumber(z):
        return sum(primitive(u) * sign * u / (u**2 + radius**2) for sign, u in ends(z))

    def ends(z):
        return (1, z + length / 2), (-1, z - length / 2)

    def hill(z, m):
        return [m[2], m[3], -(wavenumber(z) ** 2) * m[0], -(wavenumber(z) ** 2) * m[1]]

    def to_mechanical(z):
        matrix = np.eye(6)
        matrix[1, 2], matrix[3, 0] = wavenumber(z), -wavenumber(z)
        return matrix

    lens = solve_ivp(hill, (-1, 1), [1, 0, 0, 1], "DOP853", rtol=1e-11, atol=1e-13, max_step=0.02).y[:, -1]
    larmor = sum(sign * primitive(u) for sign, u in ends(1)) - sum(
        sign * primitive(u) for sign, u in ends(-1)
    )
    canonical = roll(larmor) @ block_diag(*[lens.reshape(2, 2)] * 2, body(2)[4:, 4:])
    assert_close(deck.matrix(5, 7), to_mechanical(1) @ canonical @ np.linalg.inv(to_mechanical(-1)))
    deck.matrix("e0", "e0")
    assert "leaves out the fringe field beyond the exit of 'e0'" in deck.done.stderr


def test_fodo_cells(line):
    cells = [quadrupole(0.25 + i / 2, 0.1, 25 * (-1) ** i) for i in range(80)]
    deck = line(cells, stop={"z": 40})
    cell = product(body(0.2), body(0.1, 25), body(0.4), body(0.1, -25), body(0.2))
    assert_close(deck.matrix(None, "1 m"), cell)
    assert_close(deck.matrix(), np.linalg.matrix_power(cell, 40))
    assert_close(deck.matrix("e1", "e2"), product(body(0.1, -25), body(0.4), body(0.1, 25)))


@pytest.mark.parametrize("tilt", [0, np.pi / 2, 0.4])
def test_chicane(line, tilt):
    angle, length, gap = 0.2, 0.25, 0.5
    h, step = angle / length, length + gap
    faces = [{"exit_angle": angle}, {"entrance_angle": angle}] * 2
    signs = [1, -1, -1, 1]
    deck = line([bend(0.5 + i * step, length, signs[i] * angle, tilt=tilt, **faces[i]) for i in range(4)])
    half = [product(body(length, h=-s * h), edge(h, angle), body(gap)) for s in (1, -1)]
    rest = [product(edge(h, angle), body(length, h=-s * h)) for s in (-1, 1)]
    expected = product(half[0], rest[0], body(gap), half[1], rest[1])
    matrix = deck.matrix("e0", "e3")
    assert_close(matrix, roll(-tilt) @ expected @ roll(tilt))
    path = 4 * length + 3 * gap
    r56 = 4 / h * (np.tan(angle) - angle) + 2 * gap * np.tan(angle) ** 2 + path / GAMMA**2
    assert matrix[4, 5] == pytest.approx(r56, rel=1e-6)
    assert printed(deck.done, "Path length:") == pytest.approx([path], abs=1e-8)


def test_a_chicane_of_dipoles_on_a_straight_line(line):
    length, gap, angle = 0.2, 0.4, 0.25
    h = np.sin(angle) / length
    magnets = [
        {"type": "dipole", "z": 0.5 + i * (length + gap), "length": length, "field": -sign * h * RIGIDITY}
        for i, sign in enumerate([1, -1, -1, 1])
    ]
    slant = body(gap / np.cos(angle))
    legs = [product(body(angle / h, h=s * h), edge(h, angle), slant, edge(h, angle)) for s in (-1, 1)]
    expected = product(legs[0], body(angle / h, h=h), body(gap), legs[1], body(angle / h, h=-h))
    assert_close(line(magnets).matrix("e0", "e3"), expected)


def test_slanted_faces_belong_to_their_bend(line):
    faces = {"entrance_angle": 0.6, "exit_angle": -0.3}
    deck = line([quadrupole(0.65, 0.2, 4), bend(1, 0.5, 1, **faces), quadrupole(1.35, 0.2, -4)])
    magnet = product(edge(2, 0.6), body(0.5, h=-2), edge(2, -0.3))
    assert_close(deck.matrix("e1", "e1"), magnet)
    assert_close(deck.matrix(0.75, 1.25), magnet)
    assert_close(deck.matrix(0.7500001, 1.2499999), magnet)
    assert_close(deck.matrix("e0", "e0"), body(0.2, 4))
    assert_close(deck.matrix("e2", "e2"), body(0.2, -4))
    assert_close(deck.matrix(0.75, 1), product(edge(2, 0.6), body(0.25, h=-2)))
    assert_close(deck.matrix(1, 1.25), product(body(0.25, h=-2), edge(2, -0.3)))


def test_the_axes_follow_bends_in_three_dimensions(line):
    turns = [(np.pi / 2, 0), (np.pi / 2, np.pi / 2), (-np.pi, 0.7)]
    deck = line([bend(1 + i, 0.8, angle, tilt=tilt) for i, (angle, tilt) in enumerate(turns)])
    parts = [product(body(0.2), roll(t), body(0.8, h=-a / 0.8), roll(-t)) for a, t in turns]
    assert_close(deck.matrix(0.4, 3.4), product(*parts))


def cavity_equations(peak, frequency, phase, length, start):
    """The energy, the time and the matrices of (x, p x') and (t, E) in a standing wave."""
    omega = 2 * np.pi * frequency
    k = omega / C

    def rates(s, state):
        energy, t = state[:2]
        p = np.sqrt(energy**2 - ELECTRON**2)
        force = -peak * np.sin(k * s) * np.cos(omega * t + phase)
        by_s = -peak * k * np.cos(k * s) * np.cos(omega * t + phase)
        by_t = peak * omega * np.sin(k * s) * np.sin(omega * t + phase)
        across = np.array([[0, 1 / p], [-(by_s * energy / p + by_t / C) / 2, 0]])
        along = np.array([[0, -(ELECTRON**2) / p**3 / C], [by_t, 0]])
        changes = across @ state[2:6].reshape(2, 2), along @ state[6:].reshape(2, 2)
        return [force, energy / p / C, *np.ravel(changes)]

    initial = [*start, 1, 0, 0, 1, 1, 0, 0, 1]
    return solve_ivp(rates, (0, length), initial, "DOP853", rtol=1e-12, atol=1e-30, first_step=1e-4).y[:, -1]


@pytest.mark.parametrize("phase", [3.5, 5.5])
def test_a_cavity_follows_the_linear_equations(line, phase):
    cavity = {"type": "standing_wave_cavity", "z": 0.5, "cells": 3, "peak": 3e7, "frequency": 1.3e9}
    deck = line([cavity | {"phase": phase}])
    length, energy = 1.5 * C / 1.3e9, GAMMA * ELECTRON
    end = cavity_equations(3e7, 1.3e9, phase, length, [energy, (0.5 - length / 2) * energy / P / C])
    p = np.sqrt(end[0] ** 2 - ELECTRON**2)
    across = np.diag([1, 1 / p]) @ end[2:6].reshape(2, 2) @ np.diag([1, P])
    along = np.diag([-C * p / end[0], end[0] / p**2]) @ end[6:].reshape(2, 2)
    along = along @ np.diag([-energy / P / C, P**2 / energy])
    assert_close(deck.matrix("e0", "e0"), block_diag(across, across, along))
    assert printed(deck.done, "momentum") == pytest.approx([P / 1e6, p / 1e6], rel=1e-7)


def test_a_phased_cavity_has_the_matrix_of_rosenzweig_and_serafini(line):
    """Phys. Rev. E 49 (1994) 1599. It averages over the cells, which holds for a small gain in each."""
    cavity = {"type": "standing_wave_cavity", "z": 2, "cells": 27, "frequency": 1.3e9, "energy_gain": 5e7}
    matrix = line([cavity], {"pz": 1e8}).matrix("e0", "e0")
    ratio, rate = 1.5, 0.5 / (13.5 * C / 1.3e9)
    c, s = np.cos(np.log(ratio) / 8**0.5), np.sin(np.log(ratio) / 8**0.5)
    expected = [
        [c - 2**0.5 * s, 8**0.5 * s / rate],
        [-rate / ratio * (0.5**0.5 + 8**-0.5) * s, (c + 2**0.5 * s) / ratio],
    ]
    np.testing.assert_allclose(matrix[:2, :2], expected, rtol=1e-3)


CROOKED = [
    coil(0.3, 0.2, 0.08, offset={"x": 1e-3}, rotation={"x": 5e-3}),
    quadrupole(0.7, 0.1, 8, offset={"y": 2e-3}, rotation={"z": 0.3}, fringe_b1=200),
    bend(1.2, 0.3, 0.4, tilt=0.5, entrance_angle=0.1, fringe_b1=150),
    {"type": "multipole", "s": 1.6, "poles": 6, "length": 0.1, "field": 2e-3, "radius": 0.02},
    {
        "type": "travelling_wave_structure",
        "s": 2.1,
        "length": 0.3,
        "frequency": 2856e6,
        "energy_gain": 2e6,
        "off_crest": -0.4,
        "offset": {"x": -1e-3},
    },
]


@pytest.mark.parametrize("middle", [0.2, 0.33, 0.65, 1.2, 1.3, 2.03])
def test_parts_of_a_misaligned_line_compose(line, middle):
    deck = line(CROOKED)
    assert_close(deck.matrix(middle, 2.5) @ deck.matrix(None, middle), deck.matrix(None, 2.5), 1e-5)


def test_a_misaligned_line_is_symplectic(line):
    """Hard edges and series in r obey Maxwell's equations only near their axes, so the orbit stays there."""
    deck = line([CROOKED[1] | {"offset": {"y": 5e-4}}, *CROOKED[2:]])
    matrix = deck.matrix(None, 2.6)
    before, after = printed(deck.done, "momentum")
    assert after > 1.3 * before
    assert_close(matrix.T @ FORM @ matrix, before / after * FORM, 1e-5)


def test_the_axes_follow_a_helix_without_a_twist(line):
    """After one turn the neighbours are as they were but for their drift, and the axes have turned by the
    solid angle that the direction has enclosed."""
    pitch, field = 0.3, 0.1
    period = 2 * np.pi * np.cos(pitch) * abs(RIGIDITY) / field
    deck = line(
        [{"type": "uniform_field", "z": 0, "bz": field}], {"px": P * np.sin(pitch), "pz": P * np.cos(pitch)}
    )
    matrix = deck.matrix(None, period)
    assert_close(matrix[:, 0:4:2], roll(2 * np.pi * (1 - np.cos(pitch)))[:, 0:4:2], 1e-5)
    assert printed(deck.done, "Path length:") == pytest.approx([period / np.cos(pitch)], rel=1e-7)


def test_gpt_deck(hornbeam, tmp_path):
    (tmp_path / "deck.in").write_text(
        f"""
        setstartpar("beam", 0, 0, 0, 0, 0, {P / ELECTRON!r});
        quadrupole("wcs", "z", 0.3, 0.1, {5 * RIGIDITY!r});
        ccs("wcs", 0, 0, 1, cos(0.5), 0, -sin(0.5), 0, 1, 0, "bent");
        sectormagnet("wcs", "bent", 0.8, {-RIGIDITY / 0.8!r}, 0, 0, 0, 0, 0);
        screen("bent", "I", 1);
        """
    )
    straight = 1 - 0.8 * np.tan(0.25)
    expected = product(body(0.25), body(0.1, 5), body(straight - 0.35), body(0.4, h=-1.25), body(straight))
    deck = Line(hornbeam, tmp_path / "deck.in")
    assert_close(deck.matrix(), expected)
    assert_close(deck.matrix(None, 2 * straight + 0.4), expected)


def test_the_default_end_is_the_last_screen_before_the_stop(line):
    screens = [{"name": name, "z": z} for name, z in [("b", 2), ("late", 5), ("a", 1), ("behind", -1)]]
    deck = line([], stop={"z": 3}, output={"screens": screens})
    assert_close(deck.matrix(), body(2))
    assert "To the screen 'b'" in deck.done.stdout
    assert_close(deck.matrix("b"), body(1))
    assert_close(deck.matrix("a", "late"), body(4))
    assert_close(deck.matrix("a", "z=100cm"), np.eye(6))
    assert "the run stops no later" in deck.refusal("late")
    assert_close(line([], stop={"time": 1e-6}).matrix(), body(1e-6 * C * P / GAMMA / ELECTRON))


def test_a_bunch_whose_centre_is_just_past_the_first_place(line):
    deck = line([quadrupole(0.05, 0.1, 9)], {"z": np.array([-1e-3, 1.1e-3])})
    assert_close(deck.matrix(0, 0.1), body(0.1, 9))


def test_only_the_reference_can_be_absorbed(line):
    holes = [{"type": "aperture", "z": z, "radius": 1e-9, "offset": {"x": x}} for z, x in [(1, 0), (2, 1e-3)]]
    deck = line(holes, output={"screens": [0.5, 3]})
    assert_close(deck.matrix(None, "e1"), body(2))
    assert "is absorbed by 'e1'" in deck.refusal(None, 2.5)
    assert "is absorbed by 'e1'" in deck.refusal()


def test_places_that_cannot_be_used(line):
    deck = line([quadrupole(1, 0.1, 1, name="first"), {"type": "uniform_field", "z": 0, "name": "earth"}])
    assert "Did you mean 'first'?" in deck.refusal("frist")
    assert "'earth' has no length" in deck.refusal("earth")
    assert "--to" in deck.refusal(None, "3 ns")
    assert "passes the exit of 'first' before s = 2 m" in deck.refusal(2, "first")
    assert "never reaches s = -1 m" in deck.refusal(-1, 1)
    assert "never reaches s = 2 m" in deck.refusal(None, 2, "--set", "lattice.earth.by=10T")
    assert "never reaches s = 2 m" in deck.refusal(None, 2, "--set", "lattice.earth.ez=10MV/m")


def test_only_an_earlier_matrix_is_replaced(line, hornbeam, tmp_path):
    deck = line([])
    (tmp_path / "notes.csv").write_text("mine\n")
    (tmp_path / "rays.csv").write_text("x,xp,y,yp,z,delta\n" + "0,0,0,0,0,0\n" * 9)
    for own in (deck.deck, tmp_path / "particles.txt", tmp_path / "notes.csv", tmp_path / "rays.csv"):
        before = own.read_text()
        assert own.name in hornbeam("matrix", deck.deck, "-o", own, status=2).stderr
        assert own.read_text() == before
    deck.matrix(None, 1)
    hornbeam("matrix", deck.deck, "--to", "s = 2 m", "-o", deck.output)  # as the program prints a place
    assert_close(np.loadtxt(deck.output, delimiter=",", skiprows=1), body(2))


def test_a_gun_is_refused_at_its_cathode_and_serves_beyond(line):
    gun = {"type": "uniform_field", "z": 0.05, "length": 0.1, "ez": -1e6}
    deck = line([gun], {"pz": 0}, cathode={"z": 0}, space_charge={})
    assert "at rest at the beam's start" in deck.refusal()
    assert "at rest at the entrance of 'e0'" in deck.refusal("e0")
    before, after = (np.sqrt(energy * (energy + 2 * ELECTRON)) for energy in (1e2, 1e5))
    length = before / 1e6 * (np.arcsinh(after / ELECTRON) - np.arcsinh(before / ELECTRON))
    assert_close(deck.matrix(1e-4, "e0")[:2, :2], [[1, length], [0, before / after]])
    assert "without the deck's space charge" in deck.done.stderr


def test_the_side_of_a_field_has_no_matrix(line):
    deck = line([coil(1, 0.2, 0.05, width=0.02, offset={"x": 0.01})])
    assert "not resolved" in deck.refusal(None, 2, status=1)


def test_the_axis_of_a_2d_map_is_a_kink_that_does_not_count(line, tmp_path):
    """Linear interpolation makes a cone of Ez = a + b r^2, which is to give no R61 next to the axis."""
    r, z = np.meshgrid(np.linspace(0, 0.01, 5), np.linspace(0, 0.1, 5))
    table = write_columns(tmp_path / "map.txt", r=r, z=z, Er=0, Ez=-1e7 * (1 + 100 * r**2))
    deck = line([{"type": "field_map", "z": 1, "file": table}], {"x": 1e-8})
    matrix = deck.matrix("e0", "e0", doubtful=True)
    assert re.search("kink .* in R6[13]", deck.done.stderr)
    assert abs(matrix[5, 0]) < 1e-4
    assert matrix[1, 1] == pytest.approx(P / np.sqrt((GAMMA * ELECTRON + 1e6) ** 2 - ELECTRON**2), rel=1e-6)


def test_a_field_without_its_fringe_is_reported(line):
    deck = line([{"type": "uniform_field", "z": 1, "length": 0.2, "ex": 1e6}])
    deck.matrix(0.95, 1.05)
    deck.matrix("e0", "e0", doubtful=True)
    assert "symplectic only to" in deck.done.stderr


def test_an_orbit_beside_a_map_is_reported(line, tmp_path):
    r, z = np.meshgrid(np.linspace(0, 0.01, 5), np.linspace(0, 0.1, 5))
    table = write_columns(tmp_path / "map.txt", r=r, z=z, Br=0, Bz=0.1)
    deck = line([{"type": "field_map", "z": 1, "file": table, "offset": {"x": 0.02}}])
    assert_close(deck.matrix(None, 2), body(2))
    assert "beyond the side of the map 'e0'" in deck.done.stderr


def test_python(line, program):
    if not list(program.parent.glob("python/hornbeam/_core*.so")):
        pytest.skip("the Python extension is not built")
    sys.path.insert(0, str(program.parent / "python"))
    hb = importlib.import_module("hornbeam")
    deck = hb.Deck(line([coil(0.5, 0.2, 0.1)], stop={"z": 1}).deck)
    assert_close(deck.matrix(), product(body(0.4), solenoid(0.2, 0.1), body(0.4)))
    assert_close(deck.matrix("e0", np.float32(0.75)), product(solenoid(0.2, 0.1), body(0.15)))
    with pytest.warns(RuntimeWarning, match="space charge"):
        assert_close(deck.copy({"space_charge.method": "tree"}).matrix(end="20 cm"), body(0.2))
    for wrong in ("nowhere", "", [1], True, float("nan")):
        with pytest.raises(hb.InputError, match="start"):
            deck.matrix(wrong)
