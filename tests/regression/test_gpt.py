"""Real GPT decks, run unchanged, against the results that GPT wrote."""

import csv
import re
import subprocess

import easygdf
import numpy as np
import pytest

ENERGY = "mean_kinetic_energy"
LIGHT = 299792458.0
# Releases of GPT up to 3.2.1 have an electron that is heavier by 1.6e-5.
OLD_ELECTRON = ["--set", "me=9.10953e-31"]


@pytest.fixture(scope="module")
def cases(shared):
    return shared / "gpt" / "cases"


def paired(results, case, kind, until=np.inf):
    """Hornbeam's rows and GPT's, for each output of GPT's that holds particles."""
    ours, key = (results.snapshots, "time") if kind == "touts" else (results.screens, "position")
    theirs = np.genfromtxt(case / f"expected_{kind}.csv", delimiter=",", names=True, ndmin=1)
    theirs = theirs[theirs[key] <= until]
    ours = ours[[np.abs(ours[key] - label).argmin() for label in theirs[key]]]
    assert len(theirs) > 0
    np.testing.assert_allclose(ours[key], theirs[key], rtol=1e-9, atol=1e-20)
    return ours, theirs


def largest_error(ours, theirs, column):
    error = np.abs(ours[column] / theirs[column] - 1).max()
    print(f"{column}: {error:.2g}")
    return error


@pytest.mark.parametrize(
    ("name", "kinds", "options"),
    [
        ("drift_single", ["touts", "screens"], []),
        ("quad_fringe_single", ["touts"], []),
        ("sector_bend_45deg_single", ["touts", "screens"], OLD_ELECTRON),
    ],
)
def test_single_particle_is_within_5_um_at_every_output(name, kinds, options, cases, run_deck):
    results = run_deck(cases / name / "gpt.in", *options)
    for kind in kinds:
        ours, theirs = paired(results, cases / name, kind)
        misses = [ours[f"mean_{axis}"] - theirs[f"mean_{axis}"] for axis in "xyz"]
        distance = np.linalg.norm([*misses, LIGHT * (ours["mean_t"] - theirs["mean_t"])], axis=0).max()
        print(f"{name} {kind}: {distance:.2g} m")
        assert distance < 5e-6


def test_dc_gun_and_cavity_give_the_energy_at_every_screen(cases, run_deck):
    case = cases / "dcgun_map1d_rf_single"
    assert largest_error(*paired(run_deck(case / "gpt.in"), case, "screens"), ENERGY) < 1e-4


def test_rf_gun_gives_the_energy_and_sizes_at_every_screen(cases, run_deck):
    case = cases / "apex_rfgun_substitute_map"
    ours, theirs = paired(run_deck(case / "gpt.in"), case, "screens")
    assert (ours["n_alive"] == theirs["n_alive"]).all()
    assert largest_error(ours, theirs, ENERGY) < 2e-3
    for column in ["sigma_x", "sigma_y", "sigma_t"]:
        assert largest_error(ours, theirs, column) < 5e-3


METHODS = pytest.mark.parametrize("method", [[], ["--set", "space_charge.method=mesh"]], ids=["tree", "mesh"])


@METHODS
def test_dc_gun_with_space_charge_gives_the_mean_energy(method, cases, run_deck):
    case = cases / "dcgun_mesh_sc"
    results = run_deck(case / "gpt.in", *method)
    assert any("mean_field" in notice and "image" in notice for notice in results.record["notices"])
    assert largest_error(*paired(results, case, "screens"), ENERGY) < 1e-3

    # Within the gun's gap, and while the bunch's head is being removed, the mean energy depends on the space
    # charge, which is not converged in GPT's run. There the codes differ by up to 1.7e-3.
    ours, theirs = paired(results, case, "touts")
    settled = (theirs["mean_z"] > 0.05) & (theirs["n_alive"] == 200)
    assert largest_error(ours[settled], theirs[settled], ENERGY) < 1e-3


@METHODS
def test_injector_with_space_charge_gives_the_mean_energy(method, cases, run_deck):
    case = cases / "cu_injector_mesh_sc"
    results = run_deck(case / "gpt_frontend_only.in", "--set", "tracking.stop.time=7ns", *method)
    ours, theirs = paired(results, case, "touts", until=7.001e-9)
    assert largest_error(ours[1:], theirs[1:], ENERGY) < 5e-3
    # The first is amid emission, where each of the 50 particles' own image is a fiftieth of the force.
    assert largest_error(ours[:1], theirs[:1], ENERGY) < 0.03


def test_every_deck_lacks_at_most_files_variables_or_listed_statements(shared, root, program, tmp_path):
    page = (root / "docs" / "gpt.md").read_text()
    listed = re.findall(r"^\| `(\w+)\(", page.partition("### Not supported")[2], re.MULTILINE)
    assert 0 < len(listed) <= 5
    allowed = re.compile(
        rf"the data file .* is missing|the variable .* is not set|({'|'.join(listed)}): this statement is not"
    )
    decks = sorted((shared / "gpt" / "decks").glob("*.in"))
    assert decks
    for deck in decks:
        done = subprocess.run([program, "check", deck], capture_output=True, text=True, cwd=tmp_path)
        faults = [
            line for line in done.stderr.splitlines() if not re.match(r"  |Notice|Error: the deck has", line)
        ]
        assert done.returncode == (2 if faults else 0), done.stderr
        assert all(allowed.search(fault) for fault in faults), done.stderr


