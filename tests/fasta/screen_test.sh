#!/bin/bash
# A screen for genes by the command and through a mount: its pitfalls, its views, and circles.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"
# shellcheck source=tests/fasta/genomes.sh
. "$here/genomes.sh"

reverse_complement() { rev <<<"$1" | tr ACGT TGCA; }
record() { echo ">$1" && fold -w 60 <<<"$2"; }
search() { gammafs search "$@" image.gamma; }
# changed SEQUENCE OFFSET
changed() { echo "${1:0:$2}$(tr ACGT CGTA <<<"${1:$2:1}")${1:$2+1}"; }
# rows FILE ARGUMENT...: the table without its header and its paths, with commas between the rows.
rows() { search --under "$1" "${@:2}" | tail -n +2 | cut -f 2- | tr '\t' ' ' | paste -sd,; }

# No base beside the gene or its parts continues them, so that each alignment ends where it must.
core=$(random_bases 1 1000)
gene=${core:0:390}AAAAAAAAAACCCCCCCCCC${core:410}
other=$(random_bases 2 600)
left=$(random_bases 3 300)
right=$(random_bases 4 300)
element=GGGGGGGGGG$(random_bases 5 780)TTTTTTTTTT
unknown=$(printf 'N%.0s' {1..100})
mkdir source
record whole "$left$gene$right$(reverse_complement "$other")" >source/a.fa
{ record one "$left${gene:0:400}" && record two "$(reverse_complement "${gene:400}$right")"; } >source/split.fa
record tandem "$left$gene$gene$right" >source/tandem.fa
record broken "$left${gene:0:400}$element${gene:400}$right" >source/element.fa
{
    record long "$left${gene:0:400}$unknown${gene:500}$right"
    record short "$left${gene:0:400}${unknown:0:10}${gene:410}$right"
    record deleted "$left${gene:0:700}${gene:730}$right"
} >source/gaps.fa
{
    record inserted "$left${gene:0:400}${element:0:80}TTTTTTTTTT${gene:400}$right"
    record removed "$(reverse_complement "$left${gene:0:400}${gene:490}$right")"
} >source/indels.fa
record overlap "${left}AATAGCGCGGCGGTCCCACCTGACCCCATGCCGAACTCAGAAGTGAAACG$right" >source/overlap.fa
record allele "$left$(changed "$gene" 703 | tr ACGT acgt)$right" >source/allele.fa
record plasmid "${gene:400}$right$left${gene:0:400}" >source/circle.fa
record rna "$(reverse_complement "$other" | tr T U)" >source/rna.fa
record none "$left" >source/none.fa
echo "$gene" >source/text
mkdir source/others
: >source/others/empty.fna
printf '>one failed\r\n\r\n>two\r\n' >source/others/headers.fasta
printf '>quoted\nThis is prose.\n' >source/others/prose.fa
: >source/others/log
ln -s ../a.fa source/others/link.fa
record protein MKLVEEFLIQGPSGSGKSTLLEEFQAGPSGGKSGKTLLEEF >source/others/genes.faa
record gapped "${other:0:300}---${other:300}" >source/others/gapped.fas
gammafs pack source -o image.gamma
{ record gene "$gene" && record other "$other"; } >panel.fa

expect_output table "$(printf '%s\n' 'path record start end strand gene identity coverage note' \
    'a.fa whole 300 1300 + gene 100.00 100.00 .' 'a.fa whole 1600 2200 - other 100.00 100.00 .' |
    tr ' ' '\t')" search --identity 90 -f panel.fa -g a.fa

# Each part has its own coverage.
parts=(--coverage 30 -f panel.fa)
expect_output "two contigs" 'one 300 700 + gene 100.00 40.00 contig-end,two 300 900 - gene 100.00 60.00 contig-end' \
    rows split.fa "${parts[@]}"
