# shellcheck shell=bash
# Sourced by the tests of retention, on top of what the tests of the mount share.
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "${BASH_SOURCE[0]}")/../fs/mounts.sh"
export TZ=UTC

# figure IMAGE KEY: one number of `info`.
figure() {
    gammafs info --json "$1" | sed -n "s/^  \"$2\": \([0-9]*\),$/\1/p"
}

# noise SEED LENGTH: bytes that do not compress.
noise() {
    awk -v seed="$1" -v left="$2" 'BEGIN { for (srand(seed); left-- > 0;) printf "%c", 1 + int(rand() * 255) }'
}

# describe FOLDER: every path below it, with its attributes and a hash of its bytes.
describe() {
    (cd "$1" && find . -mindepth 1 -printf '%p %y %m %U %G %T@ %l\n' && find . -type f -exec md5sum {} +) | sort
}

# shows FOLDER NAMES: whether the folder lists just these names, one on each line.
shows() {
    [ "$(timeout 20 ls "$1" 2>&1)" = "$2" ]
}
