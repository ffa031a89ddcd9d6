"""The Python package, as the build leaves it in build/python."""

import ast
import importlib
import io
import multiprocessing
import os
import pickle
import re
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from beamphysics import ParticleGroup
from scipy import constants

REST_ENERGY = constants.m_e * constants.c**2 / constants.e
pytestmark = pytest.mark.filterwarnings("error::FutureWarning")
QUIET = {"progress": False, "threads": 1}
GAP = {
    "variables": {"field": "2 MV/m"},
    "beam": {
        "charge": "1 pC",
        "count": 64,
        "distribution": {"r": {"type": "uniform", "max": 1e-3}, "kinetic_energy": "100 keV"},
    },
    "lattice": [{"name": "gap", "type": "uniform_field", "z": 0.1, "length": 0.1, "ez": "-field"}],
    "space_charge": {"method": "none"},
    "tracking": {"stop": {"z": 0.3}},
    "output": {"screens": [{"name": "yag", "z": 0.2}]},
}
ENDLESS = {"tracking.step": "2e-16 s"}


@pytest.fixture(scope="module")
def hb(program):
    if not list(program.parent.glob("python/hornbeam/_core*.so")):
        pytest.skip("the Python extension is not built")
    sys.path.insert(0, str(program.parent / "python"))
    return importlib.import_module("hornbeam")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def random_particles(seed, count=40):
    rng = np.random.default_rng(seed)
    data = {key: 1e-3 * rng.normal(size=count) for key in ("x", "y", "z")}
    data |= {key: 1e3 * rng.normal(size=count) for key in ("px", "py")}
    data |= {"pz": 1e6 + 1e4 * rng.normal(size=count), "weight": 1e-15 * rng.uniform(1, 2, count)}
    return ParticleGroup(
        data=data | {"t": 0.0, "status": 1, "species": "electron", "id": np.arange(count) + 1}
    )


def test_a_built_and_changed_deck_gains_its_voltage(hb):
    deck = hb.Deck(GAP)
    stronger = deck.copy({"field": "3 MV/m", "beam.count": np.int64(32)})
    for each, energy, count, folder in ((deck, 300e3, 64, "deck"), (stronger, 400e3, 32, "deck-2")):
        run = each.run(**QUIET)
        assert run.folder == Path("results", folder).absolute()
        assert run.screens["mean_kinetic_energy"] == pytest.approx([energy], rel=1e-4)
        assert run.stats["n_alive"][-1] == len(run.snapshot()) == count
        assert run.screen("yag").kinetic_energy == pytest.approx(energy, rel=1e-4)
        assert run.record["steps"] == len(run.stats["time"]) - 1


def test_a_file_runs_as_the_command_runs_it(hb, root, run_deck, hornbeam):
    file = root / "examples/fodo.yaml"
    deck = hb.Deck(
        file, {"beam.count": 50, "gradient": "0.8 T/m", "output.snapshots": np.array([1e-9, 2e-9])}
    )
    words = ["--set=beam.count=50", "--set=gradient=0.8 T/m", "--set=output.snapshots=[1e-9, 2e-9]"]
    expected = run_deck(file, *words)
    assert deck.describe() == hornbeam("check", file, *words).stdout
    for run in (deck.run(**QUIET), hb.Deck(deck.to_dict()).run(**QUIET), hb.Run(expected.folder)):
        for table in ("stats", "snapshots", "screens"):
            for name in expected.stats.dtype.names[1:]:
                np.testing.assert_array_equal(getattr(run, table)[name], getattr(expected, table)[name])


def test_a_gpt_variable_can_be_changed(hb):
    Path("deck.in").write_text(
        'G = 2; setparticles("beam", 4, me, qe, -1e-15); setGdist("beam", "u", G, 0); tout(1e-9);'
    )
    run = hb.Deck("deck.in", {"G": "2 * 1.5"}).run(**QUIET)
    assert run.snapshots["mean_kinetic_energy"][-1] == pytest.approx(2 * REST_ENERGY, rel=1e-5)


def test_a_gpt_deck_may_be_several_files(hb):
    Path("beam.in").write_text('setstartpar("beam", 0,0,0, 0,0,1);')
    Path("line.in").write_text('screen("wcs", "I", place);')
    assert hb.Deck(["beam.in", "line.in"], {"place": 2}).run(**QUIET).screens["position"] == 2


