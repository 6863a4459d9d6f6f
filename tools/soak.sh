#!/usr/bin/env bash
# The long tests (docs/testing.md): the given parts, or all. Called by ./dev soak.
set -euo pipefail
source tools/setup.sh

soak_kill() {
  build server_test
  CLQR_KILL_ROUNDS=100 build/tests/bin/server_test --gtest_filter='*LosesNoAcknowledgedChangeToKill9*'
}

soak_failover() {
  build failover_test
  CLQR_SOAK_LOOPS=200 build/tests/bin/failover_test
}

soak_scale() {
  build server_test
  CLQR_SOAK_SCALE=1 build/tests/bin/server_test --gtest_filter='DefaultLimits.*'
}

soak_memory() {
  build clqr clqr-server
  CLQR_SOAK_SECONDS=${CLQR_SOAK_SECONDS:-1200} PATH="$PWD/build/bin:$PATH" \
    python -m pytest -q -s -p no:cacheprovider tests/deploy/test_memory.py
}

# Every test on each kernel set. The servers that the tests start inherit the choice.
soak_kernels() {
  local sets kernels
  setup_other_clients
  build
  sets=$(build/tests/bin/kernel_sets)
  for kernels in $sets; do
    echo "== the $kernels kernels"
    CLQR_KERNELS=$kernels ctest --preset release --parallel "$(nproc)"
  done
}

# under_sanitizer PRESET: every test. Reports go to files, since no test may see one from a server that it kills.
under_sanitizer() {
  local reports=$PWD/build/$1/reports failed=0
  setup_other_clients
  build_preset "$1"
  rm -rf "$reports" && mkdir "$reports"
  ASAN_OPTIONS=log_path=$reports/report UBSAN_OPTIONS=log_path=$reports/report TSAN_OPTIONS=log_path=$reports/report \
    ctest --preset "$1" --parallel "$(nproc)" || failed=1
  if compgen -G "$reports/*" >/dev/null; then
    tail -v -n +1 "$reports"/*
    failed=1
  fi
  return $failed
}

soak_address() { under_sanitizer address; }
soak_thread() { under_sanitizer thread; }

# The inputs that a fuzzer has found useful are kept, so each run goes on from the last.
soak_fuzz() {
  local folder=build/address/fuzz name
  build_preset address plant_file_fuzzer solve_fuzzer
  PYTHONPATH=tests/files python tests/fuzz/seeds.py $folder
  for name in plant_file solve; do
    echo "fuzzing $name; the log is $folder/$name.log"
    UBSAN_OPTIONS=print_stacktrace=1 build/address/bin/${name}_fuzzer $folder/$name -artifact_prefix=$folder/$name- \
      -max_total_time="${CLQR_SOAK_SECONDS:-600}" -max_len=2048 -timeout=60 2>$folder/$name.log ||
      { tail -n 80 $folder/$name.log && return 1; }
    tail -n 2 $folder/$name.log
  done
}

soak_alone() { tools/lint.sh .; }

# The last commit, on a system that has nothing yet.
soak_debian13() {
  local clone
  install_packages mmdebstrap
  clone=$(mktemp -d)
  git clone --quiet . "$clone"
  tools/in_root.sh trixie git "$clone" './dev demo && ./dev test'
  rm -rf "$clone"
}

all=(kill failover scale kernels address thread fuzz memory alone debian13)
(($#)) || set -- "${all[@]}"
for part; do
  if ! declare -F "soak_$part" >/dev/null; then
    echo "usage: ./dev soak [PART...], where a part is one of: ${all[*]}" >&2
    exit 2
  fi
done
setup_python
for part; do
  echo "== $part"
  "soak_$part"
done
echo "soak: passed $*"
