"""Writes out the plant files of forms.yaml, for the tests of each reader."""

import copy
import shutil
from pathlib import Path

import yaml

HERE = Path(__file__).parent
MANIFEST = yaml.safe_load((HERE / "forms.yaml").read_text(encoding="utf-8"))


def names(reader, refused):
    """The forms that the reader, "clqr" or "python", must refuse, or must read."""
    forms = MANIFEST["forms"].items()
    return [name for name, form in forms if ("refused" in form) == refused and form.get("only", reader) == reader]


def write(name, folder):
    """Returns the path of the plant file."""
    form = MANIFEST["forms"][name]
    text = form.get("text", MANIFEST["base"])
    for old, new in form.get("replace", {}).items():
        assert old in text, old
        text = text.replace(old, new)
    shutil.copytree(HERE / "data", folder, dirs_exist_ok=True)
    plant = form.get("path", "toy.yaml")
    for path, content in {plant: text, **form.get("files", {})}.items():
        (folder / path).parent.mkdir(exist_ok=True)
        saved = content.replace("\n", form.get("newline", "\n")).encode(form.get("encoding", "utf-8"))
        (folder / path).write_bytes(saved)
    return folder / plant


def expected_plant(name):
    """As the content of a plant file, in the form that `clqr sessions get` prints."""
    plant = copy.deepcopy(MANIFEST["plant"])
    for field, value in MANIFEST["forms"][name].get("gives", {}).items():
        section, _, key = field.rpartition(".")
        parent = plant[section] if section else plant
        parent[key] = value
        if value is None:
            del parent[key]
    return plant


def expected_words(name, path):
    """What the message of a refusal must hold."""
    line, *words = MANIFEST["forms"][name]["refused"]
    return [f"{path}:{line}: " if line else f"{path}: ", *words]


# Files with a few more values than the 4,194,304 allowed: the plant file's text, and that of A.csv.
TOO_LARGE = {
    "JSON": lambda: ('{"model": {"time": "discrete", "B": 1, "A": [' + "0," * 2**22 + "0]}}", ""),
    "CSV": lambda: ("model: {time: discrete, A: A.csv, B: 1}", ("0," * 2048 + "0\n") * 2049),
    "CSV with spaces": lambda: ("model: {time: discrete, A: A.csv, B: 1}", ("0 " * 2048 + "0\n") * 2049),
    "CSV of one column": lambda: ("model: {time: discrete, A: A.csv, B: 1}", "0\n" * (2**22 + 1)),
}


def write_too_large(name, folder):
    for path, text in zip(["plant.yaml", "A.csv"], TOO_LARGE[name](), strict=True):
        (folder / path).write_text(text)
    return folder / "plant.yaml"
