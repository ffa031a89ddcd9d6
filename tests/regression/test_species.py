"""Several beams in one run, against a direct sum, closed forms, and runs of each beam alone."""

import json
import signal

import jsonschema
import numpy as np
import pytest
from beamphysics import ParticleGroup
from decks import MASS, remarks, write_columns
from scipy import constants
from scipy.integrate import solve_ivp
from scipy.spatial.distance import cdist
from scipy.stats import qmc
from test_ranks import MPIEXEC, finish, launch  # noqa: F401
from test_resume import contents, interrupt_run

COULOMB = 1 / (4 * np.pi * constants.epsilon_0)
PROTON = 938272088.16  # eV
HELIUM = {"name": "He+", "charge": "1 e", "mass": "4 u"}
COLUMNS = ["mean_t", "mean_x", "mean_z", "mean_kinetic_energy", "sigma_x", "sigma_y", "norm_emit_y"]


def write_deck(folder, beams, stop, **sections):
    folder.mkdir(exist_ok=True)
    (folder / "deck.yaml").write_text(json.dumps({"beam": beams, "tracking": {"stop": stop}} | sections))
    return folder / "deck.yaml"


def ball(name, species, charge, count, radius=1e-3, **distribution):
    shape = {"ellipsoid": {"x": radius, "y": radius, "z": radius}} | distribution
    return {"name": name, "species": species, "charge": charge, "count": count, "distribution": shape}


@pytest.fixture(scope="module")
def beams_of(open_results):
    def call(results):
        names = results.record["further_beams"]
        return [results, *(open_results(results.folder / "beams" / name) for name in names)]

    return call


def points_in_ball(count, seed):
    u, v, w = qmc.Halton(3, seed=seed).random(count).T
    across = np.sqrt(1 - (2 * v - 1) ** 2)
    unit = np.column_stack([across * np.cos(2 * np.pi * w), across * np.sin(2 * np.pi * w), 2 * v - 1])
    return 1e-3 * np.cbrt(u)[:, None] * unit


def direct_sum(positions, charges, q_over_m, duration, softening):
    """Coulomb's law for all pairs, from rest."""

    def rates(_, state):
        r, v = state.reshape(2, -1, 3)
        squares = cdist(r, r, "sqeuclidean") + softening**2
        pull = charges / (squares * np.sqrt(squares))
        field = COULOMB * (pull.sum(axis=1)[:, None] * r - pull @ r)
        return np.concatenate([v, q_over_m[:, None] * field]).ravel()

    start = np.concatenate([positions, 0 * positions]).ravel()
    least = np.repeat([1e-6, 1e-6 / duration], positions.size)
    return solve_ivp(rates, (0, duration), start, rtol=1e-4, atol=least).y[:, -1].reshape(2, -1, 3)


def test_two_ion_species_in_one_sphere_follow_a_direct_sum(run_deck, beams_of, tmp_path):
    count, charge, duration = 500, 1e-12, 1e-7
    masses = np.array([PROTON, 4 * 931494102.42])
    positions = [points_in_ball(count, seed) for seed in (1, 2)]
    beams = [
        {"name": name, "species": species, "charge": charge}
        | {"file": write_columns(tmp_path / f"{name}.txt", **dict(zip("xyz", r.T, strict=True)))}
        for name, species, r in zip(["light", "heavy"], ["proton", HELIUM], positions, strict=True)
    ]
    results = run_deck(write_deck(tmp_path, beams, {"time": duration}), "--threads", 1)
    q_over_m = np.repeat(constants.c**2 / masses, count)
    r, v = direct_sum(np.concatenate(positions), charge / count, q_over_m, duration, 5e-5)
    for k, beam in enumerate(beams_of(results)):
        own = slice(k * count, (k + 1) * count)
        last = beam.snapshots[-1]
        size = np.sqrt(last["sigma_x"] ** 2 + last["sigma_y"] ** 2 + last["sigma_z"] ** 2)
        energy = masses[k] / 2 * np.mean(np.sum(v[own] ** 2, axis=1)) / constants.c**2
        assert size == pytest.approx(np.sqrt(r[own].var(axis=0).sum()), rel=0.015)
        assert last["mean_kinetic_energy"] == pytest.approx(energy, rel=0.03)


