"""Written against release 2a9cb53, and never to be changed. It uses all of that release's Python package.

Usage: python script.py, in an empty folder.
"""

import pickle
from pathlib import Path

import hornbeam
import numpy as np

HERE = Path(__file__).resolve().parent
assert hornbeam.__version__

stored = hornbeam.Run(HERE / "result")
assert stored.record["format_version"] == 1
assert list(stored.screen_names) == ["early", "late"]
assert stored.folder.is_absolute()
assert stored.stats["time"][-1] == stored.snapshots["time"][-1]
assert np.isclose(stored.snapshot(index=0)["sigma_x"], stored.snapshots["sigma_x"][0], rtol=1e-12, atol=0)
stored.plot(reference=None, view="overview", at=None).savefig("stored.png")

# 20 kV more, behind the stored run's 100 kV.
gap = {"name": "gap", "type": "uniform_field", "z": 0.2, "length": "1 cm", "ez": "-1 MV/m"}
deck = hornbeam.Deck({"beam": stored.screen("late"), "lattice": [gap], "tracking": {"stop": {"z": 0.3}}})
deck.update({"space_charge.method": "none", "output.screens": [{"name": "end", "z": 0.25}]})
deck = pickle.loads(pickle.dumps(deck.copy({"lattice.gap.ez": -2e6})))
assert "gap" in deck.describe()
assert hornbeam.Deck(deck.to_dict()).fields([0, 0, 0.2], time=0).electric[2] == -2e6
seen = []
run = deck.run(folder="more", overwrite=False, threads=1, progress=seen.append, resume=False)
assert isinstance(seen[-1], hornbeam.Progress)
assert (seen[-1].fraction, seen[-1].n_alive) == (1, stored.screens["n_alive"][-1])
assert seen[-1].time > 0
assert np.isclose(seen[-1].mean_z, 0.3)
assert np.isclose(run.screens["mean_kinetic_energy"][0], 120e3, rtol=1e-3)

for method in ("tree", "direct"):
    fields = hornbeam.solve_field(
        position=[[0, 0, 1], [0, 0, 3]],
        momentum=[0, 0, 0],
        charge=[1e-9, 0],
        method=method,
        model="point_to_point",
        tolerance=1e-4,
        softening=0.0,
        cathode_z=0.0,
        threads=1,
    )
    assert isinstance(fields, hornbeam.Fields)
    assert np.isclose(fields.electric[1, 2], 8.98755 * (1 / 4 - 1 / 16))  # the charge and its image

errors = []
for attempt in (
    lambda: hornbeam.Deck(HERE / "deck.yaml", changes={"beam.count": -1}),
    lambda: deck.copy({"lattice.gap.ez": 1e300}).run("failed", progress=False),
):
    try:
        attempt()
    except (ValueError, RuntimeError) as error:
        errors.append(type(error))
assert errors == [hornbeam.InputError, hornbeam.RunError]
