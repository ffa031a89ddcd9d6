"""The example that optimises the photoinjector."""

import re
import subprocess
import sys

import numpy as np
import pytest


def test_the_best_settings_give_the_emittance_that_is_reported(root, run_deck):
    pytest.importorskip("hornbeam._core", reason="the Python package is not built")
    command = [sys.executable, root / "examples/optimise_photoinjector.py", "--count=100", "--evaluations=6"]
    *runs, summary, settings = subprocess.check_output(command, text=True, timeout=600).splitlines()
    first, best = map(float, re.findall(r"([\d.]+) um", summary))
    assert len(runs) == 6
    assert best < first

    def emittance(*options):
        end = run_deck(root / "examples/photoinjector.yaml", "--set", "beam.count=100", *options).screens[-1]
        return 1e6 * np.sqrt(end["norm_emit_x"] * end["norm_emit_y"])

    assert (emittance(), emittance(*settings.split())) == pytest.approx((first, best), abs=1e-4)
