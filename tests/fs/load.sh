#!/bin/bash
# 32 clients mix reads and searches, and check every result. Usage: load.sh [SECONDS]
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

seconds=${1:-1}
load=$BUILD_ROOT/tests/fs/load
mkdir tree
"$load" write tree
gammafs pack tree -o image
serve_at image mnt

timeout $((seconds + 200)) "$load" "$seconds" mnt &
clients=$!
samples=()
if ((seconds >= 60)) && ! is_sanitized; then
    for _ in {1..10}; do
        sleep $((seconds / 10))
        samples+=("$(resident_kilobytes)")
    done
    echo "the daemon's resident kB, at each tenth: ${samples[*]}"
    # The caches are full by the third tenth.
    ((samples[9] < samples[2] * 5 / 4 + 16384)) || fail "the daemon keeps growing"
fi
wait "$clients"
stop_serving mnt
