"""hornbeam analyse, output.analysis and the slices view, against openPMD-beamphysics and closed forms."""

import io
import shutil

import numpy as np
import pytest
import yaml
from beamphysics import ParticleGroup
from decks import white
from scipy import constants
from scipy.linalg import expm
from scipy.optimize import fsolve
from scipy.spatial.transform import Rotation
from test_plot import gather, panels  # noqa: F401

REST_ENERGY = constants.m_e * constants.c**2 / constants.e
MOMENTUM = 5e6  # eV/c
SPEED = constants.c * MOMENTUM / np.hypot(MOMENTUM, REST_ENERGY)
TABLES = ["screen_bunches", "snapshot_bunches", "screen_slices", "snapshot_slices"]


def write_deck(folder, rows, header="x y z px py pz weight", **sections):
    np.savetxt(folder / "particles.txt", rows, header=header)
    deck = {"beam": {"charge": "100 pC", "file": "particles.txt"}, "space_charge": {"method": "none"}}
    (folder / "deck.yaml").write_text(yaml.safe_dump(deck | sections))
    return folder / "deck.yaml"


def flat_top(count, length=3e-3, seed=0):
    """With emittances of 1 and 2 um."""
    x, y, px, py = (white(count, 4, seed) * [5e-4, 5e-4, 2e-3 * REST_ENERGY, 4e-3 * REST_ENERGY]).T
    z = length * ((np.arange(count) + 0.5) / count - 0.5)
    return np.c_[x, y, z, px, py, np.full(count, MOMENTUM), np.ones(count)]


def close(values, rel):
    return pytest.approx(values, rel=rel, abs=0)


@pytest.fixture(scope="module")
def analyse(hornbeam):
    def call(*arguments):
        text = hornbeam("analyse", *arguments).stdout
        return np.genfromtxt(io.StringIO(text), delimiter=",", names=True, ndmin=1)

    return call


@pytest.fixture(scope="module")
def irregular(run_deck, tmp_path_factory):
    """Coupled and chirped, with tails and unequal weights."""
    random = np.random.default_rng(5)
    rows = random.standard_t(6, (3001, 6)) @ (np.eye(6) + random.uniform(-0.5, 0.5, (6, 6)))
    rows = rows * [1e-3, 5e-4, 1e-3, 5e3, 7e3, 3e4] + [1e-3, -2e-3, 0, 2e3, 0, MOMENTUM]
    return run_deck(
        write_deck(
            tmp_path_factory.mktemp("irregular"),
            np.c_[rows, random.uniform(1, 5, len(rows))],
            tracking={"stop": {"time": "1 ns"}},
            output={"screens": [{"name": "yag", "z": 0.2}], "gdf": True},
        )
    )


@pytest.fixture(scope="module")
def train_deck(tmp_path_factory):
    """Three bunches of 1, 2 and 3 parts of the charge. The first is off the axis, and an iris stops it."""
    bunches = [flat_top(300 * k, seed=k) for k in (1, 2, 3)]
    bunches[1][:, 2] -= 0.02
    bunches[2][:, 2] -= 0.07
    bunches[0][:, 0] += 0.03
    return write_deck(
        tmp_path_factory.mktemp("train"),
        np.concatenate(bunches),
        lattice=[{"name": "iris", "type": "aperture", "z": 0.2, "radius": 0.015}],
        tracking={"stop": {"z": 0.5}},
        output={
            "screens": [{"name": "late", "z": 0.3}, {"name": "early", "z": 0.1}, {"name": "never", "z": 9}],
            "analysis": {"bunches": "auto", "slices": 5, "fractions": [0.8]},
        },
    )


@pytest.fixture(scope="module")
def train(run_deck, train_deck):
    return run_deck(train_deck)


