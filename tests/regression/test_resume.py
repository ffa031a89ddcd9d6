"""Checkpoints and `run --resume`. $HORNBEAM_KILLS sets how many runs are killed."""

import collections
import functools
import os
import random
import re
import resource
import shutil
import signal
import subprocess
import time
import zlib

import h5py
import numpy as np
import pytest
import yaml
from beamphysics import ParticleGroup

KILLS = int(os.environ.get("HORNBEAM_KILLS", "6"))
COUNT = 480  # enough for the tree, also after the losses
CAVITY = (0.03, 0.05)
DECK = f"""
beam:
  charge: 0.1 pC
  count: {COUNT}
  sampling: random
  distribution:
    r: {{type: gaussian, sigma: 0.1 mm, cut: 2}}
    t: {{type: gaussian, sigma: 1 ps, cut: 2}}
    mean_transverse_energy: 0.1 eV
cathode: {{z: 0 m}}
lattice:
  - {{name: gun, type: field_map, field: electric, file: gun.txt, z: 0 m, peak: -10 MV/m}}
  - {{name: iris, type: aperture, z: 12 mm, radius: 0.25 mm}}
  - {{name: buncher, type: pillbox, z: 40 mm, length: 20 mm, frequency: 3 GHz, peak: 1 MV/m,
      phase: 10 deg}}
space_charge: {{model: mean_field}}
tracking: {{stop: {{z: 60 mm}}}}
output:
  gdf: true
  snapshots: [0.5 ps, 0.1 ns, 0.3 ns, {{s: 30 mm}}]
  trajectories: {{count: 3}}
  screens: [{{name: early, z: 1 mm}}, {{name: middle, z: 40 mm}}, {{name: late, z: 55 mm}}]
"""
MODELS = {
    "mean_field": (),
    "point_to_point": ("--set", "space_charge.model=point_to_point", "--set", f"beam.charge={COUNT} e"),
}
EVERY_STEP = ("--checkpoint-interval", "0")


def write_deck(folder):
    z = np.linspace(0, 0.02, 81)
    np.savetxt(folder / "gun.txt", np.column_stack([z, np.exp(-((z / 0.01) ** 4))]))
    (folder / "line.yaml").write_text(DECK)
    return folder / "line.yaml"


