"""IMPACT-T's language, on decks that are written here."""

import random
import re
import subprocess

import numpy as np
import pytest
import yaml
from decks import MASS, final_bunch
from scipy.constants import c

HEADER = """1 1
{Dt} {Ntstep} {Nbunch}
6 {Np} 1 {Flagerr} 1 0 0.02
16 16 16 1 0.1 0.1 {Perdlen}
{Flagdist} 0 0 {Nemission} 1e-11
{x}
{y}
{z}
{Bcurr} 1.0 {Bmass} -1.0 1e9 1e-11
"""
DEFAULTS = {"Dt": 1e-12, "Ntstep": 1000000, "Nbunch": 1, "Np": 2000, "Flagerr": 1, "Perdlen": 100}
DEFAULTS |= {"Flagdist": 2, "Nemission": -1, "Bcurr": 0, "Bmass": MASS}
DEFAULTS |= {"x": "1e-3 0 0 1 1 0 0", "y": "1e-3 0 0 1 1 0 0", "z": "1e-4 0 0 1 1 0.01 20"}
DRIFT = "0.1 0 0 0 0.3 0.1 /"
FILES = {
    "rfdata7": "1\n0.6\n0.1\n0.1\n0.05\n",
    "rfdata8": "3\n0\n0.2\n0.2\n2\n1\n0\n3\n0\n0.2\n0.2\n4\n2\n0\n",
    "1T9.T7": "-0.02 0.02 1\n-0.02 0.02 1\n0 0.1 1\n"
    + "(1e5,2e4) (0,1e5) (3e6,-1e6) (0,1e-3) (1e-3,0) (0.01,0)\n" * 8,
}


def write_deck(folder, *lines, name="ImpactT.in", **header):
    for file, text in FILES.items():
        (folder / file).write_text(text)
    (folder / name).write_text(HEADER.format(**DEFAULTS | header) + "".join(f"{line}\n" for line in lines))
    return folder / name


def write_single_particle(folder, line):
    (folder / "partcl.data").write_text("1\n1e-3 0.002 -2e-3 0.001 0 0\n")
    return write_deck(folder, line, DRIFT, Np=1, Flagdist=16, Dt=2e-14)


@pytest.fixture
def converted(hornbeam):
    def call(deck, *options):
        (target := deck.with_name("converted.yaml")).unlink(missing_ok=True)
        hornbeam("convert", deck, target, *options)
        return yaml.safe_load(target.read_text())

    return call


# The final gamma beta in IMPACT-T 3.1.4, less the first.
KICKS = {
    "0.2 0 0 1 0.1 0.5 0.1 0.02 1e-3 -1e-3 0.02 0.03 0.4 /": (0.084586, 0.0018589, -0.00018751),
    "0.2 0 0 1 0.1 0.5 0 0.02 0 0 0 0.03 /": (0.2505, 0.10562, -0.001878),
    "0.2 0 0 5 0.1 3 3e4 0 0.05 -1e-3 0 0 0 0.4 /": (-0.0091558, -0.0097504, -3.0693e-06),
    "0.2 0 0 104 0.05 9e6 1.3e9 57 7 0.1 1e-3 /": (-0.00017235, 0.00029046, -0.38605),
    "0.2 0 0 105 0.05 -4e6 1.3e9 157 8 0.1 1e-3 -1e-3 0.02 0.03 0 0.05 /": (-0.18566, 0.12447, 0.87814),
    "0.15 0 0 105 0.05 -4e6 0 60 8 0.1 /": (-0.001983, 0.0039609, 0.71267),
    "0.1 0 0 111 0.05 0.7 1e9 40 9 0.02 /": (-0.01852, 0.021484, 0.24614),
}


@pytest.mark.parametrize("line", KICKS)
def test_an_element_kicks_as_in_impact_t(run_deck, tmp_path, line):
    bunch = final_bunch(run_deck(write_single_particle(tmp_path, line), "--set", "tracking.accuracy=1e-6"))
    kick = np.ravel([bunch["px"], bunch["py"], bunch["pz"]]) / MASS - [0.002, 0.001, 20]
    # IMPACT-T's steps of 6 um blur a hard edge, which it also leaves untilted.
    assert kick[:2] == pytest.approx(KICKS[line][:2], abs=2e-3 * np.hypot(*KICKS[line][:2]))
    assert kick[2] == pytest.approx(KICKS[line][2], rel=2e-3, abs=1e-5)


