"""Space charge in beams that are not one compact bunch, against closed forms and each lump run alone."""

import numpy as np
import pytest
from beamphysics import ParticleGroup
from lumps import REST_ENERGY, ellipsoid, growth_of_sphere, momentum_of, write_beam, write_deck
from scipy import constants

MOMENTUM = momentum_of(600e3)
GAMMA = np.hypot(1, MOMENTUM)


@pytest.fixture(params=["tree", "auto"])
def method(request):
    return request.param


@pytest.fixture
def many(method):
    """How many times the particles to take. With few, auto is the tree."""
    return 20 if method == "auto" else 1


@pytest.fixture
def heat(method):
    """A cold sphere's emittance is all numerical, and so it compares only within one method."""
    return 4e-4 if method == "auto" else 0


@pytest.fixture
def drift(run_deck, tmp_path, method):
    """drift(time, *lumps) gives the particles at that time, in their order."""

    def call(time, *lumps):
        write_beam(tmp_path / "beam.txt", *lumps)
        deck = write_deck(tmp_path, beam={"file": "beam.txt"}, tracking={"stop": {"time": time}})
        results = run_deck(deck, "--set", f"space_charge.method={method}")
        print(results.record.get("space_charge_methods"))
        assert results.record["warnings"] == []
        return ParticleGroup(str(results.folder / "snapshots/0000.h5"))

    return call


def check_as_alone(among, alone, length="sigma_z"):
    errors = {
        key: among[key] / alone[key] - 1
        for key in ("sigma_x", "sigma_y", length, "norm_emit_x", "norm_emit_y")
    }
    print({key: f"{100 * error:+.2f} %" for key, error in errors.items()})
    assert all(abs(error) < (0.05 if "emit" in key else 0.02) for key, error in errors.items()), errors


def check_sphere(bunch, radius, charge, time):
    size = radius / np.sqrt(5) * growth_of_sphere(radius, charge, time / GAMMA)
    assert size > radius
    sizes = [bunch["sigma_x"], bunch["sigma_y"], GAMMA * bunch["sigma_z"]]
    print(np.array(sizes) / size - 1)
    assert sizes == pytest.approx([size] * 3, rel=0.04)


def test_distant_beamlets_expand_as_each_does_alone(drift, many, heat):
    radius, charge, time, count = 8e-5, 1e-13, 4e-10, 400 * many
    turns = np.arange(6) * np.pi / 3 + 0.2
    centres = [(0, 0, 0), *((8e-3 * np.cos(turn), 8e-3 * np.sin(turn), 0) for turn in turns)]
    beamlets = [
        ellipsoid(count, [radius] * 3, charge, MOMENTUM, centre=centre, heat=heat) for centre in centres
    ]
    together, alone = drift(time, *beamlets), drift(time, beamlets[0])
    for k in range(len(beamlets)):
        check_as_alone(together[k * count : (k + 1) * count], alone)
    check_sphere(together[:count], radius, charge, time)


@pytest.mark.parametrize("halo_count", [300, 4000])
def test_a_core_in_a_light_halo_expands_as_it_does_alone(drift, many, heat, halo_count):
    radius, charge, time, count = 5e-4, 2e-12, 1.5e-9, 1200 * many
    core = ellipsoid(count, [radius] * 3, charge, MOMENTUM, heat=heat)
    halo = ellipsoid(halo_count, [8e-3, 8e-3, 0.4], charge / 100, MOMENTUM, centre=(1e-3, 0, 0.02))
    together = drift(time, core, halo)[:count]
    check_as_alone(together, drift(time, core))
    check_sphere(together, radius, charge, time)


@pytest.mark.parametrize("tilt", [0, 0.5, 1.2])
def test_a_tilted_bunch_has_the_force_of_its_spheroid(drift, many, tilt):
    length, radius, charge, time, momentum = 4e-3, 1e-4, 1e-13, 1e-11, 7.0
    bunch = drift(time, ellipsoid(2000 * many, [radius, radius, length], charge, momentum, tilt))
    eccentricity = np.sqrt(1 - (radius / length) ** 2)
    along = (1 - eccentricity**2) / eccentricity**3 * (np.arctanh(eccentricity) - eccentricity)
    density = charge / (4 / 3 * np.pi * radius**2 * length)
    slope = (1 - along) / 2 * density / constants.epsilon_0 * constants.c * time / np.hypot(1, momentum)
    print(np.polyfit(bunch.y, bunch.py, 1)[0] / slope - 1)
    assert np.polyfit(bunch.y, bunch.py, 1)[0] == pytest.approx(slope, rel=0.04)