OWN_DECK = """
if (!defined(field)) field = 0.05;
setparticles("beam", 50, me, qe, -1e-12);
setrxydist("beam", "u", 0.5e-3, 1e-3);
setphidist("beam", "u", 0, 2*pi);
setzdist("beam", "g", 0, 1e-4, 3, 3);
setGdist("beam", "u", 5, 0.01);
spacecharge3Dmesh();
quadrupole("wcs", 1e-4,0,0.1, 1,1,0, -1,1,0, 0.05, field, 200);
bzsolenoid("wcs", "z", 0.2, 0.02, 0.1, 1e4);
tout(0, 1e-9, 0.5e-9);
screen("wcs", "I", 0.25);
"""


def test_converted_deck_and_record_repeat_the_run(hornbeam, run_deck, tmp_path):
    deck = tmp_path / "gpt.in"
    deck.write_text(OWN_DECK)
    hornbeam("convert", deck, tmp_path / "deck.yaml", "--set", "field=0.2")
    first = run_deck(deck, "--set", "field=0.2")
    assert first.screens["sigma_x"] != run_deck(deck).screens["sigma_x"]
    for repeat in [tmp_path / "deck.yaml", first.folder / "run.yaml"]:
        folder = run_deck(repeat).folder
        for name in ["snapshots.csv", "screens.csv", "result.gdf"]:
            assert (folder / name).read_bytes() == (first.folder / name).read_bytes()


def test_result_opens_as_gpts_would(run_deck, tmp_path):
    (tmp_path / "gpt.in").write_text(OWN_DECK)
    results = run_deck(tmp_path / "gpt.in")
    opened = easygdf.load_screens_touts(str(results.folder / "result.gdf"))
    assert [tout["time"] for tout in opened["touts"]][:3] == [0, 0.5e-9, 1e-9]
    (screen,) = opened["screens"]
    assert sorted(screen["ID"]) == list(range(1, 51))
    assert screen["x"].std() == pytest.approx(results.screens["sigma_x"][0])


def test_several_files_and_values_on_the_command_line_are_one_deck(hornbeam, run_deck, tmp_path):
    (tmp_path / "sub").mkdir()
    first, second = tmp_path / "a.in", tmp_path / "sub" / "b.in"
    first.write_text('setstartpar("b", 0,0,0, 0,0,speed);\nplace = 1;\n')
    second.write_text('\n\nscreen("wcs", "I", place*factor);\n')
    words = [first, second, "speed=2", "factor=3", "place=5", "GPTLICENSE=123", "idle=1"]
    results = run_deck(*words)
    assert results.screens["position"] == 3
    assert results.screens["mean_t"] == pytest.approx(3 * 5**0.5 / 2 / LIGHT)
    notices = "\n".join(results.record["notices"])
    assert "a.in:2: this replaces the command line's value of place" in notices
    assert "'idle'" in notices
    assert "GPTLICENSE" not in notices
    assert "already finished" in hornbeam("run", *words, "-o", results.folder, "--resume").stderr
    assert run_deck(*words, "--set", "place=2", "--set", "factor=2").screens["position"] == 4

    hornbeam("scan", *words, "--vary", "factor=1,2", "-o", tmp_path / "scan", "-j", 1)
    assert "GPTLICENSE" not in (tmp_path / "scan" / "scan.yaml").read_text()
    with (tmp_path / "scan" / "scan.csv").open() as table:
        assert [float(row["screen.screen_0000.position"]) for row in csv.DictReader(table)] == [1, 2]

    faults = hornbeam("check", "GPTLICENSE=123", first, second, status=2).stderr
    assert "a.in:1: the variable 'speed'" in faults
    assert "b.in:3: the variable 'factor'" in faults
    assert "c.in" in hornbeam("check", first, tmp_path / "c.in", status=2).stderr
    assert "only a GPT deck" in hornbeam("check", results.folder / "run.yaml", "speed=2", status=2).stderr


def test_outputs_are_in_the_systems_that_they_name(run_deck, tmp_path):
    (tmp_path / "gpt.in").write_text("""
        setstartpar("b", 0,0,0, 0,0,1000, me,qe,1);
        ccs("wcs", "zY", 1, pi/2, "side");
        ecyl("wcs", "z", 0.3, 1, 0.1, 5);
        tout(0.3/c);
        snapshot(0.6/c, "side");
        screen("wcs", "I", 2, "OutputCCS", "side", "GroupName", "SCR-end");
        outputvalue("answer", 6*7);
    """)
    results = run_deck(tmp_path / "gpt.in")
    opened = easygdf.load_screens_touts(str(results.folder / "result.gdf"))
    first, second = opened["touts"][:2]
    assert (first["z"][0], first["fEz"][0]) == pytest.approx((0.3, 5), rel=1e-5)
    assert (second["x"][0], second["z"][0]) == pytest.approx((0.4, 0), abs=1e-5)
    (screen,) = opened["screens"]
    assert (screen["position"], screen["x"][0], screen["Bx"][0]) == pytest.approx((2, -1, -1), abs=1e-5)
    assert (results.folder / "screens" / "SCR_end.h5").exists()
    blocks = easygdf.load(str(results.folder / "result.gdf"))["blocks"]
    assert [block["value"] for block in blocks if block["name"] == "answer"] == [42]
