"""The package as pip sees it."""

import os
import sys
import zipfile

import pytest
import tomllib


def test_the_committed_messages_are_those_of_the_proto(root, run, tmp_path):
    run(root / "client/python/generate.sh", tmp_path)
    generated = sorted(tmp_path.glob("clqr/v1/*"))
    assert generated
    for file in generated:
        committed = root / "client/python/src" / file.relative_to(tmp_path)
        assert file.read_text() == committed.read_text(), "run client/python/generate.sh"


def test_both_packages_say_the_same_and_name_every_system_package(root):
    whole, pure = (tomllib.loads((folder / "pyproject.toml").read_text()) for folder in (root, root / "client/python"))
    for key in pure["project"].keys() - {"description", "scripts"}:
        assert whole["project"][key] == pure["project"][key]
    assert pure["project"].get("scripts", {}).items() <= whole["project"]["scripts"].items()
    advice = whole["tool"]["scikit-build"]["messages"]["after-failure"]
    packages = (root / "tools/build-packages.txt").read_text().splitlines()[1:]
    assert advice.split("apt install")[1].replace("\\", "").split() == packages


def test_the_wheel_is_pure_typed_and_solves_outside_the_checkout(root, run, server, client, toy, tmp_path):
    pip = sys.executable, "-m", "pip", "--disable-pip-version-check"
    run(*pip, "wheel", "--no-deps", "--no-build-isolation", "--no-index", "-w", tmp_path, root / "client/python")
    [wheel] = tmp_path.glob("*.whl")
    assert wheel.name == f"clqr-{run('clqr', '--version').split()[-1]}-py3-none-any.whl"
    assert "clqr/py.typed" in zipfile.ZipFile(wheel).namelist()

    run(*pip, "install", "--no-deps", "--no-index", "--target", tmp_path / "site", wheel)
    script = f"""
import sys
sys.modules["matplotlib"] = sys.modules["scipy"] = None  # The extras are not needed.
import clqr
print(clqr.connect("{server.address}").solve(clqr.Plant.load("{root}/examples/toy.yaml"), [-4, -0.1]).cost)
"""
    printed = run(sys.executable, "-c", script, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    assert float(printed) == pytest.approx(client.solve(toy, [-4, -0.1]).cost)
