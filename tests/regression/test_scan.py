"""`hornbeam scan`, mostly on one electron in a uniform gap, whose energy is the voltage that it crossed."""

import csv
import os
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

DECK = """\
variables: {field: 1 MV/m, doubled: 2 * field}
beam: {charge: 1 fC, count: 1, distribution: {kinetic_energy: 1 keV}}
lattice:
  - {name: gap, type: uniform_field, z: 20 mm, length: 10 mm, ez: -doubled / 2}
space_charge: {method: none}
tracking: {stop: {z: 60 mm}}
output: {screens: [{name: end, z: 50 mm}]}
"""
GPT_DECK = """\
length = 0.01;
Ez = 2 * half;
setparticles("beam", 1, me, qe, qe);
setGdist("beam", "u", 1.01, 0);
erect("wcs", "z", 0.02, 1, 1, length, -Ez);
screen("wcs", "I", 0.05);
"""
ENERGY = "screen.end.mean_kinetic_energy"
# As good as endless: 5e6 steps.
ENDLESS = ("--set", "tracking={stop: {time: 1 ns}, step: 2e-16 s}", "--vary", "field=1MV/m:4MV/m:4")


@pytest.fixture
def deck(tmp_path):
    (tmp_path / "gap.yaml").write_text(DECK)
    return tmp_path / "gap.yaml"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def read_rows(folder):
    with (folder / "scan.csv").open(newline="") as stream:
        return list(csv.DictReader(stream))


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


@pytest.fixture
def scan(hornbeam, deck, out):
    def call(*options, deck=deck, status=0):
        hornbeam("scan", deck, "-o", out, "--overwrite", *options, status=status)
        return read_rows(out)

    return call


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return result


