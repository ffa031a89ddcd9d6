"""Default steps where the force changes quickly or in step with the line, and the run's doubt of them."""

import numpy as np
import pytest
from lumps import REST_ENERGY, ellipsoid, momentum_of, write_beam, write_deck
from random_lines import largest_difference
from scipy import constants
from scipy.integrate import solve_ivp

PROMISED = 10 * 1e-3


def doubts(results):
    return [warning for warning in results.record["warnings"] if "in doubt" in warning]


def test_a_screen_does_not_depend_on_where_the_run_stops(run_deck, tmp_path):
    twiss = {"beta": 0.7, "norm_emit": 5e-7}
    beam = {
        "kinetic_energy": 6e6,
        "twiss_x": twiss,
        "twiss_y": twiss,
        "z": {"type": "gaussian", "sigma": 1e-3},
    }
    cell = [
        {
            "name": f"q{k}",
            "type": "quadrupole",
            "z": 0.2 + 0.4 * k,
            "length": 0.08,
            "gradient": 0.8 * (-1) ** k,
        }
        for k in range(2)
    ]
    deck = write_deck(
        tmp_path,
        beam={"charge": 1e-11, "count": 500, "distribution": beam},
        lines={"cell": cell},
        lattice=[{"name": "cells", "line": "cell", "repeat": 40, "spacing": 0.8}],
        tracking={"stop": {"z": 32}},
        output={"screens": [{"name": "a", "z": 0.9}, {"name": "b", "z": 2.5}]},
    )
    far = run_deck(deck).screens
    near = run_deck(deck, "--set", "tracking={stop: {z: 2.6}, step: 20 ps}").screens
    for column in ("sigma_x", "sigma_y", "sigma_energy", "norm_emit_x", "norm_emit_y"):
        assert far[column] == pytest.approx(near[column], rel=PROMISED)


def test_a_beam_that_starts_at_a_tight_waist_gains_its_energy_there(run_deck, tmp_path):
    twiss = {"beta": 3e-4, "norm_emit": 5e-7}
    beam = {
        "kinetic_energy": 2e8,
        "twiss_x": twiss,
        "twiss_y": twiss,
        "z": {"type": "gaussian", "sigma": 2e-6},
    }
    deck = write_deck(
        tmp_path,
        beam={"charge": 5e-11, "count": 500, "distribution": beam},
        tracking={"stop": {"z": 2}},
        output={"screens": [{"name": "near", "z": 5e-3}]},
    )
    gain = run_deck(deck).screens["mean_kinetic_energy"] - 2e8
    fine = run_deck(deck, "--set", "tracking={stop: {z: 5.1 mm}, step: 0.05 ps}").screens
    assert gain == pytest.approx(fine["mean_kinetic_energy"] - 2e8, rel=PROMISED)


@pytest.mark.parametrize("z", [0.07, 0.3])
def test_charge_that_a_pinhole_takes_acts_no_longer(run_deck, tmp_path, z):
    deck = write_deck(
        tmp_path,
        beam={
            "charge": 6e-11,
            "count": 4000,
            "distribution": {"ellipsoid": {"radius": 8e-4}, "kinetic_energy": 3e6},
        },
        lattice=[{"name": "pinhole", "type": "aperture", "z": z, "radius": 2.5e-4}],
        tracking={"stop": {"z": 4}},
        output={"screens": [{"name": "yag", "z": 0.5}]},
    )
    screen = run_deck(deck).screens
    fine = run_deck(deck, "--set", "tracking={stop: {z: 0.51}, step: 2 ps}").screens
    assert screen["charge"] < 0.15 * 6e-11
    assert screen["sigma_energy"] == pytest.approx(fine["sigma_energy"], rel=PROMISED)


def test_a_slender_beam_gains_the_energy_spread_of_the_direct_sum(run_deck, tmp_path):
    shape = {"r": {"type": "uniform", "max": 2e-3}, "z": {"type": "gaussian", "sigma": 1, "cut": 3}}
    beam = {"charge": 5e-12, "count": 6000, "distribution": shape | {"kinetic_energy": 3e4}}
    deck = write_deck(tmp_path, beam=beam, tracking={"stop": {"time": 1e-8}})
    direct = run_deck(deck, "--set", "space_charge.method=direct").snapshots["sigma_energy"]
    assert run_deck(deck).snapshots["sigma_energy"] == pytest.approx(direct, rel=3e-3)


def test_a_sheet_loses_its_rim_in_an_instant(run_deck, tmp_path):
    sheet = {"r": {"type": "uniform", "max": 1e-3}, "kinetic_energy": 1e9}
    deck = write_deck(
        tmp_path,
        beam={"charge": 1e-24, "count": 400, "distribution": sheet},
        lattice=[{"name": "iris", "type": "aperture", "z": 0.3, "radius": 5e-4}],
        tracking={"stop": {"z": 1}},
    )
    results = run_deck(deck)
    assert results.snapshots["n_alive"][-1] == pytest.approx(100, abs=2)
    assert results.record["steps"] < 100


