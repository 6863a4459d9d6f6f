#!/usr/bin/env bash
# Flies the quadcopter example through a server of its own, on free ports. Called by ./dev demo.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH="$PWD/build/bin:$PATH"
unset "${!CLQR_@}" # The user's own server, store or token must play no part.

# show COMMAND...: prints the command, then runs it.
show() {
  printf '\n$ %s\n' "$*"
  "$@"
}

# histogram TITLE METRIC: draws the metric's buckets, which Prometheus counts cumulatively, from standard input.
histogram() {
  printf '\n%s (%s)\n' "$1" "$2"
  awk -F'"' -v bucket="$2_bucket" 'index($0, bucket) == 1 {
    total = substr($3, 3); count = total - below; below = total
    if (count == 0) next
    bar = sprintf("%" int((count + 3) / 4) "s", ""); gsub(/ /, "#", bar)
    printf "  up to %-6s %4d  %s\n", $2, count, bar
  }'
}

echo '$ clqr-server --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 --store memory &'
exec {ready}< <(exec clqr-server --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 --store memory --log-level warning)
server=$!
trap 'kill "$server" 2>/dev/null || true' EXIT
if ! read -r -t 60 -u "$ready" addresses; then
  echo "demo: the server did not start" >&2
  exit 1
fi
echo "$addresses"
IFS='"' read -r _ _ _ address _ _ _ metrics_address _ <<<"$addresses"

show clqr apply examples/quadcopter-waypoints.yaml --server "$address"
show clqr simulate --session quadcopter-waypoints --server "$address" \
  --scenario examples/scenarios/quadcopter-waypoints.yaml --plot build/demo.html

printf '\n$ curl http://%s/metrics\n' "$metrics_address"
metrics=$(curl --silent --show-error --fail --noproxy '*' "http://$metrics_address/metrics")
grep -E '^clqr_(solves_total|solve_(iterations|horizon_steps)_(sum|count))' <<<"$metrics" | grep -v ' 0$'
histogram "Samples by iterations" clqr_solve_iterations <<<"$metrics"
histogram "Samples by horizon" clqr_solve_horizon_steps <<<"$metrics"

kill "$server"
wait "$server"
trap - EXIT
printf '\nThe server has stopped. Open build/demo.html to see the flight.\n'
