"""The frames of snapshots, and the fields, values and frames that a GDF result may have."""

import easygdf
import h5py
import numpy as np
import pytest
from decks import MASS, write_tree
from test_ranks import MPIEXEC, launch, run_on  # noqa: F401

LIGHT = 299792458.0
COULOMB = 8.9875517923e9
MOMENTUM = 5e6
# A quarter of a circle from s = 1 m to 2 m, towards +x.
RADIUS = 2 / np.pi
BEND = {"name": "bend", "type": "sector_bend", "s": 1.5, "length": 1, "angle": np.pi / 2}
BEND |= {"field": MOMENTUM / LIGHT / RADIUS}


def groups_of(path, name="time"):
    blocks = easygdf.load(str(path))["blocks"]
    return [
        {name: block["value"]} | {column["name"]: column["value"] for column in block["children"]}
        for block in blocks
        if block["name"] == name
    ]


def vectors(group, stem):
    return np.column_stack([group[stem + axis] for axis in "xyz"])


def in_laboratory(path):
    with h5py.File(path) as file:
        group = file["particles/electron"]
        local = np.column_stack([group[f"position/{axis}"] for axis in "xyz"])
        return group.attrs["frameOrigin"] + local @ group.attrs["frameAxes"].reshape(3, 3)


def test_snapshots_follow_the_line_or_have_their_own_frame(run_deck, tmp_path):
    speed = LIGHT * MOMENTUM / np.hypot(MOMENTUM, MASS)
    late, end = 2.5 / speed, 3 / speed
    snapshots = [{"s": 0.5}, {"s": 2.2, "frame": "bend"}, {"from": late, "to": end, "count": 2}]
    snapshots += [{"time": late, "frame": "main"}, {"time": end, "frame": "main"}, late]
    screens = [{"s": 2.7}, {"from": 2.8, "to": 2.9, "count": 2, "along": "s", "gdf_frame": "main"}]
    output = {"snapshot_frame": "line", "snapshots": snapshots, "screens": screens, "gdf": True}
    results = run_deck(write_tree(tmp_path, {"pz": MOMENTUM}, [BEND], {"time": end}, output=output))

    def beyond(s):
        return [RADIUS + s - 2, 0, 1 + RADIUS]

    found = np.column_stack([results.snapshots[f"mean_{axis}"] for axis in "xyz"])
    expected = [[0, 0, 0.5], [0, 0, 0.2], [0, 0, 2.5], beyond(2.5), [0, 0, 3], beyond(3)]
    np.testing.assert_allclose(found, expected, atol=1e-5)
    for row, s in enumerate([2.2, 2.5, 2.5, 3, 3], start=1):
        np.testing.assert_allclose(
            in_laboratory(results.folder / f"snapshots/{row:04}.h5"), [beyond(s)], atol=1e-5
        )

    own, _, last = groups_of(results.folder / "result.gdf", "position")
    np.testing.assert_allclose(vectors(own, ""), [[0, 0, 2.7]], atol=1e-5)
    np.testing.assert_allclose(vectors(last, ""), [beyond(2.9)], atol=1e-5)
    np.testing.assert_allclose(vectors(last, "B"), [[speed / LIGHT, 0, 0]], atol=1e-5)
    assert last["position"] == 2.9
    assert results.screens["mean_z"][-1] == pytest.approx(2.9)


def test_a_frame_that_is_called_line_keeps_its_meaning(run_deck, tmp_path):
    sections = {"frames": {"line": {"z": 0.25}}, "output": {"snapshot_frame": "line"}}
    results = run_deck(write_tree(tmp_path, {"pz": MOMENTUM}, [], {"z": 1}, **sections))
    assert results.snapshots["mean_z"] == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("name", "options", "tolerance"),
    [
        ("quad_fringe_single", [], 1e-4),
        ("sector_bend_45deg_single", ["--set", "me=9.10953e-31"], 1e-4),
        ("apex_rfgun_substitute_map", [], 1e-3),
    ],
)
def test_the_fields_of_elements_are_gpts(name, options, tolerance, shared, run_deck):
    case = shared / "gpt" / "cases" / name
    ours = groups_of(run_deck(case / "gpt.in", "--set", "output.fields=true", *options).folder / "result.gdf")
    pairs = [
        pair for pair in zip(ours, groups_of(case / "gpt_output.gdf"), strict=False) if len(pair[1]["x"]) > 0
    ]
    assert all(a["time"] == pytest.approx(b["time"], abs=1e-18) for a, b in pairs)
    assert len(pairs) > 0
    for stem in ("fE", "fB"):
        found, expected = (
            np.concatenate([vectors(group, stem)[np.argsort(group["ID"])] for group in groups])
            for groups in zip(*pairs, strict=True)
        )
        print(name, stem, np.abs(found - expected).max(), np.abs(expected).max())
        assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()


def write_ball(folder, gamma, **space_charge):
    """A uniform ball in its rest frame, which grows by a third, in a frame that is turned about z."""
    radius, charge, momentum = 1e-3, 1e-11, MASS * np.sqrt(gamma**2 - 1)
    ball = {"x": radius, "y": radius, "z": radius / gamma}
    beam = {"charge": charge, "count": 1000, "distribution": {"ellipsoid": ball, "pz": momentum}}
    end = 3e-10 * gamma
    output = {
        "gdf": True,
        "fields": True,
        "snapshots": {"from": 0, "to": end, "count": 8},
        "snapshot_frame": "f",
    }
    frames = {"f": {"offset": {"x": 1}, "rotation": {"z": 1}}}
    return write_tree(
        folder, beam, [], {"time": end}, 1e-3, space_charge=space_charge, output=output, frames=frames
    )


