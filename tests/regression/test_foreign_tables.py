"""The tables of GDFA, ASTRA and IMPACT-T in compare, regress and plot.

Most tables are computed here from particles, by those programs' published definitions.
"""

import importlib
import random
import re
import shutil

import easygdf
import numpy as np
import pytest
from scipy import constants

REST_ENERGY = constants.m_e * constants.c**2 / constants.e
# Long, converging and wide in energy, so that all the definitions of size and emittance differ.
DECK = """
beam:
  charge: 10 pC
  count: 300
  distribution:
    twiss_x: {beta: 0.5 m, alpha: 4, norm_emit: 1 um}
    twiss_y: {beta: 0.3 m, alpha: -1, norm_emit: 2 um}
    z: {type: uniform, min: -20 mm, max: 20 mm}
    pz: {type: gaussian, centre: 1.4 MeV/c, sigma: 0.1 MeV/c}
lattice: [{name: lens, type: solenoid, z: 0.5 m, length: 0.2 m, radius: 5 cm, field: 0.02 T}]
space_charge: {method: none}
tracking: {stop: {time: 3.1 ns}}
output: {gdf: true, snapshots: [{from: 0.1 ns, to: 2.9 ns, count: 22}], screens: [0.123456 m, 0.5 m]}
"""
IMPACT_DECK = "! a comment\n1 1\n1e-12 100 1\n6 300 1 0 {} 0 0.02\n" + "1 1 1 1 1 1 1\n" * 6 + "{}"


def cov(a, b):
    return np.mean((a - a.mean()) * (b - b.mean()))


def area(a, b):
    return np.sqrt(cov(a, a) * cov(b, b) - cov(a, b) ** 2)


def groups_of(run, kind):
    blocks = easygdf.load(str(run / "result.gdf"))["blocks"]
    return [
        {kind: block["value"], **{child["name"]: child["value"] for child in block["children"]}}
        for block in blocks
        if block["name"] == kind
    ]


def gdfa_row(p, kind):
    gamma = p["G"].mean()
    t = p["t"] if kind == "position" else -(p["z"] - p["z"].mean()) / (constants.c * p["Bz"])
    row = {kind: p[kind], "numpar": len(t), "Q": np.sum(p["q"] * p["nmacro"])}
    for name in ["x", "y", "Bx", "By", "Bz", "G", "t" if kind == "position" else "z"]:
        row["avg" + name], row["std" + name] = p[name].mean(), p[name].std()
    planes = {"x": (p["x"], p["Bx"]), "y": (p["y"], p["By"]), "z": (t, REST_ENERGY * p["G"])}
    for plane, (a, b) in planes.items():
        factor, speed = (1, 1) if plane == "z" else (gamma, p["Bz"].mean())
        row[f"nemi{plane}rms"] = factor * area(a, b)
        row["CSalpha" + plane] = -cov(a, b) / area(a, b)
        row["CSbeta" + plane] = speed * cov(a, a) / area(a, b)
        row["CSgamma" + plane] = cov(b, b) / area(a, b) / speed
    coupling = cov(p["x"], p["y"]) * cov(p["Bx"], p["By"]) - cov(p["x"], p["By"]) * cov(p["Bx"], p["y"])
    row["nemirrms"] = gamma * np.sqrt(area(*planes["x"]) * area(*planes["y"]) - abs(coupling))
    speed = np.sqrt(p["G"] ** 2 - 1).mean() / gamma
    row["avgp"] = speed / np.sqrt(1 - speed**2) * REST_ENERGY / constants.c
    row["avgr"] = np.hypot(p["x"] - p["x"].mean(), p["y"] - p["y"].mean()).mean()
    row["rmax"] = np.hypot(p["x"], p["y"]).max()
    return row


def gdfa_table(run, kind):
    rows = [gdfa_row(group, kind) for group in groups_of(run, kind)]
    return {name: np.array([row[name] for row in rows], float) for name in rows[0]}


