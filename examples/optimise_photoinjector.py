#!/usr/bin/env python3
"""Minimises the photoinjector's emittance at the linac's entrance, with SciPy's Nelder-Mead simplex."""

import argparse
import math
import tempfile
from collections.abc import Iterable
from pathlib import Path

import hornbeam
import numpy as np
from scipy.optimize import minimize

# Each key with its unit, its value in the deck, a first step and its bounds.
KNOBS = {
    "solenoid_field": ("T", 0.216, -0.006, (0.15, 0.3)),
    "launch_phase": ("deg", 30.0, -5.0, (5.0, 60.0)),
    "beam.distribution.r.sigma": ("mm", 0.6, -0.1, (0.2, 1.5)),
}


def settings(values: Iterable[float]) -> dict[str, str]:
    return {key: f"{value:.6g}{KNOBS[key][0]}" for key, value in zip(KNOBS, values, strict=True)}


def emittance(deck: hornbeam.Deck, count: int) -> float:
    """The geometric mean of both planes in um. Losing particles must not pass for a gain."""
    with tempfile.TemporaryDirectory() as folder:
        run = deck.run(folder, progress=False)
        row = run.screen_names.index("linac_entrance")
        screen = {name: column[row] for name, column in run.screens.items()}
    if screen["n_alive"] != count:
        return math.inf
    return 1e6 * math.sqrt(screen["norm_emit_x"] * screen["norm_emit_y"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000, help="macroparticles (default: %(default)s)")
    parser.add_argument("--evaluations", type=int, default=40, help="most runs (default: %(default)s)")
    options = parser.parse_args()
    if min(options.count, options.evaluations) < 1:
        parser.error("--count and --evaluations must be positive")

    deck = hornbeam.Deck(Path(__file__).with_name("photoinjector.yaml"), {"beam.count": options.count})
    history: list[tuple[float, str]] = []

    def objective(values: Iterable[float]) -> float:
        changes = settings(values)
        result = emittance(deck.copy(changes), options.count)
        history.append((result, " ".join(f"--set {key}={value}" for key, value in changes.items())))
        print(f"{len(history):3}  {result:.4f} um  {'  '.join(changes.values())}", flush=True)
        return result

    _, start, steps, bounds = zip(*KNOBS.values(), strict=True)
    simplex = np.vstack([start, start + np.diag(steps)])
    limits = {"initial_simplex": simplex, "maxfev": options.evaluations}
    minimize(objective, start, method="Nelder-Mead", bounds=bounds, options=limits)
    best, words = min(history)
    print(f"From {history[0][0]:.4f} um to {best:.4f} um, with\n{words}")


if __name__ == "__main__":
    main()
