"""A grounded anode and a round pipe in whole runs."""

import os
import signal

import numpy as np
import pytest
from beamphysics import ParticleGroup
from decks import MASS, final_bunch, write_tree
from scipy import constants
from test_ranks import finish, launch  # noqa: F401
from test_resume import EVERY_STEP, assert_same_results, interrupt_run

COULOMB = 1 / (4 * np.pi * constants.epsilon_0)


def write_diode(folder, method, count, gap, voltage, transits, supply=1.5, absorbs=True, **cathode):
    """Its cathode has three gaps in radius, and is offered `supply` times Child and Langmuir's current."""
    speed = np.sqrt(2 * constants.e * voltage / constants.m_e)
    density = 4 / 9 * constants.epsilon_0 * speed * voltage / gap**2
    radius, transit = 3 * gap, 3 * gap / speed
    distribution = {
        "r": {"type": "uniform", "max": radius},
        "t": {"type": "uniform", "min": 0, "max": transits * transit},
    }
    charge = supply * density * np.pi * radius**2 * transits * transit
    lattice = [{"type": "uniform_field", "z": gap / 2, "length": gap, "ez": -voltage / gap}]
    lattice += [{"type": "aperture", "z": 1.0001 * gap, "radius": 1e-9}] * absorbs
    deck = write_tree(
        folder,
        {"charge": charge, "count": count, "distribution": distribution},
        lattice,
        {"time": transits * transit},
        accuracy=1e-3,
        cathode=cathode,
        space_charge={"method": method, "anode": {"z": gap}},
        output={"screens": [{"name": "anode", "z": gap}]},
    )
    return deck, density, transit


@pytest.mark.parametrize(
    ("method", "gap", "voltage", "supply"),
    [("rings", 1e-3, 1e3, 1.5), ("auto", 5e-3, 4e3, 3), ("tree", 1e-3, 300, 1.5)],
)
def test_a_planar_diode_carries_the_current_of_child_and_langmuir(
    run_deck, tmp_path, method, gap, voltage, supply
):
    deck, density, transit = write_diode(tmp_path, method, 20_000, gap, voltage, 4, supply)
    arrived = ParticleGroup(str(run_deck(deck, "--threads", 1).folder / "screens/anode.h5"))
    # Once the flow is steady, and a gap away from the rim, which draws more.
    counted = (arrived.t > 2 * transit) & (arrived.r < 2 * gap)
    current = arrived.weight[counted].sum() / (2 * transit * np.pi * (2 * gap) ** 2)
    print(current / density)
    assert current == pytest.approx(density, rel=0.03)


def write_long_beam(folder, count=20_000, pipe=5e-3, stop=1e-9, lattice=()):
    """Its line density is Gaussian."""
    distribution = {
        "r": {"type": "uniform", "max": 1e-3},
        "z": {"type": "gaussian", "sigma": 0.05},
        "kinetic_energy": 2 * MASS,
    }
    beam = {"charge": 1e-10, "count": count, "distribution": distribution}
    space_charge = {"method": "rings", "pipe": {"radius": pipe}}
    return write_tree(folder, beam, list(lattice), {"time": stop}, accuracy=1e-3, space_charge=space_charge)


@pytest.mark.parametrize("pipe", [1.5e-3, 8e-3])
def test_the_edges_of_a_long_beam_gain_the_energy_of_its_potential_in_a_pipe(run_deck, tmp_path, pipe):
    bunch = final_bunch(run_deck(write_long_beam(tmp_path, 100_000, pipe, stop=2e-10), "--threads", 1))
    gamma, sigma, charge = 3, 0.05, 1e-10
    way = 2e-10 * constants.c * np.sqrt(1 - 1 / gamma**2)
    z = bunch["z"] - way
    slope = -charge * z / sigma**3 * np.exp(-((z / sigma) ** 2) / 2) / np.sqrt(2 * np.pi)
    factor = 1 + 2 * np.log(pipe / 1e-3) - (bunch["x"] ** 2 + bunch["y"] ** 2) / 1e-6
    gain = -COULOMB * factor / gamma**2 * slope * way
    # The expansion across adds the same at the head and at the tail, and so drops out.
    share = (bunch["energy"] - 2 * MASS) @ gain / (gain @ gain)
    print(share)
    assert share == pytest.approx(1, abs=0.02)


