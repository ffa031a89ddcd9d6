"""The results of a run."""

from __future__ import annotations

import os
import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._core import InputError
from ._fields import Array
from ._particles import read_particles
from ._values import with_numbers

if TYPE_CHECKING:
    from collections.abc import Iterable

    from beamphysics import ParticleGroup
    from matplotlib.figure import Figure


class Run:
    """The folder that a run has written. Its particles and longer tables are read when they are asked for."""

    folder: Path
    stats: dict[str, Array]
    """The columns of stats.csv, with a value for each step."""
    snapshots: dict[str, Array]
    """The columns of snapshots.csv; the last row is the final state."""
    screens: dict[str, Array]
    """The columns of screens.csv, in the order of `screen_names`."""
    screen_names: list[str]
    beam_names: list[str]
    """Those of a deck that lists its beams. The tables and particles here are of the first."""
    record: dict[str, Any]
    """The content of run.yaml."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        stored = _core.read_run(self.folder)
        self.stats = stored["stats"]
        self.snapshots = stored["snapshots"]
        self.screens = stored["screens"]
        record = stored["record"]
        self.beam_names = (
            [record["beam_name"], *record.get("further_beams", [])] if "beam_name" in record else []
        )
        self.record = with_numbers(record)
        self._snapshot_files = stored["snapshot_files"]
        self._screen_files = stored["screen_files"]
        self.screen_names = [screen["name"] for screen in self.record["screens"]][: len(self._screen_files)]

    def __repr__(self) -> str:
        return f"hornbeam.Run({str(self.folder)!r})"

    @cached_property
    def line(self) -> dict[str, Array]:
        """The columns of line.csv: statistics along the path, in the beam's own axes."""
        return self._table("line.csv", "Run its deck again.")

    @cached_property
    def losses(self) -> dict[str, NDArray[Any]]:
        """The columns of losses.csv, with a value for each lost particle. Those of `cause` are text."""
        return self._table("losses.csv", "Run its deck again.")

    @cached_property
    def trajectories(self) -> dict[str, Array]:
        """The columns of trajectories.csv, in order of `id` and then of time."""
        return self._table("trajectories.csv", "Give its deck output.trajectories.")

    def _table(self, name: str, remedy: str) -> dict[str, NDArray[Any]]:
        if not (columns := _core.read_further_table(self.folder, name)):
            raise InputError(f"{self.folder}: the run has no {name}\n  {remedy}")
        return {key: np.asarray(values, str if key == "cause" else float) for key, values in columns.items()}

    def beam(self, name: str) -> Run:
        """The results of one of several beams."""
        if name not in self.beam_names:
            names = ", ".join(self.beam_names) or "one without a name"
            raise InputError(f"{self.folder}: there is no beam {name!r}\n  The run has: {names}.")
        return self if name == self.beam_names[0] else Run(self.folder / "beams" / name)

    def snapshot(self, index: int = -1) -> ParticleGroup:
        """The particles of a row of `snapshots`: by default, the final state."""
        count = len(self._snapshot_files)
        if not -count <= index < count:
            raise InputError(f"{self.folder}: there is no snapshot {index}\n  The run has {count}, from 0.")
        return read_particles(self._snapshot_files[index])

    def screen(self, name: str) -> ParticleGroup:
        """The particles that crossed a screen, each at its own time."""
        if name not in self.screen_names:
            names = ", ".join(self.screen_names) or "none"
            raise InputError(f"{self.folder}: there is no screen {name!r}\n  The run has: {names}.")
        return read_particles(self._screen_files[self.screen_names.index(name)])

    def analyse(
        self,
        at: str | None = None,
        *,
        slices: bool | int = False,
        equal: Literal["length", "count"] = "length",
        bunches: bool | int | str = False,
        fractions: Iterable[float] = (),
    ) -> dict[str, Array]:
        """The columns of `hornbeam analyse`: a value for each bunch or, with `slices`, for each slice."""
        shares = [str(fraction) for fraction in fractions]
        table, notices = _core.analyse(self.folder, at, str(slices), equal, str(bunches), shares)
        for notice in notices:
            warnings.warn(notice, RuntimeWarning, stacklevel=2)
        return table

    def plot(
        self,
        reference: Run | str | os.PathLike[str] | None = None,
        *,
        view: Literal[
            "overview", "line", "optics", "phase-space", "slices", "losses", "trajectories"
        ] = "overview",
        at: str | None = None,
    ) -> Figure:
        """The picture of `hornbeam plot`, as a figure of pyplot's."""
        from matplotlib import pyplot

        from ._plot.pages import draw
        from ._plot.records import read_records

        other = reference.folder if isinstance(reference, Run) else reference
        records, notices = _core.gather_plot(self.folder, None if other is None else Path(other), view, at)
        for notice in notices:
            warnings.warn(notice, RuntimeWarning, stacklevel=2)
        figure = pyplot.figure()
        draw(figure, read_records(records))
        return figure
