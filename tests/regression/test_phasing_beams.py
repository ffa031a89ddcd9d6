"""Phasing for trains, and for beams that start inside a cavity, against one bunch from the entrance."""

import numpy as np
import pytest
from decks import MASS, final_bunch, remarks, write_columns, write_tree
from scipy.constants import c

PERIOD = 1 / 1.5e9
CAVITY = {"type": "standing_wave_cavity", "z": 0.5, "cells": 5, "frequency": 1 / PERIOD}


@pytest.fixture
def track(run_deck, tmp_path):
    return lambda *deck, **sections: run_deck(write_tree(tmp_path, *deck, **sections), "--threads", 1)


@pytest.fixture
def gun(tmp_path):
    z = np.linspace(0, 0.25, 251)
    field = np.cos(2 * np.pi * z / (c * PERIOD)) / (1 + np.exp((z - 0.15) / 0.01))
    path = write_columns(tmp_path / "gun.txt", z=z, ez=field)
    return {"type": "field_map", "field": "electric", "file": path, "z": 0, "frequency": 1 / PERIOD}


@pytest.mark.parametrize("spacing", ["t", "z"])
@pytest.mark.parametrize(
    ("buckets", "weights"),
    [([0, 1], [1, 1]), ([0, 1, 2, 3], [1, 1, 1, 1]), ([0, 1, 6], [1, 3, 2]), ([0, 25], [1, 0.02])],
)
def test_each_bunch_of_a_train_gets_the_gain(track, spacing, buckets, weights):
    momentum = 2e6
    delay = PERIOD * (np.repeat(buckets, 3) + np.tile([-0.01, 0, 0.01], len(buckets)))
    speed = c * momentum / np.hypot(momentum, MASS)
    beam = {"pz": momentum, "weight": 1e-16 * np.repeat(weights, 3)}
    beam |= {"t": delay} if spacing == "t" else {"z": -speed * delay}
    run = track(beam, [CAVITY | {"energy_gain": "3 MeV", "off_crest": "-20 deg"}], {"time": 30e-9})
    gain = final_bunch(run)["energy"][1::3] - (np.hypot(momentum, MASS) - MASS)
    assert gain == pytest.approx(np.full(len(buckets), 3e6), rel=1e-4)


def test_a_train_from_a_cathode_is_phased_as_one_of_its_pulses(track, gun):
    beam = {"pz": 0, "t": PERIOD * np.array([0, 2, 4, 6, 8, 10])}
    run = track(beam, [gun | {"energy_gain": "3 MeV"}], {"time": 9e-9}, cathode={})
    assert final_bunch(run)["energy"] == pytest.approx(np.full(6, 3e6), rel=1e-4)
    assert "a train of 6 bunches, and the cavities are set for number 3" in remarks(run, "notices")


def test_bunches_that_overlap_are_phased_for_a_peak_of_the_current(track):
    t = np.linspace(-0.5, 3.5, 401)
    beam = {"pz": 2e6, "t": PERIOD * t, "weight": 1e-18 * (1.4 + np.cos(2 * np.pi * t))}
    end = final_bunch(track(beam, [CAVITY | {"energy_gain": "0.5 MeV"}], {"time": 6e-9}, 1e-4))
    assert end["energy"][50::100] - (np.hypot(2e6, MASS) - MASS) == pytest.approx(np.full(4, 5e5), rel=1e-3)


def test_a_long_bunch_is_phased_for_its_mean(track):
    times = -0.3 * PERIOD * np.log(np.linspace(0.001, 0.999, 500))
    cavity = [CAVITY | {"peak": 1e6, "off_crest": 0}]
    phases = [
        track({"pz": 1e7, "t": t}, cavity, {"z": 0.1}).record["deck"]["lattice"][0]["phase"]
        for t in (times, times.mean())
    ]
    assert float(phases[0].split()[0]) == pytest.approx(float(phases[1].split()[0]), abs=0.02)


@pytest.mark.parametrize(
    ("goal", "time"),
    [
        ({"peak": "15 MV/m", "off_crest": "25 deg"}, 1.1e-9),
        ({"energy_gain": "4 MeV", "off_crest": "-10 deg"}, 2.4e-9),
        ({"peak": "1 MV/m", "off_zero_crossing": 0}, 2e-9),
    ],
)
def test_a_restart_inside_a_cavity_goes_on_as_the_unbroken_run(track, goal, time):
    lattice = [CAVITY | goal, {"type": "solenoid", "z": 0.4, "length": 0.1, "radius": 0.05, "field": 0.02}]
    whole = track({"x": 1e-3, "pz": 1.5e6}, lattice, {"z": 1}, output={"snapshots": [time]})
    expected = final_bunch(whole)["energy"]
    rest = track({"charge": 1e-15, "file": str(whole.folder / "snapshots/0000.h5")}, lattice, {"z": 1})
    assert final_bunch(rest)["energy"] == pytest.approx(expected, rel=3e-4)  # crests are found to 0.01 deg
    assert "traced back" in remarks(rest, "notices")
    assert not remarks(rest, "warnings")


def test_a_restart_inside_a_gun_gets_a_warning_whose_remedy_works(track, run_deck, gun):
    lattice = [gun | {"peak": "50 MV/m", "off_crest": "-10 deg"}]
    whole = track({"pz": 0}, lattice, {"z": 0.4}, cathode={}, output={"snapshots": [0.2e-9]})
    assert not remarks(whole, "warnings")
    snapshot = str(whole.folder / "snapshots/0000.h5")
    rest = track({"charge": 1e-15, "file": snapshot}, lattice, {"z": 0.4}, cathode={})
    assert "starts inside the cavity 'e0'" in remarks(rest, "warnings")
    again = run_deck(whole.folder / "run.yaml", "--set", f"beam={{file: {snapshot}}}")
    assert final_bunch(again)["energy"] == pytest.approx(final_bunch(whole)["energy"], rel=1e-5)
