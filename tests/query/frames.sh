#!/bin/bash
# A search scans the frames that its question needs, and gives grep's answer all the same.
# shellcheck source=tests/support/common.sh
source "$(dirname "$(readlink -f "$0")")/../support/common.sh"

# Folders of numbers. `alpha` is in the first half of them, `omega` in most of the rest,
# and `every` in all. One line has `alpha` and `omega` together.
mkdir tree
awk 'BEGIN {
    srand(1)
    for (folder = 10; folder < 42; folder++) {
        system("mkdir tree/" folder)
        file = "tree/" folder "/text." (folder == 20 ? "md" : "c")
        for (line = 0; line < 4000; line++) {
            printf "%d %d %d", rand() * 1e9, rand() * 1e9, rand() * 1e9 > file
            if (line % 100 == 0) printf " every time" > file
            if (line % 100 == 1 && folder < 26) printf " alpha" > file
            if (line % 100 == 2 && (folder > 27 || folder == 12)) printf " omega" > file
            if (line == 7 && folder == 12) printf " alpha and omega, x9q" > file
            print "" > file
        }
        close(file)
    }
}'
gammafs pack tree -o plain.gamma --attractor stream 2>log
printf '>genome\nACGTTGCA \nacgttgcatt\nEVERYTIME\n' >tree/genome.fa
gammafs pack tree -o mixed.gamma --attractor stream 2>log

# frames IMAGE DIRECTORY -F|-P PATTERN [OPTION OF BOTH]...: prints the frames scanned.
frames() {
    gammafs search --stats -s --under "$2" "$3" -e "$4" "${@:5}" "$1" 2>stats | sort >ours
    (cd "tree/$2" && grep -rob "$3" -e "$4" "${@:5}" --exclude='*.fa') | cut -d: -f1,2 | sort >theirs
    [ -s theirs ] || fail "grep finds no $4"
    diff theirs ours >&2 || fail "$*: the hits differ from grep's"
    sed -En 's/.* ([0-9]+) literal frames.*/\1/p' stats | grep . || fail "no frames in: $(<stats)"
}

# at_most LIMIT ARGUMENT OF frames...
at_most() {
    local scanned
    scanned=$(frames "${@:2}")
    [ "$scanned" -le "$1" ] || fail "${*:2}: $scanned frames were scanned, where $1 would do"
}

all=$(frames plain.gamma . -F every)
[ "$all" -ge 50 ] || fail "only $all frames"
at_most 4 plain.gamma . -F x9q
at_most 4 plain.gamma . -F X9Q -i
at_most 4 plain.gamma . -P 'alpha.*omega'
at_most 4 plain.gamma . -P '\d+ alpha.*(x9q|z8p)'
at_most 6 plain.gamma . -F every --include '*.md'
at_most 6 plain.gamma 20 -F every
gammafs search --stats -c --snapshots 20 --snapshots 30 every plain.gamma >count 2>stats
expect_output 'hits in two snapshots' 80 cat count
scanned=$(sed -En 's/.* ([0-9]+) literal frames.*/\1/p' stats)
[ "$scanned" -le 12 ] || fail "two snapshots took $scanned frames"

# One FASTA file costs the search of the others its own frame, and is still searched.
at_most 5 mixed.gamma . -P 'alpha and om\w+'
at_most 5 mixed.gamma . -P 'alpha.*omega'
expect_equal 'lower case in a sequence' genome.fa:18 "$(gammafs search -s acgttg mixed.gamma)"
expect_equal 'white space after a sequence' genome.fa:13 "$(gammafs search -s -P 'GCA $' mixed.gamma)"

# A primer rules out most frames of unrelated genomes.
mkdir genomes
awk 'BEGIN {
    srand(2)
    for (code = 0; code < 256; code++)
        for (place = 0; place < 4; place++)
            bases[code] = bases[code] substr("ACGT", 1 + int(code / 4 ^ place) % 4, 1)
    print ">random"
    for (group = 1; group <= 500000; group++)
        printf "%s%s", bases[int(rand() * 256)], group % 5 ? "" : "\n"
}' >genomes/random.fa
gammafs pack genomes -o genomes.gamma --attractor stream 2>log
scanned=0
mapfile -t primers < <(sed -n '2~2500p' genomes/random.fa)
for primer in "${primers[@]}"; do
    gammafs search --stats --dna "$primer" genomes.gamma >hits 2>stats
    expect_equal "the hits of $primer" 1 "$(wc -l <hits)"
    scanned=$((scanned + $(sed -En 's/.* ([0-9]+) literal frames.*/\1/p' stats)))
done
# 40 primers on two strands of 31 frames.
[ "$scanned" -le $((40 * 2 * 31 / 6)) ] || fail "the primers took $scanned frames"
