"""Checks an installed wheel of tools/make_wheel. Run it with that wheel's Python, beside examples/."""

import ctypes
import re
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

WHEEL = distribution("hornbeam")
CARRIED = Path(WHEEL.locate_file("hornbeam.libs")).resolve()
# Those of the manylinux policy that a program without graphics can need.
SYSTEM_LIBRARY = r"(ld-linux[\w-]*|lib(c|m|mvec|dl|rt|pthread|resolv|util|z|gcc_s|stdc\+\+))\.so\.\d+"


def check_origins(binary):
    listing = subprocess.check_output(["ldd", binary], text=True)
    assert "not found" not in listing, listing
    libraries = [Path(path) for path in re.findall(r"(/.*) \(0x", listing)]
    carried = [library.name for library in libraries if library.resolve().parent == CARRIED]
    system = [library.name for library in libraries if library.name not in carried]
    assert all(re.fullmatch(SYSTEM_LIBRARY, name) for name in system), listing
    for stem in ("libhdf5", "libfftw", "libyaml-cpp", "libfmt", "libhwy", "libgomp"):
        assert any(name.startswith(stem) for name in carried), f"{stem} is not carried:\n{listing}"
    print(f"{binary.name}: {len(carried)} libraries of the wheel; of the system, {' '.join(sorted(system))}")


def check_licences():
    texts = {name: WHEEL.read_text(f"licenses/{name}") for name in WHEEL.metadata.get_all("License-File")}
    assert all(texts.values())
    assert WHEEL.metadata["License-Expression"].startswith("GPL-3.0-or-later AND ")
    assert "GNU GENERAL PUBLIC LICENSE" in texts["common-licenses/GPL-3"]
    for library in CARRIED.iterdir():
        original = re.sub(r"-[0-9a-f]{8}(?=\.)", "", library.name)  # auditwheel adds a hash
        owners = subprocess.check_output(["dpkg-query", "--search", f"*/{original}"], text=True)
        packages = re.findall(r"^[^:]+", owners, re.MULTILINE)
        assert any(f"libraries/{package}" in texts for package in packages), f"{original} has no licence"


def threads_of_a_parallel_region(openmp):
    numbers = set()
    body = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: numbers.add(openmp.omp_get_thread_num()))
    openmp.GOMP_parallel(body, None, 3, 0)
    return numbers


def run_beside_other_libraries(first):
    """h5py has a file open in its own HDF5, and the system's OpenMP has threads, while Hornbeam runs."""
    if first == "hornbeam":
        import hornbeam
    import h5py

    openmp = ctypes.CDLL("libgomp.so.1", ctypes.RTLD_GLOBAL)  # as PyTorch loads its own
    import hornbeam

    with h5py.File(f"{first}_first.h5", "w") as other:
        assert threads_of_a_parallel_region(openmp) == {0, 1, 2}
        deck = hornbeam.Deck(
            "examples/photoinjector.yaml", {"beam.count": 500, "space_charge.method": "mesh"}
        )
        other["pz"] = deck.run(f"{first}_first", threads=2).screen("linac_entrance").pz
        assert threads_of_a_parallel_region(openmp) == {0, 1, 2}
    with h5py.File(f"{first}_first.h5") as other:
        assert other["pz"].shape == (500,)
    loaded = set(re.findall(r"/.*/lib(?:hdf5(?:_serial)?-|gomp).*", Path("/proc/self/maps").read_text()))
    assert len(loaded) == 4, f"two of HDF5 and two of OpenMP should be loaded: {loaded}"


if len(sys.argv) > 1:
    run_beside_other_libraries(first=sys.argv[1])
else:
    package = Path(WHEEL.locate_file("hornbeam"))
    (extension,) = package.glob("_core*.so")
    check_origins(extension)
    check_origins(package / "bin/hornbeam")
    check_licences()
