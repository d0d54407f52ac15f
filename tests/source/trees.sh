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

xattrs_below() {
    (cd "$1" && find . -mindepth 1 -print0 | sort -z | xargs -0r getfattr -h -d -m - -e hex)
}

# expect_same_xattrs EXPECTED ACTUAL
expect_same_xattrs() {
    local listing
    listing=$(xattrs_below "$1") || fail "cannot list the xattrs of $1"
    expect_output "the xattrs of $2" "$listing" xattrs_below "$2"
}

# expect_same_tree EXPECTED ACTUAL [FORMAT]: bytes, hard links, and by default all that stat gives.
expect_same_tree() {
    local format=${3:-'%y %m %U:%G %T@ %l'} side
    for side in 1 2; do
        { describe "${!side}" "$format" && hard_links "${!side}" && checksums "${!side}"; } \
            >"${scratch:?}/.side$side" || fail "cannot describe ${!side}"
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

# expect_verdict VERDICT MESSAGE_PART SOURCE [OPTION]...: what `verify --against` makes of
# packed.gamma. VERDICT is equal, except (metadata is left out) or lacks (data is: it fails).
expect_verdict() {
    local status=0 wanted_status=0 ending
    gammafs verify packed.gamma --against "${@:3}" >verify.out 2>verify.log || status=$?
    case $1 in
    equal) ending="equal to $3" ;;
    except) ending="equal to $3 except for what is left out" ;;
    lacks) wanted_status=1 ;;
    esac
    [ $status = $wanted_status ] || fail "verify $3: status $status: $(<verify.log)"
    if [ "$1" = lacks ]; then
        [[ ! -s verify.out && $(<verify.log) == *'keep the source' ]] || fail "$3: $(<verify.log)"
    else
        [[ $(<verify.out) == *"$ending" ]] || fail "verify $3: $(<verify.out) $(<verify.log)"
    fi
    [[ $(<verify.log) == *"$2"* ]] || fail "verify $3: no '$2' in: $(<verify.log)"
}

# expect_omission VERDICT MESSAGE_PART SOURCE [OPTION]...: both pack and verify name it.
expect_omission() {
    unpack "${@:3}"
    [[ $(<pack.log) == *"$2"* ]] || fail "pack $3: no '$2' in: $(<pack.log)"
    expect_verdict "$@"
}

# expect_whole SOURCE [OPTION]...: nothing is left out.
expect_whole() {
    unpack "$@"
    expect_verdict equal '' "$@"
}

# expect_as_tar ARCHIVE [FORMAT]
expect_as_tar() {
    rm -rf expected && mkdir expected
    tar -xpf "$1" -C expected --numeric-owner --xattrs --xattrs-include='*' --acls \
        --delay-directory-restore 2>tar.log || fail "tar -x $1: $(<tar.log)"
    unpack "$1"
    expect_same_tree expected actual "${@:2}"
}

# flip FILE OFFSET: inverts one byte; a negative offset counts from the end.
flip() {
    local offset=$2 byte
    [ "$offset" -ge 0 ] || offset=$(($(stat -c %s "$1") + offset))
    byte=$(od -An -tu1 -j "$offset" -N1 "$1")
    printf '%b' "\\0$(printf %o $((255 - byte)))" | dd of="$1" bs=1 seek="$offset" conv=notrunc status=none
}
