#!/bin/bash
# Random adds, prunes, removes, compactions and damage, under a following mount with readers. After
# each step the mount equals a model, which is a plain folder.
# Usage: model.sh SEED STEPS
# shellcheck source=tests/retention/helpers.sh
source "$(dirname "$(readlink -f "$0")")/helpers.sh"
RANDOM=$1
mkdir -p site/{a,b} model
order=() # the snapshots, oldest first

# A file starts with its path and ends with the checksum of the rest, so a reader can judge it alone.
write_file() {
    local lines=$((RANDOM % 3 ? RANDOM % 50 : RANDOM % 9000)) seed=$RANDOM
    { echo "$1" && seq -f "word$((seed % 4)) %g" "$lines" && noise "$seed" $((seed % 3 * 9000)) && echo; } >body
    { cat body && cksum <body; } >"site/$1"
}

# read_on NUMBER: a file may vanish under a reader, but must never give other bytes.
read_on() {
    local path copy=copy-$1
    while [ ! -e stop ]; do
        for path in mnt/*/[ab]/*; do
            timeout 20 cat "$path" >"$copy" 2>/dev/null || { (($? != 124)) && continue; } || fail "a read of $path hangs"
            [[ $path = mnt/*/$(head -1 "$copy") && $(head -n -1 "$copy" | cksum) = "$(tail -1 "$copy")" ]] ||
                fail "$path has other bytes"
            : >"has-read-$1"
        done
        timeout 20 cat mnt/.search/word1/.count >/dev/null 2>&1 || (($? != 124)) || fail 'a search hangs'
    done
}

# Few names are in use, so that one which was dropped comes back with other files.
step_add() {
    local name=night-$((RANDOM % 8)) folders=(a b) options=(--quick --no-compact --quiet) count
    [ ! -e model/$name ] || name=night-$((step + 8))
    for ((count = RANDOM % 3; count >= 0; count--)); do
        write_file "${folders[RANDOM % 2]}/file$((RANDOM % 5))"
    done
    ((RANDOM % 3)) || rm -f "site/b/file$((RANDOM % 5))"
    gammafs add -q i.gamma site --as $name --time "$(date -d "2026-01-01 $step days" +%F)" "${options[RANDOM % 3]}"
    cp -a site model/$name
    order+=("$name")
}

step_prune() {
    local kept=$((1 + RANDOM % 4)) options=(--no-compact --quiet)
    gammafs prune -q i.gamma --keep-last $kept "${options[RANDOM % 2]}"
    while ((${#order[@]} > kept)); do
        rm -r "model/${order[0]}"
        order=("${order[@]:1}")
    done
}

# The folders keep their times, as in the image.
step_remove() {
    local files=(model/*/[ab]/*) file
    file=${files[RANDOM % ${#files[@]}]}
    [ -e "$file" ] || return 0
    if ((RANDOM % 2)); then
        gammafs remove i.gamma "${file#model/}" 2>log || fail "$(cat log)"
        files=("$file")
    else
        gammafs remove i.gamma --everywhere "${file##*/}" 2>log || fail "$(cat log)"
        files=(model/*/[ab]/"${file##*/}")
    fi
    for file in "${files[@]}"; do
        touch -r "${file%/*}" moment
        rm "$file"
        touch -r moment "${file%/*}"
    done
}

step_compact() {
    gammafs compact -q i.gamma
}

# Parity mends any run of 4 KiB, both for a reader and for good.
step_damage() {
    local length=$((1 + RANDOM % 4096)) seed=$RANDOM offset
    offset=$(((RANDOM * 32768 + RANDOM) % ($(stat -c %s i.gamma) - length)))
    noise "$seed" $length | dd of=i.gamma bs=$length seek=$offset oflag=seek_bytes iflag=fullblock conv=notrunc status=none
    rm -rf out
    gammafs extract i.gamma out 2>log || fail "$length bytes at $offset: $(cat log)"
    diff -r model out
    gammafs repair i.gamma >log 2>&1 || fail "$length bytes at $offset: $(cat log)"
}

await_model() {
    local deadline=$((SECONDS + 20))
    describe model >expected
    until describe mnt 2>&1 | diff expected - >difference; do
        ((SECONDS < deadline)) || fail "the mount differs from the model: $(cat difference)"
        sleep 0.1
    done
}

step=0
step_add
serve_at i.gamma mnt -o follow
trap 'touch stop; wait "${readers[@]}" 2>/dev/null || true; clean_up' EXIT
read_on 1 &
readers=($!)
read_on 2 &
readers+=($!)
# Each kind comes once, and then they come by chance.
kinds=(add add prune damage add remove compact add add prune)
for ((step = 1; step <= $2; step++)); do
    kind=${kinds[step <= ${#kinds[@]} ? step - 1 : RANDOM % ${#kinds[@]}]}
    echo "step $step: $kind"
    "step_$kind"
    gammafs verify i.gamma >log
    await_model
    word=word$((RANDOM % 4))
    expect_output "hits of $word" "$({ grep -rao $word model || true; } | wc -l)" cat mnt/.search/$word/.count
done
touch stop
for reader in 0 1; do
    wait "${readers[reader]}" || fail 'a reader has failed'
done
[[ -e has-read-1 && -e has-read-2 ]] || fail 'a reader has read nothing'
stop_serving mnt
