"""Times `hornbeam field` on a cold and three hot Gaussian beams, on one thread, beside another program."""

import argparse
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from field_command import PROGRAM, Beam

GAMMA = 50.0
SIZE = 1e-3  # m
# The rms of the transverse gamma beta, and of the relative momentum.
SPREADS = {
    "cold": (0.0, 0.0),
    "0.1 mc across": (0.1, 0.0),
    "0.5 mc across": (0.5, 0.0),
    "10 % in energy": (0.0, 0.1),
}


def make_beam(folder: Path, count: int, across: float, along: float) -> Beam:
    random = np.random.default_rng(1)
    position = SIZE * random.normal(size=(count, 3)) / [1, 1, GAMMA]
    forward = np.sqrt(GAMMA**2 - 1)
    return Beam(
        folder, position, [0, 0, forward] + random.normal(size=(count, 3)) * [across, across, along * forward]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="another hornbeam program")
    parser.add_argument("--counts", type=float, nargs="+", default=[3e5, 3e6])
    parser.add_argument("--tolerances", type=float, nargs="+", default=[1e-3])
    parser.add_argument("--beams", nargs="+", choices=SPREADS, default=list(SPREADS))
    parser.add_argument("--rounds", type=int, default=3, help="of which the quickest counts")
    parser.add_argument("--repeat", type=int, default=1, help="solves in a round, whose mean counts")
    arguments = parser.parse_args()
    programs = [PROGRAM, arguments.against] if arguments.against else [PROGRAM]
    columns = ["beam", "particles", "tolerance", "µs (sampled error)"]
    columns += ["the other program", "ratio"] if arguments.against else []
    print("|", " | ".join(columns), "|\n|", "--- | " * len(columns))
    for name in arguments.beams:
        for count in map(int, arguments.counts):
            with TemporaryDirectory() as folder:
                beam = make_beam(Path(folder), count, *SPREADS[name])
                for tolerance in arguments.tolerances:
                    options = ["--tolerance", tolerance, "--repeat", arguments.repeat]
                    # The programs take turns, since the machine's pace drifts.
                    rounds = [
                        [beam.solve(*options, program=program) for program in programs]
                        for _ in range(arguments.rounds)
                    ]
                    best = [min(own, key=attrgetter("microseconds")) for own in zip(*rounds, strict=True)]
                    cells = [f"{own.microseconds:.3g} ({own.sampled_error:.1e})" for own in best]
                    if arguments.against:
                        cells.append(f"{best[1].microseconds / best[0].microseconds:.2f}")
                    print(f"| {name} | {count} | {tolerance:g} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
