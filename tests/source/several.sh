#!/bin/bash
# Several sources, a single file, --ignore-zeros, `-o -`, and `add` to an image that is not there.
# shellcheck source=tests/support/common.sh
source "$(dirname "$0")/../support/common.sh"
# shellcheck source=tests/source/trees.sh
source "$(dirname "$0")/trees.sh"
umask 022

mkdir -p tree/{a-1,a-2,folder} other
for name in a-1 a-2 folder; do seq 500 >tree/$name/numbers && echo $name >tree/$name/$name; done
ln tree/a-1/numbers tree/a-1/hard
echo text >tree/notes.txt && chmod 640 tree/notes.txt
find tree -exec touch -d 2020-02-02 {} +
tar -C tree -czf a-1.tar.gz a-1
(cd tree && zip -qr ../a-2.zip a-2)
sources=(a-1.tar.gz a-2.zip tree/folder/ tree/notes.txt)
against=("${sources[@]/#/--against=}")

# ---- Several sources ----

unpack "${sources[@]}"
expect_same_tree tree actual
expect_output 'verify' 'packed.gamma: OK, 8 files, equal to a-1.tar.gz, a-2.zip, tree/folder/, tree/notes.txt' \
    gammafs verify packed.gamma "${against[@]}"
expect_failure 1 'a-1: only in the image' gammafs verify packed.gamma "${against[@]:1}"
expect_failure 1 'only in the source: other' gammafs verify packed.gamma "${against[@]}" --against other
gammafs add at_once.gamma "${sources[@]}" -j 1
# Only the time of the snapshots sets the two images apart.
sections_of() {
    gammafs info --json "$1" | grep -E '^    "(catalog|contents|tree|literals)\.' | grep -v catalog.batch_
}
expect_output 'an add of all sources at once' "$(sections_of packed.gamma)" sections_of at_once.gamma
gammafs verify at_once.gamma "${against[@]}"

# Writers that all find no image must all get in.
writers=()
for source in "${sources[@]}"; do
    gammafs add raced.gamma "$source" &
    writers+=($!)
done
for writer in "${writers[@]}"; do wait "$writer"; done
gammafs verify raced.gamma "${against[@]}"

gammafs add raced.gamma "${sources[@]}" --as again
gammafs verify raced.gamma "${against[@]}" --as again
gammafs add raced.gamma tree/notes.txt --as renamed
gammafs verify raced.gamma --against tree/notes.txt --as renamed
cp raced.gamma before.gamma
expect_failure 1 'a-2: already exists in raced.gamma' gammafs add raced.gamma other a-2.zip
expect_failure 1 'its own source' gammafs add raced.gamma other raced.gamma
cmp before.gamma raced.gamma
expect_refusal 'tree/a-1 and a-1.tar.gz would both be named a-1' tree/a-1 a-1.tar.gz
expect_refusal 'absent: No such file' other absent
expect_failure 2 'the only SOURCE' gammafs pack other - -o refused.gamma
expect_failure 1 'absent: No such file' gammafs add refused.gamma absent
[ ! -e refused.gamma ] || fail 'a failed add left an image'
unpack "${sources[@]}" --exclude '*.txt'
expect_output 'an excluded source' $'a-1\na-2\nfolder' ls actual

# ---- A single file ----

mkdir single && cd single
: >empty
echo 'PK001,a table' >table.csv
{ head -c 32768 /dev/zero && printf '\1CD001' && seq 1000; } >disc.iso
truncate -s 1M blank
seq 1000 | gzip >numbers.gz
cd ..
for file in single/*; do
    expect_whole "$file"
    expect_whole "$file" --ignore-zeros
    expect_output "the image of $file" "${file#*/}" ls -A actual
    cmp "$file" "actual/${file#*/}"
done
expect_whole single/numbers.gz --decompress
seq 1000 | cmp - actual/numbers

tar -C tree -cf whole.tar a-1
head -c 2000 whole.tar >part && expect_refusal 'part: ' part
cp whole.tar header && flip header 3 && expect_refusal 'header: corrupt archive' header
head -c 100 a-1.tar.gz >part && expect_refusal 'part: truncated gzip' part
head -c 100 a-2.zip >part && expect_refusal 'part: ' part
cp single/disc.iso wiped.tar && expect_refusal 'wiped.tar: not a tar or zip archive' wiped.tar
head -c 100 a-1.tar.gz >cut.tgz && expect_refusal 'cut.tgz: truncated' other cut.tgz
unpack other cut.tgz --skip-unreadable
expect_output 'a skipped source' other ls actual

# ---- --ignore-zeros ----

tar -C tree -cf second.tar a-2
head -c 20480 /dev/zero | cat - whole.tar second.tar >joined
mkdir expected && tar -xif joined -C expected
expect_whole joined --ignore-zeros
expect_same_tree expected actual
unpack - --ignore-zeros < <(gzip <joined)
expect_same_tree expected actual
echo rubbish | cat joined - >bad && expect_refusal 'corrupt archive' bad --ignore-zeros
head -c 512 second.tar | cat whole.tar - >bad && expect_refusal 'end marker is missing' bad --ignore-zeros

# ---- -o - ----

gammafs pack tree -o named.gamma
gammafs pack tree -o - | cmp - named.gamma
gammafs pack other -o - >other/inside.gamma
expect_output 'an image inside its source' '' gammafs ls other/inside.gamma
expect_failure 1 absent gammafs pack absent -o -
[ ! -s .stdout ] || fail 'a failed pack wrote to stdout'
to_full_disk() { gammafs pack tree -o - >/dev/full; }
expect_failure 1 'No space left' to_full_disk
status=0
script -qec "'$GAMMAFS' pack tree -o -" /dev/null </dev/null >terminal || status=$?
[[ $status = 2 && $(<terminal) == *'not written to a terminal'* ]] || fail "a terminal: $(<terminal)"
