"""Seeded draws of beams and beamlines, and the difference between two runs of one."""

from dataclasses import dataclass

import numpy as np
import yaml
from scipy.constants import c, epsilon_0, physical_constants
from scipy.stats import norm, qmc

REST_ENERGIES = {
    name: 1e6 * physical_constants[f"{name} mass energy equivalent in MeV"][0]
    for name in ("electron", "proton")
}
TRAITS = ["train", "halo", "tilt", "flat", "hot", "long", "weights"]
LINES = ["drift", "fodo", "solenoids", "aperture", "bend", "cavity", "gun", "channel"]
COMPARED = {
    "screens": ["sigma_x", "sigma_y", "sigma_t", "sigma_energy", "norm_emit_x", "norm_emit_y"],
    "snapshots": ["sigma_x", "sigma_y", "sigma_z", "sigma_energy", "norm_emit_x", "norm_emit_y"],
}


@dataclass
class Scales:
    """What a line must know of its beam."""

    rest_energy: float  # eV
    momentum: float  # gamma beta
    size: float  # m, rms across
    length: float  # m, of the line

    @property
    def sign(self):
        """Of the field that bends the particles towards +x."""
        return 1 if self.rest_energy == REST_ENERGIES["electron"] else -1

    @property
    def gamma(self):
        return np.hypot(1, self.momentum)

    @property
    def speed(self):
        return c * self.momentum / self.gamma

    @property
    def rigidity(self):
        return self.momentum * self.rest_energy / c


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def unit_lump(random, cube):
    """A Gaussian, a ball or a cylinder of unit rms sizes, from points in the unit cube."""
    form = random.choice(["gaussian", "ball", "cylinder"])
    if form == "gaussian":
        return norm.ppf(0.001 + 0.998 * cube)
    z = 2 * cube[:, 2] - 1
    across = np.sqrt(1 - z**2) * np.cbrt(cube[:, 0]) if form == "ball" else np.sqrt(cube[:, 0])
    along = z * np.cbrt(cube[:, 0]) if form == "ball" else z
    angle = 2 * np.pi * cube[:, 1]
    points = np.stack([across * np.cos(angle), across * np.sin(angle), along], axis=1)
    return points / points.std(axis=0)


def draw_particles(random, traits, scales, count, plasma_phase):
    """Rows of x, y, z, px, py, pz and weight. At its first size the beam would go through that phase."""
    cube = qmc.Halton(8, seed=random).random(count)
    width, gamma = scales.size, scales.gamma
    aspect = log_uniform(random, 30, 300) if "long" in traits else log_uniform(random, 0.3, 5)
    sizes = np.array([width, width / (log_uniform(random, 4, 20) if "flat" in traits else 1), width * aspect])
    sizes[2] = min(sizes[2], gamma * scales.length / 20)
    position = unit_lump(random, cube[:, :3]) * sizes

    betatron_phase = log_uniform(random, 3, 8) if "hot" in traits else log_uniform(random, 0.2, 2)
    spread = scales.momentum * betatron_phase / scales.length * sizes
    spread[2] = scales.momentum * log_uniform(random, *((3e-3, 3e-2) if "hot" in traits else (1e-5, 1e-3)))
    momentum = norm.ppf(0.001 + 0.998 * cube[:, 3:6]) * spread
    momentum[:, :2] += random.uniform(-1, 1) * scales.momentum / scales.length * position[:, :2]
    momentum[:, 2] += scales.momentum * (1 + random.uniform(-2e-3, 2e-3) * position[:, 2] / sizes[2])

    rate = plasma_phase * scales.momentum / scales.length
    volume = 5**1.5 * sizes[1] * (sizes[0] + sizes[1]) / 2 * (sizes[2] + sizes[0] / 2) / 1.5
    weight = np.full(count, 4 * np.pi * epsilon_0 * scales.rest_energy * rate**2 * volume / count)
    if "weights" in traits:
        weight *= np.exp(0.7 * norm.ppf(0.001 + 0.998 * cube[:, 6]))
    if "tilt" in traits:
        position[:, 0] += random.uniform(1, 4) * width * position[:, 2] / sizes[2]
    if "halo" in traits:
        in_halo = cube[:, 7] < random.uniform(0.1, 0.4)
        position[in_halo] *= np.array([1, 1, random.uniform(0.5, 1.5)]) * random.uniform(3, 8)
        weight[in_halo] *= log_uniform(random, 0.01, 0.3)
    if "train" in traits:
        bunches = random.integers(2, 5)
        position[:, 2] -= np.arange(count) * bunches // count * sizes[2] * log_uniform(random, 8, 30)
        weight *= bunches
    position[:, 2] = (position[:, 2] - position[:, 2].max()) / gamma - 1e-3
    return np.column_stack([position, momentum * scales.rest_energy, weight])


