"""Small decks in ASTRA's language against closed forms, and the commands that take them."""

import numpy as np
import pytest
import yaml
from decks import MASS, final_bunch
from scipy.constants import c

MOMENTUM = 10e6  # eV/c
ENERGY = np.hypot(MOMENTUM, MASS) - MASS
GENERATOR = """&INPUT FNAME = 'beam.ini', IPart = 200, Q_total = 0.01, Cathode = T,
  Dist_z = 'g', sig_clock = 0.002, Dist_x = 'r', sig_x = 0.3, Dist_pz = 'i', LE = 0.0005 /
"""
GUN = """&NEWRUN Distribution = 'beam.ini', RUN = 2 /
&OUTPUT ZSTOP = 0.4, EmitS = T, Zemit = 4, PhaseS = T /
&CHARGE LSPCH = T /
&CAVITY LEfield = T
  !name: gun
  File_Efield(1) = 'gun.dat', Nue(1) = 1.3, MaxE(1) = 40, Phi(1) = -3, C_smooth(1) = 2 /
&SOLENOID LBfield = T, File_Bfield(1) = 'lens.dat', MaxB(1) = 0.1, S_pos(1) = 0.2, S_xrot(1) = 1E-3 /
&APERTURE LApert = T, File_Aperture(1) = RAD, Ap_Z1(1) = 0.1, Ap_Z2(1) = 0.4, Ap_R(1) = 20 /
"""


def write_table(path, z, values):
    np.savetxt(path, np.column_stack([z, values]))


@pytest.fixture
def track(tmp_path, run_deck):
    """track(lists, x=..., y=..., z=...) sends electrons of 1 pC each along z, from 0 to 1 m."""

    def call(lists, x=(0,), y=0, z=0, settings=()):
        rows = np.zeros((len(x), 10))
        rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 7:] = x, y, z, [-1e-3, 1, 5]
        rows[0, 5] = MOMENTUM
        np.savetxt(tmp_path / "beam.ini", rows, fmt=8 * ["%.12e"] + 2 * ["%d"])
        (tmp_path / "deck").write_text(
            f"&NEWRUN Distribution = beam.ini, ZSTOP = 1, Auto_phase = F /\n{lists}"
        )
        return run_deck(
            tmp_path / "deck", *(f"--set={word}" for word in ["tracking.accuracy=1e-6", *settings])
        )

    return call


@pytest.fixture
def gun(tmp_path):
    z = np.linspace(0, 0.06, 31)
    write_table(tmp_path / "gun.dat", z, -(np.cos(np.pi * z / 0.12) ** 2))
    z = np.linspace(-0.1, 0.14, 49)
    write_table(tmp_path / "lens.dat", z, np.exp(-((z / 0.03) ** 2)))
    (tmp_path / "generator.in").write_text(GENERATOR)
    (tmp_path / "my gun.in").write_text(GUN)
    return tmp_path / "my gun.in"


@pytest.mark.parametrize("sign", [1, -1])
def test_a_cavity_goes_as_a_sine_and_its_signed_extreme_is_max_e(sign, tmp_path, track):
    z, sigma, omega, phi = np.linspace(-0.1, 0.1, 201), 0.02, 2 * np.pi * 1e9, np.radians(20 + 5)
    write_table(tmp_path / "cell.dat", z, 7 * sign * np.exp(-(z**2) / (2 * sigma**2)))
    lists = "&CAVITY LEfield=T File_Efield='cell.dat' Nue=1 MaxE=0.01 Phi(1)=20 Phi(0)=5 C_pos=0.5 /"
    k = omega / c * np.hypot(MOMENTUM, MASS) / MOMENTUM
    gain = -1e4 * np.sqrt(2 * np.pi) * sigma * np.exp(-((k * sigma) ** 2) / 2) * np.sin(k * 0.5 + phi)
    assert final_bunch(track(lists))["energy"][0] - ENERGY == pytest.approx(gain, rel=1e-3)


def test_a_turn_is_named_by_its_plane_and_made_about_the_middle(tmp_path, track):
    # A weak static field along a tilted axis kicks along that axis, where the middle of the table lies.
    z = np.linspace(0.3, 0.5, 201)
    write_table(tmp_path / "DC.dat", z, np.exp(-(((z - 0.4) / 0.02) ** 2)))
    lists = "&CAVITY LEfield=T File_Efield='DC.dat' MaxE=-0.01 C_xrot=0.01 C_yrot=0.02 C_pos=0.1 /"
    bunch = final_bunch(track(lists))
    voltage = 1e4 * np.sqrt(np.pi) * 0.02
    # The radial field, -r Ez' / 2 at r = -angle z, takes half of that kick away.
    kick = voltage * np.hypot(MOMENTUM, MASS) / MOMENTUM / 2
    assert [bunch["px"][0], bunch["py"][0]] == pytest.approx([0.01 * kick, 0.02 * kick], rel=5e-3)
    assert bunch["x"][0] == pytest.approx(0.5 * 0.01 * kick / MOMENTUM, rel=0.01)


