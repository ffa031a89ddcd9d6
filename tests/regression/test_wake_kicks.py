"""What wakes do to a bunch, against closed forms, direct sums and an integration of beam break-up."""

import numpy as np
import pytest
from beamphysics import ParticleGroup
from decks import MASS, final_bunch, remarks, white, write_columns, write_tree
from scipy.constants import c
from scipy.integrate import solve_ivp
from scipy.stats import norm

COUNT = 4000
QUANTILES = (np.arange(COUNT) + 0.5) / COUNT
GAUSSIAN = 1e-3 * norm.ppf(QUANTILES)
STIFF = 1e11  # eV/c, at which no wake moves a particle
CHARGE = 1e-9


def pipe(wake, begin=0.1, length=1.0, **keys):
    return {"type": "pipe", "z": begin + length / 2, "length": length, "radius": 0.02, "wake": wake} | keys


def slac_dipole_wake(s):
    root = np.sqrt(np.maximum(s, 0) / 0.7648e-3)
    return 6074.1e12 * (1 - (1 + root) * np.exp(-root))


@pytest.fixture
def run_line(run_deck, tmp_path):
    def call(lattice, z=GAUSSIAN, end=1.3, charge=CHARGE, species="electron", sections=None, **columns):
        columns = {"x": 0, "y": 0, "z": z, "px": 0, "py": 0, "pz": STIFF} | columns
        beam = {"species": species, "charge": charge, "file": write_columns(tmp_path / "beam.txt", **columns)}
        return run_deck(write_tree(tmp_path, beam, lattice, {"time": end / c}, 1e-3, **sections or {}))

    return call


@pytest.mark.parametrize(
    ("wake", "loss", "kick", "plane", "species"),
    [
        ("slac", 63.203, 929.41, "x", "electron"),
        ("slac", 63.203, 929.41, "y", "positron"),
        ("tesla", 10.383, 16.510, "y", "electron"),
    ],
)
def test_a_gaussian_has_the_known_loss_and_kick_factors(run_line, wake, loss, kick, plane, species):
    """V/(pC m) and V/(pC m^2). The structure is offset, not the beam."""
    bunch = final_bunch(run_line([pipe(wake, offset={plane: -1e-5})], species=species))
    assert STIFF - bunch["pz"].mean() == pytest.approx(loss * 1e12 * CHARGE, rel=1e-3)
    assert bunch[f"p{plane}"].mean() == pytest.approx(kick * 1e12 * CHARGE * 1e-5, rel=1e-3)
    assert np.all(bunch["py" if plane == "x" else "px"] == 0)


@pytest.mark.parametrize(("time", "loss"), [(0, 82.84), (8.1e-6 / c, 73.66)])
def test_a_resistive_pipe_takes_the_known_energy(run_line, time, loss):
    wake = {"conductivity": 5.8e7, "relaxation_time": time}
    bunch = final_bunch(run_line([pipe(wake, radius=2.5e-3)], z=GAUSSIAN / 50))
    assert STIFF - bunch["pz"].mean() == pytest.approx(loss * 1e12 * CHARGE, rel=2e-3)


def test_a_flat_top_has_its_closed_form_on_screens_within_the_structure(run_line):
    length = 2e-3
    z = length * (QUANTILES - 0.5)
    screens = {"screens": [{"name": f"at{s}", "z": s} for s in (0.1, 0.37, 1.1)]}
    results = run_line([pipe("slac")], z=z, sections={"output": screens})
    root = np.sqrt((length / 2 - z) / 1.4712e-3)
    rate = CHARGE / length * 267.17e12 * 2 * 1.4712e-3 * (1 - (1 + root) * np.exp(-root))
    for s in (0.1, 0.37, 1.1):
        bunch = ParticleGroup(str(results.folder / f"screens/at{s}.h5"))
        miss = STIFF - bunch.pz[np.argsort(bunch.id)] - (s - 0.1) * rate
        assert np.std(miss) + abs(miss.mean()) < 2e-3 * (s - 0.1) * rate.mean() + 0.01
    line = results.table("line")
    expected = np.clip(line["s"] - 0.1, 0, 1) * rate.mean()
    assert STIFF - MASS - line["mean_kinetic_energy"] == pytest.approx(expected, abs=5e-3 * rate.mean())


