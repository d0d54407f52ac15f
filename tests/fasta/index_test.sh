#!/bin/bash
# X.fai in a mount is what samtools writes, and cat takes regions as samtools does.
# shellcheck source=tests/support/common.sh
. "$(dirname "$(realpath "$0")")/../support/common.sh"

mkdir -p source/sub
number=0
for text in '>a x\nACGT\nAC\n>b\nAAAA\n' '>a\r\nACGT\r\nAC\r\n\r\n>b\r\nAA\r\n' '>a\nACGT\nAC' \
    '>a\nACGT\nACGT' '\n\n> a\tz\nACGT\n\n\n>b\nAC\n' '>a\nACGT\n>e\n>a\nGG\n>b\nC\n' \
    '>a\nACGT \nACGT \nA\n' '>a\nACGT\nAC\nACGT\n' '>a\nAC\nACGT\n' '>a\nACGT\n\nACGT\n' \
    '>a\nACGT\n>e\n' ';note\n>a\nACGT\n' '\xEF\xBB\xBF>a\nACGT\n' '>\nACGT\n'; do
    printf '%b' "$text" >"source/$number.fa"
    number=$((number + 1))
done
printf '>c\nACGTTT\n' | tee source/sub/c.fa >source/own.fa
echo packed >source/own.fa.fai
echo '> a quote, in a letter' >source/text
ln -s sub/c.fa source/link.fa
gammafs pack source -o image.gamma
mount_at image.gamma mnt

indexed=0
for file in source/[0-9]*.fa source/link.fa; do
    index=mnt/${file#source/}.fai
    if samtools faidx "$file" --fai-idx expected.fai 2>log; then
        timeout 60 cmp expected.fai "$index"
        indexed=$((indexed + 1))
    else
        expect_failure 1 "No such file" timeout 60 cat "$index"
    fi
done
expect_equal "files that samtools takes" 9 $indexed
expect_output "a packed index" packed timeout 60 cat mnt/own.fa.fai
expect_failure 1 "No such file" timeout 60 cat mnt/text.fai
expect_failure 1 "No such file" timeout 60 cat mnt/sub.fai
expect_output "a listing" c.fa timeout 60 ls -A mnt/sub

printf 'a\t1\t5\n' >sites.bed
expect_output samtools $'>a:2-5\nCGTA' timeout 60 samtools faidx mnt/0.fa a:2-5
expect_output bedtools $'>a:1-5\nCGTA' timeout 60 bedtools getfasta -fi mnt/0.fa -bed sites.bed
expect_output "seqkit faidx" $'>a:2-5\nCGTA' timeout 60 seqkit faidx --quiet mnt/0.fa a:2-5
seqkit subseq --quiet --bed sites.bed source/0.fa >expected
timeout 60 seqkit subseq --quiet --bed sites.bed mnt/0.fa | cmp expected -
timeout 60 cmp source/0.fa.seqkit.fai mnt/0.fa.seqkit.fai

samtools faidx source/0.fa b:2-3 a a:5 >expected
gammafs cat image.gamma 0.fa --region b:2-3 a --region a:5 | cmp expected -
gammafs cat --region b:2-3 image.gamma 0.fa a a:5 | cmp expected -
expect_output "without a file" $'>c:2-3\nCG\n>c:2-3\nCG\n>c:6\nT\n>c:6\nT' \
    gammafs cat image.gamma --region c:2-3 c:6
expect_output "in a folder" $'>c:2-3\nCG' gammafs cat image.gamma sub --region c:2-3
expect_failure 1 "no record is named 'd'" gammafs cat image.gamma --region d:1-2 c
