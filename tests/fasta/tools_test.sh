#!/bin/bash
# From .fa.gz files to a BED file, as docs/sequences.md has it, beside seqkit, samtools and bedtools.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"
# shellcheck source=tests/fasta/genomes.sh
. "$here/genomes.sh"

mkdir plain assemblies
chromosome=$(random_bases 1 70000)
{
    echo '>chr1 the reference'
    fold -w 60 <<<"$chromosome"
    echo '>HLA:01'
    random_bases 2 500 | fold -w 60
} >plain/a.fa
{
    echo '>chr1 with an insertion, masked and with a gap'
    masked=${chromosome:20000:9000}
    fold -w 70 <<<"${chromosome:0:20000}GATTA${masked,,}NNNNNNNNNN${chromosome:29000}"
} >plain/b.fa
{
    echo '>chr2 the other strand, on one line'
    rev <<<"${chromosome:1000:50000}" | tr ACGT TGCA
} >plain/c.fa
gzip -c plain/a.fa >assemblies/a.fa.gz
bgzip -c plain/b.fa >assemblies/b.fa.gz
xz -c plain/c.fa >assemblies/c.fa.xz
gammafs pack --decompress assemblies -o genomes.gamma
draw_primers 3 30 plain/* >drawn
expect_primers_agree plain genomes.gamma drawn

mount_at genomes.gamma mnt
timeout 60 diff -r plain mnt
primer=${chromosome:20045:30}
hits=$(printf '%s\t%s\t%s\t%s\t0\t%s\n' chr1 20045 20075 a.fa + chr1 20050 20080 b.fa + \
    chr2 30925 30955 c.fa -)
actual=$(timeout 60 cat "mnt/.search/.dna/$primer/.bed")
expect_equal "the .bed view" "$hits" "$actual"
actual=$(timeout 60 cat "mnt/.search/.dna/.mismatches=1/$(tr ACGT CGTA <<<"${primer:0:1}")${primer:1}/.bed")
expect_equal "the .bed view with a mismatch" "${hits//$'\t'0$'\t'/$'\t'1$'\t'}" "$actual"
expect_failure 1 "Invalid argument" timeout 60 cat mnt/.search/.dna/ACXGT/.bed
timeout 60 grep -q "'X' at position 3" mnt/.search/.dna/ACXGT/.error || fail "no cause in .error"

(cd plain && seqkit stats -a ./*.fa) >expected
(cd mnt && timeout 60 seqkit stats -a ./*.fa) | cmp expected -

regions=(chr1 chr1:19990-20100 'chr1:28,990-29,030' chr1:69990 chr1:69990- chr1:-5 chr1:1.5k-2e3
    chr1:61-120 chr1:7-7 chr1:69999-90000 chr1:90000-90001 '{chr1}:3-9' chr1:)
for file in a.fa b.fa; do
    [ "$file" = b.fa ] || extra=(HLA:01 HLA:01:5-200 '{HLA:01}:5-9')
    samtools faidx "plain/$file" --fai-idx plain.fai "${regions[@]}" "${extra[@]}" >expected 2>log
    timeout 60 samtools faidx "mnt/$file" --fai-idx mount.fai "${regions[@]}" "${extra[@]}" 2>log |
        cmp expected - || fail "samtools faidx differs on $file"
    cmp plain.fai mount.fai
    for region in "${regions[@]}" "${extra[@]}"; do
        gammafs cat genomes.gamma "$file" --region "$region"
    done | cmp expected - || fail "cat --region differs on $file"
    rm plain.fai mount.fai
    extra=()
done

gammafs search --dna --bed --under c.fa "$primer" genomes.gamma >hits.bed
ln -s mnt/c.fa from_mount.fa
ln -s plain/c.fa from_plain.fa
bedtools getfasta -s -fi from_plain.fa -bed hits.bed >expected 2>log
timeout 60 bedtools getfasta -s -fi from_mount.fa -bed hits.bed 2>log | cmp expected -
expect_equal "the sequence of a hit" "$primer" "$(tail -n 1 expected)"

mkdir odd
printf '>x\nACGT\nA\nCGTAC\n>x:1-2\nTT\n>empty\n> y z\nGG\n>x\nCCCC\n' >odd/odd.fa
echo 'no genome' >odd/text
gammafs pack odd -o odd.gamma
region() {
    gammafs cat odd.gamma odd.fa --region "$1"
}
actual=$(region x:4-7)
expect_equal "ragged lines and a repeated name" $'>x:4-7\nTACG' "$actual"
actual=$(region '{x:1-2}')
expect_equal "a name in braces" $'>{x:1-2}\nTT' "$actual"
actual=$(region empty)
expect_equal "an empty record" '>empty' "$actual"
actual=$(region y)
expect_equal "a space before the name" $'>y\nGG' "$actual"
actual=$(region y:2-1e99)
expect_equal "a huge end" $'>y:2-1e99\nG' "$actual"
expect_failure 2 ambiguous region x:1-2
expect_failure 2 "count from 1" region x:0-5
expect_failure 2 "ends before it starts" region x:5-4
expect_failure 2 "RECORD:FROM-TO" region x:3..5
expect_failure 1 "odd.fa: no record is named 'chr9'" region chr9:1-2
expect_failure 1 "text: not a FASTA file" gammafs cat odd.gamma text --region x
