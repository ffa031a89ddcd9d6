#!/usr/bin/env python3
"""Finds the photoinjector's Pareto front of emittance and bunch length, with Xopt's genetic algorithm.

It needs `pip install xopt`. For a single objective, `hornbeam optimise` or Deck.optimise is enough.
"""

import argparse
import math
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import hornbeam

# Each key with its unit and its bounds.
KNOBS = {
    "solenoid_field": ("T", 0.2, 0.235),
    "launch_phase": ("deg", 15, 45),
    "beam.distribution.r.sigma": ("mm", 0.3, 1),
    "beam.distribution.t.flat": ("ps", 1, 12),
}


def evaluate(inputs: dict[str, float]) -> dict[str, float]:
    """Xopt gives the keys and the count. The emittance (um) is the geometric mean of both planes."""
    changes = {key: f"{inputs[key]} {unit}" for key, (unit, _, _) in KNOBS.items()}
    count = int(inputs["count"])
    deck = hornbeam.Deck(Path(__file__).with_name("photoinjector.yaml"), {"beam.count": count, **changes})
    with tempfile.TemporaryDirectory() as folder:
        run = deck.run(folder, threads=1, progress=False)
        row = run.screen_names.index("linac_entrance")
        screen = {name: float(column[row]) for name, column in run.screens.items()}
    return {
        "emittance_um": 1e6 * math.sqrt(screen["norm_emit_x"] * screen["norm_emit_y"]),
        "length_ps": 1e12 * screen["sigma_t"],
        "transmission": screen["n_alive"] / count,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000, help="macroparticles (default: %(default)s)")
    parser.add_argument("--population", type=int, default=24, help="runs at a time (default: %(default)s)")
    parser.add_argument("--generations", type=int, default=15, help="(default: %(default)s)")
    options = parser.parse_args()
    if min(options.count, options.population) < 2 or options.generations < 1:
        parser.error("--count and --population must be 2 or more, and --generations 1 or more")

    # They take seconds to load, which --help and the workers need not wait for.
    from xopt import VOCS, Evaluator, Xopt
    from xopt.generators.ga.nsga2 import NSGA2Generator

    problem = VOCS(
        variables={key: [lower, upper] for key, (_, lower, upper) in KNOBS.items()},
        objectives={"emittance_um": "MINIMIZE", "length_ps": "MINIMIZE"},
        constraints={"transmission": ["GREATER_THAN", 0.99]},  # a loss must not pass for a gain
        constants={"count": options.count},
    )
    with ProcessPoolExecutor() as workers:
        search = Xopt(
            generator=NSGA2Generator(vocs=problem, population_size=options.population),
            evaluator=Evaluator(function=evaluate, executor=workers, max_workers=options.population),
            strict=False,  # a run that fails is only a bad point
        )
        for generation in range(options.generations):
            search.step()
            print(f"Generation {generation + 1} of {options.generations}", flush=True)

    runs = search.data.reindex(columns=["length_ps", "emittance_um", "transmission", *KNOBS])
    kept = runs[runs["transmission"] > 0.99].sort_values("length_ps")
    if kept.empty:
        raise SystemExit("No run brought the beam to the linac.")
    # No shorter bunch has a smaller emittance than those on the front.
    print(kept[kept["emittance_um"] == kept["emittance_um"].cummin()].to_string(index=False))


if __name__ == "__main__":
    main()
