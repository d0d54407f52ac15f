#!/bin/bash
# A search says what it may have missed, in one line, and an ordinary search says nothing.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"

primer=GACCCCAAAATCAGCGAAAT absent=GGGGTTTTGGGGTTTTGGGG

# Packs the folder "source" as the image of the searches that follow, and empties it.
pack() {
    gammafs pack source -o image.gamma --force "$@" 2>pack.log
    rm -r source && mkdir source
}

# Leaves the notes in a file, and checks that -s drops them and changes nothing else.
search() {
    local status=0 silent_status=0
    gammafs search "$@" image.gamma >found 2>notes || status=$?
    gammafs search -s "$@" image.gamma >silent_found 2>silent_notes || silent_status=$?
    ((status <= 1)) || fail "search $*: exit status $status: $(cat notes)"
    expect_equal "the status of search -s $*" "$status" "$silent_status"
    cmp found silent_found
    [ ! -s silent_notes ] || fail "search -s $*: $(cat silent_notes)"
}

# notes GLOB ARGUMENT...
notes() {
    search "${@:2}"
    [[ $(wc -l <notes) == 1 && $(cat notes) == gammafs:\ *$1* ]] ||
        fail "search ${*:2}: expected one note like '$1', got: $(cat notes)"
}

no_notes() {
    search "$@"
    [ ! -s notes ] || fail "search $*: $(cat notes)"
}

genome() {
    printf '>chr-1 strain K-12\nTTACGGATTC\n%s\n' "$primer"
}

# ---- An expression without its flag
mkdir source
printf 'zslGetRange\nthe .* of it\n' >source/code
pack
for pattern in 'zsl.*Range' '^zsl' 'Range$' 'zsl|ziplist' 'zsl\|ziplist' '\bzsl' 'zsl\w+' \
    '[a-z]sl' '[Zz]sl' 'Ranges?x' 'l{2}' '(Get)?Range' '(?i)zsl' 'zsl*'; do
    notes "searched as fixed text*-P" "$pattern"
done
notes "'x.\\\\x1b.\*'" -e absent -e $'x.\033.*'
for pattern in absent '.*' 'f(x)' 'a[i]' 'a[n-1]' 'a || b' 'a | b' 'i++' 'char *p' 'x.y' "\$HOME" 'why?'; do
    no_notes "$pattern"
done
no_notes -P 'absent.*'
no_notes -m 0 'absent.*'
notes 'image.gamma holds no FASTA file*--decompress' --dna "$primer"
notes 'image.gamma holds no FASTA file' --bed zsl
cp image.gamma other.gamma
expect_failure 1 'other.gamma: ' gammafs search 'a.*b' image.gamma other.gamma
expect_failure 2 missing.gamma gammafs search zsl missing.gamma
status=0
gammafs search -s zsl missing.gamma 2>notes || status=$?
expect_equal "-s and a missing image" 2: "$status:$(cat notes)"

# ---- Expressions over several lines, and CRLF
printf 'BEGIN\nbody\nEND\n' >source/unix
printf 'one\r\ntwo;\r\nEND\r\n' >source/windows
pack
for expression in 'BEGIN\nbody' 'BEGIN[\s\S]+END' '(?s)B.*D' 'N[\r\n]+b' 'body\R' $'N\nb' '(?x) N \n b'; do
    notes 'one line at a time' -P "$expression"
done
notes 'use -U, or .multiline' -E 'BEGIN\nbody'
notes 'searched as fixed text' -U 'BEGIN\nbody'
notes 'CRLF, such as windows; *--crlf' -x one
notes 'CRLF, such as windows; *--crlf' -E 'END$'
notes 'CRLF, such as windows; *--crlf' -vP 'e\z'
for expression in 'a[^\n]+b' 'a\\n' '(?-s)a.b' 'a\s+b' 'e\r?$' 'a.*$' ';\s*$' 'a\$'; do
    no_notes -P "$expression"
done
no_notes --crlf -x absent
no_notes --under unix -x absent

# ---- Files that are still compressed
for tool in gzip:gz xz:xz zstd:zst bzip2:bz2; do
    echo 'new entry' >source/log
    seq -f 'old entry %g' 100 | "${tool%:*}" -c >"source/log.1.${tool#*:}"
    pack
    notes "log.1.${tool#*:}; *--decompress" 'entry 77'
    notes --decompress new
    no_notes --include log new