@pytest.mark.parametrize(
    ("method", "bunches", "count"),
    [("tree", 2, 2000), ("tree", 8, 600), ("auto", 2, 10000), ("rings", 8, 3000)],
)
def test_each_bunch_of_a_train_from_the_photoinjector_is_as_alone(
    run_deck, root, tmp_path, method, bunches, count
):
    deck = root / "examples/photoinjector.yaml"
    at_birth = (
        "output={screens: [{name: s, z: 0}]}",
        "tracking.stop={time: 10 ps}",
        "space_charge.method=none",
    )
    options = [word for change in (f"beam.count={count}", *at_birth) for word in ("--set", change)]
    born = ParticleGroup(str(run_deck(deck, *options).folder / "screens/s.h5"))
    pulse = np.column_stack(
        [born.x, born.y, born.z, *(born[f"p{k}"] / REST_ENERGY for k in "xyz"), born.t, born.weight]
    )

    def at_linac(pulses):
        beam = write_beam(tmp_path / "beam.txt", *(pulse + np.eye(8)[6] * k / 2856e6 for k in range(pulses)))
        changes = (
            f"beam={{file: {beam}}}",
            "tracking.stop={after_output: true}",
            f"space_charge.method={method}",
        )
        results = run_deck(deck, *(word for change in changes for word in ("--set", change)))
        print(results.record.get("space_charge_methods"), results.record["warnings"])
        return ParticleGroup(str(results.folder / "screens/linac_entrance.h5"))

    train, alone = at_linac(bunches), at_linac(1)
    assert len(train) == bunches * count
    for k in range(bunches):
        check_as_alone(train[k * count : (k + 1) * count], alone, "sigma_t")


def emit_disc(run_deck, folder, count, share_of_limit, time, method="tree"):
    """A short pulse from a uniform spot. The limit is the charge that cancels the field on the cathode."""
    field, radius = 2e6, 1.5e-3
    limit = constants.epsilon_0 * field * np.pi * radius**2
    spot = {"r": {"type": "uniform", "max": radius}, "t": {"type": "uniform", "width": 5e-13}}
    results = run_deck(
        write_deck(
            folder,
            beam={"charge": share_of_limit * limit, "count": count, "distribution": spot},
            cathode={"z": 0},
            space_charge={"method": method},
            lattice=[{"name": "gap", "type": "uniform_field", "z": 0, "ez": -field}],
            tracking={"stop": {"time": time}},
        )
    )
    return results, field, limit


@pytest.mark.parametrize("share_of_limit", [1.3, 2.2])
def test_a_short_pulse_extracts_the_sheet_limit(run_deck, tmp_path, method, share_of_limit):
    count = 10_000 if method == "auto" else 5000
    results, _, limit = emit_disc(run_deck, tmp_path, count, share_of_limit, 1e-10, method)
    print(results.record.get("space_charge_methods"), results.snapshots["charge"][-1] / limit - 1)
    assert results.snapshots["charge"][-1] == pytest.approx(limit, rel=0.04)


def test_an_emitted_disc_tends_to_the_motion_of_sheets(run_deck, tmp_path):
    # A sheet is driven by the field less that of the charge ahead of it and its image. After 3 ps the layer
    # is a thousandth as thick as it is wide.
    share, time = 0.6, 3e-12
    errors = []
    for count in (300, 3000, 30000):
        results, field, _ = emit_disc(run_deck, tmp_path, count, share, time)
        bunch = ParticleGroup(str(results.folder / "snapshots/0000.h5"))
        ahead = np.linspace(0, 1, 10001)
        exact = field * constants.c * (1 - share * ahead) * (time - (ahead - 0.5) * 5e-13)
        errors.append([bunch["mean_pz"] / exact.mean() - 1, bunch["sigma_pz"] / exact.std() - 1])
    print(errors)
    assert np.abs(errors[-1]).max() < 0.01
    assert np.abs(errors[0]).max() > np.abs(errors[1]).max() > np.abs(errors[2]).max()


def test_a_moving_line_across_its_motion_gains_only_its_field_energy(run_deck, tmp_path):
    charge, length = 2e-12, 3e-3
    line = {"y": {"type": "uniform", "width": length}, "kinetic_energy": 2e5}
    deck = write_deck(
        tmp_path,
        beam={"charge": charge, "count": 400, "distribution": line},
        tracking={"stop": {"time": 2e-9}},
    )
    gain = run_deck(deck).snapshots["mean_kinetic_energy"][-1] - 2e5
    # 400 points in a row hold k Q / L (ln 400 - 0.4) each at rest, and at most 2 gamma times that here.
    at_rest = charge / (4 * np.pi * constants.epsilon_0 * length) * (np.log(400) - 0.4)
    assert 0.5 * at_rest < gain < 2 * (1 + 2e5 / REST_ENERGY) * at_rest


def test_structure_that_is_finer_than_the_macroparticles_is_owned_up_to(run_deck, tmp_path):
    centres = 3e-3 * np.indices((12, 12, 1)).reshape(3, -1).T
    write_beam(
        tmp_path / "beam.txt",
        *(ellipsoid(5, [1e-4] * 3, 1e-14, MOMENTUM, centre=centre) for centre in centres),
    )
    record = run_deck(
        write_deck(tmp_path, beam={"file": "beam.txt"}, tracking={"stop": {"time": 1e-10}})
    ).record
    assert record["estimated_smoothing_error"] > 0.5
    assert any("finer than its macroparticles" in warning for warning in record["warnings"])