def test_a_beam_that_grows_into_the_pipe_fails_unless_it_is_absorbed(hornbeam, run_deck, tmp_path):
    deck = write_long_beam(tmp_path, 2000, pipe=1.01e-3, stop=3e-9)
    assert "outside space_charge.pipe" in hornbeam("run", deck, "-o", tmp_path / "out", status=1).stderr
    wall = {"type": "aperture", "z": 0, "length": 10, "radius": 1.01e-3}
    results = run_deck(
        write_long_beam(tmp_path, 2000, pipe=1.01e-3, stop=3e-9, lattice=[wall]), "--threads", 1
    )
    assert 0 < results.snapshots["n_alive"][-1] < 2000


def test_a_beam_that_is_steered_off_the_axis_of_the_pipe_fails(hornbeam, tmp_path):
    steerer = {"type": "uniform_field", "z": 0, "by": 2e-4}
    deck = write_long_beam(tmp_path, 2000, pipe=2e-2, stop=3e-9, lattice=[steerer])
    assert "off the axis" in hornbeam("run", deck, "-o", tmp_path / "out", "--threads", 1, status=1).stderr


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["space_charge.method=tree"], "tree knows no pipe"),
        (["space_charge.method=auto"], "auto knows no pipe"),
        (["space_charge.pipe.radius=0.5mm"], "starts outside the pipe"),
        (["space_charge.pipe.radius=0"], "out of range"),
        (["beam.count=10"], "too few particles"),
        (["space_charge.anode={}"], "'z' is missing"),
        (["cathode.z=-1m", "space_charge.anode.z=-1m"], "not in front of the cathode"),
        (["space_charge={model: point_to_point, anode: {z: 1 m}}"], "only on the mean field"),
    ],
)
def test_walls_that_cannot_be_are_refused(hornbeam, tmp_path, settings, message):
    options = [word for setting in settings for word in ("--set", setting)]
    assert message in hornbeam("check", write_long_beam(tmp_path, 200), *options, status=2).stderr


@pytest.fixture(scope="module", params=["tree", "rings"])
def open_diode(request, run_deck, tmp_path_factory):
    """Its beam goes on beyond the anode, and its charge follows the field."""
    law = {"work_function": "4.6 eV", "photon_energy": "4.66 eV", "reference_field": "1 MV/m"}
    folder = tmp_path_factory.mktemp("diode")
    deck, _, _ = write_diode(folder, request.param, 800, 1e-3, 1e3, 1.2, 0.5, absorbs=False, schottky=law)
    options = ("--set", "space_charge.pipe.radius=6mm") if request.param == "rings" else ()
    options += ("--set", "tracking.accuracy=0.02")
    return deck, options, run_deck(deck, "--threads", 1, *options)


def test_threads_and_a_resume_change_no_byte(hornbeam, program, tmp_path, open_diode):
    deck, options, whole = open_diode
    interrupt_run(
        program, deck, tmp_path / "out", signal.SIGTERM, len(whole.stats) // 2, *EVERY_STEP, *options
    )
    hornbeam("run", deck, "-o", tmp_path / "out", "--resume", "--threads", 2, *options)
    assert_same_results(tmp_path / "out", whole.folder)


@pytest.mark.skipif(not os.environ.get("HORNBEAM_MPIEXEC"), reason="the program was built without MPI")
def test_ranks_agree_with_one(launch, open_results, tmp_path, open_diode):  # noqa: F811
    deck, options, whole = open_diode
    finish(launch(2, "run", deck, "-o", tmp_path / "out", "--threads", 1, *options))
    found = open_results(tmp_path / "out").snapshots[-1]
    for column in ("charge", "mean_kinetic_energy", "sigma_x", "sigma_z"):
        assert found[column] == pytest.approx(whole.snapshots[-1][column], rel=0.01, abs=0), column
