# shellcheck shell=bash
# Sourced by every shell test: a scratch folder to work in, mounts that end with the test, checks.
set -euo pipefail
export LC_ALL=C

: "${GAMMAFS:?set GAMMAFS to the command under test}"
scratch=$(mktemp -d)
mount_points=()

clean_up() {
    cd /
    local point
    for point in "${mount_points[@]}"; do
        timeout 10 fusermount3 -uz "$point" 2>/dev/null || true
    done
    chmod -R u+rwX "$scratch" 2>/dev/null || true
    rm -rf "$scratch"
}
trap clean_up EXIT
trap 'exit 143' TERM INT
cd "$scratch"

gammafs() {
    timeout 120 "$GAMMAFS" "$@"
}

# meson sets MALLOC_PERTURB_, and glibc would then fill the large buffer of each sort in a pipe.
# shellcheck disable=SC2120 # Many callers pass no option.
sort() {
    MALLOC_PERTURB_=0 command sort "$@"
}

fail() {
    echo "FAIL: $*" >&2
    exit 1
}

# mount_at SOURCE MOUNTPOINT [OPTION]...
mount_at() {
    mkdir -p "$2"
    mount_points+=("$(realpath -s "$2")")
    gammafs mount "$@"
}

# expect_equal WHAT EXPECTED ACTUAL
expect_equal() {
    [ "$2" = "$3" ] || fail "$1: expected '$2', got '$3'"
}

# expect_failure STATUS MESSAGE_PART COMMAND...
expect_failure() {
    local expected=$1 part=$2 status=0
    shift 2
    "$@" >"$scratch/.stdout" 2>"$scratch/.stderr" || status=$?
    expect_equal "exit status of $*" "$expected" "$status"
    grep -qF -- "$part" "$scratch/.stderr" || fail "$*: no '$part' in: $(cat "$scratch/.stderr")"
}

# expect_output WHAT EXPECTED COMMAND...: the command succeeds, and prints this.
# "$(COMMAND)" as an argument loses the exit status, so use this where EXPECTED may be empty.
expect_output() {
    local output
    output=$("${@:3}") || fail "$1: status $? from ${*:3}"
    expect_equal "$1" "$2" "$output"
}

# as_user ID COMMAND...: only root can do this.
as_user() {
    timeout 60 setpriv --reuid="$1" --regid="$1" --clear-groups "${@:2}"
}