# Parts that are too short for hits are named with their files, the most complete gene first.
expect_output "the notes on parts" "$(printf 'gammafs: %s\n' \
    'circle.fa: a contig ends inside gene; the parts found cover 100% of it' \
    'element.fa: an insertion, a deletion or Ns interrupt gene; the parts found cover 100% of it' \
    'split.fa: a contig ends inside gene; the parts found cover 100% of it' \
    'gaps.fa: an insertion, a deletion or Ns interrupt gene; the parts found cover 90% of it' \
    'each such part is too short for a hit: to list them, lower --coverage, or .coverage in a mount')" \
    eval 'search --identity 90 -f panel.fa -g "/*.fa" 2>&1 >/dev/null'
expect_failure 1 'split.fa: a contig ends inside the gene; the parts found cover 50% of it' \
    search --under split.fa --identity 90 "${gene:0:400}${other:0:400}"
expect_output "no note on parts that make no gene" 2 eval "search --under gaps.fa --coverage 100 -c ${gene:200:600} 2>&1"
expect_output tandem 'tandem 300 1300 + gene 100.00 100.00 .,tandem 1300 2300 + gene 100.00 100.00 .' \
    rows tandem.fa "${parts[@]}"
expect_output "an insertion element" 'broken 300 700 + gene 100.00 40.00 .,broken 1500 2100 + gene 100.00 60.00 .' \
    rows element.fa "${parts[@]}"
expect_output "Ns and a deletion" 'long 300 700 + gene 100.00 40.00 .,long 800 1300 + gene 100.00 50.00 .,short 300 1300 + gene 99.00 100.00 .,deleted 300 1270 + gene 97.00 100.00 .' \
    rows gaps.fa "${parts[@]}"
expect_output "the longest gaps" 'inserted 300 1390 + gene 91.74 100.00 .,removed 300 1210 - gene 91.00 100.00 .' \
    rows indels.fa "${parts[@]}"
expect_output "a threshold that is just met" short eval "rows gaps.fa --identity 99% -f panel.fa | cut -d' ' -f1"
expect_failure 1 '0 hits' search --under gaps.fa --identity 99.01 --stats -f panel.fa
expect_output "the other threshold is 80" 2 search --under gaps.fa --identity 90 -c -f panel.fa

# The exact allele wins, even over a longer one with a higher score.
awk -v gene="$gene" 'BEGIN {
    for (place = 501; place <= 800; place++)
        print ">allele" place - 1 "\n" substr(gene, 1, place - 1) \
            substr("CGTA", index("ACGT", substr(gene, place, 1)), 1) substr(gene, place + 1)
}' >alleles.fa
record longer "$gene${right:0:50}" >>alleles.fa
expect_output alleles 'allele 300 1300 + allele703 100.00 100.00 .' rows allele.fa --identity 90 -f alleles.fa
expect_output "every allele" 301 search --under allele.fa --identity 90 --all-hits -c -f alleles.fa
while read -r header && read -r bases; do
    echo "$header" && rev <<<"$bases"
done < <(head -n 420 alleles.fa | tail -n 20) | sed '/^>/!y/ACGT/TGCA/' >turned.fa
expect_output "alleles on the other strand" 'allele 300 1300 - allele703 100.00 100.00 .' \
    rows allele.fa --identity 90 -f turned.fa
expect_output "each of them" 10 search --under allele.fa --identity 90 --all-hits -c -f turned.fa

# The last word that the first gene shares with the record lies at the start of the second.
{
    record first CTAGCGCGGTGGTCCCACCTGACCCCATGC && record second CACCTGACCCCATGCCGAACTCAGAAGTGA
    record long "$(random_bases 6 9000)"
} >overlapping.fa
expect_output "genes that overlap" 2 search --under overlap.fa --identity 90 --all-hits -c -f overlapping.fa