@pytest.mark.parametrize("method", ["tree", "rings", "mesh"])
def test_electrons_oscillate_in_a_larger_ball_of_ions(run_deck, beams_of, tmp_path, method):
    """A small, faint cloud swings as a whole at the plasma frequency over the root of 3."""
    charge = 1e-12
    omega = np.sqrt(COULOMB * charge / 1e-3**3 * constants.c**2 / MASS)
    kick = 2e-4 * omega * MASS / constants.c
    gold = {"charge": "1 e", "mass": "197 u"}
    beams = [ball("ions", gold, charge, 8000), ball("cloud", "electron", 1e-18, 100, 2e-4, pz=kick)]
    deck = write_deck(tmp_path, beams, {"time": 2 / omega}, space_charge={"method": method})
    stats = beams_of(run_deck(deck, "--threads", 1))[1].stats
    np.testing.assert_allclose(stats["mean_z"], 2e-4 * np.sin(omega * stats["time"]), atol=1e-5)


@pytest.mark.parametrize("method", ["tree", "rings", "mesh"])
def test_a_neutral_mixture_stays_at_rest(run_deck, beams_of, tmp_path, method):
    """Either beam alone would more than double its size."""
    beams = [ball("plus", "proton", 1e-12, 700), ball("minus", "H-", 1e-12, 600)]
    deck = write_deck(tmp_path, beams, {"time": 7e-8}, space_charge={"method": method})
    for beam in beams_of(run_deck(deck, "--threads", 1)):
        assert beam.stats["sigma_x"][-1] == pytest.approx(beam.stats["sigma_x"][0], rel=0.03)


def test_a_fast_bunch_kicks_the_ions_that_it_passes(run_deck, beams_of, tmp_path):
    """The impulse is 2 K q Q / (b v), and the first beam's centre decides the stop."""
    charge, distance, gamma = 1e-11, 5e-3, 10
    fast = ball("fast", "electron", charge, 200, 2e-4, z=-0.1, kinetic_energy=(gamma - 1) * MASS)
    deck = write_deck(tmp_path, [fast, ball("ions", "proton", 1e-20, 50, 1e-4, x=distance)], {"z": 0.1})
    results, ions = beams_of(run_deck(deck, "--threads", 1))
    assert results.snapshots["mean_z"][-1] == pytest.approx(0.1, abs=1e-6)
    impulse = 2 * COULOMB * charge / (distance * np.sqrt(1 - gamma**-2))
    assert ParticleGroup(str(ions.folder / "snapshots/0000.h5"))["mean_px"] == pytest.approx(
        -impulse, rel=5e-3
    )


def test_a_fast_bunch_kicks_a_whole_column_of_ions_alike(run_deck, beams_of, tmp_path):
    fast = ball("fast", "electron", 1e-11, 20, 2e-4, z=-0.05, kinetic_energy=4 * MASS)
    column = {"x": 5e-3, "z": {"type": "uniform", "min": -0.02, "max": 0.02}}
    ions = {"name": "ions", "species": "proton", "charge": 1e-22, "count": 30, "distribution": column}
    results = beams_of(run_deck(write_deck(tmp_path, [fast, ions], {"z": 0.05}), "--threads", 1))[1]
    impulse = 2 * COULOMB * 1e-11 / (5e-3 * np.sqrt(1 - 5**-2))
    np.testing.assert_allclose(
        ParticleGroup(str(results.folder / "snapshots/0000.h5")).px, -impulse, rtol=0.01
    )


def spectrometer(folder, order=("p", "d", "e"), **sections):
    """A late pulse of deuterons crosses a bend with the protons, and the electrons end on its aperture."""
    spread = {axis: {"type": "gaussian", "sigma": 1e-3} for axis in "xy"}
    pulse = spread | {"t": {"type": "gaussian", "sigma": 1e-9}, "pz": 5e7}
    deuteron = {"name": "deuteron", "charge": "1 e", "mass": 1875612942.57}
    beams = {
        "p": {"species": "proton", "count": 300, "distribution": pulse},
        "d": {"species": deuteron, "count": 200, "spin": [0, 0, 1], "anomaly": -0.14298727}
        | {"distribution": pulse | {"t": {"type": "gaussian", "centre": 2e-9, "sigma": 1e-9}}},
        "e": {"count": 40, "distribution": spread | {"x": 0.05, "t": -5e-9, "pz": 1e6}},
    }
    lattice = [
        {"name": "iris", "type": "aperture", "s": 0.05, "radius": 2.5e-3},
        {"name": "lens", "type": "quadrupole", "s": 0.2, "length": 0.1, "gradient": 1},
        {
            "name": "bend",
            "type": "sector_bend",
            "s": 0.6,
            "radius": 1,
            "angle": 0.5,
            "field": -5e7 / constants.c,
        },
    ]
    screens = [{"name": "middle", "s": 0.3}, {"name": "end", "s": 1}]
    output = {"screens": screens, "snapshots": [3e-8], "trajectories": {"count": 2}, "gdf": True}
    listed = [beams[name] | {"name": name, "charge": 1e-12} for name in order]
    defaults = {"lattice": lattice, "output": output, "space_charge": {"method": "none"}}
    return write_deck(folder, listed, {"time": 1.5e-7}, **(defaults | sections))


