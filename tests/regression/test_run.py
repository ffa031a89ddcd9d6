"""The commands `run` and `check`, and the folder of results."""

import contextlib
import fcntl
import os
import pty
import re
import resource
import signal
import subprocess

import numpy as np
import pytest
import yaml
from beamphysics import ParticleGroup

COUNT = 300
COLUMNS = (
    *("n_alive", "charge", "mean_t", "mean_x", "mean_y", "mean_z", "mean_kinetic_energy", "sigma_t"),
    *("sigma_x", "sigma_y", "sigma_z", "sigma_energy", "norm_emit_x", "norm_emit_y"),
)
FILES_OF_EVERY_RUN = {"run.yaml", "stats.csv", "line.csv", "losses.csv", "snapshots.csv", "screens.csv"}

DECK = """
beam: {species: electron, charge: 10 pC, file: particles.txt}
lattice:
  - {name: iris, type: aperture, z: 0.1 m, length: 1 mm, radius: 1.5 mm}
space_charge: {method: tree, model: mean_field}
tracking: {stop: {time: 1 ns}}
output:
  snapshots: [0.2 ns, 0.5 ns]
  screens: [{name: before, z: 0.05 m}, {name: after, z: 0.2 m}]
"""


def write_deck(folder, text=DECK):
    random = np.random.default_rng(2)
    table = random.normal([1e-4, -2e-4, 0, 0, 0, 3e6, 0], [1e-3, 5e-4, 1e-3, 500, 700, 1e4, 0], (COUNT, 7))
    weight = random.uniform(1, 3, COUNT)
    np.savetxt(folder / "particles.txt", np.column_stack([table, weight]), header="x y z px py pz t weight")
    (folder / "line.yaml").write_text(text)
    return folder / "line.yaml"


