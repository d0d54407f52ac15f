#!/bin/bash
# Extreme sources at full size: each packs within its memory budget and reads back equal.
# shellcheck source=tests/support/common.sh
source "$(dirname "$0")/../support/common.sh"
umask 022

# pack_within MIB DIRECTORY
pack_within() {
    timeout 900 /usr/bin/time -f %M -o peak "$GAMMAFS" pack "$2" -o "$2.gamma" --memory "$1M"
    (($(cat peak) <= $1 * 1024)) || fail "$2: $(cat peak) KiB resident, with a budget of $1 MiB"
}

# check_file NAME MAX_IMAGE_BYTES, with the file in NAME/file
check_file() {
    pack_within 1024 "$1"
    timeout 900 "$GAMMAFS" cat "$1.gamma" file | cmp "$1/file" -
    (($(stat -c %s "$1.gamma") <= $2)) || fail "$1: the image has $(stat -c %s "$1.gamma") bytes"
    rm -r "$1" "$1.gamma"
}

gigabyte=1000000000
mkdir zeros periodic random sparse
head -c $gigabyte /dev/zero >zeros/file
check_file zeros 1000000
head -c $gigabyte <(yes ab | tr -d '\n') >periodic/file
check_file periodic 1000000
head -c $gigabyte /dev/urandom >random/file
check_file random $((gigabyte * 105 / 100))
truncate -s 5G sparse/file
echo end >>sparse/file
check_file sparse 2000000

mkdir -p wide/folder
(cd wide/folder && seq 200000 | xargs touch)
pack_within 128 wide
gammafs ls wide.gamma folder | cmp <(seq 200000) -

# As deep as the limit, and one deeper.
part=$(printf 'd/%.0s' {1..1024})
mkdir deep
(
    cd deep
    for _ in 1 2 3 4; do
        mkdir -p "$part"
        cd "$part"
    done
    gammafs pack "$scratch/deep" -o "$scratch/deep.gamma"
    mkdir d
)
expect_equal "entries" 4096 "$(gammafs ls -R deep.gamma | wc -l)"
gammafs verify deep.gamma
expect_failure 1 "at most 4096 components" gammafs pack deep -o deeper.gamma