def save_gdf(path, table):
    easygdf.save(str(path), [{"name": name, "value": values} for name, values in table.items()])
    return path


def gdf2a_text(table):
    rows = [" ".join(f"{value:11.3e}" for value in row) for row in zip(*table.values(), strict=True)]
    return "\n".join([" ".join(f"{name:>11}" for name in table), *rows, "", "cputime 2", ""])


def save_impact(folder, run, flagdiag, deck=""):
    files = {18: [], 24: [], 25: [], 26: []}
    for p in groups_of(run, "time"):
        gamma, start = p["G"].mean(), [p["time"], p["z"].mean()]
        energy = (gamma - 1) * REST_ENERGY / 1e6
        files[18].append([*start, gamma, energy, np.sqrt(1 - gamma**-2), p["rxy"].max(), p["G"].std()])
        for number, plane in ((24, "x"), (25, "y"), (26, "z")):
            x, u = p[plane], p["G"] * p["B" + plane]
            if flagdiag == 2 and plane != "z":
                x = x - p["B" + plane] / p["Bz"] * (p["z"] - p["z"].mean())
            centre = [] if plane == "z" else [x.mean()]
            files[number].append([*start, *centre, x.std(), u.mean(), u.std(), -cov(x, u), area(x, u)])
    folder.mkdir(exist_ok=True)
    for number, rows in files.items():
        np.savetxt(folder / f"fort.{number}", rows, "%16.7E")
    (folder / "ImpactT.in").write_text(IMPACT_DECK.format(flagdiag, deck))
    return folder


def save_astra(folder, run, deck):
    """With mechanical momenta, and clocks that are 10 ps ahead."""
    files = {"X": [], "Y": [], "Z": []}
    for p in groups_of(run, "time"):
        start, pz = [p["z"].mean(), p["time"] * 1e9 + 0.01], np.mean(p["G"] * p["Bz"])
        for plane in "xy":
            x, u = 1e3 * p[plane], 1e3 * p["G"] * p["B" + plane]
            row = [x.mean(), x.std(), u.std() / pz, area(x, u), cov(x, u) / x.std() / pz]
            files[plane.upper()].append(start + row)
        z, energy = 1e3 * p["z"], (p["G"] - 1) * REST_ENERGY / 1e3
        row = [energy.mean() / 1e3, z.std(), energy.std(), area(z, energy), cov(z, energy) / z.std()]
        files["Z"].append(start + row)
    folder.mkdir(exist_ok=True)
    for plane, rows in files.items():
        np.savetxt(folder / f"gun.{plane}emit.001", rows, "%11.4E")
    (folder / "gun.in").write_text(deck)
    return folder


def verdicts(report):
    return dict(re.findall(r"^(\w+) +(ok \d+|FAIL|undecided)", report, re.MULTILINE))


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    path = tmp_path_factory.mktemp("deck") / "deck.yaml"
    path.write_text(DECK)
    return path


@pytest.fixture(scope="module")
def run(run_deck, deck):
    return run_deck(deck).folder


@pytest.fixture(scope="module")
def bare_run(run_deck, deck):
    """It has no row at the times of the tables."""
    return run_deck(deck, "--set", "output.snapshots=[]").folder


@pytest.fixture
def compare(hornbeam):
    return lambda *arguments, status=0: hornbeam("compare", *arguments, status=status).stdout


@pytest.mark.parametrize("kind", ["time", "position"])
def test_each_gdfa_column_is_compared_by_its_own_definition(compare, run, tmp_path, kind):
    table = gdfa_table(run, kind)
    exact = save_gdf(tmp_path / "exact.gdf", table)
    every_row = [f"ok {len(table[kind])}"] * (len(table) - 1)
    for sides in ((run, exact), (exact, run / "result.gdf")):
        assert list(verdicts(compare(*sides, "--tolerance", "1e-7")).values()) == every_row
    text = tmp_path / "table.txt"
    text.write_text(gdf2a_text(table))
    assert list(verdicts(compare(run, text, "--tolerance", "1e-7", "--strict")).values()) == every_row

    text.write_text(gdf2a_text({name: table[name] * (1 if name == kind else 1.05) for name in table}))
    found = verdicts(compare(run, text, "--tolerance", "1e-7", status=1))
    assert list(found.values()) == ["FAIL"] * (len(table) - 1)