def draw_lattice(random, line, scales):
    length = scales.length
    cells = int(random.integers(10, 21) if line == "channel" else random.integers(3, 9))
    cell = length / cells
    advance = np.radians(random.uniform(25, 80))
    if line in ("fodo", "channel"):
        gradient = 4 * np.sin(advance / 2) / cell * scales.rigidity / (0.15 * cell)
        return [
            {
                "type": "quadrupole",
                "s": (k + 0.5) * cell / 2,
                "length": 0.15 * cell,
                "gradient": (-1) ** k * gradient,
            }
            for k in range(2 * cells)
        ]
    if line == "solenoids":
        field = 2 * scales.rigidity * advance / cell / np.sqrt(0.3)
        return [
            {
                "type": "solenoid",
                "s": (k + 0.5) * cell,
                "length": 0.3 * cell,
                "radius": 0.08 * cell + 20 * scales.size,
                "field": field,
            }
            for k in range(cells)
        ]
    if line == "aperture":
        return [
            {
                "type": "aperture",
                "s": random.uniform(0.02, 0.3) * length,
                "radius": random.uniform(1.2, 3) * scales.size,
            }
        ]
    if line == "bend":
        angle = np.radians(random.uniform(3, 40))
        radius = 0.25 * length / angle
        field = scales.sign * scales.rigidity / radius
        return [{"type": "sector_bend", "s": 0.2 * length, "radius": radius, "angle": angle, "field": field}]
    if line == "cavity":
        frequency = scales.speed / (length * random.uniform(0.1, 0.2))
        kinetic_energy = (scales.gamma - 1) * scales.rest_energy
        return [
            {
                "type": "pillbox",
                "s": 0.35 * length,
                "length": 0.4 * scales.speed / frequency,
                "bore_radius": 0.1 * scales.speed / frequency + 20 * scales.size,
                "frequency": frequency,
                "crest_gain": kinetic_energy * log_uniform(random, 0.02, 0.5),
                "off_crest": random.uniform(-1.2, 0.3),
            }
        ]
    return []


def draw_gun(random, count):
    """A static gap and a lens. The charge is 3 to 30 % of what would cancel the field on the cathode."""
    field, radius = log_uniform(random, 3e6, 3e7), log_uniform(random, 3e-4, 1.5e-3)
    gap = random.uniform(0.01, 0.04)
    momentum = np.sqrt((1 + field * gap / REST_ENERGIES["electron"]) ** 2 - 1)
    scales = Scales(REST_ENERGIES["electron"], momentum, radius / 2, random.uniform(0.3, 0.6))
    beam = {
        "charge": epsilon_0 * field * np.pi * radius**2 * log_uniform(random, 0.03, 0.3),
        "count": count,
        "distribution": {
            "r": {"type": "uniform", "max": radius},
            "t": {"type": "gaussian", "sigma": log_uniform(random, 1e-13, 1e-11), "cut": 3},
            "mean_transverse_energy": random.uniform(0.05, 0.5),
        },
    }
    lattice = [
        {"type": "uniform_field", "z": gap / 2, "length": gap, "ez": -field},
        {
            "type": "solenoid",
            "z": 0.12,
            "length": 0.05,
            "radius": 0.03,
            "field": random.uniform(10, 22) * scales.rigidity,
        },
    ]
    return scales, {"beam": beam, "cathode": {"z": 0}, "lattice": lattice}


def write_draw(seed, folder, enlargement=1):
    """Writes deck.yaml and its particles into `folder`, and returns the names of the line and the traits."""
    random = np.random.default_rng(seed)
    line = LINES[seed % len(LINES)]
    surplus = 3 if line == "aperture" else 1  # which takes most of the particles
    count = int(enlargement * surplus * log_uniform(random, 1000, 3000))
    traits = []
    if line == "gun":
        scales, deck = draw_gun(random, count)
    else:
        traits = list(random.choice(TRAITS, random.integers(1, 3), replace=False))
        species = random.choice(["electron", "electron", "electron", "proton"])
        gamma = 1 + (
            log_uniform(random, 0.2, 100) if species == "electron" else log_uniform(random, 1e-3, 0.05)
        )
        scales = Scales(
            REST_ENERGIES[species],
            np.sqrt(gamma**2 - 1),
            log_uniform(random, 1e-4, 1e-3),
            random.uniform(1, 4),
        )
        plasma_phase = log_uniform(random, 3, 15) if line == "channel" else log_uniform(random, 0.5, 8)
        particles = draw_particles(random, traits, scales, count, plasma_phase)
        np.savetxt(folder / "beam.txt", particles, header="x y z px py pz weight")
        deck = {
            "beam": {"species": species, "file": "beam.txt"},
            "lattice": draw_lattice(random, line, scales),
        }
    for index, element in enumerate(deck["lattice"]):
        element["name"] = f"e{index}"
    flight = scales.length / scales.speed
    deck["tracking"] = {"stop": {"after_output": True}}
    deck["output"] = {
        "screens": [{"name": f"s{k}", "s": share * scales.length} for k, share in enumerate([0.16, 0.55, 1])],
        "snapshots": [0.3 * flight, 0.8 * flight],
    }
    (folder / "deck.yaml").write_text(yaml.safe_dump(plain(deck)))
    return [line, *map(str, traits)]


def plain(value):
    """Without NumPy's types, which YAML does not know."""
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [plain(entry) for entry in value]
    return value.item() if isinstance(value, np.generic) else value


def largest_difference(run, finer):
    """The largest relative one, and where. A final state whose time depends on the steps is left out."""
    differences = []
    for name, columns in COMPARED.items():
        if len((run.folder / f"{name}.csv").read_text().splitlines()) < 2:
            continue
        for index, (row, right) in enumerate(zip(run.table(name), finer.table(name), strict=True)):
            if name == "screens" or abs(row["time"] - right["time"]) <= 1e-4 * abs(right["time"]):
                differences += [
                    (abs(row[column] / right[column] - 1), f"{column} in row {index} of the {name}")
                    for column in columns
                    if right[column] > 0
                ]
    return max(differences)
