"""Damaged binary files and oversized beams, under a limit of 200 MB beyond what the idle program maps."""

import random
import resource
import shutil
import subprocess

import h5py
import numpy as np
import pytest

PARTICLES = 40


@pytest.fixture(scope="module")
def confined(program):
    """confined(*arguments) runs the program under limits on its address space and processor time."""

    def call(*arguments, megabytes):
        def set_limits():
            resource.setrlimit(resource.RLIMIT_AS, (megabytes * 10**6,) * 2)
            resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

        command = [program, *map(str, arguments)]
        return subprocess.run(
            command, capture_output=True, text=True, errors="replace", preexec_fn=set_limits
        )

    # How much the shared libraries take differs between systems.
    idle = next(size for size in range(25, 2000, 25) if call("--version", megabytes=size).returncode == 0)
    return lambda *arguments: call(*arguments, megabytes=idle + 175)


@pytest.fixture(scope="module")
def sound(hornbeam, tmp_path_factory):
    """Particles in Hornbeam's own files, and as h5py writes them: without checksums."""
    folder = tmp_path_factory.mktemp("sound")
    columns = np.random.default_rng(1).uniform(1, 2, (7, PARTICLES))
    np.savetxt(folder / "particles.txt", columns.T)
    for name in ("own.h5", "own.gdf"):
        hornbeam("convert", "particles.txt", name, "--charge", "1pC", cwd=folder)
    with h5py.File(folder / "plain.h5", "w") as file:
        file.attrs.update(basePath="/data/%T/", particlesPath="particles/")
        group = file.create_group("data/1/particles/electron")
        group.attrs.update(speciesType="electron", numParticles=PARTICLES, totalCharge=1e-12)
        names = [f"{record}/{axis}" for record in ("position", "momentum") for axis in "xyz"]
        for name, values in zip([*names, "time"], columns, strict=True):
            packing = "gzip" if name.endswith("x") else None
            group.create_dataset(name, data=values, compression=packing).attrs["unitSI"] = 1e-22
    return folder


def convert(confined, folder, content):
    (folder / "in").write_bytes(content)
    return confined("convert", folder / "in", folder / "out.txt", "--overwrite", "--charge", "1pC")


@pytest.mark.parametrize("name", ["own.h5", "plain.h5", "own.gdf"])
def test_a_file_that_is_cut_short_is_bad_input(confined, sound, tmp_path, name):
    whole = (sound / name).read_bytes()
    assert convert(confined, tmp_path, whole).returncode == 0
    for length in [0, 5, 47, len(whole) - 1, *random.Random(1).sample(range(len(whole)), 8)]:
        if name == "own.gdf" and (length - 48) % (24 + 8 * PARTICLES) == 0:
            continue  # between two columns, where the format cannot tell
        done = convert(confined, tmp_path, whole[:length])
        assert done.returncode == 2, (length, done.stderr)
        assert done.stderr.startswith(f"Error: {tmp_path / 'in'}")


@pytest.mark.parametrize("name", ["own.h5", "plain.h5", "own.gdf"])
def test_changed_bytes_never_crash_the_program(confined, sound, tmp_path, name):
    whole = (sound / name).read_bytes()
    statuses = set()
    for seed in range(20):
        dice = random.Random(seed)
        content = bytearray(whole)
        for at in dice.sample(range(len(whole)), dice.choice([1, 10, 50])):
            content[at] = dice.choice([0, 255, dice.randrange(256)])
        done = convert(confined, tmp_path, content)
        assert done.returncode in (0, 2), (seed, done.stderr)  # a changed number may go unseen
        statuses.add(done.returncode)
    assert 2 in statuses


def test_a_heap_that_sends_libhdf5_into_a_loop_is_bad_input(confined, sound, tmp_path):
    # The first object in the global heap becomes free space of length zero.
    content = bytearray((sound / "plain.h5").read_bytes())
    start = content.index(b"GCOL") + 16
    content[start : start + 16] = bytes(16)
    done = convert(confined, tmp_path, content)
    assert done.returncode == 2, done.stderr


def test_a_count_is_judged_before_the_particles_are_made(confined, sound, root, tmp_path):
    deck = tmp_path / "gpt.in"
    deck.write_text('setparticles("beam", 2e7, me, qe, 0); tout(0);')
    constants = shutil.copy(sound / "plain.h5", tmp_path)
    with h5py.File(constants, "r+") as file:
        group = file["data/1/particles/electron"]
        group.attrs["numParticles"] = 2 * 10**7
        for name in ["time", *(f"{record}/{axis}" for record in ("position", "momentum") for axis in "xyz")]:
            del group[name]
            group.create_group(name).attrs.update(value=0.0, shape=[2 * 10**7])
    for arguments in (
        ["check", root / "examples/expanding_bunch.yaml", "--set", "beam.count=2e7"],
        ["check", deck],
        ["convert", constants, tmp_path / "out.txt"],
    ):
        done = confined(*arguments)
        assert done.returncode == 2, done.stderr
        assert "20000000 particles are too many" in done.stderr
