"""Makes the manylinux wheel: the package, the programs, the libraries that they need, and the notices of those."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ROOT / "build/packages"
LICENCE_TEXTS = Path("/usr/share/common-licenses")

# Their code is compiled into the programs.
COMPILED_IN = ("libcli11-dev", "libeigen3-dev", "libspdlog-dev", "prometheus-cpp-dev")

PREFACE = """\
This wheel carries libraries from the Debian packages below, unchanged but for their names and search paths. The file
of each package's name has its notice, and common-licenses has the texts that the notices refer to. The libraries are
separate files in clqr.libs, and may be replaced. `apt-get source NAME=VERSION` on {system} gets their sources.

"""


def _run(*command: object) -> str:
    return subprocess.run([*map(str, command)], check=True, stdout=subprocess.PIPE, text=True).stdout


def _build(folder: Path) -> Path:
    """At the depth of build/, so that ccache sees the same paths each time."""
    with tempfile.TemporaryDirectory(prefix="build-", dir=ROOT) as build:
        settings = (
            f"--config-settings=build-dir={build}",
            "--config-settings=cmake.define.CMAKE_CXX_COMPILER_LAUNCHER=ccache",
            "--config-settings=cmake.define.CMAKE_COMPILE_WARNING_AS_ERROR=ON",
        )
        _run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-build-isolation", *settings, "-w", folder, ROOT)
    return next(folder.glob("*.whl"))


def _package_of(bundled: Path) -> str:
    """auditwheel puts a hash into the name of each library that it copies."""
    name = re.sub(r"-[0-9a-f]{8}(?=\.)", "", bundled.name, count=1)
    return _run("dpkg-query", "--search", f"*/{name}").split(":")[0]


def _add_notices(tree: Path) -> None:
    notices = next(tree.glob("*.dist-info")) / "licenses"
    shutil.copytree(LICENCE_TEXTS, notices / LICENCE_TEXTS.name)
    packages = sorted({*map(_package_of, (tree / "clqr.libs").iterdir()), *COMPILED_IN})
    for package in packages:
        shutil.copy(f"/usr/share/doc/{package}/copyright", notices / package)
    sources = _run("dpkg-query", "--show", "--showformat=${Package}: ${source:Package}=${source:Version}\n", *packages)
    system = "Debian " + Path("/etc/debian_version").read_text().strip()
    (notices / "README").write_text(PREFACE.format(system=system) + sources)


def main() -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        _run("auditwheel", "repair", "--wheel-dir", folder / "repaired", _build(folder / "plain"))
        _run("wheel", "unpack", "--dest", folder / "unpacked", next((folder / "repaired").iterdir()))
        [tree] = (folder / "unpacked").iterdir()
        _add_notices(tree)
        PACKAGES.mkdir(parents=True, exist_ok=True)
        for old in PACKAGES.glob("*.whl"):
            old.unlink()
        _run("wheel", "pack", "--dest-dir", PACKAGES, tree)
    print(next(PACKAGES.glob("*.whl")).relative_to(ROOT))


if __name__ == "__main__":
    main()