def test_a_long_slow_beam_turns_without_stalling(run_deck, tmp_path):
    momentum, field, time = 0.15, 1e-4, 2e-8
    write_beam(tmp_path / "beam.txt", ellipsoid(300, [1e-3, 1e-3, 1], 1e-15, momentum))
    lattice = [{"name": "dipole", "type": "uniform_field", "z": 0, "by": field}]
    results = run_deck(
        write_deck(tmp_path, beam={"file": "beam.txt"}, lattice=lattice, tracking={"stop": {"time": time}})
    )
    radius = momentum * REST_ENERGY / constants.c / field
    angle = constants.c * momentum / np.hypot(1, momentum) * time / radius
    assert results.snapshots["mean_x"][-1] == pytest.approx(radius * (1 - np.cos(angle)), rel=1e-4)
    assert np.diff(results.stats["time"])[:-1].min() > 1e-4 * time


def test_brillouin_flow_keeps_its_size_and_owns_up_to_its_noise(run_deck, tmp_path):
    momentum, radius, length, charge = momentum_of(5e4), 1e-3, 1.0, 1e-9
    gamma = np.hypot(1, momentum)
    # A long uniform spheroid turns at the Larmor frequency, which is the plasma frequency over the root of 2.
    density = charge / (4 / 3 * np.pi * radius**2 * length)
    larmor = np.sqrt(constants.e * density / (2 * constants.epsilon_0 * constants.m_e)) / gamma
    rows = ellipsoid(1500, [radius, radius, length], charge, momentum)
    rows[:, 3:5] = gamma * larmor / constants.c * np.column_stack([-rows[:, 1], rows[:, 0]])
    write_beam(tmp_path / "beam.txt", rows)
    field = float(2 * gamma * constants.m_e * larmor / constants.e)
    results = run_deck(
        write_deck(
            tmp_path,
            beam={"file": "beam.txt"},
            lattice=[{"name": "solenoid", "type": "uniform_field", "z": 0, "bz": field}],
            tracking={"stop": {"time": float(60 / larmor)}},
        )
    )
    size = np.hypot(results.stats["sigma_x"], results.stats["sigma_y"]) / np.sqrt(2)
    print(size.min() / size[0], size.max() / size[0])
    assert size == pytest.approx(radius / np.sqrt(5), rel=0.03)
    assert "plasma oscillations" in doubts(results)[0]


@pytest.mark.parametrize("integrator", ["boris", "higuera_cary"])
@pytest.mark.parametrize("angle", [0.01, 0.06])
def test_a_chicane_compresses_as_exact_circles_do(run_deck, tmp_path, integrator, angle):
    momentum, length, gap, spread = 2000.0, 0.4, 1.5, 0.01

    def path(relative_momentum):
        turn = np.arcsin(np.sin(angle) / relative_momentum)
        return 4 * length * turn / np.sin(turn) + 2 * gap / np.cos(turn) + 2 * (3 - 2 * length - gap) + 1

    def arrival(deviation):
        return path(1 + deviation) * np.hypot(1, 1 / (momentum * (1 + deviation))) / constants.c

    deviation = np.linspace(-spread, spread, 101)
    rows = np.zeros((101, 8))
    rows[:, 5] = momentum * (1 + deviation)
    rows[:, 6] = 1.05 * (arrival(-spread) - arrival(spread)) / (2 * spread) * deviation
    rows[:, 7] = 1e-15
    write_beam(tmp_path / "beam.txt", rows)
    field = float(momentum * REST_ENERGY / constants.c * np.sin(angle) / length)
    places = [0.5, 0.5 + length + gap, 3.5, 3.5 + length + gap]
    lattice = [
        {"name": f"b{k}", "type": "dipole", "z": z, "length": length, "field": sign * field}
        for k, (z, sign) in enumerate(zip(places, [1, -1, -1, 1], strict=True))
    ]
    tracking = {"stop": {"z": 7.1}, "integrator": integrator}
    output = {"screens": [{"name": "end", "z": 7}]}
    deck = write_deck(
        tmp_path,
        beam={"file": "beam.txt"},
        lattice=lattice,
        space_charge={"method": "none"},
        tracking=tracking,
        output=output,
    )
    screen = run_deck(deck).screens
    exact = np.std(rows[:, 6] + arrival(deviation))
    assert exact < rows[:, 6].std() / 15
    assert screen["sigma_t"] == pytest.approx(exact, rel=1e-3)
    assert abs(screen["mean_x"]) < 1e-7


