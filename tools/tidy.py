"""Runs clang-tidy on the given sources. Most of its time goes on headers, so a library's files can share a run."""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BUILD = Path("build/lint")
BATCH = 22
LIBRARIES = ("core/src/", "server/src/", "client/")

# The checks for unused declarations of these kinds look only at the file that clang-tidy is given.
DECLARATION = re.compile(r"^\s*(using [\w:]+::\w+[;,]|namespace \w+ = )", re.MULTILINE)


def _batches(sources: list[str]) -> list[list[str]]:
    """Files share a batch only if they are compiled with the same flags. The largest batches come first."""
    commands = defaultdict(list)
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        commands[Path(entry["file"]).resolve()].append(entry["command"].rpartition(".dir/")[0])
    groups = defaultdict(list)
    for source in sources:
        flags = commands[Path(source).resolve()]
        shares = source.startswith(LIBRARIES) and len(flags) == 1 and not DECLARATION.search(Path(source).read_text())
        groups[flags[0] if shares else source].append(source)
    batches = [group[first : first + BATCH] for group in groups.values() for first in range(0, len(group), BATCH)]
    return sorted(batches, key=len, reverse=True)


def _is_clean(batch: list[str]) -> bool:
    with tempfile.NamedTemporaryFile("w", suffix=".h") as others:
        others.writelines(f'#include "{Path(source).resolve()}"  // NOLINT\n' for source in batch[:-1])
        others.flush()
        command = ["clang-tidy", "--quiet", "-p", str(BUILD), f"--extra-arg=-include{others.name}", batch[-1]]
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode != 0:
        print(done.stdout, end="", flush=True)
    return done.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alone", action="store_true", help="give each file a run, which also finds missing includes")
    parser.add_argument("sources", nargs="+")
    arguments = parser.parse_args()
    batches = [[source] for source in arguments.sources] if arguments.alone else _batches(arguments.sources)
    with ThreadPoolExecutor(int(os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", len(os.sched_getaffinity(0))))) as pool:
        return 0 if all(list(pool.map(_is_clean, batches))) else 1


if __name__ == "__main__":
    sys.exit(main())
