#!/bin/bash
# Amplicons, records, motifs and genes, by the command and through a mount, beside seqkit.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"
# shellcheck source=tests/fasta/genomes.sh
. "$here/genomes.sh"

reverse_complement() { rev <<<"$1" | tr ACGT TGCA; }
record() { echo ">$1" && fold -w 60 <<<"$2"; }
search() { gammafs search -s "$@" image.gamma; }
words() { "$@" | xargs; }

mkdir source
genome=$(random_bases 1 3000)
forward=${genome:100:20}
reverse=$(reverse_complement "${genome:480:20}")
{
    record whole "$genome"
    record turned "$(reverse_complement "$genome")"
    record masked "${genome:0:105}$(tr ACGT cgta <<<"${genome:105:1}")${genome:106}"
    record gap "${genome:0:485}NNNNNNNNNN${genome:495}"
    record half "${genome:0:300}"
    record half "${genome:300}"
    record product "${genome:100:400}"
} >source/all.fa
cp source/all.fa source/copy.fa
record other "$(random_bases 2 200)" >source/none.fa
printf '>p1 GAAAAGKS\nMKLVEEFLIQGPSG\nSGKSTLLEEFQAGPSGGKSGKT\n>p2\nMEEFLIQGPS\n>p3\nGSGKSEEFLIQP\n' >source/protein.faa
echo "$forward" >source/text
gammafs pack source -o image.gamma

pair=(--amplicons -e "$forward" -e "$reverse")
for mismatches in 0 1; do
    # On the reverse strand, seqkit 2.3 counts from the other end of the record.
    seqkit amplicon --quiet --bed -m $mismatches -F "$forward" -R "$reverse" source/all.fa |
        awk -v OFS='\t' '$6 == "-" && $2 < 1500 { end = 3000 - $2; $2 = 3000 - $3; $3 = end } 1' |
        cut -f 1-3,6 | sort >expected
    search "${pair[@]}" --mismatches $mismatches --under all.fa | cut -f 1-3,6 | sort | diff expected -
done
expect_output "a product" 'masked 100 500 all.fa 1 + .' \
    words grep masked <(search "${pair[@]}" --mismatches 1 --under all.fa)
expect_output "the longest product" 6 search "${pair[@]}" --max-length 400 -c
status=0
search "${pair[@]}" --max-length 399 -c >counted || status=$?
expect_equal "a product that is too long" 1:0 "$status:$(<counted)"
record a TTGAATTCAAGAATTCTT >a.fa
gammafs pack a.fa -o a.gamma
gammafs search --amplicons -e GAATTC -e GAATTC a.gamma >products
expect_output "a palindrome pairs with itself" 'a 2 16 a.fa 0 + . a 2 16 a.fa 0 - .' \
    words grep $'\t2\t16\t' products
counts='whole 1 turned 1 masked 0 gap 0 half 0 half 0 product 1'
expect_output "records" "$counts $counts other 0 p1 0 p2 0 p3 0" \
    words cut -f 2,3 <(search "${pair[@]}" --records)
expect_output "records without any hit" 'none.fa other 0' \
    words cat <(search --dna --records -g 'n*' "$forward")
expect_failure 2 "has no partner" search --amplicons "$forward"
expect_failure 2 "needs --amplicons" search --dna --max-length 5 "$forward"

for motif in '[AG].{4}GK[ST]' 'G.{1,3}G' 'EEF'; do
    seqkit locate --quiet -r -P --bed -p "\"$motif\"" source/protein.faa | cut -f 1-3 >expected
    search --sequence -P --bed --under protein.faa "$motif" | cut -f 1-3 | diff expected -
done
for motif in 'GA[AT]+TC' 'N+' 'T[acgt]|[ACG][acgt]'; do
    seqkit locate --quiet -r -P --bed -p "$motif" source/all.fa | cut -f 1-3 >expected
    search --sequence -P --bed -g all.fa "$motif" | cut -f 1-3 | diff expected -
done
expect_output "the ends of a record" 'p2 0 10' words cut -f 1-3 <(search --sequence -E --bed '^M.*S$')
expect_output "no header" 3 search --sequence -c GKS

gene=${genome:90:150}${genome:243:200}TT${genome:443:100}
expect_output "a gene" 'whole 90 543 all.fa 5 + turned 2457 2910 all.fa 5 - masked 90 543 all.fa 6 +' \
    words search --dna --edits 6 --bed --under all.fa "$gene"
expect_failure 2 "at most 45 edits" search --dna --edits 46 "$gene"
expect_failure 2 "needs --dna" search --edits 1 "$gene"
expect_failure 2 "mismatches or edits" search --dna --edits 1 --mismatches 1 "$gene"

mount_at image.gamma mnt
same() { timeout 60 cat "mnt/.search/$1" | diff <(search "${@:2}") -; }
same "${gene:0:200}/.more=${gene:200}/.edits=6/.json" --dna --edits 6 --json "$gene"
same "$forward/.amplicons=$reverse/.mismatches=1/.max-length=400/.bed" "${pair[@]}" --mismatches 1
same ".dna/5'-$forward-3'/.records" --dna --records "$forward"
same 'G.{4}GK[ST]/.regex/.sequence/.bed' --sequence -P --bed 'G.{4}GK[ST]'
expect_failure 1 "Invalid argument" timeout 60 cat "mnt/.search/$forward/.edits=x/.bed"

# A file that is searched in parts, with a record that is aligned in parts: a gene across each seam.
mkdir large
filler=$(random_bases 3 52000)
for ((copy = 0; copy < 45; copy++)); do echo -n "$filler${genome:0:450}"; done >long
{
    record long "$(<long)"
    for ((copy = 0; copy < 130; copy++)); do printf '>s%s\n%s\n' $copy "$filler$genome"; done
} >large/all.fa
gammafs pack large -o large.gamma
spaced=$(sed -E 's/(..)./\1N/g' <<<"${genome:0:60}")
for query in "${genome:0:450}" "$spaced"; do
    gammafs search -j 2 --dna --edits 3 --records "$query" large.gamma >counted
    expect_output "a large file" '1 45 130 1' words uniq -c <(cut -f 3 counted)
done
