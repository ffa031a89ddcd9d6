"""The errors that `hornbeam converge` states, against the true errors of cases with closed forms."""

import csv
import os
import re

import numpy as np
import pytest
from lumps import REST_ENERGY, growth_of_sphere
from scipy import constants

RADIUS, CHARGE, TIME = 1e-3, 1e-12, 2e-9  # slow enough for relativity to stay below 1e-5
SPHERE = """\
beam: {{charge: 1 pC, {beam}}}
tracking: {{stop: {{time: 2 ns}}}}
"""
GENERATED = "count: 400, distribution: {ellipsoid: {radius: 1 mm}}"
ORBIT = """\
beam: {charge: 1 fC, count: 1, distribution: {px: 100 keV/c, pz: 100 keV/c}}
lattice: [{name: field, type: uniform_field, z: 0 m, bz: 0.01 T}]
space_charge: {method: none}
tracking: {stop: {time: 10 ns}, step: 1 ns, substep: 0.5 ns}
"""


def exact_sphere():
    """A cold, uniform sphere stays uniform, and turns its potential energy into motion."""
    surface_potential = CHARGE / (4 * np.pi * constants.epsilon_0 * RADIUS)
    growth = growth_of_sphere(RADIUS, CHARGE, TIME)
    surface_energy = surface_potential * (1 - 1 / growth)
    return {
        **{f"sigma_{axis}": growth * RADIUS / np.sqrt(5) for axis in "xyz"},
        "mean_kinetic_energy": 3 / 5 * surface_energy,
        "sigma_energy": np.sqrt(3 / 7 - 9 / 25) * surface_energy,
    }


@pytest.fixture
def converge(hornbeam, tmp_path):
    """converge(deck's text, *options) gives the report, and the table as rows[place][quantity][column]."""

    def call(text, *options, name="deck.yaml"):
        (tmp_path / name).write_text(text)
        done = hornbeam("converge", tmp_path / name, "-o", tmp_path / "errors.csv", "--threads", 1, *options)
        rows = {}
        with (tmp_path / "errors.csv").open(newline="") as stream:
            for row in csv.DictReader(stream):
                place, quantity = row.pop("place"), row.pop("quantity")
                rows.setdefault(place, {})[quantity] = {k: float(v or "nan") for k, v in row.items()}
        return done.stdout, rows

    return call


def overestimates(rows):
    return np.array(
        [rows[name]["error"] / abs(rows[name]["value"] - x) for name, x in exact_sphere().items()]
    )


def advised_settings(report):
    return [word for line in report.splitlines() if "--set" in line for word in line.split()[1:]]


def test_errors_cover_those_of_the_cold_sphere(converge):
    report, rows = converge(SPHERE.format(beam=GENERATED))
    ratios = overestimates(rows["final"])
    assert ratios.min() > 1
    assert np.median(ratios) < 5
    energy = rows["final"]["mean_kinetic_energy"]
    assert energy["particle_error"] > 3 * energy["step_error"]
    assert "--set beam.count=" in report
    assert "twiss" not in report
    assert rows["final"]["twiss_beta_x"]["error"] > 0


def test_values_are_those_of_a_run_and_named_goals_are_shown(converge, run_deck, tmp_path):
    options = ("--set", "beam.count=40", "--set", "output.screens=[{name: yag, z: 1 mm}]")
    report, rows = converge(SPHERE.format(beam=GENERATED), *options, "--goal", "twiss_beta_*=1e-6")
    run = run_deck(tmp_path / "deck.yaml", *options)
    for place, table in (("final", run.snapshots), ("screen.yag", run.screens)):
        assert {name: row["value"] for name, row in rows[place].items()} == {
            name: table[name][-1] for name in table.dtype.names[2:]
        }
    assert "HIGH" in next(line for line in report.splitlines() if "twiss_beta_x" in line)


def test_long_fixed_steps_are_told_from_the_count(converge):
    report, rows = converge(SPHERE.format(beam=GENERATED), "--set", "tracking.step=0.5ns")
    assert overestimates(rows["final"]).min() > 1
    assert rows["final"]["sigma_x"]["step_error"] > 5e-3 * rows["final"]["sigma_x"]["value"]
    assert "--set tracking.step=" in report


def test_a_file_is_studied_through_subsets(converge, tmp_path):
    points = np.random.default_rng(1).uniform(-1, 1, (2000, 3))
    points = RADIUS * points[np.linalg.norm(points, axis=1) < 1]
    np.savetxt(tmp_path / "beam.txt", np.hstack([points, np.zeros((len(points), 4))]))
    report, rows = converge(SPHERE.format(beam="file: beam.txt"))
    assert "no more particles can be made" in report
    assert "beam.count" not in report
    assert overestimates(rows["final"]).min() > 1
    assert rows["final"]["charge"]["error"] < 1e-12 * CHARGE


