"""Bends, frames, grid maps and removal rules in YAML decks, against closed forms."""

import h5py
import numpy as np
import pytest
import yaml
from scipy.constants import c
from scipy.special import j0, j1, jv

MASS = 510998.95  # eV
MOMENTUM = 10e6  # eV/c
RIGIDITY = MOMENTUM / c  # T m
SPEED = c * MOMENTUM / np.hypot(MOMENTUM, MASS)
FREQUENCY = 3e9
WAVENUMBER = 2 * np.pi * FREQUENCY / c


def ray(x=0.0, y=0.0, slope_x=0.0, slope_y=0.0, momentum=MOMENTUM, t=0.0):
    direction = np.array([slope_x, slope_y, 1.0])
    return [x, y, 0.0, *(momentum * direction / np.linalg.norm(direction)), t]


@pytest.fixture
def write_deck(tmp_path):
    def write(rays, lattice, screens, length, **more):
        np.savetxt(tmp_path / "rays.txt", rays)
        deck = {
            "beam": {"file": "rays.txt", "charge": 1e-15},
            "space_charge": {"method": "none"},
            "lattice": [{"name": f"e{k}", **element} for k, element in enumerate(lattice)],
            "tracking": {"stop": {"time": length / SPEED}, "accuracy": 1e-7},
            "output": {"screens": [{"name": f"s{k}", **screen} for k, screen in enumerate(screens)]},
            **more,
        }
        (tmp_path / "deck.yaml").write_text(yaml.safe_dump(to_builtin(deck)))
        return tmp_path / "deck.yaml"

    return write


@pytest.fixture
def trace(write_deck, run_deck):
    """trace(rays, lattice, screens, length) gives, for each screen, the rays' coordinates by name."""

    def call(rays, lattice, screens, length, **more):
        folder = run_deck(write_deck(rays, lattice, screens, length, **more), "--threads", 1).folder
        return [read_screen(folder / "screens" / f"s{k}.h5") for k in range(len(screens))]

    return call


