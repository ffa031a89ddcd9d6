"""line.csv against closed forms and the whole bunch, and snapshots at a place."""

from itertools import pairwise

import numpy as np
import pytest
from beamphysics import ParticleGroup
from decks import MASS, remarks, white, write_tree
from scipy import constants
from scipy.linalg import expm

ENERGY = 10e6  # eV
MOMENTUM = np.sqrt((ENERGY + MASS) ** 2 - MASS**2)  # eV/c
RIGIDITY = MOMENTUM / constants.c
EMITTANCE = 1e-6 * MASS / MOMENTUM  # geometric


def beam(beta=1.0, alpha=0.0, length=1e-4, count=3000, norm_emit=1e-6):
    distribution = {
        "kinetic_energy": ENERGY,
        "twiss_x": {"beta": beta, "alpha": alpha, "norm_emit": norm_emit},
        "twiss_y": {"beta": beta, "alpha": -alpha, "norm_emit": norm_emit},
        "z": {"type": "gaussian", "sigma": length},
    }
    return {"charge": 1e-12, "count": count, "distribution": distribution}


@pytest.fixture
def run(run_deck, tmp_path):
    return lambda *deck, **sections: run_deck(write_tree(tmp_path, *deck, accuracy=1e-3, **sections))


def quadrupoles(lenses):
    """From (centre, length, k), with k > 0 for focusing in x."""
    return [
        {"type": "quadrupole", "z": z, "length": length, "gradient": -k * RIGIDITY} for z, length, k in lenses
    ]


def envelope(sigma, lenses, places):
    """The rms size at each of the ascending `places`, from the 2x2 moments at 0."""
    edges = [z + side * length / 2 for z, length, _ in lenses for side in (-1, 1)]
    marks = np.unique([0, *edges, *places])
    sizes = [np.sqrt(sigma[0, 0])]
    for begin, end in pairwise(marks):
        k = sum(k for z, length, k in lenses if abs((begin + end) / 2 - z) < length / 2)
        matrix = expm((end - begin) * np.array([[0, 1], [-k, 0]]))
        sigma = matrix @ sigma @ matrix.T
        sizes.append(np.sqrt(sigma[0, 0]))
    return np.interp(places, marks, sizes)


def twiss_moments(beta, alpha):
    return EMITTANCE * np.array([[beta, -alpha], [-alpha, (1 + alpha**2) / beta]])


def fodo(cells, length):
    return [(cell / 2 + 0.25, length, (-1) ** cell * 2.6 / length) for cell in range(2 * cells)]


@pytest.mark.parametrize(
    ("cells", "length", "stop"),
    [(6, 0.1, {"z": 6}), (10, 0.002, {"z": 10}), (100, 0.1, {"time": 100 / constants.c * 1.00118})],
    ids=["thick", "thin", "two cells in each step"],
)
def test_a_fodo_envelope_needs_no_screen(run, cells, length, stop):
    lenses = fodo(cells, length)
    line = run(beam(0.87, -1.34), quadrupoles(lenses), stop).table("line")
    places = np.unique([*np.linspace(0, cells - 0.1, 701), *(z for z, _, _ in lenses)])
    for column, sign in (("sigma_x", 1), ("sigma_y", -1)):
        right = envelope(twiss_moments(0.87, -1.34 * sign), [(z, d, sign * k) for z, d, k in lenses], places)
        assert np.interp(places, line["s"], line[column]) == pytest.approx(right, rel=0.02)


@pytest.mark.parametrize("waist", [1e-2, 1e-4])
def test_a_waist_far_shorter_than_a_step_is_found(run, waist):
    """A size that falls a hundred or ten thousand times, within one step."""
    place = 1.0
    share = 1e-3  # of the usual emittance; steeper particles would lag, and blur the waist at any one time
    converging = beam(waist + place**2 / waist, place / waist, length=1e-7, norm_emit=share * 1e-6)
    line = run(converging, [], {"z": 80}).table("line")
    places = place + waist * np.sinh(np.linspace(-5, 5, 201))
    right = np.sqrt(share * EMITTANCE * (waist + (places - place) ** 2 / waist))
    assert np.interp(places, line["s"], line["sigma_x"]) == pytest.approx(right, rel=0.02)