def test_gdfa_columns_without_the_same_definition_are_named(compare, run, bare_run, tmp_path):
    whole = gdfa_table(run, "time")
    table = {name: whole[name] for name in ("time", "stdx", "avgG", "nemixrms")}
    path = save_gdf(tmp_path / "table.gdf", {**table, "nemix90": whole["nemixrms"], "stdt": whole["stdx"]})
    report = compare(bare_run, path)
    assert {"sigma_x", "mean_kinetic_energy"} < set(verdicts(report))
    assert re.search("no particles at the rows .* nemixrms", report)
    assert "left out: nemix90, stdt" in report
    compare(bare_run, path, "--strict", status=1)
    assert set(verdicts(compare(run / "snapshots.csv", path))) == {"sigma_x"}  # it tells no mass


def test_impact_sizes_follow_flagdiag_between_the_steps(compare, run, bare_run, tmp_path):
    for flagdiag, stem in ((1, "norm_emit_x"), (2, "norm_emit_drifted_x")):
        folder = save_impact(tmp_path / str(flagdiag), run, flagdiag)
        exact = verdicts(compare(run / "result.gdf", folder / "fort.25", "--tolerance", "1e-6", "--strict"))
        assert len(exact) == 11
        assert exact[stem] == "ok 23"
        assert int(verdicts(compare(folder, bare_run))[stem].split()[1]) >= 20

    (folder / "ImpactT.in").write_text(IMPACT_DECK.format(1, ""))
    found = verdicts(compare(bare_run, folder, status=1))
    assert found["sigma_x"] == found["norm_emit_x"] == "FAIL"

    (folder / "ImpactT.in").unlink()
    report = compare(bare_run, folder)
    assert "nothing tells whether its particles were moved to one z" in report
    assert not [name for name in verdicts(report) if name.endswith(("_x", "_y"))]
    compare(bare_run, folder, "--strict", status=1)


def test_astra_emittances_follow_lmagnetized(compare, run, bare_run, tmp_path):
    folder = save_astra(tmp_path, run, "&NEWRUN\n/\n&output\n LMAGNETIZED = .true.\n/\n")
    exact = verdicts(compare(run / "result.gdf", folder / "gun.Zemit.001", "--tolerance", "1e-7", "--strict"))
    assert list(exact.values()) == ["ok 23"] * 16
    assert "norm_emit_x" in verdicts(compare(bare_run, folder, "--strict"))

    (folder / "gun.in").write_text("&NEWRUN\n/\n")
    report = compare(run, folder)  # mechanical and canonical momenta agree outside the solenoid
    assert 0 < int(verdicts(report)["norm_emit_canonical_x"].split()[1]) < 20
    assert "norm_emit_x" not in verdicts(report)
    assert "inside a solenoid" in report
    compare(run, folder, "--strict", status=1)

    (folder / "gun.in").unlink()
    report = compare(bare_run, folder)
    assert "nothing tells whether its momenta are canonical" in report
    assert not [name for name in verdicts(report) if "emit" in name]


def test_a_runs_own_emit_files_serve_inside_a_solenoid(compare, run_deck, deck, tmp_path):
    own = run_deck(deck, "--set", "output.astra={rows: [{from: 0.1 m, to: 0.8 m, count: 15}]}").folder
    for path in own.glob("*emit*"):
        rows = np.loadtxt(path)
        rows[7, 5] *= 1.02 if "Y" in path.name else 1
        np.savetxt(tmp_path / path.name, rows, "%11.4E")
    report = compare(own, tmp_path, status=1)
    assert "canonical momenta, and particles at one time, as in" in report  # the run's record
    assert verdicts(report)["norm_emit_canonical_x"] == "ok 15"
    assert re.search("norm_emit_canonical_y +FAIL 1/15", report)


