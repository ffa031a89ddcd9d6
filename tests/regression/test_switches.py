"""Space charge that changes along the line, and the stop at a path length, against closed forms."""

from itertools import pairwise

import numpy as np
import pytest
from decks import MASS, final_bunch, write_tree
from scipy.constants import c, epsilon_0
from scipy.integrate import solve_ivp

CHARGE, RADIUS, END = 2e-13, 1e-3, 0.02
MOMENTUM = 0.02 * MASS  # so slow that the laboratory is the rest frame to 2e-4
SPEED = c * MOMENTUM / np.hypot(MOMENTUM, MASS)
STRENGTH = CHARGE * c**2 / (4 * np.pi * epsilon_0 * MASS)  # the acceleration at unit distance


def sphere_deck(folder, start=0.0, radius=RADIUS, **sections):
    shape = {"ellipsoid": {"radius": radius}, "z": start, "pz": MOMENTUM}
    return write_tree(
        folder, {"charge": CHARGE, "count": 2000, "distribution": shape}, [], {"s": END}, 1e-3, **sections
    )


def pushed_over(stretches, acceleration, start):
    """The final position and speed of a point that is accelerated only within the stretches."""
    places = [0, *np.ravel(stretches), END]
    for k, span in enumerate(pairwise(places)):
        rate = lambda _, y, on=k % 2: [y[1], on * acceleration(y[0])]  # noqa: E731
        start = solve_ivp(rate, np.array(span) / SPEED, start, rtol=1e-9, atol=1e-12).y[:, -1]
    return start


@pytest.mark.parametrize("steps", [[], ["--set", "tracking.step=0.3ns"]], ids=["chosen", "fixed"])
@pytest.mark.parametrize(
    ("pauses", "on"),
    [
        ([{"from": 0.002}], [(0, 0.002)]),
        ([{"to": 0.0151}], [(0.0151, END)]),
        (
            [{"to": 0.001}, {"from": 0.0012, "to": 0.018}, {"from": 0.01, "to": 0.0195}],
            [(0.001, 0.0012), (0.0195, END)],
        ),
    ],
)
def test_a_sphere_expands_only_where_space_charge_is_on(run_deck, tmp_path, pauses, on, steps):
    results = run_deck(sphere_deck(tmp_path, space_charge={"method": "rings", "pauses": pauses}), *steps)
    _, speed = pushed_over(on, lambda r: STRENGTH / r**2, [RADIUS, 0])
    # The grid smooths the sphere's edge by a few per cent. One step more or less would add over a third.
    assert np.std(final_bunch(results)["px"]) == pytest.approx(MASS * speed / c / np.sqrt(5), rel=0.04)
    assert results.snapshots["mean_z"][-1] == pytest.approx(END, abs=2e-9)
    assert results.record["space_charge_solves"] < 12


def test_the_image_pulls_until_its_place(run_deck, tmp_path):
    start, until = 0.005, 0.008
    deck = sphere_deck(tmp_path, start, cathode={"image_until": until}, space_charge={"method": "tree"})
    lost = MOMENTUM - np.mean(final_bunch(run_deck(deck))["pz"])
    assert lost == pytest.approx(MASS / c * STRENGTH / (4 * SPEED) * (1 / start - 1 / until), rel=0.02)


def test_the_mesh_takes_over_from_rings_alone(run_deck, tmp_path):
    deck = sphere_deck(tmp_path, space_charge={"method": "rings", "mesh_from": 0.007})
    rings, mesh = run_deck(deck).record["space_charge_methods"]
    assert (rings["method"], mesh["method"]) == ("rings", "mesh")
    assert mesh["since"] == pytest.approx(0.007 / SPEED, rel=1e-3)
    assert "space_charge_methods" not in run_deck(deck, "--set", "space_charge.method=tree").record


@pytest.mark.parametrize("s", [0.1 + 0.2 * np.pi / 3, 1.0])
def test_the_stop_in_s_follows_a_line_that_turns_back(run_deck, tmp_path, s):
    bend = {
        "type": "sector_bend",
        "s": 0.1 + 0.1 * np.pi,
        "radius": 0.2,
        "angle": np.pi,
        "field": 1e7 / c / 0.2,
    }
    deck = write_tree(tmp_path, {"pz": 1e7}, [bend], {"s": s}, output={"snapshots": [{"s": s}]})
    (time,) = run_deck(deck).snapshots["mean_t"]
    assert time * c * 1e7 / np.hypot(1e7, MASS) == pytest.approx(s, rel=1e-5)


@pytest.mark.parametrize(
    ("setting", "status", "message"),
    [
        ("space_charge.pauses=[{from: 2 m, to: 1 m}]", 2, "does not end after it begins"),
        ("space_charge={method: rings, mesh_from: 1 m, pipe: {radius: 1 m}}", 2, "knows no pipe"),
        ("tracking.stop.s=-1m", 1, "beyond the stop"),
    ],
)
def test_impossible_places_are_refused(hornbeam, tmp_path, setting, status, message):
    done = hornbeam("run", sphere_deck(tmp_path), "-o", tmp_path / "out", "--set", setting, status=status)
    assert message in done.stderr