def test_a_particle_group_drifts_straight_and_is_kept_with_the_results(hb, run_deck):
    given = random_particles(1)
    deck = hb.Deck(GAP | {"beam": given, "lattice": []})
    start = given.copy()
    given.x = 0.0  # the deck has its own copy
    run = pickle.loads(pickle.dumps(deck)).run("a $HOME #1: b", **QUIET)
    crossed = run.screen("yag")
    order = np.argsort(crossed.id)
    np.testing.assert_allclose(crossed.x[order], start.x + start.xp * (0.2 - start.z), atol=1e-12)
    np.testing.assert_allclose(crossed.weight[order], start.weight, rtol=1e-14)
    assert run_deck(run.folder / "run.yaml").screens["sigma_x"] == run.screens["sigma_x"]
    np.testing.assert_array_equal(deck.to_dict()["beam"]["file"].px, start.px)

    (first,) = run.folder.glob("beam-*.h5")
    deck.update({"beam": random_particles(2), "beam.charge": "3 pC"})
    with pytest.raises(hb.InputError, match="holds the results of another run"):
        deck.run(run.folder, **QUIET)
    assert list(run.folder.glob("beam-*.h5")) == [first]
    assert deck.run(run.folder, overwrite=True, **QUIET).snapshot().charge == pytest.approx(3e-12, abs=1e-24)
    (second,) = run.folder.glob("beam-*.h5")
    assert second != first


def test_errors_have_the_commands_messages_and_change_nothing(hb, root, hornbeam):
    file = root / "examples/fodo.yaml"
    deck = hb.Deck(file)
    before = deck.to_dict()
    with pytest.raises(hb.InputError) as caught:
        deck.update({"beam.count": 7, "beam.chrage": "1 pC"})
    assert f"Error: {caught.value}\n" == hornbeam("check", file, "--set=beam.chrage=1 pC", status=2).stderr
    assert deck.to_dict() == before
    assert type(pickle.loads(pickle.dumps(caught.value))) is hb.InputError


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"beam.charge": "1 pC, count: 3 # x"}, "beam.charge"),
        ({"beam.charge": "null"}, "null"),
        ({"beam.charge": float("nan")}, "NaN"),
        ({"beam.charge": object()}, "cannot stand here"),
        ({"beam.charge=1": 1}, "is not a key"),
        ({"beam." + "é" * 100: 1}, "unknown key"),  # the message is cut inside a character
    ],
)
def test_bad_changes_are_refused(hb, changes, message):
    with pytest.raises(hb.InputError, match=message):
        hb.Deck(GAP, changes)


def test_a_screen_that_nothing_reaches_warns_and_is_empty(hb):
    with pytest.warns(RuntimeWarning, match="no particle reached the screen 'yag'"):
        run = hb.Deck(GAP, {"output.screens.yag.z": 5}).run(**QUIET)
    assert len(run.screen("yag")) == 0
    with pytest.raises(hb.InputError, match="The run has: yag"):
        run.screen("yak")
    with pytest.raises(hb.InputError, match="no snapshot 1"):
        run.snapshot(1)


def test_a_terminal_gets_a_bar_and_the_summary(hb, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    hb.Deck(GAP).run()
    assert re.search(r"0%\|.*Finished in", sys.stderr.getvalue(), re.DOTALL)


def test_ctrl_c_from_another_thread_ends_a_run(hb):
    """The sender can only see the file, and send, while the run has released the GIL."""

    def interrupt():
        while not Path("out/stats.csv.partial").exists() and not ended.wait(0.01):
            pass
        os.kill(os.getpid(), signal.SIGINT)

    deck = hb.Deck(GAP, ENDLESS)
    ended = threading.Event()
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            deck.run("out", **QUIET)
    finally:
        ended.set()
        signal.signal(signal.SIGINT, earlier)
    assert hb.Run("out").record["error"] == "interrupted by KeyboardInterrupt"


def test_an_exception_from_the_progress_function_comes_out_unchanged(hb):
    def stop(progress):
        raise LookupError(progress.n_alive)

    with pytest.raises(LookupError, match="64"):
        hb.Deck(GAP, ENDLESS).run(progress=stop)


def test_an_interrupted_run_resumes_to_the_same_particles(hb):
    def stop(progress):
        raise LookupError

    deck = hb.Deck(GAP, {"beam": random_particles(1)})
    with pytest.raises(LookupError):
        deck.run("out", progress=stop)
    assert Path("out/checkpoint.h5").exists()
    resumed = deck.run("out", resume=True, **QUIET)
    np.testing.assert_array_equal(resumed.snapshot().pz, deck.run(**QUIET).snapshot().pz)


def test_threads_that_run_and_read_at_once_get_what_one_gets(hb):
    deck = hb.Deck(
        GAP, {"space_charge.method": "tree", "output.snapshots": {"from": 0, "to": 1e-9, "count": 12}}
    )

    def work(seed):
        run = deck.copy({"beam": random_particles(seed)}).run(**QUIET)
        return [run.snapshot(index).px for index in range(13)]

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, [1, 2, 1, 2]))
    np.testing.assert_array_equal(together, [work(1), work(2)] * 2)


def test_a_forked_process_can_use_threads_after_its_parent(hb):
    def solve():
        hb.solve_field(np.random.default_rng(0).normal(size=(3000, 3)), [0, 0, 1], 1e-15, threads=2)

    solve()
    child = multiprocessing.get_context("fork").Process(target=solve)
    child.start()
    child.join(120)
    child.kill()
    assert child.exitcode == 0


