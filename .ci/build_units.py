"""What build/ compiles, for the checks that read its sources with other tools."""

import json
import os
import re
import shlex
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
JOBS = int(os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or os.cpu_count() or 1)
OPENMP_HEADER = "/usr/lib/llvm-19/lib/clang/19/include"  # Clang cannot read GCC's omp.h


def units_of_build() -> dict[Path, list[str]]:
    """The files that the compiler is given, each with the flags that GCC and Clang both need."""
    wanted = re.compile(r"-(I|D|isystem|std=|fopenmp|fvisibility|W(?!no-restrict|error))|/")
    units = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])[1:]
        units[Path(entry["file"]).resolve()] = [w for w in words if wanted.match(w) and w != entry["file"]]
    return units
