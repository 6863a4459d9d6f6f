#!/usr/bin/env bash
# generate.sh [FOLDER]: writes the package's message classes from proto/, into src or the folder.
# They are committed, so that installing needs no protoc. Debian 12's protoc writes code that any protobuf from 4.21 runs.
set -euo pipefail
out=$(realpath "${1:-$(dirname "$0")/src}")
cd "$(dirname "$0")/../../proto"
protoc -I . --python_out="$out" --pyi_out="$out" clqr/v1/*.proto