# Names stay as they are, and an odd gene stops nothing.
name="aac(6')-Ib~~~\"x\"[1]\\"
{
    record "$name with a description" "${gene:0:100}N${gene:101:99}X${gene:201}"
    record twice "$(changed "$other" 300)" && record twice "$left"
    record protein MKLVEEFLIQGPSGSGKSTLLEEFQAGPSGGKSGKTLLEEF && record tiny ACGTACGT && echo '>empty'
} >odd.fa
expect_output "odd genes" "whole 0 300 + twice 100.00 100.00 .,whole 300 1300 + $name\\ 99.90 100.00 .,whole 1600 2200 - twice 99.83 100.00 ." \
    rows a.fa --identity 90 -f odd.fa 2>notes
for note in 'has 1 letter that is no base, at position 201' 'protein is not searched' 'tiny is not searched' \
    'odd.fa:40: the gene empty has no sequence'; do
    grep -qF "$note" notes || fail "no '$note' in: $(cat notes)"
done
expect_output "a name in JSON" "twice $name twice" \
    eval "search -s --under a.fa --identity 90 --table --json -f odd.fa | jq -r .gene | paste -sd' '"
expect_output "one column for a name" "$(printf 'path\t%s\\\ttwice\na.fa\t99.90\t100.00' "$name")" \
    search -s -g a.fa --identity 90 --matrix -f odd.fa
sed 's/$/\r/; /^>/!y/ACGT/acgt/' panel.fa | iconv -t UTF-16 >windows.fa
expect_output "a panel from Windows" "$(search --identity 90 -f panel.fa)" search --identity 90 -f windows.fa

fold -w 60 <<<"$gene" >bare
gzip -k panel.fa
record protein MKLVEEFLIQGPSGSGKSTLLEEFQAGPSGGKSGKTLLEEF >protein.faa
expect_failure 2 'bare:2: this is no FASTA' search --identity 90 -f bare
expect_failure 2 'panel.fa.gz:1: this is no FASTA' search --identity 90 -f panel.fa.gz
expect_failure 2 'holds no gene' search --identity 90 -f /dev/null
expect_failure 2 'as in a protein' search --identity 90 -f protein.faa
expect_failure 2 'give a file of genes with -f' search --identity 90 panel.fa
expect_failure 2 'more than --memory allows' search --identity 90 --memory 1M -f alleles.fa
expect_failure 2 'write 90' search --identity 0.9 -f panel.fa
expect_failure 2 'takes a percentage' search --coverage 101 -f panel.fa
expect_failure 2 'takes no mismatches' search --identity 90 --edits 3 -f panel.fa
expect_failure 2 'one image' search --identity 90 --matrix -f panel.fa image.gamma

# The views.
expect_output matrix "$(printf '%s\n' 'path gene other' 'a.fa 100.00 100.00' 'allele.fa 99.90 .' 'none.fa . .' \
    'rna.fa . 100.00' | tr ' ' '\t')" search -s --identity 90 --matrix -f panel.fa -g '[anrt]*' -g '!tandem.fa'
expect_output "files without bases" "$(printf '%s\t%s\n' path other empty.fna . gapped.fas 99.50 genes.faa . headers.fasta .)" \
    search -s --identity 90 --matrix -f panel.fa --under others
search --identity 90 --matrix -f panel.fa --under others 2>notes >/dev/null
for note in 'no row for symlinks, such as link.fa' 'passed over proteins, such as genes.faa' \
    'differences include the gaps in aligned sequences, such as gapped.fas'; do
    grep -qF "$note" notes || fail "no note says: $note"
done
expect_output "a matrix in JSON" '{"path":"allele.fa","genes":{"gene":99.90}}' \
    search --identity 90 --matrix --json -f panel.fa -g allele.fa