def contents(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def assert_files_match_tables(results):
    files = sorted(results.folder.glob("snapshots/*.h5"))
    files += [results.folder / screen["file"] for screen in results.record["screens"]]
    for file, row in zip(files, [*results.snapshots, *results.screens], strict=True):
        group = ParticleGroup(str(file))
        # Its covariances are unbiased, which for equal weights is a factor of n / (n - 1).
        bias = 1 - (group.weight**2).sum() / group.weight.sum() ** 2
        for column in COLUMNS:
            value = group[column] * (bias if "emit" in column else 1)
            # Its spread of equal values is the rounding error of their mean.
            rounding = (
                1e-14 * abs(row[column.replace("sigma", "mean")]) if column in ("sigma_t", "sigma_z") else 0
            )
            # Its electron mass is that of CODATA 2022, 1.4e-9 above ours.
            assert row[column] == pytest.approx(value, rel=1e-8, abs=rounding), (file, column)


@pytest.fixture
def deck(tmp_path):
    return write_deck(tmp_path)


@pytest.fixture(scope="module")
def results(run_deck, tmp_path_factory):
    return run_deck(write_deck(tmp_path_factory.mktemp("deck")), "--threads", 1)


def test_folder_has_the_documented_files_and_columns(results):
    assert set(contents(results.folder)) == FILES_OF_EVERY_RUN | {
        *("screens/before.h5", "screens/after.h5"),
        *("snapshots/0000.h5", "snapshots/0001.h5", "snapshots/0002.h5"),
    }
    assert results.snapshots.dtype.names == results.stats.dtype.names
    assert results.stats.dtype.names[: 1 + len(COLUMNS)] == ("time", *COLUMNS)
    assert results.screens.dtype.names == ("position", *results.stats.dtype.names[1:])
    assert results.snapshots["time"] == pytest.approx([0.2e-9, 0.5e-9, 1e-9], rel=1e-15, abs=0)
    assert results.screens["position"].tolist() == [0.05, 0.2]
    assert results.stats[-1] == results.snapshots[-1]


def test_openpmd_beamphysics_finds_the_same_statistics(results):
    assert_files_match_tables(results)


def test_record_accounts_for_the_run(results):
    record, final = results.record, results.snapshots[-1]
    assert (record["format_version"], record["status"], record["threads"]) == (1, "finished", 1)
    assert record["steps"] == len(results.stats) - 1
    assert record["space_charge_solves"] > 0
    assert record["timings"]["total"] >= record["timings"]["space_charge"]
    loss = record["losses"]["aperture iris"]
    assert loss["count"] + final["n_alive"] == COUNT
    assert (loss["charge"] + final["charge"]) / 10e-12 == pytest.approx(1, rel=1e-12)


def test_recorded_deck_gives_the_same_bytes_on_other_threads(results, run_deck, tmp_path):
    (tmp_path / "again.yaml").write_text(yaml.safe_dump(results.record["deck"]))
    first = contents(results.folder)
    second = contents(run_deck(tmp_path / "again.yaml", "--threads", 3).folder)
    assert [name for name in first if first[name] != second[name]] == ["run.yaml"]


def test_stored_result_of_format_1_still_opens(root, open_results, run_deck, tmp_path):
    stored = open_results(root / "tests/regression/format_1")
    assert stored.record["format_version"] == 1
    assert_files_match_tables(stored)

    beam = {"file": str(stored.folder / "snapshots/0000.h5")}
    deck = {
        "beam": beam,
        "lattice": [],
        "space_charge": {"method": "none"},
        "tracking": {"stop": {"time": "2 ns"}},
    }
    (tmp_path / "on.yaml").write_text(yaml.safe_dump(deck))
    start = run_deck(tmp_path / "on.yaml").stats[0]
    for column in COLUMNS:
        assert start[column] == pytest.approx(stored.snapshots[0][column], rel=1e-9, abs=0)


def test_a_bunch_that_is_all_lost_leaves_finite_rows_and_files_that_open(run_deck, deck):
    results = run_deck(deck, "--set", "lattice.iris.radius=1nm")
    assert set(results.snapshots[-1].tolist()[1:]) == set(results.screens[-1].tolist()[1:]) == {0}
    assert len(ParticleGroup(str(results.folder / "screens/after.h5"))) == 0


def test_default_folder_is_fresh_each_time(hornbeam, deck, tmp_path):
    for name in ("line", "line-2"):
        done = hornbeam("run", deck, cwd=tmp_path)
        assert done.stdout == ""
        assert done.stderr.endswith(f"Results are in results/{name}\n")
        assert "100%" in done.stderr
        assert "\x1b" not in done.stderr
        assert (tmp_path / "results" / name / "snapshots.csv").exists()


def test_overwrite_is_needed_and_removes_only_the_earlier_runs_files(hornbeam, deck, tmp_path):
    out = tmp_path / "out"
    hornbeam("run", deck, "-o", out)
    mine = {"notes.txt", "snapshots/best.h5", "screens/copy.h5"}
    for name in mine:
        (out / name).write_text("mine")
    before = contents(out)
    assert "--overwrite" in hornbeam("run", deck, "-o", out, status=2).stderr
    hornbeam("run", deck, "-o", out, "--overwrite", "--set", "beam.chrage=1pC", status=2)
    assert contents(out) == before

    deck.write_text(DECK.split("output:")[0])
    hornbeam("run", deck, "-o", out, "--overwrite")
    assert set(contents(out)) == mine | FILES_OF_EVERY_RUN | {"snapshots/0000.h5"}


def test_a_deck_named_like_the_record_is_not_overwritten(hornbeam, deck, tmp_path):
    deck = deck.rename(tmp_path / "run.yaml")
    assert "in the way" in hornbeam("run", deck, "-o", tmp_path, "--overwrite", status=2).stderr
    assert deck.read_text() == DECK


def test_a_folder_in_use_is_refused(hornbeam, deck, tmp_path):
    with (tmp_path / ".hornbeam.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another run" in hornbeam("run", deck, "-o", tmp_path, status=2).stderr


def test_a_screens_name_never_leads_out_of_the_folder(hornbeam, deck, tmp_path):
    out = tmp_path / "out"
    hornbeam("run", deck, "-o", out)
    (tmp_path / "x.h5").write_text("mine")
    record = out / "run.yaml"
    record.write_text(record.read_text().replace('"before"', '"../../x"'))
    hornbeam("run", deck, "-o", out, "--overwrite", status=2)
    deck.write_text(DECK.replace("before", "../../x"))
    hornbeam("run", deck, "-o", tmp_path / "other", status=2)
    assert (tmp_path / "x.h5").read_text() == "mine"


@pytest.mark.parametrize("owner", ["iris", "before"])
@pytest.mark.parametrize(
    "name", ["../x", "../../x", "..", "=1+1", "+1+1", "-1+1", "@SUM(1)", "a,=1", "a\\n=1"]
)
def test_a_name_that_is_a_path_or_a_formula_is_refused(hornbeam, tmp_path, owner, name):
    deck = write_deck(tmp_path, DECK.replace(owner, f'"{name}"'))
    before = contents(tmp_path)
    assert "cannot be a name" in hornbeam("run", deck, "-o", tmp_path / "deep/out", status=2).stderr
    assert contents(tmp_path) == before


def test_odd_names_stay_text_and_tables_hold_only_numbers(hornbeam, tmp_path, open_results):
    write_deck(tmp_path, DECK.replace("iris", "1+1").replace("before", "x..").replace("after", "1-1"))
    (tmp_path / "gpt.in").write_text(
        'setparticles("=1+1", 5, me, qe, -1e-15); setGdist("=1+1", "u", 2, 0);'
        'ccs("wcs", "z", 0.1, "../../x"); ccs("wcs", "z", 0.2, "=1+1"); rmax("=1+1", "I", 1, 0.1);'
        'screen("../../x", "I", 0.1); screen("=1+1", "I", 0.1); tout(1e-9);'
    )
    before = set(contents(tmp_path))
    for deck in ("line.yaml", "gpt.in"):
        out = tmp_path / "deep/out"
        hornbeam("run", tmp_path / deck, "-o", out, "--overwrite")
        assert all(name.startswith("deep/out/") for name in set(contents(tmp_path)) - before)
        assert len(open_results(out).screens) == len(list(out.glob("screens/*.h5"))) == 2
        causes = [row.split(",")[-1] for row in (out / "losses.csv").read_text().splitlines()[1:]]
        assert set(causes) == ({'"aperture 1+1"'} if deck == "line.yaml" else set())
        for table in set(out.glob("*.csv")) - {out / "losses.csv"}:
            assert np.isfinite(np.loadtxt(table, delimiter=",", skiprows=1)).all()


def test_a_deck_saved_on_windows_reads_the_same(hornbeam, deck):
    expected = hornbeam("check", deck).stdout
    deck.write_text(DECK.replace("1.5 mm", "1500 \N{MICRO SIGN}m"), encoding="utf-16", newline="\r\n")
    assert hornbeam("check", deck).stdout == expected


def test_a_failed_write_exits_1_and_leaves_no_broken_file(program, deck, tmp_path, open_results):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    command = [program, "run", deck, "-o", tmp_path / "out"]
    done = subprocess.run(command, preexec_fn=limit_file_size, capture_output=True, text=True)
    assert done.returncode == 1, done.stderr
    assert "free space" in done.stderr
    assert set(contents(tmp_path / "out")) == FILES_OF_EVERY_RUN
    assert open_results(tmp_path / "out").record["status"] == "failed"


def test_a_terminal_gets_a_bar(program, deck, tmp_path):
    reader, terminal = pty.openpty()
    command = [program, "run", deck, "-o", tmp_path / "out"]
    with subprocess.Popen(command, stderr=terminal, env={**os.environ, "TERM": "xterm"}):
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # how Linux reports the end of a terminal's output
            while piece := os.read(reader, 4096):
                shown += piece
    os.close(reader)
    assert b"\r[##" in shown
    assert b" left" in shown
    assert re.search(rb"\r\x1b\[K(Warning: [^\n]*\n)*Finished", shown)


def test_check_prints_the_beamline_and_writes_nothing(hornbeam, deck, tmp_path):
    before = contents(tmp_path)
    done = hornbeam("check", "--set", "beam.charge=123pC", deck, cwd=tmp_path)
    assert "iris" in done.stdout
    assert "123 pC" in done.stdout
    assert contents(tmp_path) == before


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_bad_deck_exits_2_and_writes_nothing(hornbeam, tmp_path, command):
    deck = write_deck(tmp_path, DECK.replace("radius", "raduis"))
    message = hornbeam(command, deck, cwd=tmp_path, status=2).stderr
    assert "line.yaml:4" in message
    assert "radius" in message
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Usage"),
        (["chekc"], "check"),
        (["run"], "DECK"),
        (["run", "absent.yaml"], "absent.yaml"),
        (["run", "line.yaml", "--fast"], "--fast"),
        (["run", "line.yaml", "-o", ""], "empty"),
        (["run", "line.yaml", "-o", "particles.txt"], "cannot use this as the folder"),
    ],
)
def test_a_bad_command_line_exits_2(hornbeam, deck, arguments, message):
    assert message in hornbeam(*arguments, cwd=deck.parent, status=2).stderr


def test_version_is_the_recorded_one(hornbeam, results):
    assert hornbeam("--version").stdout == f"hornbeam {results.record['version']}\n"
