"""Writes the fuzzers' first inputs into a folder, one subfolder for each."""

import random
import shutil
import sys
import tempfile
from pathlib import Path

import forms

ROOT = Path(__file__).parents[2]


def write_plant_files(folder):
    for example in (ROOT / "examples").glob("*.yaml"):
        shutil.copy(example, folder)
    for matrix in (ROOT / "tests/files/data").glob("*.npy"):
        shutil.copy(matrix, folder)
    for number, (name, form) in enumerate(forms.MANIFEST["forms"].items()):
        with tempfile.TemporaryDirectory() as scratch:
            plant = forms.write(name, Path(scratch))
            for path in [plant, *(Path(scratch, beside) for beside in form.get("files", {}))]:
                shutil.copy(path, folder / f"{number}-{path.name}")


def write_random_bytes(folder):
    generator = random.Random(1)
    for number in range(300):
        (folder / str(number)).write_bytes(generator.randbytes(400))


if __name__ == "__main__":
    for fuzzer, write in {"plant_file": write_plant_files, "solve": write_random_bytes}.items():
        corpus = Path(sys.argv[1], fuzzer)
        corpus.mkdir(parents=True, exist_ok=True)
        write(corpus)
