"""Beams that are made of several lumps, as rows of x, y, z, GBx, GBy, GBz, t and weight."""

import numpy as np
import yaml
from scipy import constants
from scipy.optimize import brentq
from scipy.special import ndtri
from scipy.stats import qmc

REST_ENERGY = constants.m_e * constants.c**2 / constants.e


def momentum_of(kinetic_energy):
    return np.sqrt((1 + kinetic_energy / REST_ENERGY) ** 2 - 1)


def ellipsoid(count, semi_axes, charge, momentum, tilt=0.0, centre=(0, 0, 0), heat=0.0):
    """Uniform. The semi-axes, and the tilt about y, are at rest. `heat` is the rms gamma beta across."""
    radius, height, turn, *across = qmc.Halton(5, scramble=False).random(count + 1)[1:].T
    z = 2 * height - 1
    ball = np.cbrt(radius) * [np.sqrt(1 - z**2) * f(2 * np.pi * turn) for f in (np.cos, np.sin)]
    x, y, z = np.vstack([ball, np.cbrt(radius) * z]) * np.reshape(semi_axes, (3, 1))
    rows = np.zeros((count, 8))
    rows[:, 0] = x * np.cos(tilt) + z * np.sin(tilt)
    rows[:, 1] = y
    rows[:, 2] = (z * np.cos(tilt) - x * np.sin(tilt)) / np.hypot(1, momentum)
    rows[:, :3] += centre
    rows[:, 3:5] = heat * ndtri(across).T
    rows[:, 5] = momentum
    rows[:, 7] = charge / count
    return rows


def growth_of_sphere(radius, charge, proper_time):
    """The factor by which a cold uniform sphere of electrons grows."""
    scale = np.sqrt(2 * np.pi * constants.epsilon_0 * constants.m_e * radius**3 / (constants.e * charge))
    return brentq(lambda x: scale * (np.sqrt(x * (x - 1)) + np.arccosh(np.sqrt(x))) - proper_time, 1, 1e3)


def write_beam(path, *lumps):
    np.savetxt(path, np.vstack(lumps), header="x y z GBx GBy GBz t weight")
    return path


def write_deck(folder, **sections):
    (folder / "deck.yaml").write_text(yaml.safe_dump(sections))
    return folder / "deck.yaml"
