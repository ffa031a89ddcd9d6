"""Kinds of fault that other trackers have had, in whole runs and against closed forms."""

import json

import easygdf
import h5py
import numpy as np
import pytest
from scipy.constants import c, e, epsilon_0, m_e

MASS = 510998.95  # eV
MODELS = ["mean_field", "point_to_point"]
FAINT = 1e-27  # C: space charge is solved for, but moves nothing


@pytest.fixture
def run(run_deck, tmp_path):
    """run(particles, **sections) tracks the columns given by name; `beam` adds to that section."""

    def call(particles=None, threads=1, beam=(), **sections):
        beam = dict(beam)
        if particles:
            columns = {"x": 0, "y": 0, "z": 0} | particles
            rows = np.column_stack(np.broadcast_arrays(*columns.values()))
            np.savetxt(tmp_path / "particles.txt", rows, header=" ".join(columns))
            beam["file"] = "particles.txt"
        (tmp_path / "deck.yaml").write_text(json.dumps({"beam": beam, **sections}))
        return run_deck(tmp_path / "deck.yaml", "--threads", threads)

    return call


def read_bunch(path):
    """The columns of a snapshot or screen, in order of id."""
    names = {"t": "time", "id": "id"}
    names |= {axis: f"position/{axis}" for axis in "xyz"} | {f"p{axis}": f"momentum/{axis}" for axis in "xyz"}
    with h5py.File(path) as file:
        (bunch,) = file["particles"].values()
        order = np.argsort(bunch["id"][:])
        return {name: bunch[key][:][order] for name, key in names.items()}


def speed(momentum, mass=MASS):
    return c * momentum / np.hypot(momentum, mass)


def assert_finite(results):
    for name in ("stats", "snapshots", "screens"):
        assert np.isfinite(results.table(name).tolist()).all(), name


@pytest.mark.parametrize("model", MODELS)
def test_apertures_cut_a_bunch_to_2_1_and_0_particles_under_the_tree(run, model):
    momentum, charge = 1e6, 1e-16
    x = np.concatenate([[0, 2e-3], np.linspace(5e-3, 2e-2, 300)])
    results = run(
        {"x": x, "pz": momentum, "weight": charge},
        space_charge={"method": "tree", "model": model},
        lattice=[
            {"name": "two", "type": "aperture", "z": 0.01, "radius": 3e-3},
            {"name": "one", "type": "aperture", "z": 0.4, "radius": 1e-3},
            {"name": "none", "type": "aperture", "z": 0.8, "radius": 1e-3, "offset": {"x": 5e-3}},
        ],
        tracking={"stop": {"time": 1 / speed(momentum)}, "step": 0.02 / speed(momentum)},
        output={"screens": [{"name": f"s{k}", "z": z} for k, z in enumerate([0.1, 0.3, 0.5, 0.7, 0.9])]},
    )
    assert_finite(results)
    assert results.screens["n_alive"].tolist() == [2, 2, 1, 1, 0]
    losses = {cause: loss["count"] for cause, loss in results.record["losses"].items()}
    assert losses == {"aperture two": 300, "aperture one": 1, "aperture none": 1}

    px = [read_bunch(results.folder / f"screens/s{k}.h5")["px"] for k in range(4)]
    assert px[3] == pytest.approx(px[2], rel=1e-12), "a lone particle feels no force"
    kicks = px[1] - px[0]
    assert kicks[0] == pytest.approx(-kicks[1], rel=1e-4)
    # Side by side, point charges repel with Coulomb's force over gamma. Their distance changes by under 1e-3.
    field = charge / (4 * np.pi * epsilon_0 * x[1] ** 2)
    coulomb = field * c * 0.2 / speed(momentum) * MASS / np.hypot(momentum, MASS)
    # A macroparticle is here a spheroid whose foci are 0.153 of the distance from its centre.
    foci = 0.153
    shape = 3 * (np.arctanh(foci) - foci) / foci**3 if model == "mean_field" else 1
    assert kicks[1] == pytest.approx(shape * coulomb, rel=3e-3)


