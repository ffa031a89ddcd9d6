"""Default runs of drawn beams and lines against much finer ones. HORNBEAM_DRAWS sets how many."""

import os
import subprocess

import pytest
from random_lines import LINES, largest_difference, write_draw

PROMISED = 10 * 1e-3
FINE = "tracking.accuracy=2e-5"
FIRST_SEED = 4000  # the estimates were set on lower ones


# With few particles, auto is the tree.
@pytest.mark.parametrize(("method", "enlargement", "quick_draws"), [("tree", 1, len(LINES)), ("auto", 10, 1)])
def test_a_default_run_is_right_or_says_that_it_is_in_doubt(
    program, open_results, tmp_path, method, enlargement, quick_draws
):
    draws = int(os.environ.get("HORNBEAM_DRAWS", quick_draws))
    options = ["--threads", "1", "--set", f"space_charge.method={method}"]
    wrong, warned, errors = [], [], []
    for seed in range(FIRST_SEED, FIRST_SEED + draws):
        names = write_draw(seed, tmp_path, enlargement)
        run, fine = (open_results(tmp_path / f"{seed}{name}") for name in ("", "_fine"))
        for results, settings in [(run, []), (fine, ["--set", FINE])]:
            command = [program, "run", tmp_path / "deck.yaml", "-o", results.folder, *options, *settings]
            done = subprocess.run(command, capture_output=True, text=True, timeout=1200)
            assert done.returncode == int("error" in results.record), done.stderr
        # No line has a pipe, so an unstable one can trap a particle in a magnet. That counts as a warning.
        if failures := [results.record["error"] for results in (run, fine) if "error" in results.record]:
            print(f"{seed} {names}: fails, since {failures[0]}")
            warned.append(seed)
            continue
        error, where = largest_difference(run, fine)
        record = run.record
        doubts = [warning for warning in record["warnings"] if "in doubt" in warning]
        print(
            f"{seed} {names}: {error:.1e} in {where}, estimated {record['estimated_step_error']:.1e}",
            *(f"{spell['method']} {spell['solves']}" for spell in record.get("space_charge_methods", [])),
            *doubts,
        )
        warned += [seed] if doubts else []
        if not any("accuracy promises" in doubt for doubt in doubts):
            errors.append(error)
            wrong += [seed] if error > PROMISED else []
    print(f"{len(warned)} of {draws} warn. The largest error that no warning covers is {max(errors):.1e}")
    assert wrong == []
    assert len(warned) <= -(-draws // 10)


@pytest.mark.parametrize("seed", [2056, 2124, 2233, 3029])
def test_a_hard_draw_is_right(seed, run_deck, tmp_path):
    """2124 is a slender train of protons in a bend. The others tempt a long second step."""
    write_draw(seed, tmp_path)
    deck = tmp_path / "deck.yaml"
    assert largest_difference(run_deck(deck), run_deck(deck, "--set", "tracking.accuracy=1e-4"))[0] < PROMISED


@pytest.mark.parametrize("seed", [2, 5, 6, 32])
def test_a_long_fixed_step_is_owned_up_to(seed, run_deck, tmp_path):
    write_draw(seed, tmp_path)
    right = run_deck(tmp_path / "deck.yaml")
    coarse = run_deck(tmp_path / "deck.yaml", "--set", f"tracking.step={right.snapshots[-1]['time'] / 3}")
    assert largest_difference(coarse, right)[0] > PROMISED
    assert any("Shorten tracking.step" in warning for warning in coarse.record["warnings"])
