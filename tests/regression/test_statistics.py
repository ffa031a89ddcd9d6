"""Twiss parameters and emittances against openPMD-beamphysics."""

import numpy as np
import pytest
from beamphysics import ParticleGroup
from beamphysics.statistics import norm_emit_calc

DECK = """
beam: {charge: 1 pC, file: particles.txt}
space_charge: {method: none}
tracking: {stop: {time: 1 ns}}
output: {screens: [{name: screen, z: 0.2 m}]}
"""


def bias(weight):
    """Its covariances are unbiased, and ours are those of the population."""
    return 1 - (weight**2).sum() / weight.sum() ** 2


def core_emittance(x, u, weight):
    """By sorting."""
    points = np.array([x - np.average(x, weights=weight), u - np.average(u, weights=weight)])
    order = np.argsort((points * np.linalg.solve(np.cov(points, aweights=weight), points)).sum(axis=0))
    weight = weight[order]
    taken = np.clip(0.9 * weight.sum() - (np.cumsum(weight) - weight), 0, weight)
    return np.sqrt(np.linalg.det(np.cov(points[:, order], aweights=taken, ddof=0)))


def test_a_coupled_dispersed_bunch_with_tails_and_unequal_weights(run_deck, tmp_path):
    random = np.random.default_rng(5)
    table = random.standard_t(4, (3000, 6)) @ (np.eye(6) + random.uniform(-0.5, 0.5, (6, 6)))
    table = table * [1e-3, 5e-4, 1e-3, 5e3, 7e3, 3e4] + [1e-3, -2e-3, 0, 1e4, 0, 3e6]
    table = np.column_stack([table, random.uniform(1, 5, len(table))])
    np.savetxt(tmp_path / "particles.txt", table, header="x y z px py pz weight")
    (tmp_path / "deck.yaml").write_text(DECK)
    results = run_deck(tmp_path / "deck.yaml")
    for row, file in [(results.snapshots[0], "snapshots/0000.h5"), (results.screens[0], "screens/screen.h5")]:
        group = ParticleGroup(str(results.folder / file))
        factor = bias(group.weight)
        names = [name for name in row.dtype.names if name.startswith("twiss_")]
        assert len(names) == 12
        expected = {name: group[name] * (factor if "emit" in name else 1) for name in names}
        expected["norm_emit_4d"] = group["norm_emit_4d"] * factor**2
        if "screen" in file:
            area = np.sqrt(np.linalg.det(group.cov("t", "energy")))
            expected["norm_emit_z"] = 299792458 * area / group.mass * factor
        else:
            expected["norm_emit_z"] = norm_emit_calc(group, ["z"]) * factor
        for plane in "xy":
            expected[f"norm_emit_canonical_{plane}"] = group[f"norm_emit_{plane}"] * factor
            core = core_emittance(group[plane], group[f"p{plane}"], group.weight)
            expected[f"norm_emit_core_{plane}"] = core / group.mass
        for name, value in expected.items():
            # Its electron mass is that of CODATA 2022, 1.4e-9 above ours.
            assert row[name] == pytest.approx(value, rel=1e-8, abs=0), (file, name)
