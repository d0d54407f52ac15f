#!/bin/bash
# A line of 100 MB: the answers of grep, and a closed pipe ends a search with 100 million hits.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"

mkdir tree
{
    printf 'first\nstart'
    head -c 100000000 /dev/zero | tr '\0' N
    printf 'needle7 end\nlast needle8'
} >tree/line
gammafs pack tree -o line.gamma

# grep -Fn prints each line of the file here.
(cd tree && grep -rFn -B1 needle) >expected
gammafs search -B1 needle line.gamma | cmp expected -
(cd tree && grep -rPob 'needle\d') | cut -d: -f1,2 >expected
gammafs search -P 'needle\d' line.gamma | cmp expected -
actual=$(gammafs search -P '\d' line.gamma)
expect_equal "regex without a literal" $'line:100000017\nline:100000034' "$actual"
actual=$(gammafs search --json needle line.gamma | jq .line)
expect_equal "line numbers" $'2\n3' "$actual"

gammafs search --stats NNNN line.gamma 2>errors | head -n 2 >first
expect_equal "first hits" $'line:11\nline:12' "$(cat first)"
expect_equal "lines on stderr" 1 "$(wc -l <errors)"
hits=$(grep -oP '\d+(?= hits)' errors)
((hits < 1000000)) || fail "the search went on to $hits hits after the pipe closed"

# Comparing the whole pattern at each of its hits would take hours.
head -c 1000000 /dev/zero | tr '\0' N >pattern
actual=$(gammafs search -c -f pattern line.gamma)
expect_equal "a periodic pattern" 99000001 "$actual"