def save_rows_as_impact(folder, rows):
    """From Hornbeam's columns. Those that are not compared hold zeros."""
    start, zero = [rows["mean_t"], rows["mean_z"]], 0 * rows["mean_t"]
    gamma = 1 + rows["mean_kinetic_energy"] / REST_ENERGY
    energy = [gamma, rows["mean_kinetic_energy"] / 1e6, np.sqrt(1 - gamma**-2)]
    for number, columns in (
        (18, [*energy, zero, rows["sigma_energy"] / REST_ENERGY]),
        (24, [rows["mean_x"], rows["sigma_x"], zero, zero, zero, rows["norm_emit_x"]]),
        (26, [rows["sigma_z"], zero, zero, zero, rows["norm_emit_z"]]),
    ):
        np.savetxt(folder / f"fort.{number}", np.transpose(start + columns), "%16.7E")


def test_rows_with_particles_behind_the_cathode_are_left_out(compare, run, open_results, tmp_path):
    rows = open_results(run).snapshots
    rows["n_alive"][:3] = [10, 100, 290]
    np.savetxt(tmp_path / "rows.csv", rows, delimiter=",", header=",".join(rows.dtype.names))
    (tmp_path / "ImpactT.in").write_text(IMPACT_DECK.format(1, ""))
    for row, status in ((2, 0), (3, 1)):
        rows["sigma_z"][row] *= 1.5
        save_rows_as_impact(tmp_path, rows)
        assert "the first 3 rows" in compare(tmp_path / "rows.csv", tmp_path, status=status)


def test_impact_rows_after_a_dipole_meet_the_beams_own_axes(compare, run_deck, shared, tmp_path):
    case = shared / "impact/cases/chicane"
    save_rows_as_impact(tmp_path, np.genfromtxt(case / "expected.csv", delimiter=",", names=True))
    shutil.copy(case / "ImpactT.in", tmp_path)
    chicane = run_deck(case / "ImpactT.in", "--set", "Np=2000").folder
    # The case allows 3 % for other particles, and gives the centre to 30 um.
    limits = ["sigma_*=3%", "norm_emit_*=3%", "mean_x=30um"]
    found = verdicts(compare(chicane, tmp_path, *[word for each in limits for word in ("--tolerance", each)]))
    assert found["mean_z"] == found["sigma_x"] == found["sigma_z"] == "ok 40"
    assert found["mean_x"] == "ok 1"
    report = compare(chicane / "stats.csv", tmp_path, "--tolerance", "3%")
    assert verdicts(report)["sigma_x"] == "ok 1"
    assert "turns with the bends" in report


def test_astras_own_files_agree_with_a_run_of_their_deck(compare, run_deck, shared):
    case = shared / "astra/cases/fodo_wide_positrons"
    # The case allows more for the emittances inside the fringes.
    limits = ["--tolerance", "0.1%", "--tolerance", "*_canonical_*=4%", "--strict"]
    found = verdicts(compare(run_deck(case / "FODO.in").folder, case / "FODO.Yemit.001", *limits))
    assert list(found.values()) == ["ok 40"] * 16


