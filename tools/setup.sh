# Installs what is missing. Sourced by ./dev, from the repository's root.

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
}

setup_system() {
  local packages
  mapfile -t packages < <(grep -hv '^#' tools/build-packages.txt tools/dev-packages.txt)
  install_packages "${packages[@]}"
}

# Puts .venv, holding tools/requirements.txt, first on the PATH.
setup_python() {
  setup_system
  [[ -x .venv/bin/pip ]] || /usr/bin/python3 -m venv .venv
  if ! cmp -s tools/requirements.txt .venv/requirements.txt; then
    .venv/bin/pip install --quiet -r tools/requirements.txt
    cp tools/requirements.txt .venv/requirements.txt
  fi
  PATH="$PWD/.venv/bin:$PATH"
}