@pytest.mark.parametrize(("kind", "reach"), [(2, None), (3, 8**0.5), (4, 5**0.5)])
def test_a_plane_has_its_moments(run_deck, tmp_path, kind, reach):
    deck = write_deck(tmp_path, DRIFT, Flagdist=kind, y="1e-3 2e-3 0.6 2 3 4e-3 5e-3")
    bunch = final_bunch(run_deck(deck, "--set", "tracking.stop.time=1e-11"))
    y, py = bunch["y"], bunch["py"] / MASS
    assert [y.mean(), py.mean()] == pytest.approx([4e-3, 5e-3], abs=5e-5)
    assert [y.std(), py.std()] == pytest.approx([2e-3 / 0.8, 6e-3 / 0.8], rel=0.01)
    assert np.corrcoef(y, py)[0, 1] == pytest.approx(-0.6, abs=0.01)
    assert reach is None or 0.85 < np.abs(y - 4e-3).max() / (reach * 2.5e-3) <= 1


def test_a_pulse_behind_the_cathode_appears_at_its_speed(run_deck, tmp_path):
    planes = {"x": "1e-3 0 0 1 1 0 0", "y": "2e-3 0 0 1 1 0 0", "z": "6e-6 0 0 1e-6 1 -1e-6 0.002"}
    deck = write_deck(tmp_path, DRIFT, Flagdist=111, Nemission=50, **planes)
    (screen,) = run_deck(deck, "--set", "output.screens=[0 m]").screens
    speed = c * np.sqrt(2 / MASS)
    assert screen["mean_t"] == pytest.approx(1e-11 + 1e-11 / 50 / 2 + 5e-6 / speed, rel=1e-4)
    assert screen["sigma_t"] == pytest.approx(np.hypot(7e-6, 1e-6) / 12**0.5 / speed, rel=1e-3)
    assert [screen["sigma_x"], screen["sigma_y"]] == pytest.approx([0.5e-3, 1e-3], rel=0.01)


@pytest.mark.parametrize(
    ("lines", "header", "share"),
    [
        (["0.05 0 0 0 0.1 0.5e-3 /"], {}, 1 / 4),
        (["0 0 0 -11 0 0.05 0 2e-3 -0.5e-3 1 0 /"], {}, 3 / 8),
        (["0 0 0 -11 0 0.05 1 1 1 1 11 /", "0.05 0 0 0 0.1 0.5e-3 /"], {}, np.pi / 16),
        (["0 0 0 -11 0 -0.05 -1 1 -1 1 0 /", "0 0 0 -11 0 0.05 0 1 0 1 0 /"], {}, 1),
        ([], {"Perdlen": 0.4}, 1 / 2),
    ],
)
def test_a_square_beam_loses_its_share(run_deck, tmp_path, lines, header, share):
    plane = f"{3**-0.5 * 1e-3} 0 0 1 1 0 0"
    deck = write_deck(tmp_path, *lines, DRIFT, Flagdist=1, x=plane, y=plane, **header)
    results = run_deck(deck, "--set", f"tracking.stop.time={1e-11 + 0.39 / c * np.hypot(1, 1 / 20)}")
    assert results.snapshots["n_alive"][-1] / 2000 == pytest.approx(share, abs=0.01)


@pytest.mark.parametrize(
    ("lines", "header", "end"),
    [
        (["1 0 0 0 0 0.1 /", DRIFT], {}, 0.4),
        ([DRIFT, "0 0 0 -99 1 0 0.2 /", "not read"], {}, 0.2),
        ([DRIFT, "0 0 0 -99 0.1 0 0.2 /"], {}, 0.1),
        ([DRIFT, "0 0 0 -99 0 0 0.2 /"], {}, 0.2),
        ([DRIFT], {"Ntstep": 300}, 0.01 + 300e-12 * c / np.hypot(1, 1 / 20)),
        (["0 0 0 -4 0 0 0.04 2e-12 /", DRIFT], {"Ntstep": 300}, 0.04 + 2 * (300e-12 * c - 0.03)),
    ],
)
def test_where_the_run_ends(run_deck, tmp_path, lines, header, end):
    assert run_deck(write_deck(tmp_path, *lines, **header)).snapshots["mean_z"] == pytest.approx(
        [end], abs=1e-6
    )


def test_commands_switch_space_charge(run_deck, tmp_path):
    lines = ["0 0 0 -8 0 -1 0 /", "0 0 0 -8 0 1 0.2 /", "0 0 0 -5 0 0 0.3 /", "0 1 51 -2 0 0 0.25 /", DRIFT]
    results = run_deck(write_deck(tmp_path, *lines, Bcurr=0.01))
    spells = {
        spell["method"]: 0.01 + (spell["since"] - 1e-11) * c
        for spell in results.record["space_charge_methods"]
    }
    assert spells == pytest.approx({"rings": 0.2, "mesh": 0.3}, rel=2e-3)
    assert results.snapshots["mean_z"] == pytest.approx([0.25, 0.4])
    assert results.snapshots["charge"] == pytest.approx(1e-11, rel=1e-9)


def test_a_second_bunch_has_its_own_header(converted, tmp_path):
    write_deck(tmp_path, name="IMPACTT2.IN", Np=7, Bmass=2e9)
    first, second = converted(write_deck(tmp_path, DRIFT, Nbunch=2, Bmass=511005))["beam"]
    assert (first["count"], first.get("species", "electron")) == (2000, "electron")
    assert (second["count"], second["species"]["mass"]) == (7, "2 GeV")