def living(session):
    """The processes of a session that a test started."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            fields = (entry / "stat").read_text().rpartition(")")[2].split()
        except OSError:
            continue
        if int(fields[3]) == session and fields[0] != "Z":
            found.append(int(entry.name))
    return found


@contextmanager
def started(program, *arguments):
    process = subprocess.Popen(
        [program, "scan", *map(str, arguments)],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with process:
        try:
            yield process
        finally:
            for number in living(process.pid):
                os.kill(number, signal.SIGKILL)


def test_grid_has_a_row_for_each_point_in_order(scan, out):
    rows = scan("--vary", "field=1MV/m:2MV/m:3", "--vary", "lattice.gap.length=5mm,1 cm")
    assert [row["point"] for row in rows] == list("012345")
    assert column(rows, "field").tolist() == [1e6, 1e6, 1.5e6, 1.5e6, 2e6, 2e6]
    assert column(rows, "lattice.gap.length").tolist() == [0.005, 0.01] * 3
    gain = column(rows, "field") * column(rows, "lattice.gap.length")
    assert column(rows, ENERGY) == pytest.approx(1000 + gain, rel=1e-3)
    assert not any(path.is_dir() for path in (out / "points").iterdir())


def test_rows_hold_every_column_of_the_kept_runs(scan, out, open_results):
    rows = scan("--vary", "beam.count=10:40:4", "--keep")
    assert column(rows, "final.n_alive").tolist() == [10, 20, 30, 40]
    run = open_results(out / "points/00002")
    for prefix, table in (("final.", run.snapshots), ("screen.end.", run.screens)):
        for name in table.dtype.names:
            np.testing.assert_equal(float(rows[2][prefix + name] or "nan"), table[name][-1])


def test_table_is_the_same_for_any_number_of_jobs(scan, out):
    options = ("--vary", "beam.charge=-1fC,1fC,2fC", "--error", "field=5%", "--samples", 3)
    options += ("--set", "space_charge.method=tree", "--set", "beam.count=20")
    options += ("--set", "beam.distribution.ellipsoid={radius: 1 mm}")
    tables = set()
    for jobs, threads in ((1, 1), (4, 1), (1, 2)):
        scan(*options, "--jobs", jobs, "--threads", threads, status=1)
        tables.add((out / "scan.csv").read_bytes())
    assert len(tables) == 1


def test_errors_have_their_distributions_and_follow_the_seed(scan):
    errors = ("--error", "field=2%", "--error", "lattice.gap.length=uniform:1mm")
    errors += ("--error", "lattice.gap.offset.x=gaussian:0.1mm:1")
    rows = scan(*errors, "--samples", 100)
    field, length, offset = (column(rows, k) for k in ("field", "lattice.gap.length", "lattice.gap.offset.x"))
    assert stats.kstest(field, stats.norm(1e6, 2e4).cdf).pvalue > 1e-3
    assert stats.kstest(length, stats.uniform(0.009, 0.002).cdf).pvalue > 1e-3
    assert stats.kstest(offset, stats.truncnorm(-1, 1, scale=1e-4).cdf).pvalue > 1e-3
    assert np.abs(offset).max() < 1e-4
    assert stats.pearsonr(field, length)[1] > 1e-3
    assert column(rows, "error.field") == pytest.approx(field - 1e6)
    assert column(rows, ENERGY) == pytest.approx(1000 + field * length, rel=1e-3)
    # An error's draws depend neither on the other errors nor on the number of samples.
    assert column(scan("--error", "field=2%", "--samples", 2), "field").tolist() == field[:2].tolist()
    assert not set(column(scan("--error", "field=2%", "--samples", 2, "--seed", 1), "field")) & set(field)


def test_errors_add_up_through_variables_and_the_grid(scan):
    errors = [word for key in ("lattice.gap.ez", "doubled", "field") for word in ("--error", f"{key}=50kV/m")]
    rows = scan("--vary", "field=1MV/m,2MV/m", *errors, "--samples", 2)
    field = column(rows, "grid.field") + column(rows, "error.field")
    ez = -(2 * field + column(rows, "error.doubled")) / 2 + column(rows, "error.lattice.gap.ez")
    assert column(rows, "lattice.gap.ez") == pytest.approx(ez, rel=1e-12)
    assert column(rows, ENERGY) == pytest.approx(1000 - ez * 0.01, rel=1e-3)


def test_errors_reach_into_lines_and_lattice_files(scan, deck, out, open_results):
    (deck.parent / "cell.yaml").write_text(
        "variables: {strength: 1 kV/m}\n"
        "lattice: [{name: gap, type: uniform_field, z: 2 mm, length: 1 mm, ez: -strength}]\n"
    )
    line = "lattice: [{name: cell, include: cell.yaml, variables: {strength: 3 kV/m}, z: 10 mm, repeat: 2, "
    line += "spacing: 20 mm}]\nspace_charge"
    deck.write_text(DECK[: DECK.index("lattice")] + line + DECK.split("space_charge")[1])
    errors = (
        "strength=1%",
        "lattice.cell.*.gap.z=10um",
        "lattice.cell.offset.y=1um",
        "lattice.cell.gap.bx=1uT",
    )
    (row,) = scan(*(word for error in errors for word in ("--error", error)), "--samples", 1, "--keep")
    shifts = [float(row[f"error.lattice.cell.{copy}.gap.z"]) for copy in (1, 2)]
    assert shifts[0] != shifts[1]
    lattice = open_results(out / "points/00000").record["deck"]["lattice"]
    for element, place in zip(lattice, (0.012 + shifts[0], 0.032 + shifts[1]), strict=True):
        values = [float(v.split()[0]) for v in (element["z"], element["ez"], element["offset"]["y"])]
        expected = [place, -3000 - float(row["error.strength"]), float(row["error.lattice.cell.offset.y"])]
        assert values == pytest.approx(expected, rel=1e-12)
        assert float(element["bx"].split()[0]) == float(row["error.lattice.cell.gap.bx"])


def test_errors_are_added_to_what_the_reader_takes_or_assumes(scan, deck):
    line = "lines: {cell: [{name: gap, type: uniform_field, z: 2 mm, length: 1 mm, ez: -field}]}\n"
    line += "cathode: {z: -1 mm}\nlattice: [{name: first, line: cell}]\nspace_charge"
    deck.write_text(DECK[: DECK.index("lattice")] + line + DECK.split("space_charge")[1])
    nominal = {
        "lines.cell.gap.length": 1e-3,
        "lattice.first.z": 0,
        "lattice.first.gap.offset.y": 0,
        "beam.distribution.z": -1e-3,
        "output.screens.end.z": 0.05,
        "output.screens.end.offset.x": 0,
    }
    errors = (word for key in nominal for word in ("--error", f"{key}=uniform:1e-30m"))
    (row,) = scan(*errors, "--samples", 1)
    assert {key: float(row[key]) for key in nominal} == pytest.approx(nominal, abs=1e-18)


def test_a_bad_first_point_does_not_stop_errors_on_every_element(scan):
    options = ("--vary", "lattice.gap.length=-1mm,1mm", "--error", "lattice.*.offset.x=1um", "--samples", 1)
    assert [row["status"] for row in scan(*options, status=1)] == ["failed", "finished"]


def test_gpt_variables_take_grids_and_errors(scan, hornbeam, tmp_path):
    deck = tmp_path / "gap.in"
    deck.write_text(GPT_DECK)
    rows = scan("--vary", "half=0.5MV/m,1MV/m", "--error", "length=1mm", "--samples", 2, deck=deck)
    length = 0.01 + column(rows, "error.length")
    energy = column(rows, "screen.screen_0000.mean_kinetic_energy")
    assert energy == pytest.approx(5109.99 + np.array([1e6, 1e6, 2e6, 2e6]) * length, rel=1e-3)

    deck.write_text(GPT_DECK + "length = 0.02;\nhalf = 1;\n")
    done = hornbeam(
        "scan", deck, "--set", "half=1", "--error", "length=1%", "--samples", 2, status=2, cwd=tmp_path
    )
    assert "more than one value" in done.stderr


def test_failed_points_are_recorded_and_text_stays_text(scan):
    rows = scan("--vary", 'field==1+1,-0.05MV/m,@x,"a,b",-1MV/m', status=1)
    assert [row["field"] for row in rows] == ["'=1+1", "-50000", "'@x", '"a,b"', "-1000000"]
    assert [row["status"] for row in rows[:4]] == ["failed", "finished", "failed", "failed"]
    assert "=1+1" in rows[0]["message"]
    assert not any(row["message"].startswith(tuple("=+-@")) for row in rows)
    assert rows[0][ENERGY] == ""
    assert float(rows[1][ENERGY]) == pytest.approx(500, rel=1e-2)


def test_a_screen_without_particles_has_no_moments(scan):
    hit, missed = scan("--vary", "output.screens.end.z=50mm,1m")
    assert (hit["screen.end.n_alive"], missed["screen.end.n_alive"]) == ("1", "0")
    assert missed["screen.end.norm_emit_x"] == ""
    assert "end" in missed["message"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "nothing to scan"),
        ("--vary beam.chrage=1pC,2pC", "'charge'"),
        ("--vary feild=1:2:50", "'field'"),
        ("--error lattice.gap.lenght=1mm --samples 2", "'length'"),
        ("--error lattice.gpa.offset.x=1mm --samples 2", "here: gap"),
        ("--error feild=1% --samples 2", "'field'"),
        ("--error lattice.q*.z=1mm --samples 2", "matches no element"),
        ("--error lattice.gap.radius=1mm --samples 2", "no number"),
        ("--error lattice.gap.offset.x=1% --samples 2", "is zero"),
        ("--error lattice.gap.offset.x=1pC --samples 2", "a length"),
        ("--error output.screens=1mm --samples 2", "not a single value"),
        ("--error field=1mm --samples 2", "an electric field"),
        ("--error field=lorentz:1% --samples 2", "not a random error"),
        ("--error field=1%", "--samples"),
        ("--vary field=1:2MV/m:3", "its unit"),
        ("--vary field=1:2:0.1", "not a count"),
        ("--vary field=1,,2", "empty value"),
        ("--vary field=1,2 --vary variables.field=3", "twice"),
        ("--vary field=1:2:1e12", "100000"),
        ("--vary field=1:2:1000 --error beam.charge=1% --samples 101", "100000"),
    ],
)
def test_bad_scans_are_refused_before_anything_runs(hornbeam, deck, out, options, message):
    assert message in hornbeam("scan", deck, "-o", out, *options.split(), status=2).stderr
    assert not out.exists()


def test_a_killed_scan_resumes_to_the_same_table(hornbeam, program, deck, out, tmp_path):
    options = (deck, "--vary", "field=1MV/m:2MV/m:10", "--error", "beam.charge=1%", "--samples", 2, "-j", 2)
    with started(program, *options, "-o", out) as process:
        point = next(line for line in process.stderr if "finished" in line).split()[2]
        process.kill()
    row_file = out / f"points/{int(point):05}.row"
    written = row_file.stat().st_mtime_ns
    (out / "points/00019.row").write_text("point\t19\nstatus\tfinished\n")  # cut short by a power failure
    hornbeam("scan", *options, "-o", out, "--resume")
    hornbeam("scan", *options, "-o", tmp_path / "whole")
    assert (out / "scan.csv").read_bytes() == (tmp_path / "whole/scan.csv").read_bytes()
    assert row_file.stat().st_mtime_ns == written


def test_a_changed_scan_is_not_resumed(hornbeam, deck, out):
    def refusal(values, *options):
        return hornbeam("scan", deck, "-o", out, "--vary", f"field={values}", *options, status=2).stderr

    hornbeam("scan", deck, "-o", out, "--vary", "field=1,2")
    table = (out / "scan.csv").read_bytes()
    assert "--resume" in refusal("1,2")
    assert "was 'field=1,2', and is now 'field=1,3'" in refusal("1,3", "--resume")
    deck.write_text(DECK.replace("length: 10 mm", "length: 11 mm"))
    assert "lattice.gap.length was '10 mm', and is now '11 mm'" in refusal("1,2", "--resume")
    deck.write_text(DECK.replace("2 * field", "2 * field^2"))  # which leaves the first point as it was
    assert deck.name in refusal("1,2", "--resume")
    assert (out / "scan.csv").read_bytes() == table


def test_a_scan_and_a_run_lock_each_other_out(hornbeam, program, deck, out):
    with started(program, deck, *ENDLESS, "-o", out, "-j", 1):
        wait_for((out / "points/00000/run.yaml").exists)
        assert "is writing to this folder" in hornbeam("run", deck, "-o", out, status=2).stderr
    assert not (out / "run.yaml").exists()

    other = out.with_name("other")
    with subprocess.Popen([program, "run", deck, *ENDLESS[:2], "-o", other], stderr=subprocess.PIPE) as run:
        try:
            wait_for((other / "run.yaml").exists)
            refusal = hornbeam("scan", deck, "--vary", "field=1,2", "-o", other, status=2).stderr
        finally:
            run.kill()
    assert "is writing to this folder" in refusal
    assert not (other / "scan.yaml").exists()


def test_other_files_are_never_replaced(hornbeam, deck, out):
    out.mkdir()
    (out / "scan.csv").write_text("mine")
    hornbeam("scan", deck, "-o", out, "--vary", "field=1,2", "--overwrite", status=2)
    assert (out / "scan.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.kill, signal.SIGKILL)]
)
def test_a_stopped_scan_leaves_no_process(program, deck, out, send, number):
    with started(program, deck, *ENDLESS, "-o", out, "-j", 2) as process:
        wait_for(lambda: len(living(process.pid)) == 3)
        send(process.pid, number)
        assert process.wait(120) == -number
        wait_for(lambda: not living(process.pid))
    assert [row["status"] for row in read_rows(out)] == ["pending"] * 4


def end_worker(process, out, point):
    wait_for((out / f"points/{point:05}/run.yaml").exists)
    (worker,) = set(living(process.pid)) - {process.pid}
    os.kill(worker, signal.SIGKILL)


def test_a_crash_costs_one_point(program, deck, out):
    options = ("--set", "tracking.stop={time: 1 ns}", "--vary", "tracking.step=2e-16s,0.1ns", "-j", 1)
    with started(program, deck, *options, "--error", "field=1%", "--samples", 1, "-o", out) as process:
        end_worker(process, out, 0)
        assert process.wait(120) == 1
    crashed, whole = read_rows(out)
    assert (crashed["status"], whole["status"]) == ("failed", "finished")
    assert "signal 9" in crashed["message"]
    assert crashed["field"] == whole["field"]


def test_editing_the_deck_stops_the_scan(program, deck, out):
    with started(program, deck, *ENDLESS, "-o", out, "-j", 1) as process:
        wait_for((out / "points/00000/run.yaml").exists)
        deck.write_text(DECK.replace("1 keV", "2 keV"))
        end_worker(process, out, 0)
        assert process.wait(120) == 1
        assert "changed during the scan" in process.stderr.read()
