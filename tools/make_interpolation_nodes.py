"""Writes src/space_charge/tree/interpolation_nodes.inc, the treecode's nodes in the cube [-1, 1]^3.

For each total degree p there are as many nodes as polynomials. They are placed so that interpolation comes
as close as it can to the least-squares fit: the polynomials of degrees p + 1 and p + 2, weighted as in the
Taylor series of Coulomb's field, should alias as little as possible into those of degree p or less.
"""

import math
from pathlib import Path

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy.linalg import qr
from scipy.optimize import minimize

Array = NDArray[np.float64]
Exponent = tuple[int, int, int]

HIGHEST_DEGREE = 10
NEXT_DEGREE_WEIGHT = 0.4  # of degree p + 2 against p + 1
NOISE_WEIGHT = 0.02  # of the amplification of rounding errors


def exponents(degree: int) -> list[Exponent]:
    return [(a, b, degree - a - b) for a in range(degree + 1) for b in range(degree + 1 - a)]


def basis(points: Array, terms: list[Exponent], differentiate: int | None = None) -> Array:
    """Orthonormal Legendre polynomials at the points, or their derivatives along one axis."""
    powers = np.array(terms)
    coefficients = np.diag(np.sqrt(2 * np.arange(powers.max() + 1) + 1))
    values = np.ones((len(points), len(terms)))
    for axis in range(3):
        series = legendre.legder(coefficients) if axis == differentiate else coefficients
        values *= (legendre.legvander(points[:, axis], len(series) - 1) @ series)[:, powers[:, axis]]
    return values


def taylor_weights(degree: int) -> Array:
    """The sizes of the Legendre coefficients of one degree in a field whose sources lie all around."""
    weights = [
        math.prod(2**n / math.comb(2 * n, n) / math.sqrt((2 * n + 1) * math.factorial(n)) for n in term)
        for term in exponents(degree)
    ]
    return np.array([weight / math.hypot(*weights) for weight in weights])


def optimise_nodes(degree: int, random: np.random.Generator) -> tuple[float, Array]:
    kept = [term for order in range(degree + 1) for term in exponents(order)]
    terms = kept + exponents(degree + 1) + exponents(degree + 2)
    weights = np.concatenate([taylor_weights(degree + 1), NEXT_DEGREE_WEIGHT * taylor_weights(degree + 2)])
    count = len(kept)

    def aliasing(flat: Array) -> tuple[float, Array]:
        points = flat.reshape(-1, 3)
        values = basis(points, terms)
        inverse = np.linalg.inv(values[:, :count])
        alias = inverse @ (values[:, count:] * weights)
        cost = np.sum(alias**2) + NOISE_WEIGHT * np.sum(inverse**2)
        pull = inverse.T @ alias
        by_kept = -pull @ alias.T - NOISE_WEIGHT * inverse.T @ inverse @ inverse.T
        by_value = 2 * np.hstack([by_kept, pull * weights])
        gradient = [np.sum(by_value * basis(points, terms, axis), axis=1) for axis in range(3)]
        return math.log(cost), np.stack(gradient, axis=1).ravel() / cost

    # Start from the points of largest volume among many, by pivoted QR.
    candidates = random.uniform(-0.95, 0.95, (20 * count, 3))
    values = basis(candidates, kept)
    pivots = qr((values / np.linalg.norm(values, axis=1, keepdims=True)).T, mode="r", pivoting=True)[1]
    start = candidates[pivots[:count]].ravel()
    # The first step has unit length, which the scale keeps from crossing a singular arrangement.
    scale = 0.02

    def scaled(flat: Array) -> tuple[float, Array]:
        cost, gradient = aliasing(scale * flat)
        return cost, scale * gradient

    bounds = [(-1 / scale, 1 / scale)] * len(start)
    result = minimize(scaled, start / scale, jac=True, bounds=bounds, options={"maxiter": 400})
    return math.exp(result.fun / 2), scale * result.x.reshape(-1, 3)


def main() -> None:
    random = np.random.default_rng(1)
    lines = ["// Written by tools/make_interpolation_nodes.py: x, y and z of each node, in units of 1e-4."]
    for degree in range(1, HIGHEST_DEGREE + 1):
        attempts = [optimise_nodes(degree, random) for _ in range(12 if degree < 6 else 1)]
        aliasing, nodes = min(attempts, key=lambda attempt: attempt[0])
        lines.append(f"// Degree {degree}: aliasing is {aliasing:.2f} of the least-squares error.")
        numbers = [f"{round(1e4 * value)}," for value in nodes.ravel()]
        lines += [" ".join(numbers[i : i + 15]) for i in range(0, len(numbers), 15)]
    path = Path(__file__).parents[1] / "src/space_charge/tree/interpolation_nodes.inc"
    path.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