def test_set_and_scan_reach_the_header_and_the_elements(hornbeam, tmp_path):
    deck = write_deck(tmp_path, "0.01 0 0 1 0.1 0 0 0.1 /!name:Q:1", DRIFT, name="line.txt")
    hornbeam("scan", deck, "-o", tmp_path / "scan", "--keep", "--set", "NP=100", "--vary", "bcurr=0.01,0.02")
    runs = sorted((tmp_path / "scan").rglob("snapshots.csv"))
    table = np.hstack([np.genfromtxt(file, delimiter=",", names=True) for file in runs])
    assert table["charge"] == pytest.approx([1e-11, 2e-11], rel=1e-9)
    assert list(table["n_alive"]) == [100, 100]
    assert "gradient 2 T/m" in hornbeam("check", deck, "--set", "lattice.Q_1.gradient=2T/m").stdout
    assert "Bcurr" in hornbeam("check", deck, "--set", "Bcur=1", status=2).stderr


def test_check_lists_all_faults_with_their_lines(hornbeam, tmp_path):
    faults = {
        "0.1 0 0 101 0 /": "type 101",
        "0.1 0 0 105 0 1 1e9 0 3 /": "rfdata3",
        "0.1 0 0 4 0.5 0 1 7 0.01 /": None,
        "0.1 0 0 1 0.55 1 /": "dipole of line 12",
        "0 0 0 -16 0 0.1 /": "heats",
        "0.1 0 0 0 1 O.1 /": "'O.1' is not a number",
        "0.1 0 0 0 1 0,1 /": "comma",
        "0.1 0 0 0 1 0.1": "'/'",
    }
    message = hornbeam("check", write_deck(tmp_path, *faults, Flagdist=5), status=2).stderr
    for number, cause in [(5, "Flagdist = 5"), *enumerate(faults.values(), 10)]:
        assert cause is None or re.search(rf"ImpactT.in:{number}: .*{cause}", message), message
    assert "rfdata7:5: the file ends" in message


def test_a_file_must_fit_its_header(hornbeam, tmp_path):
    deck = write_single_particle(tmp_path, "")
    assert "partcl.data has 1 particles" in hornbeam("check", deck, "--set", "Np=2", status=2).stderr


LINES = [*KICKS, "0 0 0 -8 0 -1 0.2 /", "0 -1 0 -6 1 1 0.1 0.3 0.0116 0.0292 0.035 /", DRIFT]


def respell(text, draw):
    def number(word):
        digits = f"{float(word):.16e}"
        return (
            draw.choice([word, digits.replace("e", draw.choice("dDE")), f"1*{word}"]) if "." in word else word
        )

    lines = []
    for line in text.splitlines():
        words = [number(word) for word in line.split("/")[0].split()]
        end = draw.choice(["/", ", 3*0 /", " / 7 words"] if "/" in line else ["", " text 1", "!5"])
        lines += draw.choice([[], [""], ["  ! 1 2 \u00b5m"]])
        lines.append(draw.choice(["", " \t"]) + draw.choice([" ", ",", " , ", "\t"]).join(words) + end)
    return (
        draw.choice(["\n", "\r\n", "\r"]).join(lines).encode(draw.choice(["utf-8-sig", "utf-16", "cp1252"]))
    )


def test_any_spelling_gives_the_same_deck(converted, tmp_path):
    deck = write_deck(tmp_path, *LINES, Bcurr=0.01)
    text, expected = deck.read_text(), converted(deck)
    for seed in range(15):
        deck.write_bytes(respell(text, random.Random(seed)))
        assert converted(deck) == expected, seed


def test_a_damaged_deck_is_read_or_refused(program, tmp_path):
    deck = write_deck(tmp_path, *LINES, Bcurr=0.01, Np=20)
    parts = re.split(r"(\s+)", deck.read_text())
    for seed in range(60):
        draw = random.Random(seed)
        damaged = list(parts)
        for place in draw.sample(range(len(parts)), 3):
            damaged[place] = draw.choice(["", "0", "-1", "1e308", "nan", "/", "\n", "4", "9e9*1", "-99"])
        deck.write_text("".join(damaged))
        done = subprocess.run([program, "check", deck], capture_output=True, text=True, timeout=60)
        assert done.returncode == 0 or (done.returncode == 2 and "ImpactT.in" in done.stderr), (
            seed,
            done.stderr,
        )


def test_a_converted_deck_gives_the_same_result(run_deck, converted, tmp_path):
    deck = write_deck(tmp_path, *LINES, Bcurr=0.01, Np=300)
    converted(deck)
    own, other = (final_bunch(run_deck(file)) for file in (deck, tmp_path / "converted.yaml"))
    for column, values in own.items():
        assert other[column] == pytest.approx(values, abs=1e-8 * np.std(values))
