"""hornbeam example."""


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_every_example_is_listed_and_is_complete_when_copied(hornbeam, root, tmp_path):
    listed = dict(line.split(maxsplit=1) for line in hornbeam("example").stdout.splitlines())
    examples = [path for pattern in ("*.yaml", "*.in", "*.py") for path in (root / "examples").glob(pattern)]
    assert set(listed) == {path.stem for path in examples}
    assert listed["photoinjector"] == "An S-band photoinjector"
    for path in examples:
        hornbeam("example", path.stem, "-o", tmp_path / path.name)
        copy = tmp_path / path.name / "examples" / path.name
        assert copy.read_bytes() == path.read_bytes()
        if path.suffix != ".py":
            hornbeam("check", copy)


def test_only_the_files_needed_are_copied(hornbeam, tmp_path):
    hornbeam("example", "photoinjector", cwd=tmp_path)
    assert {name for name in files_in(tmp_path) if not name.endswith(".schema.json")} == {
        "examples/photoinjector.yaml",
        "lattices/s_band_gun.yaml",
        "lattices/fields/s_band_gun.txt",
        "lattices/fields/shielded_solenoid.txt",
    }


def test_shared_files_are_kept_and_changed_ones_stop_the_copy(hornbeam, tmp_path):
    hornbeam("example", "dc_gun", cwd=tmp_path)
    assert (
        "Kept  lattices/fields/shielded_solenoid.txt"
        in hornbeam("example", "photoinjector", cwd=tmp_path).stderr
    )
    (tmp_path / "lattices/dc_gun.yaml").write_text("mine")
    before = files_in(tmp_path)
    refusal = hornbeam("example", "electron_diffraction", cwd=tmp_path, status=2).stderr
    assert "lattices/dc_gun.yaml: this file is in the way" in refusal
    assert files_in(tmp_path) == before


def test_a_wrong_name_or_folder_is_refused(hornbeam, tmp_path):
    assert "photoinjector" in hornbeam("example", "fotoinjector", cwd=tmp_path, status=2).stderr
    (tmp_path / "file").write_text("")
    assert "cannot copy" in hornbeam("example", "fodo", "-o", tmp_path / "file", status=2).stderr
    assert list(files_in(tmp_path)) == ["file"]
