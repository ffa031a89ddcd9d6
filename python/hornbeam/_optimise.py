"""Optimisation, which the program does: its runs have processes of their own, so a crash costs one point."""

from __future__ import annotations

import csv
import os
import shlex
import signal
import subprocess
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from ._core import InputError, RunError

Value: TypeAlias = str | float


@dataclass(frozen=True)
class Optimum:
    """The best point of an optimisation. Printing it gives the summary of `hornbeam optimise`."""

    met: bool
    """Whether it meets all targets and constraints."""
    settings: dict[str, str]
    """The keys that were varied, with their units. Deck.copy takes them."""
    values: dict[str, float]
    """Those keys and its statistics in SI or eV, under the names of optimise.csv."""
    folder: Path
    """Holds optimise.csv and best.yaml."""
    summary: str

    def __str__(self) -> str:
        return self.summary


def pairs(option: str, entries: Mapping[str, Value | Sequence[Value]]) -> list[str]:
    """The options --OPTION=KEY=A or --OPTION=KEY=A:B."""
    words = []
    for key, value in entries.items():
        parts = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        words.append(f"--{option}={key}={':'.join(map(str, parts))}")
    return words


def empty_deck(folder: Path) -> Path:
    """The file to which --set adds a dict's sections, so that its variables and relative paths still work."""
    path, text = folder / "empty-deck.yaml", "{}\n"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.write_text(text)
        elif path.read_bytes() != text.encode():
            raise InputError(f"{path}: this is in the way\n  Move it, or name another folder.")
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}\n  Name a writable folder.") from error
    return path


def run_optimisation(arguments: list[str], keys: list[str], folder: Path, progress: bool) -> Optimum:
    status, summary, error = _call_program(["optimise", f"--output={folder}", *arguments], progress)
    if status == 2:
        raise InputError(error)
    if status not in (0, 1) or error or not summary:
        raise RunError(error or f"the optimisation ended with status {status}")
    with (folder / "best.csv").open(newline="", errors="replace") as stream:
        (row,) = csv.DictReader(stream)
    numbers = [(name, float(cell or "nan")) for name, cell in list(row.items())[3:]]  # after the message
    if status != 0:
        warnings.warn(f"the targets or constraints are not met\n{summary}", RuntimeWarning, stacklevel=3)
    else:
        doubts = [line for line in summary.splitlines() if line.startswith("Warning: ")]
        for doubt in filter(None, [*doubts, row["message"]]):
            warnings.warn(doubt, RuntimeWarning, stacklevel=3)
    # A bare number would not do for a variable, since the deck may add it to a quantity.
    options = shlex.split(summary.rpartition("Its settings: ")[2].splitlines()[0])
    settings = {key: word.rpartition("=")[2] for key, word in zip(keys, options[1::2], strict=True)}
    return Optimum(status == 0, settings, dict(numbers), folder, summary)


def _call_program(arguments: list[str], progress: bool) -> tuple[int, str, str]:
    """Returns its status, its output and its error message."""
    try:
        process = subprocess.Popen(
            [Path(__file__).parent / "bin" / "hornbeam", *arguments],
            env={**os.environ, "HORNBEAM_MPI": "0"},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            errors="replace",
        )
    except (OSError, ValueError) as fault:
        raise RunError(f"cannot start the program: {fault}") from fault
    error = ""
    with process:
        assert process.stdout
        assert process.stderr
        try:
            for line in process.stderr:  # passed on line by line, so that a notebook shows it
                if error or line.startswith("Error: "):
                    error += line
                elif progress:
                    print(line, end="", file=sys.stderr)
        except BaseException:
            process.send_signal(signal.SIGTERM)  # a notebook interrupts only its own process
            process.communicate()
            raise
        summary = process.stdout.read()
    if progress:
        print(summary, end="", file=sys.stderr)
    return process.returncode, summary, error.removeprefix("Error: ").rstrip()
