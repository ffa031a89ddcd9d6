"""Times the program on a deck, and finds the reference cases."""

import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml
from field_command import PROGRAM, ROOT

CASES = Path(os.environ.get("HORNBEAM_SHARED", ROOT.parent / "shared")).resolve() / "cases"


def run_deck(deck, *settings, program=PROGRAM, table="snapshots"):
    """Returns the use of resources, run.yaml, and the table."""
    with TemporaryDirectory() as folder:
        results = Path(folder) / "run"
        command = [program, "run", deck, "-o", results, "--threads", "1", *(f"--set={s}" for s in settings)]
        _, status, usage = os.wait4(subprocess.Popen(command, stderr=subprocess.DEVNULL).pid, 0)
        if status != 0:
            raise SystemExit(f"{program} failed on {deck}")
        rows = np.genfromtxt(results / f"{table}.csv", delimiter=",", names=True, ndmin=1)
        return usage, yaml.safe_load((results / "run.yaml").read_text()), rows