@pytest.fixture(scope="module")
def apart(run_deck, tmp_path_factory):
    deck = spectrometer(tmp_path_factory.mktemp("apart"))
    return deck, run_deck(deck)


def test_without_space_charge_each_beam_goes_as_it_would_alone(run_deck, beams_of, apart, tmp_path):
    for name, beam in zip("pd", beams_of(apart[1]), strict=False):
        alone = run_deck(spectrometer(tmp_path / name, [name]))
        assert beam.stats.dtype.names == alone.stats.dtype.names
        for column in COLUMNS:
            np.testing.assert_allclose(beam.screens[column], alone.screens[column], rtol=1e-4, atol=1e-8)
            np.testing.assert_allclose(beam.snapshots[column], alone.snapshots[column], rtol=1e-4, atol=1e-8)
        line, expected = beam.table("line"), alone.table("line")
        beyond = line["s"] > 0.15
        sizes = np.interp(line["s"], expected["s"], expected["sigma_y"])
        np.testing.assert_allclose(line["sigma_y"][beyond], sizes[beyond], rtol=0.01)
        assert len(beam.table("losses")) == len(alone.table("losses")) > 0
        assert len(set(beam.table("trajectories")["id"])) == 2


def test_each_beam_has_its_own_files(hornbeam, beams_of, apart):
    protons, deuterons, electrons = beams_of(apart[1])
    turn = -0.14298727 * np.hypot(1, 5e7 / 1875612942.57) * 0.5
    assert deuterons.screens["mean_spin_x"][-1] == pytest.approx(np.sin(turn), abs=1e-4)
    assert "polarisation" not in protons.screens.dtype.names
    bunch = ParticleGroup(str(deuterons.folder / "screens/end.h5"))
    assert bunch.species == "deuteron"
    assert 300 < bunch.id.min() < bunch.id.max() <= 500
    assert len(electrons.table("losses")) == 40
    assert "no particle of the beam 'e' reached the screen 'end'" in remarks(protons, "warnings")
    hornbeam("compare", deuterons.folder, deuterons.folder / "result.gdf")
    hornbeam("analyse", deuterons.folder)


def test_restart_keeps_the_ids_and_the_anomaly(run_deck, beams_of, apart):
    deck, whole = apart
    files = [
        {"name": b.record["beam_name"], "file": str(b.folder / "screens/middle.h5")} for b in beams_of(whole)
    ]
    rest = run_deck(deck, "--set", f"beam={json.dumps(files[:2])}", "--set", "output.snapshots=null")
    found, expected = (ParticleGroup(str(run.folder / "beams/d/screens/end.h5")) for run in (rest, whole))
    np.testing.assert_array_equal(found.id, expected.id)
    np.testing.assert_allclose(found.spin_x, expected.spin_x, atol=1e-5)


def test_the_stop_waits_for_a_first_beam_that_is_late(run_deck, tmp_path):
    beams = [ball("late", "electron", 1e-15, 20, t=2e-9, pz=1e6), ball("beyond", "proton", 1e-15, 20, z=0.5)]
    results = run_deck(write_deck(tmp_path, beams, {"z": 0.2}, output={"snapshots": [{"s": 0.1}]}))
    np.testing.assert_allclose(results.snapshots["mean_z"], [0.1, 0.2], atol=1e-6)


def test_compare_and_regress_look_at_every_beam(hornbeam, run_deck, apart, tmp_path):
    deck, results = apart
    change = "beam.d.distribution.pz=5.1e7"
    hornbeam("compare", run_deck(deck).folder, results.folder, "--strict")
    hornbeam("compare", run_deck(deck, "--set", change).folder, results.folder, status=1)
    own = spectrometer(tmp_path)
    hornbeam("regress", own, "--update")
    (tmp_path / "deck.expected/case.yaml").write_text(f"set: [{change}]")
    hornbeam("regress", own, status=1)