def test_a_thin_table_with_every_block_equals_the_direct_sum(run_line, tmp_path):
    """The element is rolled and offset, and the beam is tilted, so each term has its own sources."""
    blocks = [0, 1, 2, 3, 4, 11, 12, 13, 14, 23, 24, 33, 34]
    strengths = np.random.default_rng(1).uniform(0.5, 1.5, len(blocks)) * 1e13
    strengths *= 1e3 ** np.array([(nm > 0) + (nm > 10) for nm in blocks])
    reach = 0.02
    rows = [f"2 0\n0 0\n0 {nm}\n0 {value}\n{reach} 0" for nm, value in zip(blocks, strengths, strict=True)]
    (tmp_path / "wake.txt").write_text("\n".join([f"{len(blocks)} 0", *rows, ""]))
    z = GAUSSIAN[1::2]
    x, y = 4e-4 + 0.3 * z, -2e-4 + 1e2 * z**2
    element = {"type": "aperture", "z": 0.5, "radius": 0.05, "wake": {"file": "wake.txt"}}
    placed = element | {"offset": {"x": 1e-4}, "rotation": {"z": 0.5}}
    bunch = final_bunch(run_line([placed], z=z, x=x, y=y))

    own = (x - 1e-4 + 1j * y) * np.exp(-0.5j)
    behind = z[None, :] - z[:, None]
    acts = np.heaviside(behind, 0.5) * CHARGE / len(z)

    def potential(witness):
        x0, y0, x1, y1 = own.real[None, :], own.imag[None, :], witness.real[:, None], witness.imag[:, None]
        parts = [1, x0, y0, x1, y1, x0**2 - y0**2, 2 * x0 * y0, 2 * x0 * x1, 2 * x0 * y1, 2 * y0 * x1]
        parts += [2 * y0 * y1, x1**2 - y1**2, 2 * x1 * y1]
        return sum(strength * part for strength, part in zip(strengths, parts, strict=True))

    loss = np.sum(acts * (1 - behind / reach) * potential(own), axis=1)
    slope = sum(d * (potential(own + d * 1e-6) - potential(own - d * 1e-6)) / 2e-6 for d in (1, 1j))
    kick = np.sum(acts * (behind - behind**2 / (2 * reach)) * slope, axis=1) * np.exp(0.5j)
    assert np.std(STIFF - bunch["pz"] - loss) < 3e-3 * loss.std()
    assert np.std(bunch["px"] + 1j * bunch["py"] - kick) < 3e-3 * kick.std()


def test_a_resistance_and_an_inductance_follow_the_current_and_its_slope(run_line, tmp_path):
    resistance, inductance = 100, 2e-10
    (tmp_path / "wake.txt").write_text(f"1 0\n0 0\n{resistance} {inductance}\n0 0\n")
    bunch = final_bunch(
        run_line([{"type": "aperture", "z": 0.5, "radius": 0.05, "wake": {"file": "wake.txt"}}])
    )
    current = CHARGE * c * norm.pdf(GAUSSIAN, 0, 1e-3)
    loss = current * (resistance - c * inductance * GAUSSIAN / 1e-6)
    assert np.std(STIFF - bunch["pz"] - loss) < 5e-3 * loss.std()


@pytest.mark.parametrize("magnet", ["quadrupole", "solenoid"])
def test_beam_break_up_in_a_long_channel_follows_the_equations_of_motion(run_line, tmp_path, magnet):
    """The dipole wake alone, over several betatron periods."""
    momentum, length, slices = 5e8, 12, 200
    s = np.linspace(0, 0.02, 2001)
    np.savetxt(
        tmp_path / "wake.txt", np.column_stack([s, slac_dipole_wake(s)]), header="s[m] dipole[V/C/m^2]"
    )
    field, focusing = (0, 2.0) if magnet == "quadrupole" else (1.5, 0)
    keys = {"gradient": focusing * momentum / c} if focusing else {"bz": field * momentum / c}
    element = {"type": "uniform_field" if field else magnet, "z": length / 2, "length": length + 1, **keys}
    plane = {"y": 1e-4} if focusing else {"x": 1e-4, "px": 1e-4 * momentum}
    lattice = [element, pipe({"file": "wake.txt"}, 0, length)]
    z = GAUSSIAN - 0.01
    bunch = final_bunch(run_line(lattice, z, length + 0.01, 2e-7, pz=momentum, **plane))

    centres = 1e-3 * norm.ppf((np.arange(slices) + 0.5) / slices)
    coupling = 2e-7 / slices / momentum * slac_dipole_wake(centres[None, :] - centres[:, None])

    def motion(s, state):
        place, angle = state.reshape(2, -1)
        return np.concatenate([angle, (s > 0) * coupling @ place - focusing * place + 1j * field * angle])

    start = np.repeat([1e-4j, 0] if focusing else [1e-4, 1e-4 + 0j], slices)
    end = solve_ivp(motion, [-0.01, length], start, rtol=1e-8, atol=1e-14).y[:slices, -1]
    found = (bunch["x"] + 1j * bunch["y"]).reshape(slices, -1).mean(axis=1)
    assert np.abs(end).max() > 3e-4
    assert np.std(found[5:] - end[5:]) < 0.01 * np.std(end[5:])


