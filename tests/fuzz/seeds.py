"""Writes the fuzzers' first inputs into a folder, one subfolder for each."""

import random
import shutil
import sys
import tempfile
from pathlib import Path

import forms

ROOT = Path(__file__).parents[2]

# A transfer model in which rounding shows more lasting modes than it has states for. It must be refused.
TOO_MANY_MODES = bytes.fromhex(
    "2f793497971f3213a0997f49f87534132fff3eaeffdc80316413a0997f49f875"
    "34132fff3eaeffdc803164fd48bcff2fff3eaeff682cffd77532ff61ffff68e8"
)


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
    (folder / "too-many-modes").write_bytes(TOO_MANY_MODES)
    generator = random.Random(1)
    for number in range(300):
        (folder / str(number)).write_bytes(generator.randbytes(400))


if __name__ == "__main__":
    for fuzzer, write in {"plant_file": write_plant_files, "solve": write_random_bytes}.items():
        corpus = Path(sys.argv[1], fuzzer)
        corpus.mkdir(parents=True, exist_ok=True)
        write(corpus)