done
for file in 'LOG.GZ gzip' 'log.gz.1 gzip' 'log.lzma xz -Flzma' 'log.lz4 lz4' 'dump bzip2' 'data zstd'; do
    echo 'old entry' | ${file#* } >"source/${file%% *}"
    pack
    notes "such as ${file%% *}; decompress them first" absent
done
echo 'BZh is how bzip2 starts, and LZIP lzip' >source/notes.bz2
pack
no_notes absent
seq 100 | zip -q source/report.docx -
pack
notes 'report.docx; *--unpack' absent
mkdir source/text source/data
for number in {1..300}; do echo "word $number" >"source/text/$number"; done
echo plain >source/text/misnamed.gz
tar -czf source/data/$'odd\n\033.tar.gz' source/text/1
pack
notes 'data/odd\\n\\x1b.tar.gz; *--unpack' absent
no_notes word
no_notes --under text absent

# ---- Files that --dna passes over
# beside_genomes NAME NOTE: the file is the standard input, and the one odd file among many.
beside_genomes() {
    mkdir source/genomes
    cat >"source/$1"
    for number in {1..150}; do printf '>g%s\nTT%s\n' "$number" "$primer" >"source/genomes/$number"; done
    pack
    notes "$2*$1; " --dna "$primer"
    notes "$2" --bed "$absent"
    no_notes --dna --under genomes "$primer"
    no_notes --dna --exclude "$1" "$absent"
}
printf '@read\n%s\n+\n%s\n' "$primer" "${primer//?/I}" | beside_genomes 77.fq FASTQ
printf 'LOCUS       X 20 bp\nORIGIN\n        1 gaccccaaaa tcagcgaaat\n//\n' | beside_genomes x.gb GenBank
printf 'ID   X; SV 1;\nSQ   Sequence 20 BP;\n     gaccccaaaa tcagcgaaat 20\n//\n' | beside_genomes x EMBL
genome | gzip | beside_genomes x.fa.gz compressed
genome | iconv -t UTF-16 | beside_genomes wide.fa 'sequences that are not FASTA'
echo "$primer" | beside_genomes bare 'sequences that are not FASTA'
{ seq -f '# remark %g' 500 && genome; } | beside_genomes titled 'sequences that are not FASTA'
# One odd file among many that are not FASTA either: by its bytes, by its name, or not ruled out.
genome >source/genome
for number in {1..400}; do echo "sample $number" >"source/$number.txt"; done
printf 'LOCUS       X 20 bp\n' >source/217.txt
pack
notes 'GenBank files, such as 217.txt' --dna "$primer"
genome >source/genome
for number in {1..150}; do printf '%65536s\n' "$number" >"source/$number.txt"; done
printf 'LOCUS       X 20 bp\n' >source/z.gbk
pack
notes 'more files that are not FASTA than*--exclude' --dna --exclude z.gbk "$primer"
search --dna "$primer"
grep -q 'GenBank files, such as z.gbk' notes || fail "no word of z.gbk: $(cat notes)"
printf '@long read\n%s\n+\n' "$(printf "$primer%.0s" {1..500})" >source/reads
pack
notes 'holds no FASTA file*FASTQ*reads; convert' --dna "$primer"
genome >source/genome
pack --raw
notes 'without --raw' --dna "$primer"
genome >source/genome
echo 'Sequenced twice.' >source/README
pack
no_notes --dna "$primer"
notes 'not FASTA, such as README' --dna "$absent"
printf '>p\nMKLVEEFLIQPEFLGATCWQEEFLIPQLLE\n' >source/p.faa
pack
notes 'proteins, such as p.faa' --dna GATC
no_notes GATC

# ---- Alignment gaps
{
    printf '>whole\n%s\n>gapped\n%s\n' "TTT$primer" "${primer:0:10}---${primer:10}"
} >source/aligned
pack
notes 'gaps*aligned; remove' --dna "$primer"
notes gaps "C$primer"
no_notes "$primer"

# ---- Line breaks, -m and pattern files
genome >source/genome
printf '>line\nGAATTC\n' >source/unwrapped
pack
for expression in 'TC+GA' '[AG]{4}' 'G.C' '(?<!>)GAC' '\d?GAC' '>|TTC'; do
    notes 'line breaks*genome; *--sequence' -P "$expression"
done
for expression in '^>' 'K-\d+' 'strain (K|B)' '(>A|>C)G' 'A[0-9]'; do
    no_notes -P "$expression"
done
no_notes -P --under unwrapped 'GA+TTC'
no_notes --dna "$primer"
no_notes --dna "$absent"
notes 'spaces and numbers*genome; leave' "${primer:0:10} ${primer:10}"
notes --mismatches --dna -m 1 "$absent"
notes --mismatches --dna -m 2 "$primer"
no_notes --dna -m 1 "$primer"
no_notes --dna -m 2 --mismatches 1 "$absent"
printf '# a long_comment about_primers\n%s %s\n' "$primer" "$absent" >primers
notes 'primers:2: *one primer' --dna -f primers
printf '>two long_words in_the_header\nGACCCCAAAA TCAGCGAAAT\n>b\nGAC CCC AAA ATC\n' >primers
no_notes --dna -f primers
printf 'chr\n  \n' >patterns
notes 'patterns:2: skipped' -f patterns
