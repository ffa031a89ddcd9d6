"""Time in the pusher for a bunch that crosses the first ten quadrupoles of a line of 10, and of 1000."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml
from field_command import PROGRAM


def push_seconds(elements):
    twiss = {"beta": "1 m", "alpha": 0, "norm_emit": "1 um"}
    distribution = {"twiss_x": twiss, "twiss_y": twiss, "kinetic_energy": "10 MeV"}
    deck = {
        "beam": {"charge": "1 pC", "count": 100_000, "distribution": distribution},
        "lattice": [
            {"name": f"q{i}", "type": "quadrupole", "z": 0.3 * i + 0.15, "length": 0.1, "gradient": (-1) ** i}
            for i in range(elements)
        ],
        "space_charge": {"method": "none"},
        "tracking": {"stop": {"z": "3 m"}},
    }
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "deck.yaml").write_text(yaml.safe_dump(deck))
        command = [PROGRAM, "run", folder / "deck.yaml", "-o", folder / "run", "--threads", "1"]
        subprocess.run(command, check=True, capture_output=True)
        return yaml.safe_load((folder / "run/run.yaml").read_text())["timings"]["push"]


if __name__ == "__main__":
    print("| 10 elements, s | 1000 elements, s | ratio |\n| --- | --- | --- |")
    short, long = map(min, zip(*[(push_seconds(10), push_seconds(1000)) for _ in range(3)], strict=True))
    print(f"| {short:.2f} | {long:.2f} | {long / short:.2f} |")