def test_a_static_3d_map_is_scaled_by_the_component_that_the_deck_names(tmp_path, track):
    for component, value in {"bx": 0, "by": -3, "bz": 0}.items():
        (tmp_path / f"3D_steer.1.{component}").write_text("2 -1 1\n2 -1 1\n2 0.2 0.3\n" + 8 * f"{value} ")
    lists = "&CAVITY LEfield=T File_Efield='3D_steer.1' By_stat=T MaxE=1E-4 /"
    assert final_bunch(track(lists))["px"][0] == pytest.approx(1e-4 * 0.1 * c, rel=1e-5)


def test_positive_magnets_focus_electrons_in_x_and_bend_them_towards_x_and_y(track):
    lists = "&QUADRUPOLE Lquad=T Q_pos=0.5 Q_length=0.2 Q_grad=1E-4 /"
    assert final_bunch(track(lists, x=[1e-3]))["px"][0] == pytest.approx(-1e-4 * 0.2 * 1e-3 * c, rel=1e-3)
    lists = """&DIPOLE LDipole=T D_Type='hor','ver' D_strength=1E-4, 2E-4 D_zoff(2)=0.4
        D1=2*(0.3,0.2) D2=2*(-0.1,0.2) D3=2*(0.3,0.4) D4=2*(-0.1,0.4) /"""
    bunch = final_bunch(track(lists))
    assert [bunch["px"][0], bunch["py"][0]] == pytest.approx([1e-4 * 0.2 * c, 2e-4 * 0.2 * c], rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "passes"),
    [
        ("File_Aperture=RAD Ap_R=5 A_xoff=2E-3", lambda x: np.hypot(x - 2, 3) < 5),
        ("File_Aperture='rad' Ap_R=-5", lambda x: np.hypot(x, 3) > 5),
        ("File_Aperture=Col_X Ap_R=2", lambda x: abs(x) < 2),
        ("File_Aperture=Col_Y Ap_R=4", lambda x: abs(x) < 100),
        # The cone is passed only as far as 1 m, where its radius is 5 mm.
        ("File_Aperture='pipe.dat' A_pos=0.2", lambda x: np.hypot(x, 3) < 5),
    ],
)
def test_apertures_absorb_what_they_should(keys, passes, tmp_path, track):
    write_table(tmp_path / "pipe.dat", [0, 0.1, 0.1, 0.2, 0.3, 1.3], [20, 20, 8, 8, 8, 2])
    x = np.arange(-9.5, 10)
    results = track(f"&APERTURE LApert=T Ap_Z1=0.3 Ap_Z2=0.4 {keys} /", x=1e-3 * x, y=3e-3)
    assert 1e3 * final_bunch(results)["x"] == pytest.approx(x[passes(x)])


def test_a_taylor_wake_takes_the_energy_that_the_charge_ahead_gives(tmp_path, track):
    (tmp_path / "wake.dat").write_text("1 0\n2 0\n0 0\n0 0\n0 1e13\n1 1e13\n")
    lists = "&WAKE LWake=T Wk_Type='Taylor_Method_F' Wk_filename='wake.dat' Wk_z=0.5 Wk_scaling=3 /"
    results = track(lists, x=np.zeros(400), z=np.linspace(0, 2e-3, 400))
    loss = ENERGY - results.snapshots[-1]["mean_kinetic_energy"]
    assert loss == pytest.approx(3 * 1e13 * 400e-12 / 2, rel=5e-3)


def test_a_converted_deck_reads_plainly_and_gives_the_same_result(gun, hornbeam, run_deck):
    converted = gun.with_name("gun.yaml")
    hornbeam("convert", gun, converted)
    deck = yaml.safe_load(converted.read_text())
    assert deck["lattice"][0] == {
        **{"name": "gun", "type": "field_map", "z": "0 m", "field": "electric", "file": "gun.dat"},
        **{"peak": "40 MV/m", "signed_peak": True, "frequency": "1.3 GHz", "off_crest": "-3 deg"},
        **{"smooth": 2, "order": 1, "edges": "abrupt"},
    }
    assert deck["space_charge"]["method"] == "rings"
    first, second = run_deck(gun), run_deck(converted)
    for name in ["stats.csv", "my gun.Xemit.002", "my gun.0040.002"]:
        assert (first.folder / name).read_bytes() == (second.folder / name).read_bytes()