@pytest.mark.parametrize(("method", "error"), [("direct", 1e-9), ("tree", 1e-4)])
def test_the_solver_gives_the_field_of_moving_charges(hb, method, error):
    rng = np.random.default_rng(3)
    position = rng.normal(size=(3, 400)).T * 1e-3  # not contiguous
    charge = rng.uniform(-2e-15, 1e-15, 400)
    u = np.array([0.3, 0, 2])
    gamma = np.sqrt(1 + u @ u)
    r = position[:, None] - position
    rest_distance = np.sqrt((r**2).sum(-1) + (r @ u) ** 2 + np.diag(np.full(400, np.inf)))
    electric = (r * (gamma * charge / rest_distance**3)[..., None]).sum(1) / (4 * np.pi * constants.epsilon_0)
    fields = hb.solve_field(position, u, charge, method=method, tolerance=1e-5)
    for found, exact in zip(fields, (electric, np.cross(u / gamma, electric) / constants.c), strict=True):
        assert np.linalg.norm(found - exact) < error * np.linalg.norm(exact)
    assert hb.solve_field(np.empty((0, 3)), u, 1e-15, method=method).electric.shape == (0, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"position": np.zeros((3, 4))}, "last axis"),
        ({"position": np.full((4, 3), np.nan)}, "not finite"),
        ({"charge": [1, 2]}, "does not fit"),
        ({"charge": "1 pC"}, "real numbers"),
        ({"method": "multigrid"}, "tree.*direct"),
        ({"tolerance": 1}, "out of range"),
        ({"threads": 0}, "out of range"),
        ({"cathode_z": 0.5}, "3 particles lie behind"),
    ],
)
def test_the_solver_refuses_bad_arguments(hb, arguments, message):
    with pytest.raises(hb.InputError, match=message):
        hb.solve_field(**{"position": np.eye(4, 3), "momentum": [0, 0, 0], "charge": 1e-15} | arguments)


def test_a_lattices_fields_are_sampled_in_space_and_time(hb):
    cavity = {
        "name": "rf",
        "type": "pillbox",
        "z": 1,
        "length": 0.02,
        "frequency": 1e9,
        "peak": 1e6,
        "phase": 0.3,
    }
    magnet = {"name": "q", "type": "quadrupole", "z": 2, "length": 0.1, "gradient": 3, "offset": {"x": 1e-3}}
    deck = hb.Deck(GAP | {"lattice": [cavity, magnet]})
    time = np.linspace(0, 1e-9, 300)
    on_axis = deck.fields([0, 0, 1], time).electric
    np.testing.assert_allclose(on_axis[:, 2], 1e6 * np.cos(2e9 * np.pi * time + 0.3), atol=1e-2)
    x, z = np.meshgrid(np.linspace(-5e-3, 5e-3, 11), [1.5, 2, 2.02])
    magnetic = deck.fields(np.stack([x, 0 * x, z], -1)).magnetic
    np.testing.assert_allclose(magnetic[..., 1], 3 * (x - 1e-3) * (z > 1.9), atol=1e-12)


def test_a_run_has_its_line_losses_and_trajectories(hb):
    iris = {"name": "iris", "type": "aperture", "z": 0.18, "radius": 0.5e-3}
    deck = hb.Deck(GAP | {"lattice": [*GAP["lattice"], iris]})
    run = deck.copy({"output.trajectories.ids": [1, 2]}).run(**QUIET)
    assert np.interp(0.1, run.line["s"], run.line["mean_kinetic_energy"]) == pytest.approx(200e3, rel=1e-3)
    assert set(run.losses["cause"]) == {"aperture iris"}
    assert run.losses["weight"].sum() + run.line["charge"][-1] == pytest.approx(1e-12, rel=1e-12, abs=0)
    assert set(run.trajectories["id"]) == {1, 2}
    with pytest.raises(hb.InputError, match=r"output\.trajectories"):
        _ = deck.run(**QUIET).trajectories


def test_a_run_draws_itself_into_a_figure(hb):
    importlib.import_module("matplotlib").use("agg")
    figure = hb.Deck(GAP).run(**QUIET).plot(view="line")
    (energy,) = [axes for axes in figure.axes if axes.get_ylabel() == "kinetic\nenergy (keV)"]
    assert energy.lines[0].get_ydata()[[0, -1]] == pytest.approx([100, 300], rel=1e-4)


def test_the_stub_declares_what_the_extension_has(hb, root):
    def check(declarations, owner):
        named = {getattr(node, "name", None): node for node in declarations}
        public = {name for name in named if name and not name.startswith("_")}
        assert public == {name for name in dir(owner) if not name.startswith("_")} - {"version"}
        for name in public:
            if isinstance(named[name], ast.FunctionDef):
                signature = getattr(owner, name).__nb_signature__[0][0]
                declared = [argument.arg for argument in named[name].args.args if argument.arg != "self"]
                assert re.findall(r"(\w+): ", signature) == declared
            elif name == "Description":
                check(named[name].body, getattr(owner, name))

    check(ast.parse((root / "python/hornbeam/_core.pyi").read_text()).body, hb._core)
