"""What fields do at their ends, on their axis and far from it, against closed forms."""

import numpy as np
import pytest
from decks import MASS, final_bunch, remarks, write_columns, write_tree
from scipy.constants import c

GEOMETRIES = ["axis", "round", "box"]


@pytest.fixture
def track(run_deck, tmp_path):
    return lambda *deck, **sections: run_deck(write_tree(tmp_path, *deck, **sections), "--threads", 1)


@pytest.fixture
def ramp(tmp_path):
    """A map whose z component is `value` + `slope` z. Such a field is exact in each geometry."""

    def call(geometry, letter, ends, value, slope=0.0, radii=(0, 0.01, 0.02)):
        z = np.linspace(*ends, 6)
        path = tmp_path / f"{letter}_{ends[0]}.txt"
        if geometry == "axis":
            columns = {"z": z}
            write_columns(path, **columns, **{f"{letter}z": value + slope * z})
            kind = "magnetic" if letter == "b" else "electric"
            return {"type": "field_map", "file": str(path), "z": 0, "field": kind}
        if geometry == "round":
            columns = dict(zip("rz", np.meshgrid(radii, z), strict=True))
        else:
            columns = dict(zip("xyz", np.meshgrid([-0.02, 0.02], [-0.02, 0.02], z), strict=True))
        field = {f"{letter}{axis}": -slope * at / 2 for axis, at in columns.items()}
        field[f"{letter}z"] = value + slope * columns["z"]
        return {"type": "field_map", "file": write_columns(path, **columns, **field), "z": 0}

    return call


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("turn", ["0 deg", "180 deg"])
def test_a_cut_magnetic_table_obeys_buschs_theorem(track, ramp, geometry, turn):
    lens = ramp(geometry, "b", (-0.1, 0.1), 0.03, 0.2) | {"z": 0.3, "rotation": {"y": turn}}
    beam = {"x": np.array([2e-3, 0]), "y": np.array([1e-3, -4e-3]), "pz": 2e6}
    scale = c * 0.04 * (beam["x"] ** 2 + beam["y"] ** 2) / 2  # eV m / c, from the ends' difference
    assert abs(final_bunch(track(beam, [lens], {"z": 0.6}))["angular_momentum"] / scale).max() < 1e-4
    abrupt = track(beam, [lens | {"edges": "abrupt"}], {"z": 0.6})
    assert abs(final_bunch(abrupt)["angular_momentum"] / scale).min() > 0.1


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_a_flat_table_is_a_hard_edged_solenoid(track, ramp, geometry):
    end = final_bunch(track({"x": 1e-3, "pz": 5e6}, [ramp(geometry, "b", (0.1, 0.3), 0.1)], {"z": 0.4}))
    k = c * 0.1 / (2 * 5e6)
    assert np.hypot(end["px"], end["py"]) == pytest.approx(5e6 * 1e-3 * k * np.sin(k * 0.2), rel=1e-4)


def test_a_cut_dipole_map_focuses_at_its_edge(track, tmp_path):
    x, y, z = np.meshgrid([-0.1, 0.1], [-0.01, 0.01], [0.1, 0.3])
    magnet = {"type": "field_map", "z": 0, "file": write_columns(tmp_path / "map.txt", x=x, y=y, z=z, by=0.1)}
    end = final_bunch(track({"y": 1e-3, "pz": 2e7}, [magnet], {"z": 0.4}))
    assert end["py"] == pytest.approx(-c * 0.1 * 1e-3 * np.tan(np.arcsin(c * 0.1 * 0.2 / 2e7)), rel=1e-4)


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("start", [0.0, 0.02, 0.1])
def test_no_kick_where_tables_abut_or_a_particle_starts(track, ramp, geometry, start):
    # Either end alone would turn so slow a particle back.
    tables = [ramp(geometry, "b", (0.1 + 1e-11, 0.3), 0.2), ramp(geometry, "b", (0, 0.1), 0.2)]
    end = final_bunch(track({"x": 5e-3, "z": start, "pz": 1e5}, tables, {"z": 0.2}))
    assert (end["x"][0], end["pz"][0]) == pytest.approx((5e-3, 1e5), rel=1e-9)


def test_a_strong_end_is_a_mirror_for_a_slow_particle(track, ramp):
    beam = {"x": np.array([5e-3, 2e-3]), "pz": 1e5}
    end = final_bunch(track(beam, [ramp("axis", "b", (0.01, 1), 0.2)], {"time": 1e-9}))
    assert end["pz"] == pytest.approx([-1e5, np.sqrt(1e10 - (c * 0.2 * 1e-3) ** 2)], rel=1e-6)