def test_one_particle_is_extrapolated_and_the_advice_meets_the_goal(converge):
    rate = constants.e * 0.01 / (constants.m_e * np.hypot(1, np.sqrt(2) * 1e5 / REST_ENERGY))
    exact = 1e5 / (constants.c * 0.01) * np.sin(rate * 10e-9)
    goal = ("--goal", "ignore", "--goal", "mean_x=5um")
    report, rows = converge(ORBIT, *goal)
    x = rows["final"]["mean_x"]
    assert "single particle" in report
    assert np.isnan(x["particle_error"])
    assert 5e-6 < abs(x["value"] - exact) < x["error"] < 2 * abs(x["value"] - exact)
    assert abs(x["extrapolated"] - exact) < 0.02 * abs(x["value"] - exact)
    _, rows = converge(ORBIT, *goal, *advised_settings(report))
    assert abs(rows["final"]["mean_x"]["value"] - exact) < 5e-6


def test_a_round_beam_gets_one_advice_for_both_planes_and_no_more_than_a_run_has_shown(converge):
    beam = SPHERE.format(beam=GENERATED.replace("1 mm}", "1 mm}, mean_transverse_energy: 0.1 eV"))
    report, rows = converge(beam, "--goal", "ignore", "--goal", "sigma_x=0.1%", "--goal", "sigma_y=0.1%")
    advice = dict(re.findall(r"^  (sigma_[xy]) +--set beam.count=(\d+)", report, re.MULTILINE))
    assert advice["sigma_x"] == advice["sigma_y"]
    assert rows["final"]["sigma_x"]["error"] == rows["final"]["sigma_y"]["error"]

    # The error falls as the square of the accuracy here, which is faster than any law that the advice trusts.
    report, rows = converge(ORBIT, "--goal", "ignore", "--goal", "mean_x=10um")
    assert rows["final"]["mean_x"]["error"] > 16 * 10e-6
    assert "tracking.substep=125ps" in advised_settings(report)


def test_sampling_noise_is_covered_without_space_charge(converge):
    deck = "beam: {charge: 1 pC, count: 200, sampling: random, distribution: {kinetic_energy: 1 MeV, "
    deck += "x: {type: gaussian, sigma: 1 mm}}}\nspace_charge: {method: none}\ntracking: {stop: {z: 1 m}}\n"
    deck += "output: {screens: [{name: yag, z: 0.5 m}, {name: far, z: 9 m}]}\n"
    ratios = []
    for seed in range(20):
        report, rows = converge(deck, "--set", f"beam.seed={seed}")
        size = rows["screen.yag"]["sigma_x"]
        ratios.append(abs(size["value"] - 1e-3) / size["error"])
        assert size["step_error"] < 1e-12
    assert sum(ratio < 1 for ratio in ratios) >= 18
    assert np.median(ratios) > 0.1
    assert "far at 9 m: no particles" in report


def test_a_physical_count_is_not_varied(converge):
    options = (
        "beam.count=30",
        "beam.charge=30e",
        "beam.sampling=random",
        "space_charge.model=point_to_point",
    )
    report, rows = converge(SPHERE.format(beam=GENERATED), *(w for o in options for w in ("--set", o)))
    assert "count is physical" in report
    assert np.isnan(rows["final"]["sigma_x"]["particle_error"])
    assert rows["final"]["mean_kinetic_energy"]["step_error"] > 0


def test_gpt_statements_are_studied_through_subsets(converge):
    deck = 'setparticles("beam", 200, me, qe, -1e-12);\nsetxdist("beam", "u", 0, 1e-3);\n'
    deck += 'setGdist("beam", "u", 2, 0);\nscreen("wcs", "I", 0.5);\n'
    report, rows = converge(deck, name="deck.in")
    assert "GPT's statements" in report
    assert "final" not in rows  # its time depends on the steps
    size = rows["screen.screen_0000"]["sigma_x"]
    assert abs(size["value"] - 1e-3 / np.sqrt(12)) < size["error"] < 0.3 * size["value"]


@pytest.mark.skipif("HORNBEAM_LONG_TESTS" not in os.environ, reason="set HORNBEAM_LONG_TESTS; takes a minute")
@pytest.mark.parametrize("sampling", ["low_discrepancy", "random"])
def test_coverage_over_counts_and_accuracies(converge, sampling):
    ratios = []
    for seed, count in enumerate((100, 170, 300, 500, 1000, 2000)):
        options = (f"beam.count={count}", f"beam.sampling={sampling}", f"beam.seed={seed}")
        options += (f"tracking.accuracy={(1e-2, 1e-3)[seed % 2]}",)
        _, rows = converge(SPHERE.format(beam=GENERATED), *(w for o in options for w in ("--set", o)))
        ratios.extend(overestimates(rows["final"]))
    covered = sum(ratio > 1 for ratio in ratios)
    print(
        f"{covered} of {len(ratios)} covered; ratio least {min(ratios):.2f}, median {np.median(ratios):.2f}"
    )
    assert covered >= 0.9 * len(ratios)
