#!/bin/bash
# Holes take no time on any way in or out, and searches see them as the zeros that they are.
# A command that went through a hole of terabytes would run into its timeout.
# shellcheck source=tests/support/common.sh
source "$(dirname "$0")/../support/common.sh"

# put FILE OFFSET FORMAT
put() {
    # shellcheck disable=SC2059 # The format has the escapes.
    printf "$3" | dd of="$1" bs=64K seek="$2" oflag=seek_bytes conv=notrunc status=none
}

tera=$((1 << 40))
mkdir disks
truncate -s $((4 * tera)) disks/blank
truncate -s $((3 * tera + 5)) disks/disk
put disks/disk 100 'boot\nneedle'
put disks/disk $((tera - 3)) 'a needle\n\nmore'
put disks/disk $((2 * tera)) 'last needle'

# same_disks DIRECTORY: tar finds the holes by itself, and stores what lies between them.
same_disks() {
    timeout 60 tar -S --mtime=@0 --owner=0 --group=0 --mode=644 -C "$1" -cf copy.tar blank disk
    cmp disks.tar copy.tar || fail "the disks differ in $1"
}

tar -S --mtime=@0 --owner=0 --group=0 --mode=644 -C disks -cf disks.tar blank disk
gammafs pack disks -o disks.gamma
gammafs verify disks.gamma --against disks
gammafs pack disks.tar -o tar.gamma
gammafs verify tar.gamma --against disks.tar
gammafs extract tar.gamma out
same_disks out
gammafs add tar.gamma disks
gammafs add tar.gamma disks/disk --as again
gammafs remove tar.gamma blank
gammafs verify tar.gamma
expect_output "added" 9 gammafs search -c needle tar.gamma
hits=$(printf 'disk:%s\n' 105 $((tera - 1)) $((2 * tera + 5)))
expect_output "fixed" "$hits" gammafs search needle disks.gamma
expect_output "regex" "$hits" gammafs search -P '[m-o]\w{4}[a-f]' disks.gamma
expect_output "across" "disk:$((tera + 7))" gammafs search -P 'more.*last' disks.gamma
expect_output "zeros" $'blank\ndisk' gammafs search -l --escaped %00%00 disks.gamma
expect_output "long" "disk:$((2 * tera - 5000))" \
    gammafs search --escaped "$(printf '%%00%.0s' {1..5000})last" disks.gamma
expect_output "line" "disk:3:" gammafs search -a -n -v -P '.' --include disk disks.gamma

mount_at disks.gamma mounted
expect_output "blocks" $'0\n32' timeout 10 stat -c %b mounted/blank mounted/disk
same_disks mounted
timeout 60 cp -r mounted copied
same_disks copied
timeout 10 cp mounted/.search/needle/.count count
expect_output "a copy of a view" 3 cat count

put disks/disk $((tera / 2)) x
expect_failure 1 "first at offset $((tera / 2))" gammafs verify disks.gamma --against disks

# Small holes, of which a text that is given has every zero.
mkdir small
RANDOM=7
for file in 1 2 3 4; do
    offset=$((file % 2 * 70000))
    for words in 'ab' 'ab\ncd' 'cd\n' '\nab' 'x'; do
        put small/$file $offset "$words"
        offset=$(((offset / 4096 + 15 + RANDOM % 5) * 4096 - RANDOM % 3))
    done
    ((file < 3)) || truncate -s $((offset + 9000)) small/$file
done
{ printf '>r\n' && printf 'ACGTTGCAAC\n%.0s' {1..20000} && head -c 80000 /dev/zero; } >small/cut.fa
cp -a --sparse=never small dense
gammafs pack small -o small.gamma
gammafs pack dense -o dense.gamma
cmp small.gamma dense.gamma || fail "equal files give different images"
gammafs verify small.gamma --against small
gammafs extract small.gamma small-out
diff -r small small-out
for file in small/?; do
    gammafs cat small.gamma "${file#small/}" | cmp - "$file"
done
expect_output "FASTA with zeros" 20000 gammafs search -c --dna ACGTTGCAAC small.gamma

# That one has the hash of all its bytes, as any file of format 1 has.
# The first segment is kept, with its holes.
gammafs add again.gamma small
gammafs add again.gamma dense disks
gammafs verify again.gamma
gammafs info again.gamma >described
grep -q '12, 7 distinct' described || fail "add stores equal files again: $(cat described)"
gammafs pack small --write-text text
(($(stat -c %s text) > $(cat small/? | wc -c) + 80000)) || fail "a given text lacks zeros"

# same_as_grep OPTION... PATTERN
same_as_grep() {
    (cd small && grep -a "$@" ./? | sed 's,^\./,,') >expected
    gammafs search -s -a --exclude cut.fa "$@" small.gamma >actual
    cmp expected actual || fail "search $*"
}

for pattern in 'ab' '\x00ab' 'b\x00{3}' '[bd]\x00+[acx]' '^.*c' 'b(\x00\x00)*[ac]' '\x00{3000}' \
    '\x00{700}' '.{0,9}x' '\x00(?=.{5}a)' 'b\x00{65000,}' '(\x00)\1a'; do
    same_as_grep -nbo -P "$pattern"
done
same_as_grep -nb -F cd
same_as_grep -nbv -F cd
same_as_grep -nbw -m2 -F ab
for zeros in 1 1024 1025 4097; do
    printf '%%00%.0s' $(seq $zeros) >zeros
    expected=$(for file in small/?; do tr '\0' z <"$file" | grep -o 'z*'; done |
        awk -v zeros=$zeros 'length >= zeros { sum += length - zeros + 1 } END { print sum }')
    expect_output "$zeros zeros" "$expected" \
        gammafs search -c --exclude cut.fa --escaped -f zeros small.gamma
done

# Beside enough other text, the index would be asked for a few zeros, and knows only the stub's.
cd "$scratch"
mkdir few_zeros
truncate -s 200K few_zeros/disk
seq 100000 >few_zeros/numbers
gammafs pack few_zeros -o few_zeros.gamma 2>log
printf '\0\0\0\n' >three_zeros
expect_output 'three zeros' $((200 * 1024 - 2)) gammafs search -c -f three_zeros few_zeros.gamma