@pytest.mark.parametrize("step", [0.0731, 0.25, 0.2500004, 2.0])
@pytest.mark.parametrize("method", ["none", "tree"])
def test_elements_of_a_micrometre_act_alike_wherever_the_steps_fall(run, method, step):
    """`step` is in metres of flight: 0.25 ends on the centre of the lens, and 0.2500004 near its exit."""
    momentum, length, focus, voltage = 5e6, 1e-6, 2.0, 1e4
    x = 1e-4 * np.arange(1, 21)
    gradient = -momentum / c / (focus * length)
    results = run(
        {"x": x, "pz": momentum, "weight": FAINT},
        space_charge={"method": method},
        lattice=[
            {"name": "lens", "type": "quadrupole", "z": 0.25, "length": length, "gradient": gradient},
            # The rays have shrunk to 7/8 here, so the edge lies between the 10th and the 11th.
            {"name": "hole", "type": "aperture", "z": 0.5, "length": length, "radius": 1.05e-3 * 7 / 8},
            {"name": "gap", "type": "uniform_field", "z": 0.75, "length": length, "ez": -voltage / length},
        ],
        tracking={"stop": {"time": 1 / c}, "step": step / speed(momentum), "accuracy": 1e-6},
        output={"screens": [{"name": "end", "z": 0.9}]},
    )
    seen = read_bunch(results.folder / "screens/end.h5")
    assert seen["id"].tolist() == list(range(1, 11))
    np.testing.assert_allclose(seen["px"], -momentum * x[:10] / focus, rtol=1e-5)
    energy = np.sqrt(seen["px"] ** 2 + seen["pz"] ** 2 + MASS**2)
    np.testing.assert_allclose(energy - np.hypot(momentum, MASS), voltage, rtol=1e-5)


@pytest.mark.parametrize("step", [1e-6, 7e-9])
def test_a_slow_tail_crosses_each_screen_once_with_space_charge_on(run, step):
    index = np.arange(300)
    z, momentum, start = -1e-3 * index, 3 * MASS / (1 + index), 1e-12 * index
    planes = [0.1, 0.1001, 0.1002, 0.5]
    results = run(
        {"x": 1e-3 * np.sin(index), "y": 1e-3 * np.cos(index), "z": z, "pz": momentum, "t": start},
        beam={"charge": FAINT},
        tracking={"stop": {"time": 1e-6}, "step": step},
        output={"screens": [{"name": f"s{k}", "z": plane} for k, plane in enumerate(planes)]},
    )
    assert results.record["space_charge_solves"] > 0
    for k, plane in enumerate(planes):
        seen = read_bunch(results.folder / f"screens/s{k}.h5")
        assert seen["id"].tolist() == (index + 1).tolist()
        np.testing.assert_allclose(seen["t"], start + (plane - z) / speed(momentum), rtol=1e-9)


SPREAD = {"type": "uniform", "width": 1e-3}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("count", "axes"), [(1, ""), (200, "x"), (200, "z"), (200, "xy"), (200, "xz"), (200, "xyz")]
)
def test_cold_flat_and_single_particle_beams_stay_finite_and_flat(run, model, count, axes):
    results = run(
        beam={"charge": 1e-15, "count": count, "distribution": {"pz": 1e5} | dict.fromkeys(axes, SPREAD)},
        space_charge={"model": model},
        tracking={"stop": {"time": 2e-10}, "step": 2e-11},
        output={"screens": [{"name": "middle", "z": 5e-3}]},
    )
    assert_finite(results)
    first, last = results.stats[0], results.stats[-1]
    assert results.screens["n_alive"][0] == last["n_alive"] == count
    assert first["norm_emit_x"] == first["norm_emit_y"] == 0
    assert last["mean_z"] == pytest.approx(speed(1e5) * 2e-10, rel=1e-4)
    for axis in "xyz":
        if axis in axes:
            assert first[f"sigma_{axis}"] == pytest.approx(1e-3 / np.sqrt(12), rel=1 / count)
            assert last[f"sigma_{axis}"] > first[f"sigma_{axis}"]
        elif axis != "z" or count == 1:  # particles that fan out fall behind
            assert last[f"sigma_{axis}"] < 1e-12


def test_a_tiny_emittance_far_from_the_origin_keeps_its_digits_through_a_drift(run):
    """A sheared grid: <x²><p²> exceeds the squared emittance by 1e14, and the offset is 1e6 sizes."""
    size, spread = 1e-6, 1e-10
    levels = np.arange(100) - 49.5
    u, v = (grid.ravel() / levels.std() for grid in np.meshgrid(levels, levels))
    results = run(
        {"x": 1 + size * u, "GBx": 1e-3 * u + spread * v, "GBz": 1e4},
        beam={"charge": 1e-12},
        space_charge={"method": "none"},
        tracking={"stop": {"time": 1e-10}},
        output={"screens": [{"name": "middle", "z": 0.01}]},
    )
    # Rounding x to 1e-16 m, times the slope of 1e3 / m, moves each momentum by 1e-3 of the spread.
    for table in (results.stats, results.snapshots, results.screens):
        np.testing.assert_allclose(table["norm_emit_x"], size * spread, rtol=1e-3)


