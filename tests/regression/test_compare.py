"""`hornbeam compare` and `hornbeam regress`."""

import itertools
import re
import shutil
from xml.etree import ElementTree

import easygdf
import numpy as np
import pytest

DECK = """
beam:
  charge: 1 pC
  count: 20
  distribution:
    kinetic_energy: 1 MeV
    twiss_x: {beta: 1 m, alpha: 2, norm_emit: 1 um}
space_charge: {method: none}
tracking: {stop: {z: 1 m}}
output: {gdf: true, snapshots: [1 ns], screens: [0.5 m]}
"""


@pytest.fixture
def compare_tables(hornbeam, tmp_path):
    def call(a, b, *options, status):
        (tmp_path / "a.csv").write_text(a.replace(" ", "\n"))
        (tmp_path / "b.csv").write_text(b.replace(" ", "\n"))
        done = hornbeam("compare", "a.csv", "b.csv", *options, status=status, cwd=tmp_path)
        return done.stdout + done.stderr

    return call


@pytest.fixture(scope="module")
def run(run_deck, tmp_path_factory):
    deck = tmp_path_factory.mktemp("compare") / "deck.yaml"
    deck.write_text(DECK)
    return run_deck(deck).folder


@pytest.mark.parametrize(
    ("columns", "a", "b", "limits", "status"),
    [
        ("sigma_x", "1.009e-3", "1e-3", [], 0),
        ("sigma_x", "1.011e-3", "1e-3", [], 1),
        ("sigma_x", "1.011e-3", "1e-3", ["sigma_*=2%"], 0),
        ("sigma_x", "1.011e-3", "1e-3", ["0.02", "sigma_x=1e-2"], 1),
        ("sigma_x", "1.009e-3", "1e-3", ["sigma_x=5um"], 1),  # the default's 1 % is gone
        ("sigma_x", "1.004e-3", "1e-3", ["sigma_x=0.1%,5 um"], 0),
        ("sigma_z", "0", "6e-19", ["1e-6"], 0),
        ("sigma_z", "1e-6", "0", [], 1),
        ("mean_x,sigma_x", "5e-6,1e-3", "-1e-9,1e-3", [], 0),
        ("mean_x,sigma_x", "5e-6,0", "-1e-9,0", [], 1),
        ("twiss_beta_x,twiss_norm_emit_x", "1.04,1e-6", "1,1e-6", [], 1),
        ("twiss_beta_x,twiss_norm_emit_x", "0,0", "1e9,1e-16", [], 0),  # a cold beam has no ellipse
        ("twiss_beta_x,twiss_norm_emit_x", "nan,0", "0,0", [], 1),
        ("twiss_alpha_y", "0.01", "-0.01", [], 0),
        ("twiss_alpha_y", "0.02", "-0.02", [], 1),
        (
            "twiss_eta_x,sigma_x,sigma_energy,mean_kinetic_energy",
            "0.01,1e-3,1e3,1e6",
            "0,1e-3,1e3,1e6",
            [],
            0,
        ),
        (
            "twiss_eta_x,sigma_x,sigma_energy,mean_kinetic_energy",
            "0.03,1e-3,1e3,1e6",
            "0,1e-3,1e3,1e6",
            [],
            1,
        ),
        ("twiss_eta_x,sigma_energy", "5,1e-7", "-3,1e-7", [], 0),
        ("norm_emit_4d", "1.04e-12", "1e-12", ["norm_emit_*=5%,1nm"], 0),
        ("norm_emit_4d", "1.04e-12", "1e-12", ["norm_emit_*=1nm"], 1),
        ("norm_emit_4d", "1e-12", "1e-12", ["norm_emit_4d=1nm"], 2),
        ("n_alive", "9998", "10000", [], 1),
        ("n_alive", "9998", "10000", ["n_alive=2"], 0),
        ("n_alive", "9997", "10000", ["n_alive=2"], 1),
        ("n_alive,charge", "10,1e-9", "20,1e-9", ["n_alive=ignore"], 0),
        ("n_alive,sigma_x", "0,0", "20,1e-3", [], 1),
        ("n_alive,sigma_x", "0,0", "0,0", [], 1),  # nothing is compared
        ("sigma_x", "1", "1", ["ignore"], 1),
        ("charge,sigma_x", "1,nan", "1,nan", [], 1),
        ("charge,sigma_x", "1,1", "1,inf", [], 1),
        ("charge,sigma_x", "1,", "1,1", [], 1),
        ("charge,sigma_x", "1", "1,1", [], 2),
        *[
            ("sigma_x", "1", "1", [bad], 2)
            for bad in ("sigmax=1%", "sigma_x=1ps", "sigma_x=5", "*=-1%", "0,5%", "sigma_x=")
        ],
    ],
)
def test_tolerances(compare_tables, columns, a, b, limits, status):
    options = [word for limit in limits for word in ("--tolerance", limit)]
    compare_tables(f"position,{columns} 1,{a}", f"position,{columns} 1,{b}", *options, status=status)