@pytest.mark.parametrize(("at", "file", "key"), [("yag", "screens/yag", "t"), ("end", "snapshots/0000", "z")])
def test_slices_of_equal_count_are_those_of_beamphysics(analyse, irregular, at, file, key):
    ours = analyse(irregular.folder, "--at", at, "--slices", 12, "--equal", "count")
    group = ParticleGroup(str(irregular.folder / f"{file}.h5"))
    names = [name for name in ours.dtype.names if name.startswith(("mean_", "sigma_", "norm_", "twiss_"))]
    names.remove("sigma_energy_uncorrelated")
    theirs = group.slice_statistics(*[name for name in names if "twiss" not in name], "twiss", n_slice=12)
    pieces = group.split(12, key=key)
    for plane in "xy":
        # Its emittances are unbiased, and ours are those of the population.
        theirs[f"norm_emit_{plane}"] *= [1 - (p.weight**2).sum() / p.charge**2 for p in pieces]
        beta, alpha, gamma = (f"twiss_{name}_{plane}" for name in ("beta", "alpha", "gamma"))
        theirs[f"mismatch_{plane}"] = (
            group[beta] * theirs[gamma] - 2 * group[alpha] * theirs[alpha] + group[gamma] * theirs[beta]
        ) / 2
    if key == "z":
        theirs["current"] = theirs["density"] * [constants.c * p["mean_beta_z"] for p in pieces]
    covariances = [np.cov(p[key], p.energy, aweights=p.weight, ddof=0) for p in pieces]
    theirs["sigma_energy_uncorrelated"] = [np.sqrt(np.linalg.det(c) / c[0, 0]) for c in covariances]
    for name in [*names, "charge", "current", "mismatch_x", "mismatch_y", "sigma_energy_uncorrelated"]:
        # Its electron mass is that of CODATA 2022, 1.4e-9 above ours.
        assert ours[name] == close(theirs[name], 1e-8), name


def test_slices_of_equal_length_are_a_histogram_that_stragglers_do_not_stretch(analyse, hornbeam, tmp_path):
    rows = flat_top(2000)
    rows[:, 6] = np.linspace(1e-14, 3e-14, len(rows))
    np.savetxt(
        tmp_path / "a.txt", np.r_[rows, rows[:2] - [0, 0, 1, 0, 0, 0, 0]], header="x y z px py pz weight"
    )
    ours = analyse(tmp_path / "a.txt", "--slices", 7)
    charges, edges = np.histogram(rows[:, 2], 7, weights=rows[:, 6])
    assert ours["z"] == pytest.approx((edges[1:] + edges[:-1]) / 2, abs=1e-15)
    assert ours["current"] == close(charges / np.diff(edges) * SPEED, 1e-6)  # the divergence slows it
    assert "in no slice" in hornbeam("analyse", tmp_path / "a.txt", "--slices").stderr


@pytest.mark.parametrize(("at", "table"), [("yag", "screens"), ("end", "snapshots")])
def test_a_whole_bunch_has_the_row_of_its_run_in_any_format(analyse, irregular, at, table):
    (stored,) = irregular.table(table)
    file = next((irregular.folder / table).iterdir())
    for source in ([irregular.folder, "--at", at], [irregular.folder / "result.gdf", "--at", table], [file]):
        (ours,) = analyse(*source, "--fraction", "0.9,1,0.995")
        for name in set(ours.dtype.names) & set(stored.dtype.names):
            assert ours[name] == close(stored[name], 1e-7), name
        for plane in "xy":
            assert ours[f"norm_emit_90_{plane}"] == close(ours[f"norm_emit_core_{plane}"], 1e-12)
            assert ours[f"norm_emit_100_{plane}"] == close(ours[f"norm_emit_{plane}"], 1e-12)
        assert ours["norm_emit_90_x"] < ours["norm_emit_99p5_x"] < ours["norm_emit_x"]


