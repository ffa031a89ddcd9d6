"""A deck that can be changed and run."""

from __future__ import annotations

import contextlib
import copy
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import InputError
from ._fields import Fields, finite_array, spread, vector_array
from ._matrix import transfer_matrix
from ._optimise import Optimum, Value, empty_deck, pairs, run_optimisation
from ._particles import BEAM_FILES, read_particles
from ._progress import Display, Progress
from ._run import Run
from ._values import as_yaml, freeze, with_numbers


class Deck:
    """A valid deck and the changes made to it.

    The source is a file, a list of the files of one GPT deck, or a dict with the keys of a YAML deck.

    A change has a key as for --set. Its value is text such as "100 pC", a number in SI, a path, a list, a
    dict, or None to remove the key. The value of "beam" may be a ParticleGroup.
    """

    def __init__(
        self,
        source: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | Mapping[str, Any],
        changes: Mapping[str, Any] | None = None,
    ) -> None:
        self._further_files: list[Path] = []
        if isinstance(source, Sequence) and not isinstance(source, str):
            if not source:
                raise InputError("the list names no file\n  Give the files of a GPT deck.")
            source, *further = source
            self._further_files = [Path(file).absolute() for file in further]
        self._source: Path | dict[str, Any]
        self._source = freeze(source, "") if isinstance(source, Mapping) else Path(source).absolute()
        self._changes: list[tuple[str, Any]] = []
        self.update(changes or {})

    def __repr__(self) -> str:
        source = str(self._source) if isinstance(self._source, Path) else "built from a dict"
        changed = ", ".join(dict(self._changes))
        return f"<hornbeam.Deck {source}{', with changes to ' if changed else ''}{changed}>"

    def update(self, changes: Mapping[str, Any]) -> None:
        """Makes the changes together. If they leave no valid deck, it raises InputError and makes none."""
        trial = copy.copy(self)
        for key, value in changes.items():
            if not isinstance(key, str) or "=" in key:
                raise InputError(f"{key!r} is not a key\n  Write, for example, {{'beam.charge': '100 pC'}}.")
            # A removal needs the earlier change, which may have added the key.
            kept = [change for change in trial._changes if value is None or change[0] != key]
            trial._changes = [*kept, (key, freeze(value, key))]
        with _scratch_folder() as scratch:
            trial._read(scratch)
        self._changes = trial._changes

    def copy(self, changes: Mapping[str, Any] | None = None) -> Deck:
        """Another deck, with further changes."""
        other = copy.copy(self)
        if changes:
            other.update(changes)
        return other

    def describe(self) -> str:
        """The beam, the beamline and the outputs, as `hornbeam check` prints them."""
        with _scratch_folder() as scratch:
            return self._read(scratch).text()

    def to_dict(self) -> dict[str, Any]:
        """A dict that builds the same deck, with variables, sub-lines and changes applied."""
        with _scratch_folder() as scratch:
            tree: dict[str, Any] = with_numbers(self._read(scratch).tree())
            for beam in tree["beam"] if isinstance(tree["beam"], list) else [tree["beam"]]:
                if (beam_file := Path(beam.get("file", ""))).parent == scratch:
                    beam["file"] = read_particles(beam_file)
        return tree

    def fields(self, position: ArrayLike, time: ArrayLike = 0.0) -> Fields:
        """The elements' field at points (m) of the shape (..., 3) and times (s), which broadcast."""
        points, times = vector_array(position, "position"), finite_array(time, "time")
        shape = points.shape[:-1]
        with contextlib.suppress(ValueError):  # spread() reports it
            shape = np.broadcast_shapes(shape, times.shape)
        with _scratch_folder() as scratch:
            electric, magnetic = self._read(scratch).fields(
                spread(points, (*shape, 3), "position").reshape(-1, 3), spread(times, shape, "time").ravel()
            )
        return Fields(electric.reshape(*shape, 3), magnetic.reshape(*shape, 3))

    def matrix(self, start: str | float | None = None, end: str | float | None = None) -> NDArray[np.float64]:
        """The 6x6 transfer matrix in (x, x', y, y', z, delta) of the elements, without space charge.

        A place is a screen, an element (from its entrance, to its exit), or a position along the line. The
        defaults are the beam's start and the last screen or the stop. The head has z > 0, so R56 > 0
        in a chicane.
        """
        with _scratch_folder() as scratch:
            return transfer_matrix(self._read(scratch), start, end)

    def run(
        self,
        folder: str | os.PathLike[str] | None = None,
        *,
        overwrite: bool = False,
        resume: bool = False,
        threads: int | None = None,
        progress: bool | Callable[[Progress], object] = True,
    ) -> Run:
        """Tracks the beam, as `hornbeam run` does, into `folder` or else a new folder in results/.

        `progress` is True for a bar and messages, False for silence, or a function to call with the Progress.
        Ctrl-C, or an exception from that function, ends the run after the current step. `resume` goes on
        from there, or from the last checkpoint in `folder`.
        """
        if resume and folder is None:
            raise InputError("resume: there is no folder\n  Give the folder of the run that is to go on.")
        target = _choose_folder(folder, self._name, overwrite)
        with (
            _scratch_folder() as scratch,
            _kept_beams(target),
            contextlib.closing(Display(progress)) as display,
        ):
            # A ParticleGroup is stored with the results, so that their run.yaml repeats the run.
            if isinstance(self._source, Path):
                file, overrides = self._source, self._overrides(target)
            else:
                description = self._read(target)
                file, overrides = scratch / f"{self._name}.yaml", []
                file.write_bytes(description.yaml())
                for notice in description.notices():
                    display.tell(f"Notice: {notice}")
            _core.run(file, overrides, target, overwrite, resume, threads, display.update, display.tell)
        run = Run(target)
        for warning in run.record["warnings"]:
            warnings.warn(warning, RuntimeWarning, stacklevel=2)
        return run

    def optimise(
        self,
        vary: Mapping[str, Sequence[Value]],
        *,
        targets: Mapping[str, Value | Sequence[Value]] | None = None,
        minimise: str | None = None,
        maximise: str | None = None,
        constraints: Sequence[str] = (),
        max_runs: int | None = None,
        folder: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        resume: bool = False,
        threads: int | None = None,
        progress: bool = True,
    ) -> Optimum:
        """Searches as `hornbeam optimise` does, into `folder` or else a new folder in results/.

        `vary` gives each key its two bounds. `targets` gives a column such as "screen.end.sigma_x" a value,
        or a value and its tolerance. A constraint is text such as "line.max.sigma_x < 2 mm". If they cannot
        be met, it warns and returns the nearest point. The deck itself is left as it is.
        """
        if resume and folder is None:
            raise InputError("resume: there is no folder\n  Give the folder of the search that is to go on.")
        target = _choose_folder(folder, f"{self._name}-optimise", overwrite)
        words = pairs("vary", vary) + pairs("target", targets or {})
        words += [
            f"--constraint={limit}"
            for limit in ([constraints] if isinstance(constraints, str) else constraints)
        ]
        values = {"minimise": minimise, "maximise": maximise, "max-runs": max_runs, "threads": threads}
        words += [f"--{option}={value}" for option, value in values.items() if value is not None]
        words += [flag for flag, is_set in (("--overwrite", overwrite), ("--resume", resume)) if is_set]
        if isinstance(self._source, Path):
            file = self._source
        else:
            file = empty_deck(target)
            words += [
                f"--set={key}={as_yaml(value, target)}"
                for key, value in self._source.items()
                if value is not None
            ]
        words += [f"--set={change}" for change in self._overrides(target)]
        return run_optimisation([str(file), *words], list(vary), target, progress)

    @property
    def _name(self) -> str:
        return self._source.stem if isinstance(self._source, Path) else "deck"

    def _overrides(self, beam_folder: Path) -> list[str]:
        files = [f"gpt.file={file}" for file in self._further_files]
        return files + [f"{key}={as_yaml(value, beam_folder)}" for key, value in self._changes]

    def _read(self, beam_folder: Path) -> _core.Description:
        if isinstance(self._source, Path):
            return _core.read_file(self._source, self._overrides(beam_folder))
        return _core.read_text(as_yaml(self._source, beam_folder), self._overrides(beam_folder))


@contextlib.contextmanager
def _scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="hornbeam-") as folder:
        yield Path(folder).resolve()


def _choose_folder(folder: str | os.PathLike[str] | None, deck_name: str, overwrite: bool) -> Path:
    if folder == "":
        raise InputError("folder: the name is empty\n  Give None for a new folder in results/.")
    if folder is not None:
        return Path(folder).absolute()
    default = Path("results", deck_name).absolute()
    return default if overwrite else _core.create_fresh_folder(default)


@contextlib.contextmanager
def _kept_beams(folder: Path) -> Iterator[None]:
    """Of the beam files that are written within it, leaves those that the folder's run.yaml names."""
    record = folder / "run.yaml"

    def recorded_beams() -> set[Path]:
        text = record.read_bytes() if record.is_file() else b""
        return {file for file in folder.glob(BEAM_FILES) if file.name.encode() in text}

    foreign = set(folder.glob(BEAM_FILES)) - recorded_beams()
    try:
        yield
    finally:
        for file in set(folder.glob(BEAM_FILES)) - foreign - recorded_beams():
            file.unlink(missing_ok=True)