def test_compression_that_magnifies_the_pushers_error_is_owned_up_to(run_deck, tmp_path):
    # A gap brings a cold pulse to a focus in time, whose depth its length at the screen is very sensitive to.
    momentum, frequency, length, peak = momentum_of(1e5), 3e9, 0.02, 1e6
    times = np.linspace(-2e-14, 2e-14, 41)

    def through_cavity(start):
        def motion(_, state):
            force = -peak * np.cos(2 * np.pi * frequency * state[0] + 0.05) / REST_ENERGY
            return np.hypot(1, 1 / state[1]) / constants.c, force * np.hypot(1, 1 / state[1])

        return solve_ivp(motion, (0, length), (start, momentum), rtol=1e-12, atol=1e-24).y[:, -1]

    exits, momenta = np.array([through_cavity(start) for start in times]).T
    slowness = np.hypot(1, 1 / momenta) / constants.c
    distance = float(-0.99995 * np.polyfit(slowness, exits, 1)[0])
    exact = np.std(exits + distance * slowness)
    rows = np.zeros((41, 8))
    rows[:, 5], rows[:, 6], rows[:, 7] = momentum, times, 1e-15
    write_beam(tmp_path / "beam.txt", rows)
    cavity = {
        "name": "c",
        "type": "pillbox",
        "z": length / 2,
        "length": length,
        "peak": peak,
        "frequency": frequency,
        "phase": 0.05,
    }
    deck = write_deck(
        tmp_path,
        beam={"file": "beam.txt"},
        lattice=[cavity],
        space_charge={"method": "none"},
        tracking={"stop": {"after_output": True}, "substep": 1e-10},
        output={"screens": [{"name": "sample", "z": length + distance}]},
    )
    coarse = run_deck(deck)
    error = abs(coarse.screens["sigma_t"][0] / exact - 1)
    assert error > PROMISED
    assert coarse.record["estimated_step_error"] > error
    assert "the length on the screen 'sample'" in doubts(coarse)[0]
    default = run_deck(deck, "--set", "tracking={stop: {after_output: true}}")
    assert default.screens["sigma_t"][0] == pytest.approx(exact, rel=PROMISED) or doubts(default)


def test_extreme_velocity_bunching_is_right_or_in_doubt(run_deck, tmp_path):
    exact = ("--set", "tracking.integrator=runge_kutta", "--set", "tracking.accuracy=1e-9")
    random, errors = np.random.default_rng(0), []
    for _ in range(25):
        rows = np.zeros((41, 8))
        rows[:, 5] = momentum_of(random.uniform(5e4, 3e5))
        rows[:, 6], rows[:, 7] = np.linspace(-5e-14, 5e-14, 41), 1e-15
        write_beam(tmp_path / "beam.txt", rows)
        length, peak = random.uniform(0.015, 0.03), random.uniform(5e5, 1.5e6)
        cavity = {"name": "c", "type": "pillbox", "z": length / 2, "length": length, "peak": peak}
        sections = {
            "beam": {"file": "beam.txt"},
            "lattice": [cavity | {"frequency": 3e9, "phase": 0.1}],
            "space_charge": {"method": "none"},
            "tracking": {"stop": {"after_output": True}},
        }
        screens = [{"name": "a", "z": 0.04}, {"name": "b", "z": 0.05}]
        first, second = run_deck(
            write_deck(tmp_path, **sections, output={"screens": screens}), *exact
        ).screens["sigma_t"]
        near_focus = float(0.04 + 0.9995 * 0.01 * first / (first - second))
        deck = write_deck(tmp_path, **sections, output={"screens": [{"name": "a", "z": near_focus}]})
        default = run_deck(deck)
        errors.append(abs(default.screens["sigma_t"][0] / run_deck(deck, *exact).screens["sigma_t"][0] - 1))
        assert errors[-1] < PROMISED or doubts(default)
    assert max(errors) > PROMISED


def test_an_emittance_at_a_waist_keeps_the_promise(run_deck, root):
    deck = root / "examples/photoinjector.yaml"
    changes = [
        "beam.count=3000",
        "solenoid_field=0.2315T",
        "beam.charge=310pC",
        "beam.distribution.r.sigma=0.46mm",
    ]
    options = [word for change in changes for word in ("--set", change)]
    default = run_deck(deck, *options)
    assert doubts(default) == []
    assert (
        largest_difference(default, run_deck(deck, *options, "--set", "tracking.accuracy=1e-4"))[0] < PROMISED
    )


def test_the_booster_example_keeps_the_promise(run_deck, root):
    deck, few = root / "examples/booster.yaml", ("--set", "beam.count=300")
    default = run_deck(deck, *few)
    assert doubts(default) == []
    assert largest_difference(default, run_deck(deck, *few, "--set", "tracking.accuracy=3e-5"))[0] < PROMISED
