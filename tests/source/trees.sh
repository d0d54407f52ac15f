# shellcheck shell=bash
# Sourced after common.sh: compares two directories without the help of gammafs.

# describe DIRECTORY FORMAT: a line of find's FORMAT for each entry below it.
describe() {
    (cd "$1" && find . -mindepth 1 -printf "%P $2\\0" | sort -z | tr '\0' '\n')
}

# The first name of each file stands for its inode.
hard_links() {
    (cd "$1" && find . ! -type d -links +1 -printf '%i %P\n' | sort -k2 |
        awk '!($1 in first) { first[$1] = $2 } { print $2, first[$1] }')
}

checksums() {
    (cd "$1" && find . -type f -print0 | sort -z | xargs -0r cksum)
}

# expect_same_tree EXPECTED ACTUAL [FORMAT]: bytes, hard links, and by default all that stat gives.
expect_same_tree() {
    local format=${3:-'%y %m %U:%G %T@ %l'} side
    for side in 1 2; do
        { describe "${!side}" "$format" && hard_links "${!side}" && checksums "${!side}"; } \
            >"${scratch:?}/.side$side"
    done
    diff -a "$scratch/.side1" "$scratch/.side2" >&2 || fail "$2 differs from $1"
}

# unpack PACK_ARGUMENT...: packs into packed.gamma, and extracts that into a new folder `actual`.
unpack() {
    rm -rf packed.gamma actual
    gammafs pack "$@" -o packed.gamma 2>pack.log || fail "pack $*: $(cat pack.log)"
    gammafs extract packed.gamma actual
}

# expect_refusal MESSAGE_PART PACK_ARGUMENT...
expect_refusal() {
    expect_failure 1 "$1" gammafs pack "${@:2}" -o refused.gamma
    [ ! -e refused.gamma ] || fail "pack ${*:2} left an image"
}

# flip FILE OFFSET: inverts one byte; a negative offset counts from the end.
flip() {
    local offset=$2 byte
    [ "$offset" -ge 0 ] || offset=$(($(stat -c %s "$1") + offset))
    byte=$(od -An -tu1 -j "$offset" -N1 "$1")
    printf '%b' "\\0$(printf %o $((255 - byte)))" | dd of="$1" bs=1 seek="$offset" conv=notrunc status=none
}
