"""Time, memory and traffic of a drifting Gaussian bunch on single-threaded MPI ranks of this machine."""

import argparse
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml
from field_command import PROGRAM

DECK = """
beam:
  charge: 1 nC
  count: {count}
  distribution:
    x: {{type: gaussian, sigma: 1 mm, cut: 4}}
    y: {{type: gaussian, sigma: 1 mm, cut: 4}}
    z: {{type: gaussian, sigma: 0.1 mm, cut: 4}}
    kinetic_energy: 10 MeV
tracking: {{step: 0.2 ns, stop: {{time: {steps} * 0.2 ns}}}}
"""
# Stands between the launcher and the program, and prints the program's peak memory in kB.
MEMORY_PROBE = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
os.write(1, b"%d\\n" % usage.ru_maxrss)
sys.exit(status != 0)
"""


@dataclass
class Run:
    seconds: float
    megabytes: float  # the peak of the rank that needs most
    bytes_received: int


def run(ranks, count, steps, *options):
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "deck.yaml").write_text(DECK.format(count=count, steps=steps))
        command = ["mpirun", "--mca", "btl", "self,vader", "-n", str(ranks)]
        command += ["--oversubscribe"] * (ranks > os.cpu_count())
        command += [sys.executable, "-S", "-c", MEMORY_PROBE, PROGRAM, "run", folder / "deck.yaml", *options]
        start = time.perf_counter()
        done = subprocess.run(
            [*command, "-o", folder / "run", "--threads", "1"], capture_output=True, text=True
        )
        seconds = time.perf_counter() - start
        if done.returncode != 0:
            raise SystemExit(done.stderr)
        record = yaml.safe_load((folder / "run/run.yaml").read_text())
    return Run(seconds, max(map(int, done.stdout.split())) / 1024, record.get("most_bytes_received", 0))


def speed():
    print("| particles | one rank, s | two ranks, s | ratio |\n| --- | --- | --- | --- |")
    for _ in range(3):
        one, two = (run(ranks, 1_000_000, 8).seconds for ranks in (1, 2))
        print(f"| 1e6 | {one:.1f} | {two:.1f} | {one / two:.2f} |", flush=True)


def memory():
    one, eight = (run(ranks, 4_000_000, 2).megabytes for ranks in (1, 8))
    print("| particles | one rank, MB | largest of eight, MB | ratio |\n| --- | --- | --- | --- |")
    print(f"| 4e6 | {one:.0f} | {eight:.0f} | {eight / one:.3f} |", flush=True)


def traffic():
    print("| particles on each of 8 ranks | MB received in a step | bytes for each particle |")
    print("| --- | --- | --- |")
    for share in (8_000, 32_000, 125_000, 500_000):
        # The difference leaves out the first sharing out and the output.
        step = (run(8, 8 * share, 3).bytes_received - run(8, 8 * share, 1).bytes_received) / 2
        print(f"| {share} | {step / 1e6:.2f} | {step / share:.1f} |", flush=True)


def collisions():
    count = 200_000
    options = [
        "--set=space_charge.model=point_to_point",
        "--set=beam.sampling=random",
        f"--set=beam.charge={count} e",
    ]
    short, long = (run(1, count, steps, *options) for steps in (1, 4))
    fixed = run(1, 2, 1).megabytes
    print("| point_to_point, one rank | µs for each particle and step | bytes for each particle |")
    print("| --- | --- | --- |")
    microseconds = 1e6 * (long.seconds - short.seconds) / 3 / count
    print(f"| {count} | {microseconds:.1f} | {(long.megabytes - fixed) * 2**20 / count:.0f} |")


def main():
    studies = {study.__name__: study for study in (speed, memory, traffic, collisions)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=studies, help=", ".join(studies))
    for name in parser.parse_args().studies:
        studies[name]()


if __name__ == "__main__":
    main()
