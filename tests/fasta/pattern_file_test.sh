#!/bin/bash
# A pattern file gives the same hits however it was saved, or an error that names the line.
# shellcheck source=tests/support/common.sh
. "$(dirname "$(realpath "$0")")/../support/common.sh"

mkdir source
printf '>chr\nTTGATTACAGG\nCCATGCAAGTT\n' >source/genome
printf 'naïve café\n> quoted\n>raw\n#define\nx    y\n' >source/text
gammafs pack source -o image.gamma

search() {
    gammafs search "$@" image.gamma
}

# Each writes its input again, in another way.
as_crlf() { sed 's/$/\r/'; }
as_cr() { tr '\n' '\r'; }
as_marked() { printf '\xEF\xBB\xBF' && cat; }
as_joined() { sed 's/^/\xEF\xBB\xBF/'; }
as_spaced() { sed 's/.*/\n&\n \t\n/'; }
as_unended() { head -c -1; }
as_notepad() { as_crlf | as_marked | iconv -f UTF-8 -t UTF-16LE; }
as_big_endian() { as_marked | iconv -f UTF-8 -t UTF-16BE; }
as_unmarked_utf16() { iconv -f UTF-8 -t UTF-16LE; }
as_unmarked_big_endian() { iconv -f UTF-8 -t UTF-16BE; }
as_utf32() { as_marked | iconv -f UTF-8 -t UTF-32LE; }

# expect_in_every_form EXPECTED FILE SEARCH_ARGUMENT...
expect_in_every_form() {
    local expected=$1 file=$2 form
    shift 2
    for form in cat as_crlf as_cr as_marked as_joined as_spaced as_unended as_notepad \
        as_big_endian as_unmarked_utf16 as_unmarked_big_endian as_utf32; do
        "$form" <"$file" >saved
        actual=$(search "$@" -f saved 2>notes | xargs)
        expect_equal "$file $form" "$expected" "$actual"
    done
}

printf 'café\n> quoted\n#define\n' >words
printf 'GATTACA\nCTTGCATGGCC\n' >primers
printf '>forward first\nGATT\nACA\n; a comment\n>reverse\ncttgcatggcc\n' >primers.fa
printf '# the panel\n GAT TAC A \nCTT GCA TGG CC\t\n' >triplets
printf '>one\nGATT\nACA\n>two\nGGCCATG\n' >exact.fa
printf '>one\n1 GATT ACA>two\nGGCCATG\n' >joined.fa
expect_in_every_form 'text:7 text:13 text:27' words
expect_in_every_form 'genome:7 genome:14' exact.fa
expect_output "joined records" $'genome:7\ngenome:14' search -f joined.fa
for file in primers primers.fa triplets; do
    expect_in_every_form 'chr 2 9 genome 0 + chr 9 20 genome 0 -' "$file" --dna --bed
done

actual=$(echo GATTACA | search -f -)
expect_equal "the standard input" genome:7 "$actual"
actual=$(search -f <(echo GATTACA) -f <(echo café) | xargs)
expect_equal "a pipe" 'genome:7 text:7' "$actual"
actual=$(search --dna --json -f primers.fa | jq -c '[.name, .record, .start, .end, .strand]' | paste -sd ' ')
expect_equal "the names of primers" '["forward","chr",2,9,"+"] ["reverse","chr",9,20,"-"]' "$actual"
actual=$(printf '>raw\n#define\n' | search -f - | xargs)
expect_equal "patterns that only start like FASTA" 'text:22 text:27' "$actual"
actual=$(echo '>raw' | search -f -)
expect_equal "a lone pattern with '>'" text:22 "$actual"
actual=$(echo '    ' | search -f -)
expect_equal "a file of white space alone" text:36 "$actual"
printf 'café\n    \n' | search -f - >found 2>notes
grep -q 'standard input:2: skipped' notes || fail "no note on a skipped line"
echo "# GATTACA" >comment
expect_failure 1 "comment: holds no pattern" search --dna -f comment
: >empty
expect_failure 1 "empty: holds no pattern" search --dna -f empty
echo 'GGCCATGCAAGT ' >spaced
expect_failure 1 "spaced:1: the spaces around" search -f spaced
printf 'caf\xE9\n' >latin
expect_failure 1 "latin: not UTF-8" search -f latin
search -f words >found 2>notes
[ ! -s notes ] || fail "notes on a clean file: $(cat notes)"

printf 'GATTACA\n\nGATXACA\n' >bad
expect_failure 2 "bad:3: 'X' at position 4" search --dna -f bad
printf '>a\n>b\nACGT\n' >bad
expect_failure 2 "bad:1: the record has no sequence" search --dna -f bad
printf '>a\nCAT\tGATTACA\n' >bad
expect_failure 2 "bad:2: a tab in a sequence" search --dna -f bad
printf '\xFF\xFEa\0b' >bad
expect_failure 2 "bad: starts as UTF-16LE" search -f bad
expect_failure 2 "missing: No such file" search -f missing
expect_failure 2 "source: Is a directory" search -f source

head -c $((16 << 20)) /dev/zero | tr '\0' x >longest
status=0
search -c -f longest >found || status=$?
expect_equal "the longest pattern" 1:0 "$status:$(cat found)"
echo x >>longest
expect_failure 2 "longest:1: the pattern is longer than 16 MiB" search -f longest
