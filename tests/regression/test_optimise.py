"""`hornbeam optimise` and Deck.optimise, against transfer matrices and a gap's voltage."""

import csv
import runpy
import shlex
import signal
import subprocess

import numpy as np
import pytest
import yaml
from decks import MASS
from scipy import constants
from scipy.linalg import expm
from scipy.optimize import minimize_scalar
from test_scan import DECK as GAP_DECK
from test_scan import ENERGY, GPT_DECK

MOMENTUM = np.sqrt(10e6 * (10e6 + 2 * MASS))
FEW = ("--set", "beam.count=200")
FIELD = ("--vary", "field=-3MV/m:5MV/m")  # below -0.1 MV/m the electron turns back
GRADIENTS = [word for i in "1234" for word in ("--vary", f"q{i}=-2T/m:2T/m")]
# The first quadrupole alone.
LENS = (*FEW, "--set", "q2=0", "--set", "q3=0", "--set", "q4=0", "--vary", "q1=-1T/m:1T/m")
# An iris of the radius `size`.
PINHOLE_DECK = """\
variables: {size: 3 mm}
beam:
  charge: 1 pC
  count: 500
  distribution: {kinetic_energy: 1 MeV, r: {type: gaussian, sigma: 1 mm}, mean_transverse_energy: 1 eV}
lattice: [{name: iris, type: aperture, z: 10 mm, length: 1 mm, radius: size}]
space_charge: {method: none}
tracking: {stop: {z: 30 mm}}
output: {screens: [{name: end, z: 20 mm}]}
"""


def twiss(gradients, plane, beta=3, alpha=0):
    """Beta and alpha at the screen of examples/matching.yaml, from those at its start."""
    matrix = np.eye(2)
    for gradient, drift in zip(gradients, (0.25, 0.4, 0.4, 0.4), strict=True):
        strength = (-1 if plane == "x" else 1) * gradient * constants.c / MOMENTUM
        matrix = expm(np.array([[0, 1], [-strength, 0]]) * 0.1) @ np.array([[1, drift], [0, 1]]) @ matrix
    matrix = np.array([[1, 0.25], [0, 1]]) @ matrix
    moments = matrix @ np.array([[beta, -alpha], [-alpha, (1 + alpha**2) / beta]]) @ matrix.T
    return moments[0, 0], -moments[0, 1]


def rows_of(file):
    with file.open(newline="") as stream:
        return list(csv.DictReader(stream))


