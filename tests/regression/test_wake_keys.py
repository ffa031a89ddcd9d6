"""The keys of wakes, images and trains through the schema, scans, Python and a resumed run."""

import json

import jsonschema
import pytest
import yaml
from test_python import hb  # noqa: F401

DECK = """
beam:
  charge: 1 pC
  count: 20
  train: {count: 2, frequency: 1.3 GHz}
  distribution: {image: {file: spot.pgm, pixel_size: 0.1 mm}, z: {type: gaussian, sigma: 0.1 mm}, pz: 100 MeV}
lattice:
  - {name: c1, type: pipe, z: 0.1 m, length: 0.1 m, radius: 1 cm,
     wake: {iris: 11.6 mm, gap: 29.2 mm, period: 35 mm}}
  - {name: c2, type: pipe, z: 0.2 m, length: 0.1 m, radius: 1 cm, wake: slac}
  - {name: c3, type: pipe, z: 0.3 m, length: 0.1 m, radius: 1 cm,
     wake: [{file: wake.txt}, {conductivity: 58 MS/m}]}
space_charge: {method: none}
tracking: {stop: {time: 2 ns}}
"""
TABLE = "s[mm] longitudinal[V/pC]\n0 {}\n5 0\n"


@pytest.fixture
def deck(tmp_path):
    (tmp_path / "spot.pgm").write_text("P2 2 1 9 3 4")
    (tmp_path / "wake.txt").write_text(TABLE.format(10))
    (tmp_path / "deck.yaml").write_text(DECK)
    return tmp_path / "deck.yaml"


def test_the_schema_knows_the_keys(hornbeam):
    schema = jsonschema.Draft7Validator(json.loads(hornbeam("help", "--schema").stdout))
    assert schema.is_valid(yaml.safe_load(DECK))
    for key in ("iris", "slac", "conductivity", "pixel_size", "frequency"):
        assert not schema.is_valid(yaml.safe_load(DECK.replace(key, "wrong")))


def test_a_scan_varies_a_wake(hornbeam, deck, tmp_path):
    keys = ("--vary", "lattice.c1.wake.iris=12mm,13mm", "--vary", "lattice.c2.wake.scale=0,1")
    hornbeam("scan", deck, "-o", tmp_path / "out", "--jobs", 1, *keys)
    header, *rows = (tmp_path / "out/scan.csv").read_text().splitlines()
    assert "lattice.c1.wake.iris" in header
    assert len(rows) == 4


def test_python_changes_a_wake(hb, deck):  # noqa: F811
    changed = hb.Deck(deck).copy({"lattice.c1.wake": ["tesla", {"material": "copper"}]})
    assert changed.to_dict()["lattice"][0]["wake"] == [{"name": "tesla"}, {"material": "copper"}]
    assert "wake (name tesla) + (material copper)" in hb.Deck(changed.to_dict()).describe()


@pytest.mark.parametrize(("name", "text"), [("wake.txt", TABLE.format(11)), ("spot.pgm", "P2 2 1 9 3 5")])
def test_a_changed_file_cannot_be_resumed(hornbeam, deck, tmp_path, name, text):
    hornbeam("run", deck, "-o", tmp_path / "out")
    (tmp_path / name).write_text(text)
    message = hornbeam("run", deck, "-o", tmp_path / "out", "--resume", status=2).stderr
    assert f"{name}' has changed" in message


def test_a_bad_table_leaves_nothing_written(hornbeam, deck, tmp_path):
    (tmp_path / "wake.txt").write_text(TABLE.format("1O"))
    assert "wake.txt:2" in hornbeam("run", deck, "-o", tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()


def test_a_variable_may_still_have_the_name_of_the_siemens(hornbeam, deck):
    changes = ("--set", "variables={S: 7}", "--set", "beam.charge=1 pC*S")
    assert "14 pC" in hornbeam("check", deck, *changes).stdout
