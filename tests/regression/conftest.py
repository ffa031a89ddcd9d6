"""Fixtures that drive the built program: $HORNBEAM_PROGRAM, or else build/hornbeam."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]


@dataclass
class Results:
    """A run's folder. The tables are record arrays, indexed by row and column name."""

    folder: Path

    def table(self, name):
        return np.genfromtxt(self.folder / f"{name}.csv", delimiter=",", names=True, ndmin=1)

    @property
    def snapshots(self):
        return self.table("snapshots")

    @property
    def screens(self):
        return self.table("screens")

    @property
    def stats(self):
        return self.table("stats")

    @property
    def record(self):
        return yaml.safe_load((self.folder / "run.yaml").read_text())


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "shared" in item.fixturenames:
            item.add_marker(pytest.mark.reference)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("HORNBEAM_SHARED", ROOT.parent / "shared"))
    if not folder.is_dir():
        pytest.skip(f"the reference data are not at {folder}; set HORNBEAM_SHARED")
    return folder


@pytest.fixture(scope="session")
def program():
    return Path(os.environ.get("HORNBEAM_PROGRAM", ROOT / "build" / "hornbeam")).resolve()


@pytest.fixture(scope="session")
def hornbeam(program):
    """hornbeam(*arguments, status=0, cwd=None) runs the program and checks its exit status."""

    def call(*arguments, status=0, cwd=None):
        command = [program, *map(str, arguments)]
        done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=1200)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return call


@pytest.fixture(scope="session")
def open_results():
    return Results


@pytest.fixture(scope="session")
def run_deck(hornbeam, tmp_path_factory):
    """run_deck(deck, *options) runs into a new folder and returns its Results."""

    def call(deck, *options):
        folder = tmp_path_factory.mktemp(Path(deck).stem)
        hornbeam("run", deck, "-o", folder, *options)
        return Results(folder)

    return call
