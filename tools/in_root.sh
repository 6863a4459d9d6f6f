#!/usr/bin/env bash
# usage: tools/in_root.sh SUITE PACKAGES FOLDER COMMAND
#
# Runs a shell command in a new minimal Debian system, which also has the comma-separated packages, and in which the
# folder is copied to /work. The system is then thrown away.
set -euo pipefail
export IN_ROOT_COMMAND=$4 IN_ROOT_FOLDER=$3

# The root reaches the package registries as this machine does.
exec mmdebstrap --quiet --variant=minbase --include="ca-certificates,$2" --format=null \
  --customize-hook='cp /etc/hosts "$1/etc/" && cp /etc/ssl/certs/ca-certificates.crt "$1/etc/ssl/certs/"' \
  --customize-hook='cp -rL /usr/local/share/ca-certificates "$1/usr/local/share/" && cp -r "$IN_ROOT_FOLDER" "$1/work"' \
  --customize-hook='chroot "$1" env -u APT_CONFIG -u TMPDIR HOME=/root LANG=C.UTF-8 LC_ALL=C.UTF-8 \
    PATH=/usr/sbin:/usr/bin bash -euc "cd /work; $IN_ROOT_COMMAND" >&3' \
  "$1" 3>&1