def test_a_faint_halo_of_another_shape_counts_in_the_envelope(run):
    random = np.random.default_rng(1)
    is_halo = np.arange(20000) % 200 == 0
    x, slope = random.normal(size=(2, 20000)) * np.where(is_halo, [[2e-3], [3e-3]], [[1e-4], [1e-4]])
    weight = np.where(is_halo, 0.3, 1) * 1e-16
    lenses = fodo(20, 0.1)
    particles = {"x": x, "px": slope * MOMENTUM, "py": 0, "pz": MOMENTUM, "weight": weight}
    line = run(particles, quadrupoles(lenses), {"time": 65e-9}).table("line")
    places = np.linspace(0, 19, 501)
    right = envelope(np.cov(x, slope, aweights=weight, ddof=0), lenses, places)
    assert np.interp(places, line["s"], line["sigma_x"]) == pytest.approx(right, rel=0.02)


def bend(s, degrees, tilt=0):
    return {"type": "sector_bend", "s": s, "radius": 1, "angle": f"{degrees} deg", "tilt": f"{tilt} deg"} | {
        "field": RIGIDITY
    }


def dispersion(s, middle, degrees):
    """Of a bend of radius 1 m towards the positive axis, before, in and behind it."""
    angle = np.radians(degrees)
    turned = np.clip(s - middle + angle / 2, 0, angle)
    return -(1 - np.cos(turned) + np.maximum(s - middle - angle / 2, 0) * np.sin(angle))


def uncorrelated_beam(count=2000, length=1e-4):
    x, y, z, px, py, delta = (white(count, 6, seed=2) * [1e-4, 1e-4, length, 100, 100, 1e-4]).T
    return {"x": x, "y": y, "z": z, "px": px, "py": py, "pz": MOMENTUM * (1 + delta)}


@pytest.mark.parametrize("method", ["none", "tree"])
@pytest.mark.parametrize(("across", "up"), [(30, 0), (0, 30), (90, 120), (180, 2)])
def test_dispersion_and_path_behind_bends(run, across, up, method):
    """The beam's own axes follow both bends, so each plane has the dispersion of its own."""
    lattice = [bend(s, degrees, tilt) for s, degrees, tilt in ((2, across, 0), (5, up, 90)) if degrees]
    beam = uncorrelated_beam(2000 if method == "none" else 300) | {"weight": 1e-22}
    results = run(beam, lattice, {"time": 40e-9}, space_charge={"method": method})
    line = results.table("line")
    speed = constants.c * MOMENTUM / (ENERGY + MASS)
    assert line["s"] == pytest.approx(speed * line["time"], abs=1e-4)
    places = np.linspace(0, 11.5, 200)
    for column, middle, degrees in (("twiss_eta_x", 2, across), ("twiss_eta_y", 5, up)):
        found = np.interp(places, line["s"], line[column])
        assert found == pytest.approx(dispersion(places, middle, degrees), rel=0.01, abs=1e-3)
    assert line["mean_x"][-1] == results.stats["mean_x"][-1]


def test_a_dipole_that_is_no_bend_of_the_line_turns_the_axes_too(run):
    angle = 0.3
    dipole = {"type": "uniform_field", "z": 1, "length": np.sin(angle), "by": RIGIDITY}
    end = run(uncorrelated_beam(), [dipole], {"z": 3}).table("line")[-1]
    beyond = (2 - np.sin(angle) / 2) / np.cos(angle)
    assert end["s"] == pytest.approx(1 - np.sin(angle) / 2 + angle + beyond, abs=1e-4)
    assert end["twiss_eta_x"] == pytest.approx(-(1 - np.cos(angle) + beyond * np.tan(angle)), rel=0.01)


def test_a_long_bunch_keeps_its_emittance_inside_a_bend(run):
    """In straight axes its length over the radius would count as a divergence, a hundred times its own."""
    line = run(uncorrelated_beam(length=1e-3), [bend(1, 60)], {"time": 6e-9}).table("line")
    inside = line[abs(line["s"] - 1) < 0.5]
    assert len(inside) > 20
    assert inside["twiss_norm_emit_x"] == pytest.approx(1e-4 * 100 / MASS, rel=0.02)