def test_a_cathode_on_the_end_of_a_table_is_immersed(track, ramp):
    lattice = [ramp("axis", "b", (0, 0.1), 0.01), {"type": "uniform_field", "z": 0, "ez": -5e6}]
    end = final_bunch(track({"x": 1e-3, "pz": 0}, lattice, {"z": 0.2}, cathode={}))
    assert abs(end["angular_momentum"]) == pytest.approx(c * 0.01 * 1e-6 / 2, rel=1e-5)


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_a_cut_electric_table_is_pointed_out_and_can_be_opened(track, ramp, geometry):
    gap = ramp(geometry, "e", (0, 0.05), -2e6)
    beam = {"x": 1e-3, "pz": 0}
    closed = track(beam, [gap], {"z": 0.1}, cathode={})
    assert remarks(closed, "notices").count("Ez is cut off at z = 0.05 m") == 1
    assert "z = 0 m" not in remarks(closed, "notices")
    assert final_bunch(closed)["px"] == pytest.approx(0, abs=1e-6)
    opened = track(beam, [gap | {"edges": "open"}], {"z": 0.1}, cathode={})
    beta = np.sqrt(1 - (MASS / (MASS + 1e5)) ** 2)
    assert final_bunch(opened)["px"] == pytest.approx(2e6 * 1e-3 / (2 * beta), rel=1e-5)  # an aperture lens
    assert "cut off" not in remarks(opened, "notices")
    joined = track(beam, [gap, ramp(geometry, "e", (0.05, 0.15), -3e6, 2e7)], {"z": 0.2}, cathode={})
    assert "cut off" not in remarks(joined, "notices")


@pytest.mark.parametrize("geometry", [*GEOMETRIES, "analytic"])
@pytest.mark.parametrize(
    "fault",
    [{"rotation": {"x": "3 mrad"}}, {"offset": {"z": "2 mm", "x": "1 mm"}}, {"rotation": {"y": -1e-4}}],
)
def test_a_misaligned_gun_accelerates_the_whole_spot(track, ramp, geometry, fault):
    if geometry == "analytic":
        gun = {"type": "uniform_field", "z": 0.025, "length": 0.05, "ez": -4e6}
    else:
        gun = ramp(geometry, "e", (0, 0.05), -4e6)
    beam = {"x": np.array([-2e-3, 2e-3, 0, 0]), "y": np.array([0, 0, -2e-3, 2e-3]), "pz": 0}
    end = final_bunch(track(beam, [gun | fault], {"time": 1e-9}, cathode={}))
    # The tilt moves the exit by 6 um.
    assert end["energy"] == pytest.approx(np.full(4, 4e6 * (0.052 if "offset" in fault else 0.05)), rel=2e-4)


def test_a_gap_to_the_cathode_stays_if_it_is_wide_filled_or_wanted(track, ramp):
    def gain(lattice, **cathode):
        end = final_bunch(track({"pz": 1e5}, lattice, {"z": 0.2}, cathode=cathode))
        return end["energy"][0] - (np.hypot(1e5, MASS) - MASS)

    near = ramp("axis", "e", (5e-4, 0.1), -1e6)
    assert gain([near]) == pytest.approx(1e5, rel=1e-5)
    assert gain([near], close_gaps=False) == pytest.approx(0.995e5, rel=1e-5)
    assert gain([near, ramp("axis", "e", (0, 5e-4), -1e6)]) == pytest.approx(1e5, rel=1e-5)
    far = ramp("axis", "e", (2e-3, 0.1), -1e6)
    assert gain([far]) == pytest.approx(0.98e5, rel=1e-5)
    assert "begins 2 mm in front" in remarks(track({"pz": 1e5}, [far], {"z": 0.2}, cathode={}), "warnings")


def test_a_cell_centred_map_is_filled_to_the_axis_and_a_wider_hole_gets_a_warning(track, ramp):
    beam = {"x": np.array([2e-4, 7e-3]), "pz": 3e6}

    def through(radii):
        return track(beam, [ramp("round", "b", (0.1, 0.2), 0, 0.2, radii) | {"peak": 0.04}], {"z": 0.3})

    whole, centred = final_bunch(through([0, 0.01])), through([1e-3, 3e-3, 0.01])
    assert final_bunch(centred)["px"] == pytest.approx(whole["px"], rel=1e-5)
    assert not remarks(centred, "warnings")
    ring = track(beam, [ramp("round", "b", (0.1, 0.2), 0, 0.2, [5e-3, 6e-3, 0.01])], {"z": 0.3})
    assert "a hole on the axis, and 1 particle arrived beside it" in remarks(ring, "warnings")


