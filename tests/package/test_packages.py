"""Each way to get clqr through CMake, tried outside the checkout through to a solved plant. ./dev package runs this."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from programs import ROOT, Server

BUILD = ROOT / "build"
COST = pytest.approx(412.1336, rel=1e-8)  # Of examples/toy.yaml from (-4, -0.1).
NO_GRPC = "-DCMAKE_DISABLE_FIND_PACKAGE_gRPC=ON", "-DCMAKE_DISABLE_FIND_PACKAGE_Protobuf=ON"


def run(*command, **options):
    done = subprocess.run([*map(str, command)], stdout=subprocess.PIPE, text=True, **options)
    assert done.returncode == 0, done.stdout
    return done.stdout


def build(project, folder, *options):
    """Builds a copy of one of the projects beside this file, and returns the folder of its programs."""
    shutil.copytree(Path(__file__).parent, folder / "source")
    cached = {"CMAKE_CXX_COMPILER_LAUNCHER": "ccache", "CCACHE_BASEDIR": str(folder)}
    environment = cached | dict(os.environ)
    run("cmake", "-G", "Ninja", "-S", folder / "source" / project, "-B", folder / "build", *options, env=environment)
    run("cmake", "--build", folder / "build", env=environment)
    return folder / "build"


def build_from_git(folder, *options):
    """It takes the last commit, and not the files as they are now."""
    commit = run("git", "rev-parse", "HEAD", cwd=ROOT).strip()
    return build("fetched", folder, f"-DREPOSITORY={ROOT.as_uri()}", f"-DCOMMIT={commit}", *NO_GRPC, *options)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    root = tmp_path_factory.mktemp("root")
    run("cmake", "--install", BUILD, "--prefix", root / "before the move")
    return (root / "before the move").rename(root / "usr")


def test_the_command_solves_an_example(prefix):
    printed = run(prefix / "bin/clqr", "solve", prefix / "share/clqr/examples/toy.yaml", "--state=-4,-0.1", "--json")
    assert json.loads(printed)["cost"] == COST


def test_find_package_gives_the_core_and_the_client(prefix, tmp_path, monkeypatch):
    programs = build("installed", tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}")
    assert float(run(programs / "with_core")) == COST
    monkeypatch.setattr("programs.BIN", prefix / "bin")
    with Server() as server:
        assert float(run(programs / "with_client", server.address, prefix / "share/clqr/examples/toy.yaml")) == COST
        assert "toy" in run(prefix / "bin/clqr", "sessions", "list", server.flag)


def test_find_package_gives_the_core_without_grpc(prefix, tmp_path):
    programs = build("installed", tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", *NO_GRPC)
    assert float(run(programs / "with_core")) == COST
    assert not (programs / "with_client").exists()


def test_a_program_that_aligns_matrices_otherwise_fails_to_link(prefix, tmp_path):
    with pytest.raises(AssertionError, match="CompileWithTheSameFlagsAsClqr"):
        build(
            "installed",
            tmp_path,
            f"-DCMAKE_PREFIX_PATH={prefix}",
            *NO_GRPC,
            "-DCMAKE_CXX_FLAGS=-DEIGEN_MAX_ALIGN_BYTES=64",
        )


def test_nothing_installed_points_into_the_checkout(prefix):
    files = list(prefix.rglob("*.cmake"))
    assert files
    assert [file for file in files if str(ROOT) in file.read_text()] == []


def test_fetch_content_builds_the_core_without_grpc(tmp_path):
    assert float(run(build_from_git(tmp_path) / "with_core")) == COST


def test_the_core_is_cross_compiled_for_arm64(tmp_path):
    target = "-DCMAKE_SYSTEM_NAME=Linux", "-DCMAKE_SYSTEM_PROCESSOR=aarch64"
    programs = build_from_git(tmp_path, *target, "-DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++")
    assert float(run("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", programs / "with_core")) == COST