def test_what_is_not_matched_is_said(compare_tables):
    tables = "position,sigma_x,sigma_y 1,1,1 2,1,1", "position,sigma_x,sgima_y 3,1,1 1.00000001,1,1"
    report = compare_tables(*tables, status=0)
    for words in (
        "a.csv: 1 screen (z = 2 m)",
        "b.csv: 1 screen (z = 3 m)",
        "columns sigma_y",
        "columns sgima_y",
    ):
        assert words in report
    compare_tables(*tables, "--strict", status=1)
    for other in ("position,sigma_x 5,1", "time,sigma_x 1,1", "position,charge 1,1", "position,sigma_x"):
        assert "nothing could be compared" in compare_tables(tables[0], other, status=1)


def test_screens_at_one_position_are_told_apart_by_time(compare_tables):
    compare_tables("position,mean_t,sigma_x 0,1,5 0,2,7", "position,mean_t,sigma_x 0,2,7 0,1,5", status=0)


def test_times_between_rows_are_interpolated(compare_tables):
    def waist(times, factor=1):
        return "time,sigma_x " + " ".join(f"{t},{factor * np.hypot(0.01, t - 1.5)}" for t in times)

    steps = waist([0, 1, 2.2, 3, 4])
    compare_tables(steps, waist([0.3, 1.5]), "--tolerance", "1e-9", "--strict", status=0)
    compare_tables(waist([0.3, 1.5]), steps, "--tolerance", "1e-9", status=0)
    compare_tables(steps, waist([0.3, 1.5], 1.02), status=1)
    assert "nothing could be compared" in compare_tables(steps, waist([4.1]), status=1)


def test_coarse_steps_decide_only_what_they_can(compare_tables):
    steps = "time,mean_x " + " ".join(f"{t},{np.sin(t)}" for t in range(0, 10, 2))
    truth = f"time,mean_x 2,{np.sin(2)} 5,{np.sin(5)}"
    assert "too far apart" in compare_tables(steps, truth, status=0)
    compare_tables(steps, truth, "--strict", status=1)
    assert "beyond the tolerance" in compare_tables(steps, "time,mean_x 5,6", status=1)


def test_long_steps_through_a_gun_raise_no_false_alarm(hornbeam, run_deck, root, tmp_path):
    deck = (
        root / "examples/photoinjector.yaml",
        "--set",
        "beam.count=100",
        "--set",
        "space_charge.method=none",
    )
    exact = run_deck(*deck, "--set", "output.snapshots={from: 10 ps, to: 5 ns, count: 120}").folder
    assert "by interpolation" in hornbeam("compare", run_deck(*deck).folder, exact / "snapshots.csv").stdout


def test_particles_are_compared_by_id(hornbeam, run, tmp_path):
    result = easygdf.load_screens_touts(str(run / "result.gdf"))
    screen = {
        name: value[::-1].copy() if name != "position" else value
        for name, value in result["screens"][0].items()
    }

    def compare(*options, status):
        easygdf.save_screens_touts(str(tmp_path / "b.gdf"), screens=[screen], touts=result["touts"])
        return hornbeam("compare", run, tmp_path / "b.gdf", *options, status=status).stdout

    assert re.search(r"particle_px +ok 60 ", compare("--tolerance", "0", "--strict", status=0))
    screen["ID"][:2] = screen["ID"][1::-1].copy()  # leaves every statistic as it is
    assert re.search(r"particle_x +FAIL 2/60 .* id (19|20)\n", compare(status=1))
    compare("--tolerance", "particle_*=ignore", status=0)
    screen["ID"][:2] = [100, 101]
    assert "2 particles" in compare("--strict", status=1)
    screen["x"][0] = np.nan
    compare(status=1)


def test_results_without_the_further_statistics_are_accepted(hornbeam, run, tmp_path):
    old = shutil.copytree(run, tmp_path / "old")
    for table in old.glob("*.csv"):
        table.write_text(
            "".join(",".join(row.split(",")[:15]) + "\n" for row in table.read_text().splitlines())
        )
    for pair in [(run, old), (old, run), (run / "result.gdf", run)]:
        assert "the Twiss parameters" in hornbeam("compare", *pair, "--strict").stdout
    (tmp_path / "b.csv").write_text("position,charge,twiss_beta_x\n0.5,1e-12,1\n")
    assert (
        "part of the reference" in hornbeam("compare", old, tmp_path / "b.csv", "--strict", status=1).stdout
    )


def test_a_failed_run_or_another_folder_does_not_pass(hornbeam, run, tmp_path):
    hornbeam("compare", run, tmp_path, status=2)
    record = shutil.copytree(run, tmp_path / "copy") / "run.yaml"
    hornbeam("compare", run, record.parent, "--tolerance", "0", "--strict")
    record.write_text(record.read_text().replace("status: finished", "status: failed"))
    assert "did not finish" in hornbeam("compare", run, record.parent, status=1).stdout