def contents(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def results_in(folder):
    """Every file's bytes, and the record without what may differ."""
    files = contents(folder)
    record = yaml.safe_load(files["run.yaml"])
    return files | {
        "run.yaml": {
            k: v
            for k, v in record.items()
            if k not in ("timings", "threads", "notices", "most_bytes_received")
        }
    }


def assert_same_results(folder, reference):
    found, expected = results_in(folder), results_in(reference)
    assert [name for name in found | expected if found.get(name) != expected.get(name)] == []


def rows_so_far(folder):
    for name in ("stats.csv.partial", "stats.csv"):
        try:
            return (folder / name).read_text().split("\n")[1:-1]
        except FileNotFoundError:
            continue
    return []


def seal(data):
    """As docs/running.md describes it."""
    sums = "".join(f"{zlib.crc32(data[i : i + 2**22]):08x}" for i in range(0, len(data), 2**22))
    return data + f"{sums}{len(data):016x}HBCRC32\n".encode()


def edit_checkpoint(path, name, change):
    data = path.read_bytes()
    path.write_bytes(data[: int(data[-24:-8], 16)])
    with h5py.File(path, "r+") as file:
        values = change(file[name][:])
        del file[name]
        file[name] = np.frombuffer(values, np.uint8) if isinstance(values, bytes) else values
    path.write_bytes(seal(path.read_bytes()))


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    return write_deck(tmp_path_factory.mktemp("deck"))


@pytest.fixture(scope="module")
def unbroken(run_deck, deck):
    return {model: run_deck(deck, "--threads", 1, *options) for model, options in MODELS.items()}


def signal_run(program, deck, folder, number, rows, *options, delay=0.0):
    """Starts a run and sends it a signal, `delay` seconds after it has `rows` of statistics."""
    command = [program, "run", deck, "-o", folder, "--threads", "1", *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while len(rows_so_far(folder)) < rows and process.poll() is None:
            time.sleep(0.0002)
        time.sleep(delay)
        process.send_signal(number)
        messages = process.communicate()[1]
    return process.returncode, messages


def interrupt_run(program, deck, folder, number, rows, *options):
    for _ in range(20):  # on a busy machine the run may finish first
        shutil.rmtree(folder, ignore_errors=True)
        status, messages = signal_run(program, deck, folder, number, rows, *options)
        if "Finished" not in messages:
            break
    assert status == -number, messages
    return messages


@pytest.fixture(scope="module")
def stop_run(program, deck):
    return functools.partial(signal_run, program, deck)


@pytest.fixture(scope="module")
def interrupt(program, deck):
    return functools.partial(interrupt_run, program, deck)


@pytest.fixture(scope="module")
def half_done_original(interrupt, unbroken, tmp_path_factory):
    folder = tmp_path_factory.mktemp("half") / "out"
    interrupt(folder, signal.SIGTERM, len(unbroken["mean_field"].stats) // 2, *EVERY_STEP)
    return folder


@pytest.fixture
def half_done(half_done_original, tmp_path):
    return shutil.copytree(half_done_original, tmp_path / "out")


def phase_of(time_, mean_z, stats):
    if time_ == stats["time"][-1]:
        return "last files"
    if time_ < stats["time"][stats["n_alive"].argmax()]:
        return "emission"
    return "cavity" if CAVITY[0] < mean_z < CAVITY[1] else "flight"


@pytest.mark.parametrize("model", MODELS)
def test_runs_killed_at_random_resume_to_the_same_bytes(hornbeam, deck, unbroken, stop_run, tmp_path, model):
    reference = unbroken[model]
    stats = reference.stats
    assert reference.record["losses"]["aperture iris"]["count"] > 0
    assert reference.record["largest_sampled_force_error"] is not None  # so the tree was used
    rows_of = collections.defaultdict(list, start=[0])
    for rows, row in enumerate(stats, 1):
        rows_of[phase_of(row["time"], row["mean_z"], stats)].append(rows)
    aims = ["emission", "cavity", "last files", "start", "flight"]

    chance = random.Random(model)
    hits = collections.Counter()
    for attempt in range(5 * KILLS + 20):
        if hits.total() >= KILLS / 2 and hits["emission"] and hits["cavity"]:
            break
        folder = tmp_path / str(attempt)
        interval = ("--checkpoint-interval", chance.choice(["0", "0", "0.02s", "1h"]))
        rows = chance.choice(rows_of[aims[attempt % len(aims)]])
        status, _ = stop_run(
            folder, signal.SIGKILL, rows, *MODELS[model], *interval, delay=chance.uniform(0, 0.008)
        )
        if status == -signal.SIGKILL:
            cells = [float(cell) for row in rows_so_far(folder)[-1:] for cell in row.split(",")]
            last = dict(zip(stats.dtype.names, cells, strict=False))
            hits[phase_of(last["time"], last["mean_z"], stats) if last else "start"] += 1
        for file in folder.rglob("*.h5"):
            h5py.File(file).close()  # what has its name is whole
        hornbeam("run", deck, "-o", folder, "--resume", "--threads", chance.choice([1, 2, 3]), *MODELS[model])
        assert_same_results(folder, reference.folder)
    print(f"\n{model}: {hits.total()} kills, {dict(hits)}")
    assert hits.total() >= KILLS / 2
    assert hits["emission"] > 0
    assert hits["cavity"] > 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_checkpoint(hornbeam, deck, unbroken, interrupt, open_results, tmp_path, number):
    out = tmp_path / "out"
    assert "--resume" in interrupt(out, number, 3)
    stopped = open_results(out)
    assert stopped.record["status"] == "interrupted"
    steps = len(stopped.stats) - 1
    assert "--resume" in hornbeam("run", deck, "-o", out, status=2).stderr
    assert f"Resuming after step {steps}," in hornbeam("run", deck, "-o", out, "--resume").stderr
    assert_same_results(out, unbroken["mean_field"].folder)


def test_resume_starts_a_run_that_left_nothing_and_leaves_a_finished_one(hornbeam, deck, unbroken, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    (out / "run.yaml.partial").write_text("program: horn")
    assert "from the beginning" in hornbeam("run", deck, "-o", out, "--resume").stderr
    assert_same_results(out, unbroken["mean_field"].folder)
    before = contents(out)
    (out / "checkpoint.h5").write_text("killed before it was removed")
    assert "already finished" in hornbeam("run", deck, "-o", out, "--resume").stderr
    hornbeam("run", deck, "-o", out, "--resume", "--set", "beam.count=10", status=2)
    assert contents(out) == before


def test_resume_without_a_folder_takes_the_latest(hornbeam, deck, half_done, tmp_path):
    (tmp_path / "results/line").mkdir(parents=True)
    half_done.rename(tmp_path / "results/line-2")
    messages = hornbeam("run", deck, "--resume", cwd=tmp_path).stderr
    assert "Resuming after" in messages
    assert messages.endswith("results/line-2\n")


def test_resume_touches_no_files_that_are_not_a_runs(hornbeam, deck, tmp_path):
    (tmp_path / "checkpoint.h5").write_text("mine")
    assert "in the way" in hornbeam("run", deck, "-o", tmp_path, "--resume", status=2).stderr
    assert contents(tmp_path) == {"checkpoint.h5": b"mine"}


def test_overwrite_removes_the_checkpoints(hornbeam, deck, half_done):
    hornbeam("run", deck, "-o", half_done, "--overwrite", "--set", "beam.count=10")
    assert not list(half_done.glob("checkpoint*"))


def test_a_second_run_cannot_share_the_folder(program, hornbeam, deck, tmp_path):
    slow = ["run", deck, "-o", tmp_path, "--threads", "1", "--set", "tracking.step=1fs", "--resume"]
    with subprocess.Popen([program, *slow], stderr=subprocess.DEVNULL) as first:
        try:
            while not rows_so_far(tmp_path) and first.poll() is None:
                time.sleep(0.001)
            assert "another run is writing" in hornbeam(*slow, status=2).stderr
        finally:
            first.kill()


def test_changed_input_is_refused_with_the_difference(hornbeam, half_done, unbroken, tmp_path):
    moved = write_deck(tmp_path)
    before = contents(half_done)

    def refusal(*options):
        return hornbeam("run", moved, "-o", half_done, "--resume", *options, status=2).stderr

    assert "lattice.iris.radius: was '0.25 mm', is now '1mm'" in refusal("--set", "lattice.iris.radius=1mm")
    assert "beam.seed: was left out, is now '3'" in refusal("--set", "beam.seed=3")
    table = (tmp_path / "gun.txt").read_text()
    (tmp_path / "gun.txt").write_text(table.replace("1.000000000000000000e+00", "1.000000100000000000e+00"))
    assert "lattice.gun.file" in refusal()
    assert contents(half_done) == before

    (tmp_path / "gun.txt").write_text(table)
    moved.write_text("# a comment changes nothing, nor does the files' new place\n" + DECK)
    assert "Resuming after" in hornbeam("run", moved, "-o", half_done, "--resume").stderr
    assert contents(half_done)["result.gdf"] == contents(unbroken["mean_field"].folder)["result.gdf"]


@pytest.mark.parametrize("name", ["line.yaml", "gpt.in"])
def test_a_data_file_changed_in_place_is_named(hornbeam, tmp_path, name):
    write_deck(tmp_path)
    (tmp_path / "gpt.in").write_text(
        'setfile("beam", "beam.gdf"); setoffset("beam", 0,0,0, 0,0,1); tout(1e-12);'
    )

    def write_data(x):
        (tmp_path / "gun.txt").write_text(f"0 1\n0.01 1\n0.02 {x}\n")
        (tmp_path / "beam.txt").write_text(f"x y z px py pz t weight\n{x} 0 0 0 0 1e6 0 1e-15\n")
        (tmp_path / "beam.gdf").unlink(missing_ok=True)
        hornbeam("convert", "beam.txt", "beam.gdf", "--species", "electron", cwd=tmp_path)

    write_data(0.1)
    hornbeam("run", name, "-o", "out", cwd=tmp_path)
    write_data(0.2)
    assert "has changed" in hornbeam("run", name, "-o", "out", "--resume", cwd=tmp_path, status=2).stderr


def test_a_checkpoint_of_another_deck_is_refused(hornbeam, deck, half_done):
    edit_checkpoint(
        half_done / "checkpoint.h5", "run/inputs", lambda text: bytes(text).replace(b"0.1 pC", b"7 pC")
    )
    assert "beam.charge: was '7 pC'" in hornbeam("run", deck, "-o", half_done, "--resume", status=2).stderr


def test_a_damaged_checkpoint_is_passed_over(hornbeam, deck, unbroken, half_done):
    data = bytearray((half_done / "checkpoint.h5").read_bytes())
    data[len(data) // 2] ^= 1
    (half_done / "checkpoint.h5").write_bytes(data)
    assert "went on from checkpoint.previous.h5" in hornbeam("run", deck, "-o", half_done, "--resume").stderr
    assert_same_results(half_done, unbroken["mean_field"].folder)


def test_any_damage_to_the_only_checkpoint_exits_2_and_changes_nothing(hornbeam, deck, half_done):
    (half_done / "checkpoint.previous.h5").unlink()
    path = half_done / "checkpoint.h5"
    good = path.read_bytes()
    chance = random.Random(1)
    places = [0, 100, len(good) - 30, len(good) - 10, len(good) - 1, *chance.sample(range(len(good)), 10)]
    forms = [good[:at] for at in places] + [
        good[:at] + bytes([good[at] ^ 4]) + good[at + 1 :] for at in places
    ]
    for form in [*forms, good + b"\n", seal(b"not HDF5")]:
        path.write_bytes(form)
        before = contents(half_done)
        assert "damaged" in hornbeam("run", deck, "-o", half_done, "--resume", status=2).stderr
        assert contents(half_done) == before
    for name, value, message in [
        ("particles/count", 2**40, "damaged"),
        ("particles/time", 0.0, "damaged"),
        ("format_version", 2, "format 2"),
    ]:
        path.write_bytes(good)
        edit_checkpoint(path, name, lambda _, value=value: [value])
        assert message in hornbeam("run", deck, "-o", half_done, "--resume", status=2).stderr


def test_a_missing_snapshot_is_named(hornbeam, deck, half_done):
    (half_done / "snapshots/0000.h5").unlink()
    assert "0000.h5" in hornbeam("run", deck, "-o", half_done, "--resume", status=2).stderr


def test_another_instruction_set_gets_a_notice(hornbeam, deck, half_done, open_results):
    def resume(phase, status):
        phased = ("--set", f"lattice.buncher.phase={phase} deg")
        return hornbeam("run", deck, "-o", half_done, "--resume", *phased, status=status).stderr

    resume(10.000001, status=2)
    edit_checkpoint(half_done / "checkpoint.h5", "run/simd_target", lambda _: b"SVE2")
    record = half_done / "run.yaml"
    record.write_text(re.sub("simd_target: .*", "simd_target: SVE2", record.read_text()))
    resume(10.01, status=2)
    assert "in place of SVE2" in resume(10.000001, status=0)
    assert "in place of SVE2" in open_results(half_done).record["notices"][-1]


def test_keys_and_columns_that_an_earlier_version_lacked(hornbeam, deck, unbroken, half_done, open_results):
    def drop_last_column(text):
        return b"".join(line.rpartition(b",")[0] + b"\n" for line in bytes(text).splitlines())

    def drop_default(text):
        inputs = yaml.safe_load(bytes(text))
        del inputs["deck"]["tracking"]["integrator"]
        return yaml.safe_dump(inputs, sort_keys=False).encode()

    edit_checkpoint(half_done / "checkpoint.h5", "run/stats_csv", drop_last_column)
    edit_checkpoint(half_done / "checkpoint.h5", "run/inputs", drop_default)
    hornbeam("run", deck, "-o", half_done, "--resume")
    stats, expected = open_results(half_done).stats, unbroken["mean_field"].stats
    assert np.isnan(stats[0].tolist()[-1])
    assert stats["sigma_x"].tolist() == expected["sigma_x"].tolist()
    assert stats[-1] == expected[-1]


def test_stored_checkpoint_of_format_1_still_resumes(hornbeam, root, run_deck, open_results, tmp_path):
    out = shutil.copytree(root / "tests/regression/checkpoint_1", tmp_path / "out")
    deck = shutil.copy(out / "run.yaml", tmp_path / "deck.yaml")
    # Another version has other shapes and steps, so the comparison starts from the checkpoint's particles.
    with h5py.File(out / "checkpoint.h5") as file:
        vectors = [f"{record}/{axis}" for record in ("position", "momentum") for axis in "xyz"]
        rows = np.column_stack([file["particles"][column] for column in (*vectors, "time", "weight")])
        crossing_times = file["crossings/time"][:]
    np.savetxt(tmp_path / "beam.txt", rows, header="x y z GBx GBy GBz t weight")
    stored = (out / "snapshots/0000.h5").read_bytes()
    stored_row = open_results(out).snapshots[0]
    assert "Resuming after step" in hornbeam("run", deck, "-o", out, "--resume").stderr
    resumed, again = open_results(out), run_deck(deck, "--set", f"beam={{file: {tmp_path / 'beam.txt'}}}")

    assert (out / "snapshots/0000.h5").read_bytes() == stored
    assert resumed.record["losses"]["aperture iris"]["count"] == 1
    assert resumed.screens["n_alive"][0] == len(crossing_times)
    assert resumed.screens["mean_t"][0] == pytest.approx(crossing_times.mean(), rel=1e-12, abs=0)
    for column in ("n_alive", "mean_t", "mean_z", "mean_kinetic_energy", "sigma_x"):
        assert resumed.snapshots[column][0] == stored_row[column]
        for table, rows in (("snapshots", 2), ("screens", 1)):
            expected = again.table(table)[column][-rows:]
            assert resumed.table(table)[column][1:] == pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("victim", ["run.yaml", "line.csv", "0000.h5", "checkpoint.h5", "result.gdf"])
def test_a_full_disk_gives_an_error_and_a_folder_that_resumes(
    program, hornbeam, deck, unbroken, tmp_path, victim
):
    limit, options = {
        "run.yaml": (500, ()),
        "line.csv": (3_000, ()),
        "0000.h5": (25_000, ()),
        "checkpoint.h5": (180_000, EVERY_STEP),  # once a screen has made it grow
        "result.gdf": (220_000, ()),
    }[victim]
    command = [program, "run", deck, "-o", tmp_path, "--threads", "1", *options]
    done = subprocess.run(
        command,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1, done.stderr
    assert victim in done.stderr.split("Error:")[1]
    assert "free space" in done.stderr
    assert not list(tmp_path.rglob("*.partial"))
    assert all(table.read_text().endswith("\n") for table in tmp_path.glob("*.csv"))
    messages = hornbeam("run", deck, "-o", tmp_path, "--resume", "--threads", 1).stderr
    assert ("Resuming after" in messages) == (victim == "checkpoint.h5")
    assert_same_results(tmp_path, unbroken["mean_field"].folder)


def test_a_field_that_overflows_leaves_the_last_good_bunch(hornbeam, deck, open_results, tmp_path):
    messages = hornbeam("run", deck, "-o", tmp_path, "--set", "lattice.buncher.peak=1e300", status=1).stderr
    assert "not finite" in messages
    assert "'buncher'" in messages
    assert "particle " in messages.split("Error:")[1]
    assert "last_good.h5" in messages
    bunch, last = ParticleGroup(str(tmp_path / "last_good.h5")), open_results(tmp_path).stats[-1]
    assert len(bunch) == last["n_alive"]
    assert bunch["mean_z"] == pytest.approx(last["mean_z"], rel=1e-12)
    assert 0.02 < bunch["mean_z"] < CAVITY[0]


@pytest.mark.parametrize(
    "options",
    [("--resume", "--overwrite"), ("--checkpoint-interval=-1",), ("--checkpoint-interval", "5 days")],
)
def test_bad_options_exit_2(hornbeam, deck, tmp_path, options):
    hornbeam("run", deck, "-o", tmp_path / "out", *options, status=2)
    assert not (tmp_path / "out").exists()
