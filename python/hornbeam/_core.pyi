"""The extension that src/python builds."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[np.float64]

class _StoredRun(TypedDict):
    record: dict[str, Any]
    stats: dict[str, _Array]
    snapshots: dict[str, _Array]
    screens: dict[str, _Array]
    snapshot_files: list[Path]
    screen_files: list[Path]

version: str

class InputError(ValueError): ...
class RunError(RuntimeError): ...

class Description:
    def text(self) -> str: ...
    def yaml(self) -> bytes: ...
    def tree(self) -> dict[str, Any]: ...
    def notices(self) -> list[str]: ...
    def matrix(self, start: str | None, end: str | None) -> tuple[_Array, list[str]]: ...
    def fields(self, position: _Array, time: _Array) -> tuple[_Array, _Array]: ...

def read_file(path: Path, overrides: Sequence[str]) -> Description: ...
def read_text(text: str, overrides: Sequence[str]) -> Description: ...
def create_fresh_folder(base: Path) -> Path: ...
def run(
    deck: Path,
    overrides: Sequence[str],
    folder: Path,
    overwrite: bool,
    resume: bool,
    threads: int | None,
    on_progress: Callable[[float, float, float, int], None],
    on_message: Callable[[str], None],
) -> None: ...
def read_run(folder: Path) -> _StoredRun: ...
def analyse(
    result: Path, at: str | None, slices: str, equal: str, bunches: str, fractions: Sequence[str]
) -> tuple[dict[str, _Array], list[str]]: ...
def read_further_table(folder: Path, name: str) -> dict[str, Any]: ...
def gather_plot(
    result: Path, reference: Path | None, view: str, at: str | None
) -> tuple[bytes, list[str]]: ...
def field_methods() -> list[str]: ...
def solve_field(
    position: _Array,
    momentum: _Array,
    charge: _Array,
    method: str,
    mean_field: bool,
    tolerance: float,
    softening: float,
    cathode_z: float | None,
    threads: int | None,
) -> tuple[_Array, _Array]: ...
def end_idle_threads() -> None: ...