def test_gpt_results_give_the_statistics_stored_with_them(hornbeam, shared):
    results = sorted(shared.glob("gpt/cases/*/gpt_output.gdf"))
    assert results
    for result in results:
        for table in result.parent.glob("expected_*.csv"):
            if len(table.read_text().splitlines()) > 1:
                hornbeam("compare", result, table, "--tolerance", "1e-8", "--strict")


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def suite(hornbeam, tmp_path):
    """Two decks with stored expectations, and a lattice file."""
    folder = tmp_path / "suite"
    (folder / "more").mkdir(parents=True)
    for name in ("a<&>.yaml", "more/b.yaml"):
        (folder / name).write_text(DECK)
    (folder / "lattice.yaml").write_text("- {name: q, type: quadrupole}\n")
    assert "no deck here has expectations" in hornbeam("regress", folder, status=1).stdout
    assert (
        "0 passed, 2 updated, 0 failed, 0 broken, 0 skipped" in hornbeam("regress", folder, "--update").stdout
    )
    return folder


def test_each_case_is_reported_whatever_the_others_do(hornbeam, suite, tmp_path):
    shutil.copytree(suite / "more", suite / "same")
    shutil.copytree(suite / "more/b.expected", suite / "orphan.expected")
    (suite / "a<&>.yaml").write_text(DECK + "\x01 nonsense: [")
    (suite / "more/b.yaml").write_text(DECK.replace("1 um", "1.1 um"))
    (suite / "new.yaml").write_text(DECK)
    before = files_in(suite)
    report = hornbeam("regress", suite, "--junit", tmp_path / "report.xml", status=1).stdout
    assert "1 passed, 0 updated, 1 failed, 2 broken, 1 skipped" in report
    junit = ElementTree.parse(tmp_path / "report.xml").find("testsuite")
    assert [junit.get(key) for key in ("tests", "failures", "errors", "skipped")] == ["5", "1", "2", "1"]
    outcomes = {case.get("name"): case[0].tag for case in junit}
    assert outcomes == {
        "a<&>": "error",
        "more/b": "failure",
        "new": "skipped",
        "orphan": "error",
        "same/b": "system-out",
    }
    assert "norm_emit_x" in junit.find("testcase/failure").get("message")
    assert files_in(suite) == before


def test_update_keeps_settings_and_the_tables_of_a_broken_case(hornbeam, suite):
    settings = suite / "more/b.expected/case.yaml"
    settings.write_text("# mine\nset: [beam.charge=1.1pC]\ntolerances: {charge: 11%}\n")
    hornbeam("regress", suite)
    settings.write_text(settings.read_text().replace("11%", "9%"))
    hornbeam("regress", suite / "more/b.yaml", status=1)
    (suite / "a<&>.yaml").write_text(DECK.replace("1 pC", "1 m"))
    before = files_in(suite)
    assert "beyond the tolerance in charge" in hornbeam("regress", suite, "--update", status=1).stdout
    changed = {path for path, content in files_in(suite).items() if before.get(path) != content}
    assert changed == {settings.with_name("screens.csv"), settings.with_name("snapshots.csv")}
    hornbeam("regress", suite / "more")


def test_an_expected_screen_that_is_gone_fails(hornbeam, suite):
    (suite / "more/b.yaml").write_text(DECK.replace("0.5 m", "0.6 m"))
    assert "z = 0.5 m" in hornbeam("regress", suite, status=1).stdout
    (suite / "more/b.expected/case.yaml").write_text("strict: false\n")
    hornbeam("regress", suite)


@pytest.mark.parametrize("reference", ["deck.expected/theirs.gdf", "gpt_output.gdf"])
def test_another_programs_result_is_compared_and_never_replaced(hornbeam, run, tmp_path, reference):
    (tmp_path / reference).parent.mkdir(exist_ok=True)
    shutil.copy(run / "result.gdf", tmp_path / reference)
    (tmp_path / "deck.yaml").write_text(DECK)
    assert "particle_x" in hornbeam("regress", tmp_path, "--verbose").stdout
    (tmp_path / "deck.yaml").write_text(DECK.replace("1 MeV", "1.01 MeV"))
    before = files_in(tmp_path)
    hornbeam("regress", tmp_path, "--update", status=1)
    assert files_in(tmp_path) == before


def test_a_result_without_the_eigen_emittances_compares_strictly_either_way(hornbeam, root, tmp_path):
    release = root / "tests/release"
    resumed = shutil.copytree(release / "interrupted", tmp_path / "resumed")
    hornbeam("run", release / "deck.yaml", "-o", resumed, "--resume")
    hornbeam("run", release / "deck.yaml", "-o", tmp_path / "new")
    assert "nan" in (resumed / "snapshots.csv").read_text()
    for a, b in itertools.permutations([release / "result", resumed, tmp_path / "new"], 2):
        done = hornbeam("compare", a, b, "--strict", "--tolerance", "50%")
        assert "the eigen-emittances" in done.stdout + done.stderr
