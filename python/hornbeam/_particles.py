"""ParticleGroups to and from openPMD files. beamphysics is slow to import, so that waits until needed."""

from __future__ import annotations

import hashlib
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ._core import InputError

if TYPE_CHECKING:
    from beamphysics import ParticleGroup

BEAM_FILES = f"beam-{'[0-9a-f]' * 16}.h5"

# Where on the line a bunch was recorded. A ParticleGroup has no room for that, so it rides along as an extra.
_PLACE_ATTRIBUTES = ("frameOrigin", "frameAxes", "lineLeg")
_PLACE = "_hornbeam_place"


def is_particle_group(value: object) -> bool:
    package = sys.modules.get("beamphysics")
    return package is not None and isinstance(value, package.ParticleGroup)


def read_particles(path: Path) -> ParticleGroup:
    import h5py
    from beamphysics import ParticleGroup

    # ParticleGroup would expand a $ in the name, and HDF5's locks fail on many clusters' file systems.
    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        particles = ParticleGroup(file)
        (species,) = file["particles"].values()
        setattr(
            particles, _PLACE, {key: species.attrs[key] for key in _PLACE_ATTRIBUTES if key in species.attrs}
        )
        return particles


class FrozenBeam:
    """A ParticleGroup as it was when it was given, as the bytes of a file that is named after them."""

    def __init__(self, particles: ParticleGroup) -> None:
        import h5py
        from beamphysics import pmd_init

        stream = io.BytesIO()
        with h5py.File(stream, "w") as file:
            pmd_init(file, basePath="/", particlesPath="particles")
            particles.write(file.create_group("particles"))
            for species in file["particles"].values():
                species.attrs.update(getattr(particles, _PLACE, {}))
        self._content = stream.getvalue()
        self.name = f"beam-{hashlib.sha256(self._content).hexdigest()[:16]}.h5"

    def store(self, folder: Path) -> Path:
        path = folder.absolute() / self.name
        try:
            if not path.exists() or path.read_bytes() != self._content:
                folder.mkdir(parents=True, exist_ok=True)
                path.write_bytes(self._content)
        except OSError as error:
            raise InputError(
                f"{folder}: cannot store the beam here: {error.strerror}\n  Name a writable folder."
            ) from error
        return path