expect_output "one header for two images" 1 eval 'search --identity 90 -f panel.fa image.gamma | grep -c ^path'
expect_output sequences "$(printf '%s\n' '>whole:295-1305(+) a.fa gene' "${left:295}$gene${right:0:5}" \
    '>whole:1595-2200(-) a.fa other' "$other$(reverse_complement "${right:295}")" \
    '>rna:0-600(-) rna.fa other' "$(tr T U <<<"$other")")" \
    search --identity 90 --fasta --flank 5 -f panel.fa -g a.fa -g rna.fa
expect_output "distinct sequences" "$(printf '%s\n' '>whole:300-1300(+) a.fa count=3' "$gene" \
    '>allele:300-1300(+) allele.fa count=1' "$(changed "$gene" 703)")" \
    search -s --identity 99.5 --fasta --unique "$gene"
expect_output "the case of the file" "$(tr ACGT acgt <<<"${gene:0:20}")" \
    eval "search --dna --fasta --json -g allele.fa ${gene:0:20} | jq -r .sequence"
expect_output "a motif" "$(printf '>none:0-12(+) none.fa\n%s' "${left:0:12}")" \
    search --sequence -P --fasta -g none.fa '^.{12}'
expect_output "a table of edits" 'whole 300 340 + pattern1 97.50 100.00 .' \
    rows a.fa --dna --edits 2 --table "${gene:0:20}${gene:21:19}"

# Circles. The plasmid has 1,600 bases, and its origin lies 400 bases into the gene.
circle() { search -g circle.fa --circular "$@" | cut -f 2,3,5,6 | tr '\t' ' ' | paste -sd,; }
expect_output "a gene in a circle" 'plasmid 1200 2200 + gene 100.00 100.00 .' rows circle.fa --circular "${parts[@]}"
expect_output "its sequence" "$(printf '>plasmid:1197-2203(+) circle.fa\n%s' "${left:297}$gene${right:0:3}")" \
    search -g circle.fa --circular --identity 90 --fasta --flank 3 "$gene"
across=$(changed "${gene:385:30}" 3)
expect_output "primers in a circle" '1580 1600 0 +,1585 1615 1 -' \
    circle --dna --mismatches 1 --bed -e "$(reverse_complement "$across")" -e "${gene:380:20}"
expect_output "through the index" "$(printf 'plasmid\t1585\t1615\tcircle.fa\t1\t+')" \
    eval "search -s --circular --dna --mismatches 1 --bed $across | grep plasmid"
expect_output "edits in a circle" '1500 1602 1 +' circle --dna --edits 5 --bed "${gene:300:50}${gene:351:51}"
expect_output "their alignment" '3=1X26=' eval "search -g circle.fa --circular --dna --edits 2 --json $across | jq -r .cigar"
for forward in 100 385; do
    expect_output "a product from $forward" "$((1200 + forward)) 1820 0 +" \
        circle --amplicons -e "${gene:forward:30}" -e "$(reverse_complement "${gene:600:20}")"
done
expect_output "a product that ends across the origin" '1300 1615 0 -' \
    circle --amplicons -e "$(reverse_complement "${gene:385:30}")" -e "${gene:100:20}"
expect_output "a product goes round once" '100 220 0 +' \
    circle --amplicons -e "${gene:500:20}" -e "$(reverse_complement "${gene:600:20}")"

mount_at image.gamma mnt
same() {
    search -s "${@:2}" "$gene" >expected
    timeout 20 cmp expected "mnt/.search/${gene:0:500}/.more=${gene:500}/$1" || fail "$1 differs"
}
same .identity=99.5/.table --identity 99.5
same .coverage=30/.circular/.fasta --coverage 30 --circular --fasta
same .coverage=50/.identity=98/.json --coverage 50 --identity 98 --json
expect_failure 1 'Invalid argument' timeout 20 cat "mnt/.search/$left/.identity=x/.table"
expect_failure 1 'Invalid argument' timeout 20 cat "mnt/.search/$left/.identity=0.9/.table"
expect_output "a short gene in a mount" 1 timeout 20 grep -c 'a gene needs 30' mnt/.search/ACGT/.identity=90/.error
