# Installs what is missing, and builds. Sourced by ./dev, from the repository's root.

# install_packages NAME...: installs those of the Debian packages that are absent.
install_packages() {
  local missing=() package sudo=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed" ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  if ! command -v apt-get >/dev/null; then
    echo "dev: not a Debian system; assuming that these are installed: ${missing[*]}" >&2
    return 0
  fi
  ((EUID == 0)) || sudo=(sudo)
  echo "dev: installing ${missing[*]}"
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
  # Debian starts these as services, but the tests want only their programs. One that was there before is left alone.
  for package in "${missing[@]}"; do
    [[ $package =~ ^(haproxy|prometheus|redis-server|stunnel4)$ ]] || continue
    "${sudo[@]}" invoke-rc.d "$package" stop &>/dev/null || true
    "${sudo[@]}" update-rc.d "$package" disable &>/dev/null || true
  done
}

# install_lists FILE...: the same for files with a package on each line.
install_lists() {
  local packages
  mapfile -t packages < <(grep -hv '^#' "$@")
  install_packages "${packages[@]}"
}

setup_system() { install_lists tools/build-packages.txt tools/dev-packages.txt; }

# setup_venv FOLDER REQUIREMENTS [PIP_FLAG...]: keeps a Python environment in step with a list of requirements.
setup_venv() {
  [[ -x $1/bin/pip ]] || /usr/bin/python3 -m venv "$1"
  if ! cmp -s "$2" "$1/requirements.txt"; then
    "$1/bin/pip" install --quiet "${@:3}" -r "$2"
    cp "$2" "$1/requirements.txt"
  fi
}

# Puts .venv, holding tools/requirements.txt, first on the PATH.
setup_python() {
  setup_system
  setup_venv .venv tools/requirements.txt
  PATH="$PWD/.venv/bin:$PATH"
}

# The solvers of the comparison. DAQP is compiled for this processor, so no cached build of it may be used.
setup_peers() {
  setup_system
  install_packages python3-dev
  CFLAGS=-march=native setup_venv build/bench/venv bench/requirements.txt --no-cache-dir
}

# grpcurl, the Node example and an OPC UA server, which the tests run. Go and Node come with the Python environment.
setup_other_clients() {
  setup_python
  if [[ ! -x .venv/bin/grpcurl ]]; then
    echo "dev: building grpcurl"
    # Unoptimised, since that compiles sooner.
    GOBIN="$PWD/.venv/bin" CGO_ENABLED=0 go install -gcflags='all=-N -l' github.com/fullstorydev/grpcurl/cmd/grpcurl@v1.9.3
  fi
  local folder
  for folder in examples/node tests/bridge; do
    [[ $folder/node_modules -nt $folder/package-lock.json ]] ||
      (cd $folder && npm ci --silent --no-audit --no-fund --ignore-scripts)
  done
}

# Lets other checkouts of the project use what this one has compiled.
export CCACHE_BASEDIR=$PWD CCACHE_NOHASHDIR=1

# compile PRESET WITH_TESTS [TARGET...]: builds the targets, or everything. A folder that has the tests keeps them.
compile() {
  local preset=$1 with_tests=$2 folder=build/$1
  shift 2
  [[ $preset != release ]] || folder=build
  if [[ ! -f $folder/build.ninja || ($with_tests == ON && ! -f $folder/CTestTestfile.cmake) ]]; then
    cmake --preset "$preset" -DCLQR_BUILD_TESTS="$with_tests"
  fi
  cmake --build "$folder" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" --target "${@:-all}"
}

# build_preset PRESET [TARGET...]
build_preset() {
  setup_system
  compile "$1" ON "${@:2}"
}

# Installs nothing that only the tests need.
build_programs() {
  install_lists tools/build-packages.txt <(printf '%s\n' ccache curl)
  compile release OFF clqr clqr-server
}

build() { build_preset release "$@"; }
