"""What was written against release 2a9cb53, or by it, keeps working. tests/packaging runs its C++ program."""

import shutil
import subprocess
import sys

import pytest
from beamphysics import ParticleGroup


@pytest.fixture
def release(root):
    return root / "tests/release"


def test_its_script_runs(release, tmp_path):
    pytest.importorskip("hornbeam._core", reason="the Python package is not built")
    subprocess.run([sys.executable, "-B", release / "script.py"], cwd=tmp_path, check=True)


def test_its_result_opens_whole(hornbeam, release, open_results, tmp_path):
    result = release / "result"
    hornbeam("convert", result, tmp_path / "again.gdf")
    hornbeam("compare", result / "result.gdf", tmp_path / "again.gdf", "--tolerance", "1e-12", "--strict")
    hornbeam("compare", result, result / "result.gdf", "--tolerance", "1e-8")
    hornbeam("plot", result, "-o", tmp_path / "picture.png")
    hornbeam("check", result / "run.yaml")
    hornbeam("convert", result / "screens/late.h5", tmp_path / "late.h5")
    late, stored = ParticleGroup(str(tmp_path / "late.h5")), open_results(result).screens[-1]
    assert len(late) == stored["n_alive"]
    assert late["sigma_x"] == pytest.approx(stored["sigma_x"], rel=1e-12)


def test_its_checkpoint_resumes_to_its_result(hornbeam, release, open_results, tmp_path):
    out = shutil.copytree(release / "interrupted", tmp_path / "out")
    earlier = open_results(out).stats
    assert "Resuming after step" in hornbeam("run", release / "deck.yaml", "-o", out, "--resume").stderr
    resumed, whole = open_results(out), open_results(release / "result")
    assert resumed.stats["sigma_x"][: len(earlier)].tolist() == earlier["sigma_x"].tolist()
    assert resumed.record["losses"] == whole.record["losses"]
    # The early screen's crossings come from the checkpoint alone.
    assert ParticleGroup(str(out / "screens/early.h5")) == ParticleGroup(
        str(whole.folder / "screens/early.h5")
    )
    for column in ("n_alive", "mean_t", "mean_kinetic_energy", "sigma_x"):
        # Ten times the default accuracy, since another version may take other steps.
        assert resumed.screens[column] == pytest.approx(whole.screens[column], rel=1e-2, abs=0)
