#!/usr/bin/env bash
# Runs the linters on the given files, or on every file of the repository. Called by ./dev lint.
set -euo pipefail

wanted=("$@")

# with SUFFIXES COMMAND...: runs the command on the wanted files that end in one of the suffixes, if there are any.
with() {
  local suffixes=$1
  shift
  git ls-files --cached --others --exclude-standard -- "${wanted[@]}" | { grep -E "\.($suffixes)\$" || true; } |
    xargs --no-run-if-empty "$@"
}

with 'cc|h' clang-format --dry-run --Werror
with 'py|pyi' ruff check --quiet --force-exclude
with 'py|pyi' ruff format --quiet --check --force-exclude
git ls-files --cached --others --exclude-standard -- "${wanted[@]}" | { grep -E '\.py$' || true; } |
  { grep -Ev '^tests/|_pb2\.py$' || true; } | xargs --no-run-if-empty mypy
(cd proto && buf lint && buf format --diff --exit-code && buf breaking --against released.binpb)

# clang-tidy reads a build tree of its own, as it cannot use GCC's precompiled headers.
cmake --preset lint >/dev/null
cmake --build --preset lint >/dev/null
with cc python tools/tidy.py ${wanted[0]:+--alone}
echo "lint: clean"