def test_a_wake_in_a_bend_is_about_the_arc(run_line):
    momentum, angle = 1e9, 1.0
    magnet = {
        "type": "sector_bend",
        "s": 0.6,
        "radius": 1,
        "angle": angle,
        "field": momentum / c,
        "tilt": 0.7,
    }
    screens = {"screens": [{"name": "end", "s": 1.2}]}
    row = run_line(
        [magnet | {"wake": "slac"}], charge=1e-11, pz=momentum, sections={"output": screens}
    ).screens[0]
    loss = np.hypot(momentum, MASS) - MASS - row["mean_kinetic_energy"]
    assert loss == pytest.approx(632.03, rel=2e-3)
    # Each loss then follows the dispersion from where it happened.
    offset = 632.03 / momentum * (angle - np.sin(angle) + 0.1 * (1 - np.cos(angle)))
    assert [row["mean_x"], row["mean_y"]] == pytest.approx(
        offset * np.array([np.cos(0.7), np.sin(0.7)]), rel=5e-3
    )


def test_each_bunch_of_a_train_has_its_own_wake_and_the_run_says_so(run_line):
    z = np.concatenate([GAUSSIAN, GAUSSIAN / 10 - 0.105, GAUSSIAN - 0.7])
    results = run_line([pipe("slac")], z=z, end=2, charge=3 * CHARGE)
    first, short, last = STIFF - final_bunch(results)["pz"].reshape(3, -1).mean(axis=1)
    behind = np.abs(GAUSSIAN[::4, None] - GAUSSIAN[None, 2::4]) / 10
    assert [first, last] == pytest.approx([63203] * 2, rel=1e-3)
    assert short == pytest.approx(267170 / 2 * np.exp(-np.sqrt(behind / 1.4712e-3)).mean(), rel=2e-3)
    assert remarks(results, "warnings").count("do not feel each other's wakes") == 1


def test_a_witness_without_charge_feels_a_driver_far_ahead(run_line):
    z = np.append(GAUSSIAN / 100, -1e-3)
    bunch = final_bunch(run_line([pipe("slac")], z=z, weight=np.append(np.ones(COUNT), 0), x=1e-5))
    assert STIFF - bunch["pz"][-1] == pytest.approx(117.15e3, rel=1e-3)
    assert bunch["px"][-1] == pytest.approx(1924.6e3 * 1e-5, rel=1e-3)


def test_one_particle_feels_half_of_its_own_wake(run_line):
    bunch = final_bunch(run_line([pipe("slac")], z=np.zeros(1), x=1e-3))
    of_offset = 2 * (1 / 11.6) ** 2  # the dipole wake's part, by Panofsky and Wenzel
    assert STIFF - bunch["pz"][0] == pytest.approx(267.17e3 / 2 * (1 + of_offset), rel=1e-3)
    assert abs(bunch["px"][0]) < 1e-3


def test_particles_that_a_collimator_has_stopped_leave_no_wake_behind_it(run_line):
    x = 1e-3 * white(COUNT, 1)[:, 0]
    iris = {"type": "aperture", "z": 0.05, "radius": 0.8e-3}
    bunch = final_bunch(run_line([iris, pipe("slac")], x=x))
    assert STIFF - bunch["pz"].mean() == pytest.approx(63203 * len(bunch["pz"]) / COUNT, rel=0.02)


def test_it_warns_of_a_slow_bunch_and_of_a_short_table(run_line, tmp_path):
    (tmp_path / "wake.txt").write_text("s[mm] longitudinal[V/pC]\n0 1\n1 0.9\n")
    results = run_line([pipe({"file": "wake.txt"}, length=0.01)], end=0.4, charge=1e-12, pz=3e5)
    assert "slow bunch" in remarks(results, "warnings")
    assert "shorter than the bunch" in remarks(results, "warnings")


def test_a_bunch_near_the_wall_is_warned_of_and_one_outside_feels_nothing(run_line):
    assert "too far off the axis" in remarks(run_line([pipe("slac")], x=7e-3), "warnings")
    results = run_line([pipe("slac")], x=1.0)
    assert "passes outside" in remarks(results, "warnings")
    assert final_bunch(results)["pz"] == pytest.approx(STIFF, rel=1e-14)