def write_deck(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


@pytest.fixture
def gap(tmp_path):
    return write_deck(tmp_path, "gap.yaml", GAP_DECK)


@pytest.fixture
def line(root):
    return root / "examples/matching.yaml"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def optimise(hornbeam, out):
    """Returns the best row's numbers, and the summary."""

    def call(deck, *options, status=0):
        done = hornbeam("optimise", deck, "-o", out, "--overwrite", "--threads", 1, *options, status=status)
        (row,) = rows_of(out / "best.csv")
        return {name: float(cell) for name, cell in list(row.items())[3:] if cell}, done.stdout

    return call


def test_the_example_matches_as_its_comment_says(hornbeam, root, out):
    comment = (
        (root / "examples/matching.yaml").read_text().partition("hornbeam ")[2].partition("\nvariables")[0]
    )
    done = hornbeam(*shlex.split(comment.replace("\\\n#", "")), "-o", out, cwd=root)
    assert "All targets and constraints are met" in done.stdout
    (best,) = rows_of(out / "best.csv")
    gradients = [float(best[f"q{i}"]) for i in "1234"]
    assert twiss(gradients, "x") == pytest.approx((0.8683, -1.338), rel=0.01)
    assert twiss(gradients, "y") == pytest.approx((0.8683, 1.338), rel=0.01)
    assert best in rows_of(out / "optimise.csv")


def test_a_waist_is_found_from_a_corner_of_the_bounds(optimise, line):
    start = [word for i in "1234" for word in ("--set", f"q{i}=2T/m")]
    goals = {"beta_x": "0.5m", "alpha_x": 0, "beta_y": "2m", "alpha_y": 0}
    targets = [f"--target=screen.match.twiss_{name}={value}" for name, value in goals.items()]
    best, _ = optimise(line, *FEW, *start, *GRADIENTS, *targets)
    for plane, beta in (("x", 0.5), ("y", 2)):
        assert best[f"screen.match.twiss_beta_{plane}"] == pytest.approx(beta, rel=0.01)
        assert best[f"screen.match.twiss_alpha_{plane}"] == pytest.approx(0, abs=0.01)


def test_a_beam_that_is_kept_is_nearer_than_a_remnant_that_fits(optimise, tmp_path):
    deck = write_deck(tmp_path, "pinhole.yaml", PINHOLE_DECK)
    goal = ("--target", "screen.end.sigma_x=0.2mm", "--max-runs", 20)
    best, _ = optimise(deck, "--vary", "size=0.01mm:5mm", *goal, status=1)
    assert best["screen.end.transmission"] >= 0.9


def test_a_minimum_is_that_of_the_matrices(optimise, line):
    least = minimize_scalar(lambda q: twiss([q, 0, 0, 0], "x")[0], bounds=(-1, 0), method="bounded")
    best, summary = optimise(line, *LENS, "--minimise", "screen.match.twiss_beta_x")
    assert best["q1"] == pytest.approx(least.x, rel=0.02)
    assert "BOUND" not in summary


def test_a_minimum_stops_at_its_constraint(optimise, line):
    """The lens that focuses in x widens the beam in y."""
    limit = "screen.match.twiss_beta_y <= 8 m"
    best, _ = optimise(
        line, *LENS, "--minimise", "screen.match.twiss_beta_x", "--constraint", limit, "--max-runs", 30
    )
    assert 7.95 < best["screen.match.twiss_beta_y"] <= 8
    assert best["q1"] < 0


def test_a_limit_holds_all_along_the_line(optimise, line):
    """Behind one lens, the beam is widest in y at the end of the run."""
    goals = ("--minimise", "line.min.sigma_x", "--constraint", "line.max.sigma_y<0.6mm")
    best, _ = optimise(line, *LENS, *goals)
    assert 0.59e-3 < best["line.max.sigma_y"] <= 0.6e-3
    assert best["line.max.sigma_y"] == pytest.approx(best["final.sigma_y"], rel=1e-3)
    assert best["line.min.sigma_x"] < best["final.sigma_x"]


def test_targets_of_unlike_size_are_both_met(optimise, gap):
    targets = ("--target", f"{ENERGY}=26keV:1eV", "--target", "snapshot.0.charge=3e-19")
    charge = ("--vary", "beam.charge=1e-19C:1fC", "--set", "output.snapshots=[1 ps]")
    best, _ = optimise(gap, *FIELD, *charge, *targets)
    assert best["field"] == pytest.approx(2.5e6, rel=1e-3)
    assert best["beam.charge"] == pytest.approx(3e-19, rel=0.01, abs=0)


def test_a_search_leaves_a_start_that_fails(optimise, gap, out):
    length = ("--vary", "lattice.gap.length=-40mm:20mm", "--set", "lattice.gap.length=-1mm")
    best, summary = optimise(gap, *length, "--target", f"{ENERGY}=6keV")
    assert best["lattice.gap.length"] == pytest.approx(5e-3, rel=0.012)
    first = rows_of(out / "optimise.csv")[0]
    assert first["status"] == "failed"
    assert "length" in first["message"]
    assert "failed" in summary


def test_what_cannot_be_met_fails_and_names_the_bound(optimise, gap, out):
    for goal in (("--target", f"{ENERGY}=1MeV"), ("--minimise", ENERGY, "--constraint", f"{ENERGY}>1MeV")):
        best, summary = optimise(gap, "--vary", "field=0:5MV/m", *goal, status=1)
        assert best["field"] == 5e6
        assert "NOT MET" in summary
        assert "ON THE UPPER BOUND" in summary
        assert "NOT meet" in (out / "best.yaml").read_text()


def test_a_warning_of_the_best_run_is_in_the_summary(optimise, gap):
    late = ("--set", "output.snapshots=[1 s]")
    _, summary = optimise(gap, *late, "--vary", "field=0:5MV/m", "--target", f"{ENERGY}=26keV")
    assert "This run warned" in summary
    assert "was not taken" in summary


def test_a_snapshot_at_a_place_is_a_goal(optimise, line):
    snapshots = ("--set", "output.snapshots=[{z: 1 m}, {z: 2.1 m}]")
    best, _ = optimise(line, *LENS, *snapshots, "--target", "snapshot.1.twiss_beta_x = 2 m")
    assert twiss([best["q1"], 0, 0, 0], "x")[0] == pytest.approx(2, rel=0.05)  # a sample of 200


@pytest.mark.parametrize("late", ["1 us", "{z: 5 m}"])
def test_the_final_state_does_not_pass_for_a_snapshot_that_was_not_taken(hornbeam, line, out, late):
    options = (*LENS, "--set", f"output.snapshots=[1 ns, {late}]", "--max-runs", 2, "-o", out, "--overwrite")
    done = hornbeam("optimise", line, *options, "--minimise", "snapshot.1.sigma_x", status=1)
    assert "before the stop" in done.stderr
    hornbeam("optimise", line, *options, "--minimise", "snapshot.0.sigma_x")


def test_a_goal_in_the_laboratorys_axes_behind_a_bend_is_reported(optimise, line):
    bend = f"{{name: b, type: sector_bend, s: 1, radius: 1, angle: 0.2, field: {MOMENTUM / constants.c}}}"
    options = ("--set", f"lattice=[{bend}]", *FEW, "--vary", "beam.charge=1pC:2pC", "--max-runs", 1)
    assert "final.norm_emit_x mixes" in optimise(line, *options, "--minimise", "final.norm_emit_x")[1]
    for sound in ("final.sigma_y", "final.mean_x", "line.max.norm_emit_x"):
        assert "mixes" not in optimise(line, *options, "--minimise", sound)[1]
    own_axes = ("--set", "output.snapshot_frame=b")
    assert "mixes" not in optimise(line, *options, *own_axes, "--minimise", "final.norm_emit_x")[1]


def test_a_key_without_effect_is_reported(optimise, line):
    shadowed = ("--set", "lattice.q2.gradient=0", "--vary", "q2=-1T/m:1T/m", "--vary", "q1=-1T/m:1T/m")
    _, summary = optimise(line, *FEW, *shadowed, "--target", "screen.match.sigma_x=0.5mm")
    assert "q2 changed no goal" in summary
    assert "q1 changed no goal" not in summary


def test_the_minimum_of_what_has_a_sign_is_not_taken_for_zero(optimise, line):
    _, summary = optimise(line, *LENS, "--minimise", "final.twiss_alpha_x", "--max-runs", 5)
    assert "--target final.twiss_alpha_x=0" in summary


def test_a_loss_of_the_beam_is_no_small_emittance(optimise, tmp_path):
    deck = write_deck(tmp_path, "pinhole.yaml", PINHOLE_DECK)
    search = ("--minimise", "screen.end.norm_emit_x", "--max-runs", 40)
    best, summary = optimise(deck, "--vary", "size=0.01mm:5mm", *search)
    assert 0.9 <= best["screen.end.n_alive"] / 500 < 0.92
    assert best["screen.end.transmission"] == pytest.approx(best["screen.end.charge"] / 1e-12)
    assert "part of the beam is missing" in summary

    _, summary = optimise(deck, "--vary", "size=0.01mm:1mm", *search, status=1)
    assert "--constraint 'screen.end.transmission>50%'" in summary
    best, _ = optimise(
        deck, "--vary", "size=0.01mm:1mm", *search, "--constraint", "screen.end.transmission>20%"
    )
    assert 0.2 <= best["screen.end.n_alive"] / 500 < 0.22


def test_the_zeros_of_an_undefined_ellipse_are_no_waist(hornbeam, gap, out):
    goal = ("--target", "screen.end.twiss_alpha_x=0", "--max-runs", 3)
    done = hornbeam("optimise", gap, "--vary", "field=0:5MV/m", *goal, "-o", out, status=1)
    assert "no run gave a value" in done.stderr
    assert not (out / "best.yaml").exists()


@pytest.mark.parametrize("language", ["yaml", "gpt"])
def test_the_best_deck_repeats_the_best_point_from_anywhere(
    optimise, run_deck, root, tmp_path, out, language
):
    if language == "gpt":
        deck = write_deck(tmp_path, "gap.in", "half = 1e5;\n" + GPT_DECK)
        best, _ = optimise(
            deck, "--vary", "half=0:5MV/m", "--target", "screen.screen_0000.mean_kinetic_energy=30keV"
        )
        assert best["half"] == pytest.approx((30e3 - 0.01 * MASS) / 0.02, rel=0.012)
    else:
        phase = ("--vary", "launch_phase=10deg:50deg", "--max-runs", 4, "--set", "beam.count=20")
        best, summary = optimise(
            root / "examples/photoinjector.yaml", *phase, "--maximise", "final.mean_kinetic_energy"
        )
        assert "raise --max-runs" in summary
    moved = (out / "best.yaml").rename(tmp_path / "moved.yaml")
    final = run_deck(moved).snapshots[-1]
    for name in final.dtype.names:
        assert final[name] == best[f"final.{name}"]


def test_an_interrupted_search_goes_on_without_repeating_a_run(hornbeam, program, line, tmp_path, out):
    command = ("optimise", line, *LENS, "--minimise", "screen.match.sigma_x", "--max-runs", "15")
    hornbeam(*command, "-o", tmp_path / "whole", "--threads", 1)
    with subprocess.Popen(
        [program, *command, "-o", out, "--threads", "2"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        next(text for text in process.stderr if text.startswith("[2]"))
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert process.returncode in (-signal.SIGINT, 0)
    assert (out / "best.yaml").exists()
    done = {row["point"] for row in rows_of(out / "optimise.csv") if row["status"] == "finished"}
    assert "2" in done

    assert "has changed" in hornbeam(*command, "--set", "q2=1", "-o", out, "--resume", status=2).stderr
    assert "holds another optimisation" in hornbeam(*command, "-o", out, status=2).stderr
    progress = hornbeam(*command, "-o", out, "--resume").stderr
    assert not any(f"[{point}]" in progress for point in done)
    for name in ("optimise.csv", "best.yaml"):
        assert (out / name).read_text() == (tmp_path / "whole" / name).read_text()


def test_a_limit_on_the_runs_can_be_raised_but_the_deck_may_not_change(hornbeam, gap, out):
    command = ("optimise", gap, "--vary", "field=0:5MV/m", "--target", f"{ENERGY}=26keV", "-o", out)
    assert "unfinished" in hornbeam(*command, "--max-runs", 2, status=1).stdout
    assert len(rows_of(out / "optimise.csv")) == 2
    gap.write_text(GAP_DECK.replace("1 keV", "2 keV"))
    assert "kinetic_energy" in hornbeam(*command, "--resume", status=2).stderr
    gap.write_text(GAP_DECK)
    assert "Resuming with the 2 runs" in hornbeam(*command, "--resume").stderr


def test_the_users_files_are_kept(hornbeam, out):
    out.mkdir()
    deck = write_deck(out, "best.yaml", GAP_DECK)
    other = write_deck(out, "other.yaml", GAP_DECK)
    for source, words in ((deck, "would replace this deck"), (other, "in the way")):
        command = ("optimise", source, *FIELD, "--minimise", ENERGY, "-o", out, "--overwrite")
        assert words in hornbeam(*command, status=2).stderr
    assert deck.read_text() == GAP_DECK


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--minimise final.sigma_x", "keys to vary"),
        ("--vary field=0:1MV/m", "nothing to aim at"),
        ("--vary feild=0:1MV/m --minimise final.sigma_x", "field"),
        ("--vary field=0:1MV/m:5 --minimise final.sigma_x", "pair of bounds"),
        ("--vary field=1:1 --minimise final.sigma_x", "no range"),
        ("--vary field=1T:2T --minimise final.sigma_x", "electric field"),
        ("--vary beam.count=1:9 --minimise final.sigma_x", "whole number"),
        ("--vary field=0:1 --vary variables.field=0:2 --minimise final.sigma_x", "twice"),
        ("--vary field=0:1 --minimise sigma_x", "screen.NAME.COLUMN"),
        ("--vary field=0:1 --minimise final.sigmax", "sigma_x"),
        ("--vary field=0:1 --minimise screen.ned.sigma_x", "no screen 'ned'"),
        ("--vary field=0:1 --minimise snapshot.0.sigma_x", "lists 0 snapshots"),
        ("--vary field=0:1 --target final.sigma_x=1ps", "is not a length"),
        ("--vary field=0:1 --target final.sigma_x=-1mm", "never negative"),
        ("--vary field=0:1 --target final.sigma_x=0", "no tolerance"),
        ("--vary field=0:1 --target final.twiss_alpha_x=0:1%", "no tolerance"),
        ("--vary field=0:1 --constraint final.sigma_x", "with the quotes"),
        ("--vary field=0:1 --constraint final.sigma_x<", "final.sigma_x"),
        ("--vary field=0:1 --constraint final.charge>90%", "is not a charge"),
        ("--vary field=0:1 --constraint final.transmission>95", "more than the whole beam"),
        ("--vary field=0:1 --constraint 1mm<final.sigma_x<2mm", "its own --constraint"),
    ],
)
def test_bad_input_is_refused_with_nothing_written(hornbeam, gap, out, options, words):
    assert words in hornbeam("optimise", gap, *options.split(), "-o", out, status=2).stderr
    assert not out.exists()


@pytest.fixture
def package():
    pytest.importorskip("hornbeam._core", reason="the Python package is not built")
    import hornbeam

    return hornbeam


def test_python_optimises_a_dict_with_variables_and_a_relative_path(package, tmp_path, out, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one.txt").write_text(f"0 0 0 0 0 {np.sqrt(1e3 * (1e3 + 2 * MASS))} 0\n")
    deck = package.Deck(yaml.safe_load(GAP_DECK) | {"beam": {"charge": "1 fC", "file": "one.txt"}})
    deck.update({"lattice.gap.length": "5 mm"})
    best = deck.optimise(
        {"field": (0, "9 MV/m")}, targets={ENERGY: ("26 keV", "0.1%")}, folder=out, progress=False
    )
    assert best.met
    assert best.values["field"] == pytest.approx(5e6, rel=2e-3)
    deck.update({"lattice.gap.ez": "0 V/m - field"})  # which needs the setting's unit
    again = deck.copy(best.settings).run(tmp_path / "again", progress=False)
    assert again.screens["mean_kinetic_energy"][0] == best.values[ENERGY]


def test_python_warns_of_what_is_not_met_and_raises_for_bad_input(package, gap, out):
    deck, vary = package.Deck(gap), {"field": (0, 1e6)}
    with pytest.warns(RuntimeWarning, match="not met"):
        best = deck.optimise(vary, constraints=[f"{ENERGY} > 1 MeV"], max_runs=5, folder=out, progress=False)
    assert not best.met
    assert "NOT MET" in str(best)
    with pytest.raises(package.InputError, match="holds another optimisation"):
        deck.optimise(vary, minimise=ENERGY, folder=out)
    with pytest.warns(RuntimeWarning, match="field changed no goal"):
        deck.optimise(vary, maximise="final.charge", max_runs=4, folder=out, overwrite=True, progress=False)
    with pytest.raises(package.RunError, match="no run gave a value"):
        deck.optimise(vary, minimise="final.twiss_beta_x", max_runs=2, folder=out, overwrite=True)


@pytest.mark.filterwarnings("ignore:the space-charge force is in doubt")
def test_the_function_that_xopt_is_given(package, root, run_deck):
    """Xopt itself needs PyTorch, which is too large for these tests."""
    script = runpy.run_path(str(root / "examples/optimise_photoinjector.py"))
    found = script["evaluate"](dict(zip(script["KNOBS"], (0.216, 30, 0.6, 7), strict=True), count=50))
    end = run_deck(root / "examples/photoinjector.yaml", "--set", "beam.count=50").screens[-1]
    emittance = 1e6 * np.sqrt(end["norm_emit_x"] * end["norm_emit_y"])
    assert found == pytest.approx(
        {"emittance_um": emittance, "length_ps": 1e12 * end["sigma_t"], "transmission": 1}
    )