def test_eigen_emittances_are_the_eigenvalues_of_j_sigma(analyse, irregular):
    group = ParticleGroup(str(irregular.folder / "snapshots/0000.h5"))
    sigma = np.cov([group[key] for key in ("x", "px", "y", "py", "z", "pz")], aweights=group.weight, ddof=0)
    (ours,) = analyse(irregular.folder, "--at", "end")
    for planes, stem in ((2, "norm_emit_eigen_"), (3, "norm_emit_eigen_6d_")):
        form = np.kron(np.eye(planes), [[0, 1], [-1, 0]])
        values = np.sort(np.linalg.eigvals(form @ sigma[: 2 * planes, : 2 * planes]).imag)[::-1] / group.mass
        assert [ours[f"{stem}{k + 1}"] for k in range(planes)] == close(values[:planes], 1e-8)


def test_a_round_to_flat_adapter_gives_its_eigen_emittances_to_the_planes(run_deck, tmp_path):
    size, thermal, magnetised, length, places = 1e-3, 1e-6, 5e-6, 0.05, (0.2, 0.5, 1.1)
    larger, smaller = np.hypot(thermal, magnetised) + np.array([magnetised, -magnetised])
    beta = size**2 * MOMENTUM / REST_ENERGY / np.hypot(thermal, magnetised)

    def matrix(strengths):
        """Of one of the quadrupoles' own planes."""
        whole, end = np.eye(2), 0
        for place, k in zip(places, strengths, strict=True):
            gap, end = place - length / 2 - end, place + length / 2
            whole = expm(length * np.array([[0, 1], [-k, 0]])) @ [[1, gap], [0, 1]] @ whole
        return whole

    # The two planes must differ by a quarter turn of the beam's ellipse.
    quarter = np.array([[0, beta], [-1 / beta, 0]])
    strengths = fsolve(lambda k: (matrix(k) @ quarter - matrix(-k)).flat[:3], [20, -30, 20], xtol=1e-13)
    assert matrix(strengths) @ quarter == pytest.approx(matrix(-strengths), abs=1e-9)

    x, y, ux, uy = (white(500, 4) * [size, size, thermal / size, thermal / size]).T
    px, py = REST_ENERGY * (ux - magnetised / size**2 * y), REST_ENERGY * (uy + magnetised / size**2 * x)
    rows = np.c_[x, y, 0 * x, px, py, np.sqrt(MOMENTUM**2 - px**2 - py**2), np.ones(len(x))]
    skew = {"type": "quadrupole", "length": length, "rotation": {"z": "45 deg"}}
    lattice = [
        skew | {"name": f"q{i}", "z": z, "gradient": float(k * MOMENTUM / constants.c)}
        for i, (z, k) in enumerate(zip(places, strengths, strict=True))
    ]
    sections = {"tracking": {"stop": {"z": 1.4}, "accuracy": 1e-5}, "output": {"screens": [0.1, 1.3]}}
    before, after = run_deck(write_deck(tmp_path, rows, lattice=lattice, **sections)).screens
    assert [before["norm_emit_x"], before["norm_emit_y"]] == close([np.hypot(thermal, magnetised)] * 2, 1e-5)
    # The tracking's accuracy is 1e-5 of the larger emittance, which is 100 times the smaller.
    for row in (before, after):
        assert [row["norm_emit_eigen_1"], row["norm_emit_eigen_2"]] == close([larger, smaller], 1e-3)
    assert sorted([after["norm_emit_x"], after["norm_emit_y"]]) == close([smaller, larger], 1e-3)


