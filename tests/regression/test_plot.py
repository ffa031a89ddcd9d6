"""hornbeam plot. Most tests take the data that the program hands to Python, and look at their figure."""

import importlib
import shutil
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import constants

REST_ENERGY = constants.m_e * constants.c**2 / constants.e
DECK = """
beam:
  charge: 100 pC
  count: 4000
  distribution:
    kinetic_energy: 1 MeV
    twiss_x: {beta: 1 m, alpha: 0, norm_emit: 1 um}
    twiss_y: {beta: 1 m, alpha: 0, norm_emit: 2 um}
    z: {type: uniform, min: -5 mm, max: 5 mm}
lattice: [{name: slit, type: aperture, z: 0.4 m, length: 0.1 m, radius: 1 m}]
space_charge: {method: none}
tracking: {stop: {z: 1 m}}
output: {snapshots: [0 ns, 1 ns, 2 ns], screens: [{name: yag, z: 0.5 m}], gdf: true}
"""
MOMENTUM = np.sqrt((1 + 1e6 / REST_ENERGY) ** 2 - 1)


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    path = tmp_path_factory.mktemp("deck") / "drift.yaml"
    path.write_text(DECK)
    return path


@pytest.fixture(scope="module")
def drift(run_deck, deck):
    return run_deck(deck).folder


@pytest.fixture(autouse=True)
def own_python(monkeypatch):
    monkeypatch.setenv("HORNBEAM_PYTHON", sys.executable)


@pytest.fixture
def gather(hornbeam, root, tmp_path, monkeypatch):
    """A stand-in for Python stores its input as the picture."""
    stand_in = tmp_path / "python"
    stand_in.write_text('#!/bin/sh\ncat > "$3"\n')
    stand_in.chmod(0o755)
    monkeypatch.setenv("HORNBEAM_PYTHON", str(stand_in))
    monkeypatch.syspath_prepend(root / "python/hornbeam")

    def call(*arguments):
        hornbeam("plot", *arguments, "-o", tmp_path / "data.png")
        return importlib.import_module("_plot.records").read_records((tmp_path / "data.png").read_bytes())

    return call


def panels(tree):
    figure = Figure()
    importlib.import_module("_plot.pages").draw(figure, tree)
    return figure.axes


def test_the_picture_shows_names_as_they_are(hornbeam, drift, tmp_path):
    name = r"_a $\nonsense{$ `b`; 'c' & <d>"
    shutil.copytree(drift, tmp_path / name)
    (tmp_path / "matplotlib.py").write_text("raise SystemExit('a file of the user was run')")
    hornbeam("plot", name, "-o", f"{name}.svg", cwd=tmp_path)
    picture = (tmp_path / f"{name}.svg").read_text()
    assert ElementTree.fromstring(picture).tag.endswith("svg")
    for text in (r"_a $\nonsense{$ `b`; 'c' &amp; &lt;d&gt;", "slit", "yag", "current (A)", "px (keV/c)"):
        assert f"<!-- {text} -->" in picture


@pytest.mark.parametrize("at", ["yag", "1ns"])
def test_slices_of_a_uniform_bunch_have_its_current_and_emittances(gather, drift, at):
    current, emittance, *_ = panels(gather(drift, "--view", "slices", "--at", at))
    speed = constants.c * MOMENTUM / np.hypot(1, MOMENTUM)
    assert (current.get_ylabel(), emittance.get_ylabel()) == ("current (A)", "slice emittance (µm)")
    assert current.patches[0].get_data().values == pytest.approx(100e-12 * speed / 0.01, rel=0.03)
    # Random sampling would leave 7 % in one slice of 190 particles, and 1.6 % in the mean of all.
    assert [line.get_ydata().mean() for line in emittance.lines] == pytest.approx([1, 2], rel=0.03)


def test_differences_are_taken_at_the_same_z_whatever_the_steps(gather, drift, run_deck, deck):
    wider = run_deck(deck, "--set=beam.distribution.twiss_x.norm_emit=1.21um", "--set=tracking.step=0.13ns")
    figure = panels(gather(wider.folder, drift))
    size_differences = next(axes for axes in figure if axes.get_ylabel() == "%")
    x_curve, x_screen, y_curve = (line.get_ydata() for line in size_differences.lines[1:4])
    assert len(x_curve) > 20
    assert np.r_[x_curve, x_screen] == pytest.approx(10, abs=1e-3)
    assert y_curve == pytest.approx(0, abs=1e-3)


def test_a_gdf_result_lies_on_the_run_that_wrote_it(gather, drift):
    line = gather(drift, drift / "result.gdf")["line"]
    for pair, count in ((line["paired_traces"], 4), (line["paired_screens"], 1)):
        assert len(pair["b"]["place"]) == count
        np.testing.assert_allclose(pair["a"]["sigma_x"], pair["b"]["sigma_x"], rtol=1e-6)
    assert len(panels(gather(drift, drift / "result.gdf", "--view", "phase-space", "--at", "50 cm"))) == 4