def test_splitting_some_particles_changes_no_column_but_the_count(run):
    random = np.random.default_rng(3)
    rows = random.normal([0, 0, 0, 0, 0, 2e6], [1e-3, 2e-3, 1e-3, 500, 700, 1e4], (50, 6))
    weight = random.uniform(1e-15, 3e-15, 50)

    def track(pieces):
        columns = dict(zip(["x", "y", "z", "px", "py", "pz"], np.repeat(rows, pieces, axis=0).T, strict=True))
        return run(
            columns | {"weight": np.repeat(weight / pieces, pieces)},
            space_charge={"method": "none"},
            lattice=[
                {"name": "coil", "type": "solenoid", "z": 0.2, "length": 0.2, "radius": 0.05, "field": 0.05}
            ],
            tracking={"stop": {"time": 7e-10}, "step": 1e-10, "substep": 1e-11},
            output={"screens": [{"name": "inside", "z": 0.15}]},
        )

    whole, split = track(1), track(np.where(rows[:, 0] > 0, 7, 1))
    assert split.screens["n_alive"][0] > 3 * whole.screens["n_alive"][0]
    for table in ("snapshots", "screens"):
        before, after = whole.table(table), split.table(table)
        for name in set(before.dtype.names) - {"n_alive"}:
            np.testing.assert_allclose(after[name], before[name], rtol=1e-9, err_msg=f"{table}: {name}")


@pytest.mark.parametrize(
    ("given", "name", "charge", "mass"),
    [
        ((-1.6e-19, 9.1e-31), "electron", -1, MASS),
        ((1.602e-19, 9.11e-31), "positron", 1, MASS),
        ((1.602e-19, 1.6726e-27), "proton", 1, 938.27208816e6),
        ((6 * e, 2e-26), "custom", 6, 2e-26 / m_e * MASS),
    ],
)
def test_species_survives_a_chain_of_runs_through_each_output(run, tmp_path, given, name, charge, mass):
    """Every run starts from a file of the one before, and its deck names no species."""
    field, duration = 1e6 * charge, 1e-9
    start = {
        "x": 0,
        "y": 0,
        "z": 0,
        "GBx": 0,
        "GBy": 0,
        "GBz": 1e-3,
        "q": given[0],
        "m": given[1],
        "nmacro": 1,
    }
    blocks = [{"name": key, "value": np.array([value], float)} for key, value in start.items()]
    easygdf.save(str(tmp_path / "start.gdf"), blocks)

    beam = {"file": "start.gdf"}
    for stage, output in enumerate(["snapshots/0000.h5", "screens/plane.h5", "result.gdf", None], start=1):
        stop = stage * duration
        momentum = 1e-3 * mass + charge * field * c * stop
        reach = float(np.hypot(momentum, mass) - np.hypot(1e-3 * mass, mass)) / (charge * field)
        results = run(
            beam=beam,
            lattice=[{"name": "push", "type": "uniform_field", "z": 0, "ez": field}],
            tracking={"stop": {"time": stop}, "step": duration / 4, "accuracy": 1e-8},
            output={"screens": [{"name": "plane", "z": 0.9 * reach}], "gdf": True},
        )
        final = results.folder / "snapshots/0000.h5"
        with h5py.File(final) as file:
            assert list(file["particles"]) == [name]
        seen = read_bunch(final)
        assert seen["pz"][0] == pytest.approx(momentum, rel=1e-6)
        assert seen["z"][0] == pytest.approx(reach, rel=1e-5)
        beam = {"file": f"{results.folder}/{output}"}
        if output == "result.gdf":
            beam["select"] = {"time": stop}


@pytest.mark.parametrize("model", MODELS)
def test_a_seed_gives_the_same_bytes_on_any_number_of_threads(run, model):
    """The bunch is large enough for the generator, tree, pusher and statistics to share their work."""

    def files(seed, threads):
        distribution = {
            "r": {"type": "uniform", "max": 1e-3},
            "t": {"type": "uniform", "width": 2e-12},
            "mean_transverse_energy": 0.4,
        }
        folder = run(
            threads=threads,
            beam={
                "charge": 1e-15,
                "count": 9000,
                "sampling": "random",
                "seed": seed,
                "distribution": distribution,
            },
            cathode={"z": 0},
            space_charge={"model": model},
            lattice=[
                {"name": "gun", "type": "uniform_field", "z": 0, "ez": -5e7},
                {"name": "hole", "type": "aperture", "z": 2e-5, "radius": 9e-4},
            ],
            tracking={"stop": {"time": 4e-12}, "step": 1e-12},
            output={"screens": [{"name": "near", "z": 3e-5}]},
        ).folder
        return {
            path.name: path.read_bytes() for pattern in ("*.csv", "*.h5") for path in folder.rglob(pattern)
        }

    one = files(seed=7, threads=1)
    assert len(one) == 7
    for threads in (2, 5):
        other = files(seed=7, threads=threads)
        assert [name for name in one if one[name] != other[name]] == []
    other = files(seed=8, threads=1)
    assert all(one[name] != other[name] for name in one)