def to_builtin(value):
    if isinstance(value, dict):
        return {key: to_builtin(item) for key, item in value.items()}
    if isinstance(value, list):
        return [to_builtin(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def read_screen(path):
    with h5py.File(path) as file:
        bunch = file["particles/electron"]
        seen = {axis: bunch[f"position/{axis}"][:] for axis in "xy"}
        seen |= {f"p{axis}": bunch[f"momentum/{axis}"][:] for axis in "xyz"}
        seen |= {"t": bunch["time"][:], "id": bunch["id"][:]}
    seen["energy"] = np.sqrt(seen["px"] ** 2 + seen["py"] ** 2 + seen["pz"] ** 2 + MASS**2)
    return seen | {"slope_x": seen["px"] / seen["pz"], "slope_y": seen["py"] / seen["pz"]}


def write_grid(path, axes, fields):
    """A text map with its rows shuffled. `fields` takes the coordinates and gives columns by name."""
    points = [grid.ravel() for grid in np.meshgrid(*axes.values(), indexing="ij")]
    columns = dict(zip(axes, points, strict=True)) | fields(*points)
    rows = np.column_stack(np.broadcast_arrays(*columns.values()))
    np.savetxt(path, np.random.default_rng(1).permutation(rows), header=" ".join(columns))
    return path.name


def bend(kind, s, angle, radius, **more):
    return {
        "type": kind,
        "s": s,
        "angle": angle,
        "radius": radius,
        "field": np.sign(angle) * RIGIDITY / radius,
    } | more


@pytest.mark.parametrize(("tilt", "plane"), [(0.0, "x"), (np.pi / 2, "y")])
def test_sector_bend_has_its_transfer_matrix_and_dispersion(trace, tilt, plane):
    radius, angle, small = 0.5, 0.7, 1e-4
    rays = [ray(), ray(**{plane: small}), ray(momentum=MOMENTUM * (1 + small))]
    lattice = [bend("sector_bend", 0.1 + radius * angle / 2, angle, radius, tilt=tilt)]
    (seen,) = trace(rays, lattice, [{"s": 0.1 + radius * angle + 0.2}], 1.0)
    # The bend turns towards the positive axis, so a stiffer particle ends on the negative side.
    slopes = np.array([0, -np.sin(angle) / radius, -np.sin(angle)])
    offsets = np.array([0, np.cos(angle), -radius * (1 - np.cos(angle))]) + 0.2 * slopes
    np.testing.assert_allclose(seen[plane] / small, offsets, atol=1e-3)
    np.testing.assert_allclose(seen[f"slope_{plane}"] / small, slopes, atol=2e-3)


def test_rectangular_bend_focuses_only_vertically(trace):
    radius, angle, small = 1.0, 0.4, 1e-4
    lattice = [bend("rectangular_bend", 0.5, angle, radius)]
    (seen,) = trace([ray(x=small), ray(y=small)], lattice, [{"s": 1.0}], 1.2)
    power = np.tan(angle / 2) / radius
    assert seen["slope_x"][0] / small == pytest.approx(0, abs=1e-3)
    assert seen["slope_y"][1] / small == pytest.approx(-power * (2 - power * radius * angle), rel=2e-3)


def test_chicane_returns_to_the_axis_and_lets_stiffer_particles_catch_up(trace):
    radius, angle, drift, small = 1.0, 0.2, 0.5, 1e-3
    arc = radius * angle
    lattice = [
        bend("rectangular_bend", 0.1 + arc / 2 + k * (arc + drift), sign * angle, radius)
        for k, sign in enumerate([1, -1, -1, 1])
    ]
    for magnet, turn in zip(lattice, [-1, 1, -1, 1], strict=True):  # all faces normal to z
        magnet |= {"entrance_angle": turn * angle / 2, "exit_angle": -turn * angle / 2}
    end = 0.2 + 4 * arc + 3 * drift
    momenta = MOMENTUM * np.array([1, 1 + small])
    (seen,) = trace([ray(momentum=p) for p in momenta], lattice, [{"s": end}], end + 0.1)
    angles = np.arcsin(np.sin(angle) * MOMENTUM / momenta)
    paths = (
        0.2 + drift + 4 * radius * momenta / MOMENTUM * angles + 2 * drift * np.cos(angle) / np.cos(angles)
    )
    np.testing.assert_allclose(seen["x"], 0, atol=2e-7)
    np.testing.assert_allclose(c * seen["t"] * momenta / np.hypot(momenta, MASS), paths, rtol=0, atol=2e-7)


def test_elements_and_screens_do_not_act_across_a_line_that_turns_back(trace):
    radius = 0.2
    lattice = [
        {"type": "aperture", "s": 0.3, "radius": 1e-3},
        bend("sector_bend", 0.5 + np.pi * radius / 2, np.pi, radius),
    ]
    places = [0.2, 0.9 + np.pi * radius]
    screens = trace([ray()], lattice, [{"s": s} for s in places], 1.6)
    for seen, s in zip(screens, places, strict=True):
        np.testing.assert_allclose(seen["t"] * SPEED, [s], rtol=1e-6)
        np.testing.assert_allclose(seen["x"], 0, atol=1e-6)


def test_screen_in_a_nested_frame_sees_the_line_where_it_crosses_the_plane(trace):
    turn = 0.3
    frames = {
        "table": {"z": 0.5, "offset": {"x": 0.1}, "rotation": {"y": turn}},
        "sample": {"frame": "table", "z": 0.2, "x_axis": {"y": 2}, "y_axis": {"x": -1}},
    }
    (seen,) = trace([ray(y=1e-3)], [], [{"frame": "sample", "z": 0.1}], 1.0, frames=frames)
    normal, across = (
        np.array([np.sin(turn), np.cos(turn)]),
        np.array([np.cos(turn), -np.sin(turn)]),
    )  # in x, z
    origin = np.array([0.1, 0.5]) + 0.3 * normal
    hit = np.array([0, origin @ normal / normal[1]])
    found = [seen["x"][0], seen["y"][0], seen["slope_y"][0], seen["t"][0] * SPEED]
    np.testing.assert_allclose(found, [1e-3, -(hit - origin) @ across, np.tan(turn), hit[1]], rtol=1e-9)


@pytest.mark.parametrize("poles", [6, 8])
@pytest.mark.parametrize("edges", [{}, {"fringe_b1": 200}])
def test_weak_multipole_kicks_by_its_field_integral(trace, poles, edges):
    spots = np.array([1e-3, 1e-3j, 1e-3 + 2e-3j])
    magnet = {"type": "multipole", "z": 0.2, "poles": poles, "length": 0.05, "field": 1e-4, "radius": 0.01}
    (seen,) = trace([ray(w.real, w.imag) for w in spots], [magnet | edges], [{"z": 0.4}], 0.5)
    expected = 1e-4 * 0.05 / RIGIDITY * (spots / 0.01) ** (poles // 2 - 1)
    np.testing.assert_allclose(seen["slope_x"] - 1j * seen["slope_y"], expected, rtol=1e-3)


def test_travelling_wave_gives_peak_times_length_times_the_cosine_of_the_phase(trace):
    phases = np.array([0, 0.5, 2.0])
    rays = [ray(momentum=5e9, t=phase / (2 * np.pi * FREQUENCY)) for phase in phases]
    structure = {
        "type": "travelling_wave_structure",
        "z": 1,
        "length": 1,
        "peak": -20e6,
        "frequency": FREQUENCY,
    }
    (seen,) = trace(rays, [structure | {"phase": -WAVENUMBER * 0.5}], [{"z": 2}], 2.2)
    np.testing.assert_allclose(seen["energy"] - np.hypot(5e9, MASS), 20e6 * np.cos(phases), atol=200)


def test_perforated_plate_is_the_lens_of_davisson_and_calbick(trace):
    plate = {"type": "perforated_plate", "z": 0.2, "radius": 1e-3, "ez_before": -1e3, "ez_after": 0}
    (seen,) = trace([ray(x=1e-4)], [plate], [{"z": 0.4}], 0.5)
    assert seen["px"][0] == pytest.approx(1e3 * 1e-4 / 2 * c / SPEED, rel=1e-3)


def test_3d_map_of_a_quadrupole_follows_the_transfer_matrix(trace, tmp_path):
    gradient, length = -0.5, 0.1
    axes = {"x": [-0.01, 0.002, 0.01], "y": [-0.01, 0.01], "z": [0, 0.03, length]}
    file = write_grid(tmp_path / "map.txt", axes, lambda x, y, z: {"Bx": gradient * y, "By": gradient * x})
    lattice = [{"type": "field_map", "z": 0.1, "file": file}]
    (seen,) = trace([ray(x=1e-4, y=1e-4)], lattice, [{"z": 0.3}], 0.4)
    k = np.sqrt(-gradient / RIGIDITY)
    expected = [-k * np.sin(k * length), k * np.sinh(k * length)]
    np.testing.assert_allclose([seen["slope_x"][0] / 1e-4, seen["slope_y"][0] / 1e-4], expected, rtol=1e-4)


def test_2d_map_of_a_pillbox_accelerates_and_kicks_as_the_mode_does(trace, tmp_path):
    peak, length, radius, phase = 1e4, 0.03, 5e-3, 0.6
    axes = {"r": np.linspace(0, 0.01, 101), "z": [-length / 2, length / 2]}
    file = write_grid(
        tmp_path / "map.txt", axes, lambda r, z: {"Ez": j0(WAVENUMBER * r), "Bphi": j1(WAVENUMBER * r) / c}
    )
    cavity = {"type": "field_map", "z": 0.1, "file": file, "peak": peak, "frequency": FREQUENCY}
    lattice = [cavity | {"phase": phase - WAVENUMBER * 0.1 * c / SPEED}]
    (seen,) = trace([ray(y=radius)], lattice, [{"z": 0.2}], 0.3)
    voltage = peak * length * np.sinc(FREQUENCY * length / SPEED)
    gain = seen["energy"][0] - np.hypot(MOMENTUM, MASS)
    assert gain == pytest.approx(-voltage * j0(WAVENUMBER * radius) * np.cos(phase), rel=1e-3)
    assert seen["py"][0] == pytest.approx(-voltage * j1(WAVENUMBER * radius) * np.sin(phase), rel=1e-3)


def deflecting_mode(x, y, z):
    """TM110 as complex amplitudes, with Ez = J1(k r) cos(phi) V/m and By = -i / (2 c) on the axis."""
    kr, phi = WAVENUMBER * np.hypot(x, y), np.arctan2(y, x)
    return {
        "EzRe": j1(kr) * np.cos(phi),
        "BxIm": -jv(2, kr) * np.sin(2 * phi) / (2 * c),
        "ByIm": -(j0(kr) - jv(2, kr) * np.cos(2 * phi)) / (2 * c),
    }


def test_deflecting_cavity_works_without_ez_on_its_axis_and_has_no_peak(
    trace, write_deck, hornbeam, tmp_path
):
    length, scale = 0.03, 1e4
    axes = {
        "x": np.linspace(-2e-3, 2e-3, 9),
        "y": np.linspace(-2e-3, 2e-3, 9),
        "z": [-length / 2, length / 2],
    }
    file = write_grid(tmp_path / "map.txt", axes, deflecting_mode)
    cavity = {"type": "field_map", "z": 0.1, "file": file, "frequency": FREQUENCY}
    cavity["phase"] = -WAVENUMBER * 0.1 * c / SPEED
    phases = np.array([0.0, 0.4, 2.0])
    rays = [ray(t=phase / (2 * np.pi * FREQUENCY)) for phase in phases]
    (seen,) = trace(rays, [cavity | {"scale": scale}], [{"z": 0.2}], 0.3)
    voltage = scale / 2 * length * np.sinc(FREQUENCY * length / SPEED)
    np.testing.assert_allclose(seen["px"], voltage * np.sin(phases), atol=1e-4 * voltage)

    deck = write_deck(rays, [cavity | {"peak": scale}], [], 0.3)
    message = hornbeam("check", deck, status=2).stderr
    assert "peak" in message
    assert "scale" in message


SLOPES = np.array([0.001, 0.009, 0.011, 0.019, 0.021, 0.039, 0.041])


@pytest.mark.parametrize(
    ("element", "is_lost"),
    [
        (
            {"type": "iris", "z": 0.5, "radius": 0.005, "outer_radius": 0.01},
            (SLOPES > 0.01) & (SLOPES < 0.02),
        ),
        ({"type": "pipe", "z": 0.375, "length": 0.25, "radius": 0.01}, (SLOPES > 0.02) & (SLOPES < 0.04)),
        ({"type": "bounds", "z": 0, "radius": 0.02}, SLOPES > 0.02),
        ({"type": "bounds", "z": 0, "rotation": {"x": -np.pi / 2}, "z_max": 0.01}, SLOPES > 0.01),
        ({"type": "removal_map", "z": 0.5, "file": "map.txt"}, SLOPES > 0.02),
    ],
    ids=["iris", "pipe", "radius", "turned plane", "map"],
)
def test_removal_rules_take_the_rays_that_geometry_says(trace, tmp_path, element, is_lost):
    axes = {"r": [0, 0.0099, 0.0101, 0.1], "z": [-1e-4, 0]}
    write_grid(tmp_path / "map.txt", axes, lambda r, z: {"flag": 1.0 * (r > 0.01)})
    (seen,) = trace([ray(slope_y=slope) for slope in SLOPES], [element], [{"z": 1.0}], 1.1)
    assert list(seen["id"]) == list(1 + np.flatnonzero(~is_lost))


def test_outlier_cut_takes_only_the_outlier(trace):
    rays = [ray(x=x) for x in [*np.linspace(-1e-3, 1e-3, 30), 0.02]]
    (seen,) = trace(rays, [{"type": "outlier_cut", "z": 0, "sigmas_x": 3}], [{"z": 0.5}], 0.6)
    assert list(seen["id"]) == list(range(1, 31))


def test_more_snapshots_and_screens_change_the_result_by_less_than_the_accuracy(run_deck, root):
    options = [root / "examples" / "photoinjector.yaml", "--set", "beam.count=300", "--threads", 1]
    plain = run_deck(*options, "--set", "output=null").snapshots[-1]
    ranges = (
        "output={snapshots: [{from: 0 ps, to: 4 ns, count: 40}], screens: [{from: 1 mm, to: 1 m, count: 40}]}"
    )
    watched = run_deck(*options, "--set", ranges).snapshots[-1]
    for column in ["mean_kinetic_energy", "sigma_x", "sigma_z", "sigma_energy", "norm_emit_x"]:
        assert watched[column] == pytest.approx(plain[column], rel=1e-3)
