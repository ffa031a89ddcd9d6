"""IMPACT-T's decks, run as they are, against IMPACT-T's results. The tolerances are those of each case.md."""

import numpy as np
import pytest

SIZES = ("sigma_x", "sigma_y", "sigma_z")
EMITTANCES = ("norm_emit_x", "norm_emit_y")
PROJECTED = ("sigma_x", "sigma_y", *EMITTANCES)


class Case:
    """A run with a snapshot at the time of each row of expected.csv."""

    def __init__(self, run_deck, folder, deck="ImpactT.in", own_particles=False, is_projected=False):
        self.expected = np.genfromtxt(folder / "expected.csv", delimiter=",", names=True)
        times = self.expected[self.expected.dtype.names[0]].tolist()
        times[0] *= 1 + 5e-8  # which may have been rounded to before the start
        settings = [f"output.snapshots={times}", f"tracking.stop={{time: {times[-1]}}}"]
        if own_particles:
            settings += [
                "beam.distribution=null",
                "beam.count=null",
                f"beam.file={folder}/initial_particles.txt",
            ]
        self.results = run_deck(folder / deck, *(word for setting in settings for word in ("--set", setting)))
        self.found = self.results.snapshots
        self.is_projected = is_projected
        assert self.found["mean_t"] == pytest.approx(times, rel=1e-9, abs=1e-20)

    def error(self, *names, beyond=-np.inf, is_relative=True):
        """The largest among those columns, in the rows beyond a mean z."""
        errors = []
        for name in names:
            own = f"{name[:-1]}drifted_{name[-1]}" if self.is_projected and name in PROJECTED else name
            rows = self.expected["mean_z"] > beyond
            miss = np.abs(self.found[own] - self.expected[name])[rows]
            errors.append(np.max(miss / np.abs(self.expected[name][rows]) if is_relative else miss))
        return max(errors)


@pytest.fixture
def case(run_deck, shared):
    return lambda name, **options: Case(run_deck, shared / "impact" / "cases" / name, **options)


@pytest.mark.parametrize("own_particles", [False, True])
def test_chicane(case, own_particles):
    run = case("chicane", own_particles=own_particles)
    assert run.error("mean_kinetic_energy") < 1e-6
    assert run.error("sigma_x", "sigma_z") < (0.01 if own_particles else 0.03)
    # Beside its second focus sigma_y misses 1 %. With a quarter of its step, IMPACT-T moves there
    # by 1.2 % towards Hornbeam.
    assert run.error("sigma_y") < (0.015 if own_particles else 0.03)
    assert run.error(*EMITTANCES, "norm_emit_z") < (0.02 if own_particles else 0.03)
    assert run.error("mean_x", "mean_y", is_relative=False) < 30e-6
    # IMPACT-T turns its frame on a whole step of 0.3 mm, once for each dipole.
    assert run.error("mean_z", is_relative=False) < 4 * 0.3e-3
    assert run.error("n_alive") == 0


@pytest.mark.parametrize("own_particles", [False, True])
def test_protons_and_collimator(case, own_particles):
    run = case("protons_collimator", own_particles=own_particles)
    assert run.error("mean_kinetic_energy") < (1e-5 if own_particles else 1e-4)
    assert run.error(*SIZES, *EMITTANCES, "norm_emit_z") < (0.003 if own_particles else 0.03)
    assert run.error("sigma_energy") < (0.02 if own_particles else 0.03)
    assert run.error("n_alive", is_relative=False) <= (20 if own_particles else 150)


def test_rf_gun_from_t7_maps(case):
    run = case("rf_gun_t7_maps", is_projected=True)
    assert run.error("mean_kinetic_energy") < 0.004
    assert run.error(*SIZES, "sigma_energy") < 0.025
    assert run.error(*EMITTANCES, beyond=0.08) < 0.03
    assert run.error("norm_emit_z") < 0.1


def test_vhf_gun_and_buncher(case):
    run = case("vhf_gun_buncher", is_projected=True)
    assert run.error("mean_kinetic_energy", beyond=0.005) < 0.002
    # The first row misses that. Its energy spread is 40 %, so the mean of IMPACT-T's sample is itself
    # in doubt by 0.25 %.
    assert run.error("mean_kinetic_energy") < 0.002 + 0.0025
    assert run.error(*SIZES, "sigma_energy") < 0.02
    assert run.error("norm_emit_z") < 0.15


@pytest.mark.parametrize("own_particles", [False, True])
def test_wakefield(case, own_particles):
    run = case("wakefield", own_particles=own_particles, is_projected=True)
    assert run.error("mean_kinetic_energy", is_relative=False) < 3e3
    assert run.error("sigma_energy", "norm_emit_z", beyond=0.1) < 0.03
    assert run.error(*SIZES) < 0.02
    assert run.results.record["space_charge_solves"] == 0


def test_rf_gun_takes_the_steps_of_the_yaml_deck(run_deck, shared):
    folder = shared / "cases" / "rf_gun"
    run = Case(run_deck, folder, "impact/ImpactT.in")
    assert run.error("sigma_x", "sigma_z", "sigma_energy") < 0.015
    assert run.error("mean_kinetic_energy", beyond=0.15) < 5e-4
    own = run_deck(folder / "deck.yaml", "--set", "space_charge.method=mesh")
    assert run.results.record["space_charge_solves"] < 1.2 * own.record["space_charge_solves"]