def test_elements_stand_at_their_path_length_beyond_a_bend(gather, run_deck, deck):
    field = MOMENTUM * REST_ENERGY / constants.c / 0.2
    lattice = (
        f"[{{name: b, type: sector_bend, s: 0.3 m, radius: 0.2 m, angle: 90 deg, field: {field}}},"
        " {name: q, type: quadrupole, s: 0.8 m, length: 0.1 m, gradient: 0}]"
    )
    changes = [f"lattice={lattice}", "tracking.stop={time: 4 ns}", "output=null", "beam.count=100"]
    line = gather(run_deck(deck, *(f"--set={change}" for change in changes)).folder)["line"]
    assert line["abscissa"] == "path"
    assert [line["elements"]["1"][key] for key in ("begin", "end")] == pytest.approx([0.75, 0.85], abs=1e-3)
    arc = 0.3 + 0.05 * np.pi * np.array([-1, 1])
    assert [line["elements"]["0"][key] for key in ("begin", "end")] == pytest.approx(arc, abs=1e-3)


@pytest.fixture(scope="module")
def bent(run_deck, deck):
    """A screen and a dump stand 0.3 m and 0.4 m behind a bend that ends at s = 0.457 m."""
    field = MOMENTUM * REST_ENERGY / constants.c / 0.2
    lattice = (
        f"[{{name: b, type: sector_bend, s: 0.3 m, radius: 0.2 m, angle: 90 deg, field: {field}}},"
        " {name: dump, type: aperture, frame: b, z: 0.4 m, radius: 0.5 mm}]"
    )
    output = "{screens: [{name: yag, frame: b, z: 0.3 m}], trajectories: {count: 5}, gdf: true}"
    changes = [f"lattice={lattice}", "tracking.stop={time: 4 ns}", f"output={output}", "beam.count=500"]
    return run_deck(deck, *(f"--set={change}" for change in changes))


def test_a_screen_behind_a_bend_lies_on_the_curve_at_its_path_length(gather, bent):
    (result,) = gather(bent.folder)["line"]["results"].values()
    place = 0.6 + 0.05 * np.pi
    assert result["screens"]["place"] == pytest.approx([place], abs=1e-3)
    on_curve = np.interp(place, result["trace"]["place"], result["trace"]["sigma_x"])
    assert result["screens"]["sigma_x"] == pytest.approx([on_curve], rel=0.01)


def test_the_views_of_optics_losses_and_trajectories(gather, bent):
    assert panels(gather(bent.folder, "--view", "optics"))[2].get_ylabel().startswith("dispersion")
    tree = gather(bent.folder, "--view", "losses")
    (cause,) = tree["line"]["losses"].values()
    assert cause["place"] == pytest.approx(0.7 + 0.05 * np.pi, abs=1e-3)
    drawn = panels(tree)[0].patches[0].get_data().values.sum()
    assert drawn * 1e-12 == pytest.approx(bent.record["losses"]["aperture dump"]["charge"], rel=1e-9, abs=0)
    assert len(panels(gather(bent.folder, "--view", "trajectories"))[0].collections[0].get_segments()) == 5


def test_a_view_that_a_result_lacks_says_what_to_do(gather, hornbeam, drift, bent):
    assert panels(gather(drift, "--view", "losses"))[0].texts[0].get_text() == "No particle was lost."
    assert "output.trajectories" in hornbeam("plot", drift, "--view", "trajectories", status=2).stderr
    assert "no losses.csv" in hornbeam("plot", drift / "result.gdf", "--view", "losses", status=2).stderr
    assert "laboratory's axes" in hornbeam("plot", bent.folder, bent.folder / "result.gdf").stderr


def test_one_particle_at_rest_is_drawn_against_time(gather, run_deck, deck):
    changes = ["beam.count=1", "beam.distribution={z: 0}", "tracking.stop={time: 1 ns}", "output=null"]
    figure = panels(gather(run_deck(deck, *(f"--set={change}" for change in changes)).folder))
    assert "time (ns)" in [axes.get_xlabel() for axes in figure]


def test_a_run_whose_map_is_gone_is_still_drawn(gather, run_deck, deck, hornbeam, tmp_path):
    table = tmp_path / "map.txt"
    np.savetxt(table, np.c_[np.linspace(0, 1, 9), np.zeros(9)])
    elements = (
        f"[{{name: m, type: field_map, field: magnetic, z: 0, file: {table}}},"
        " {name: a, type: aperture, z: 0.5, radius: 1}]"
    )
    folder = run_deck(deck, f"--set=lattice={elements}", "--set=beam.count=10").folder
    table.unlink()
    assert [element["name"] for element in gather(folder)["line"]["elements"].values()] == ["a"]
    assert "map.txt is missing" in hornbeam("plot", folder).stderr
    assert (folder / "overview.png").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--at", "yak"], r"Choose from: 0 s, 1 ns, 2 ns"),
        (["--view", "slice"], "slices"),
        (["--view", "line", "--at", "yag"], "shows no bunch"),
        (["-o", "run.yaml"], ".png, .pdf or .svg"),
        (["-o", "nowhere/a.png"], "folder that exists"),
    ],
)
def test_bad_options_are_refused(hornbeam, drift, arguments, message):
    assert message in hornbeam("plot", drift, *arguments, status=2, cwd=drift).stderr


def test_a_missing_python_or_matplotlib_is_named(hornbeam, drift, tmp_path, monkeypatch):
    bare = tmp_path / "python"
    monkeypatch.setenv("HORNBEAM_PYTHON", str(bare))
    assert f"{bare} is not there" in hornbeam("plot", drift, status=1).stderr
    bare.write_text(f'#!/bin/sh\nexec "{sys.executable}" -S -E "$@"\n')
    bare.chmod(0o755)
    assert f"matplotlib, but {bare} lacks it" in hornbeam("plot", drift, status=1).stderr
    assert not list(drift.glob("*.png*"))
