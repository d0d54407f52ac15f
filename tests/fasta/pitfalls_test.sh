#!/bin/bash
# What went wrong with genomes in other tools. layout_test.c has the line layouts.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"

mkdir source
printf '>masked\nTTTTgatt\nacaTTTT\n' >source/masked
printf '>stray\nCC_C-C*C7GGC\nATGGC\n' >source/stray
printf '>protein\nMKVLWAQERS\nPDFHYEIL*\n' >source/protein
printf '> Shall we meet?\n> At GATTACA\n\nYes, gladly.\nSee\nyou\n' >source/mail
printf '> **Note**\n\n# Title\n\nfirst\nsecond\n' >source/markdown
printf '>overlap\nACGAC\nGACGA\n' >source/overlap
printf '>one\nCCCTAG\n>two\nGATCCC\n' >source/records
printf '>gap\nGGGGCNNNNCGGGGCRCGG\n' >source/gap
printf '>rna\nGGCUUAUCGG\n' >source/rna
printf '>part\nTGTGCA\nCACAGT\n\nSequenced twice, it\nstays\nso.\n>more\nTGTG\n' >source/part
gammafs pack source -o image.gamma
for file in source/*; do
    gammafs cat image.gamma "${file#source/}" | cmp "$file" -
done

# finds EXPECTED SEARCH_ARGUMENT...
finds() {
    local expected=$1 status=0
    shift
    gammafs search "$@" image.gamma >found || status=$?
    expect_equal "search $*" "$expected" "$(tr '\t\n' ' ,' <found)"
    expect_equal "the status of search $*" "$([ -n "$expected" ] && echo 0 || echo 1)" "$status"
}

finds 'masked 4 11 masked 0 +,' --dna --bed GATTACA
finds 'masked 4 11 masked 0 -,' --dna --bed tgtaatc
finds 'masked:12,' gattaca
finds 'mail:22,' GATTACA
finds 'mail:22,masked:12,' -i GATTACA
finds 'masked:0,' '>masked'
finds 'stray 9 17 stray 0 +,' --dna --bed GGCATGGC
finds 'stray:8,' 'C_C-C*C7'
finds 'protein:16,' ERSPDF
finds 'mail:44,' --escaped 'See%0Ayou'
finds '' Seeyou
finds '' firstsecond
finds 'overlap:9,overlap:12,overlap:16,' ACGA
finds 'overlap:9,overlap:12,overlap:16,' --dna ACGA
finds '' --dna CTAGGATC
finds '' --dna --mismatches 3 CCCTAGAAAGATCCC
finds '' --escaped 'TAG%0A>two'
finds 'one 2 6 records 0 +,one 2 6 records 0 -,' --dna --bed CTAG
finds 'records:7,' --dna CTAG
finds '' --dna GGCAAAACGG
finds 'gap 2 12 gap 0 +,rna 0 10 rna 0 +,' --dna --bed GGCNNNNCGG
finds 'gap 2 12 gap 3 +,' --dna --bed --mismatches 3 --include gap GGCANAACGG
finds '' --dna GGGGCACGG
finds 'gap 10 19 gap 0 +,' --dna --bed GGGGCRCGG
finds 'rna 1 9 rna 0 +,' --dna --bed GCTTATCG
finds 'masked 4 11 masked 0 +,' --dna --bed GAUUACA
finds 'part 3 9 part 0 +,' --dna --bed GCACAC
finds 'part:38,' --escaped 'it%0Astays%0Aso'
finds '' staysso
expect_failure 2 "'J' at position 3" gammafs search --dna ACJT image.gamma

gammafs pack source -o image.gamma --force --raw
finds '' gattaca
finds 'masked:12,' --escaped 'gatt%0Aaca'

mkdir kinds
printf '>none\nSequence unavailable\n>gene\nTTGACCGTAG\nGCTAACGTAC\n' >kinds/prose
{
    printf '>protein\nMKLVEEFLIQPEFLGATCWQ\n>codes\nRYSWKMBDHVGATCRYSWKM\n'
    printf '>stray\nAGATCE\n>masked\nXXXXXXXXGATC--------\n'
    printf '>aligned_protein\n%s\nMKLGATCEFQ\n' "$(printf -- '-%.0s' {1..600})"
} >kinds/mixed
printf '>one GKST\n; GKST\nMKLVEEFLIQ\nGPSGSGKSTL\nLEEFQGKSTL\n' >kinds/motif
gammafs pack kinds -o image.gamma --force
finds 'gene 7 13 prose 0 +,' --dna --bed TAGGCT
finds 'prose:15,' unavailable
finds 'mixed:47,mixed:66,mixed:88,' --dna GATC
finds 'protein 14 18 mixed 0 +,' --bed --under mixed -m 1 GATC
finds 'one 15 19 motif 0 +,' --bed -m 1 GKST
finds 'one 15 19 motif 0 +,' --bed -m 1 -P 'GK[ST]T|^'
finds 'one 15 19 motif 0 +,one 25 29 motif 0 +,' --bed -m 2 -P 'GK[ST]T'

mkdir members cut twins
{
    printf '>a\nACGT' | gzip
    printf 'TTGA\n' | gzip
} >members/a.fa.gz
gammafs pack --decompress members -o image.gamma --force
finds 'a 2 7 a.fa 0 +,' --dna --bed GTTTG
head -c -5 members/a.fa.gz >cut/short.fa.gz
expect_failure 1 short.fa.gz gammafs pack --decompress cut -o cut.gamma
cp members/a.fa.gz twins/x.gz
touch twins/x
gammafs pack --decompress twins -o twins.gamma 2>twins.log
grep -qF x.gz twins.log || fail "no notice of the file that stays compressed"
gammafs cat twins.gamma x.gz | cmp - twins/x.gz

# A longer gap takes the same path: large_gap_test.sh has 100 million, and a bound on memory.
mkdir gaps
{
    echo '>gap'
    head -c 5000000 /dev/zero | tr '\0' N | fold -w 60
} >gaps/gap
gammafs pack gaps -o image.gamma --force
actual=$(gammafs search --dna NNNN image.gamma | head -n 2 | xargs)
expect_equal "the first hits in a gap" 'gap:5 gap:6' "$actual"
finds '4999997,' -c NNNN
