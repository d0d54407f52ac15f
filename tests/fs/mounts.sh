# shellcheck shell=bash
# Sourced by the tests of the mount, on top of what all shell tests share.
# shellcheck source=tests/support/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/../support/common.sh"
umask 022

probe() {
    timeout 60 "$BUILD_ROOT/tests/fs/probe" "$@"
}

# eventually WHAT COMMAND...: waits until the command succeeds.
eventually() {
    local what=$1 deadline=$((SECONDS + 30))
    shift
    until "$@"; do
        ((SECONDS < deadline)) || fail "never happened: $what"
        sleep 0.01
    done
}

# A process whose main thread alone has ended looks like a zombie too.
has_ended() {
    ! grep -qs '^State:.[^ZX]' "/proc/$1/task/"*/status
}

# expect_silence COMMAND...: it succeeds, and writes to neither stream.
expect_silence() {
    "$@" >"$scratch/.output" 2>&1 || fail "$*: status $?: $(<"$scratch/.output")"
    [ ! -s "$scratch/.output" ] || fail "$*: $(<"$scratch/.output")"
}

# expect_output WHAT EXPECTED COMMAND...: it succeeds, and prints this.
expect_output() {
    local output
    output=$("${@:3}") || fail "$1: status $?"
    expect_equal "$1" "$2" "$output"
}

is_mounted() {
    grep -qF " $scratch/$1 fuse.gammafs " /proc/self/mounts
}

# serve_at SOURCE MOUNTPOINT [OPTION]...: mounts in the foreground, as the process $daemon.
serve_at() {
    mkdir -p "$2"
    mount_points+=("$scratch/$2")
    "$GAMMAFS" mount -f "$@" &
    daemon=$!
    eventually "a mount at $2" is_mounted "$2"
}

# stop_serving MOUNTPOINT: the daemon's exit status also carries what a sanitizer found.
stop_serving() {
    gammafs unmount "$1"
    wait "$daemon" || fail "the daemon exited with $?"
}

resident_kilobytes() {
    awk '$1 == "VmRSS:" { print $2 }' "/proc/$daemon/status"
}

# Sanitizers hold freed memory back, so the daemon's size says nothing under them.
is_sanitized() {
    grep -qaE '__(a|t)san_init' "$GAMMAFS"
}

# The names in a directory, in the order that it gives them.
names_in() {
    ls -UA "$1"
}