def test_the_form_of_the_files_does_not_matter(compare, run, tmp_path):
    plain = save_astra(tmp_path / "plain", run, "&OUTPUT Lmagnetized=T /\n")
    text = tmp_path / "plain.txt"
    text.write_text(gdf2a_text(gdfa_table(run, "position")))
    draw = random.Random(16)
    for trial in range(6):
        folder = tmp_path / str(trial)
        folder.mkdir()
        for path in [*plain.iterdir(), text]:
            content = draw.choice([str.upper, str.lower])(path.read_text())
            if path.suffix != ".in":
                content = re.sub(r"(?<=\S) +(?=\S)", draw.choice([" ", "\t", ", ", ";"]), content)
                content = draw.choice(["", "\n", "# run 7\n", "Results of Monday\n"]) + content
            name = draw.choice([str.upper, str.lower])(path.name)
            encoding = draw.choice(["utf-8", "utf-8-sig", "utf-16"])
            (folder / name).write_text(content, encoding, newline=draw.choice(["\n", "\r\n", "\r"]))
        for changed, original, count in ((folder, plain, 16), (folder / name, text, 32)):
            report = compare(changed, original, "--strict")
            assert len(re.findall(r"ok \d+ .*  0 %", report)) == count, report


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("gun.Yemit.001", lambda text: text[:-30], "gun.Yemit.001:23: the row has"),
        ("gun.Yemit.001", lambda text: text.replace("E", "x", 1), "gun.Yemit.001:1: '"),
        ("gun.Yemit.001", lambda text: text.split("\n", 1)[1], "in the files beside it"),
        ("gun.Zemit.001", lambda text: text + "run two\n" + text, "gun.Zemit.001:24: this is not a row"),
        ("gun.Zemit.001", lambda _: "", "has no rows"),
        ("gun.Zemit.001", lambda _: "1 2 3\n", "but ASTRA writes 7"),
        ("gun.in", lambda _: "&OUTPUT Lmagnetized=1 /", "gun.in:1"),
    ],
)
def test_damaged_tables_are_refused(hornbeam, run, tmp_path, name, change, message):
    folder = save_astra(tmp_path, run, "&NEWRUN /")
    (folder / name).write_text(change((folder / name).read_text()))
    assert message in hornbeam("compare", run, folder, status=2).stderr


def test_a_folder_of_several_runs_needs_a_file(hornbeam, run, tmp_path):
    folder = save_astra(tmp_path, run, "&OUTPUT Lmagnetized=T /")
    shutil.copy(folder / "gun.Yemit.001", folder / "gun.Yemit.002")
    assert "tables of 2 runs" in hornbeam("compare", run, folder, status=2).stderr
    assert "sigma_x" not in verdicts(hornbeam("compare", run, folder / "gun.Yemit.002").stdout)


def test_regress_takes_the_tables(hornbeam, deck, run, tmp_path):
    shutil.copy(deck, tmp_path / "line.yaml")
    expected = save_impact(tmp_path / "line.expected", run, 2)
    (expected / "notes.txt").write_text("The charge Q is\n10 pC\n")
    table = gdfa_table(run, "position")
    (expected / "gdfa.txt").write_text(gdf2a_text(table))
    report = hornbeam("regress", tmp_path / "line.yaml", "--verbose").stdout
    assert "sigma_drifted_x" in report
    assert "nemixrms" in report
    (expected / "gdfa.txt").write_text(gdf2a_text({**table, "nemiyrms": 1.02 * table["nemiyrms"]}))
    assert "tolerance in nemiyrms" in hornbeam("regress", tmp_path / "line.yaml", status=1).stdout


def test_a_plot_pairs_the_same_definitions(hornbeam, root, run, tmp_path, monkeypatch):
    stand_in = tmp_path / "python"
    stand_in.write_text('#!/bin/sh\ncat > "$3"\n')
    stand_in.chmod(0o755)
    monkeypatch.setenv("HORNBEAM_PYTHON", str(stand_in))
    monkeypatch.syspath_prepend(root / "python/hornbeam")
    records, line = (importlib.import_module("_plot." + name) for name in ("records", "line"))
    for table, column in (
        (save_impact(tmp_path / "impact", run, 2), "norm_emit_drifted_x"),
        (save_gdf(tmp_path / "gdfa.gdf", gdfa_table(run, "time")), "nemixrms"),
    ):
        hornbeam("plot", table, run, "-o", tmp_path / "data.png")
        data = records.read_records((tmp_path / "data.png").read_bytes())["line"]
        assert line._choose_panels(records.items(data, "results"))[1].columns[0] == column
        pair = data["paired_traces"]
        assert len(pair["a"][column]) == 23
        assert pair["a"][column] == pytest.approx(pair["b"][column], rel=1e-5)