def test_the_summary_is_in_the_axes_of_the_beam(hornbeam, tmp_path):
    deck = write_tree(tmp_path, uncorrelated_beam(length=1e-2), [bend(1, 90)], {"time": 8e-9})
    summary = hornbeam("run", deck, "-o", tmp_path / "out").stderr
    assert "path s     2.395 m" in summary
    assert "z 10 mm" in summary


def test_a_run_from_a_screen_behind_a_bend_goes_on_at_its_s(run):
    lattice = [bend(1, 90), bend(3, 45, 90)]
    first = run(uncorrelated_beam(), lattice, {"time": 16e-9}, output={"screens": [{"name": "a", "s": 2.2}]})
    second = run({"charge": 1e-12, "file": str(first.folder / "screens/a.h5")}, lattice, {"time": 16e-9})
    assert second.table("line")["s"][0] == pytest.approx(2.2)
    for column in ("s", "sigma_x", "sigma_y", "twiss_eta_x", "twiss_eta_y"):
        assert second.table("line")[column][-1] == pytest.approx(first.table("line")[column][-1], rel=1e-3)


def test_a_bunch_that_turns_back_goes_back_in_s_and_meets_a_place_near_its_turn(run):
    """1 keV electrons stop after 10 cm in this field. The one step has them back at the start."""
    momentum = np.sqrt(2 * MASS * 1e3 + 1e6)
    flight = 2 * momentum / (constants.c * 1e4)
    beam = {"x": [-1e-3, 1e-3], "px": 0, "py": 0, "pz": momentum}
    tracking = {"stop": {"time": flight}, "step": flight}
    field = {"type": "uniform_field", "z": 0, "ez": 1e4}
    results = run(beam, [field], {}, tracking=tracking, output={"snapshots": [{"z": 0.099}]})
    line = results.table("line")
    assert line["s"] == pytest.approx(line["mean_z"], abs=1e-12)
    assert (line["s"].max(), line["s"][-1]) == pytest.approx((0.1, 0), abs=1e-4)
    assert results.snapshots["time"][0] == pytest.approx(0.45 * flight, rel=1e-3, abs=0)


def test_each_pulse_of_a_train_starts_at_the_source_and_turns_with_the_bend(run):
    """Each is dumped before the next appears. Places just before the dump are not missed either."""
    pulses = {key: np.tile(values, 3) for key, values in uncorrelated_beam(100).items()}
    pulses["t"] = np.repeat([0, 30e-9, 60e-9], 100)
    dump = {"type": "iris", "s": 3, "radius": 0, "outer_radius": 1}
    output = {"snapshots": [{"s": 2.999}]}
    results = run(pulses, [bend(1.5, 90), dump], {"time": 69e-9}, output=output)
    line = results.table("line")
    whole = line[line["n_alive"] == 100]
    speed = constants.c * MOMENTUM / (ENERGY + MASS)
    assert whole["s"] == pytest.approx(speed * ((whole["time"] + 1e-12) % 30e-9 - 1e-12), abs=5e-4)
    assert whole["twiss_eta_x"] == pytest.approx(dispersion(whole["s"], 1.5, 90), rel=0.01, abs=1e-3)
    assert speed * results.snapshots["time"][0] == pytest.approx(2.999, abs=1e-4)


def test_the_core_of_a_beam_with_a_halo_is_measured_behind_a_corrector(run):
    beam = uncorrelated_beam(5000)
    for key in ("x", "px", "y", "py"):
        beam[key][::100] *= 30
    results = run(beam, [{"type": "uniform_field", "z": 0.5, "length": 0.1, "by": 5e-3 * RIGIDITY}], {"z": 1})
    end = results.table("line")[-1]
    assert end["twiss_etap_x"] - results.stats["twiss_etap_x"][-1] == pytest.approx(-5e-4, rel=0.01)
    assert end["norm_emit_core_y"] == pytest.approx(results.stats["norm_emit_core_y"][-1], rel=1e-4, abs=0)


@pytest.fixture(scope="module")
def photoinjector(run_deck, root):
    options = ["beam.count=3000", "space_charge.method=rings"]
    return lambda snapshots: run_deck(
        root / "examples/photoinjector.yaml",
        *(f"--set={option}" for option in (*options, f"output.snapshots={snapshots}")),
    )


