"""Python's values to and from those of a deck."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ._core import InputError
from ._particles import FrozenBeam, is_particle_group

_BARE_WORDS = re.compile(r"(?!null$|Null$|NULL$)-?[\w.+(][\w.+\-*/^()% ]*(?<! )")
_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")


def freeze(value: object, key: str) -> Any:
    """A copy in plain types, which later changes to `value` leave alone. `key` is its dotted place."""
    if is_particle_group(value) and re.fullmatch(r"beam((\..+)?\.file)?", key):
        return {"file": FrozenBeam(value)} if key == "beam" else FrozenBeam(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return str(Path(value).absolute())
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(name): freeze(item, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, bytes):
        return [freeze(item, key) for item in value]
    raise InputError(
        f"{key}: a {type(value).__name__} cannot stand here\n"
        "  Give text, a number, a path, a list or a dict, or a ParticleGroup as the beam."
    )


def as_yaml(frozen: Any, beam_folder: Path) -> str:
    """Text stays text, whatever YAML would make of it. Beams are stored in `beam_folder`."""
    if isinstance(frozen, str) and _BARE_WORDS.fullmatch(frozen):
        return frozen  # a GPT variable takes no quotes
    return json.dumps(frozen, ensure_ascii=False, default=lambda beam: str(beam.store(beam_folder)))


def with_numbers(tree: Any, key: str = "") -> Any:
    """The extension gives every single value as text."""
    if isinstance(tree, dict):
        return {name: with_numbers(item, name) for name, item in tree.items()}
    if isinstance(tree, list):
        return [with_numbers(item, key) for item in tree]
    if tree is None or key in ("name", "file"):
        return tree
    return json.loads(tree) if tree in ("true", "false") or _NUMBER.fullmatch(tree) else tree
