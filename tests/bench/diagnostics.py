"""What line.csv adds to a run, and what a screen crossing costs a long bunch and a short one."""

import resource
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml
from field_command import PROGRAM

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
ROUNDS = 7
BEND = "lattice=[{name: b, type: sector_bend, s: 2 m, radius: 1 m, angle: 30 deg, field: 0.035 T}]"
LINES = {
    "photoinjector": ("photoinjector",),
    "photoinjector, `rings`": ("photoinjector", "space_charge.method=rings"),
    "photoinjector, `rings`, 100 000 particles": (
        "photoinjector",
        "space_charge.method=rings",
        "beam.count=1e5",
    ),
    "photoinjector, no space charge": ("photoinjector", "space_charge.method=none"),
    "photoinjector, no space charge, 100 000 particles": (
        "photoinjector",
        "space_charge.method=none",
        "beam.count=1e5",
    ),
    "booster": ("booster",),
    "dc_gun": ("dc_gun",),
    "electron_diffraction": ("electron_diffraction",),
    "fodo": ("fodo",),
    "fodo, no screens": ("fodo", "output=null"),
    "fodo, no screens, 100 000 particles": ("fodo", "output=null", "beam.count=1e5"),
    "its beam through a bend, 100 000 particles": ("fodo", "output=null", "beam.count=1e5", BEND),
}
CHANNEL = """
variables: {duration: 500 ns}
beam:
  species: proton
  charge: 1 nC
  count: 10000
  distribution:
    r: {type: uniform, max: 2 mm}
    t: {type: uniform, min: 0 s, max: duration}
    kinetic_energy: 1 MeV
lattice: [{name: solenoid, type: uniform_field, z: 50.001 m, length: 100 m, bz: 0.5 T}]
space_charge: {method: none}
tracking: {stop: {z: 15 m}}
output: {screens: {from: 0 m, to: 10 m, count: 101}}
"""


def run(deck, *changes):
    """Returns the run's timings, and the CPU seconds of its process."""
    with TemporaryDirectory() as folder:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [PROGRAM, "run", deck, "-o", folder, "--threads=1", *(f"--set={one}" for one in changes)]
        subprocess.run(command, check=True, capture_output=True)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        return yaml.safe_load((Path(folder) / "run.yaml").read_text())["timings"], seconds


def time_lines():
    print("| run | s | line.csv adds |\n| --- | --- | --- |")
    for title, (name, *changes) in LINES.items():
        rounds = [run(EXAMPLES / f"{name}.yaml", *changes)[0] for _ in range(ROUNDS)]
        total, line = (sum(timings[key] for timings in rounds) / ROUNDS for key in ("total", "line"))
        print(f"| {title} | {total:.2f} | {100 * line / (total - line):.0f} % |")


def time_crossings():
    print("\n| bunch | us for each crossing |\n| --- | --- |")
    with TemporaryDirectory() as folder:
        deck = Path(folder) / "channel.yaml"
        deck.write_text(CHANNEL)
        for title, duration in (("7 m long", "500ns"), ("7 mm long", "0.5ns")):
            pairs = [
                [run(deck, f"duration={duration}", *more)[1] for more in ([], ["output=null"])]
                for _ in range(ROUNDS)
            ]
            with_screens, without = map(min, zip(*pairs, strict=True))
            print(f"| {title} | {(with_screens - without) / (101 * 10000) * 1e6:.2f} |")


if __name__ == "__main__":
    time_lines()
    time_crossings()