def test_the_generators_file_gives_the_run_that_the_generator_gave(gun, hornbeam, run_deck):
    generated = run_deck(gun, "--set", "LSPCH=F")
    hornbeam("convert", gun.with_name("generator.in"), gun.with_name("beam.ini"))
    from_file = run_deck(gun, "--set", "LSPCH=F")
    assert from_file.record["deck"]["beam"]["file"].endswith("beam.ini")
    for column in ["charge", "mean_kinetic_energy", "sigma_x", "sigma_z", "norm_emit_x"]:
        assert from_file.snapshots[-1][column] == pytest.approx(
            generated.snapshots[-1][column], rel=1e-4, abs=0
        )


def test_a_deck_goes_on_from_its_own_particle_file(gun, run_deck):
    whole = run_deck(gun, "--set", "LSPCH=F", "--set", "Screen(1)=0.1", "--set", "High_res=T")
    start = whole.folder / "my gun.0010.002"
    rest = run_deck(gun, "--set", "LSPCH=F", "--set", f"Distribution={start}", "--set", "ZSTART=0.1")
    for column in ["mean_kinetic_energy", "sigma_x", "sigma_z"]:
        assert rest.snapshots[-1][column] == pytest.approx(whole.snapshots[-1][column], rel=1e-3)


def test_a_plug_does_not_stop_the_phasing(tmp_path, track):
    z = np.linspace(-0.1, 0.1, 201)
    write_table(tmp_path / "cell.dat", z, np.exp(-((z / 0.02) ** 2)))
    lists = """&APERTURE LApert=T File_Aperture=RAD Ap_Z2=0.1 A_pos=0.1 Ap_R=-1 /
        &CAVITY LEfield=T File_Efield='cell.dat' Nue=0.001 MaxE=1 C_pos=0.5 /"""
    bunch = final_bunch(track(lists, x=[0, 2e-3], settings=["Auto_phase=T"]))
    assert bunch["energy"] - ENERGY == pytest.approx([1e6 * np.sqrt(np.pi) * 0.02], rel=1e-3)


def test_a_static_3d_map_with_both_fields_is_refused(tmp_path, gun, hornbeam):
    settings = ["--set", "File_Efield(1)=" + str(tmp_path / "DC-3D_gap")]
    for by, status in [(0, 0), (1e-3, 2)]:
        for component, value in {"ez": -1, "by": by}.items():
            (tmp_path / f"DC-3D_gap.{component}").write_text("2 -1 1\n2 -1 1\n2 0 0.1\n" + 8 * f"{value} ")
        errors = hornbeam("check", gun, *settings, status=status).stderr
    assert "also has a magnetic field" in errors


def test_scans_and_optimisations_take_astras_keys(gun, hornbeam, tmp_path):
    quick = ["--set", "LSPCH=F", "--set", "IPart=20"]
    hornbeam(
        "scan", gun, *quick, "--vary", "MaxB(1)=0,0.1", "--vary", "q_total=0.02,0.03", "-o", tmp_path / "s"
    )
    table = np.genfromtxt(tmp_path / "s/scan.csv", delimiter=",", names=True, deletechars="")
    assert table["final.charge"] == pytest.approx(1e-9 * table["q_total"], abs=0)
    assert len(set(table["final.sigma_x"].round(9))) == 2
    for word, cause in {"Phi(2)=0,1": "no cavity 2", "Phi(1)=0deg,1deg": "have a unit"}.items():
        assert cause in hornbeam("scan", gun, "--vary", word, "-o", tmp_path / "none", status=2).stderr
    goal = ["--vary", "MaxE(1)=20:60", "--target", "final.mean_kinetic_energy=1MeV"]
    hornbeam("optimise", gun, *quick, *goal, "-o", tmp_path / "o")


def test_python_takes_astras_deck_and_keys(gun):
    package = pytest.importorskip("hornbeam")
    run = package.Deck(gun, {"LSPCH": "F", "IPart": 20, "Q_total": 0.03, "MaxB(1)": 0.05}).run()
    assert run.snapshots["charge"][-1] == pytest.approx(30e-12, abs=0, rel=1e-9)
