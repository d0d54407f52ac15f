#!/bin/bash
# Flipped contigs cost little, and nothing else shows them. The oracle of each search is an image of
# the assembly alone, in which nothing is flipped, and for plain patterns grep.
# shellcheck source=tests/support/common.sh
source "$(dirname "$0")/../support/common.sh"

# generate SEED: a genome, its contigs as they are and with some flipped, and patterns from those.
# Each file has 16 patterns: for more, a search would scan so small an image.
generate() {
    rm -rf straight mixed ./*.gamma
    mkdir -p straight/{a,b} mixed/{a,b}
    awk -v seed="$1" '
    function draw(limit) { return int(rand() * limit) }
    function flip(text,    result, at) {
        for (at = length(text); at > 0; at--)
            result = result substr("TGCAYRMKVBHDNtgcayrmkvbhdn",
                index("ACGTRYKMBVDHNacgtrykmbvdhn", substr(text, at, 1)), 1)
        return result
    }
    function write(file, name, text,    at, width) {
        printf ">%s%s", name, end > file
        for (at = 1; at <= length(text); at += width) {
            width = seed == 1 ? 30 + draw(50) : 70
            printf "%s%s%s", substr(text, at, width), (seed == 2 && !draw(3) ? " " : ""), end > file
        }
    }
    BEGIN {
        srand(seed)
        end = seed == 2 ? "\r\n" : "\n"
        for (contig = 0; contig < 8; contig++) {
            text = ""
            for (left = contig ? 400 + draw(12000) : 70001; left > 0; left--) {
                masked = draw(500) ? masked : !masked
                base = draw(300) ? substr("ACGT", 1 + draw(4), 1) : substr("RKBDN", 1 + draw(5), 1)
                text = text (masked ? tolower(base) : base)
            }
            genome = genome text
            write("straight/a/contigs.fa", "c" contig, text)
            text = contig == 0 || draw(2) ? flip(text) : text
            write("mixed/a/contigs.fa", "c" contig, text)
            print substr(text, 1, 9) > "short"
            print substr(text, length(text) - 6) > "short"
            print substr(text, 1 + draw(300), 24) > "primers"
            print flip(substr(text, length(text) - 19)) > "primers"
            print substr(text, 1, 50) "A" substr(text, 51, 40) substr(text, 93, 30) > "genes"
            print substr(text, length(text) - 13, 6) substr(text, length(text) - 6) > "genes"
            printf "c%d%s%s\n", contig, (seed == 2 ? "%0D%0A" : "%0A"), substr(text, 1, 5) > "edges"
            printf "%s%s\n", substr(text, length(text) - 5), (seed == 2 ? "%0D" : "%0A") > "edges"
            if (contig == 0)
                print "-e", substr(text, 101, 20), "-e", flip(substr(text, 601, 20)) > "amplicon"
        }
        write("straight/b/genome.fa", "genome", genome)
    }'
    cp straight/b/genome.fa mixed/b/
}

has_flips() {
    grep -qa 'fasta\.flips' "$1"
}

agree() {
    local image
    gammafs search -s "$@" alone.gamma >expected || fail "no hit for $*"
    for image in mixed added; do
        gammafs search -s --under a "$@" $image.gamma | sed 's,\ba/contigs,contigs,' >actual
        cmp -s expected actual || fail "$image, $*: $(diff expected actual | head -5)"
        gammafs search -s "$@" $image.gamma | sed -n 's,\ba/contigs,contigs,p' >actual
        cmp -s expected actual || fail "all of $image, $*: $(diff expected actual | head -5)"
    done
}

# Enough text for `add` to keep the segment that holds it.
head -c 600000 /dev/zero | tr '\0' = >filler

for seed in 1 2; do
    generate $seed
    gammafs pack mixed/a -o alone.gamma
    ! has_flips alone.gamma || fail "unrelated contigs are flipped"
    for tree in straight mixed; do
        gammafs pack $tree -o $tree.gamma
        rm -f added.gamma
        gammafs add added.gamma $tree/b filler
        gammafs add added.gamma $tree/a
        cp added.gamma $tree-added.gamma
    done
    ! has_flips straight.gamma || fail "contigs on the genome's strand are flipped"
    for kind in '' -added; do
        has_flips mixed$kind.gamma || fail "mixed$kind has no flips"
        (($(stat -c %s mixed$kind.gamma) * 10 <= $(stat -c %s straight$kind.gamma) * 11)) ||
            fail "flipped contigs cost more than a tenth: $(stat -c '%n %s' ./*.gamma)"
        gammafs verify mixed$kind.gamma
        gammafs cat mixed$kind.gamma a/contigs.fa | cmp - mixed/a/contigs.fa
    done
    expect_output region "$(gammafs cat alone.gamma contigs.fa --region c0:5-33000)" \
        gammafs cat added.gamma a/contigs.fa --region c0:5-33000

    agree -f short
    agree -i -f short
    agree -f primers
    agree -e "$(head -1 primers)"
    agree -i --escaped -f edges
    agree --escaped -f edges
    agree -P -i 'GATT[AC]+CAG'
    agree --sequence -P -i 'ACG.{2}GGA'
    agree --dna --bed -f primers
    agree --dna --mismatches 2 --bed -f primers
    agree --dna --edits 2 --bed -f genes
    read -ra pair <amplicon
    agree --amplicons "${pair[@]}"
    expect_output grep "$(cd mixed && grep -rbo 'CATG[AC]G' a b)" \
        gammafs search -s -bo -P 'CATG[AC]G' mixed.gamma
done

# The flips of a kept segment stay, and a removal chooses them anew.
gammafs add kept.gamma mixed/a mixed/b filler
gammafs add kept.gamma straight/a --as c
gammafs verify kept.gamma
gammafs remove kept.gamma b filler
gammafs cat kept.gamma a/contigs.fa | cmp - mixed/a/contigs.fa
gammafs cat kept.gamma c/contigs.fa | cmp - straight/a/contigs.fa
gammafs pack --raw mixed -o raw.gamma
! has_flips raw.gamma || fail "--raw flips"
