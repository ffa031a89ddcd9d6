"""`hornbeam help`, and its schema against an independent validator."""

import copy
import json
import re
import subprocess
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

# The forms that the examples do not use.
RARE_FORMS = """
beam:
  species: {name: carbon, charge: 6 e, mass: 12 u}
  charge: 1 pC
  count: 10
  distribution:
    kinetic_energy: {type: uniform, min: 1 MeV, max: 2 MeV}
    t: {type: table, file: table.txt}
    twiss_x: {beta: 1, norm_emit: 1 um}
    twiss_y: {beta: 1, alpha: -1, norm_emit: 1 um}
frames:
  table: {z: 1, offset: {x: 1 mm}, rotation: {y: 1 deg}}
  sample: {frame: table, x_axis: {y: 1}, y_axis: {x: -1}}
lines:
  cell: [{name: q, type: quadrupole, z: 0, length: 0.1, gradient: 1}]
lattice:
  - {name: cells, line: cell, z: 1, repeat: 2, spacing: 1}
  - {include: list.yaml}
  - {name: coil, type: field_map, z: 0, file: table.txt, columns: {z: 1, bz: 2}}
tracking: {stop: {after_output: true}, integrator: runge_kutta}
output:
  gdf: true
  snapshots: [1 ns, {from: 2 ns, to: 3 ns, count: 2}]
  screens: [1, {name: yag, s: 2, offset: {y: 1 mm}}, {from: 3, to: 4, step: 0.5, along: s}]
"""
LIST_FILE = "- {name: iris, type: aperture, z: 1, radius: 1 mm}"
SELECTION = "{beam: {file: a.gdf, select: {time: 1 ns}}, tracking: {stop: {z: 1}}}"


@pytest.fixture(scope="module")
def validator(hornbeam):
    schema = json.loads(hornbeam("help", "--schema").stdout)
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


@pytest.fixture(scope="module")
def documents(root):
    paths = [*root.glob("examples/*.yaml"), *root.glob("lattices/*.yaml")]
    assert len(paths) >= 9
    texts = [path.read_text() for path in paths] + [RARE_FORMS, LIST_FILE, SELECTION]
    return [yaml.safe_load(text) for text in texts]


def fixed_keys(node, holds_names=False):
    """Each map in the tree with each of its keys, but for the names that the user chooses."""
    if isinstance(node, list):
        for item in node:
            yield from fixed_keys(item)
    elif isinstance(node, dict):
        for key in list(node):
            if not holds_names:
                yield node, key
            yield from fixed_keys(node[key], not holds_names and key in ("variables", "lines", "frames"))


def test_examples_and_lattices_validate(validator, documents):
    for document in documents:
        validator.validate(document)


def test_the_program_and_the_schema_both_accept_rare_forms(hornbeam, validator, tmp_path):
    (tmp_path / "deck.yaml").write_text(RARE_FORMS)
    (tmp_path / "list.yaml").write_text(LIST_FILE)
    (tmp_path / "table.txt").write_text("0 1\n1 1\n")
    hornbeam("convert", tmp_path / "deck.yaml", tmp_path / "resolved.yaml")
    validator.validate(yaml.safe_load((tmp_path / "resolved.yaml").read_text()))


def test_the_schema_has_the_keys_that_select_a_bunch(hornbeam, validator, tmp_path):
    (tmp_path / "deck.yaml").write_text(SELECTION.replace("time", "unknown"))
    (tmp_path / "a.gdf").touch()
    keys = validator.schema["properties"]["beam"]["properties"]["select"]["properties"]
    assert f"Valid here: {', '.join(keys)}." in hornbeam("check", tmp_path / "deck.yaml", status=2).stderr


def test_no_misspelt_key_validates(validator, documents):
    for document in copy.deepcopy(documents):
        for parent, key in fixed_keys(document):
            parent[key + "x"] = parent[key]
            assert not validator.is_valid(document), key
            del parent[key + "x"]


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("type: quadrupole", "type: quadropole"),
        ("type: uniform", "type: unifrom"),
        ("runge_kutta", "rk4"),
        ("length: 0.1", "length: -0.1"),
        ("length: 0.1,", ""),
        ("count: 10", "count: 1.5"),
        ("gdf: true", "gdf: 1"),
        ("tracking: {stop: {after_output: true}, integrator: runge_kutta}", ""),
    ],
)
def test_wrong_values_and_missing_keys_do_not_validate(validator, right, wrong):
    assert not validator.is_valid(yaml.safe_load(RARE_FORMS.replace(right, wrong)))


def test_help_shows_every_element_with_the_keys_that_it_takes(hornbeam, validator):
    listed = re.findall(r"^  (\w+)", hornbeam("help").stdout, re.MULTILINE)
    definitions = validator.schema["definitions"]
    assert [f"element.{name}" for name in listed] == [name for name in definitions if "element." in name]
    for name in listed:
        shown = re.findall(r"^  (\w+)", hornbeam("help", name).stdout, re.MULTILINE)
        assert {"name", "type", *shown} == set(definitions[f"element.{name}"]["properties"])
    assert "between the end walls [m, > 0; required]" in hornbeam("help", "pillbox").stdout


def test_help_suggests_a_spelling_and_knows_the_commands(hornbeam):
    assert "Did you mean 'solenoid'?" in hornbeam("help", "solenid", status=2).stderr
    assert "--set" in hornbeam("help", "run").stdout


@pytest.mark.parametrize("arguments", [["check", "examples/expanding_bunch.yaml"], ["help"], ["--version"]])
def test_output_that_is_lost_is_a_failure(program, root, arguments):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([program, *arguments], cwd=root, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert "cannot write" in done.stderr