def test_particles_that_start_beside_a_map_get_a_warning(track, ramp):
    run = track(
        {"x": np.array([0, 0.03]), "z": 0.01, "pz": 1e6}, [ramp("round", "b", (0, 0.1), 1e-3)], {"z": 0.2}
    )
    assert "1 of the particles start beside" in remarks(run, "warnings")


@pytest.mark.parametrize("form", ["txt", "gdf", "h5"])
def test_a_complex_table_is_a_travelling_wave(track, hornbeam, tmp_path, form):
    z = np.linspace(0, 0.6, 601)
    wave = -(np.sin(np.pi * z / 0.6) ** 2) * np.exp(-2j * np.pi * 1.3e9 * z / c)
    path = write_columns(tmp_path / "wave.txt", z=z, ez_im=wave.imag, ez_re=wave.real)
    if form != "txt":
        options = ["--frequency", "1.3GHz"] if form == "h5" else []
        hornbeam("convert", path, tmp_path / f"wave.{form}", *options)
    linac = {
        "type": "field_map",
        "file": f"wave.{form}",
        "z": 0,
        "frequency": 1.3e9,
        "peak": 1e7,
        "phase": 0.7,
    }
    end = final_bunch(track({"x": 1e-3, "pz": 1e10}, [linac], {"z": 0.7}))
    assert end["pz"] - 1e10 == pytest.approx(3e6 * np.cos(0.7), rel=1e-5)
    assert abs(end["px"]) < 1  # eV/c; Er alone would give 2.6e4, and Bphi cancels it
    del linac["frequency"], linac["phase"]
    if form != "h5":
        deck = write_tree(tmp_path, {"pz": 1e10}, [linac], {"z": 0.7})
        assert "complex, but has no frequency" in hornbeam("check", deck, status=2).stderr


@pytest.mark.parametrize(
    "element",
    [
        {"type": "field_map", "field": "magnetic", "file": "loop.txt"},
        {"type": "pillbox", "length": 0.03, "bore_radius": 0.012, "frequency": 3e9, "peak": 1e5},
        {"type": "standing_wave_cavity", "cells": 3, "cell_length": 0.02, "frequency": 3e9, "peak": 1e5},
        {"type": "travelling_wave_structure", "length": 0.2, "frequency": 3e9, "peak": 1e5},
    ],
)
def test_a_series_that_is_used_too_far_out_gets_a_warning(track, tmp_path, element):
    z = np.linspace(-0.2, 0.2, 401)
    write_columns(tmp_path / "loop.txt", z=z, bz=1e-3 * (1 + (z / 0.015) ** 2) ** -1.5)
    for radius, warns in [(5e-3, False), (0.02, True)]:
        run = track({"x": np.array([0, radius]), "pz": 1e8}, [element | {"z": 0.3}], {"z": 0.6}, 1e-3)
        assert ("expansion in r no longer holds" in remarks(run, "warnings")) == warns


def test_a_magnet_that_removes_particles_says_so(track):
    lens = {"type": "quadrupole", "z": 0.5, "length": 0.1, "gradient": 0.1, "fringe_b1": 200}
    run = track({"x": np.array([1e-3, 0.02]), "pz": 1e8}, [lens], {"z": 1})
    assert "'e0' has no aperture, but removed 1 particle beyond pi / fringe_b1" in remarks(run, "warnings")


@pytest.mark.parametrize("kind", ["sector_bend", "rectangular_bend"])
@pytest.mark.parametrize("shape", [{"length": 0.3}, {"length": 0.3, "fringe_b1": 200}, {"radius": 2.0}])
def test_a_bend_can_be_scanned_through_zero(track, kind, shape):
    for angle in [-1e-4, 0, 1e-17, 1e-4]:
        field = 1e7 / c * (angle / 0.3 if "length" in shape else np.copysign(0.5, angle))
        bend = {"type": kind, "s": 0.5, "angle": angle, "field": field} | shape
        run = track({"pz": 1e7}, [bend], {"z": 2}, output={"screens": [{"name": "end", "s": 1.5}]})
        end = final_bunch(run)
        assert end["px"] / 1e7 == pytest.approx(angle, abs=1e-9)
        assert run.screens["mean_x"] == pytest.approx(0, abs=1e-8)
        assert run.screens["mean_t"] == pytest.approx(1.5 / c * np.hypot(1e7, MASS) / 1e7, rel=1e-8, abs=0)