@pytest.mark.parametrize(("angle", "tilt"), [(90, 0), (180, 0), (120, 90)])
def test_a_bend_keeps_the_6d_eigen_emittances_and_a_snapshot_is_sliced_in_its_own_axes(
    run_deck, analyse, tmp_path, angle, tilt
):
    # Behind the bend its head has drifted further than its tail, which adds 2e-4 at this length.
    rows = flat_top(1200, length=1e-3) * [0.02, 0.02, 1, 0.02, 0.02, 1, 1]
    rows[:, 5] *= 1 + 1e-6 * white(len(rows), 1, seed=9)[:, 0]
    bend = {"name": "b", "type": "sector_bend", "s": 0.4, "radius": 0.2, "angle": f"{angle} deg"}
    bend |= {"field": MOMENTUM / constants.c / 0.2, "tilt": f"{tilt} deg"}
    output = {"snapshots": [0], "screens": [{"name": "behind", "s": 0.9}]}
    tracking = {"stop": {"time": "3.5 ns"}, "accuracy": 1e-5}
    folder = run_deck(write_deck(tmp_path, rows, lattice=[bend], tracking=tracking, output=output)).folder
    start, end = analyse(folder, "--at", "snapshots")
    (screen,) = analyse(folder, "--at", "behind")
    for name in ("norm_emit_eigen_6d_1", "norm_emit_eigen_6d_2", "norm_emit_eigen_6d_3"):
        assert [end[name], screen[name]] == close([start[name]] * 2, 1e-3)
    unbent = "norm_emit_x" if tilt else "norm_emit_y"
    assert end[unbent] == close(start[unbent], 1e-3)
    # The bend moves particles along the bunch by 20 um or so: 5 of a slice's 200 more or fewer.
    slices = analyse(folder, "--at", "end", "--slices", 6)
    assert slices["current"][1:-1] == close(100e-12 * SPEED / 1e-3, 0.05)


@pytest.mark.parametrize(("angle", "tilt"), [(60, 40), (60, 50), (85, 135)])
def test_a_bunch_behind_a_tilted_bend_keeps_its_planes(hornbeam, analyse, tmp_path, angle, tilt):
    rows = flat_top(200) * [1, 0.1, 1, 1, 0.1, 1, 1]
    normal = np.array([-np.sin(np.radians(tilt)), np.cos(np.radians(tilt)), 0])
    turn = Rotation.from_rotvec(np.radians(angle) * normal)
    turned = np.c_[turn.apply(rows[:, :3]), turn.apply(rows[:, 3:6])]
    np.savetxt(tmp_path / "a.txt", turned, header="x y z px py pz")
    (row,) = analyse(tmp_path / "a.txt")
    assert [row["norm_emit_x"], row["norm_emit_y"]] == close([1e-6, 2e-8], 1e-6)
    assert "bends in two planes" in hornbeam("analyse", tmp_path / "a.txt").stderr


def test_a_run_writes_each_bunch_of_a_train_under_its_own_number(analyse, train):
    bunches = train.table("screen_bunches")
    assert bunches[["screen", "bunch", "n_alive"]].tolist() == [
        (0, 2, 600), (0, 3, 900), (1, 1, 300), (1, 2, 600), (1, 3, 900),
    ]  # fmt: skip
    assert bunches["norm_emit_y"] == close(2e-6, 1e-3)
    assert bunches["mean_t"][2:] == close(np.array([0.1, 0.12, 0.17]) / SPEED, 1e-5)
    assert train.table("snapshot_bunches")["bunch"].tolist() == [2, 3]
    slices = train.table("screen_slices")
    assert slices["current"] == close(slices["bunch"] / 6 * 100e-12 * SPEED / 3e-3, 0.02)
    for rule in ("auto", "3"):
        late = analyse(train.folder, "--at", "late", "--bunches", rule, "--slices", 5, "--fraction", 0.8)
        assert late.tolist() == slices[:10].tolist()
    for spacing in ("10 mm", f"{0.01 / SPEED} s", f"{SPEED / 0.01} Hz"):
        assert analyse(train.folder, "--at", "end", "--bunches", spacing)["bunch"].tolist() == [2, 3]


def test_python_gives_the_same_columns(train):
    hornbeam = pytest.importorskip("hornbeam")
    run = hornbeam.Run(train.folder)
    ours = run.analyse("screens", slices=5, bunches=True, fractions=np.array([0.8]))
    stored = train.table("screen_slices")
    assert {name: ours[name].tolist() for name in ours} == {n: stored[n].tolist() for n in stored.dtype.names}
    with pytest.warns(RuntimeWarning, match="is a train"):
        assert run.analyse("early")["n_alive"].tolist() == [1800]
    with pytest.raises(hornbeam.InputError, match="whole number"):
        run.analyse(slices=0)