def assert_fields_of_ball(results, gamma):
    for group in groups_of(results.folder / "result.gdf"):
        rest = (vectors(group, "") - vectors(group, "").mean(axis=0)) * [1, 1, gamma]
        radius = np.sqrt(5 / 3 * (rest**2).sum(axis=1).mean())
        electric = -COULOMB * 1e-11 / radius**3 * rest * [gamma, gamma, 1]
        magnetic = np.cross([0, 0, np.sqrt(1 - gamma**-2) / LIGHT], electric)
        # The slope of a fit leaves out the noise of so few particles, but not their size.
        for stem, expected, axes in (("fE", electric, 3), ("fB", magnetic, 2)):
            slopes = (vectors(group, stem) * expected).sum(axis=0)[:axes] / (expected**2).sum(axis=0)[:axes]
            np.testing.assert_allclose(slopes, 1, rtol=0.05)
    assert radius > 1.2e-3


@pytest.mark.parametrize(("gamma", "model"), [(1.1, "mean_field"), (50, "mean_field"), (5, "point_to_point")])
def test_the_fields_of_a_moving_ball(gamma, model, run_deck, tmp_path):
    softening = {"softening": 5e-5} if model == "point_to_point" else {}
    assert_fields_of_ball(run_deck(write_ball(tmp_path, gamma, model=model, **softening)), gamma)


@pytest.mark.skipif(not MPIEXEC, reason="the program was built without MPI")
def test_ranks_keep_each_field_with_its_particle(run_on, tmp_path):  # noqa: F811
    assert_fields_of_ball(run_on(2, write_ball(tmp_path, 3), "--threads", 1), 3)


def test_the_image_in_a_cathode_moves_against_the_bunch(run_deck, tmp_path):
    """So its current adds to the bunch's, while its charge cancels that. A probe is far to the side."""
    x, y, z = np.random.default_rng(2).uniform(-1e-4, 1e-4, (3, 51))
    x[-1], distance, momentum = 0.1, 0.1, 1e5
    beam = {"x": x, "y": y, "z": z + 2e-4, "pz": momentum, "weight": [1] * 50 + [0]}
    output = {"gdf": True, "fields": True, "snapshots": 1e-14}
    sections = {"cathode": {"z": 0}, "space_charge": {"method": "direct"}, "output": output}
    results = run_deck(write_tree(tmp_path, beam, [], {"time": 2e-14}, 1e-3, **sections))
    group = groups_of(results.folder / "result.gdf")[0]
    of_bunch = -COULOMB * 1e-15 / distance**2
    # The bunch's size is a thousandth of the distance.
    assert group["fBy"][-1] == pytest.approx(2 * of_bunch * momentum / MASS / LIGHT, rel=3e-3, abs=0)
    assert abs(group["fEx"][-1]) < 3e-3 * abs(of_bunch)


def test_the_field_of_csr_is_that_of_the_steady_state(run_deck, tmp_path):
    charge, sigma, momentum = 1e-11, 1e-4, 5e8
    beam = {"charge": charge, "count": 2000}
    beam["distribution"] = {"z": {"type": "gaussian", "sigma": sigma}, "pz": momentum}
    bend = BEND | {"s": 0.6, "field": momentum / LIGHT / RADIUS}
    output = {"gdf": True, "fields": True}
    deck = write_tree(tmp_path, beam, [bend], {"z": 0.5}, 1e-3, csr={}, output=output)
    group = groups_of(run_deck(deck).folder / "result.gdf")[-1]
    along = (vectors(group, "fE") * vectors(group, "B")).sum(axis=1)
    # The mean loss of a Gaussian bunch on a circle.
    assert along.mean() == pytest.approx(0.3505 * COULOMB * charge / np.cbrt(RADIUS**2 * sigma**4), rel=0.02)


def test_convert_makes_the_same_result_with_its_values(hornbeam, run_deck, tmp_path):
    values = {"phase": "pi / 3", "a b": -2e-30}
    output = {"gdf": True, "fields": True, "values": values, "snapshots": 0}
    lattice = [{"type": "aperture", "z": 0.5, "radius": 1e-3}]
    deck = write_tree(tmp_path, {"x": 0.1, "pz": MOMENTUM}, lattice, {"z": 1}, output=output)
    result = run_deck(deck).folder / "result.gdf"
    blocks = {block["name"]: block["value"] for block in easygdf.load(str(result))["blocks"]}
    assert (blocks["phase"], blocks["a b"]) == (np.pi / 3, -2e-30)
    assert [len(group["fBz"]) for group in groups_of(result)] == [1, 0]
    hornbeam("convert", result.parent, tmp_path / "again.gdf")
    assert (tmp_path / "again.gdf").read_bytes() == result.read_bytes()
    for name in ("time", "sixteen_letters_"):
        assert (
            "cannot have this name"
            in hornbeam("check", deck, "--set", f"output.values.{name}=1", status=2).stderr
        )
