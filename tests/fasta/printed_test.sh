#!/bin/bash
# Genomes that were joined, printed in blocks or put behind their annotation give the hits of a
# clean FASTA file.
# shellcheck source=tests/support/common.sh
. "$(dirname "$(realpath "$0")")/../support/common.sh"

# letters ALPHABET COUNT SEED
letters() {
    awk -v from="$1" -v count="$2" -v state="$3" 'BEGIN {
        while (count-- > 0) {
            state = state * 16807 % 2147483647
            printf "%s", substr(from, int(state / 7) % length(from) + 1, 1)
        }
    }'
}

# Each prints the sequence on its input. The numbers are those of GenBank and of EMBL.
as_clean() { fold -w 60 && echo; }
as_unwrapped() { cat && echo; }
as_tens() { as_clean | sed 's/.\{10\}/& /g'; }
as_one_line() { as_unwrapped | sed 's/.\{10\}/&\t/g'; }
as_genbank() { as_tens | awk '{ printf "%9d %s\r\n", 60 * NR - 59, tolower($0) }'; }
as_embl() { as_tens | awk '{ printf "     %-66s%9d\n", $0, 60 * NR }'; }
as_joined() { fold -w 60; }
as_joined_unwrapped() { cat; }
as_joined_marked() { fold -w 70 && printf '\xEF\xBB\xBF'; }
as_joined_tens() { as_tens | head -c -1; }
as_gff() { as_clean; }
forms=(clean unwrapped tens one_line genbank embl joined joined_unwrapped joined_marked joined_tens gff)

# Last lines of one letter, of a whole line, and of a block and a bit.
sequences=("$(letters ACGT 121 1)" "$(letters ACGT 180 2)" "$(letters ACDEFGHIKLMNPQRSTVWY 133 3)"
    "$(letters ACGT 75 4)")
mkdir source
for form in "${forms[@]}"; do
    {
        [ "$form" != gff ] ||
            printf '##gff-version 3\nr0\t.\tSNV\t5\t5\t.\t+\t.\tNote=A>G\nACGTACGT>x\n##FASTA\n'
        for index in "${!sequences[@]}"; do
            echo ">r$index An organism with a long name, c.5A>G, complete genome"
            printf %s "${sequences[index]}" | "as_$form"
        done | sed '$s/\xEF\xBB\xBF$//'
    } >"source/$form"
done
gammafs pack source -o image.gamma
gammafs verify image.gamma --against source

# in_every_form LINES SEARCH_ARGUMENT...: in the lines, @ stands for the name of the file.
in_every_form() {
    local form
    for form in "${forms[@]}"; do echo "${1//@/$form}"; done | sort >expected
    gammafs search "${@:2}" image.gamma 2>notes | tr '\ta-z' ' A-Z' | sort >found
    diff <(tr '[:lower:]' '[:upper:]' <expected | sort) found || fail "search ${*:2}"
    [ ! -s notes ] || fail "search ${*:2}: $(cat notes)"
}

in_every_form "$(for index in "${!sequences[@]}"; do
    echo "r$index 0 ${#sequences[index]} @ 0 +"
done)" --sequence --bed -P '^.+$'
in_every_form 'r0 101 121 @ 0 +' --dna --bed "${sequences[0]:101}"
in_every_form 'r1 0 180 @ 0 +' --dna --bed "${sequences[1]}"
in_every_form 'r3 45 70 @ 1 +' --dna --bed --edits 1 "${sequences[3]:45:12}${sequences[3]:58:12}"
in_every_form 'r2 115 133 @ 0 +' -i --bed "${sequences[2]:115}"
in_every_form "${sequences[1]:55:70}" --dna -oh "${sequences[1]:55:70}"
expect_output "a region" ">r1:56-65"$'\n'"${sequences[1]:55:10}" \
    gammafs cat image.gamma joined_tens --region r1:56-65

# Expressions see the lines as the file has them.
for expression in "${sequences[1]:5:5} ${sequences[1]:10:5}" '^ +121 ' ' 120$' '[ACGT]>r[0-9]'; do
    diff <(cd source && grep -nE "$expression" -- * | sort) \
        <(gammafs search -snE "$expression" image.gamma | sort) || fail "search -E $expression"
done