def test_the_tables_are_guarded_as_other_results_are(hornbeam, train, train_deck, tmp_path):
    out = shutil.copytree(train.folder, tmp_path / "out")
    record = (out / "run.yaml").read_text()
    assert "\nfiles:\n" in record
    (out / "run.yaml").write_text(record.replace("\nfiles:\n", "\nfiles:\n  - notes.csv\n"))
    (out / "notes.csv").write_text("mine")
    hornbeam("run", train_deck, "-o", out, "--overwrite", "--set", "output.analysis.slices=false")
    assert [(out / f"{name}.csv").exists() for name in [*TABLES, "notes"]] == [True, True, False, False, True]
    (out / "screen_slices.csv").write_text("mine")
    assert "in the way" in hornbeam("run", train_deck, "-o", out, "--overwrite", status=2).stderr
    assert "exists" in hornbeam("analyse", out, "-o", out / "notes.csv", status=2).stderr
    assert (out / "screen_slices.csv").read_text() == (out / "notes.csv").read_text() == "mine"


def test_a_table_does_not_replace_the_run_that_it_is_made_from(hornbeam, train, tmp_path):
    out = shutil.copytree(train.folder, tmp_path / "out")
    for name in ("run.yaml", "screens.csv", "snapshots/0000.h5"):
        done = hornbeam("analyse", out, "-o", out / name, "--overwrite", status=2)
        assert "replace the input" in done.stderr
        assert (out / name).read_bytes() == (train.folder / name).read_bytes()


def test_the_result_of_the_release_is_analysed(analyse, root, open_results):
    result = open_results(root / "tests/release/result")
    assert analyse(result.folder, "--at", "screens")["norm_emit_x"] == close(
        result.screens["norm_emit_x"], 1e-9
    )


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("equal", ["length", "count"])
def test_a_few_particles_without_charge_have_no_current_or_mismatch(analyse, tmp_path, count, equal):
    np.savetxt(tmp_path / "a.txt", flat_top(9)[:count, :6], header="x y z px py pz")
    slices = analyse(tmp_path / "a.txt", "--slices", "--equal", equal, "--bunches", "--fraction", 0.5)
    assert slices["n_alive"].sum() == count
    assert np.isnan([slices[name] for name in ("charge", "current", "mismatch_x")]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--slices", "2.5"], "whole number from 1 to 10000"),
        (["--slices", "1 mm"], "is a length"),
        (["--equal", "count"], "this is for slices"),
        (["--slices", "--equal", "charge"], "count"),
        (["--fraction", "95"], "such as 0.95"),
        (["--bunches", "7e-10"], "a spacing with its unit"),
        (["--bunches", "0 GHz"], "above zero"),
        (["--at", "yak"], "Choose from"),
        (["--charge", "1 pC"], "for particle files"),
    ],
)
def test_bad_options_are_refused(hornbeam, irregular, tmp_path, options, message):
    assert message in hornbeam("analyse", irregular.folder, *options, "-o", tmp_path / "a", status=2).stderr
    assert not list(tmp_path.iterdir())


def test_the_slices_view_draws_the_table_of_each_bunch(gather, analyse, train):  # noqa: F811
    current, *moments = panels(gather(train.folder, "--view", "slices", "--at", "late"))
    table = analyse(train.folder, "--at", "late", "--bunches", "--slices")
    assert [text.get_text() for text in current.get_legend().get_texts()] == ["2", "3"]
    drawn = np.concatenate([patch.get_data().values for patch in current.patches])
    assert drawn == close(table["current"], 1e-5)  # the picture's range is wider by 2e-6
    assert np.concatenate([line.get_ydata() for line in moments[2].lines[::2]]) == close(
        table["mismatch_x"], 1e-9
    )
    differences = panels(gather(train.folder, train.folder, "--view", "slices", "--at", "early"))[1::2]
    assert [len(axes.lines) for axes in differences] == [4, 7, 7, 7]  # with the line at zero
