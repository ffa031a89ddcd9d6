"""Gives an unpacked wheel the licences of the libraries in it, and says so in its metadata.

Usage: add_wheel_licences.py FOLDER, on the machine on which auditwheel has added the libraries.
"""

import hashlib
import platform
import re
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

# These are compiled in. Boost is too, but its licence asks nothing of machine code.
HEADER_PACKAGES = ["libcli11-dev"]
COMMON_LICENCES = Path("/usr/share/common-licenses")

NOTICE = """\
Hornbeam's own code is under the BSD-3-Clause licence, in LICENSE. This wheel also holds
nanobind, tsl::robin_map and the libraries below, each under its own licence. The texts are in
libraries/, and those that they cite as {common} are in common-licenses/.
{whole}
The libraries come from {system}, and only their names and search paths are changed.
`apt-get source NAME=VERSION` on that system gives the source of each.

{sources}
"""

GPL_NOTICE = """
FFTW is under the GNU General Public License, version 2 or later, and some of the other libraries
can be combined only with version 3. So the wheel as a whole may be passed on only under version 3
or later of that licence, in common-licenses/GPL-3, which includes offering the source of Hornbeam
and of the libraries.
"""


def package_of(library: Path) -> str:
    """auditwheel puts the start of the original's hash into a name. Its own list of packages misses /lib."""
    stem, _, rest = library.name.partition(".")
    stem, _, digest = stem.rpartition("-")
    search = subprocess.run(["dpkg-query", "--search", f"*/{stem}.{rest}"], capture_output=True, text=True)
    for package, file in re.findall(r"^([^:\s]+)\S*: (/.*)", search.stdout, re.MULTILINE):
        if hashlib.sha256(Path(file).read_bytes()).hexdigest().startswith(digest):
            return str(package)
    sys.exit(
        f"{stem}.{rest} is not from a package of the system, so its licence is unknown.\n"
        "Build with the packages that ./bootstrap installs."
    )


def nanobind_licences() -> dict[str, str]:
    files = {file.name: file for file in distribution("nanobind").files or []}
    opening_comment = files["robin_map.h"].read_text().partition("*/")[0] + "*/\n"
    return {"libraries/nanobind": files["LICENSE"].read_text(), "libraries/robin_map": opening_comment}


def package_licences(packages: list[str]) -> dict[str, str]:
    texts = {f"libraries/{name}": Path("/usr/share/doc", name, "copyright").read_text() for name in packages}
    cited = {"GPL-3", *re.findall(r"common-licenses/([\w.-]*\w)", "".join(texts.values()))}
    common = (file for file in COMMON_LICENCES.iterdir() if file.name in cited)
    return texts | {f"common-licenses/{file.name}": file.read_text() for file in common}


def notice(packages: list[str], has_fftw: bool) -> str:
    row = "${Package;-24} ${source:Package}=${source:Version}\n"
    sources = subprocess.check_output(["dpkg-query", "--show", "--showformat", row, *packages], text=True)
    return NOTICE.format(
        common=COMMON_LICENCES,
        whole=GPL_NOTICE if has_fftw else "",
        system=platform.freedesktop_os_release()["PRETTY_NAME"],
        sources="\n".join(sorted(set(sources.splitlines()))),
    )


def declare_licences(metadata: Path, files: list[str], has_fftw: bool) -> None:
    own = "License-Expression: BSD-3-Clause\n"
    expression = "GPL-3.0-or-later AND " * has_fftw + "BSD-3-Clause AND LicenseRef-carried-libraries"
    before, found, after = metadata.read_text().partition(own)
    if not found:
        sys.exit(f"The wheel's metadata lack the line {own}")
    listing = "".join(f"License-File: {file}\n" for file in files)
    metadata.write_text(f"{before}License-Expression: {expression}\n{listing}{after}")


def main(wheel: Path) -> None:
    (info,) = wheel.glob("*.dist-info")
    packages = sorted({*map(package_of, (wheel / "hornbeam.libs").iterdir()), *HEADER_PACKAGES})
    has_fftw = any("fftw" in package for package in packages)
    texts = {"NOTICE": notice(packages, has_fftw)} | nanobind_licences() | package_licences(packages)
    for name, text in texts.items():
        file = info / "licenses" / name
        file.parent.mkdir(exist_ok=True)
        file.write_text(text)
    declare_licences(info / "METADATA", sorted(texts), has_fftw)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
