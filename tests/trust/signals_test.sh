#!/bin/bash
# Ends each command that writes by a signal at each of its writes, syncs and renames.
# Usage: signals_test.sh COMMAND    (the command, linked with signal_step.c)
signalled=$(readlink -f "$1")
format_1=$(dirname "$(readlink -f "$0")")/golden/genomes.gamma
# shellcheck source=tests/support/common.sh
source "$(dirname "$(readlink -f "$0")")/../support/common.sh"

mkdir -p source/v1 source/v2 update images temporary
seq 300 >source/v1/numbers
seq 400 >source/v2/numbers
seq 500 >update/numbers
gammafs pack source -o old.gamma 2>log
export TMPDIR=$PWD/temporary
image=images/image.gamma
shopt -s nullglob dotglob

# Prints which of the two whole images is in place, or that none is.
image_state() {
    if [ ! -e $image ]; then
        echo none
    elif cmp -s $image old.gamma; then
        echo old
    elif cmp -s $image new.gamma; then
        echo new
    fi
}

# A killed append leaves bytes behind, which are no damage. The next writer clears them away.
settle() {
    [[ -e $image && -z $(image_state) ]] || return 0
    gammafs verify $image >log 2>&1 || fail "after a kill: $(<log)"
    expect_output 'repair after a kill' "$image: nothing to repair" gammafs repair $image 2>log
}

restore() {
    rm -f $image
    [ "$1" = none ] || cp old.gamma $image
}

# interrupt SIGNAL STATE_BEFORE ARGUMENT...
interrupt() {
    local signal=$1 before=$2 number step status state files early=0 strays=0
    shift 2
    number=$(kill -l "$signal")
    for ((step = 1; ; step++)); do
        restore "$before"
        status=0
        # A shell ignores SIGINT in a job that it starts in the background.
        { SIGNAL=$number STEP=$step env --default-signal "$signalled" "$@" || status=$?; } 2>log
        [ "$signal" != KILL ] || settle
        state=$(image_state)
        [ $status -ne 0 ] || break
        expect_equal "$*: status after SIG$signal at step $step" $((128 + number)) $status
        [[ $state = "$before" || $state = new ]] || fail "$*: SIG$signal at step $step lost the image"
        [ "$state" = new ] || early=$((early + 1))
        files=(images/.gammafs-*)
        if [ "$signal" = KILL ] && [ ${#files[@]} -eq 1 ]; then
            # Linux cannot replace a file by a nameless one in one step. The next writer tidies
            # up, even one that needs no new file.
            cmp "${files[0]}" new.gamma || fail "$*: a partial file stayed"
            strays=$((strays + 1))
            gammafs repair -q $image
        fi
        files=(images/* temporary/*)
        [ "$state" = none ] || files=("${files[@]:1}")
        expect_equal "$*: stray files after SIG$signal at step $step" "" "${files[*]}"
    done
    expect_equal "$*: the image without a signal" new "$state"
    # The smallest pack is one write and one sync.
    [[ $early -ge 2 && $strays -le 1 ]] || fail "$*: $early early ends, $strays stray files"
    echo "$1: $((step - 1)) times SIG$signal"
}

# try STATE_BEFORE ARGUMENT...
try() {
    restore "$1"
    gammafs "${@:2}" 2>log
    cp $image new.gamma
    interrupt INT "$@"
    interrupt KILL "$@"
    NO_TMPFILE=1 interrupt TERM "$@"
}

try none pack update -o $image -j 1
try old pack update -o $image -j 1 --force
try old add $image update --time 2026-03-01 -j 1
try old remove $image v1 -j 1
try old prune $image --keep-last 1 -q --no-compact -j 1
cp new.gamma old.gamma
try old compact $image -j 1
cp "$format_1" old.gamma
try old upgrade $image -j 1

# With this much text, add keeps the first segment. The second add packs the second one again.
printf 'filler%.0s\n' {1..40000} >source/v1/filler
gammafs pack source -o old.gamma --force 2>log
for name in appended merged; do
    echo $name >>update/numbers
    try old add $image update --as $name --time 2026-03-01 -j 1
    expect_output "the segments, once $name" 'tree.shape tree.shape.1' jq -r \
        '.sections | keys | map(select(startswith("tree.shape"))) | join(" ")' \
        <(gammafs info --json new.gamma)
    cp new.gamma old.gamma
done
try old prune $image --keep-last 1 --snapshots appended --snapshots merged --no-compact -q -j 1

# A repair that is ended anywhere leaves the rest for the next one.
cp old.gamma harmed.gamma
for offset in 0 $(($(stat -c %s old.gamma) - 2000)); do
    head -c 2000 /dev/zero | dd of=harmed.gamma bs=2000 seek=$offset oflag=seek_bytes conv=notrunc status=none
done
for signal in INT KILL; do
    for ((step = 1; ; step++)); do
        cp harmed.gamma $image
        ! { SIGNAL=$(kill -l $signal) STEP=$step env --default-signal "$signalled" repair $image; } >log 2>&1 || break
        gammafs repair $image >log 2>&1 || fail "repair after SIG$signal at step $step: $(<log)"
        cmp $image old.gamma
    done
    cmp $image old.gamma
    ((step > 4)) || fail "repair has only $step steps"
done
