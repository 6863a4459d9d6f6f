#!/usr/bin/env bash
# Builds the image "clqr", runs it, and drives it with the clqr command that it holds. Called by ./dev image.
set -euo pipefail
source tools/setup.sh

image=clqr
container=clqr-trial-$$
scratch=$(mktemp -d)
jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

# Each engine defines build_image, start_server, stop_server, inside COMMAND... and clean_up.
use_docker() {
  build_image() { docker build --build-arg JOBS="$jobs" --tag $image .; }
  start_server() {
    docker run --detach --name $container --network none --read-only --cap-drop ALL \
      --volume $container:/var/lib/clqr $image --allow-insecure >/dev/null
  }
  stop_server() {
    docker stop $container >/dev/null
    docker logs $container
    [[ $(docker wait $container) == 0 ]]
    docker rm $container >/dev/null
  }
  inside() { docker exec $container "$@"; }
  clean_up() {
    docker rm --force $container
    docker volume rm $container
  }
}

# With no engine, buildah runs the image in a chroot, on this machine's network. Its images stay under build/.
use_buildah() {
  if ((EUID != 0)); then
    echo "dev: ./dev image needs a Docker engine, or else root for buildah" >&2
    exit 1
  fi
  install_packages buildah ccache mmdebstrap
  buildah=(buildah --root "$PWD/build/image" --runroot "$scratch/run" --storage-driver vfs)
  server=
  settings=()

  # Debian from this machine's package sources, so that no registry is needed. It holds this machine's settings for
  # apt, so an image made from it is for trying, not for publishing.
  make_base() {
    local sources empty
    mapfile -t sources < <(ls /etc/apt/sources.list /etc/apt/sources.list.d/debian.sources 2>/dev/null)
    apt-config dump | grep -Ei '^Acquire::(https?::|Check-)' >"$scratch/apt.conf" || true
    mmdebstrap --quiet --variant=minbase --include=ca-certificates --aptopt="$scratch/apt.conf" \
      bookworm "$scratch/base.tar" "${sources[@]}"
    empty=$("${buildah[@]}" from scratch)
    "${buildah[@]}" add --quiet "$empty" "$scratch/base.tar" /
    "${buildah[@]}" commit --quiet --rm "$empty" clqr-base
  }
  build_image() {
    local cache
    "${buildah[@]}" inspect --type image clqr-base &>/dev/null || make_base
    cache=$(ccache --get-config cache_dir) && mkdir -p "$cache"
    # Docker's format, since the other has no health check.
    "${buildah[@]}" bud --isolation chroot --pull-never --format docker --volume "$cache:/root/.cache/ccache" \
      --build-arg BASE=localhost/clqr-base --build-arg JOBS="$jobs" --tag $image .
    "${buildah[@]}" from --quiet --pull-never --name $container $image
    install -d -o 10001 -g 10001 "$scratch/store"
  }
  inside() { "${buildah[@]}" run --isolation chroot "${settings[@]}" $container -- "$@"; }
  start_server() {
    rm -f "$scratch/store/pid"
    settings=(--volume "$scratch/store:/var/lib/clqr")
    inside sh -c 'echo $$ >/var/lib/clqr/pid && exec clqr-server --listen=127.0.0.1:0 --metrics-listen=127.0.0.1:0' \
      </dev/null >"$scratch/ready" &
    server=$!
    eventually grep -q metrics_listen "$scratch/ready"
    IFS='"' read -r _ _ _ address _ _ _ metrics _ <"$scratch/ready"
    settings=(--env "CLQR_METRICS_LISTEN=$metrics")
  }
  stop_server() {
    kill "$(<"$scratch/store/pid")"
    wait "$server"
    server=
    rm "$scratch/ready"
  }
  clean_up() {
    [[ -z $server ]] || stop_server
    "${buildah[@]}" rm $container
    "${buildah[@]}" rmi --prune
  }
}

eventually() {
  for _ in {1..300}; do
    "$@" 2>/dev/null && return
    sleep 0.2
  done
  echo "dev: waited in vain for: $*" >&2
  return 1
}

if docker info &>/dev/null; then use_docker; else use_buildah; fi
trap 'clean_up &>/dev/null || true; rm -rf "$scratch"' EXIT
address=127.0.0.1:50051
examples=/usr/share/clqr/examples

build_image
start_server
eventually inside clqr-server --probe
[[ $(inside id -u) != 0 ]]
# As the image sets it up, a server that is given no access rules refuses to start.
[[ $(inside clqr-server 2>&1) == *--allow-insecure* ]]
inside clqr apply $examples/toy.yaml --server $address
inside clqr load $examples/quadcopter.yaml --server $address --sessions 20 --rate 50 --duration 5
stop_server

# The session is in the volume.
start_server
eventually inside clqr-server --probe
inside clqr solve --session toy --state=-4,-0.1 --server $address >/dev/null
stop_server
echo "image: $image was built, served a load as a user other than root, and kept its session across a restart"