def test_converge_matrix_and_check_name_the_beams(hornbeam, tmp_path):
    deck = spectrometer(tmp_path, "pd")
    hornbeam("converge", deck, "-o", tmp_path / "errors.csv")
    assert "\nbeam.d.screen.end,polarisation," in (tmp_path / "errors.csv").read_text()
    assert "that of the first beam, 'p'" in hornbeam("matrix", deck).stderr
    assert "Beam d: deuteron" in hornbeam("check", deck).stdout


def test_the_schema_takes_a_list_of_named_beams(hornbeam, apart):
    validator = jsonschema.Draft7Validator(json.loads(hornbeam("help", "--schema").stdout))
    deck = json.loads(apart[0].read_text())
    validator.validate(deck)
    del deck["beam"][1]["name"]
    assert not validator.is_valid(deck)


def test_overwriting_removes_the_folders_of_earlier_beams(hornbeam, tmp_path):
    hornbeam("run", spectrometer(tmp_path), "-o", tmp_path / "out")
    (tmp_path / "out/beams/d/notes.txt").write_text("mine")
    hornbeam("run", spectrometer(tmp_path, "p"), "-o", tmp_path / "out", "--overwrite")
    assert sorted(path.name for path in (tmp_path / "out/beams").rglob("*")) == ["d", "notes.txt"]


@pytest.fixture(scope="module")
def together(run_deck, tmp_path_factory):
    deck = spectrometer(tmp_path_factory.mktemp("together"), space_charge={})
    return deck, run_deck(deck, "--threads", 1)


def without_records(folder):
    return {name: data for name, data in contents(folder).items() if not name.endswith("run.yaml")}


def test_a_resumed_run_on_other_threads_gives_the_same_bytes(hornbeam, program, together, tmp_path):
    deck, whole = together
    late = np.searchsorted(whole.stats["time"], 3.5e-8)  # after the snapshot and the first screen
    interrupt_run(program, deck, tmp_path / "out", signal.SIGTERM, late + 1)
    assert (
        "Resuming after step"
        in hornbeam("run", deck, "-o", tmp_path / "out", "--resume", "--threads", 2).stderr
    )
    assert without_records(tmp_path / "out") == without_records(whole.folder)


@pytest.mark.skipif(not MPIEXEC, reason="the program was built without MPI")
def test_ranks_agree_with_one_process(hornbeam, launch, together, tmp_path):  # noqa: F811
    deck, whole = together
    finish(launch(2, "run", deck, "-o", tmp_path, "--threads", 1))
    hornbeam("compare", tmp_path, whole.folder, "--strict")


def test_python_gives_and_takes_each_beam(apart, tmp_path):
    hornbeam = pytest.importorskip("hornbeam")
    run = hornbeam.Run(apart[1].folder)
    assert run.beam_names == ["p", "d", "e"]
    assert run.beam("p") is run
    with pytest.raises(hornbeam.InputError, match="The run has: p, d, e"):
        run.beam("q")
    protons = run.screen("middle")
    protons.spin_x, protons.spin_y, protons.spin_z = np.outer([0, 0.8, 0], np.ones(len(protons)))
    beams = [{"name": "first", "file": run.screen("middle")}, {"name": "second", "file": protons}]
    deck = hornbeam.Deck(hornbeam.Deck(apart[0], {"beam": beams}).to_dict(), {"beam.second.charge": "2 pC"})
    second = deck.run(tmp_path, progress=False).beam("second")
    assert second.screens["charge"][-1] == pytest.approx(2e-12)
    assert second.line["mean_spin_y"][-1] == pytest.approx(0.8, abs=1e-3)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("beam=[]", "the list has 0 beams"),
        ("beam=[3]", "beam"),
        ("beam.d.name=P", "an earlier beam has this name"),
        ("beam.d.name=../up", "name"),
        ("beam.d.name=null", "'name' is missing"),
        ("beam.charge=1pC", "is not the name of an item"),
        ("beam.d.count=0", "beam.d.count"),
        ("space_charge={model: point_to_point}", "collisions are not modelled"),
    ],
)
def test_bad_lists_are_refused(hornbeam, apart, tmp_path, setting, cause):
    assert cause in hornbeam("run", apart[0], "-o", tmp_path / "out", "--set", setting, status=2).stderr
    assert not (tmp_path / "out").exists()
