#!/bin/bash
# The add that takes an image across 95 MB gives it the rolling parity, which mends a run of 256 KiB
# in a small commit. That holds also if the add meets damage, or is killed at any write or sync.
# Usage: large_crossing.sh COMMAND    (the command, linked with signal_step.c)
signalled=$(readlink -f "$1")
# shellcheck source=tests/support/common.sh
source "$(dirname "$(readlink -f "$0")")/../support/common.sh"

mkdir -p source/old below across later
head -c 92000000 /dev/urandom >source/old/noise
head -c 600000 /dev/urandom >below/noise
head -c 2500000 /dev/urandom >across/noise
head -c 600000 /dev/urandom >later/noise
gammafs pack source -o old.gamma --level fast
options=(-q --time 2026-03-01 -j 1)

size_of() {
    stat -c %s "$1"
}

# overwrite IMAGE OFFSET LENGTH
overwrite() {
    head -c "$3" /dev/urandom | dd of="$1" bs=64K seek="$2" oflag=seek_bytes conv=notrunc status=none
}

# mends_long_run IMAGE OFFSET: a commit of a few MB has too little parity of its own for this.
mends_long_run() {
    cp "$1" harmed.gamma
    overwrite harmed.gamma "$2" $((256 << 10))
    gammafs repair harmed.gamma >log 2>&1 && cmp -s harmed.gamma "$1"
}

first_add=$(($(size_of old.gamma) + 100000))

cp old.gamma image.gamma
gammafs add image.gamma below "${options[@]}"
(($(size_of image.gamma) < 95000000)) || fail "the small add crosses already"
! mends_long_run image.gamma $first_add || fail "a long run is mended without the rolling parity"

cp old.gamma new.gamma
gammafs add new.gamma across "${options[@]}"
(($(size_of new.gamma) > 95000000)) || fail "the large add does not cross"
mends_long_run new.gamma $first_add || fail "a long run after the crossing: $(<log)"

# The new parity must not vouch for damage that the add had no other reason to read.
cp old.gamma image.gamma
overwrite image.gamma 50000000 4096
gammafs add image.gamma across "${options[@]}" 2>log
cmp image.gamma new.gamma

old=0 new=0
for ((step = 1; ; step++)); do
    cp old.gamma image.gamma
    status=0
    { SIGNAL=9 STEP=$step "$signalled" add image.gamma across "${options[@]}" || status=$?; } 2>log
    [ $status -ne 0 ] || break
    expect_equal "the status after a kill at step $step" 137 $status
    gammafs verify image.gamma >log 2>&1 || fail "after a kill at step $step: $(<log)"
    if [ "$(gammafs ls image.gamma)" = old ]; then
        old=$((old + 1))
        gammafs add image.gamma across "${options[@]}"
        cmp image.gamma new.gamma
    else
        new=$((new + 1))
        gammafs add image.gamma later "${options[@]}"
        gammafs cat image.gamma across/noise | cmp - across/noise
        mends_long_run image.gamma $first_add || fail "a long run, after step $step: $(<log)"
        mends_long_run image.gamma $(($(size_of new.gamma) + 100000)) ||
            fail "a long run in the next add, after step $step: $(<log)"
    fi
done
cmp image.gamma new.gamma
((old > 2 && new > 0)) || fail "$old kills left the old image, and $new the new one"
