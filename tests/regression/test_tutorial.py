"""Runs the commands of docs/tutorial.md as they stand, and holds them to what the page says."""

import csv
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

PAGE = (Path(__file__).resolve().parents[2] / "docs/tutorial.md").read_text()
SECTIONS = dict(re.findall(r"^## ([^\n]+)\n(.*?)(?=^## |\Z)", PAGE, re.MULTILINE | re.DOTALL))
NEED_THE_PACKAGE = ("Confirm the optimum",)
MINIMISED = "screen.linac_entrance.norm_emit_x"
DECIMAL = re.compile(r"\d+\.\d+")
# The page rounds to 0.5 %. Another instruction set changes the forces within the solver's 0.3 %, and with
# them the steps, whose error `converge` puts at 0.6 % or less.
TOLERANCE = 0.02


def blocks(title):
    return re.findall(r"^```(\w*)\n(.*?)^```", SECTIONS[title], re.MULTILINE | re.DOTALL)


def stated(title, sentence):
    """The percentages that a section has in place of each {} of the sentence, as shares."""
    pattern = re.escape(sentence).replace(r"\{\}", r"([\d.]+) %")
    match = re.search(pattern, " ".join(SECTIONS[title].split()))
    assert match, f"the page no longer says: {sentence}"
    return [float(figure) / 100 for figure in match.groups()]


class Reader:
    """Works through the page in one folder, and runs each section once."""

    def __init__(self, program, folder):
        self.folder = folder
        self.outputs = {}
        self.shell = f"""hornbeam() {{ {shlex.quote(str(program))} "$@"; }}
                         python() {{ {shlex.quote(sys.executable)} "$@"; }}\n"""
        search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
        self.environment = {**os.environ, "OMP_NUM_THREADS": "1", "PYTHONPATH": search_path}

    def follow(self, title):
        """What the section prints, after all those before it."""
        if title in NEED_THE_PACKAGE:
            pytest.importorskip("hornbeam._core", reason="the Python package is not built")
        titles = list(SECTIONS)
        for step in titles[: titles.index(title) + 1]:
            if step not in self.outputs:
                self.outputs[step] = "".join(self.run(*block) for block in blocks(step) if block[0] != "text")
        return self.outputs[title]

    def run(self, language, code):
        command = {
            "sh": ["bash", "-euo", "pipefail", "-c", self.shell + code],
            "python": [sys.executable, "-c", code],
        }[language]
        done = subprocess.run(
            command, cwd=self.folder, env=self.environment, capture_output=True, text=True, timeout=1200
        )
        assert done.returncode == 0, code + done.stdout + done.stderr
        return done.stderr + done.stdout


@pytest.fixture(scope="module")
def reader(program, tmp_path_factory):
    return Reader(program, tmp_path_factory.mktemp("tutorial"))


def agree(shown, printed):
    words = [DECIMAL.sub("#", line).split() for line in (shown, printed)]
    ours, theirs = ([float(number) for number in DECIMAL.findall(line)] for line in (shown, printed))
    return words[0] == words[1] and ours == pytest.approx(theirs, rel=TOLERANCE)


def rows_of(table):
    with table.open() as file:
        return list(csv.DictReader(file))


def emittance(results):
    """What the optimiser minimises."""
    return results.screens["norm_emit_x"][-1]


def first_and_best(reader):
    """Those two runs of the search."""
    return [rows_of(reader.folder / "results/search" / name)[0] for name in ("optimise.csv", "best.csv")]


@pytest.mark.parametrize("title", SECTIONS)
def test_the_commands_succeed_and_print_what_is_shown(reader, title):
    output = reader.follow(title)
    assert output
    for shown in "".join(text for language, text in blocks(title) if language == "text").splitlines():
        assert any(agree(shown, printed) for printed in output.splitlines()), f"{shown}\nis not in\n{output}"
        if shown.endswith(".png"):
            assert (reader.folder / shown).read_bytes().startswith(b"\x89PNG")


def test_the_emittance_rises_in_the_gun_and_falls_in_the_drift(reader, open_results):
    reader.follow("Run and plot")
    first = open_results(reader.folder / "results/first")
    solenoid_exit, linac_entrance = first.screens["norm_emit_x"]
    stats = first.stats
    emitted = stats[stats["n_alive"] == stats["n_alive"].max()]
    in_gun = emitted[emitted["mean_z"] < 0.1]["norm_emit_canonical_x"]
    assert in_gun[-1] > in_gun[0]
    assert linac_entrance < solenoid_exit


def test_the_middle_slices_have_the_least_emittance(reader, open_results):
    title = "Look at the slices"
    reader.follow(title)
    slices = rows_of(reader.folder / "slices.csv")
    head, *middle, tail = (float(row["norm_emit_x"]) for row in slices)
    (margin,) = stated(title, "three middle slices is more than {} below")
    assert [row["n_alive"] for row in slices] == ["100"] * 5
    assert max(middle) < (1 - margin) * emittance(open_results(reader.folder / "results/first"))
    assert max(middle) < min(head, tail)
    assert all(float(row["mismatch_x"]) > 1 for row in slices)


def test_the_errors_are_as_stated(reader):
    title = "Ask how far to trust it"
    table = reader.follow(title).partition("Screen linac_entrance")[2]
    assert re.search(r"norm_emit_x .* HIGH", table)
    errors = rows_of(reader.folder / "errors.csv")
    rows = {row["quantity"]: row for row in errors if "linac_entrance" in row["place"]}

    def ratio(quantity, part, whole):
        return float(rows[quantity][part]) / float(rows[quantity][whole])

    energy, width = stated(title, "the energy is good to {} and the rms width to {}")
    least, from_steps = stated(title, "its error is over {}, of which the steps cause less than {}")
    assert ratio("mean_kinetic_energy", "error", "value") < energy
    assert ratio("sigma_x", "error", "value") < width
    assert ratio("norm_emit_x", "error", "value") > least
    assert ratio("norm_emit_x", "step_error", "error") < from_steps


def test_the_best_settings_give_the_emittance_that_is_reported(reader, open_results, run_deck):
    reader.follow("Optimise")
    first, best = first_and_best(reader)
    (gain,) = stated("Optimise", "lowers the emittance by more than {}")
    assert float(best[MINIMISED]) < (1 - gain) * float(first[MINIMISED])
    assert float(best["solenoid_field"]) > float(first["solenoid_field"])

    start = open_results(reader.folder / "results/first")
    again = run_deck(reader.folder / "results/search/best.yaml")
    for results, row in ((start, first), (again, best)):
        assert emittance(results) == pytest.approx(float(row[MINIMISED]), rel=1e-4)


def test_the_gain_survives_more_particles(reader, open_results):
    title = "Confirm the optimum"
    printed = dict(re.findall(r"^(before|after) (\S+)$", reader.follow(title), re.MULTILINE))
    (gain,) = stated(title, "the gain is still more than {}")
    assert float(printed["after"]) < (1 - gain) * float(printed["before"])

    for name, with_few in zip(("before", "after"), first_and_best(reader), strict=True):
        assert emittance(open_results(reader.folder / "results" / name)) < float(with_few[MINIMISED])
