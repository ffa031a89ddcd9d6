"""Runs decks that a test gives as dictionaries, with particles and maps as columns."""

import json

import h5py
import numpy as np

MASS = 510998.95  # eV


def write_columns(path, **columns):
    rows = np.column_stack([column.ravel() for column in np.broadcast_arrays(*columns.values())])
    np.savetxt(path, rows, header=" ".join(columns))
    return str(path)


def write_tree(folder, beam, lattice, stop, accuracy=1e-6, **sections):
    """Without space charge. `beam` is that section if it has a charge, and else the particles' columns."""
    if "charge" not in beam:
        columns = {"x": 0, "y": 0, "z": 0} | beam
        beam = {"charge": 1e-15, "file": write_columns(folder / "particles.txt", **columns)}
    deck = {
        "beam": beam,
        "lattice": [{"name": f"e{i}", **element} for i, element in enumerate(lattice)],
        "space_charge": {"method": "none"},
        "tracking": {"stop": stop, "accuracy": accuracy},
    }
    (folder / "deck.yaml").write_text(json.dumps(deck | sections))
    return folder / "deck.yaml"


def final_bunch(results):
    """The columns of the last snapshot, in order of id, with the kinetic energy and the angular momentum."""
    with h5py.File(max((results.folder / "snapshots").glob("*.h5"))) as file:
        (group,) = file["particles"].values()
        order = np.argsort(group["id"][:])
        bunch = {axis: group[f"position/{axis}"][:][order] for axis in "xyz"}
        bunch |= {f"p{axis}": group[f"momentum/{axis}"][:][order] for axis in "xyz"}
    bunch["energy"] = np.sqrt(bunch["px"] ** 2 + bunch["py"] ** 2 + bunch["pz"] ** 2 + MASS**2) - MASS
    bunch["angular_momentum"] = bunch["x"] * bunch["py"] - bunch["y"] * bunch["px"]
    return bunch


def remarks(results, kind):
    """All the `notices` or `warnings` of a run, as one text."""
    return "\n".join(results.record.get(kind) or [])


def white(count, size, seed=0):
    """Gaussian numbers whose means are exactly 0 and whose covariance is exactly 1."""
    rows = np.random.default_rng(seed).normal(size=(count, size))
    return np.linalg.qr(rows - rows.mean(axis=0))[0] * np.sqrt(count)
