"""The wheel and the Debian packages, installed for real on systems that have nothing else. ./dev package runs this."""

import os
import platform
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from programs import ROOT, TOY

PACKAGES = ROOT / "build/packages"
THIS_SYSTEM = platform.freedesktop_os_release()["VERSION_CODENAME"]

USE_BOTH_PROGRAMS = "clqr-server --version; clqr solve toy.yaml --state=-4,-0.1 --json"
USE_FROM_PYTHON = """
import clqr
with clqr.local_server() as server:
    print("as a library", clqr.connect(server.address).solve(clqr.Plant.load("toy.yaml"), [-4, -0.1]).cost)
"""


@pytest.fixture
def folder(tmp_path):
    shutil.copy(TOY, tmp_path)
    (tmp_path / "use.py").write_text(USE_FROM_PYTHON)
    return tmp_path


def in_root(suite, packages, folder, command):
    words = ROOT / "tools/in_root.sh", suite, packages, folder, command
    return subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True).stdout


def expect_all_to_work(printed):
    assert "clqr-server 0." in printed
    costs = re.findall(r'(?:"cost":|as a library) *([\d.]+)', printed)
    assert list(map(float, costs)) == pytest.approx([412.1336] * 2)


@pytest.mark.parametrize("suite", ["bookworm", "trixie"])
def test_the_wheel_needs_only_python(suite, folder):
    shutil.copy(*PACKAGES.glob("clqr-*-py3-none-manylinux*.whl"), folder)
    # Python finds the server without the environment on the PATH.
    install = "python3 -m venv env; env/bin/pip install -q *.whl"
    commands = f"{install}; (. env/bin/activate; {USE_BOTH_PROGRAMS}); env/bin/python use.py"
    expect_all_to_work(in_root(suite, "python3-venv", folder, commands))


def test_the_wheel_has_a_notice_for_what_it_carries():
    with zipfile.ZipFile(*PACKAGES.glob("*.whl")) as wheel:
        notices = {name.split("/licenses/")[1]: wheel.read(name) for name in wheel.namelist() if "/licenses/" in name}
    listed = [line.split(":")[0] for line in notices["README"].decode().split("\n\n")[1].splitlines()]
    for part in "grpc", "protobuf", "hdf5", "eigen", "sqlite", "cli11":
        assert any(part in package for package in listed)
    assert all(notices[package] for package in listed)
    assert b"Apache License" in notices["common-licenses/Apache-2.0"]


def test_apt_installs_the_packages_and_cmake_finds_them(folder):
    shutil.copytree(ROOT / "tests/package", folder / "source")
    for package in PACKAGES.glob("*.deb"):
        shutil.copy(package, folder)
    commands = f"""
        apt-get update -qq; apt-get install -qq --no-install-recommends ./clqr_*.deb >&2; {USE_BOTH_PROGRAMS}
        apt-get install -qq --install-recommends ./libclqr-dev_*.deb >&2
        apt-get install -qq --no-install-recommends cmake g++ make >&2
        cmake -S source/installed -B build >&2; cmake --build build -j 2 >&2; test -x build/with_client
        echo as a library $(build/with_core)"""
    expect_all_to_work(in_root(THIS_SYSTEM, "apt", folder, commands))


def test_pip_builds_the_same_from_the_repository(folder):
    """It takes the last commit, and not the files as they are now."""
    commands = f"{sys.executable} -m venv env; . env/bin/activate; pip install -q git+{ROOT.as_uri()}"
    commands += f"; {USE_BOTH_PROGRAMS}; deactivate; env/bin/python use.py"
    environment = os.environ | {"PATH": "/usr/bin", "PYTHONPATH": ""}
    expect_all_to_work(subprocess.check_output(["bash", "-euc", commands], cwd=folder, env=environment, text=True))


def test_pip_names_the_system_packages_that_a_build_lacks(folder):
    subprocess.run(["git", "clone", "--quiet", ROOT, folder / "clqr"], check=True)
    commands = "python3 -m venv env; ! env/bin/pip install git+file:///work/clqr 2>&1"
    printed = in_root(THIS_SYSTEM, "git,python3-venv", folder, commands)
    assert "sudo apt install" in printed and "libgrpc++-dev" in printed