def assert_rows_agree_with_snapshots(run_with, limits):
    """Returns both runs. Snapshots are of the whole bunch, and change no step."""
    plain = run_with([])
    line = plain.table("line")
    between = line[~np.isin(line["time"], plain.stats["time"])]
    assert len(between) > 30
    checked = run_with(between["time"][::3].tolist())
    for column, limit in limits.items():
        assert between[column][::3] == pytest.approx(checked.snapshots[column][:-1], rel=limit), column
    return plain, checked


def test_rows_between_solves_agree_with_the_whole_bunch(photoinjector):
    limits = {"sigma_x": 0.005, "sigma_z": 0.005, "sigma_energy": 0.03, "norm_emit_canonical_x": 0.03}
    plain, checked = assert_rows_agree_with_snapshots(photoinjector, limits)
    assert plain.record["space_charge_solves"] == checked.record["space_charge_solves"]
    line, stats = plain.table("line"), plain.stats
    assert line.dtype.names == ("s", *stats.dtype.names)
    assert line["s"] == pytest.approx(line["mean_z"], abs=1e-12)
    at_steps = line[np.isin(line["time"], stats["time"])]
    assert all(np.array_equal(at_steps[name], stats[name]) for name in stats.dtype.names)


def test_rows_follow_losses_within_a_step(run):
    pipe = {"type": "aperture", "z": 10, "length": 20, "radius": 5e-4}
    iris = {"type": "aperture", "z": 7.1, "length": 1e-3, "radius": 1e-4}
    lattice = [*quadrupoles(fodo(15, 0.1)), pipe, iris]
    assert_rows_agree_with_snapshots(
        lambda times: run(beam(2, count=6000), lattice, {"time": 48e-9}, output={"snapshots": times}),
        {"n_alive": 0.002, "charge": 0.002, "sigma_x": 0.02, "sigma_y": 0.02},
    )


def test_snapshots_are_taken_at_a_mean_z_or_s(run):
    snapshots = [{"s": 2.5}, {"z": 0.4}, 1e-9, {"from": 0, "to": 3, "count": 3, "along": "s"}, {"z": 50}]
    output = {"snapshots": snapshots}
    results = run(uncorrelated_beam(), [bend(1, 90)], {"time": 12e-9}, output=output)
    taken = results.snapshots
    speed = constants.c * MOMENTUM / (ENERGY + MASS)
    assert speed * taken["time"] == pytest.approx(
        [0, 1e-9 * speed, 0.4011, 1.5, 2.5, 3, 12e-9 * speed], abs=1e-4
    )
    assert ParticleGroup(str(results.folder / "snapshots/0002.h5"))["mean_z"] == pytest.approx(0.4, abs=1e-9)
    line = results.table("line")
    assert np.interp(taken["time"][3:6], line["time"], line["s"]) == pytest.approx([1.5, 2.5, 3], abs=1e-9)
    assert "the snapshot at z = 50 m was not taken" in remarks(results, "warnings")


def test_snapshots_at_places_cost_no_solve_and_the_last_is_not_doubled(photoinjector):
    placed = photoinjector("[{from: 0.31 m, to: 1.55 m, count: 5, along: z}]")
    assert placed.snapshots["mean_z"] == pytest.approx(np.linspace(0.31, 1.55, 5), abs=1e-9)
    assert placed.record["space_charge_solves"] == photoinjector([]).record["space_charge_solves"]


@pytest.mark.parametrize(("place", "rows"), [({"s": 7}, 2), ({"z": 7}, 1)])
def test_a_stop_after_the_output_waits_for_a_place_but_not_for_ever(run, place, rows):
    results = run(
        uncorrelated_beam(200), [bend(1, 90)], {"after_output": True}, output={"snapshots": [place]}
    )
    assert len(results.snapshots) == rows
    assert ("was not taken" in remarks(results, "warnings")) == (rows == 1)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("{z: 1 m, s: 1 m}", "together"),
        ("{z: 1 ns}", "length"),
        ("{from: 0, to: 1, count: 2, along: t}", "'t'"),
    ],
)
def test_a_bad_place_is_refused(hornbeam, root, entry, message):
    refusal = hornbeam("check", root / "examples/fodo.yaml", f"--set=output.snapshots=[{entry}]", status=2)
    assert message in refusal.stderr
